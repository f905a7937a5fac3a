"""Turns the lines of a table into numbers, and keeps count of what could not be read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings.source import log
from devices.recordings.text import cells
from devices.recordings.text.dialect import is_remark
from devices.recordings.text.shape import Kind, Shape

_FOOTER_LINES = 200
_EMPTY_CELLS = 5  # so many blank lines in a row are no spacing, but a column's missing values
_TOLERATED_SHARE = 0.2


@dataclass
class Flaws:
    """How many lines or cells could not be read, and the first of them."""

    place: str = "line"  # what `line_number` counts
    count: int = 0
    line_number: int = 0
    text: str = ""

    def add(self, line_number: int, text: str) -> None:
        if not self.count:
            self.line_number, self.text = line_number, text.strip()[:60]
        self.count += 1

    def report(self, what: str, total: int) -> None:
        """Warn of a few; refuse many."""
        problem = (
            f"{self.count} {what}, the first in {self.place} {self.line_number}: {self.text!r}."
        )
        if self.count > _TOLERATED_SHARE * total:
            raise InputError(f"{problem} Every row must hold plain numbers, in the same columns.")
        if self.count:
            log.warning("Read as missing: %s", problem)


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows of a table, with the numbers of their lines."""

    values: Samples  # one row a sample
    line_numbers: NDArray[np.int64]
    place: str = "line"  # what those numbers count


@dataclass(frozen=True)
class Table:
    """A file's columns, whether they came from lines of text or from lists in JSON."""

    titles: list[str]
    shape: Shape
    above: list[str]  # the header, and lines that may state the rate and the units
    pages: Iterator[Rows]
    # These two are complete once the pages have been read.
    broken_lines: Flaws
    bad_cells: Mapping[int, Flaws]


class TableBody:
    """Parses the lines of a table, and counts those that cannot be read."""

    def __init__(self, shape: Shape, preamble: Sequence[str]) -> None:
        self._shape = shape
        self._preamble = set(preamble)  # files that were joined repeat it
        self._next_line = len(preamble) + 1
        self._blanks = 0
        self.broken_lines = Flaws()
        self.bad_cells: defaultdict[int, Flaws] = defaultdict(Flaws)

    def read(self, pages: Iterable[list[str]]) -> Iterator[Rows]:
        """The table from its first row on, without the footer."""
        held: list[str] = []
        for page in pages:
            if len(page) > _FOOTER_LINES and held:
                yield self._parse(held)
                held = []
            held += page
        table_end = len(held)
        while table_end and not self._shape.holds_a_value(held[table_end - 1]):
            table_end -= 1
        yield self._parse(held[:table_end] if len(held) - table_end < _FOOTER_LINES else held)

    def _parse(self, lines: list[str]) -> Rows:
        width, split = self._shape.width, self._shape.dialect.split
        rows: list[list[str]] = []
        numbers: list[int] = []
        for number, line in enumerate(lines, self._next_line):
            if is_remark(line):
                self._blanks = 0 if line.strip() else self._blanks + 1
                continue
            if self._blanks >= _EMPTY_CELLS:
                rows += [[""] * width] * self._blanks
                numbers += range(number - self._blanks, number)
            self._blanks = 0
            row = split(line)
            if len(row) != width or line in self._preamble:
                row = self._mend(line, number)
            if row:
                rows.append(row)
                numbers.append(number)
        self._next_line += len(lines)
        values = np.empty((len(rows), width))
        for index, column in enumerate(zip(*rows, strict=True)):
            values[:, index] = self._convert(index, column, numbers)
        return Rows(values, np.array(numbers, dtype=np.int64))

    def _mend(self, line: str, number: int) -> list[str]:
        """A row of the right width; no cells for a line that stands for no sample."""
        row, blank = self._shape.dialect.split(line), [""] * self._shape.width
        if line in self._preamble and not self._shape.fits(line):
            return []
        if self._shape.has_width(row):
            return (row + blank)[: len(blank)]
        if line.strip().lower() in cells.MISSING:
            return blank
        self.broken_lines.add(number, line)
        return blank if any(map(str.isdigit, line)) else []

    def _convert(self, index: int, column: Sequence[str], numbers: list[int]) -> Sequence[float]:
        is_stamp, thousands = self._shape.kinds[index] is Kind.STAMP, self._shape.dialect.thousands
        if not (is_stamp or thousands):
            try:
                return list(map(float, column))
            except ValueError:
                pass  # one cell at a time, then
        known = {c: cells.stamp(c) if is_stamp else cells.number(c, thousands) for c in set(column)}
        values = []
        for number, cell in zip(numbers, column, strict=True):
            if (value := known[cell]) is None:
                self.bad_cells[index].add(number, cell)
            values.append(np.nan if value is None else value)
        return values
