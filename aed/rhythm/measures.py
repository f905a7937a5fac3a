"""Amplitude and rate of a conditioned window."""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples, decimate, kernel
from aed.rhythm.conditioning import ANALYSIS_HZ, Indices

FASTEST_PER_MIN = 330.0
SLOWEST_REGULAR_PER_MIN = 90.0
SAME_PEAK = 0.85  # an earlier autocorrelation peak this close to the highest is the period
FAST_PACING_PER_MIN = (110.0, 240.0)
FEWEST_PACED_BEATS = 4
CAPTURED_SHARE = 0.5  # of the window's power that repeats after each spike
FIFTH = ANALYSIS_HZ // 5  # of a second
FLUTTER_PER_MIN = (195.0, 420.0)
FLUTTER_SHARE = 0.96  # of the power, near the strongest frequency
FLUTTER_MV = 0.4
IN_STEP_HARMONICS = 4
QRS_TAPER = np.hanning(0.2 * ANALYSIS_HZ)
BEAT_SHARE = 0.27  # of a typical beat's steepness
# The share of a beat's steepness that another needs to count, by the seconds between them.
SHADOW = ((0.17, 0.2, 0.3, 0.5), (1.0, 0.8, 0.6, 0.2))


class Repetition(NamedTuple):
    """How fast, and how exactly, a waveform repeats."""

    rate_per_min: float
    likeness: float  # correlation of each cycle with the next: near 1 in monomorphic VT


