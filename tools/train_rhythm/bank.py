"""The training strips: hearts as a defibrillator would record them, still or during CPR."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aed.dsp import Filter, Samples, band_pass
from aed.evaluation.simulated_cpr import Cpr, simulate_cpr
from aed.monitor.motion import CLEANED, MotionStage
from aed.rhythm.conditioning import condition
from aed.rhythm.network import Floats
from devices.ports import CORE_HZ, Block, Channel, Layout
from tools.train_rhythm.hearts import Heart, Hearts
from tools.train_rhythm.sources import Label, Sources

STRIP = 10 * CORE_HZ
LEAD_IN = 2 * CORE_HZ  # for the CPR meter to notice the compressions
LEAD_OUT = 3 * CORE_HZ  # PSAA's delay
RAW_FOR_EACH_CPR = 4  # beside the four strips that are cleaned together
UNCLEANED_SHARE = 0.18  # CPR with no sensor, or a dead one
NOISY_SHARE = 0.06
REAL_ARTIFACT_SHARE = 0.38
VIRTUAL_ARTIFACT_SHARE = 0.17


@dataclass(frozen=True)
class Bank:
    signals: Floats  # strip, (ECG, artifact estimate), time; conditioned
    label: np.typing.NDArray[np.int64]
    disturbed: Floats
    patient: np.typing.NDArray[np.str_]


class _Strip(NamedTuple):
    heart: Heart
    ecg_mv: Samples
    artifact_mv: Samples | None = None
    disturbed: float = 0.0


def build_bank(sources: Sources, count: int, seed: int) -> Bank:
    signals = np.zeros((count, 2, len(condition(np.zeros(STRIP), CORE_HZ))), np.float32)
    labels, disturbed, patients = [], [], []
    for row, strip in zip(signals, _strips(sources, np.random.default_rng(seed)), strict=False):
        row[0] = condition(strip.ecg_mv, CORE_HZ)
        if strip.artifact_mv is not None:
            row[1] = condition(strip.artifact_mv, CORE_HZ)
        labels.append(strip.heart.label)
        disturbed.append(strip.disturbed)
        patients.append(strip.heart.patient)
    return Bank(signals, np.array(labels), np.array(disturbed, np.float32), np.array(patients))


def _strips(sources: Sources, rng: np.random.Generator) -> Iterator[_Strip]:
    hearts = Hearts(sources.pieces)

    def recorded(length: int) -> Heart:
        heart = hearts.draw(length, rng)
        return heart._replace(ecg_mv=_through_front_end(heart.ecg_mv, sources, rng))

    while True:
        yield from _cleaned([recorded(LEAD_IN + STRIP + LEAD_OUT) for _ in CLEANED], sources, rng)
        yield from (_raw(recorded(STRIP), sources, rng) for _ in range(RAW_FOR_EACH_CPR))


def _through_front_end(ecg_mv: Samples, sources: Sources, rng: np.random.Generator) -> Samples:
    """Noise, a defibrillator's narrow band, clipping and pacing spikes, each now and then."""
    size_mv = _size_mv(ecg_mv)
    if rng.random() < 0.35:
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
    return ecg_mv + rng.normal(0, rng.uniform(0, 0.012), len(ecg_mv))


def _raw(heart: Heart, sources: Sources, rng: np.random.Generator) -> _Strip:
    """Mostly still; else under something that nothing removes."""
    chance = rng.random()
    if chance < UNCLEANED_SHARE:
        disturbance = _cpr(STRIP, sources, rng).artifact_mv * _artifact_mv(heart, rng)
    elif chance < UNCLEANED_SHARE + NOISY_SHARE:
        disturbance = _noise(STRIP, sources, rng) * _artifact_mv(heart, rng) / 2
    elif rng.random() < (0.4 if heart.label is Label.ASYSTOLE else 0.1):
        return _Strip(heart, heart.ecg_mv + _swing(rng))
    else:
        return _Strip(heart, heart.ecg_mv)
    snr_db = 20 * np.log10(max(_size_mv(heart.ecg_mv), 0.03) / _size_mv(disturbance))
    return _Strip(heart, heart.ecg_mv + disturbance, None, np.clip(0.4 - snr_db / 8, 0, 1))


def _cleaned(hearts: list[Heart], sources: Sources, rng: np.random.Generator) -> Iterator[_Strip]:
    """What the monitor's own cleaner makes of them. They share one pass, a channel each."""
    cpr = _cpr(len(hearts[0].ecg_mv), sources, rng)
    by_channel = dict(zip(CLEANED, hearts, strict=True))
    samples = {
        channel: heart.ecg_mv + cpr.artifact_mv * _artifact_mv(heart, rng)
        for channel, heart in by_channel.items()
    } | dict(cpr.sensors)
    motion = MotionStage(Layout(frozenset(samples))).push(Block(samples))
    for channel, heart in by_channel.items():
        yield _Strip(heart, motion.cleaned[channel][-STRIP:], motion.artifact[channel][-STRIP:])


def _artifact_mv(heart: Heart, rng: np.random.Generator) -> float:
    if heart.label is Label.ASYSTOLE:
        return float(np.exp(rng.uniform(np.log(0.04), np.log(2.0))))
    snr_db = rng.uniform(-15, 2) if rng.random() < 0.85 else rng.uniform(3, 30)
    return float(min(_size_mv(heart.ecg_mv) * 10 ** (-snr_db / 20), 4.0))


def _cpr(length: int, sources: Sources, rng: np.random.Generator) -> Cpr:
    chance = rng.random()
    if chance < REAL_ARTIFACT_SHARE:
        stretch = sources.real_cpr[rng.choice(len(sources.real_cpr), p=(0.75, 0.25))]
    elif chance < REAL_ARTIFACT_SHARE + VIRTUAL_ARTIFACT_SHARE:
        stretch = sources.virtual_cpr[rng.integers(len(sources.virtual_cpr))]
    else:
        return simulate_cpr(length, rng)
    speed = rng.uniform(0.85, 1.3)
    positions = rng.uniform(0, len(stretch) - speed * length) + speed * np.arange(length)
    artifact, acceleration, impedance = (
        np.interp(positions, np.arange(len(stretch)), column) for column in stretch.T
    )
    # Some of its slope gives the one real rescuer other shapes, richer in overtones.
    artifact = artifact + np.gradient(artifact) * rng.normal(0, 5)
    artifact = (artifact - artifact.mean()) / artifact.std()
    if rng.random() < 0.7:
        return Cpr(artifact, {Channel.ACC_Z: acceleration * speed**2})
    return Cpr(artifact, {Channel.IMP_AC: impedance - impedance.mean()})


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
