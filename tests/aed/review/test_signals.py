"""Whole recordings, simulated and real."""

import numpy as np
import pytest

from aed.review import review_html, review_json, review_recording
from aed.review.rhythms import RhythmSpan
from aed.review.shocks import find_shocks, fired_s
from aed.session.debrief.spans import Span
from devices.ports import Channel
from devices.recordings import DeviceLog, open_recording
from devices.recordings.device_log import LoggedCompression, LoggedShock
from scenarios.patient import Vitals, simulate
from tests.aed.review.cases import CPR_S, END_S, SHOCK_S, resuscitation, shocked, write_csv
from tests.devices.recordings.exports import write_lifepak, write_zoll


def reviewed(path, *stretch_s):
    with open_recording(path) as recording:
        return review_recording(recording, *stretch_s)


def test_an_export_and_the_same_signals_with_no_log_give_one_account(tmp_path):
    log = DeviceLog("ZOLL", shocks=(LoggedShock(SHOCK_S - 1.2, 150),))
    export = review_json(reviewed(write_zoll(tmp_path / "z.json", resuscitation(), log)))
    plain = review_json(reviewed(write_csv(tmp_path / "case.csv", resuscitation())))
    for data, source, joules in ((export, "device", 150), (plain, "signal", None)):
        [shock] = data["shocks"]
        assert (shock["source"], shock["joules"]) == (source, joules)
        assert shock["t"] == pytest.approx(SHOCK_S, abs=0.02)
        assert (shock["pause_before_s"], shock["pause_after_s"]) == pytest.approx(
            (12, 4.2), abs=0.5
        )
        assert shock["vf_s"] == pytest.approx(SHOCK_S, abs=5)
        assert np.array(data["cpr_periods"]) == pytest.approx(np.array(CPR_S), abs=0.6)
        assert data["circulation"] == [[pytest.approx(70, abs=0.6), END_S]]
        assert data["compression_fraction"] == pytest.approx(49 / 65, abs=0.02)
        assert data["manual"]["depth_mm"]["median"] == pytest.approx(55, abs=3)
        assert data["manual"]["rate_per_min"]["median"] == pytest.approx(110, abs=2)
        assert (data["breaths_per_min"], data["etco2_mmhg"]) == pytest.approx((10, 18), abs=0.5)


def test_a_stretch_keeps_the_recordings_clock_and_its_ecg(tmp_path):
    case = reviewed(write_csv(tmp_path / "case.csv", resuscitation()), 30.5, 60)
    assert case.shocks[0].t == pytest.approx(SHOCK_S, abs=0.02)
    raw_mv, _ = case.tracing.read(Span(40, 59))
    given_mv = resuscitation()[Channel.ECG][10000:14750].reshape(-1, 2).mean(axis=1)
    assert raw_mv == pytest.approx(given_mv, abs=0.006, nan_ok=True)


def test_with_no_sensor_compressions_come_from_the_log_or_are_not_measured(tmp_path):
    ecg = {Channel.ECG: resuscitation()[Channel.ECG][: 60 * 250 : 2]}
    alone = reviewed(write_csv(tmp_path / "ecg.csv", ecg, fs=125))
    data = review_json(alone)
    assert (data["compression_fraction"], data["compressions"], data["pauses"]) == (None, None, [])
    assert [shock["pause_before_s"] for shock in data["shocks"]] == [None]
    assert "compressions are not measured" in review_html(alone)

    log = DeviceLog("LIFEPAK", compressions=tuple(map(LoggedCompression, np.arange(5, 32, 0.5))))
    data = review_json(reviewed(write_lifepak(tmp_path / "export", ecg, log, fs=125)))
    assert (data["sources"]["compressions"], data["cpr_periods"]) == ("device", [[5, 31.5]])


def test_a_case_with_no_cpr_at_all_has_no_fraction(tmp_path):
    case = reviewed(write_csv(tmp_path / "case.csv", resuscitation()), 80)
    data = review_json(case)
    assert (data["compression_fraction"], data["cpr_periods"], data["shocks"]) == (None, [], [])
    assert [each["estimated_rhythm"] for each in data["minutes"]] == ["organised"] * 2
    assert "No compressions were found." in review_html(case)


def test_with_no_ecg_the_report_claims_nothing_of_shocks(tmp_path):
    signals = {Channel.ACC_Z: resuscitation()[Channel.ACC_Z][: 40 * 250]}
    case = reviewed(write_csv(tmp_path / "motion.csv", signals))
    assert (len(case.runs), review_json(case)["sources"]["shocks"]) == (1, [])
    assert "no shock or VF can be found" in review_html(case)


def clipped(ecg):
    t = np.arange(len(ecg)) / 250
    swung = ecg + 20 * np.exp(-(((t - 10.5) / 0.6) ** 2))
    return np.where(swung > 5, np.nan, swung)


