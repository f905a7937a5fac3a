"""Finds each peak and trough of the ECG at a fixed, short delay, and measures its shape."""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples, kernel

FS = 250  # the lengths below are in samples
MEDIAN = 5  # removes a pacemaker's spike, and 50 Hz hum
MEAN = 4  # removes 60 Hz hum
LAG = (MEDIAN + MEAN) // 2 - 1  # of the two together
WAIT = 8  # from a peak in the smoothed ECG until it counts as one
DELAY = LAG + WAIT
RISE = 25  # the longest upstroke
SMALLEST_MV = 0.08
MEMORY = MEDIAN + MEAN - 2 + RISE + WAIT


class Wave(NamedTuple):
    """A peak or a trough, which lies `DELAY` samples before the one that showed it."""

    found: int
    sign: float
    height_mv: float
    sharp_mv: float


class WaveFinder:
    """Each result rests on the last `MEMORY` samples alone, and none of them may be missing."""

    def __init__(self) -> None:
        self._held = np.full(MEMORY, np.nan)
        self._count = 0

    def push(self, ecg_mv: Samples) -> list[Wave]:
        samples = np.concatenate([self._held, ecg_mv])
        first, self._count = self._count, self._count + len(ecg_mv)
        self._held = samples[-MEMORY:]
        return [Wave(first + int(at), *shape) for at, *shape in _waves(samples).tolist()]


@kernel
def _waves(samples: Samples) -> Samples:
    smooth = _smoothed(samples)
    rows, count = np.empty((len(samples) - MEMORY, 4)), 0
    for at in range(len(rows)):
        peak = at + RISE
        before, after = smooth[peak] - smooth[peak - 1], smooth[peak] - smooth[peak + 1]
        if before == 0 or not before * after >= 0:
            continue
        sign = 1.0 if before > 0 else -1.0
        below = sign * (smooth[peak] - smooth[at : peak + WAIT + 1])
        if not np.isfinite(below.sum()) or below[RISE - WAIT :].min() < 0:
            continue
        height = below[:RISE].max()
        if height >= SMALLEST_MV:
            sharp = below[RISE - WAIT : RISE].max() + min(below[RISE:].max(), height)
            rows[count] = float(at), sign, height, sharp / 2
            count += 1
    return rows[:count]


@kernel
def _smoothed(samples: Samples) -> Samples:
    medians = np.full(len(samples) - MEDIAN + 1, np.nan)
    for n in range(len(medians)):
        a, b, c, d, e = samples[n : n + MEDIAN]
        if np.isfinite(a + b + c + d + e):
            low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
            medians[n] = max(min(low, high), min(max(low, high), e))
    smooth = np.empty(len(medians) - MEAN + 1)
    for n in range(len(smooth)):
        smooth[n] = medians[n : n + MEAN].sum() / MEAN
    return smooth
