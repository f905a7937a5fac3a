import numpy as np
import pytest

from aed.analysis.evaluation.trial import read_rhythm
from aed.monitor.motion import Motion, MotionStage
from aed.monitor.observation import CprReading, MonitorSettings
from aed.monitor.rhythm import RhythmStage
from aed.psaa import Cleaned
from devices.ports import ACCELERATION, BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from devices.recordings import open_recording
from scenarios.patient import Vitals, simulate, strokes

ECG_ONLY = Layout(frozenset({Channel.ECG}))


def patient(rhythm, seconds, compressions=(), sensors=ACCELERATION):
    world = simulate(Vitals().with_rhythm(rhythm), seconds, seed=3, compressions=compressions)
    return {channel: world[channel] for channel in (Channel.ECG, *sensors)}


def live(samples):
    """The time and the reading after each block."""
    layout = Layout(frozenset(samples))
    motion, stage = MotionStage(layout), RhythmStage(layout, MonitorSettings())
    for end in range(BLOCK_SAMPLES, len(samples[Channel.ECG]) + 1, BLOCK_SAMPLES):
        block = Block({name: x[end - BLOCK_SAMPLES : end] for name, x in samples.items()})
        yield end / CORE_HZ, stage.push(block, motion.push(block))


def vf_by_the_second(lead_off=(), handling=()):
    stage, readings = RhythmStage(ECG_ONLY, MonitorSettings()), []
    for second, ecg in enumerate(patient("vf", 12)[Channel.ECG].reshape(-1, CORE_HZ)):
        cpr = CprReading(handling=second in handling)
        motion = Motion(cpr, ecg * 0, second * CORE_HZ, {Channel.ECG: ecg}, {Channel.ECG: ecg * 0})
        readings.append(stage.push(Block({Channel.ECG: ecg}, second in lead_off), motion))
    return readings


@pytest.mark.parametrize(
    ("rhythm", "advice", "after_s", "window_s"),
    [("vf", "shock", 2.45, 1.95), ("asystole", "no_shock", 3.5, 2.5)],
)
def test_the_hands_off_verdict_comes_sooner_if_it_confirms_a_shock(
    rhythm, advice, after_s, window_s
):
    run = strokes(0, 12)
    readings = [(t, r) for t, r in live(patient(rhythm, 22, run)) if t > 3]
    t, first = next((t, reading) for t, reading in readings if reading.hands_off)
    assert t - run[-1].t == pytest.approx(after_s, abs=0.15)
    assert (first.advice, first.window_s) == (advice, pytest.approx(window_s, abs=0.05))
    assert all(reading.hands_off for then, reading in readings if then >= t)
    assert readings[-1][1].window_s == 8


@pytest.mark.parametrize(
    ("rhythm", "advice", "from_s"),
    # Asystole cannot be told from fine VF before the first pause for breaths.
    [("vf", "shock", 12), ("asystole", "no_shock", 20), ("pea", "no_shock", 12)],
)
def test_thirty_to_two_is_decided_through_its_pauses(rhythm, advice, from_s):
    samples = patient(rhythm, 40, strokes(0, 16) + strokes(20.5, 36.5))
    given = [r.advice for t, r in read_rhythm(samples, range(1, 41)).items() if t >= from_s]
    assert set(given) <= {advice, "undecided"}
    assert given.count(advice) >= 0.85 * len(given)


def test_long_blocks_give_the_same_readings_as_live_ones():
    samples = patient("vf", 14, strokes(0, 14))
    assert read_rhythm(samples, range(1, 15))[14] == dict(live(samples))[14]


@pytest.mark.parametrize("rhythm", ["asystole", "pea", "sinus"])
def test_compressions_that_no_sensor_feels_are_not_shocked(rhythm):
    readings = read_rhythm(patient(rhythm, 30, strokes(0, 30), sensors=()), range(1, 31))
    assert "shock" not in {reading.advice for reading in readings.values()}


def test_slow_vt_is_not_taken_for_compressions_while_the_sensor_feels_none():
    world = simulate(Vitals().with_rhythm("vt", rate=120), 9, seed=1)
    reading = read_rhythm({name: world[name] for name in (Channel.ECG, *ACCELERATION)}, [9])[9]
    assert (reading.advice, reading.rhythm) == ("no_shock", "organised")


