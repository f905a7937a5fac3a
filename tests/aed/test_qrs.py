from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from aed.qrs import QrsDetector
from devices.ports import Channel
from scenarios.patient import Body, Vitals, simulate
from scenarios.patient.beat import R_WAVE_S, Complex

FS = 250
T = np.arange(20 * FS) / FS
NARROW = Complex(p=0.12, pr_s=0.16, q=0.1, s=0.3, t=0.3, width_s=0.011, t_width_s=0.05)
NO_P = replace(NARROW, p=0.0)
WIDE = Complex(p=0.0, pr_s=0.0, q=0.05, s=0.2, t=-0.4, width_s=0.028, t_width_s=0.07)


def noise(mv=0.01):
    return np.random.default_rng(0).normal(0, mv, len(T))


def every(period_s, start_s=0.6, end_s=19.5):
    return np.round(np.arange(start_s, end_s, period_s) * FS) / FS


def drawn(shape, peaks_s, size_mv=1.0):
    ecg, beat = np.zeros(len(T) + 2 * FS), size_mv * shape.ecg(peaks_s[1] - peaks_s[0])
    for start in np.rint((peaks_s - R_WAVE_S) * FS).astype(int):
        ecg[start : start + len(beat)] += beat
    return ecg[: len(T)]


def p_waves(mv):
    return mv * np.exp(-0.5 * ((T % 0.7 - 0.35) / 0.022) ** 2)


def found_s(ecg, detector=None):
    return np.array([wave.found_s for wave in (detector or QrsDetector()).push(ecg).r_waves])


def assert_in_time(marks_s, peaks_s, from_s=2.5):
    marks_s, peaks_s = marks_s[marks_s > from_s], peaks_s[peaks_s > from_s - 0.04]
    assert marks_s == pytest.approx(peaks_s + 0.03, abs=0.03)


def rates(ecg, detector=None):
    """At 1, 2, 3 ... s."""
    detector = detector or QrsDetector()
    return [detector.push(second).rate_per_min for second in ecg.reshape(-1, FS)]


@pytest.mark.parametrize("size_mv", [0.5, 1.5, -1.0, 6.0])
@pytest.mark.parametrize(
    ("shape", "rate"), [(NARROW, 40), (NARROW, 100), (NO_P, 250), (WIDE, 30), (WIDE, 170)]
)
def test_each_beat_is_found_within_60_ms_after_its_peak(shape, rate, size_mv):
    peaks_s = every(60 / rate)
    assert_in_time(found_s(drawn(shape, peaks_s, size_mv) + noise()), peaks_s)


def test_late_samples_are_made_up_for():
    peaks_s = every(0.8)
    late = drawn(NARROW, peaks_s + 0.024) + noise()
    assert_in_time(found_s(late, QrsDetector(delay_s=0.024)), peaks_s)


@pytest.mark.parametrize("q", [0.0, 0.3])
def test_the_marker_lies_on_the_r_wave_and_not_on_a_deep_q(q):
    peaks_s = every(0.8)
    waves = QrsDetector().push(drawn(replace(NARROW, q=q), peaks_s, 1.5)).r_waves
    assert [wave.peak_s for wave in waves] == pytest.approx(peaks_s, abs=0.008)


@pytest.mark.parametrize(
    ("shape", "period_s", "others"),
    [
        pytest.param(NO_P, 0.4, 0.35 * (T / 0.2 % 1), id="flutter"),
        pytest.param(WIDE, 1.9, p_waves(0.2), id="heart block"),
        pytest.param(replace(NARROW, t=0.9), 1.0, 0, id="tall T"),
        pytest.param(NARROW, 0.8, 0.3 * np.sin(100 * np.pi * T) + np.sin(2 * T), id="50 Hz"),
        pytest.param(NARROW, 0.8, 0.3 * np.sin(120 * np.pi * T), id="60 Hz"),
    ],
)
def test_other_waves_get_no_mark(shape, period_s, others):
    peaks_s = every(period_s, end_s=19.9)
    marks_s = found_s(drawn(shape, peaks_s, 1.2) + others + noise())
    assert_in_time(marks_s[marks_s < 19.6], peaks_s[peaks_s < 19.55])


def test_small_beats_are_found_between_large_ectopic_ones():
    small_s, large_s = every(1.6), every(1.6, 1.1)
    ecg = drawn(NARROW, small_s, 0.6) + drawn(WIDE, large_s, 2.5)
    assert_in_time(found_s(ecg), np.sort(np.r_[small_s, large_s]))


