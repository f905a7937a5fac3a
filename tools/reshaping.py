"""Gives a compression artifact other shapes, to train the refiner and the rhythm network on."""

import numpy as np
from scipy import signal

from aed.analysis.evaluation.simulated_cpr import drift
from aed.dsp import Filter, Samples, band_pass, butterworth
from devices.ports import CORE_HZ


def reshaped(artifact: Samples, rng: np.random.Generator) -> Samples:
    """The artifact at size 1 in another shape, so that the one real patient stands for many."""
    artifact, length = (artifact - artifact.mean()) / size(artifact), len(artifact)
    if rng.random() < 0.4:
        artifact = (
            artifact
            + rng.normal(0, 0.3) * np.abs(artifact)
            + rng.normal(0, 0.3) * np.tanh(artifact)
        )
    jolts = _jolts(artifact, rng) if rng.random() < 0.2 else 0.0
    knots_hz = (0, 1, 2, 4, 8, 16)
    gains = np.cumsum(rng.normal(0, rng.uniform(0, 0.45), len(knots_hz)))
    turns = np.cumsum(rng.normal(0, rng.uniform(0, 0.9), len(knots_hz))) + rng.uniform(0, 7)
    shaping = np.exp(np.interp(np.fft.rfftfreq(length, 1 / CORE_HZ), knots_hz, gains + 1j * turns))
    artifact = np.fft.irfft(np.fft.rfft(artifact - artifact.mean()) * shaping, length)
    if rng.random() < 0.3:
        artifact *= np.exp(rng.uniform(0, 0.3) * drift(length, rng.uniform(0.6, 5), rng))
    return np.asarray(artifact / size(artifact) + jolts + _jerks(length, rng))


def _jolts(artifact: Samples, rng: np.random.Generator) -> Samples:
    """A spike with each compression, which looks like a QRS complex but for its timing."""
    smooth = Filter(band_pass(0.7, 3, CORE_HZ)).push(artifact)
    places = signal.find_peaks(smooth, 0.4 * smooth.std(), distance=0.3 * CORE_HZ)[0]
    sizes = np.zeros(len(artifact))
    sizes[places] = rng.normal(1, rng.uniform(0.03, 0.35), len(places))
    age = (np.arange(CORE_HZ // 2) / CORE_HZ - rng.uniform(0.1, 0.4)) / rng.uniform(0.008, 0.04)
    shape = np.exp(-(age**2) / 2) * (rng.normal() + rng.normal() * age)
    return np.asarray(signal.fftconvolve(sizes, shape, "same") * rng.uniform(0.3, 1.5))


def _jerks(length: int, rng: np.random.Generator) -> Samples:
    """Now and then a pad slips. A network must not make a beat of that."""
    jerks = np.zeros(length)
    for at in rng.integers(length, size=rng.integers(1, 4) * (rng.random() < 0.2)):
        age = np.arange(length - at) / (rng.uniform(0.02, 0.25) * CORE_HZ)
        jerks[at:] += rng.normal(0, 2) * age * np.exp(-age) * np.cos(age * rng.uniform(0, 1.5))
    return jerks


def size(samples: Samples) -> float:
    return float(Filter(butterworth(2, 0.5, CORE_HZ, "high")).push(samples).std()) + 1e-9
