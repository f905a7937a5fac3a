"""Keeps real time: the clocks that issue blocks, and priority for a process that must be prompt."""

import contextlib
import os
import sys
import time

from devices.ports import BLOCK_S

MAX_CATCH_UP_S = 1.0
REAL_TIME_PRIORITY = 10


class WallClock:
    """Issues a block every 40 ms. It catches up after a short delay, but not after a sleep."""

    def __init__(self) -> None:
        self.late_s = 0.0  # by which the last tick was overdue
        self.lost_s = 0.0  # the time that the last tick gave up catching up on
        self._due_s: float | None = None

    def tick(self) -> None:
        now_s = time.monotonic()
        late_s = 0.0 if self._due_s is None else now_s - self._due_s
        self.late_s = max(late_s, 0.0)
        self.lost_s = late_s if late_s > MAX_CATCH_UP_S else 0.0
        if self._due_s is None or self.lost_s:
            self._due_s = now_s
        time.sleep(max(self._due_s - now_s, 0.0))
        self._due_s += BLOCK_S


class FastClock:
    """Issues blocks without waiting."""

    def tick(self) -> None:
        return


def ask_for_priority() -> None:
    """Run ahead of ordinary processes, where the system allows it."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(REAL_TIME_PRIORITY))