def test_small_beats_are_found_soon_after_large_ones_end():
    small_s = every(0.8, 8.6)
    ecg = drawn(WIDE, every(0.35, end_s=8), 3.0) + drawn(NARROW, small_s, 0.5)
    assert_in_time(found_s(ecg), small_s, from_s=12)


@pytest.mark.parametrize("rate", [150, 200, 250])
def test_vt_gets_one_mark_in_each_cycle(rate):
    marks_s = found_s(simulate(Vitals("vt", rate), 10, seed=rate)[Channel.ECG])
    assert marks_s[-1] > 9.5
    assert np.diff(marks_s[marks_s > 2]) == pytest.approx(60 / rate, rel=0.12)


def ringing_spikes():
    """As an anti-alias filter leaves them, each at another place between two samples."""
    return sum(5 * np.sinc((T - t) * FS) for t in np.arange(0.5, 20, 0.8571))


@pytest.mark.parametrize(
    "ecg",
    [
        pytest.param(noise(0.04), id="noise"),
        pytest.param(noise() + 0.5 * np.sin(120 * np.pi * T) + np.sin(2 * T), id="hum, drift"),
        pytest.param(noise() + p_waves(0.25), id="P waves"),
        pytest.param(simulate(Vitals(pacing_rate=70), 20)[Channel.ECG], id="spikes"),
        pytest.param(noise() + ringing_spikes(), id="ringing spikes"),
    ],
)
def test_asystole_gets_no_mark_from_the_start_or_after_a_rhythm(ecg):
    assert not len(found_s(ecg))
    assert found_s(ecg + drawn(NO_P, every(0.8, end_s=6), 1.5)).max() < 5.5
    assert rates(ecg)[-1] == 0


def test_the_rate_follows_a_change_and_falls_to_0_after_4_s():
    seen = rates(drawn(NARROW, np.r_[every(1.0, end_s=7), every(0.4, 7.2, 13)]) + noise())
    assert seen[0] is None
    assert (seen[6], seen[10], seen[15]) == pytest.approx((60, 150, 150), abs=1)
    assert seen[16:] == [0, 0, 0, 0]


def test_missing_samples_are_no_asystole():
    ecg = drawn(NARROW, every(0.75))
    ecg[5 * FS : 15 * FS] = np.nan
    seen = rates(ecg)
    assert set(seen[9:15]) == {None}
    assert seen[-3:] == pytest.approx([80] * 3, abs=1)


def test_a_blanked_shock_teaches_no_level():
    peaks_s, detector = every(0.8), QrsDetector()
    detector.blank(5.0, 6.5)
    shock = 50 * np.sin(30 * T) * ((T >= 5) & (T < 6.5))
    marks_s = found_s(drawn(NARROW, peaks_s, 0.5) + shock, detector)
    assert_in_time(marks_s, peaks_s[(peaks_s < 4.9) | (peaks_s > 6.7)])


@pytest.mark.parametrize("seed", range(4))
def test_paced_beats_give_neither_marks_nor_a_rate(seed):
    body, detector, readings = Body(Vitals(), seed), QrsDetector(), []
    for pulse_s in range(8):
        body.pace(140, 0.0, is_enough=True)
        detector.blank(pulse_s, pulse_s + 0.3)
        readings.append(detector.push(body.take(FS)[0]))
    assert {(each.r_waves, each.rate_per_min) for each in readings} == {((), None)}


def test_results_do_not_depend_on_the_blocks_or_on_later_samples():
    ecg = simulate(Vitals("af", 130, ectopics_per_min=10), 20)[Channel.ECG]
    ecg[2000:2100], ecg[3000] = np.nan, np.inf
    at_once, cut = QrsDetector(), QrsDetector()
    for detector in (at_once, cut):
        detector.blank(5.01, 5.33)
    whole = at_once.push(ecg)
    deciding = [round(wave.found_s * FS) for wave in whole.r_waves]
    edges = sorted([0, 0, len(ecg), *deciding, *(at + 1 for at in deciding), *range(0, 5000, 37)])
    parts = {(start, stop): cut.push(ecg[start:stop]) for start, stop in pairwise(edges)}
    assert len(deciding) > 30
    assert [parts[at, at + 1].r_waves for at in deciding] == [(wave,) for wave in whole.r_waves]
    assert sum(len(part.r_waves) for part in parts.values()) == len(deciding)
    assert cut.push([]).rate_per_min == whole.rate_per_min
