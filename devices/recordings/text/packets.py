"""Recognises a column that holds one time for each packet of rows.

The other rows of a packet repeat that time, leave its cell empty, fill it with 0, or lack it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TypeVar

import numpy as np

from devices.recordings import limits
from devices.recordings.text import cells
from devices.recordings.text.dialect import DELIMITERS, Dialect, Padding

C = TypeVar("C")

_FEWEST_PACKETS = 3
_LARGEST_COUNT = 1e8  # above it, steps of one are the seconds of Unix time


def new_times(column: Sequence[str], thousands: str) -> dict[int, float]:
    """Return each new time by its row, if they rise once a packet. Otherwise return none."""

    def value(cell: str) -> float | None:
        return cells.stamp(cell) if cells.is_stamp(cell) else cells.number(cell, thousands)

    return new_values(column, value)


def new_values(column: Sequence[C], value: Callable[[C], float | None]) -> dict[int, float]:
    """Do as `new_times` for cells of any type, each of which `value` turns into a time."""
    times: dict[int, float] = {}
    row, falls, last = 0, 0, -np.inf
    for cell, repeats in groupby(column):
        time = value(cell)
        if time is not None and abs(time) < 1e30 and time not in (*cells.FILLERS, last):
            falls += time < last
            times[row] = last = time
            if falls > 1 + len(times) / 10 or len(times) > len(column) / 2 + 1:
                return {}
        row += len(list(repeats))
    return times if len(times) > 1 and falls < len(times) / 10 else {}


def keep_pace(times: dict[int, float]) -> bool:
    """Whether they advance with the rows as a clock does, and count neither packets nor rows."""
    if len(times) < _FEWEST_PACKETS:
        return False
    steps = np.diff(list(times.values()))
    slopes = steps / np.diff(list(times))
    if 1 in (np.median(steps), np.median(slopes)) and max(times.values()) < _LARGEST_COUNT:
        return False
    return bool(np.mean(np.abs(slopes - np.median(slopes)) < np.median(slopes) / 4) > 0.6)


def allow_short_rows(dialect: Dialect, lines: Sequence[str]) -> Dialect:
    """If only one row of each packet has a cell for the time, pad the others to its width."""
    # Where most lines hold one number, they have not shown which delimiter the others use.
    is_lone = np.median([len(dialect.split(line)) for line in lines]) == 1 + dialect.stamp_cells
    for delimiter in DELIMITERS if is_lone else [dialect.delimiter]:
        candidate = replace(dialect, delimiter=delimiter)
        if padding := _padding([candidate.split(line) for line in lines], candidate):
            return replace(candidate, padding=padding)
    return dialect


def _padding(rows: Sequence[list[str]], dialect: Dialect) -> Padding | None:
    widths = Counter(map(len, rows)).most_common(2)
    if len(widths) < 2:
        return None
    (short, short_rows), (full, full_rows) = sorted(widths)
    if short_rows < full_rows / 2 or full > limits.MAX_COLUMNS:  # a few short rows are cut off
        return None

    def is_clock(index: int, of_rows: Sequence[list[str]]) -> bool:
        column = [row[index] if len(row) == full else "" for row in of_rows]
        return keep_pace(new_times(column, dialect.thousands))

    if any(is_clock(index, rows) for index in range(short, full)):
        return Padding(short, short, full - short)
    # Between spaces, an empty first cell vanishes. But the short rows may have a time there too.
    first = dialect.stamp_cells
    following = [[*b, ""] if len(a) == full else [] for a, b in pairwise(rows)]
    if full == short + 1 and is_clock(first, rows) and not is_clock(first, following):
        return Padding(short, first, 1)
    return None
