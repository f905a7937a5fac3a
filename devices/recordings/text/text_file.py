"""A text file as a source of samples: parsed once, then read on an even grid."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits, names
from devices.recordings.blame import log
from devices.recordings.source import Column
from devices.recordings.text import preamble, time_column
from devices.recordings.text.body import Body
from devices.recordings.text.lines import read_pages
from devices.recordings.text.shape import Kind, Shape, find_table
from devices.recordings.text.spool import Spool
from devices.recordings.text.timeline import Timeline, typical_step

_HEAD_LINES = limits.MAX_HEADER_LINES + 500
_PAGE_ROWS = 2**16
_SAME_RATE = 0.01


class TextFile:
    def __init__(
        self,
        path: Path,
        *,
        fs: float | None,
        time: str | None,
        time_unit: str | None,
        on_progress: Callable[[float], None],
    ) -> None:
        with closing(read_pages(path, on_progress)) as pages, ExitStack() as on_failure:
            head = _head(pages)
            self._shape, start = find_table(head[:_HEAD_LINES])
            self._titles = preamble.column_names(head[:start], head[start], self._shape)
            claimed_hz = fs or preamble.claimed_rate(head[:start])
            self._time = time_column.find(
                self._titles, self._shape, time, has_rate=bool(claimed_hz)
            )
            if self._time is None and claimed_hz is None:
                raise InputError(_no_rate(self._titles))
            _warn_of_a_lost_first_row(head[:start], self._shape)
            self._body = Body(self._shape, head[:start])
            self._spool = Spool(self._shape.width)
            on_failure.callback(self.close)
            self._parse(chain([head[start:]], pages))
            self._timeline = self._follow_times(time_unit, claimed_hz, is_given=fs is not None)
            self.columns = self._list_columns(claimed_hz or 0.0)
            self._checked: set[Column] = set()
            on_failure.pop_all()

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        for column in columns:
            self._check(column)
        indices = [self._index(column) for column in columns]
        if self._timeline is None:
            return list(self._spool.read(start, stop)[:, indices].T)
        rows, in_gap = self._timeline.rows(start, stop)
        below, above = np.floor(rows).astype(int), np.ceil(rows).astype(int)
        table = self._spool.read(below[0], above[-1] + 1)[:, indices].T
        low, high = table[:, below - below[0]], table[:, above - below[0]]
        with np.errstate(invalid="ignore", over="ignore"):
            return list(np.where(in_gap, np.nan, low + (rows - below) * (high - low)))

    def close(self) -> None:
        self._spool.close()

    def _parse(self, lines: Iterator[list[str]]) -> None:
        time, rows = self._time, 0
        weeder = None
        if time is not None:
            weeder = time_column.Weeder(time, self._shape.kinds[time] is Kind.STAMP)
        for page in self._body.read(lines):
            rows += len(page.values)
            self._spool.append(weeder.weed(page) if weeder else page.values)
        self._body.broken_lines.report("lines do not fit the table", rows)
        if time is not None:
            self._body.bad_cells[time].report("times cannot be read", rows)
        if self._spool.length < 2:
            raise InputError("it holds fewer than two samples.")

    def _follow_times(
        self, unit: str | None, claimed_hz: float | None, *, is_given: bool
    ) -> Timeline | None:
        if (index := self._time) is None:
            return None
        head = self._spool.read(0, _PAGE_ROWS)[:, index]
        step = typical_step(head)
        unit_s = time_column.stated_unit_s(self._titles[index], self._shape.kinds[index], unit)
        counts_rows = is_given and unit_s is None and step == 1
        if counts_rows or (claimed_hz and not step):
            return None
        if not step:
            raise InputError("its times never advance. Give the sampling rate with --fs HZ.")
        unit_s = unit_s or time_column.guess_unit_s(head[0], step)
        limits.check_rate(1 / (step * unit_s))
        pages = (
            (self._spool.read(row, row + _PAGE_ROWS + 1)[:, index] - head[0]) * unit_s
            for row in range(0, self._spool.length - 1, _PAGE_ROWS)
        )
        timeline = Timeline(pages, step * unit_s)
        _warn_of_times(timeline, claimed_hz, "--fs" if is_given else "the header")
        return timeline

    def _list_columns(self, claimed_hz: float) -> list[Column]:
        timeline = self._timeline
        fs, length = (
            (timeline.fs, timeline.length) if timeline else (claimed_hz, self._spool.length)
        )
        columns = []
        for index, (title, kind) in enumerate(zip(self._titles, self._shape.kinds, strict=True)):
            is_time = index == self._time or kind is Kind.STAMP
            if not is_time and (self._spool.filled[index] or names.meaning(title)):
                name = title or ("index" if kind is Kind.COUNTER else "")
                number = index + 1 - self._shape.dialect.is_stamped
                columns.append(Column(number, name, "", fs, length))
        return columns

    def _index(self, column: Column) -> int:
        return column.number - 1 + self._shape.dialect.is_stamped

    def _check(self, column: Column) -> None:
        """Flaws matter only in the columns that are used."""
        if column in self._checked:
            return
        self._checked.add(column)
        index = self._index(column)
        self._body.bad_cells[index].report(f"cells of {column} are not numbers", self._spool.length)
        if self._spool.lonely[index] > max(self._spool.filled[index] / 3, 10):
            raise InputError(
                f"{column} has a value in only some of the rows, as if it had a rate of its own. "
                "Fill it in, or leave it out with --channel ROLE=none."
            )


def _head(pages: Iterator[list[str]]) -> list[str]:
    head: list[str] = []
    for page in pages:
        head += page
        if len(head) >= _HEAD_LINES:
            break
    return head


def _no_rate(titles: Sequence[str]) -> str:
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
    for line in above[-1:]:
        if re.match(r"[-+.\s]*\d", line) or (shape.width > 1 and re.search(r"\d[.,]\d+$", line)):
            log.warning(
                "Line %d does not fit the table, and is left out: %r.", len(above), line[:60]
            )


def _warn_of_times(timeline: Timeline, claimed_hz: float | None, claimant: str) -> None:
    if claimed_hz and abs(claimed_hz / timeline.fs - 1) > _SAME_RATE:
        log.warning(
            "The time stamps give %.4g Hz, but %s says %g Hz. The stamps are used; "
            "to ignore them, give --channel time=none.",
            timeline.fs, claimant, claimed_hz,
        )  # fmt: skip
    if len(timeline.gaps_s):
        log.warning(
            "Gaps in the time stamps are read as missing: %d, of %.3g s in all.",
            len(timeline.gaps_s), timeline.gaps_s.sum(),
        )  # fmt: skip
