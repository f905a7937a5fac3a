"""A text file as a source of samples: parsed once, then read on an even grid."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TextIO

import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits, names
from devices.recordings.source import Column, log
from devices.recordings.text import preamble, stamps, statements, time_column
from devices.recordings.text.body import Table, TableBody
from devices.recordings.text.json_table import find_lists
from devices.recordings.text.lines import in_pages, open_text, read_pages
from devices.recordings.text.shape import HEAD_LINES, Kind, Shape, find_table
from devices.recordings.text.time_grid import TimeGrid

_KEPT_IN_MEMORY_BYTES = 2**24
_PAGE_ROWS = 2**16
_SAME_RATE = 0.01
_LONG_PACKET_ROWS = 8
_UNSTEADY_SHARE = 0.02


class Spool:
    """Holds a parsed table in a temporary file, so that a long one needs little memory."""

    def __init__(self, width: int) -> None:
        self._file = SpooledTemporaryFile(_KEPT_IN_MEMORY_BYTES)  # noqa: SIM115 (see `close`)
        self._width = width
        self._row_bytes = width * np.dtype(np.float64).itemsize
        self.length = 0
        self.filled = np.zeros(width, dtype=np.int64)  # values in each column
        self.lonely = np.zeros(width, dtype=np.int64)  # those with none in the next row

    def append(self, rows: Samples) -> None:
        self._file.seek(self.length * self._row_bytes)
        self._file.write(rows.tobytes())
        self.length += len(rows)
        present = np.isfinite(rows)
        self.filled += present.sum(axis=0)
        self.lonely += (present[:-1] & ~present[1:]).sum(axis=0)

    def read(self, start: int, stop: int) -> Samples:
        self._file.seek(start * self._row_bytes)
        content = self._file.read((stop - start) * self._row_bytes)
        return np.frombuffer(content).reshape(-1, self._width)

    def close(self) -> None:
        self._file.close()


class TextFile:
    """The columns of a text or JSON file, parsed once and then read on an even grid.

    Args:
        path: The file.
        fs: Samples a second, or None to take the rate from the file.
        time: The name or number of the column of times, or None to find it.
        time_unit: The unit of that column, or None to find it.
        on_progress: Called with the share of the file that is parsed, from 0 to 1.

    Raises:
        InputError: The file holds no table, or its rate cannot be found.
    """

    def __init__(
        self,
        path: Path,
        *,
        fs: float | None,
        time: str | None,
        time_unit: str | None,
        on_progress: Callable[[float], None],
    ) -> None:
        with open_text(path) as file, ExitStack() as on_failure:
            self._table = table = _read_table(file, on_progress)
            self._titles, self._shape, above = table.titles, table.shape, table.above
            self._units = statements.stated_units(above)
            stated_hz = statements.rates_hz(above)
            claimed_hz = fs or (stated_hz[0] if len(stated_hz) == 1 else None)
            self._time = time_column.find(
                self._titles, self._shape, time, has_rate=bool(claimed_hz)
            )
            if self._time is None:
                if not (claimed_hz or stated_hz):
                    claimed_hz = statements.likely_rate_hz(above)
                if claimed_hz is None:
                    raise InputError(_no_rate(self._titles, stated_hz))
            self._spool = Spool(self._shape.width)
            on_failure.callback(self.close)
            self._parse()
            self._grid = self._follow_times(time_unit, claimed_hz, is_given=fs is not None)
            self.columns = self._list_columns(claimed_hz or 0.0)
            self._checked: set[Column] = set()
            on_failure.pop_all()

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        """Read a stretch of some columns.

        Args:
            columns: Some of `columns`.
            start: The first sample.
            stop: The sample after the last.

        Returns:
            An array for each column, in the file's own unit, with NaN in gaps.

        Raises:
            InputError: Too many cells of one of these columns cannot be read.
        """
        for column in columns:
            self._check(column)
        indices = [self._index(column) for column in columns]
        if self._grid is None:
            return list(self._spool.read(start, stop)[:, indices].T)
        rows, in_gap = self._grid.rows(start, stop)
        below, above = np.floor(rows).astype(int), np.ceil(rows).astype(int)
        table = self._spool.read(below[0], above[-1] + 1)[:, indices].T
        low, high = table[:, below - below[0]], table[:, above - below[0]]
        with np.errstate(invalid="ignore", over="ignore"):
            return list(np.where(in_gap, np.nan, low + (rows - below) * (high - low)))

    def close(self) -> None:
        """Delete the temporary copy of the table."""
        self._spool.close()

    def _parse(self) -> None:
        time, rows = self._time, 0
        weeder = None
        if time is not None:
            weeder = time_column.Weeder(time, self._shape.kinds[time] is Kind.STAMP)
        for page in self._table.pages:
            rows += len(page.values)
            self._spool.append(weeder.weed(page) if weeder else page.values)
        self._table.broken_lines.report("lines do not fit the table", rows)
        if time is not None:
            self._table.bad_cells[time].report("times cannot be read", rows)
        if self._spool.length < 2:
            raise InputError("it holds fewer than two samples.")

    def _follow_times(
        self, unit: str | None, claimed_hz: float | None, *, is_given: bool
    ) -> TimeGrid | None:
        if (index := self._time) is None:
            return None
        head = self._spool.read(0, _PAGE_ROWS)[:, index]
        step, title = stamps.typical_step(head), self._titles[index]
        unit = unit or statements.unit_of(title, self._units, is_time=True) or None
        unit_s = time_column.stated_unit_s(title, self._shape.kinds[index], unit)
        if claimed_hz and unit_s is None and step == 1 and (is_given or claimed_hz != 1000):
            return None  # they count rows
        if not step:
            problem = "times never advance, or too seldom to give a rate."
            if not claimed_hz:
                raise InputError(f"its {problem} Give the sampling rate with --fs HZ.")
            log.warning("The %s They are ignored, so no gap will show.", problem)
            return None
        first = head[np.isfinite(head)][0]
        unit_s = unit_s or time_column.guess_unit_s(first, step, self._spool.length, claimed_hz)
        limits.check_rate(1 / (step * unit_s))
        pages = (
            (self._spool.read(row, row + _PAGE_ROWS + 1)[:, index] - first) * unit_s
            for row in range(0, self._spool.length - 1, _PAGE_ROWS)
        )
        grid = TimeGrid(pages, step * unit_s)
        _warn_of_times(grid, claimed_hz, "--fs" if is_given else "the header")
        return grid

    def _list_columns(self, claimed_hz: float) -> list[Column]:
        grid = self._grid
        fs, length = (grid.fs, grid.length) if grid else (claimed_hz, self._spool.length)
        gaps_s = grid.gaps_s if grid else []
        is_stamped = self._shape.dialect.is_stamped
        columns = []
        for index, (title, kind) in enumerate(zip(self._titles, self._shape.kinds, strict=True)):
            is_time = index == self._time or kind is Kind.STAMP
            if not is_time and (self._spool.filled[index] or names.meaning(title)):
                # What rises beside a serial monitor's stamps is the sketch's own count or clock.
                counts = kind is Kind.COUNTER or (kind is Kind.RISING and is_stamped)
                name = title or ("index" if counts else "")
                number = index + 1 - self._shape.dialect.stamp_cells
                unit = statements.unit_of(title, self._units)
                columns.append(Column(number, name, unit, fs, length, gaps_s))
        return columns

    def _index(self, column: Column) -> int:
        return column.number - 1 + self._shape.dialect.stamp_cells

    def _check(self, column: Column) -> None:
        """Report a column's flaws when it is first read. Those of unused columns do not matter."""
        if column in self._checked:
            return
        self._checked.add(column)
        index = self._index(column)
        self._table.bad_cells[index].report(
            f"cells of {column} are not numbers", self._spool.length
        )
        if self._spool.lonely[index] > max(self._spool.filled[index] / 3, 10):
            raise InputError(
                f"{column} has a value in only some of the rows, as if it had a rate of its own. "
                "Fill it in, or leave it out with --channel ROLE=none."
            )


