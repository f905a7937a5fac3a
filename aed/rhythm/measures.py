"""Amplitude and rate of a conditioned window."""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.rhythm.conditioning import ANALYSIS_HZ

FASTEST_PER_MIN = 330.0
SLOWEST_REGULAR_PER_MIN = 90.0
SAME_PEAK = 0.85  # an earlier autocorrelation peak this close to the highest is the period
QRS_TAPER = np.hanning(0.2 * ANALYSIS_HZ)
BEAT_SHARE = 0.27  # of a typical beat's steepness
# The share of a beat's steepness that another needs to count, by the seconds between them.
SHADOW = ((0.17, 0.2, 0.3, 0.5), (1.0, 0.8, 0.6, 0.2))


class Repetition(NamedTuple):
    rate_per_min: float
    likeness: float  # correlation of each cycle with the next: near 1 in monomorphic VT


def sustained_amplitude_mv(ecg_mv: Samples) -> float:
    """Peak to peak in the median second: what VF keeps up, and a lone swing does not."""
    seconds = ecg_mv[len(ecg_mv) % ANALYSIS_HZ :].reshape(-1, ANALYSIS_HZ)
    spans = np.sort(seconds.max(axis=1) - seconds.min(axis=1))
    return float(spans[(len(spans) - 1) // 2])


def mean_frequency_hz(ecg_mv: Samples) -> float:
    """That of the sine which is as steep for its size (Hjorth's mobility)."""
    steepness = np.std(np.diff(ecg_mv)) / (2 * np.std(ecg_mv) + 1e-12)
    return float(ANALYSIS_HZ / np.pi * np.arcsin(min(steepness, 1.0)))


def repetition(ecg_mv: Samples) -> Repetition | None:
    """The period of a fast rhythm by autocorrelation, which needs no distinct QRS."""
    shortest = int(60 / FASTEST_PER_MIN * ANALYSIS_HZ)
    longest = int(60 / SLOWEST_REGULAR_PER_MIN * ANALYSIS_HZ)
    head = ecg_mv[:-longest]
    energy = np.r_[0, np.cumsum(ecg_mv**2)]
    scale = np.sqrt(energy[len(head)] * (energy[len(head) :] - energy[: longest + 1])) + 1e-12
    likeness = np.correlate(ecg_mv, head, "valid") / scale
    lags = _local_maxima(likeness)
    lags = lags[(lags >= shortest) & (likeness[lags] > 0)]
    if not len(lags):
        return None
    lag = lags[likeness[lags] >= SAME_PEAK * likeness[lags].max()][0]
    before, peak, after = likeness[lag - 1 : lag + 2]
    period = lag + (before - after) / (2 * (before - 2 * peak + after))
    return Repetition(float(60 * ANALYSIS_HZ / period), float(peak))


def beat_rate_per_min(ecg_mv: Samples) -> float | None:
    """The mean rate of the QRS complexes, or None with fewer than two."""
    beats = find_beats(ecg_mv)
    if len(beats) < 2:
        return None
    return float(60 * ANALYSIS_HZ * (len(beats) - 1) / (beats[-1] - beats[0]))


def find_beats(ecg_mv: Samples) -> np.typing.NDArray[np.intp]:
    """Bursts of steepness that are neither small nor the P or T wave of a steeper one."""
    slope = ecg_mv[2:] - ecg_mv[:-2]
    steepness = np.sqrt(np.convolve(slope**2, QRS_TAPER, "same"))
    peaks = _local_maxima(steepness)
    if len(peaks) < 2:
        return peaks
    peaks = peaks[steepness[peaks] > BEAT_SHARE * np.sort(steepness[peaks])[-2]]
    distance_s = np.abs(peaks[:, None] - peaks) / ANALYSIS_HZ
    shadow = np.interp(distance_s, *SHADOW) * steepness[peaks]
    return np.asarray(peaks[steepness[peaks] >= shadow.max(axis=1)])


def _local_maxima(values: Samples) -> np.typing.NDArray[np.intp]:
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
