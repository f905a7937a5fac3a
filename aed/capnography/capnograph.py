"""Follows a capnogram from breath to breath."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

STEP_S = 0.04
APNOEA_S = 20.0
LOST_S = 1.0
LEAST_SWING_MMHG = 2.0
SHORTEST_INSPIRATION_S = 0.3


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
        etco2_mmhg: The end-tidal CO2 of the last few breaths; None after 20 s with none.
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
        """
        self._step = max(round(STEP_S * fs), 1)
        self._step_s = self._step / fs
        self._waiting: list[float] = []
        self._steps = 0
        self._seen_s = -math.inf
        self._quiet_since_s = 0.0
        self._breaths: deque[Breath] = deque(maxlen=7)
        self._top, self._bottom = 0.0, 0.0
        self._high_s = 0.0
        self._is_out = False

    def push(self, co2_mmhg: ArrayLike) -> BreathReading:
        """Take the next samples.

        Args:
            co2_mmhg: Any number of them, in mmHg. NaN is a missing one.

        Returns:
            The breaths that these samples showed, and the numbers at their end.
        """
        samples = self._waiting + np.asarray(co2_mmhg, dtype=np.float64).tolist()
        whole = len(samples) - len(samples) % self._step
        self._waiting = samples[whole:]
        found = []
        for start in range(0, whole, self._step):
            self._steps += 1
            if breath := self._follow(sum(samples[start : start + self._step]) / self._step):
                found.append(breath)
        return BreathReading(*self._numbers(), tuple(found))

    def _follow(self, mmhg: float) -> Breath | None:
        t_s = self._steps * self._step_s
        if not math.isfinite(mmhg):
            if t_s - self._seen_s > LOST_S:
                self._breaths.clear()
                self._quiet_since_s, self._is_out = t_s, False
            return None
        self._seen_s = t_s
        if t_s - self._quiet_since_s > APNOEA_S:
            self._breaths.clear()
        if not self._is_out:
            self._bottom = min(self._bottom, mmhg)
            if mmhg > self._bottom + LEAST_SWING_MMHG:
                self._is_out, self._top, self._high_s = True, mmhg, t_s
            return None
        self._top = max(self._top, mmhg)
        if mmhg > 0.4 * self._top:
            self._high_s = t_s
        if t_s - self._high_s < SHORTEST_INSPIRATION_S:
            return None
        self._is_out, self._bottom, self._quiet_since_s = False, mmhg, t_s
        self._breaths.append(Breath(self._high_s, self._top))
        return self._breaths[-1]

    def _numbers(self) -> tuple[float | None, float | None]:
        t_s, breaths = self._steps * self._step_s, self._breaths
        if not breaths:
            return None, 0.0 if t_s - self._quiet_since_s > APNOEA_S else None
        span_s = breaths[-1].t_s - breaths[0].t_s
        return breaths[-1].etco2_mmhg, 60 * (len(breaths) - 1) / span_s if span_s else None
