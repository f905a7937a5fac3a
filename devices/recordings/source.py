"""What every file format boils down to: named columns of evenly spaced samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from devices.ports import Samples


@dataclass(frozen=True)
class Column:
    number: int  # from 1, as the user counts the file's columns or signals
    name: str  # empty where the file has no header
    unit: str  # as the file spells it; may be empty
    fs: float
    length: int

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def __str__(self) -> str:
        return f"column {self.number} ({self.name!r})" if self.name else f"column {self.number}"


class Source(Protocol):
    @property
    def columns(self) -> Sequence[Column]: ...

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        """A stretch of some columns of one rate, as stored. It lies within their length."""

    def close(self) -> None: ...


def read_padded(source: Source, columns: Sequence[Column], start: int, stop: int) -> Samples:
    """One row a column; NaN outside the file, and for what cannot be a measurement."""
    rows = np.full((len(columns), stop - start), np.nan)
    first, last = max(start, 0), min(stop, columns[0].length)
    if first < last:
        rows[:, first - start : last - start] = source.read(columns, first, last)
    rows[np.abs(rows) > _LARGEST_VALUE] = np.nan
    return rows


_LARGEST_VALUE = 1e15  # instruments write 9.9e37 or infinity for an overload
