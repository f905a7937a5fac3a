"""A ring of samples on the 250 Hz grid, which one process writes and another may read."""

import math

import numpy as np
from numpy.typing import NDArray

from devices.drivers.board import Row
from devices.ports import CORE_HZ, Samples

TAPE_TICKS = 2048
LONGEST_BRIDGE_S = 0.06


class Tape:
    """A ring of samples. Each row carries its tick, so a stale or unwritten one reads as NaN."""

    def __init__(self, memory: Samples) -> None:
        self.rows = memory

    def write(self, ticks: NDArray[np.int64], rows: Samples) -> None:
        slots = ticks % TAPE_TICKS
        self.rows[slots, 1 : 1 + rows.shape[1]] = rows
        self.rows[slots, 0] = ticks  # last: a reader must not see a row before it is whole

    def holds(self, ticks: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(self.rows[ticks % TAPE_TICKS, 0] == ticks)

    def read(self, first_tick: int, count: int) -> Samples:
        """Return these ticks as one array for each column."""
        ticks = np.arange(first_tick, first_tick + count)
        rows = self.rows[ticks % TAPE_TICKS]
        rows[rows[:, 0] != ticks] = np.nan
        return rows[:, 1:].T.copy()


class TapeWriter:
    """Resamples a driver's rows onto a tape. Short gaps are bridged, and long ones left unwritten.

    With `only_where`, ticks that this other tape lacks stay unwritten too: what an emulated chip
    measures while nothing is played to it is no signal.
    """

    def __init__(self, tape: Tape, only_where: Tape | None = None) -> None:
        self._tape, self._only_where = tape, only_where
        self._times_s: list[float] = []
        self._rows: list[Row] = []

    def add(self, t: float, row: Row) -> bool:
        """Take one sample, and return whether it is close enough to join the one before."""
        joined = bool(self._times_s) and t - self._times_s[-1] <= LONGEST_BRIDGE_S
        if not joined:
            self.flush()
            self._times_s, self._rows = [t], [row]
        elif t > self._times_s[-1]:
            self._times_s.append(t)
            self._rows.append(row)
        return joined

    def flush(self) -> None:
        if len(self._times_s) < 2:
            return
        positions, values = np.array(self._times_s) * CORE_HZ, np.array(self._rows)
        ticks = np.arange(math.ceil(positions[0]), math.floor(positions[-1]) + 1)
        if self._only_where:
            ticks = ticks[self._only_where.holds(ticks)]
        self._tape.write(ticks, np.array([np.interp(ticks, positions, v) for v in values.T]).T)
        del self._times_s[:-1], self._rows[:-1]
