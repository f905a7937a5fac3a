"""Finds the table among a file's first lines: where it starts, and what each column holds."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.text import cells, packets
from devices.recordings.text.dialect import Dialect, is_remark, sniff
from devices.recordings.text.wrapping import overflows

R = TypeVar("R")

HEAD_LINES = limits.MAX_HEADER_LINES + 500  # in which a table's shape must show
_SAMPLED_LINES = 300
_RUN = 8  # the table starts where most of this many lines in a row fit it


class Kind(Enum):
    """What a column of a table holds."""

    NUMBER = auto()
    COUNTER = auto()  # goes up by one a row
    RISING = auto()  # goes up by other steps, as time does
    STAMP = auto()  # a clock time, with or without a date
    PACKET_TIME = auto()  # a number that rises once a packet of rows, in step with them
    EMPTY = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Shape:
    """A table's dialect, and what each of its columns holds."""

    dialect: Dialect
    kinds: tuple[Kind, ...]

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def filled_width(self) -> int:
        """The width without trailing separators and optional remarks."""
        optional = (Kind.EMPTY, Kind.TEXT)
        return max((i + 1 for i, kind in enumerate(self.kinds) if kind not in optional), default=1)

    def has_width(self, row: Sequence[str]) -> bool:
        """Whether a row has the table's cells. A remark may follow them, but no further number."""
        beyond = (cells.number(cell) for cell in row[self.width :])
        return len(row) >= self.filled_width and all(v is None or np.isnan(v) for v in beyond)

    def fits(self, line: str) -> bool:
        row = self.dialect.split(line)
        return (
            not is_remark(line)
            and self.has_width(row)
            and all(
                kind is Kind.TEXT or self.dialect.can_read(cell)
                for kind, cell in zip(self.kinds, row, strict=False)
            )
        )

    def holds_a_value(self, line: str) -> bool:
        """Whether a line fits and is not all empty cells, as a spreadsheet's padding is."""
        return self.fits(line) and any(cell.strip() for cell in self.dialect.split(line))


def find_table(head: Sequence[str]) -> tuple[Shape, int]:
    """The table's shape, and the index of its first row."""
    lines = [line for line in head if not is_remark(line)]
    lines = [line for line in lines if any(map(str.isdigit, line))] or lines
    run, most = _likeliest_data(lines)
    # Both a run of lines and a spread of them are needed.
    dialect = sniff(run + lines[len(lines) // 8 :: len(lines) // _SAMPLED_LINES + 1])
    dialect = packets.allow_short_rows(dialect, most) if most else dialect
    rows = [dialect.split(line) for line in run]
    rows = [row for row in rows if any(map(dialect.can_read, row))]
    if rows:
        width = Counter(map(len, rows)).most_common(1)[0][0]
        limits.check_columns(width)
        # A packet may be longer than the run, so its times are looked for in many more rows.
        columns = zip(_columns(rows, width), _columns(map(dialect.split, most), width), strict=True)
        kinds = (_or_packets(_kind(short, dialect), long, dialect) for short, long in columns)
        shape = Shape(dialect, tuple(kinds))
        if (start := _first_row(shape, head)) is not None:
            return shape, start
    raise InputError(
        f"there is no table of numbers in its first {limits.MAX_HEADER_LINES} lines. A recording "
        "is WFDB, EDF, BDF, or text with one sample to a line and one signal to a column."
    )


def kinds_of_numbers(rows: Samples) -> list[Kind]:
    """Tell what each column holds, from the first rows of a table that is already in numbers."""
    head = rows[:HEAD_LINES]
    run, most = _likeliest_data(np.flatnonzero(np.isfinite(head).any(axis=1)).tolist())
    kinds = []
    for column in head.T:
        kind = _trend(column[run][np.abs(column[run]) < 1e30])
        if kind is Kind.NUMBER and packets.keep_pace(
            packets.new_values(column[most].tolist(), float)
        ):
            kind = Kind.PACKET_TIME
        kinds.append(kind)
    return kinds


def _likeliest_data(rows: list[R]) -> tuple[list[R], list[R]]:
    """Return a short run of a head's last rows, and all but its first few."""
    run = rows[-_SAMPLED_LINES:]
    return run, rows[min(len(rows) // 8, len(rows) - len(run)) :]


def _first_row(shape: Shape, head: Sequence[str]) -> int | None:
    if set(shape.kinds) == {Kind.TEXT}:
        return None
    lines = [(index, line) for index, line in enumerate(head) if not is_remark(line)]
    lines = lines[_json_lines([line for _, line in lines]) :]
    for at, (index, line) in enumerate(lines):
        run = lines[at : at + _RUN]
        # Bare separators start the table only as a stretch of missing samples.
        padding_ends = not shape.holds_a_value(line) and any(shape.holds_a_value(r) for _, r in run)
        if shape.fits(line) and not padding_ends:
            fitting = [shape.fits(other) for _, other in run]
            if len(run) > 1 and fitting[1] and sum(fitting) >= 0.75 * len(run):
                return index
    return None


def _json_lines(lines: Sequence[str]) -> int:
    """How many lines a leading JSON object takes: its lists of numbers are not the table."""
    text = "\n".join(lines).lstrip()
    try:
        end = json.JSONDecoder().raw_decode(text)[1] if text.startswith("{") else 0
    except (ValueError, RecursionError):
        return 0
    return len(text[:end].splitlines())


def _columns(rows: Iterable[list[str]], width: int) -> Iterator[Sequence[str]]:
    return zip(*(row for row in rows if len(row) == width), strict=True)


def _or_packets(kind: Kind, column: Sequence[str], dialect: Dialect) -> Kind:
    """Correct the kind of a column that turns out to hold a time for each packet."""
    if kind not in (Kind.NUMBER, Kind.EMPTY):
        return kind
    times = packets.new_times(column, dialect.thousands)
    if times and all(cells.is_stamp(column[row]) for row in times):
        return Kind.STAMP
    return Kind.PACKET_TIME if packets.keep_pace(times) else kind


def _kind(column: Sequence[str], dialect: Dialect) -> Kind:
    filled = [cell for cell in column if cell.strip().lower() not in cells.MISSING]
    if not any(cell.strip() for cell in column):
        return Kind.EMPTY
    if sum(map(cells.is_stamp, filled)) > len(filled) / 2:
        return Kind.STAMP
    values = [cells.number(cell, dialect.thousands) for cell in filled]
    numbers = np.array([value for value in values if value is not None and abs(value) < 1e30])
    if len(numbers) < len(filled) / 2:
        return Kind.TEXT
    return _trend(numbers)


def _trend(numbers: Samples) -> Kind:
    numbers = numbers + overflows(numbers)
    steps = np.diff(numbers)
    if len(steps) < _RUN:
        return Kind.NUMBER
    if np.mean(steps == 1) > 0.9:
        return Kind.COUNTER
    # Jitter may swap neighbours, and a coarse clock repeats itself, but time never falls for long.
    strides = numbers[_RUN:] - numbers[:-_RUN]
    return (
        Kind.RISING if np.mean(strides >= 0) > 0.97 and np.mean(strides > 0) > 0.5 else Kind.NUMBER
    )
