import numpy as np
import pytest

from beatsift.engine.dsp.medians import median, median_row, quantile, running_median, strided_median


@pytest.mark.parametrize("length", [1, 2, 3, 4, 8, 9, 20, 60])
@pytest.mark.parametrize("size", [3, 9, 41])
@pytest.mark.parametrize(("edges", "padding"), [("mirror", "reflect"), ("reflect", "symmetric")])
def test_the_running_median_is_exact_at_any_length(length, size, edges, padding):
    values = np.random.default_rng(length).normal(size=length)
    padded = np.pad(values, size // 2, padding)
    assert running_median(values, size, edges).tolist() == [
        np.median(padded[at : at + size]) for at in range(length)
    ]


def test_a_gap_takes_the_median_of_the_closest_known_value():
    values = np.array([1, 1, 9, np.nan, np.nan, 5, 5])
    assert running_median(values, 3).tolist() == [1, 1, 5, 5, 5, 5, 5]
    assert np.isnan(running_median(np.full(3, np.nan), 3)).all()


def test_the_strided_median_lags_a_ramp_by_less_than_an_eighth_of_its_window():
    ramp = np.arange(200.0)
    assert strided_median(ramp, 9)[4:-4].tolist() == ramp[4:-4].tolist()
    assert set((ramp - strided_median(ramp, 41))[30:-30]) == {0, 1, 2, 3, 4, 5}


@pytest.mark.parametrize("length", [30, 700])
def test_the_median_of_nine_is_exact_in_each_row_and_at_chosen_places(length):
    rows = np.random.default_rng(length).integers(0, 6, (2, length)).astype(float)
    padded = np.pad(rows, ((0, 0), (4, 4)), "reflect")
    expected = np.column_stack([np.median(padded[:, at : at + 9], axis=1) for at in range(length)])
    np.testing.assert_array_equal(strided_median(rows, 9), expected)
    np.testing.assert_array_equal(strided_median(rows, 9, np.array([-1, 7, length])), expected[:, [0, 7, -1]])


@pytest.mark.parametrize("length", [1, 2, 11, 40])
def test_the_quick_medians_and_quantiles_are_those_of_numpy(length):
    rows = np.random.default_rng(length).normal(size=(length, 3))
    np.testing.assert_allclose(median_row(rows), np.median(rows, axis=0))
    assert median(rows[:, 0]) == pytest.approx(np.median(rows[:, 0]))
    for share in 0, 0.3, 1:
        assert quantile(rows[:, 0], share) == pytest.approx(np.quantile(rows[:, 0], share))
