"""What a second-order notch, run both ways, takes out of a signal. It needs no scipy.

That is the mean of one resonator run forwards and the same run backwards. Within a block both are a
matrix. All that a resonator carries into the next block is fixed by its first two outputs there.
"""

from functools import lru_cache

import numpy as np

from beatsift.engine.core.arrays import Floats
from beatsift.engine.dsp.blocks import product

_BLOCK = 32
_RUNG_OUT = 1e-7


def taken_by_notch(samples: Floats, rate_hz: float, centre_hz: float, width_hz: float) -> Floats:
    """In single precision. The samples have no gaps, and count as zero beyond their ends."""
    within, struck, ringing, carried = _matrices(centre_hz / rate_hz, width_hz / rate_hz)
    padding = np.zeros(-len(samples) % _BLOCK, np.float32)
    blocks = np.concatenate([samples, padding], dtype=np.float32).reshape(-1, _BLOCK)
    strokes = product(blocks, struck)
    arriving = [_arriving(strokes[:, :2], carried), _arriving(strokes[::-1, 2:], carried)[::-1]]
    taken = product(blocks, within)
    taken += product(np.hstack(arriving, dtype=np.float32), ringing)
    return taken.ravel()[: len(samples)]


def _arriving(strokes: Floats, carried: Floats) -> Floats:
    """What all earlier blocks carry into each one. Every pass doubles the number that are counted."""
    states, apart = np.zeros(strokes.shape), 1
    states[1:] = strokes[:-1]
    while apart < len(states) and abs(carried).max() > _RUNG_OUT:
        states[apart:] += states[:-apart] @ carried
        carried, apart = carried @ carried, 2 * apart
    return states


@lru_cache(maxsize=8)
def _matrices(centre: float, width: float) -> tuple[Floats, Floats, Floats, Floats]:
    """From a block to its output, and to the states of both ways; from those to output, and to the next."""
    gain = 1 / (1 + np.tan(np.pi * width))
    feedback = np.array([1 - 2 * gain, 2 * gain * np.cos(2 * np.pi * centre)])
    free = np.eye(2, _BLOCK + 2)
    for at in range(2, _BLOCK + 2):
        free[:, at] = free[:, at - 2 : at] @ feedback
    response = (1 - gain) * np.append(1, [feedback[1], feedback[1] ** 2 + feedback[0] - 1] @ free)
    places = np.arange(_BLOCK)
    within = response[abs(places - places[:, None])] * (1 + np.eye(_BLOCK)) / 2
    struck, ringing = response[_BLOCK - places[:, None] + [0, 1]], free[:, :_BLOCK] / 2
    return (
        within.astype(np.float32),
        np.hstack([struck, struck[::-1]], dtype=np.float32),
        np.vstack([ringing, ringing[:, ::-1]], dtype=np.float32),
        free[:, _BLOCK:],
    )
