import numpy as np
import pytest
from scipy import signal

from beatsift.engine.dsp.filters import sliding_cubic


@pytest.mark.parametrize("length", [5, 41, 1001])
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_the_sliding_cubic_is_the_filter_of_savitzky_and_golay(length, derivative):
    samples = np.random.default_rng(0).normal(size=3000).cumsum()
    expected = signal.savgol_filter(samples, length, 3, derivative, 1 / 250, mode="nearest")
    assert np.allclose(sliding_cubic(samples, 250, length, derivative), expected, rtol=1e-6, atol=1e-6)
