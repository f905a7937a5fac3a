"""Decides which waves of the ECG are R waves."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import has_gaps
from aed.qrs.rate import HeartRate
from aed.qrs.waves import DELAY, FS, Wave, WaveFinder

REFRACTORY_S = 0.2
T_WAVE_S = 0.42
LEAST_MV = 0.17
SHARE = 0.3
T_SHARE = 0.7
FADE_AFTER_S, FADE_S = 2.0, 3.0
AFTER_BLANK_S = 0.3


@dataclass(frozen=True)
class RWave:
    """One heartbeat in the ECG. Times are in seconds from the first sample.

    Attributes:
        peak_s: Its peak, where a marker goes.
        found_s: The sample on which the detector decided. A synchronised shock fires here.
    """

    peak_s: float
    found_s: float


@dataclass(frozen=True)
class BeatReading:
    """The heartbeats in the ECG.

    Attributes:
        r_waves: Those found in the latest samples.
        rate_per_min: Over the last few beats; 0 after 4 s with none; None if it cannot be known.
    """

    r_waves: tuple[RWave, ...] = ()
    rate_per_min: float | None = None


class QrsDetector:
    """Finds R waves in a raw ECG at 250 Hz, soon enough to synchronise a shock."""

    def __init__(self) -> None:
        self._finder = WaveFinder()
        self._rate = HeartRate()
        self._count = 0
        self._blanks: list[tuple[int, int]] = []
        self._strengths: deque[float] = deque(maxlen=8)
        self._beat_s = self._unseen_s = -math.inf

    def blank(self, from_s: float, to_s: float) -> None:
        """Ignore a stretch that is yet to be pushed, such as a pacer's pulse or a shock.

        Args:
            from_s: Its start, in seconds from the first sample.
            to_s: Its end.
        """
        self._blanks.append((math.floor(from_s * FS), math.ceil(to_s * FS)))

    def push(self, ecg_mv: ArrayLike) -> BeatReading:
        """Take the next samples.

        Args:
            ecg_mv: Any number of them, in mV. NaN is a missing one.

        Returns:
            The R waves that these samples showed, and the rate at their end.
        """
        samples = np.array(ecg_mv, dtype=np.float64)
        first, self._count = self._count, self._count + len(samples)
        for start, stop in self._blanks:
            samples[max(start - first, 0) : max(stop - first, 0)] = np.nan
        self._blanks = [blank for blank in self._blanks if blank[1] > self._count]
        gaps: deque[int] = deque()
        if has_gaps(samples):
            gaps.extend((first + np.flatnonzero(~np.isfinite(samples))).tolist())
        r_waves = []
        for wave in self._finder.push(samples):
            self._pass_gaps(gaps, wave.found)
            if self._is_r_wave(wave):
                r_waves.append(RWave((wave.found - DELAY) / FS, wave.found / FS))
                self._rate.beat(wave.found / FS)
        self._pass_gaps(gaps, self._count)
        return BeatReading(tuple(r_waves), self._rate.per_min(self._count / FS))

    def _pass_gaps(self, gaps: deque[int], until: int) -> None:
        while gaps and gaps[0] < until:
            self._unseen_s = gaps.popleft() / FS
            self._rate.unseen(self._unseen_s)

    def _is_r_wave(self, wave: Wave) -> bool:
        t_s, strength = wave.found / FS, math.sqrt(wave.height_mv * wave.sharp_mv)
        since_s = t_s - self._beat_s
        if since_s < REFRACTORY_S:
            self._strengths[-1] = max(self._strengths[-1], strength)
            return False
        least = LEAST_MV
        if self._strengths:
            fade = math.exp(-max(since_s - FADE_AFTER_S, 0) / FADE_S)
            least = max(least, SHARE * median(self._strengths) * fade)
        if since_s < T_WAVE_S:
            least = max(least, T_SHARE * min(self._strengths[-1], median(self._strengths)))
        if t_s - self._unseen_s < AFTER_BLANK_S and wave.sharp_mv < 0.7 * wave.height_mv:
            return False
        if strength < least:
            return False
        self._beat_s = t_s
        self._strengths.append(strength)
        return True
