"""The training strips: hearts as a defibrillator would record them, still or during CPR."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aed.analysis.evaluation.simulated_cpr import CprArtifact, simulate_cpr
from aed.dsp import Filter, Samples, band_pass, butterworth
from aed.monitor.motion import CprCleaner
from aed.psaa import compression_harmonics
from aed.rhythm.conditioning import ANALYSIS_HZ, condition
from aed.rhythm.network import Floats
from devices.ports import CORE_HZ, Block, Channel
from tools.reshaping import reshaped
from tools.train_rhythm.hearts import MAY_HOLD_ARTIFACT, SHARES, SHARES_UNDER_CPR, Heart, Hearts
from tools.train_rhythm.sources import Label, Sources

STRIP = 9 * CORE_HZ
LEAD_IN = 2 * CORE_HZ  # for the CPR meter to notice the compressions
LEAD_OUT = 3 * CORE_HZ  # PSAA's delay
HEARTS_IN_A_PASS = 6  # cleaned together, under the same compressions
UNCLEANED_SHARE = 0.16  # CPR with no sensor, or a dead one
NOISY_SHARE = 0.06
REAL_ARTIFACT_SHARE = 0.36
VIRTUAL_ARTIFACT_SHARE = 0.28
RESHAPED_SHARE = 0.4
PAPER_STEP_MV = 0.019  # the out-of-hospital VF was digitised from paper
SLIGHTLY_DISTURBED = 0.2
FASTEST_CPR_PER_MIN = 190.0
UNKNOWN = np.nan


@dataclass(frozen=True)
class Bank:
    """Training strips, one in each row of every array."""

    signals: Floats  # strip, (ECG, artifact estimate), time; conditioned
    label: np.typing.NDArray[np.int64]
    disturbed: Floats  # 0 to 1, or `UNKNOWN`
    patient: np.typing.NDArray[np.str_]
    pool: np.typing.NDArray[np.str_]


class _Strip(NamedTuple):
    heart: Heart
    ecg_mv: Samples
    artifact_mv: Samples | None = None
    disturbed: float = 0.0


def raw_bank(sources: Sources, count: int, seed: int) -> Bank:
    """Strips as the pads record them: mostly still, some under noise or compressions."""
    hearts, rng = Hearts(sources.pieces, SHARES), np.random.default_rng(seed)
    recorded = (_recorded(hearts.draw(STRIP, rng), sources, rng) for _ in range(count))
    return _bank((_raw(heart, sources, rng) for heart in recorded), count)


def cleaned_bank(sources: Sources, raw: Bank, count: int, seed: int) -> Bank:
    """Strips under compressions, cleaned as the AED does it: with a CPR sensor, or with none."""
    strips = (s for s in _cleaned(sources, np.random.default_rng(seed)) if np.any(s.artifact_mv))
    banks = vars(_bank(strips, count)), vars(_without_sensor(raw))
    return Bank(**{name: np.concatenate([bank[name] for bank in banks]) for name in banks[0]})


def _without_sensor(raw: Bank) -> Bank:
    """The disturbed strips in which the ECG itself shows compressions, with those removed."""
    artifacts = {
        row: found.artifact
        for row in np.flatnonzero(~(raw.disturbed < SLIGHTLY_DISTURBED))
        if (found := compression_harmonics(raw.signals[row, 0], ANALYSIS_HZ, FASTEST_CPR_PER_MIN))
    }
    bank = Bank(**{name: column[list(artifacts)] for name, column in vars(raw).items()})
    bank.signals[:, 1] = list(artifacts.values())
    bank.signals[:, 0] -= bank.signals[:, 1]
    bank.disturbed[:] = 0
    return bank


def _bank(strips: Iterator[_Strip], count: int) -> Bank:
    signals = np.zeros((count, 2, len(condition(np.zeros(STRIP), CORE_HZ))), np.float32)
    facts = []
    for row, strip in zip(signals, strips, strict=False):
        row[0] = condition(strip.ecg_mv, CORE_HZ)
        if strip.artifact_mv is not None:
            row[1] = condition(strip.artifact_mv, CORE_HZ)
        heart = strip.heart
        facts.append((heart.label, np.float32(strip.disturbed), heart.patient, heart.pool))
    return Bank(signals, *(np.array(column) for column in zip(*facts, strict=True)))


def _recorded(heart: Heart, sources: Sources, rng: np.random.Generator) -> Heart:
    """Noise, a narrow band, clipping, pacing spikes and paper's steps, each now and then."""
    ecg_mv = heart.ecg_mv
    if rng.random() < 0.3:
        size_mv = _size_mv(ecg_mv)
        ecg_mv = ecg_mv + _noise(len(ecg_mv), sources, rng) * size_mv * rng.uniform(0.03, 0.45)
    if rng.random() < 0.5:
        band = band_pass(rng.uniform(0.4, 1.6), rng.uniform(14, 40), CORE_HZ)
        ecg_mv = Filter(band).push(ecg_mv)
    if rng.random() < 0.04:
        ecg_mv = np.clip(ecg_mv, *np.percentile(ecg_mv, rng.uniform((0, 80), (20, 100))))
    if rng.random() < 0.05:
        spikes = np.zeros(len(ecg_mv))
        spikes[rng.integers(CORE_HZ) :: int(CORE_HZ * 60 / rng.uniform(55, 100))] = rng.normal(0, 4)
        ecg_mv = ecg_mv + np.convolve(
            spikes, np.sinc(np.arange(-6, 7) * 0.8 + rng.random()), "same"
        )
    if rng.random() < 0.6:
        ecg_mv = ecg_mv + rng.normal(0, rng.uniform(0, 0.012), len(ecg_mv))
    if rng.random() < 0.2 and heart.pool != "field_vf":
        stepped_mv = np.round(ecg_mv / PAPER_STEP_MV + rng.random()) * PAPER_STEP_MV
        ecg_mv = Filter(butterworth(4, 35, CORE_HZ, "low")).push(stepped_mv)
    return heart._replace(ecg_mv=ecg_mv)


