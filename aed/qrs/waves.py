"""Finds each peak and trough of the ECG at a fixed, short delay, and measures its shape."""

import math
from typing import NamedTuple

import numpy as np

from aed.dsp import Samples, kernel

FS = 250  # the lengths below are in samples
MEDIAN = 5  # removes most of a pacemaker's spike, and 50 Hz hum
MEAN = 4  # removes 60 Hz hum
SPREAD = MEDIAN + MEAN - 2  # a smoothed sample rests on this many after its first
RISE = 25  # the longest upstroke that counts
ALONE = 8  # a peak is the highest of this many before it
WAITS = (4, 8)  # and of so many after it: with half of SPREAD, 30 to 46 ms
BUDGET = 10  # for that wait and the samples' own delay, to stay safely within 60 ms

SMALLEST_MV = 0.08
LEAD_IN = 3.0  # a fall of this many rises, still going on, leads to the complex's real peak
SPIKE, NOISE_MV = 3.0, 0.1  # a heart's step in one sample is under SPIKE * (rise - NOISE_MV)


class Wave(NamedTuple):
    """A peak, or a trough seen upside down."""

    peak_s: float
    found_s: float
    is_upright: bool
    height_mv: float
    slope_mv_s: float  # the mean of its steepest rise and its steepest fall

    @property
    def strength(self) -> float:
        """Slope alone would miss a wide complex, and height alone would take its T wave."""
        return math.sqrt(self.height_mv * self.slope_mv_s)


class WaveFinder:
    """Each wave rests on the 160 ms before it was found, of which none is missing."""

    def __init__(self, delay_s: float) -> None:
        self._wait = min(max(BUDGET - round(delay_s * FS), WAITS[0]), WAITS[1])
        self._held = np.full(RISE + self._wait + SPREAD, np.nan)
        self.count = 0

    def push(self, ecg_mv: Samples) -> list[Wave]:
        samples = np.concatenate((self._held, ecg_mv))
        origin = self.count - len(self._held)
        self._held, self.count = samples[len(ecg_mv) :].copy(), self.count + len(ecg_mv)
        smooth, waves = _smoothed(samples), []
        for peak in _peaks(smooth, self._wait):
            start, stop = peak - RISE, peak + self._wait + 1
            around, raw = smooth[start:stop].tolist(), samples[start : peak + SPREAD + 1].tolist()
            if wave := _measured(around, raw, origin + peak):
                waves.append(wave)
        return waves


def _measured(smooth: list[float], raw: list[float], place: int) -> Wave | None:
    """The wave that peaks at `smooth[RISE]`, which rests on the stream's samples from `place`."""
    top, is_upright = smooth[RISE], smooth[RISE] > smooth[RISE - 1]
    below = [top - mv if is_upright else mv - top for mv in smooth]
    # Smoothing leaves a little of a pacemaker's spike, so the upstroke begins after the last.
    largest_step = SPIKE * max(max(below[:RISE]) - NOISE_MV, SMALLEST_MV / 2)
    spikes = [n for n in range(1, len(raw)) if abs(raw[n] - raw[n - 1]) > largest_step]
    if spikes:
        foot = min(spikes[-1], RISE)
        below[:foot] = [below[foot]] * foot
    rise, fall = max(below[:RISE]), max(below[RISE:])
    if rise < SMALLEST_MV or (fall > LEAD_IN * rise and below[-1] > below[-2]):
        return None
    slopes = [(below[n] - below[n + 2]) * FS / 2 for n in range(len(below) - 2)]
    slope = (max(slopes[: RISE - 1]) - min(slopes[RISE:])) / 2
    found = place + len(smooth) - 1 - RISE + SPREAD
    if fall > 2 * rise:  # a Q wave, say, and the R wave's own peak is in sight
        place, is_upright = place + below[RISE:].index(fall), not is_upright
    height = rise + max(fall - rise, 0.0) / 3
    return Wave((place + SPREAD / 2) / FS, found / FS, is_upright, height, slope)


@kernel
def _peaks(smooth: Samples, wait: int) -> list[int]:
    """Where a peak or a trough stands alone, is not tiny, and has no gap near it."""
    peaks = []
    for peak in range(RISE, len(smooth) - wait):
        sign = 1.0 if smooth[peak] > smooth[peak - 1] else -1.0
        rise = 0.0
        for n in range(peak + wait, peak - RISE - 1, -1):
            below = sign * (smooth[peak] - smooth[n])
            if not math.isfinite(below) or (below < 0 and n >= peak - ALONE):
                break
            if n < peak:
                rise = max(rise, below)
        else:
            if rise >= SMALLEST_MV and smooth[peak] != smooth[peak - 1]:
                peaks.append(peak)
    return peaks


@kernel
def _smoothed(x: Samples) -> Samples:
    smooth = np.zeros(len(x) - SPREAD)
    for n in range(len(x) - MEDIAN + 1):
        a, b, c, d, e = x[n], x[n + 1], x[n + 2], x[n + 3], x[n + 4]
        # The median is one of the middle two of the first four, or else the fifth.
        one, other = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        median = max(min(one, other), min(max(one, other), e))
        for k in range(max(n - MEAN + 1, 0), min(n + 1, len(smooth))):
            smooth[k] += median / MEAN if math.isfinite(a + b + c + d + e) else math.nan
    return smooth
