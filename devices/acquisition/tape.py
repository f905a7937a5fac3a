"""A ring of rows addressed by tick, which one process writes and another may read."""

import numpy as np
from numpy.typing import NDArray

from devices.ports import Samples

TAPE_TICKS = 2048


class Tape:
    """Each row carries its tick, so one that is stale or not yet written reads as NaN."""

    def __init__(self, memory: Samples) -> None:
        self.rows = memory

    def write(self, ticks: NDArray[np.int64], rows: Samples) -> None:
        slots = ticks % TAPE_TICKS
        self.rows[slots, 1 : 1 + rows.shape[1]] = rows
        self.rows[slots, 0] = ticks  # last: a reader must not see a row before it is whole

    def holds(self, ticks: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(self.rows[ticks % TAPE_TICKS, 0] == ticks)

    def read(self, first_tick: int, count: int) -> Samples:
        """One array a column."""
        ticks = np.arange(first_tick, first_tick + count)
        rows = self.rows[ticks % TAPE_TICKS]
        rows[rows[:, 0] != ticks] = np.nan
        return rows[:, 1:].T.copy()