def _read_table(file: TextIO, on_progress: Callable[[float], None]) -> Table:
    lists = find_lists(file)
    if lists is None:
        return _table_in_lines(read_pages(file, on_progress))
    if lists.hold_text:
        return _table_in_lines(in_pages(lists.as_lines()))
    return lists.as_table()


def _table_in_lines(pages: Iterator[list[str]]) -> Table:
    head = _head(pages)
    found, start = find_table(head[:HEAD_LINES])
    titles = preamble.column_names(head[:start], head[start], found)
    limits.check_columns(len(titles))
    seldom = (Kind.EMPTY,) * (len(titles) - found.width)
    shape = replace(found, kinds=found.kinds + seldom)
    if seldom and start and shape.holds_a_value(head[start - 1]):
        start -= 1  # a first row with all the cells that the header names
    above = head[:start]
    _warn_of_a_lost_first_row(above, found)
    body = TableBody(shape, above)
    rows = body.read(chain([head[start:]], pages))
    return Table(titles, shape, above, rows, body.broken_lines, body.bad_cells)


def _head(pages: Iterator[list[str]]) -> list[str]:
    head: list[str] = []
    for page in pages:
        head += page
        if len(head) >= HEAD_LINES:
            break
    return head


def _no_rate(titles: Sequence[str], stated_hz: Sequence[float]) -> str:
    if stated_hz:
        return (
            f"it states more than one rate, {stated_hz[0]:g} Hz and {stated_hz[1]:g} Hz. "
            "Give that of its rows with --fs HZ."
        )
    for title in filter(names.is_time, titles):
        return (
            f"the times in {title!r} are not used, and it states no sampling rate. They must be "
            "plain numbers, clock times or ISO 8601; or give the rate with --fs HZ."
        )
    return (
        "it has no column of times, and states no sampling rate. Give the rate with --fs HZ, "
        "or name the times with --channel time=COLUMN."
    )


def _warn_of_a_lost_first_row(above: Sequence[str], shape: Shape) -> None:
    for line in map(shape.dialect.without_stamp, above[-1:]):
        if re.match(r"[-+.\s]*\d", line) or (shape.width > 1 and re.search(r"\d[.,]\d+$", line)):
            log.warning(
                "Line %d does not fit the table, and is left out: %r.", len(above), line[:60]
            )


def _warn_of_times(grid: TimeGrid, claimed_hz: float | None, claimant: str) -> None:
    if claimed_hz and abs(claimed_hz / grid.fs - 1) > _SAME_RATE:
        log.warning(
            "The time stamps give %.4g Hz, but %s says %g Hz. The stamps are used; "
            "to ignore them, give --channel time=none.",
            grid.fs,
            claimant,
            claimed_hz,
        )
    if grid.packet_rows >= _LONG_PACKET_ROWS:
        log.warning(
            "The time stamps are rounded or come in bursts, about one to %.0f rows. "
            "The rows are taken as evenly spaced, at %.4g Hz.",
            grid.packet_rows,
            grid.fs,
        )
    if grid.moved_share > _UNSTEADY_SHARE:
        log.warning(
            "The time stamps keep to no steady rate: to follow them at %.4g Hz, %.0f%% of the "
            "samples are added or dropped. To ignore them, give --channel time=none --fs HZ.",
            grid.fs,
            100 * grid.moved_share,
        )
