"""Real-time priority, for a process that must wake every few milliseconds."""

import contextlib
import os
import sys

REAL_TIME_PRIORITY = 10


def ask_for_priority() -> None:
    """Run ahead of ordinary processes, where the system allows it."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(REAL_TIME_PRIORITY))