@pytest.mark.parametrize(
    ("change", "is_vf", "has_cpr", "count"),
    [
        (lambda ecg: shocked(ecg, 10), True, False, 1),
        (lambda ecg: shocked(ecg, 10, blank=0.0, gap_s=3), False, True, 1),
        (lambda ecg: shocked(ecg, 10, blank=9.0), True, True, 1),
        (lambda ecg: shocked(ecg, 10), False, False, 0),
        (lambda ecg: shocked(ecg, 10, offset_mv=0), True, True, 0),
        (lambda ecg: shocked(ecg, 10, gap_s=7), True, True, 0),
        (clipped, True, False, 0),
    ],
    ids=["missing", "flat", "railed", "no arrest", "a dropout", "lead off", "clipped"],
)
def test_which_gaps_are_shocks(tmp_path, change, is_vf, has_cpr, count):
    whole, ecg = Span(0, 20), 0.4 * np.sin(2 * np.pi * 5.1 * np.arange(5000) / 250)
    rhythms = [RhythmSpan(whole, "shockable" if is_vf else "organised")]
    with open_recording(write_csv(tmp_path / "ecg.csv", {Channel.ECG: change(ecg)})) as recording:
        found_s = find_shocks(recording, whole, rhythms, [Span(0, 3)] if has_cpr else [])
    assert found_s == pytest.approx([10] * count, abs=0.02)


def test_a_real_arrest(data_dir):
    case = reviewed(data_dir / "cpr" / "human_arrest", 130, 1000)
    assert [shock.t for shock in case.shocks] == pytest.approx([924.6], abs=0.1)
    assert case.circulation == [pytest.approx((806, 908), abs=2)]
    assert {each.rhythm for each in case.rhythms if each.span.start_s < 385} == {"asystole"}
    assert not any(run.by_machine for run in case.runs)


def test_a_real_piston_and_its_five_shocks(data_dir):
    case = reviewed(data_dir / "cpr" / "mechanical_vf", 160, 910)
    assert [shock.t for shock in case.shocks] == pytest.approx([174, 355, 534, 714, 895], abs=0.6)
    assert all(run.by_machine for run in case.runs)


def test_clipping_in_real_vf_is_no_shock(data_dir):
    for header in sorted((data_dir / "ecg" / "cudb").glob("*.hea")):
        with open_recording(header) as recording:
            whole = Span(0, recording.duration_s)
            assert find_shocks(recording, whole, [RhythmSpan(whole, "shockable")], []) == []


@pytest.mark.parametrize(
    ("gaps_s", "offset_mv", "logged_s", "expected_s"),
    [
        ([20], 3, [17], [20]),
        ([20], 3, [14], [14]),
        ([20], 0, [17], [17]),  # a lead that let go
        ([20], 3, [17, 19], [17, 20]),
        ([2000, 2012], 3, [1993, 2005], [2000, 2012]),
    ],
)
def test_a_logged_shock_takes_a_gap_of_its_own(tmp_path, gaps_s, offset_mv, logged_s, expected_s):
    start_s = gaps_s[0] - 20
    ecg = 0.4 * np.sin(2 * np.pi * 5.1 * np.arange(5000) / 125)
    for t in gaps_s:
        ecg = shocked(ecg, t - start_s, offset_mv=offset_mv, fs=125)
    signals = {Channel.ECG: np.r_[np.zeros(start_s * 125), ecg]}
    with open_recording(write_lifepak(tmp_path, signals, fs=125)) as recording:
        assert fired_s(recording, logged_s) == pytest.approx(expected_s, abs=0.02)


@pytest.mark.parametrize(
    ("swing_ohm", "rate", "cpr_s", "unseen_s"),
    [(0.5, 110, 30, 0), (0.17, 80, 0, 0), (0.5, 80, 0, 30)],
    ids=["CPR", "a heart", "either"],
)
def test_the_impedance_stands_in_for_a_sensor_that_lies_aside(
    tmp_path, swing_ohm, rate, cpr_s, unseen_s
):
    t = np.arange(30 * 250) / 250
    signals = {
        Channel.ECG: simulate(Vitals("sinus", 80), 30)[Channel.ECG],
        Channel.ACC_Z: np.random.default_rng(0).normal(0, 0.004, len(t)),
        Channel.IMP_AC: swing_ohm / 2 * np.sin(2 * np.pi * rate / 60 * t),
    }
    case = reviewed(write_zoll(tmp_path / "case.json", signals))
    lengths_s = [case.whole.overlap_s(spans) for spans in (case.cpr, case.unseen)]
    assert lengths_s == pytest.approx([cpr_s, unseen_s], abs=4)
    assert ("The sensors disagree" in review_html(case)) == bool(cpr_s or unseen_s)


def test_a_short_stretch_is_judged_as_in_the_whole_case(data_dir):
    with open_recording(data_dir / "cpr" / "human_arrest") as recording:
        case = review_recording(recording, 2200, 2240, circulation=[(806, 908)])
    assert [run.by_machine for run in case.runs] == [True, True]
    assert (case.episode.end_s, case.circulation) == (pytest.approx(2240, abs=1), [])
