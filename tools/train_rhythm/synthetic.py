"""Rhythms that the recordings lack: fast narrow SVT, wide slow PEA, asystole, and more VT."""

import numpy as np

from aed.analysis.evaluation.simulated_cpr import drift
from aed.dsp import Filter, Samples, band_pass
from devices.ports import CORE_HZ

Wave = tuple[float, float, float]  # centre (s), width (s), height


def svt(length: int, rng: np.random.Generator) -> Samples:
    """Narrow complexes at 130 to 260 a minute; irregular in a third, as in fast AF."""
    irregular = rng.random() < 0.33
    period_s = 60 / rng.uniform(130, 200 if irregular else 260)
    t_wave = (rng.uniform(0.14, 0.21), rng.uniform(0.025, 0.05), rng.uniform(-0.3, 0.4))
    waves = [*_qrs(rng.uniform(0.007, 0.014), rng), t_wave, (-0.1, 0.02, rng.normal(0, 0.07))]
    return _beats(length, period_s, 0.18 if irregular else 0.01, waves, rng)


def flutter(length: int, rng: np.random.Generator) -> Samples:
    """Narrow complexes on the saw teeth of atrial flutter, which alone would pass for VF."""
    tooth_s = 60 / rng.uniform(230, 340)
    turns = np.arange(length) / CORE_HZ / tooth_s + drift(length, 1, rng) * rng.exponential(0.1)
    teeth = np.sin(2 * np.pi * turns) + rng.uniform(0, 0.5) * np.sin(4 * np.pi * turns)
    waves = [*_qrs(rng.uniform(0.007, 0.014), rng), (0.22, 0.05, rng.uniform(-0.2, 0.2))]
    beats = _beats(length, tooth_s * rng.integers(2, 6), rng.choice((0.005, 0.2)), waves, rng)
    return np.asarray(beats + teeth * rng.uniform(0.04, 0.2))


def atrial_waves(length: int, rng: np.random.Generator) -> Samples:
    """In millivolts: fibrillating or fluttering atria, and tall beats at 15 to 70 a minute."""
    hz = rng.uniform(4, 9)
    turns = np.arange(length) / CORE_HZ * hz + drift(length, 0.6, rng) * rng.exponential(0.25)
    waves = np.sin(2 * np.pi * turns) + rng.uniform(0, 0.5) * np.sin(4 * np.pi * turns)
    waves *= np.exp(drift(length, 0.7, rng) * rng.uniform(0, 0.4))
    if rng.random() < 0.4:
        waves = Filter(band_pass(0.7 * hz, 1.2 * hz, CORE_HZ, 4)).push(rng.normal(size=length))
    size_mv = rng.uniform(0.06, 0.32)
    width_s = rng.uniform(0.008, 0.045)
    t_wave = (rng.uniform(0.25, 0.4), rng.uniform(0.05, 0.09), rng.uniform(-0.4, 0.4))
    period_s = 60 / np.exp(rng.uniform(np.log(15), np.log(70)))
    beats = _beats(length, period_s, rng.uniform(0, 0.1), [*_qrs(width_s, rng), t_wave], rng)
    return np.asarray(size_mv * (waves / waves.std() / 3.5 + beats * rng.uniform(3, 10)))


def pea(length: int, rng: np.random.Generator) -> Samples:
    """Complexes of any width at 15 to 110 a minute."""
    period_s = 60 / rng.uniform(15, 110)
    width_s = rng.uniform(0.012, 0.07)
    t_at_s = min(rng.uniform(0.25, 0.4) + 2 * width_s, 0.6 * period_s)
    t_wave = (t_at_s, rng.uniform(0.05, 0.11), rng.uniform(-0.7, 0.5))
    p_wave = (-0.2, 0.025, rng.choice((0, 0.1)))
    return _beats(
        length, period_s, rng.uniform(0, 0.15), [*_qrs(width_s, rng), t_wave, p_wave], rng
    )


def vt(length: int, rate_per_min: float, rng: np.random.Generator) -> Samples:
    """Wide complexes that run into their T waves."""
    period_s = 60 / rate_per_min
    t_wave = (rng.uniform(0.42, 0.58) * period_s, rng.uniform(0.04, 0.07), -rng.uniform(0.3, 0.9))
    notch = (rng.normal(0, 0.04), rng.uniform(0.012, 0.03), rng.normal(0, 0.2))
    waves = [(0.0, rng.uniform(0.03, 0.055), 1.0), notch, t_wave]
    return _beats(length, period_s, rng.uniform(0.003, 0.03), waves, rng)


def asystole(length: int, rng: np.random.Generator) -> Samples:
    """In millivolts: a little noise and wander, sometimes with P waves."""
    band = band_pass(0.3, np.exp(rng.uniform(0, np.log(40))), CORE_HZ)
    noise = Filter(band).push(np.r_[0, rng.normal(size=length - 1)])
    ecg = noise / noise.std() * np.exp(rng.uniform(np.log(0.001), np.log(0.018)))
    ecg += drift(length, rng.uniform(0.7, 3), rng) * rng.exponential(0.04)
    if rng.random() < 0.15:
        ecg += _beats(length, rng.uniform(0.6, 2), 0.03, [(0, 0.025, rng.uniform(0.02, 0.08))], rng)
    return np.asarray(ecg)


def _qrs(width_s: float, rng: np.random.Generator) -> list[Wave]:
    return [
        (-2 * width_s, width_s, -rng.uniform(0, 0.25)),
        (0.0, width_s, 1.0),
        (2.2 * width_s, width_s * rng.uniform(0.9, 1.4), -rng.uniform(0, 0.9)),
    ]


def _beats(
    length: int, period_s: float, jitter: float, waves: list[Wave], rng: np.random.Generator
) -> Samples:
    t = np.arange(-CORE_HZ, CORE_HZ + 1) / CORE_HZ
    beat = sum(height * np.exp(-(((t - at) / width) ** 2) / 2) for at, width, height in waves)
    intervals_s = period_s * rng.lognormal(0, jitter, int(2 * length / CORE_HZ / period_s) + 2)
    onsets = ((np.cumsum(intervals_s) - intervals_s[0] * rng.random()) * CORE_HZ).astype(int)
    onsets = onsets[onsets < length]
    impulses = np.zeros(length)
    impulses[onsets] = 1 + rng.normal(0, rng.uniform(0.01, 0.08), len(onsets))
    return np.asarray(np.convolve(impulses, np.asarray(beat), "same"))