def sustained_amplitude_mv(ecg_mv: Samples) -> float:
    """Peak to peak in the median second: what VF keeps up, and a lone swing does not."""
    seconds = ecg_mv[len(ecg_mv) % ANALYSIS_HZ :].reshape(-1, ANALYSIS_HZ)
    spans = np.sort(seconds.max(axis=1) - seconds.min(axis=1))
    return float(spans[(len(spans) - 1) // 2])


def quietest_mv(ecg_mv: Samples) -> float:
    """Peak to peak in the flattest 1.2 s."""
    fifths = ecg_mv[len(ecg_mv) % FIFTH :].reshape(-1, FIFTH)
    stretches = np.arange(len(fifths) - 5)[:, None] + np.arange(6)
    highs, lows = fifths.max(axis=1)[stretches], fifths.min(axis=1)[stretches]
    return float((highs.max(axis=1) - lows.min(axis=1)).min())


def mean_frequency_hz(ecg_mv: Samples) -> float:
    """That of the sine which is as steep for its size (Hjorth's mobility)."""
    slope = ecg_mv[1:] - ecg_mv[:-1]
    steepness = float(np.linalg.norm(slope) / (2 * np.linalg.norm(ecg_mv) + 1e-12))
    return float(ANALYSIS_HZ / np.pi * np.arcsin(min(steepness, 1.0)))


def repetition(ecg_mv: Samples) -> Repetition | None:
    """The period of a fast rhythm by autocorrelation, which needs no distinct QRS."""
    shortest = int(60 / FASTEST_PER_MIN * ANALYSIS_HZ)
    longest = int(60 / SLOWEST_REGULAR_PER_MIN * ANALYSIS_HZ)
    period, likeness = _period(np.correlate(ecg_mv, ecg_mv[:-longest], "valid"), ecg_mv, shortest)
    return Repetition(60 * ANALYSIS_HZ / period, likeness) if period else None


@kernel
def _period(likeness: Samples, ecg_mv: Samples, shortest: int) -> tuple[float, float]:
    """Scales the autocorrelation in place. Returns its first high peak's lag and height, or 0s."""
    length, first, highest = len(ecg_mv) - len(likeness) + 1, 0.0, 0.0
    for n in range(length):
        first += ecg_mv[n] ** 2
    energy = first
    for lag in range(len(likeness)):
        if lag:
            energy += ecg_mv[lag + length - 1] ** 2 - ecg_mv[lag - 1] ** 2
        likeness[lag] /= abs(first * energy) ** 0.5 + 1e-12
    for lag in range(shortest, len(likeness) - 1):
        if likeness[lag - 1] < likeness[lag] >= likeness[lag + 1]:
            highest = max(highest, likeness[lag])
    for lag in range(shortest, len(likeness) - 1):
        before, peak, after = likeness[lag - 1], likeness[lag], likeness[lag + 1]
        if before < peak >= after and peak >= SAME_PEAK * highest > 0:
            return lag + (before - after) / (2 * (before - 2 * peak + after)), peak
    return 0.0, 0.0


def is_flutter(ecg_mv: Samples, share: float = FLUTTER_SHARE) -> bool:
    """Whether the ECG is a large, fast wave with no sharp complexes, however its size swells."""
    power = np.abs(np.fft.rfft(ecg_mv * np.hanning(len(ecg_mv)))) ** 2
    per_min = 60 * np.fft.rfftfreq(len(ecg_mv), 1 / ANALYSIS_HZ)
    peak = per_min[power.argmax()]
    is_smooth = power[np.abs(per_min - peak) < 0.35 * peak].sum() > share * power.sum()
    is_fast = FLUTTER_PER_MIN[0] < peak < FLUTTER_PER_MIN[1]
    return bool(is_smooth and is_fast and sustained_amplitude_mv(ecg_mv) > FLUTTER_MV)


def share_in_step(ecg_mv: Samples, compressions_s: Samples) -> float:
    """The share of the power that keeps time with compressions, timed from the window's start."""
    if len(compressions_s) < 2:
        return 0.0
    t = np.arange(len(ecg_mv)) / ANALYSIS_HZ
    cycles = np.interp(t, compressions_s, np.arange(len(compressions_s)))
    return _power_in_step(ecg_mv, cycles) / (float(ecg_mv @ ecg_mv) / len(t) + 1e-12)


@kernel
def _power_in_step(ecg_mv: Samples, cycles: Samples) -> float:
    """The mean power of the first harmonics, each fitted to a third of the window at a time."""
    third, spare = divmod(len(ecg_mv), 3)
    amplitudes, power = np.zeros((3, IN_STEP_HARMONICS), np.complex128), 0.0
    for n in range(spare, len(ecg_mv)):
        turn, wave = np.exp(2j * np.pi * cycles[n]), ecg_mv[n] / third + 0j
        for harmonic in range(IN_STEP_HARMONICS):
            wave *= turn
            amplitudes[(n - spare) // third, harmonic] += wave
    for amplitude in amplitudes.flat:
        power += 2 * abs(amplitude) ** 2 / 3
    return power


def paced_rate_per_min(ecg_mv: Samples, spikes: Indices) -> float | None:
    """The rate of a fast pacemaker, if the same complex follows each of its spikes."""
    for chambers in (1, 2):
        starts = spikes[::chambers]
        if len(starts) < FEWEST_PACED_BEATS:
            return None
        period = int(np.median(np.diff(starts)))
        if not FAST_PACING_PER_MIN[0] <= 60 * ANALYSIS_HZ / period <= FAST_PACING_PER_MIN[1]:
            continue
        beats = ecg_mv[starts[starts + period <= len(ecg_mv), None] + np.arange(period)]
        repeated = np.sum(beats.sum(axis=0) ** 2) / max(len(beats), 1)
        if repeated > CAPTURED_SHARE * (ecg_mv @ ecg_mv):
            return float(60 * ANALYSIS_HZ / np.median(np.diff(starts)))
    return None


def beat_rate_per_min(ecg_mv: Samples) -> float | None:
    """The mean rate of the QRS complexes, or None with fewer than two."""
    beats = find_beats(ecg_mv)
    if len(beats) < 2:
        return None
    return float(60 * ANALYSIS_HZ * (len(beats) - 1) / (beats[-1] - beats[0]))


def find_beats(ecg_mv: Samples) -> Indices:
    """Bursts of steepness that are neither small nor the P or T wave of a steeper one."""
    slope = np.zeros((1, len(ecg_mv) + len(QRS_TAPER) - 3))
    slope[0, len(QRS_TAPER) // 2 :][: len(ecg_mv) - 2] = ecg_mv[2:] - ecg_mv[:-2]
    steepness = np.sqrt(decimate(slope**2, QRS_TAPER, 1)[0])
    is_peak = (steepness[1:-1] > steepness[:-2]) & (steepness[1:-1] >= steepness[2:])
    peaks: Indices = is_peak.nonzero()[0] + 1
    if len(peaks) < 2:
        return peaks
    peaks = peaks[steepness[peaks] > BEAT_SHARE * np.sort(steepness[peaks])[-2]]
    distance_s = np.abs(peaks[:, None] - peaks) / ANALYSIS_HZ
    shadow = np.interp(distance_s, *SHADOW) * steepness[peaks]
    return np.asarray(peaks[steepness[peaks] >= shadow.max(axis=1)])
