"""How the lines of a file are cut into cells, and how its numbers are written."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from devices.recordings.text import cells

SPACE = " "
DELIMITERS = ("\t", ";", "|", ",", SPACE)  # of two that fit equally well, the earlier is used
ARROW = " -> "  # follows the time stamp in Arduino's serial monitor
_OTHER_STAMP_MARKS = (" > ", " → ", "] ")  # PlatformIO's, and those of terminal programs
COMMENT_MARKS = ("#", "//", "%")

LABEL = re.compile(r"\b([A-Za-z]\w*) ?[:=[] ?(?=[-+]?\.?\d)")  # as in `red:512` or `IR[512]`
_SPACED_CELL = re.compile(r'"[^"]*"|\d[-/.\d]{7,9} \d+:\S+(?: [AP]M)?|\S+')
_BETWEEN_NUMBERS = re.compile(r"(?<=\d) *([^\w\s.+'\"-]{1,3}) *(?=[-+]?\.?\d)")
_LEADING_CLOCK = re.compile(r"\d\d:\d\d:\d\d\.\d+")
_DATE_OR_ADDRESS = re.compile(r"\d([/:])\w\w?\1\d")
_PADDED_FRACTION = re.compile(r"\d,0\d")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+([^\d{mark}]\d*)?")
    for mark in ",.'’ "
}


class Padding(NamedTuple):
    """The empty cells that a short row needs to line up with the others."""

    short_width: int
    at: int
    cells: int


@dataclass(frozen=True)
class Dialect:
    """How one file separates its cells and writes its numbers."""

    delimiter: str  # one of `DELIMITERS`, or else marks of which any run parts two cells
    thousands: str = ""
    stamp_mark: str = ""  # follows a serial monitor's stamp, which becomes an extra first cell
    is_labelled: bool = False
    padding: Padding | None = None

    @property
    def is_stamped(self) -> bool:
        return bool(self.stamp_mark)

    @property
    def stamp_cells(self) -> int:
        """How many cells a serial monitor's stamp adds at the start of each row."""
        return 1 if self.is_stamped else 0

    def without_stamp(self, line: str) -> str:
        return line.rpartition(self.stamp_mark)[2] if self.stamp_mark else line

    def split(self, line: str) -> list[str]:
        stamp = []
        if self.stamp_mark:
            before, _, line = line.rpartition(self.stamp_mark)
            stamp = [before]
        if self.is_labelled:
            line = LABEL.sub("", line)
        row = stamp + split_at(line, self.delimiter)
        if (padding := self.padding) and len(row) == padding.short_width:
            row[padding.at : padding.at] = [""] * padding.cells
        return row

    def can_read(self, cell: str) -> bool:
        return cells.number(cell, self.thousands) is not None or cells.is_stamp(cell)


