"""Compressions from a machine or a keyboard, and the quality of the CPR that the patient gets."""

import math
from dataclasses import dataclass

from devices.ports import BLOCK_S
from scenarios.patient import Stroke

MACHINE_PERIOD_S = 0.588  # 102 a minute, in whole samples
KEY_PERIODS_S = (0.25, 0.5)  # a key that repeats faster than the first is being held down
GOOD_RATES = (95.0, 126.0)  # of single compressions, which scatter around a good mean
GOOD_DEPTH_SHARE = 0.85
GOOD_LEANING_MM = 5.0
POOR_DEPTH_SHARE = 0.6  # of CPR that is only marked, and marked poor


@dataclass
class Machine:
    """A mechanical compressor, which the AED's pause line stops and starts."""

    depth_mm: float
    is_running: bool = True
    _next_s: float = 0.0

    def stroke(self, now_s: float) -> Stroke | None:
        start_s = max(self._next_s, now_s)
        if not self.is_running or start_s >= now_s + BLOCK_S:
            return None
        self._next_s = start_s + MACHINE_PERIOD_S
        return Stroke(start_s, MACHINE_PERIOD_S, self.depth_mm, by_machine=True)


@dataclass
class Keyboard:
    """Turns key presses into compressions of the depth taught."""

    depth_mm: float
    _last_s: float = -math.inf

    def stroke(self, now_s: float) -> Stroke | None:
        interval_s, (shortest_s, longest_s) = now_s - self._last_s, KEY_PERIODS_S
        if interval_s < shortest_s:
            return None
        self._last_s = now_s
        return Stroke(now_s, min(interval_s, longest_s), self.depth_mm, attack=2.0)


@dataclass
class Effort:
    """The CPR going on now, from the compressions or else from the instructor's marks."""

    taught_mm: float
    marked_active: bool = False
    marked_good: bool | None = None
    _last_start_s: float = -math.inf
    _until_s: float = 0.0
    _was_good: bool = False
    _depth_mm: float = 0.0

    def feel(self, stroke: Stroke, now_s: float) -> None:
        interval_s = max(stroke.start_s - self._last_start_s, BLOCK_S)
        period_s = interval_s if interval_s < 1.0 else stroke.period_s
        self._last_start_s, self._until_s = stroke.start_s, now_s + period_s + BLOCK_S
        self._depth_mm = stroke.depth_mm
        self._was_good = (
            GOOD_RATES[0] <= 60 / period_s <= GOOD_RATES[1]
            and stroke.depth_mm >= GOOD_DEPTH_SHARE * self.taught_mm
            and stroke.leaning_mm <= GOOD_LEANING_MM
        )

    def is_active(self, now_s: float) -> bool:
        return self.marked_active or now_s < self._until_s

    def idle_s(self, now_s: float) -> float:
        """How long ago the next compression was due."""
        return now_s - self._until_s

    def depth_mm(self, now_s: float) -> float:
        """The depth of the compressions now, which is 0 if there are none."""
        if now_s < self._until_s:
            return self._depth_mm
        if not self.marked_active:
            return 0.0
        return self.taught_mm * (1.0 if self.is_good(now_s) else POOR_DEPTH_SHARE)

    def is_good(self, now_s: float) -> bool:
        """Whether the CPR is good now. If nobody measures or judges it, it counts as good."""
        if self.marked_good is not None:
            return self.marked_good
        return self._was_good or now_s >= self._until_s
