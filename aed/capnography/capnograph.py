"""Follows a capnogram from breath to breath."""

import math
from collections import deque
from dataclasses import dataclass
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

LOWEST_HZ = 10.0
STEP_S = 0.04
# Two running means cancel ripples of 100 and 136 a minute, and keep half of 50 breaths a minute.
MEANS_S = (0.6, 0.44)
# A breath out ends, and the next begins, where the smoothed CO2 has swung by both of these.
LEAST_RATIO, LEAST_SWING_MMHG = 1.6, 2.0

LOST_S = 1.0  # shorter gaps are bridged
APNOEA_S = 20.0
HIGHEST_OF_S = 10.0  # a shallow breath never reaches the lungs' CO2, so the highest is shown
RATE_OF_S, RATE_OF_BREATHS = 45.0, 7


@dataclass(frozen=True)
class Breath:
    """One breath out.

    Attributes:
        t_s: When it ended, in seconds from the first sample.
        etco2_mmhg: Its end-tidal CO2.
    """

    t_s: float
    etco2_mmhg: float


@dataclass(frozen=True)
class BreathReading:
    """What the capnogram shows. With no samples, both numbers are None.

    Attributes:
        etco2_mmhg: The highest of the last 10 s of breaths; None after 20 s with none.
        rate_per_min: Breaths a minute; 0 after 20 s with none.
        breaths: Those found in the latest samples.
    """

    etco2_mmhg: float | None = None
    rate_per_min: float | None = None
    breaths: tuple[Breath, ...] = ()


class Capnograph:
    """Finds each breath in a stream of CO2, and gives the numbers that a monitor shows."""

    def __init__(self, fs: float) -> None:
        """Start with no breath seen.

        Args:
            fs: Samples a second.

        Raises:
            ValueError: There are fewer than 10 a second.
        """
        if not LOWEST_HZ <= fs < math.inf:
            raise ValueError(f"A capnogram needs {LOWEST_HZ:g} samples a second, not {fs:g}.")
        self._step = max(round(STEP_S * fs), 1)
        self._step_s = self._step / fs
        longer, shorter = (np.ones(round(mean_s / self._step_s)) for mean_s in MEANS_S)
        taps = np.convolve(longer, shorter)
        self._taps: list[float] = (taps / taps.sum()).tolist()
        self._window: deque[float] = deque(maxlen=len(taps))
        self._waiting: list[float] = []
        self._steps = 0
        self._seen_s = self._quiet_since_s = 0.0
        self._breaths: deque[Breath] = deque(maxlen=RATE_OF_BREATHS)
        self._phase = _Phase()

    def push(self, co2_mmhg: ArrayLike) -> BreathReading:
        """Take the next samples.

        Args:
            co2_mmhg: Any number of them, in mmHg. NaN is a missing one.

        Returns:
            The breaths that these samples showed, some 0.6 s late, and the numbers at their end.
        """
        samples = self._waiting + np.asarray(co2_mmhg, dtype=np.float64).tolist()
        whole = len(samples) - len(samples) % self._step
        self._waiting = samples[whole:]
        found = []
        for start in range(0, whole, self._step):
            self._steps += 1
            if breath := self._follow(samples[start : start + self._step]):
                found.append(breath)
        return BreathReading(*self._numbers(), tuple(found))

    def _follow(self, samples: list[float]) -> Breath | None:
        t_s, window = self._steps * self._step_s, self._window
        if known := list(filter(math.isfinite, samples)):
            self._seen_s = t_s
            window.append(sum(known) / len(known))
        elif window and t_s - self._seen_s < LOST_S:
            window.append(window[-1])
        else:
            window.clear()
            self._breaths.clear()
            self._quiet_since_s, self._phase = t_s, _Phase()
        if len(window) < len(self._taps):
            return None
        middle = len(window) // 2
        mmhg = sorted((window[middle - 1], window[middle], window[middle + 1]))[1]
        etco2_mmhg = self._phase.follow(sum(map(mul, window, self._taps)), mmhg)
        if etco2_mmhg is None:
            return None
        self._quiet_since_s = t_s
        self._breaths.append(Breath(t_s - middle * self._step_s, etco2_mmhg))
        while self._breaths[0].t_s < t_s - RATE_OF_S:
            self._breaths.popleft()
        return self._breaths[-1]

    def _numbers(self) -> tuple[float | None, float | None]:
        if self._steps * self._step_s - self._quiet_since_s > APNOEA_S:
            return None, 0.0
        if not self._breaths:
            return None, None
        breaths, last_s = self._breaths, self._breaths[-1].t_s
        etco2_mmhg = max(each.etco2_mmhg for each in breaths if each.t_s > last_s - HIGHEST_OF_S)
        if len(breaths) == 1:
            return etco2_mmhg, None
        intervals = max((len(breaths) - 1) // 2 * 2, 1)  # at 30:2, breaths come in pairs
        return etco2_mmhg, 60 * intervals / (last_s - breaths[-1 - intervals].t_s)


class _Phase:
    """Whether the breath goes in or out, by swings from the last turn, so at any level of CO2."""

    def __init__(self) -> None:
        self._is_out = False
        self._turn = math.inf  # the smoothed CO2's lowest while it goes in, else its highest
        self._highest_mmhg = 0.0

    def follow(self, smooth: float, mmhg: float) -> float | None:
        """Return the end-tidal CO2 if a breath out has just ended."""
        if not self._is_out:
            self._turn = min(self._turn, smooth)
            if _is_swing(self._turn, smooth):
                self._is_out, self._turn, self._highest_mmhg = True, smooth, mmhg
            return None
        self._turn, self._highest_mmhg = max(self._turn, smooth), max(self._highest_mmhg, mmhg)
        if not _is_swing(smooth, self._turn):
            return None
        self._is_out, self._turn = False, smooth
        return self._highest_mmhg


def _is_swing(low_mmhg: float, high_mmhg: float) -> bool:
    return high_mmhg > max(LEAST_RATIO * low_mmhg, low_mmhg + LEAST_SWING_MMHG)
