"""A class list, as pasted from an e-mail or saved from a spreadsheet."""

import csv
import re
from collections import Counter
from pathlib import Path

from devices.errors import InputError
from devices.textfile import printable, read_text

MAX_LEARNERS = 500
MAX_NAME_LENGTH = 80

_BULLET = re.compile(r"^(?:\d+[.)]|[-*•])\s+")
_HEADINGS = (
    re.compile(r"(full|learner|student|participant)?\W?(name|learner|student|participant)s?"),
    re.compile(r"(first|given|fore)\W?name"),
    re.compile(r"(last|family|sur)\W?name"),
)
_NOT_A_NAME = re.compile(r".*@.*|[\d\W]*")  # an address, a number or a date


def read_roster(path: Path) -> tuple[str, ...]:
    try:
        return parse_roster(read_text(path))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def parse_roster(text: str) -> tuple[str, ...]:
    """One name a line, or a table with a heading such as `Name`. Namesakes are numbered."""
    lines = [line for line in text.removeprefix("\ufeff").splitlines() if line.strip(" \t,;")]
    lines = [line for line in lines if not line.startswith(("#", "sep="))]
    if len(lines) == 1 and len(re.findall("[,;\t]", lines[0])) > 1:
        lines = re.split("[,;\t]", lines[0])
    try:
        rows = _named_columns(lines) or [_plain_line(line) for line in lines]
    except csv.Error as error:
        raise InputError(f"The roster cannot be read as a table: {error}.") from None
    names = [name for row in rows if (name := " ".join(printable(" ".join(row)).split()))]
    if len(names) > MAX_LEARNERS:
        raise InputError(f"A roster holds {MAX_LEARNERS} names at most; this has {len(names)}.")
    if too_long := [name for name in names if len(name) > MAX_NAME_LENGTH]:
        raise InputError(f"{too_long[0][:30]!r}... is too long for a name: put one on each line.")
    return _numbered(names)


def _named_columns(lines: list[str]) -> list[list[str]]:
    """The name's cells in each row below a heading; nothing if there is no heading."""
    for number, line in enumerate(lines[:10]):
        rows = _cells(lines[number:], max("\t;,", key=line.count))
        whole, first, last = (
            [n for n, cell in enumerate(rows[0]) if heading.fullmatch(_plain_heading(cell))][:1]
            for heading in _HEADINGS
        )
        if columns := (first + last if first and last else whole or first or last):
            is_one_column = len(rows[0]) == 1  # then a comma belongs to the name
            if is_one_column:
                return [_plain_line(each) for each in lines[number + 1 :]] or [[]]
            return [[row[n] for n in columns if n < len(row)] for row in rows[1:]] or [[]]
    return []


def _plain_heading(cell: str) -> str:
    return cell.strip(" :\u00a0").lower().replace("_", " ")


def _plain_line(line: str) -> list[str]:
    """With no heading, all that looks like a name: a comma may part a surname from the rest."""
    line = re.sub(r"<[^<>\s]*@[^<>\s]*>", "", _BULLET.sub("", line.strip()))
    delimiter = next((each for each in "\t;" if each in line), ",")
    cells = [cell.strip() for cell in _cells([line], delimiter)[0]]
    names = [cell for cell in cells if not _NOT_A_NAME.fullmatch(cell)] or cells[:1]
    return [", ".join(names)] if delimiter == "," else names


def _cells(lines: list[str], delimiter: str) -> list[list[str]]:
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _numbered(names: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(numbered)