def _raw(heart: Heart, sources: Sources, rng: np.random.Generator) -> _Strip:
    """Mostly still; else under something that nothing removes."""
    if heart.pool in MAY_HOLD_ARTIFACT:
        return _Strip(heart, heart.ecg_mv, None, 1.0 if heart.pool == "under_cpr" else UNKNOWN)
    chance = rng.random() * (0.5 if heart.label is Label.ASYSTOLE else 1.0)
    if chance < UNCLEANED_SHARE:
        disturbance = _artifact_on(heart, _cpr(STRIP, sources, rng), rng)
    elif chance < UNCLEANED_SHARE + NOISY_SHARE:
        disturbance = _noise(STRIP, sources, rng) * _artifact_mv(heart, rng) / 2
    elif rng.random() < (0.4 if heart.label is Label.ASYSTOLE else 0.1):
        return _Strip(heart, heart.ecg_mv + _swing(rng))
    else:
        return _Strip(heart, heart.ecg_mv)
    snr_db = 20 * np.log10(max(_size_mv(heart.ecg_mv), 0.03) / _size_mv(disturbance))
    ecg_mv = _clipped(heart.ecg_mv + disturbance, rng)
    return _Strip(heart, ecg_mv, None, np.clip(0.4 - snr_db / 8, 0, 1))


def _cleaned(sources: Sources, rng: np.random.Generator) -> Iterator[_Strip]:
    pools, length = Hearts(sources.pieces, SHARES_UNDER_CPR), LEAD_IN + STRIP + LEAD_OUT
    while True:
        hearts = [_recorded(pools.draw(length, rng), sources, rng) for _ in range(HEARTS_IN_A_PASS)]
        cpr = _cpr(length, sources, rng)
        mixed = [_clipped(h.ecg_mv + _artifact_on(h, cpr, rng), rng) for h in hearts]
        cleaner = CprCleaner(frozenset(cpr.sensors), CORE_HZ)
        _, result = cleaner.push(Block(dict(cpr.sensors)), np.column_stack(mixed))
        for heart, cleaned, artifact in zip(
            hearts, result.cleaned.T, result.artifact.T, strict=True
        ):
            yield _Strip(heart, cleaned[-STRIP:], artifact[-STRIP:])


