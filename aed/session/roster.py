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
    re.compile(
        r"(full|learner|student|participant)?\W?(name|learner|student|participant)s?"
        r"|nom|nombre|이름|성명|姓名"
    ),
    re.compile(r"(first|given|fore|vor)\W?name|prénom"),
    re.compile(r"(last|family|sur|nach)\W?name|apellidos?"),
)
_NOT_A_NAME = re.compile(r".*@.*|[\d\W]*")  # an address, a number or a date


def read_roster(path: Path) -> tuple[str, ...]:
    try:
        names = parse_roster(read_text(path))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    if not names:
        raise InputError(f"{path}: there is no name in it.")
    return names


def parse_roster(text: str) -> tuple[str, ...]:
    """One name a line, or a table with a heading such as `Name`. Namesakes are numbered."""
    lines = [line for line in text.removeprefix("\ufeff").splitlines() if line.strip(" \t,;")]
    lines = [line for line in lines if not line.startswith(("#", "sep=", "```"))]
    try:
        rows = _named_columns(lines) or [_plain_line(line) for line in _one_name_each(lines)]
    except csv.Error as error:
        raise InputError(f"The roster cannot be read as a table: {error}.") from None
    names = [name for row in rows if (name := " ".join(printable(" ".join(row)).split()))]
    if names and names[-1].lower() == "total":
        names.pop()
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
        if columns := (first + last if first and last else first + whole + last):
            is_one_column = len(rows[0]) == 1  # then a comma belongs to the name
            if is_one_column:
                return [_plain_line(each) for each in lines[number + 1 :]] or [[]]
            return [[row[n] for n in columns if n < len(row)] for row in rows[1:]] or [[]]
    return []


def _one_name_each(lines: list[str]) -> list[str]:
    """A whole class may stand on a single line."""
    cells = re.split("[,;\t]", lines[0]) if len(lines) == 1 else []
    return cells if len(cells) > 2 else lines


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
    ended = (f"{line}\n" for line in lines)  # so that a break inside a cell still parts two words
    return list(csv.reader(ended, delimiter=delimiter, skipinitialspace=True))


def _numbered(names: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(numbered)
