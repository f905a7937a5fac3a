import numpy as np
import pytest

from aed.oximetry import BeatFinder, EmbeddingSettings, find_beats, variability
from tools.train_oximetry import signals

FS = 125


def pleth(rate=72, duration_s=40, scatter=0.03, **shape):
    beats_s = signals.beat_times(np.random.default_rng(1), rate, duration_s, scatter=scatter)
    return beats_s, signals.pulse_wave(beats_s, duration_s, FS, signals.Shape(**shape))


def assert_found(found, true_s, within_s):
    """Every beat once, from 15 s on."""
    true_s = true_s[(true_s > 15) & (true_s < 39)]
    times_s = found.times_s[(found.times_s > true_s[0] - 0.1) & (found.times_s < true_s[-1] + 0.1)]
    assert times_s == pytest.approx(true_s, abs=within_s)


@pytest.mark.parametrize("dimensions", [2, 3, 4])
@pytest.mark.parametrize("rate", [25, 60, 133, 200, 250])
def test_every_beat_is_found_once_at_its_time(rate, dimensions):
    true_s, wave = pleth(rate)
    found = find_beats(wave, FS, EmbeddingSettings(dimensions=dimensions))
    assert_found(found, true_s, 0.03)


def test_intervals_give_the_true_variability():
    true_s, wave = pleth()
    found = find_beats(wave, FS)
    measured, true = variability(found.intervals_s), variability(np.diff(true_s[true_s > 2]))
    assert measured == pytest.approx(true, rel=0.1)


def test_variability_takes_no_difference_across_a_gap():
    assert variability([1.0, 0.9, np.nan, 0.5, 0.6]) == pytest.approx((80, 100, 238.05), abs=0.01)
    assert variability([1.0, np.nan, 1.0]) is None


def test_the_members_disagree_more_on_a_noisy_signal():
    _, wave = pleth()
    noisy = wave + 0.15 * signals.band_noise(np.random.default_rng(0), len(wave), FS, (0.5, 8))
    assert np.nanmedian(find_beats(noisy, FS).spreads_s) > 3 * np.nanmedian(
        find_beats(wave, FS).spreads_s
    )


def test_a_strong_second_peak_is_no_beat():
    true_s, wave = pleth(60, second_peak=0.6, is_rounded=True)
    assert_found(find_beats(wave, FS), true_s, 0.03)


@pytest.mark.parametrize("polarity", [1, -1])
def test_an_ecg_gives_one_beat_for_each_qrs(polarity):
    true_s, _ = pleth()
    since_s = np.arange(40 * 250)[:, None] / 250 - true_s
    ecg = (
        np.exp(-((since_s / 0.015) ** 2)) + 0.35 * np.exp(-(((since_s - 0.25) / 0.07) ** 2))
    ).sum(1)
    found = find_beats(polarity * ecg, 250, EmbeddingSettings("ecg"))
    assert_found(found, true_s, 0.05)


def test_impedance_gives_beats_under_larger_breaths():
    true_s, wave = pleth()
    ohm = 80 - 0.1 * wave + 0.15 * np.sin(2 * np.pi * 0.2 * np.arange(len(wave)) / FS)
    found = find_beats(ohm, FS, EmbeddingSettings("impedance"))
    assert_found(found, true_s, 0.04)


@pytest.mark.parametrize("fault", ["flat", "motion", "outlier", "missing"])
def test_a_fault_is_named_held_and_gives_no_interval(fault):
    _, wave = pleth()
    start, stop = 20 * FS, 22 * FS
    spoiled = {
        "flat": np.full(2 * FS, wave[start]),
        "motion": wave[start:stop],
        "outlier": wave[start:stop] + 40 * (np.arange(2 * FS) > 1.8 * FS),
        "missing": np.full(2 * FS, np.nan),
    }[fault]
    finder = BeatFinder(FS)
    assert finder.push(wave[:FS]).fault == "start-up"
    before = finder.push(wave[FS:start])
    assert before.fault is None
    assert before.times_s[0] > 1.8
    assert finder.push(spoiled, motion=fault == "motion").fault == fault
    held = finder.push(wave[stop : stop + FS // 4])
    assert held.fault
    assert not len(held.times_s)
    after = finder.push(wave[stop + FS // 4 :])
    assert np.isnan(after.intervals_s[0])
    assert after.intervals_s[-10:] == pytest.approx(60 / 72, rel=0.12)


def test_the_cutting_into_blocks_changes_nothing():
    _, wave = pleth()
    finder = BeatFinder(FS)
    parts = [finder.push(part) for part in np.split(wave, [0, 1, 8, 500, 501, 3333])]
    pieced = np.hstack([part[:3] for part in [*parts, finder.flush()]])
    np.testing.assert_array_equal(pieced, find_beats(wave, FS)[:3])


@pytest.mark.parametrize("wrong", [{"dimensions": 1}, {"signal": "eeg"}])
def test_bad_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=r"dimensions|signal"):
        EmbeddingSettings(**wrong)
