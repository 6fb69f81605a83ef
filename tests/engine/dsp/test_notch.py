import numpy as np
import pytest
from scipy import signal

from beatsift.engine.dsp.notch import taken_by_notch


@pytest.mark.parametrize("length", [1, 2, 33, 500, 70_001])
@pytest.mark.parametrize(("rate_hz", "hum_hz"), [(360, 60), (100.5, 50), (20_000, 50)])
def test_the_notch_is_that_of_scipy(length, rate_hz, hum_hz):
    hum = np.sin(2 * np.pi * hum_hz * np.arange(length) / rate_hz)
    samples = 3 + hum + np.random.default_rng(0).normal(size=length)
    sections, quiet = signal.tf2sos(*signal.iirnotch(hum_hz, hum_hz / 3, rate_hz)), 40_000
    left = signal.sosfiltfilt(sections, np.pad(samples, quiet), padlen=0)[quiet:-quiet]
    assert np.allclose(taken_by_notch(samples, rate_hz, hum_hz, 3), samples - left, rtol=0, atol=1e-4)
