from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt

from aed.rhythm import Network, RhythmAnalyser, RhythmSettings, analyse_rhythm
from devices.ports import Channel
from scenarios.patient import Vitals, simulate

FS = 250


@cache
def _simulated(rhythm, rate, seconds, seed):
    vitals = Vitals().with_rhythm(rhythm, **({"rate": rate} if rate else {}))
    return simulate(vitals, seconds, seed=seed)[Channel.ECG]


def ecg(rhythm, rate=None, seconds=10, seed=1):
    return _simulated(rhythm, rate, seconds, seed).copy()


def last(signal, fs=FS, **settings):
    return analyse_rhythm(signal, fs, settings=RhythmSettings(**settings))[-1]


def advices(signal):
    return {verdict.advice for verdict in analyse_rhythm(signal, FS)}


def hum(hz, fs=FS):
    return np.sin(2 * np.pi * hz * np.arange(10 * fs) / fs + 1)


def pacing_spikes():
    """2 ms and 8 mV at 70 a minute, as they come out of a resampler."""
    spikes = np.zeros(10_000)
    spikes[300::857] = spikes[301::857] = 8.0
    return resample_poly(spikes, 1, 4)


@pytest.mark.parametrize(
    ("rhythm", "seconds"),
    [*product(["vf", "vt", "torsades"], [2.5, 8]), ("fine_vf", 4), ("fine_vf", 8)],
)
def test_shockable_rhythms_are_advised(rhythm, seconds):
    verdict = last(ecg(rhythm)[-int(seconds * FS) :])
    assert (verdict.advice, verdict.rhythm, verdict.window_s) == ("shock", "shockable", seconds)


@pytest.mark.parametrize("rhythm", ["pea", "sinus", "bradycardia", "svt", "af", "paced"])
def test_organised_rhythms_are_never_advised(rhythm):
    assert "shock" not in advices(ecg(rhythm))
    assert (last(ecg(rhythm)).advice, last(ecg(rhythm)).rhythm) == ("no_shock", "organised")


def test_there_is_no_verdict_on_less_than_two_and_a_half_seconds():
    verdict = last(ecg("vf")[:600])
    assert (verdict.advice, verdict.reason) == ("undecided", "too little ECG yet")


@pytest.mark.parametrize("fs", [100, 125, 360, 500, 1000, 2000])
def test_the_sampling_rate_does_not_change_the_advice(fs):
    assert last(resample_poly(ecg("vf"), fs, FS), fs).advice == "shock"
    sinus = last(resample_poly(ecg("sinus"), fs, FS), fs)
    assert sinus.advice == "no_shock"
    assert sinus.heart_rate_per_min == pytest.approx(last(ecg("sinus")).heart_rate_per_min, 0.01)


def test_polarity_and_offset_do_not_matter():
    assert last(300 - ecg("vf")).probability == pytest.approx(last(ecg("vf")).probability, abs=1e-4)


def test_verdicts_do_not_depend_on_the_blocks():
    signal, analyser = ecg("vf"), RhythmAnalyser(FS)
    blocks = np.split(signal, [0, 1, 250, 251, 777, 2100])
    streamed = [verdict for block in blocks for verdict in analyser.push(block)]
    assert streamed == analyse_rhythm(signal, FS)
    assert [verdict.t for verdict in streamed] == list(range(1, 11))


@pytest.mark.parametrize(
    "flat",
    [
        np.zeros(10 * FS),
        np.random.default_rng(0).normal(0, 0.02, 10 * FS),
        hum(50),
        hum(60),
        pacing_spikes(),
    ],
    ids=["zeros", "20 uV of noise", "50 Hz", "60 Hz", "pacing without capture"],
)
def test_a_flat_line_is_asystole_without_beats(flat):
    verdict = last(flat)
    assert (verdict.advice, verdict.rhythm) == ("no_shock", "asystole")
    assert verdict.heart_rate_per_min is None
    assert "shock" not in advices(flat)


@pytest.mark.parametrize("rms_mv", [0.2, 0.5, 1.0])
def test_white_noise_on_a_flat_line_is_never_a_shock(rms_mv):
    assert "shock" not in advices(np.random.default_rng(0).normal(0, rms_mv, 300 * FS))


