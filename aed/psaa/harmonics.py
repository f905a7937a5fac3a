"""Finds compressions in the ECG itself, for an AED with no CPR sensor.

Their artifact repeats 60 to 190 times a minute, with most of its power in the first two harmonics.
A beating heart spreads its power over many more, and VF has no fundamental that slow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aed.dsp import TINY, Decimator, Interpolator, Samples

RATES_PER_MIN = (60.0, 190.0)
FASTEST_PER_MIN = 150.0  # beyond this, VT and slow VF look the same
RATES_HZ = (50.0, 10_000.0)
LENGTHS_S = (2.0, 30.0)
WORKING_HZ = 41.0
BASELINE_S = 1.6
FRAME_S = 3.0  # over which a rescuer keeps one rate

# Shares of the signal's power.
LEAST_IN_FIRST_TWO = 0.4
LEAST_IN_FUNDAMENTAL = 0.05
THIRD_COUNTS = 0.4
SHARP_HZ = 7.0
MOST_SHARP = 0.06  # of what repeats: with more above `SHARP_HZ`, it has a QRS complex

PHASE_CYCLES = 4.5  # over which the phase is smoothed
MOST_HARMONICS = 8
CHANGING_HARMONICS = 4  # these may change from each compression to the next
CHANGE = 0.25  # of a harmonic's power
NOISE_WEIGHT = 6.0  # the rest is no white noise: it crowds into the artifact's own band


class FoundCompressions(NamedTuple):
    """Compressions that show in an ECG: their artifact, in the ECG's unit, and their rate."""

    artifact: Samples
    rate_per_min: float


