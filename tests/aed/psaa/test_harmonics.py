import numpy as np
import pytest

from aed.psaa import compression_harmonics
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes
from tools.bench._mixtures import TEST, in_band

WINDOW = slice(4 * CORE_HZ, 12 * CORE_HZ)


def ecg(rhythm, rate=None, artifact_mv=1.0, seed=0):
    run = strokes(0, 13, rate=rate) if rate else []
    vitals = Vitals().with_rhythm(rhythm)
    world = simulate(vitals, 12, seed=seed, compressions=run, artifact_mv=artifact_mv)
    return world[Channel.ECG][WINDOW]


@pytest.mark.parametrize("rate", [70, 110, 140])
@pytest.mark.parametrize("rhythm", ["vf", "sinus", "asystole"])
def test_finds_compressions_and_most_of_their_artifact(rhythm, rate):
    raw = ecg(rhythm, rate)
    true = in_band(raw - ecg(rhythm, rate, artifact_mv=0))
    found = compression_harmonics(raw, CORE_HZ)
    assert found.rate_per_min == pytest.approx(rate, rel=0.06)
    assert np.var(true - in_band(found.artifact)) < 0.35 * np.var(true)


def test_finds_nearly_every_patients_artifact():
    """One with almost no fundamental is missed: it is the same wave as VT at twice the rate."""
    finds = [compression_harmonics(ecg("asystole", 110, seed=seed), CORE_HZ) for seed in range(10)]
    assert sum(found is not None for found in finds) >= 9


@pytest.mark.parametrize("rhythm", ["vf", "vt", "sinus"])
def test_a_heart_is_not_taken_for_compressions(rhythm):
    assert not any(compression_harmonics(ecg(rhythm, seed=seed), CORE_HZ) for seed in range(5))


def test_compressions_as_fast_as_vt_are_found_only_on_request():
    raw = ecg("asystole", 175)
    assert compression_harmonics(raw, CORE_HZ) is None
    assert compression_harmonics(raw, CORE_HZ, 190).rate_per_min == pytest.approx(175, rel=0.06)


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan])
def test_a_flat_or_missing_ecg_shows_none(value):
    assert compression_harmonics(np.full(1000, value), CORE_HZ) is None


@pytest.mark.parametrize(("fs", "seconds"), [(50, 2), (125, 2.5), (360, 8)])
def test_takes_any_rate_and_length_and_bridges_a_gap(fs, seconds):
    raw = np.interp(np.arange(round(fs * seconds)) * CORE_HZ / fs, np.arange(2000), ecg("vf", 110))
    raw[40:43] = np.nan
    artifact = compression_harmonics(raw, fs).artifact
    assert artifact.shape == raw.shape
    assert np.isfinite(artifact).all()


@pytest.mark.parametrize(("shape", "fs"), [(100, 250), (9000, 250), ((900, 2), 250), (100, 20)])
def test_refuses_what_it_cannot_read(shape, fs):
    with pytest.raises(ValueError, match=r"one lead|Hz"):
        compression_harmonics(np.zeros(shape), fs)


def test_removes_real_artifact(data_dir):
    for window in TEST.signals()[0][4 * CORE_HZ : 52 * CORE_HZ].reshape(6, -1):
        found = compression_harmonics(window, CORE_HZ)
        assert np.var(in_band(window - found.artifact)) < 0.2 * np.var(in_band(window))
