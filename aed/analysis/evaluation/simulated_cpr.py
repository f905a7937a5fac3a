"""Compressions and their ECG artifact, different for every draw of the random generator.

The artifact is no fixed filter of the motion, which would be far too easy to remove: its harmonics
drift, each compression has its own size, and a part of it never repeats.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aed.dsp import Filter, Samples, band_pass, butterworth
from devices.ports import CORE_HZ, Channel

MM_PER_G_S2 = 9806.65
MACHINE_SHARE = 0.2
LEARNER_RATES_PER_MIN = (40.0, 190.0)


@dataclass(frozen=True)
class CprArtifact:
    """Compressions as the pads and the CPR sensors see them, at `CORE_HZ`."""

    artifact_mv: Samples
    sensors: Mapping[Channel, Samples]


@dataclass(frozen=True)
class _Strokes:
    """For each sample: the compression that it belongs to, and how far that has got."""

    number: np.typing.NDArray[np.intp]
    phase: Samples  # 0 to 1
    active: Samples  # 0 in a pause, else 1
    machine: bool
    learner: bool

    def each(self, values: Samples) -> Samples:
        return _smooth(values[self.number] * self.active, 8.0)

    @property
    def count(self) -> int:
        return int(self.number[-1]) + 1


def simulate_cpr(length: int, rng: np.random.Generator, *, learner: bool = False) -> CprArtifact:
    """Simulate one rescuer or machine on one patient.

    Args:
        length: The number of samples.
        rng: The source of every random choice.
        learner: Compress badly: at 40 to 190 a minute, unevenly, shallowly, with sudden stops.

    Returns:
        The artifact, with a deviation of 1 mV, and one CPR sensor's samples.
    """
    strokes = _learners_strokes(length, rng) if learner else _strokes(length, rng)
    depth_mm = _depth_mm(strokes, rng)
    artifact = _harmonics(strokes, rng, rng.uniform(0.1, 0.55))
    artifact += _jolts(strokes, rng) + _unrepeated(strokes, rng) + _swings(strokes, rng)
    artifact = Filter(band_pass(rng.uniform(0.3, 1.0), rng.uniform(15, 40), CORE_HZ)).push(artifact)
    sensor = (Channel.ACC_Z, Channel.IMP_AC, Channel.DEPTH)[rng.choice(3, p=(0.65, 0.25, 0.1))]
    if sensor is Channel.ACC_Z:
        reference = -np.gradient(np.gradient(depth_mm)) * CORE_HZ**2 / MM_PER_G_S2
        reference += rng.normal(0, rng.uniform(0.002, 0.015), length)
    elif sensor is Channel.IMP_AC:
        reference = (
            depth_mm / 30 + 0.2 * _harmonics(strokes, rng, 0.2) + 0.1 * drift(length, 2, rng)
        )
    else:
        reference = depth_mm + rng.normal(0, 0.2, length)
    return CprArtifact(artifact / artifact.std(), {sensor: reference})


def drift(length: int, period_s: float, rng: np.random.Generator) -> Samples:
    """A smooth random walk about zero, of deviation near 1, that turns every `period_s`."""
    position = np.arange(length) / (period_s * CORE_HZ) + rng.random()
    knots = rng.normal(size=int(position[-1]) + 2)
    before = position.astype(np.intp)
    part = position - before
    return np.asarray(knots[before] + np.diff(knots)[before] * part * part * (3 - 2 * part))


def _strokes(length: int, rng: np.random.Generator) -> _Strokes:
    machine = rng.random() < MACHINE_SHARE
    rate_per_min = rng.choice((80, 102, 102)) if machine else np.clip(rng.normal(112, 14), 75, 155)
    count = int(length / CORE_HZ * 3) + 4
    jitter = 0.002 if machine else rng.uniform(0.01, 0.06)
    durations_s = 60 / rate_per_min * (1 + rng.normal(0, jitter, count))
    is_pause = np.zeros(count, bool)
    if rng.random() < 0.5:
        is_pause[rng.integers(3, 34) :: 31] = True
        durations_s[is_pause] = rng.uniform(1.5, 5.5, np.count_nonzero(is_pause))
    number, phase = _progress(length, durations_s, rng)
    return _Strokes(number, phase, 1.0 - is_pause[number], machine, learner=False)


def _learners_strokes(length: int, rng: np.random.Generator) -> _Strokes:
    count = int(length / CORE_HZ * 5) + 4
    wander = np.cumsum(rng.normal(0, rng.uniform(0, 0.025), count))
    rates_per_min = np.clip(rng.uniform(*LEARNER_RATES_PER_MIN) * np.exp(wander), 35, 200)
    durations_s = 60 / rates_per_min * rng.lognormal(0, rng.uniform(0.02, 0.16), count)
    is_pause = rng.random(count) < rng.choice((0.0, 0.03, 0.08))
    is_pause[:2] = False
    durations_s[is_pause] = rng.uniform(0.4, 4.0, np.count_nonzero(is_pause))
    number, phase = _progress(length, durations_s, rng)
    return _Strokes(number, phase, 1.0 - is_pause[number], machine=False, learner=True)


def _progress(
    length: int, durations_s: Samples, rng: np.random.Generator
) -> tuple[np.typing.NDArray[np.intp], Samples]:
    edges_s = np.r_[0, np.cumsum(durations_s)] - rng.uniform(0, durations_s[0])
    position = np.interp(np.arange(length) / CORE_HZ, edges_s, np.arange(len(edges_s)))
    number = position.astype(np.intp)
    return number, position - number


def _depth_mm(strokes: _Strokes, rng: np.random.Generator) -> Samples:
    stroke = np.sin(np.pi * strokes.phase ** rng.uniform(0.7, 1.1)) ** rng.uniform(2, 3.5)
    if strokes.machine:
        stroke = np.clip(2 * stroke - 0.4, 0, 1)
    spread = 0.005 if strokes.machine else 0.15 if strokes.learner else 0.05
    depths = rng.uniform(15 if strokes.learner else 35, 65) * (
        1 + rng.normal(0, spread, strokes.count)
    )
    return _smooth(stroke * strokes.each(depths), 12.0)


def _harmonics(strokes: _Strokes, rng: np.random.Generator, unsteadiness: float) -> Samples:
    length, count = len(strokes.phase), 6 if strokes.machine else 5
    decay = rng.uniform(0.8, 1.8) if strokes.machine else rng.uniform(1.3, 2.6)
    sizes = rng.lognormal(0, 0.6, count) / np.arange(1, count + 1) ** decay
    sizes[1] *= rng.uniform(1, 3)
    if strokes.machine:
        unsteadiness /= 2
    turn = np.exp(2j * np.pi * strokes.phase)
    total, overtone = np.zeros(length), np.ones(length, complex)
    for size in sizes:
        overtone *= turn
        period_s = rng.uniform(1.5, 6)
        wander = drift(length, period_s, rng) + 1j * drift(length, period_s, rng)
        gain = np.exp(2j * np.pi * rng.random()) + unsteadiness * wander
        total += size * (gain * overtone).real
    spread = rng.uniform(0.1, 0.45) * unsteadiness
    return np.asarray(total / total.std() * strokes.each(1 + rng.normal(0, spread, strokes.count)))


def _jolts(strokes: _Strokes, rng: np.random.Generator) -> Samples:
    """A sharp deflection with each compression, which can pass for a QRS complex."""
    offset = (strokes.phase - rng.uniform(0.15, 0.85)) / rng.uniform(0.01, 0.07)
    shape = np.exp(-(offset**2) / 2) * (rng.normal() + rng.normal() * offset)
    size = rng.exponential(1.5) if rng.random() < (0.7 if strokes.machine else 0.3) else 0.0
    spread = rng.uniform(0.03, 0.15 if strokes.machine else 0.4)
    return size * shape * strokes.each(1 + rng.normal(0, spread, strokes.count))


def _unrepeated(strokes: _Strokes, rng: np.random.Generator) -> Samples:
    length = len(strokes.phase)
    band = band_pass(0.5, rng.uniform(1.0, 3.5), CORE_HZ)
    noise = Filter(band).push(np.r_[0, rng.normal(size=length - 1)])
    noise *= np.exp(0.4 * drift(length, 1.0, rng)) * _smooth(strokes.active, 1.5)
    return np.asarray(noise / noise.std() * rng.uniform(0.03, 0.15 if strokes.machine else 0.35))


def _swings(strokes: _Strokes, rng: np.random.Generator) -> Samples:
    """The baseline's swing as the hands lift or land."""
    swings = np.zeros(len(strokes.phase))
    for at in np.flatnonzero(np.diff(strokes.active)):
        age = np.arange(len(swings) - at) / (rng.uniform(0.06, 0.3) * CORE_HZ)
        swings[at:] += rng.normal(0, 2.5) * age**2 * np.exp(-age)
    return swings


def _smooth(values: Samples, cutoff_hz: float) -> Samples:
    return Filter(butterworth(2, cutoff_hz, CORE_HZ, "low")).push(values)