def compression_harmonics(
    ecg: ArrayLike, fs: float, fastest_per_min: float = FASTEST_PER_MIN
) -> FoundCompressions | None:
    """Find the compression artifact in a few seconds of ECG, with no sensor and no delay.

    One lead cannot tell a smooth, wide rhythm from compressions at the same rate. Use the result
    only where something else says that the ECG is disturbed, and confirm a shock hands-off.

    Args:
        ecg: From 2 to 30 s of one lead, in any unit. NaN marks a missing sample.
        fs: Samples a second, from 50 to 10,000.
        fastest_per_min: Anything faster is taken for the heart. Up to 190 is sought, but VT and
            slow VF then pass for compressions.

    Returns:
        The artifact, as long as the ECG, and its rate. None if nothing looks like compressions.

    Raises:
        ValueError: The ECG is not one lead, or its length or rate is out of range.
    """
    samples = np.asarray(ecg, dtype=np.float64)
    if not RATES_HZ[0] <= fs <= RATES_HZ[1]:
        raise ValueError(f"The ECG must be sampled at 50 to 10,000 Hz, not {fs:g} Hz.")
    if samples.ndim != 1 or not LENGTHS_S[0] <= len(samples) / fs <= LENGTHS_S[1]:
        raise ValueError(f"Give 2 to 30 s of one lead, not an array of shape {samples.shape}.")
    known = np.flatnonzero(np.isfinite(samples))
    if len(known) < len(samples) / 2:
        return None
    step = round(fs / WORKING_HZ)
    down, up = Decimator(1, step), Interpolator(1, step)
    bridged = np.interp(np.arange(len(samples) + down.delay), known, samples[known])
    slow = without_baseline(down.push(bridged[None] - bridged[0])[0], fs / step)
    phase = compression_phase(slow, fs / step, fastest_per_min)
    if phase is None:
        return None
    artifact = _fit(slow, phase)
    artifact = up.push(np.r_[artifact, np.full(up.delay // step, artifact[-1])][None])[0]
    cycles_per_sample = float(np.median(np.diff(phase))) / (2 * np.pi)
    return FoundCompressions(artifact[: len(samples)], 60 * cycles_per_sample * fs / step)


def without_baseline(signal: Samples, fs: float) -> Samples:
    return np.asarray(signal - _smooth(signal, BASELINE_S * fs))


def compression_phase(
    signal: Samples, fs: float, fastest_per_min: float = FASTEST_PER_MIN
) -> Samples | None:
    """The phase of the compressions in a signal without baseline, or None if it shows none."""
    cycles_per_sample = _rate_hz(signal, fs) / fs
    if not 0 < 60 * cycles_per_sample * fs <= fastest_per_min + 2:
        return None
    phase = 2 * np.pi * cycles_per_sample * np.arange(len(signal), dtype=np.float64)
    for _ in range(2):
        turn = np.exp(-1j * phase)
        first, second = (
            _smooth(signal * each, PHASE_CYCLES / cycles_per_sample) for each in (turn, turn * turn)
        )
        power = np.abs(first) ** 2 + 4 * np.abs(second) ** 2
        slip = (first[1:] * first[:-1].conj() + 2 * second[1:] * second[:-1].conj()).imag
        phase[1:] += np.cumsum(slip / (power[1:] + 0.1 * power.mean() + TINY))
    harmonics_hz = np.arange(1, 0.48 / cycles_per_sample) * cycles_per_sample * fs
    amplitudes = _waves(phase, len(harmonics_hz)).conj() @ signal
    powers = np.abs(amplitudes) ** 2
    if powers[harmonics_hz > SHARP_HZ].sum() > MOST_SHARP * powers.sum():
        return None
    return np.asarray(phase + np.angle(amplitudes[0]))


def _rate_hz(signal: Samples, fs: float) -> float:
    """The rate whose first harmonics hold the most power; 0 if they hold too little."""
    length = min(round(FRAME_S * fs), len(signal))
    starts = np.linspace(0, len(signal) - length, 3 * len(signal) // length - 2).astype(int)
    taper = np.hanning(length + 2)[1:-1] ** 0.7
    frames = signal[starts[:, None] + np.arange(length)]
    size = 1 << int(np.log2(30 * fs))
    spectra = 2 * np.abs(np.fft.rfft(frames * taper, size)) ** 2 / taper.sum()
    powers = frames**2 @ taper
    weights = 1 / (powers + 0.5 * powers.mean() + TINY)  # so that no one swing decides
    shares = np.r_[weights @ spectra / (weights @ powers + TINY), np.zeros(size)]
    lowest, highest = (rate / 60 * size / fs for rate in RATES_PER_MIN)
    bins = np.arange(int(lowest), int(highest) + 2)
    first, second = shares[bins], shares[2 * bins]
    is_possible = (first > LEAST_IN_FUNDAMENTAL) & (first + second > LEAST_IN_FIRST_TWO)
    scores = (first + second + THIRD_COUNTS * shares[3 * bins]) * is_possible
    return float(bins[scores.argmax()] * fs / size) if scores.any() else 0.0


def _fit(signal: Samples, phase: Samples) -> Samples:
    """Harmonics of the phase, each held back by how little it stands out from the rest."""
    cycles = (phase - phase[0]) / (2 * np.pi)
    count = min(MOST_HARMONICS, int(0.45 * len(signal) / cycles[-1]))
    waves = _waves(phase, count)
    knots = np.linspace(0, cycles[-1], max(round(cycles[-1]), 1) + 1)
    bumps = np.maximum(1 - np.abs(cycles - knots[:, None]) / knots[1], 0)
    changing = (waves[:CHANGING_HARMONICS, None] * bumps).reshape(-1, len(signal))
    rows = np.vstack([waves.real, changing.real, waves.imag, changing.imag])
    gram, cross = rows @ rows.T, rows @ signal
    sizes = np.abs(waves @ signal) ** 2 * 2 / len(signal) ** 2
    changes = np.repeat(CHANGE * (sizes + 0.02 * sizes.sum())[:CHANGING_HARMONICS], len(knots))
    prior, rest = np.tile(np.r_[sizes, changes], 2) + TINY, 0.3 * float(signal.var())
    for _ in range(2):
        artifact = np.linalg.solve(gram + np.diag(NOISE_WEIGHT * rest / prior), cross) @ rows
        rest = float(np.var(signal - artifact)) + 1e-4 * float(signal.var())
    return np.asarray(artifact)


def _waves(phase: Samples, count: int) -> NDArray[np.complex128]:
    return np.cumprod(np.broadcast_to(np.exp(1j * phase), (count, len(phase))), axis=0)


def _smooth(values: NDArray[np.inexact], length: float) -> NDArray[np.inexact]:
    """A Hann-weighted mean over about `length` samples, which holds up to both ends."""
    half = min(round(length / 2), (len(values) - 1) // 2)
    weights = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(values, weights, "same") / np.convolve(np.ones(len(values)), weights, "same")