def split_at(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACE:
        return _SPACED_CELL.findall(line) if ":" in line or '"' in line else line.split()
    if delimiter not in DELIMITERS:
        clock = _LEADING_CLOCK.match(line)
        first, *others = re.split(f"[{re.escape(delimiter)}]+", line[clock.end() if clock else 0 :])
        return [clock[0] + first if clock else first, *others]
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def is_remark(line: str) -> bool:
    """Whether the line is blank or a comment. `#N/A` is a spreadsheet's missing value."""
    line = line.lstrip()
    return not line or (line.startswith(COMMENT_MARKS) and not line.startswith("#N/A"))


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect in which the most of these lines reads as numbers."""
    stamp_mark = _stamp_mark(lines)
    is_labelled = sum(bool(LABEL.search(line)) for line in lines) > len(lines) * 0.9
    candidates = [Dialect(delimiter, "", stamp_mark, is_labelled) for delimiter in DELIMITERS]
    candidates = [replace(c, thousands=_thousands_mark(c, lines)) for c in candidates]
    best = max(candidates, key=lambda dialect: _fit(dialect, lines))
    if _fit(best, lines)[0] <= 0.7 and (marks := _other_marks(best, lines)):
        other = Dialect(marks, "", stamp_mark, is_labelled)
        best = other if _fit(other, lines)[0] >= 0.9 else best
    if best.delimiter == "," and _is_one_column_of_decimal_commas(best, lines):
        return replace(best, delimiter=";")
    return best


def _stamp_mark(lines: Sequence[str]) -> str:
    """Find what follows a serial monitor's stamp. Before spaced cells, a stamp is one of them."""
    if sum(ARROW in line for line in lines) > len(lines) / 2:
        return ARROW
    for mark in _OTHER_STAMP_MARKS:
        parts = (line.rpartition(mark) for line in lines)
        stamped = (cells.is_stamp(stamp) and re.search("[,;|\t]", rest) for stamp, _, rest in parts)
        if sum(map(bool, stamped)) > len(lines) / 2:
            return mark
    return ""


def _other_marks(dialect: Dialect, lines: Sequence[str]) -> str:
    """What stands between the numbers of most lines, if that is no usual delimiter: `0.004:513`."""
    tails = [dialect.without_stamp(line) for line in lines]
    if _is_cut(dialect, tails) and any(map(_DATE_OR_ADDRESS.search, tails)):
        return ""
    seen = Counter(mark for line in tails for mark in {*"".join(_BETWEEN_NUMBERS.findall(line))})
    marks = {mark for mark, count in seen.items() if count > len(lines) / 2}
    if any(map(_PADDED_FRACTION.search, tails)):
        marks.discard(",")
    return "".join(sorted(marks)) if marks.difference(DELIMITERS) else ""


def _fit(dialect: Dialect, lines: Sequence[str]) -> tuple[float, bool]:
    """The share of digits that stand in readable cells, and whether there is more than one cell."""
    rows = [dialect.split(line) for line in lines]
    readable = total = 0
    for row in rows:
        for cell in row:
            digits = sum(map(str.isdigit, cell))
            total += digits
            if dialect.can_read(cell):
                readable += digits
    is_cut = sum(len(row) > 1 + dialect.stamp_cells for row in rows) > len(rows) / 2
    return round(readable / max(total, 1), 1), is_cut


def _thousands_mark(dialect: Dialect, lines: Sequence[str]) -> str:
    """Find the mark that groups thousands: it must always fit, and something must show it."""
    numbers = [
        cell.strip()
        for line in lines
        for cell in dialect.split(line)
        if re.fullmatch(r"[-+]?\d[\d,.'’ ]*", cell.strip())
    ]
    for mark, grouped in _GROUPED.items():
        marked = [cell for cell in numbers if mark in cell]
        if not marked or not all(map(grouped.fullmatch, marked)):
            continue
        if mark == "." and any("," in cell for cell in numbers):
            return mark
        if mark == "," and (dialect.delimiter == "," or any("." in cell for cell in numbers)):
            return mark
        if mark in "'’" or (mark == SPACE and _is_cut(dialect, lines)):
            return mark
        if mark in ",." and _passes_a_thousand(dialect, lines, mark):
            return mark
    return ""


def _is_cut(dialect: Dialect, lines: Sequence[str]) -> bool:
    return sum(dialect.delimiter in line for line in lines) > len(lines) / 2


def _passes_a_thousand(dialect: Dialect, lines: Sequence[str], mark: str) -> bool:
    """Whether a column holds both `996` and `1,004`, which no signal does with a decimal mark."""
    rows = [dialect.split(line) for line in lines]
    marked = {i for row in rows for i, cell in enumerate(row) if _GROUPED[mark].fullmatch(cell)}
    whole = {i for row in rows for i, cell in enumerate(row) if re.fullmatch(r"-?\d{3}", cell)}
    return bool(marked & whole) and _is_cut(dialect, lines)


def _is_one_column_of_decimal_commas(dialect: Dialect, lines: Sequence[str]) -> bool:
    """True if the commas are decimal marks: nobody writes two whole numbers as `0,05`."""
    rows = [dialect.split(line)[dialect.stamp_cells :] for line in lines]
    pairs = [row for row in rows if len(row) == 2 and row[1].isdigit() and "." not in row[0]]
    telling = [row for row in pairs if row[0] == "-0" or (row[1][0] == "0" and len(row[1]) > 1)]
    # Unless both are padded with zeros, or the first is a count or a time.
    wholes = [row[0].strip() for row in pairs]
    is_padded = any(re.match(r"0\d", whole) for whole in wholes)
    is_signed = any(whole.startswith("-") for whole in wholes)
    repeats = len(set(wholes)) < len(pairs) / 2
    is_signal = not is_padded and (is_signed or repeats)
    return len(pairs) > len(rows) * 0.6 and bool(telling) and is_signal
