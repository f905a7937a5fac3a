from functools import cache

import numpy as np
import pytest

from aed.psaa import Cleaner, PsaaSettings, clean
from aed.psaa.refiner import (
    AHEAD,
    COLUMNS,
    FRAME,
    LOOK_BACK,
    PRESENCE,
    SCALE,
    _correct,
    shipped_weights,
)
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes
from tools.bench._mixtures import OTHER_PATIENT, TEST
from tools.bench.psaa import library

REFINED = PsaaSettings(refine=True)
DURING = slice(8 * CORE_HZ, 24 * CORE_HZ)


@cache
def patient(rhythm, rate=110, seed=5):
    """The ECG under compressions from 4 to 24 s, the accelerometer, and the heart alone."""
    vitals, run = Vitals().with_rhythm(rhythm), strokes(4, 24, rate=rate)
    world, calm = (
        simulate(vitals, 32, seed=seed, compressions=run, artifact_mv=size) for size in (0.8, 0)
    )
    return world[Channel.ECG], world[Channel.ACC_Z], calm[Channel.ECG]


def error(cleaned, heart):
    return np.std((cleaned - heart)[DURING])


@pytest.mark.parametrize("rhythm", ["vf", "sinus"])
def test_gives_back_heart_that_the_linear_stage_takes(rhythm):
    ecg, acceleration, heart = patient(rhythm)
    linear, refined = (clean(ecg, acceleration, CORE_HZ, each).cleaned for each in (None, REFINED))
    assert error(refined, heart) < 0.85 * error(linear, heart)


@pytest.mark.parametrize("rate", [60, 110, 140, 160, 185])
def test_draws_no_heart_on_asystole_at_any_rate_of_compressions(rate):
    for seed in range(4):
        ecg, acceleration, heart = patient("asystole", rate, seed)
        linear, refined = (
            (clean(ecg, acceleration, CORE_HZ, each).cleaned - heart)[DURING].reshape(4, -1)
            for each in (None, REFINED)
        )
        assert (refined.std(axis=1) < linear.std(axis=1)).all()


def test_coarse_vf_is_not_flattened_under_rather_fast_compressions():
    for seed in range(4):
        ecg, acceleration, heart = patient("vf", 135, seed)
        refined = clean(ecg, acceleration, CORE_HZ, REFINED).cleaned
        share_kept, _ = np.polyfit(heart[DURING], refined[DURING], 1)
        assert share_kept > 0.25


@pytest.mark.parametrize("fs", [100.0, 128.0, 157.0, 250.0, 360.0, 1000.0])
def test_works_at_any_rate_and_lags_by_no_more_than_it_says(fs):
    places = np.arange(0, 32 * CORE_HZ - 1, CORE_HZ / fs)
    ecg, reference, heart = (np.interp(places, np.arange(len(x)), x) for x in patient("sinus"))
    cleaner, pieces, done = Cleaner(fs, REFINED), [], 0
    assert round(cleaner.delay_s, 6) <= 3.5
    for start in range(0, len(ecg), 9):
        pieces.append(cleaner.push(ecg[start : start + 9], reference[start : start + 9]))
        assert pieces[-1].start == done
        done += len(pieces[-1].raw)
        assert start + 9 - done <= cleaner.delay_s * fs
    refined = np.concatenate([piece.cleaned for piece in [*pieces, cleaner.flush()]])
    linear = clean(ecg, reference, fs).cleaned
    during = slice(round(8 * fs), round(24 * fs))
    assert np.std((refined - heart)[during]) < np.std((linear - heart)[during])


@pytest.mark.parametrize("length", [1, 77, 3000])
@pytest.mark.parametrize("rate", [110, 140])
def test_the_result_does_not_depend_on_the_blocks(length, rate):
    ecg, acceleration, _ = patient("sinus", rate)
    cleaner = Cleaner(CORE_HZ, REFINED)
    pieces = [
        cleaner.push(ecg[at : at + length], acceleration[at : at + length])
        for at in range(0, len(ecg), length)
    ]
    streamed = np.concatenate([piece.artifact for piece in [*pieces, cleaner.flush()]])
    whole = clean(ecg, acceleration, CORE_HZ, REFINED).artifact
    np.testing.assert_allclose(streamed, whole, rtol=0, atol=1e-9)