def test_vf_under_a_tenth_of_a_millivolt_is_asystole():
    vf = ecg("vf")
    assert last(vf * 0.08 / last(vf).amplitude_mv).rhythm == "asystole"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda vf: vf + hum(50),
        lambda vf: vf + hum(60),
        lambda vf: vf + pacing_spikes(),
        lambda vf: np.clip(vf, *np.percentile(vf, [10, 90])),
        lambda vf: np.where(np.arange(len(vf)) == 2400, np.nan, vf),
        lambda vf: np.where(np.arange(len(vf)) == 2400, np.inf, vf),
        lambda vf: np.where(np.arange(len(vf)) % 500 < 40, np.nan, vf),
        lambda vf: sosfilt(butter(2, (1, 20), "band", fs=FS, output="sos"), vf),
    ],
    ids=["50 Hz", "60 Hz", "paced", "clipped", "one NaN", "one inf", "short gaps", "narrow band"],
)
def test_vf_is_still_advised(spoil):
    assert last(spoil(ecg("vf"))).advice == "shock"


def test_a_stuck_signal_is_not_asystole_and_sinus_is_read_soon_after():
    verdicts = analyse_rhythm(np.r_[np.full(60 * FS, -1.5), ecg("sinus")], FS)
    assert {(v.advice, v.heart_rate_per_min) for v in verdicts[:62]} == {("undecided", None)}
    assert {(v.advice, v.rhythm) for v in verdicts[62:]} == {("no_shock", "organised")}


def test_the_window_restarts_after_a_long_gap():
    verdicts = analyse_rhythm(np.r_[ecg("vf"), np.full(FS, np.nan), ecg("sinus")], FS)
    assert [v.advice for v in verdicts[9:14]] == ["shock", *["undecided"] * 3, "no_shock"]
    assert verdicts[13].window_s == 3


def test_shock_advice_ends_soon_after_the_rhythm_converts():
    verdicts = analyse_rhythm(np.r_[ecg("vf"), ecg("sinus")], FS)
    assert verdicts[9].advice == "shock"
    assert "shock" not in {verdict.advice for verdict in verdicts[12:]}


def test_a_short_run_of_vt_gives_no_lasting_advice():
    verdicts = analyse_rhythm(np.r_[ecg("sinus"), ecg("vt")[: int(1.5 * FS)], ecg("sinus")], FS)
    assert [verdict.advice for verdict in verdicts].count("shock") <= 1


@pytest.mark.parametrize("rhythm", ["vf", "sinus"])
def test_microvolts_read_as_millivolts_are_named(rhythm):
    verdict = last(1000 * ecg(rhythm))
    assert verdict.advice == "undecided"
    assert "microvolts" in verdict.reason


def test_raw_counts_give_a_heart_rate_but_never_a_shock():
    sinus = last(512 + 200 * ecg("sinus", 80), has_scale=False)
    assert sinus.heart_rate_per_min == pytest.approx(80, rel=0.04)
    vf = last(512 + 200 * ecg("vf"), has_scale=False)
    assert (vf.advice, vf.heart_rate_per_min) == ("undecided", None)
    assert "no scale" in vf.reason


@pytest.mark.parametrize(
    ("rate", "cutoff", "advice"),
    [
        (135, 120, "shock"),
        (135, 150, "no_shock"),
        (165, 150, "shock"),
        (165, 180, "no_shock"),
        (200, 230, "no_shock"),
        (250, 230, "shock"),
    ],
)
def test_vt_is_advised_above_the_cut_off(rate, cutoff, advice):
    assert last(ecg("vt", rate), vt_cutoff_per_min=cutoff).advice == advice


def test_the_highest_cut_off_does_not_hold_back_vf():
    assert last(ecg("vf"), vt_cutoff_per_min=230).advice == "shock"


@pytest.mark.parametrize("rate", [20, 45, 100, 180, 240, 300])
def test_heart_rate_is_within_two_percent(rate):
    since_beat_s = (np.arange(10 * FS) / FS + 0.4) % (60 / rate)
    r_wave = np.exp(-(((since_beat_s - 0.04) / 0.012) ** 2))
    t_wave = 0.3 * np.exp(-(((since_beat_s - min(0.3, 35 / rate)) / 0.04) ** 2))
    assert last(r_wave + t_wave).heart_rate_per_min == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("rhythm", ["vf", "fine_vf"])
@pytest.mark.parametrize("seed", range(4))
def test_vf_has_no_heart_rate(rhythm, seed):
    assert {v.heart_rate_per_min for v in analyse_rhythm(ecg(rhythm, seed=seed), FS)} == {None}


def test_vt_has_a_heart_rate():
    assert last(ecg("vt", 200)).heart_rate_per_min == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: RhythmAnalyser(22), "100 to 2000 Hz"),
        (lambda: RhythmSettings(vt_cutoff_per_min=100), "120 to 230"),
        (lambda: analyse_rhythm(np.zeros((500, 2)), FS), "one lead"),
        (lambda: analyse_rhythm(np.zeros(500), FS, np.zeros(499)), "artifact has shape"),
        (lambda: Network({}), "version 1"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse()
