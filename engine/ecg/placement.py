"""Put each mark on the R peak."""

from dataclasses import dataclass

import numpy as np

from beatsift.engine.arrays import Floats, Indexes
from beatsift.engine.ecg.blocks import low_pass_weights, product, windows
from beatsift.engine.ecg.candidates import TINY, Traces

# Lengths count samples at the working rate.
_SEARCH, _BASELINE = 8, 20
_LARGER_TO_FOLLOW = (
    1.5  # of two opposite peaks the first is the R wave, unless the second is this much larger
)
_LARGER_TO_DIFFER = 2.5  # a beat points against the lead's polarity only if it plainly does


@dataclass(frozen=True)
class Peaks:
    """For each beat, the sample and the height of its highest point (column 0) and its lowest (column 1)."""

    at: Indexes
    heights: Floats

    def point_down(self, polarity: str) -> bool:
        """Whether the lead is inverted."""
        if polarity != "auto" or not len(self.at):
            return polarity == "inverted"
        needed = np.where(self.at[:, 1] > self.at[:, 0], _LARGER_TO_FOLLOW, 1 / _LARGER_TO_FOLLOW)
        return bool(np.median(np.log(self.heights[:, 1] / self.heights[:, 0] / needed)) > 0)

    def marks(self, polarity: str) -> Indexes:
        """One peak of each beat. Left to itself, an ectopic beat may point the other way."""
        side = int(self.point_down(polarity))
        lopsided = self.heights[:, 1 - side] / self.heights[:, side]
        if polarity != "auto" or not len(lopsided):
            return self.at[:, side]
        differs = lopsided > _LARGER_TO_DIFFER * np.clip(np.median(lopsided), 0.8, _LARGER_TO_FOLLOW)
        return np.where(differs, self.at[:, 1 - side], self.at[:, side])


def find_peaks(samples: Floats, traces: Traces, beats: Indexes) -> Peaks:
    """Find both peaks of each beat at the working rate, then to the sample in the lead itself."""
    around = windows(traces.wave, beats, _BASELINE, _BASELINE)
    waves = _levelled(around)[:, _BASELINE - _SEARCH : _BASELINE + _SEARCH + 1]
    # A peak far from the burst of energy is more likely the ST segment, or a wave before the QRS.
    favoured = waves * (1 - 0.5 * np.linspace(-1, 1, waves.shape[1], dtype=np.float32) ** 4)
    tips = np.column_stack([favoured.argmax(axis=1), favoured.argmin(axis=1)])
    heights = np.maximum(np.take_along_axis(favoured, tips, axis=1) * [1, -1], TINY)
    coarse = np.clip(np.rint((beats[:, None] + tips - _SEARCH) * traces.step), 0, len(samples) - 1)
    at, cut_off = _summits(samples, coarse.astype(np.intp).ravel(), traces.step)
    return Peaks(at.reshape(-1, 2), heights + cut_off.reshape(-1, 2))


def _levelled(around: Floats) -> Floats:
    """Take off the baseline: its slope from the two ends of the window, its level from the median."""
    lags = np.arange(-_BASELINE, _BASELINE + 1, dtype=np.float32)
    slope = (around[:, -6:].mean(axis=1) - around[:, :6].mean(axis=1)) / (len(lags) - 6)
    level = around - slope[:, None] * lags
    before_the_t_wave = np.sort(level[:, : _BASELINE + 12], axis=1)
    levelled: Floats = level - before_the_t_wave[:, _BASELINE // 2 + 6, None]
    return levelled


def _summits(samples: Floats, coarse: Indexes, step: float) -> tuple[Indexes, Floats]:
    """The extreme sample near each coarse peak, and the height that clipping has cut off there.

    High and low peaks alternate. A clipped peak lies in the middle of its flat top.
    """
    reach, wide = max(round(step), 1), max(round(5 * step), 2)
    near = windows(samples, coarse, wide, wide)
    near[1::2] *= -1
    lags, middle = np.arange(-wide, wide + 1.0), slice(wide - reach, wide + reach + 1)
    smooth = product(near, low_pass_weights(lags[:, None] - lags[middle], 0, 0.7 * step + 0.5))
    offsets, cut_off = smooth.argmax(axis=1) - reach, np.zeros(len(near))
    rails = np.tile([samples.max(), -samples.min()], len(near) // 2)
    clipped = np.flatnonzero(near[np.arange(len(near)), wide + offsets] == rails)
    top = near[clipped] == rails[clipped, None]
    offsets[clipped] = np.rint((top * lags).sum(axis=1) / top.sum(axis=1))
    cut_off[clipped] = abs(np.diff(near[clipped])).max(axis=1) * (top.sum(axis=1) - 1) / 2
    return np.clip(coarse + offsets, 0, len(samples) - 1), cut_off