def test_the_heart_before_a_long_rest_is_not_drawn_after_it():
    """The network remembers the last seconds, but a shock may have fallen since."""
    after = patient("asystole")
    outputs = []
    for before in ("vf", "asystole"):
        ecg, acceleration = (np.r_[patient(before)[n], after[n]] for n in range(2))
        acceleration[26 * CORE_HZ : 35 * CORE_HZ] = acceleration[0]
        outputs.append(clean(ecg, acceleration, CORE_HZ, REFINED).cleaned[-32 * CORE_HZ :])
    assert error(outputs[0], after[2]) < 1.3 * error(outputs[1], after[2])


def test_an_ecg_with_no_compressions_passes_unchanged():
    heart = patient("vf")[2]
    assert not clean(heart, np.zeros(len(heart)), CORE_HZ, REFINED).artifact.any()


def test_a_gap_stays_a_gap_and_spoils_nothing_else():
    ecg, acceleration, heart = patient("sinus")
    broken = ecg.copy()
    broken[1300:1400] = np.nan
    result = clean(broken, acceleration, CORE_HZ, REFINED)
    np.testing.assert_array_equal(np.isnan(result.cleaned), np.isnan(broken))
    assert error(result.cleaned, heart) < error(clean(ecg, acceleration, CORE_HZ).cleaned, heart)


def test_each_lead_is_refined_on_its_own_whatever_its_unit():
    ecg, acceleration, _ = patient("sinus")
    both = clean(np.column_stack([ecg, 1000 * ecg + 500]), acceleration, CORE_HZ, REFINED).artifact
    alone = clean(ecg, acceleration, CORE_HZ, REFINED).artifact
    np.testing.assert_allclose(both / [1, 1000], np.column_stack([alone, alone]), atol=1e-4)


@pytest.mark.parametrize("length", [0, 1, 30])
@pytest.mark.parametrize("source", ["harmonics", "low-band", "shared"])
def test_a_very_short_recording_comes_back_whole(length, source):
    signals = np.ones((length, 2))
    result = clean(signals, None, CORE_HZ, PsaaSettings(source=source, refine=True))
    np.testing.assert_array_equal(result.cleaned, signals)


def test_what_cannot_be_refined_is_refused():
    with pytest.raises(ValueError, match="at least 100 Hz"):
        Cleaner(50, REFINED)
    with pytest.raises(ValueError, match="least-squares"):
        PsaaSettings(method="regression", refine=True)


def test_the_network_computes_what_was_trained():
    torch = pytest.importorskip("torch")
    from tools.train_refiner.model import build, correction, export

    model = build(0)
    torch.nn.init.normal_(model["last"].weight)
    frames = np.random.default_rng(0).normal(size=(90, COLUMNS)).astype(np.float32)
    frames[:, [SCALE, PRESENCE]] = 2.0, 0.5
    trained = correction(model, torch.from_numpy(frames[None]))[0].detach().numpy()
    weights = export(model)
    assert [each.shape for each in weights] == [each.shape for each in shipped_weights()]
    rows = np.ascontiguousarray(np.pad(frames, ((LOOK_BACK, 0), (0, 0))).T, dtype=float)
    states = np.zeros((len(weights.gates), 64, len(weights.first)), np.float32)
    shipped = _correct(rows, tuple(weights), states, np.zeros(2, np.int64))
    np.testing.assert_allclose(shipped[AHEAD * FRAME :], trained, atol=1e-3)


def test_draws_no_heart_on_real_asystole(data_dir):
    for stretch, sensor, most in ((TEST, Channel.ACC_Z, 0.3), (OTHER_PATIENT, Channel.PLETH, 0.5)):
        linear, refined = (
            stretch.left(library(each, sensor)) for each in (PsaaSettings(), REFINED)
        )
        assert refined.std() < most * linear.std()
        assert np.abs(refined).max() < np.abs(linear).max()


@pytest.mark.parametrize(
    ("stretch", "sensor", "snr_db", "least"),
    [
        (TEST, Channel.ACC_Z, -10, (15.2, 0.78, 0.83)),
        (TEST, Channel.ACC_Z, -3, (12.0, 0.87, 0.92)),
        (OTHER_PATIENT, Channel.PLETH, -10, (9.3, 0.62, 0.54)),
    ],
)
def test_does_no_worse_on_real_artifact(data_dir, stretch, sensor, snr_db, least):
    score = stretch.score(library(REFINED, sensor), snr_db)
    assert np.greater((score.gain_db, score.ecg_kept, score.correlation), least).all(), score
