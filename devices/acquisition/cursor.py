"""Keeps a reader that counts blocks a fixed way behind a sampler that follows the wall clock."""

from collections import deque

from devices.clock import MAX_CATCH_UP_S
from devices.ports import BLOCK_SAMPLES, CORE_HZ

LATENCY_TICKS = 3 * BLOCK_SAMPLES  # the end of a block to now: a FIFO poll, a publish, and slack
EARLIEST_TICKS = -BLOCK_SAMPLES
LATEST_TICKS = 15
PAUSE_TICKS = round(MAX_CATCH_UP_S * CORE_HZ) + 2 * BLOCK_SAMPLES
STEADY_READS = 6


class Cursor:
    """Blocks follow each other without a seam while the reader keeps pace, however unevenly."""

    def __init__(self) -> None:
        self._next: int | None = None
        self._lags: deque[int] = deque(maxlen=STEADY_READS)

    def advance(self, now_tick: int) -> int | None:
        """The first tick of the next block, or `None` if the reader is ahead of the samples."""
        due = now_tick - LATENCY_TICKS - BLOCK_SAMPLES
        if self._next is None or due - self._next > PAUSE_TICKS:
            self._next = due
        if due - self._next < EARLIEST_TICKS:
            return None
        self._lags.append(due - self._next)
        least, most = min(self._lags), max(self._lags)
        # Late and not catching up: it was paused for a moment.
        if least > LATEST_TICKS and most - least < BLOCK_SAMPLES:
            self._next += least
            self._lags.append(0)
        first, self._next = self._next, self._next + BLOCK_SAMPLES
        return first
