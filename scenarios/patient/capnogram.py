"""The CO2 at the patient's mouth, breath by breath."""

import math
from bisect import insort
from collections import deque

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.artifact import FULL_DEPTH_MM
from scenarios.patient.streams import Rng, count, ease, times

LONGEST_INSPIRATION_S = 1.5
DOWNSTROKE_S = 0.2
HELD_S, FADE_S = 7.0, 8.0  # with no further breath, the last one's gas stays and then drains away
RIPPLED_SHARE = 0.4  # of patients, in whom compressions move gas
RIPPLE_GROWS_S = 5.0  # from the start of a breath
NOISE_MMHG = 0.08

_T = times(LONGEST_INSPIRATION_S + HELD_S + FADE_S)
_DOWNSTROKE = 1 - ease(_T / DOWNSTROKE_S)


class Capnogram:
    """Draws each breath: a fall to nothing, a steep upstroke, and a plateau that climbs."""

    def __init__(self, rng: Rng) -> None:
        self._rng = rng
        self._upstroke_s, self._climb = rng.uniform(0.07, 0.11), rng.uniform(0.12, 0.22)
        self._ripple = rng.uniform(0.3, 0.7) if rng.random() < RIPPLED_SHARE else 0.0
        self._due: list[tuple[int, float]] = []
        self._starts: deque[int] = deque(maxlen=5)
        self._ahead = np.zeros(0)  # as a share of the end-tidal CO2
        self._elapsed = 0

    @property
    def since_breath_s(self) -> float:
        """The time since the last breath began. It is 0 while one is on its way."""
        return 0.0 if self._due else self._age_s

    @property
    def breaths_per_min(self) -> float | None:
        """The rate of the last few breaths, once there have been enough."""
        if len(self._starts) != self._starts.maxlen:
            return None
        return 60 * CORE_HZ * (len(self._starts) - 1) / (self._elapsed - self._starts[0])

    @property
    def _age_s(self) -> float:
        return (self._elapsed - self._starts[-1]) / CORE_HZ if self._starts else math.inf

    def breathe(self, after_s: float, period_s: float) -> None:
        insort(self._due, (self._elapsed + count(after_s), period_s))

    def take(self, etco2_mmhg: float, depth_mm: Samples) -> Samples:
        """The next samples in mmHg, as many as there are of the chest's depth."""
        length = len(depth_mm)
        while self._due and self._due[0][0] < self._elapsed + length:
            self._draw(*self._due.pop(0))
        self._elapsed += length
        self._extend(length)
        share, self._ahead = self._ahead[:length], self._ahead[length:]
        # Each compression moves a little fresh gas to and fro past the sensor.
        growth = min(self._age_s / RIPPLE_GROWS_S, 1)
        ripple = self._ripple * growth * np.clip(depth_mm / FULL_DEPTH_MM, 0, 1)
        return etco2_mmhg * share * (1 - ripple) + self._rng.normal(0, NOISE_MMHG, length)

    def _draw(self, start: int, period_s: float) -> None:
        inspiration_s = min(0.35 * period_s, LONGEST_INSPIRATION_S)
        expiration_s = min(period_s - inspiration_s, HELD_S)
        t = np.maximum(_T - inspiration_s, 0)
        upstroke = (1 - np.exp(-t / min(self._upstroke_s, expiration_s / 8))) ** 2
        plateau = 1 - self._climb * np.exp(-2.8 * t / expiration_s)
        size = self._rng.normal(1, 0.012) * ease((HELD_S + FADE_S - t) / FADE_S)
        delay = start - self._elapsed
        self._extend(delay + len(_T))
        span = slice(delay, delay + len(_T))
        self._ahead[span] = self._ahead[span] * _DOWNSTROKE + size * upstroke * plateau
        self._starts.append(start)

    def _extend(self, length: int) -> None:
        if length > len(self._ahead):
            self._ahead = np.r_[self._ahead, np.zeros(length + len(_T))]