def _clipped(ecg_mv: Samples, rng: np.random.Generator) -> Samples:
    """Now and then, a front end whose range the artifact exceeds."""
    if rng.random() > 0.12:
        return ecg_mv
    return np.asarray(np.clip(ecg_mv, *np.percentile(ecg_mv, rng.uniform((0, 75), (25, 100)))))


def _artifact_on(heart: Heart, cpr: CprArtifact, rng: np.random.Generator) -> Samples:
    shape = reshaped(cpr.artifact_mv, rng) if rng.random() < RESHAPED_SHARE else cpr.artifact_mv
    return shape * _artifact_mv(heart, rng)


def _artifact_mv(heart: Heart, rng: np.random.Generator) -> float:
    """The artifact's deviation: by the heart's size, or whatever that is, as in life."""
    if heart.pool in ("asystole", "flat") or rng.random() < 0.35:
        return float(np.clip(rng.lognormal(np.log(0.5), 0.9), 0.02, 2.5))
    snr_db = rng.uniform(-15, 2) if rng.random() < 0.85 else rng.uniform(3, 30)
    return float(min(_size_mv(heart.ecg_mv) * 10 ** (-snr_db / 20), 4.0))


def _cpr(length: int, sources: Sources, rng: np.random.Generator) -> CprArtifact:
    chance = rng.random()
    if chance < REAL_ARTIFACT_SHARE:
        stretch = sources.real_cpr[rng.choice(len(sources.real_cpr), p=(0.75, 0.25))]
        speed = rng.uniform(0.85, 1.25) if rng.random() < 0.6 else rng.uniform(0.4, 1.75)
    elif chance < REAL_ARTIFACT_SHARE + VIRTUAL_ARTIFACT_SHARE:
        stretch = sources.virtual_cpr[rng.integers(len(sources.virtual_cpr))]
        speed = rng.uniform(0.93, 1.07)
    else:
        return simulate_cpr(length, rng, learner=rng.random() < 0.5)
    positions = rng.uniform(0, len(stretch) - speed * length) + speed * np.arange(length)
    artifact, acceleration, impedance = (
        np.interp(positions, np.arange(len(stretch)), column) for column in stretch.T
    )
    # Some of its slope gives the one real rescuer other shapes, richer in overtones.
    artifact = artifact + np.gradient(artifact) * rng.normal(0, 5) * (rng.random() < 0.6)
    artifact = (artifact - artifact.mean()) / artifact.std()
    if rng.random() < 0.7:
        return CprArtifact(artifact, {Channel.ACC_Z: acceleration * speed**2})
    return CprArtifact(artifact, {Channel.IMP_AC: impedance - impedance.mean()})


def _noise(length: int, sources: Sources, rng: np.random.Generator) -> Samples:
    noise = sources.noises[rng.choice(len(sources.noises), p=(0.45, 0.4, 0.15))]
    start = rng.integers(len(noise) - length)
    noise = noise[start : start + length]
    return np.asarray((noise - noise.mean()) / _size_mv(noise))


def _swing(rng: np.random.Generator) -> Samples:
    """The baseline after hands lift, pads go on or the patient is bumped."""
    age = np.maximum(np.arange(STRIP) / CORE_HZ - rng.uniform(-1, 9), 0) / rng.uniform(0.05, 0.5)
    ringing = np.cos(age * rng.uniform(0, 1.5) + rng.uniform(0, 2 * np.pi))
    return np.asarray(rng.lognormal(0, 1) * age * np.exp(-age) * ringing)


def _size_mv(signal_mv: Samples) -> float:
    return float(condition(signal_mv, CORE_HZ).std()) + 1e-6