def test_the_window_restarts_when_the_pads_come_back():
    readings = vf_by_the_second(lead_off={5})
    assert [r.advice for r in readings[4:9]] == ["shock", *["undecided"] * 3, "shock"]
    assert readings[8].window_s == 3


def test_no_shock_is_advised_while_the_patient_is_moved():
    readings = vf_by_the_second(handling={5, 6})
    assert {(r.advice, r.hands_off) for r in readings[5:9]} == {("undecided", False)}
    assert (readings[9].advice, readings[9].hands_off) == ("shock", True)


def test_a_layout_without_ecg_says_so():
    assert read_rhythm({Channel.IR: np.ones(CORE_HZ)}, [1])[1].reason == "no ECG channel"


def shocked_seconds(path, start_s=0, end_s=None):
    with open_recording(path) as recording:
        samples = next(recording.blocks(start_s, end_s, length=10**6)).samples
    readings = read_rhythm(samples, range(1, len(samples[Channel.ECG]) // CORE_HZ + 1))
    return [start_s + t for t, reading in readings.items() if reading.advice == "shock"]


def test_real_vf_is_advised_soon_after_its_onset(data_dir):
    assert 908 < shocked_seconds(data_dir / "cpr/human_arrest", 880, 924)[0] <= 915


@pytest.mark.parametrize("span_s", [(135, 905), (332, 380)])
def test_no_second_of_a_real_arrest_is_shocked_before_its_vf(data_dir, span_s):
    assert not shocked_seconds(data_dir / "cpr/human_arrest", *span_s)


@pytest.mark.parametrize(
    ("linear", "refined", "size", "advices"),
    [
        ("vf", "vf", 1.5, {"shock"}),
        ("vf", "asystole", 1.5, {"undecided"}),
        ("vf", "sinus", 1.5, {"undecided"}),
        ("sinus", "vf", 1.5, {"no_shock"}),
    ],
)
def test_the_refined_ecg_can_hold_a_shock_back_but_decides_nothing(linear, refined, size, advices):
    stage, given = RhythmStage(ECG_ONLY, MonitorSettings()), []
    cleaned, shown = (patient(each, 12)[Channel.ECG].reshape(12, -1) for each in (linear, refined))
    artifact = 0.5 * np.sin(4 * np.pi * np.arange(CORE_HZ) / CORE_HZ)
    for second in range(12):
        raw, start = cleaned[second] + artifact, second * CORE_HZ
        motion = Motion(
            CprReading(last_compression_s=second + 0.9),
            artifact,
            start,
            {Channel.ECG: cleaned[second]},
            {Channel.ECG: artifact},
            Cleaned(start, raw, raw - size * shown[second], 0.0),
        )
        given.append(stage.push(Block({Channel.ECG: raw}), motion).advice)
    assert set(given[8:]) == advices


@pytest.mark.parametrize("held_g", [0.0, 1.0])
def test_a_sensor_that_lies_beside_the_chest_does_not_hide_vf(data_dir, held_g):
    with open_recording(data_dir / "cpr/human_arrest") as recording:
        artifact_mv = next(recording.blocks(332, 362, length=10**6)).samples[Channel.ECG]
    ecg_mv = artifact_mv + patient("vf", 30)[Channel.ECG]
    samples = {Channel.ECG: ecg_mv, Channel.ACC_Z: np.full(len(ecg_mv), held_g)}
    readings = read_rhythm(samples, range(1, 31)).values()
    assert {each.advice for each in readings} == {"shock", "undecided"}
    assert not any(each.hands_off and each.advice == "shock" for each in readings)


def test_vf_that_the_linear_stage_takes_away_leads_to_a_pause():
    world = simulate(Vitals().with_rhythm("vf"), 40, compressions=strokes(0, 40))
    readings = read_rhythm({c: world[c] for c in (Channel.ECG, Channel.ACC_Z)}, range(1, 41))
    advices = [each.advice for each in readings.values()]
    assert advices.count("no_shock") < 3  # the AED acts on five in a row


def test_rail_to_rail_artifact_is_never_a_shock(data_dir):
    assert not shocked_seconds(data_dir / "as_saved/ecg_patch_edfplus.edf")
