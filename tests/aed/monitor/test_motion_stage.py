import numpy as np
import pytest

from aed.monitor.motion import MotionStage
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Layout
from scenarios.patient import Stroke, Vitals, simulate, strokes

VF = Vitals().with_rhythm("vf")
RUN = strokes(4, 20)


@pytest.fixture(scope="module")
def patient():
    return simulate(VF, 26, seed=2, compressions=RUN)


def only(samples, *channels):
    return {channel: samples[channel].copy() for channel in (Channel.ECG, *channels)}


def stream(samples, length=250, **flags):
    stage = MotionStage(Layout(frozenset(samples)))
    starts = range(0, len(next(iter(samples.values()))), length)
    blocks = [
        Block({name: each[at : at + length] for name, each in samples.items()}, **flags)
        for at in starts
    ]
    return [*map(stage.push, blocks), stage.flush()]


def artifact(motions):
    return np.concatenate([motion.artifact[Channel.ECG] for motion in motions])


def found(motions):
    return [each for motion in motions for each in motion.cpr.compressions]


@pytest.mark.parametrize(
    "channels", [(Channel.DEPTH,), (Channel.FORCE,), ACCELERATION, (Channel.ACC_Z,), (Channel.IMP,)]
)
def test_every_sensor_counts_the_compressions_and_cleans_the_ecg(patient, channels):
    motions = stream(only(patient, *channels))
    assert [each.t for each in found(motions)] == pytest.approx([each.t for each in RUN], abs=0.1)
    true = (
        patient[Channel.ECG]
        - simulate(VF, 26, seed=2, compressions=RUN, artifact_mv=0)[Channel.ECG]
    )
    during = slice(5 * CORE_HZ, 20 * CORE_HZ)
    assert np.var((true - artifact(motions))[during]) < 0.25 * np.var(true[during])


def test_the_ecg_is_untouched_while_nobody_compresses(patient):
    removed = artifact(stream(only(patient, *ACCELERATION)))
    assert not removed[: round(3.5 * CORE_HZ)].any()
    assert not removed[round((RUN[-1].t + 1) * CORE_HZ) :].any()


def test_with_no_sensor_everything_passes_unchanged(patient):
    motions = stream(only(patient, Channel.RED, Channel.IR))
    assert motions[10].cpr.sensor is None
    for channel in (Channel.ECG, Channel.RED, Channel.IR):
        cleaned = np.concatenate([motion.cleaned[channel] for motion in motions])
        np.testing.assert_array_equal(cleaned, patient[channel])


def test_a_cpr_sensor_alone_is_metered(patient):
    assert len(found(stream({Channel.DEPTH: patient[Channel.DEPTH]}))) == len(RUN)


def test_a_named_reference_wins(patient):
    motions = stream(patient | {Channel.REFERENCE: patient[Channel.IMP]})
    assert (motions[10].cpr.sensor, motions[10].cpr.active) == (Channel.REFERENCE, True)


def test_falls_back_while_a_sensor_is_dead_however_the_blocks_are_cut(patient):
    samples = only(patient, Channel.DEPTH, Channel.IMP)
    samples[Channel.DEPTH][8 * CORE_HZ : 14 * CORE_HZ] = np.nan
    motions = stream(samples)
    assert [motions[second].cpr.sensor for second in (6, 11, 16)] == ["depth", "imp", "depth"]
    assert len(RUN) - 4 <= len(found(motions)) <= len(RUN)
    for length in (10, 6500):
        other = stream(samples, length)
        assert found(other) == found(motions)
        np.testing.assert_allclose(artifact(other), artifact(motions), atol=1e-9)


def test_key_presses_are_all_counted_and_have_no_depth():
    taps = [
        Stroke(start_s, 0.38, 55) for start_s in 2 + np.cumsum([0, 3, 0.4, 1, 0.5, 0.38, 2, 0.9])
    ]
    samples = simulate(VF, 13, compressions=taps)
    for channels in ((Channel.DEPTH,), ACCELERATION):
        motions = stream(only(samples, *channels), depth_is_nominal=True)
        assert [each.t for each in found(motions)] == pytest.approx(
            [tap.t for tap in taps], abs=0.03
        )
        assert {(each.depth_mm, each.leaning_mm) for each in found(motions)} == {(None, None)}
        assert {motion.cpr.depth_mm for motion in motions} == {None}


def test_the_refined_ecg_is_whole_and_nearer_to_the_heart(patient):
    motions = stream(only(patient, Channel.DEPTH, Channel.IR), 10)
    heart = simulate(VF, 26, seed=2, compressions=RUN, artifact_mv=0)[Channel.ECG]
    refined = np.concatenate([motion.ecg.cleaned for motion in motions])
    assert np.std(refined - heart) < np.std(patient[Channel.ECG] - artifact(motions) - heart)
    np.testing.assert_array_equal(refined[: 3 * CORE_HZ], patient[Channel.ECG][: 3 * CORE_HZ])


def test_slow_compressions_are_cleaned_without_a_break():
    samples = simulate(VF, 24, seed=2, compressions=strokes(2, 24, rate=35), artifact_mv=2)
    assert artifact(stream(only(samples, Channel.DEPTH)))[12 * CORE_HZ : 20 * CORE_HZ].all()


@pytest.mark.parametrize("refine", [True, False])
def test_with_no_sensor_the_shown_ecg_is_cleaned_once_compressions_are_seen_in_it(patient, refine):
    ecg = patient[Channel.ECG]
    true = ecg - simulate(VF, 26, seed=2, compressions=RUN, artifact_mv=0)[Channel.ECG]
    stage = MotionStage(Layout(frozenset({Channel.ECG})), refine)
    motions = [
        stage.push(Block({Channel.ECG: ecg[at : at + 10]}), 8 < at / CORE_HZ < 21)
        for at in range(0, len(ecg), 10)
    ]
    removed = np.concatenate([motion.ecg.artifact for motion in [*motions, stage.flush()]])
    during = slice(8 * CORE_HZ, 19 * CORE_HZ)
    assert np.var((true - removed)[during]) < 0.25 * np.var(true[during])
    assert not removed[: 6 * CORE_HZ].any()
    assert not removed[21 * CORE_HZ :].any()


def test_impedance_serves_as_the_reference_as_soon_as_the_pads_are_on():
    world = simulate(Vitals().with_rhythm("asystole"), 20, seed=1, compressions=strokes(0, 20))
    on = {channel: world[channel] for channel in (Channel.ECG, Channel.IMP)}
    off = {Channel.ECG: np.full(CORE_HZ, np.nan), Channel.IMP: np.full(CORE_HZ, 2000.0)}
    stage = MotionStage(Layout(frozenset(on)))
    stage.push(Block(off, lead_off=True))
    cleaned = stage.push(Block(on)).cleaned[Channel.ECG]
    assert cleaned[7 * CORE_HZ : 13 * CORE_HZ].std() < 0.4 * on[Channel.ECG].std()
