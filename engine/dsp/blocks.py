"""Windows and filters as products of small matrices, which is several times faster than scipy's loops."""

from functools import lru_cache
from math import prod

import numpy as np

from beatsift.engine.core.arrays import Floats, Indexes, bridge_gaps
from beatsift.engine.core.piecewise import PIECE_SAMPLES, side_by_side, slices
from beatsift.engine.core.scratch import empty_samples

CACHED = 2**15  # samples that stay in the processor's cache

_ONE_THREAD = 250_000  # OpenBLAS starts threads for more multiplications than this, and loses by it
_WORTH_NO_COPY = 20_000  # samples
_BLOCK = 24
_SINC_LOBES = 5


def product(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`, in stacks small enough for one thread."""
    height = _ONE_THREAD // matrix.size or 1
    if len(rows) <= height:
        return (rows @ matrix).astype(np.float32, copy=False)
    whole = len(rows) // height * height
    result = np.empty((len(rows), matrix.shape[1]), np.float32)
    stacks = rows[:whole].reshape(-1, height, rows.shape[1])
    np.matmul(stacks, matrix, out=result[:whole].reshape(-1, height, matrix.shape[1]))
    np.matmul(rows[whole:], matrix, out=result[whole:])
    return result


def sliding(values: Floats, size: int) -> Floats:
    """A view of each run of `size` values on the last axis. numpy's own takes ten times as long to make."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - size + 1, size)
    return np.ndarray(shape, values.dtype, values, 0, (*values.strides[:-1], *2 * [values.itemsize]))


def windows(samples: Floats, centres: Indexes, before: int, after: int) -> Floats:
    """A row of samples around each centre. The first and last sample stand in beyond the ends."""
    size = before + after + 1
    if len(samples) < max(size, _WORTH_NO_COPY):
        return sliding(_padded(samples, before, after), size)[centres]
    starts = centres - before
    inside = np.minimum(np.maximum(starts, 0), len(samples) - size)
    rows = sliding(samples, size)[inside]
    if len(outer := (inside != starts).nonzero()[0]):
        rows[outer] = samples.take(starts[outer, None] + np.arange(size), mode="clip")
    return rows


def window_products(samples: Floats, centres: Indexes, before: int, matrix: Floats) -> Floats:
    """The window around each centre times a matrix. A stack of windows at a time stays in cache."""
    height, after = 8 * CACHED // len(matrix) + 1, len(matrix) - before - 1
    parts = [
        product(windows(samples, centres[first : first + height], before, after), matrix)
        for first in range(0, len(centres) or 1, height)
    ]
    return np.concatenate(parts) if parts[1:] else parts[0]


def resample(samples: Floats, step: float) -> tuple[Floats, float]:
    """Take a band-limited sample about every `step` samples. Also returns the exact step."""
    taken = _taken(step)
    count = (len(samples) - 1) * _BLOCK // taken + 1
    return _by_blocks(samples, taken, _resampler(taken))[:count], taken / _BLOCK


def resample_in_pieces(samples: Floats, step: float, padding: int) -> tuple[Floats, float]:
    """The same in flat memory, with gaps bridged, and each end repeated `padding` times."""
    taken = _taken(step)
    wave = empty_samples((len(samples) - 1) * _BLOCK // taken + 1 + 2 * padding, np.float32)
    inner = wave[padding:-padding]

    def fill(blocks: slice) -> None:
        first = max(blocks.start - 1, 0)  # the filter reaches less far than a block
        part, _ = resample(bridge_gaps(samples[first * taken : (blocks.stop + 1) * taken]), step)
        own = inner[blocks.start * _BLOCK : blocks.stop * _BLOCK]
        own[:] = part[(blocks.start - first) * _BLOCK :][: len(own)]

    side_by_side(fill, slices(-(-len(samples) // taken), PIECE_SAMPLES // taken + 2))
    wave[:padding], wave[-padding:] = inner[0], inner[-1]
    return wave, taken / _BLOCK


def _taken(step: float) -> int:
    return max(round(_BLOCK * step), 1)


def banded(taps: Floats) -> Floats:
    """An odd number of symmetric taps, as the matrix that `convolve` takes."""
    matrix = np.zeros((_BLOCK + len(taps) - 1, _BLOCK), np.float32)
    matrix[np.arange(len(taps))[:, None] + np.arange(_BLOCK), np.arange(_BLOCK)] = taps[:, None]
    return matrix


def convolve(samples: Floats, banded_taps: Floats) -> Floats:
    """Filter with no shift in time."""
    return _by_blocks(samples, _BLOCK, banded_taps)[: len(samples)]


def _by_blocks(samples: Floats, taken: int, matrix: Floats) -> Floats:
    """Each block of `taken` samples, with its margins, times the matrix.

    BLAS takes no rows that overlap, so the blocks are dealt out in turn to a few matrices where none do.
    """
    reach, count, hands = (len(matrix) - taken) // 2, -(-len(samples) // taken), -(-len(matrix) // taken)
    stacks = count * matrix.size // (hands * _ONE_THREAD) + 1
    shape = stacks, -(-count // (hands * stacks)), hands
    padded = _padded(samples, reach, prod(shape) * taken + reach - len(samples))
    rows = sliding(padded, len(matrix))[::taken].reshape(*shape, -1)
    result = np.empty((*shape, _BLOCK), np.float32)
    np.matmul(rows.swapaxes(1, 2), matrix, out=result.swapaxes(1, 2))
    return result.ravel()


def _padded(samples: Floats, before: int, after: int) -> Floats:
    padded = np.empty(before + len(samples) + after, samples.dtype)
    padded[:before], padded[before + len(samples) :] = samples[0], samples[-1]
    padded[before : before + len(samples)] = samples
    return padded


def low_pass_weights(lags: Floats, cutoff: float, reach: float) -> Floats:
    """A windowed sinc whose columns sum to one. `cutoff` is in cycles a sample."""
    weights = np.sinc(2 * cutoff * lags) * np.cos(np.pi / 2 * np.clip(lags / reach, -1, 1)) ** 2
    return np.asarray(weights / weights.sum(axis=0), np.float32)


@lru_cache(maxsize=16)
def detrending(length: int, degree: int) -> Floats:
    """The matrix that takes the best polynomial off a row of samples."""
    powers = np.vander(np.linspace(-1, 1, length), degree + 1)
    return np.asarray(np.eye(length) - powers @ np.linalg.pinv(powers), np.float32)


@lru_cache(maxsize=16)
def _resampler(taken: int) -> Floats:
    step = taken / _BLOCK
    reach = int(np.ceil(_SINC_LOBES * max(step, 1)))
    lags = np.arange(-reach, taken + reach)[:, None] - step * np.arange(_BLOCK)
    return low_pass_weights(lags, min(0.36 / step, 0.5), reach)
