"""Medians: of a row, an exact running one, and a quick running one for the detector."""

from typing import Literal

import numpy as np

from beatsift.engine.core.arrays import Floats, Indexes, nearest
from beatsift.engine.dsp.blocks import sliding


def median(values: Floats) -> float:
    """Of one row that is not empty and has no NaN. On a short row, numpy's takes ten times as long."""
    ranked = np.sort(values)
    return (float(ranked[len(ranked) // 2]) + float(ranked[(len(ranked) - 1) // 2])) / 2


def median_row(rows: Floats) -> Floats:
    """The median of each column, on the same terms."""
    ranked = np.sort(rows, axis=0)
    middle: Floats = (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
    return middle


def quantile(values: Floats, share: float) -> float:
    """Of one row, on the same terms."""
    ranked, (below, beyond) = np.sort(values), divmod(share * (len(values) - 1), 1)
    low, high = float(ranked[int(below)]), float(ranked[int(below) + (beyond > 0)])
    return low + beyond * (high - low)


def running_median(values: Floats, size: int, edges: Literal["mirror", "reflect"] = "mirror") -> Floats:
    """The median of `size` values around each one, passing over NaN. `edges` are as in scipy.ndimage."""
    from scipy import ndimage  # the screen's process imports this module, and must not wait for scipy

    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nan)
    # scipy's own edges go wrong on a series of half a window or less.
    padded = np.pad(values[known], size, "reflect" if edges == "mirror" else "symmetric")
    medians: Floats = ndimage.median_filter(padded, size)[size:-size]
    if len(known) == len(values):
        return medians
    return medians[nearest(known.astype(float), np.arange(len(values), dtype=float))]


def strided_median(values: Floats, size: int, at: Indexes | None = None) -> Floats:
    """An approximate running median of an odd `size`, with no scipy and no NaN.

    A window of over 9 values moves on by an eighth of itself at a time. A short series has one median.
    With `at`, only the medians at those places are given; a place beyond an end counts as that end.
    """
    if len(values) <= size:
        return np.full(len(values if at is None else at), np.sort(values)[len(values) // 2])
    stride, reach = size // 8 + 1 if size > 9 else 1, size // 2
    mirrored = np.concatenate([values[reach:0:-1], values, values[-2 : -reach - 2 : -1]])
    rows = sliding(mirrored, size)[::stride]
    if at is None:
        return np.sort(rows)[:, reach].repeat(stride)[: len(values)]
    wanted = np.minimum(np.maximum(at, 0), len(values) - 1) // stride
    return np.sort(rows[wanted])[:, reach] if len(at) < len(rows) else np.sort(rows)[:, reach].take(wanted)
