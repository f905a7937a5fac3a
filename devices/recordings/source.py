"""What every file format provides: named columns of evenly spaced samples."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from devices.errors import InputError
from devices.ports import Samples

log = logging.getLogger("devices.recordings")

_LARGEST_VALUE = 1e15  # instruments write 9.9e37 or infinity for an overload
_LONG_GAP_S = 1.0
_LISTED_GAPS = 12


@dataclass(frozen=True)
class Column:
    """One signal in a file, as the file describes it."""

    number: int  # from 1, as the user counts the file's columns or signals
    name: str  # empty where the file has no header
    unit: str  # as the file spells it; may be empty
    fs: float
    length: int
    # Where the recorder paused: the start and the end of each gap, in seconds.
    gaps_s: Sequence[tuple[float, float]] = field(default=(), compare=False)

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def parts(self) -> list[range]:
        """The samples between the long gaps, so that no search has to wade through those."""
        edges = [round(t * self.fs) for a, b in self.gaps_s if b - a > _LONG_GAP_S for t in (a, b)]
        return list(map(range, [0, *edges[1::2]], [*edges[::2], self.length]))

    def __str__(self) -> str:
        return f"column {self.number} ({self.name!r})" if self.name else f"column {self.number}"


class Source(Protocol):
    """An open file of any format, as columns of evenly spaced samples."""

    @property
    def columns(self) -> Sequence[Column]: ...

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        """A stretch of some columns of one rate, as stored. It lies within their length."""

    def close(self) -> None: ...


def read_padded(source: Source, columns: Sequence[Column], start: int, stop: int) -> Samples:
    """Read one row for each column, with NaN outside the file and for an overload."""
    rows = np.full((len(columns), stop - start), np.nan)
    first, last = max(start, 0), min(stop, columns[0].length)
    if first < last:
        rows[:, first - start : last - start] = source.read(columns, first, last)
    rows[np.abs(rows) > _LARGEST_VALUE] = np.nan
    return rows


def warn_of_gaps(gaps_s: Sequence[tuple[float, float]]) -> None:
    if gaps_s:
        listed = ", ".join(f"{start:.2f}-{end:.2f}" for start, end in gaps_s[:_LISTED_GAPS])
        log.warning(
            "Gaps in the recording are read as missing: %d, of %.6g s in all, at %s s%s.",
            len(gaps_s),
            round(sum(end - start for start, end in gaps_s), 2),
            listed,
            " and later" if gaps_s[_LISTED_GAPS:] else "",
        )


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}.") from error


@contextmanager
def damaged(verdict: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # we say in our own words what matters
            yield
    except (InputError, OSError):
        raise
    except Exception as error:
        cause = repr(str(error)[:120] or type(error).__name__)
        raise InputError(f"{verdict} ({cause}). Copy or export it again.") from error
