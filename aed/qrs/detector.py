"""The streaming detector: ECG in, R waves and the heart rate out."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import has_gaps
from aed.qrs.picker import BeatPicker
from aed.qrs.rate import HeartRate
from aed.qrs.waves import FS, WaveFinder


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

    def __init__(self, delay_s: float = 0.0) -> None:
        """Start with no beat seen.

        Args:
            delay_s: How late the samples arrive. It then decides up to 16 ms sooner.
        """
        self._finder = WaveFinder(delay_s)
        self._picker = BeatPicker()
        self._rate = HeartRate()
        self._blanks: list[tuple[int, int]] = []
        self._gap_s = -math.inf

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
        first = self._finder.count
        for start, stop in self._blanks:
            samples[max(start - first, 0) : max(stop - first, 0)] = np.nan
        self._blanks = [blank for blank in self._blanks if blank[1] > first + len(samples)]
        gaps_s: deque[float] = deque()
        if has_gaps(samples):
            gaps_s.extend(((first + np.flatnonzero(~np.isfinite(samples))) / FS).tolist())
        r_waves = []
        for wave in self._finder.push(samples):
            self._pass_gaps(gaps_s, wave.found_s)
            if self._picker.is_r_wave(wave, wave.found_s - self._gap_s):
                r_waves.append(RWave(wave.peak_s, wave.found_s))
                self._rate.beat(wave.peak_s)
        now_s = self._finder.count / FS
        self._pass_gaps(gaps_s, now_s)
        return BeatReading(tuple(r_waves), self._rate.per_min(now_s))

    def _pass_gaps(self, gaps_s: deque[float], until_s: float) -> None:
        while gaps_s and gaps_s[0] < until_s:
            self._gap_s = gaps_s.popleft()
            self._rate.unseen(self._gap_s)
