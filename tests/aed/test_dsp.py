import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from aed.dsp import Filter, History, band_pass, butterworth


@pytest.mark.parametrize(("order", "kind"), [(2, "low"), (4, "high"), (6, "low")])
def test_butterworth_matches_scipy(order, kind):
    samples = np.r_[0, np.random.default_rng(0).normal(size=500)]
    expected = signal.sosfilt(signal.butter(order, 12, kind, fs=250, output="sos"), samples)
    filtered = Filter(butterworth(order, 12, 250, kind)).push(samples)
    np.testing.assert_allclose(filtered, expected, atol=1e-9)


def test_a_filter_starts_settled_and_a_gap_stays_local():
    samples = np.full(100, 7.0)
    samples[40] = np.nan
    filtered = Filter(band_pass(1, 30, 250)).push(samples)
    assert np.flatnonzero(np.isnan(filtered)).tolist() == [40]
    assert np.nanmax(np.abs(filtered)) < 1e-9


@given(st.lists(st.integers(0, 30), min_size=1, max_size=20))
def test_history_keeps_the_latest_samples_however_they_were_cut(lengths):
    history = History(capacity=8)
    for length in lengths:
        history.push(np.arange(history.count, history.count + length, dtype=float))
    expected = np.arange(history.count - 8, history.count, dtype=float)
    np.testing.assert_array_equal(history.latest(8), np.where(expected < 0, np.nan, expected))
