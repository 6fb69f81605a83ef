"""Filters that shift nothing in time, cross gaps, and keep their edges under the Nyquist frequency.

scipy.signal is loaded on first use: that takes longer than all else in the analysis of a short file.
"""

from functools import lru_cache
from math import factorial

import numpy as np
import scipy

from beatsift.engine.core.arrays import HIGHEST_EDGE, Floats, bridge_gaps


def low_pass(samples: Floats, rate_hz: float, cutoff_hz: float, order: int = 4) -> Floats:
    """Butterworth low-pass, run both ways. A cutoff that the rate cannot hold changes nothing."""
    if cutoff_hz > HIGHEST_EDGE * rate_hz:
        return samples
    return _both_ways(_design(order, cutoff_hz / rate_hz, "lowpass"), samples, rate_hz / cutoff_hz)


def band_pass(samples: Floats, rate_hz: float, low_hz: float, high_hz: float, order: int = 2) -> Floats:
    """Butterworth band-pass, run both ways. The edges move down as far as the rate demands."""
    high = min(high_hz / rate_hz, HIGHEST_EDGE)
    low = min(low_hz / rate_hz, 0.9 * high)
    return _both_ways(_design(order, (low, high), "bandpass"), samples, 1 / low)


def sliding_cubic(samples: Floats, rate_hz: float, length: float, derivative: int = 0) -> Floats:
    """A cubic fitted over `length` samples, and at least five. Unlike a mean, it keeps the peaks."""
    count = max(2 * round(length / 2) + 1, 5)
    powers = np.arange(4)
    lags = (count // 2 - np.arange(count, dtype=float)) ** powers[:, None]
    weights = np.linalg.lstsq(lags, (powers == derivative) * factorial(derivative) * rate_hz**derivative)[0]
    return np.convolve(np.pad(samples, count // 2, "edge"), weights, "valid")


@lru_cache(maxsize=64)
def _design(order: int, edges: float | tuple[float, float], kind: str) -> Floats:
    sections: Floats = scipy.signal.butter(order, edges, kind, fs=1, output="sos")
    return sections


def _both_ways(sections: Floats, samples: Floats, longest_period: float) -> Floats:
    if len(samples) < 2:
        return samples
    padding = min(round(3 * longest_period), len(samples) - 1)
    filtered: Floats = scipy.signal.sosfiltfilt(sections, bridge_gaps(samples), padlen=padding)
    filtered[~np.isfinite(samples)] = np.nan
    return filtered
