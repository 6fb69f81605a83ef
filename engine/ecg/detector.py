"""Find R peaks as peaks of the slope energy in the QRS band."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from beatsift.engine.arrays import Floats, Indexes, bridge_gaps
from beatsift.engine.ecg.settings import EcgSettings
from beatsift.engine.filters import band_pass


@dataclass(frozen=True)
class Detection:
    beats: Indexes
    inverted: bool
    energy: Floats
    threshold: Floats


def detect_beats(samples: ArrayLike, rate_hz: float) -> Indexes:
    """The sample index of each R peak."""
    return detect(np.asarray(samples, float), rate_hz, EcgSettings()).beats


def detect(samples: Floats, rate_hz: float, settings: EcgSettings) -> Detection:
    samples, refractory = bridge_gaps(samples), max(round(settings.refractory_ms * rate_hz / 1000), 4)
    band = band_pass(samples, rate_hz, settings.band_low_hz, settings.band_high_hz)
    energy = ndimage.uniform_filter1d(abs(np.gradient(band)), refractory // 2)
    level = ndimage.uniform_filter1d(ndimage.maximum_filter1d(energy, 8 * refractory), 25 * refractory)
    threshold = (0.7 - 0.6 * settings.sensitivity) * level + 1e-9 * abs(samples).max()
    peaks, _ = signal.find_peaks(energy, threshold, distance=refractory)
    around = np.clip(peaks[:, None] + np.arange(-refractory // 3, refractory // 3), 0, len(samples) - 1)
    waves = samples[around] - np.median(samples[around], axis=1, keepdims=True)
    points_down = len(peaks) > 0 and np.median(waves.max(axis=1) + waves.min(axis=1)) < 0
    inverted = bool(points_down) if settings.polarity == "auto" else settings.polarity == "inverted"
    beats = around[np.arange(len(peaks)), np.argmax(-waves if inverted else waves, axis=1)]
    return Detection(np.unique(beats), inverted, energy, threshold)
