"""Finds the names of a table's columns, and any row of units, in the lines above it."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from devices.errors import InputError
from devices.recordings import names, units
from devices.recordings.text import cells, statements
from devices.recordings.text.dialect import DELIMITERS, LABEL, SPACE, is_remark, split_at
from devices.recordings.text.shape import Kind, Shape

_LIST_KEY = re.compile(r"""\b(?:columns?|channels|fields|names|labels|format)["']?\s*[:=]""", re.I)
_UNIT_KEY = re.compile(r"""\bunits?["']?\s*[:=]""", re.IGNORECASE)
_LONGEST_NAME_WORDS = 3
_WORDS_OF_PROSE = {"by", "with", "the", "and", "of", "is", "are", "from"}
_SPACED_NAME = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]{0,40}[)\]])?')


def column_names(preamble: Sequence[str], first_row: str, shape: Shape) -> list[str]:
    """A name for each column, with its unit where a row of units follows; empty if it has none.

    A header may name more columns than most rows have.
    """
    stamp = ["time"] if shape.dialect.is_stamped else []
    kinds = shape.kinds[len(stamp) :]
    if shape.dialect.is_labelled:
        found = LABEL.findall(first_row)
        found = [""] * (shape.filled_width - len(stamp) - len(found)) + found
    else:
        lines = [shape.dialect.without_stamp(line) for line in preamble]
        found = _opensignals_names(lines) or _header(lines, kinds, shape)
    if shape.filled_width == 1 and not any(found):
        found = [statements.signal_name(preamble)]
    titles = stamp + found
    return titles + [""] * (shape.width - len(titles))


def _opensignals_names(preamble: Sequence[str]) -> list[str]:
    """Read the columns' names from an OpenSignals header, each with the sensor behind it."""
    for line in preamble:
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            found = []
            for device in json.loads(line.lstrip("# ")).values():
                sensors = dict(zip(device["label"], device["sensor"], strict=False))
                found += [f"{name} {sensors.get(name, '')}".strip() for name in device["column"]]
            return found
    return []


def _header(preamble: Sequence[str], kinds: Sequence[Kind], shape: Shape) -> list[str]:
    """Choose the header: the line with the most known names and, of equals, the nearest."""
    needed = shape.filled_width - shape.dialect.stamp_cells
    best: list[str] = []
    best_score = -1
    for index in reversed(range(len(preamble))):
        for row in _readings(preamble[index], shape):
            if len(row) == needed - 1 and kinds[0] is Kind.COUNTER:
                row = ["", *row]  # R leaves its row numbers without a name
            if not _could_name(row, kinds, needed, shape):
                continue
            if _is_prose(preamble[index]) and (best or _is_sentence(row, kinds)):
                continue
            score = sum(map(names.is_known, row))
            if score > best_score and (score or not _is_prose(preamble[index])):
                best, best_score = _with_units(row, preamble[index + 1 :], shape), score
    if best_score < 1:
        _refuse_short_header(preamble, needed, shape)
    return best


def _readings(line: str, shape: Shape) -> Iterator[list[str]]:
    """The ways to cut a line into names. A comment need not use the table's delimiter."""
    key = _LIST_KEY.search(line)
    text = line[key.end() :].split("]")[0].strip(" [") if key else line.lstrip("#/% ")
    is_free = bool(key) or is_remark(line) or shape.dialect.delimiter == SPACE
    for delimiter in (shape.dialect.delimiter, *(DELIMITERS if is_free else ())):
        if delimiter == SPACE:
            yield _tidy(_SPACED_NAME.findall(text))
            yield _tidy(re.split(r"\s{2,}", text.strip()))
        else:
            yield _tidy(split_at(text, delimiter))


def _tidy(row: list[str]) -> list[str]:
    row = [" ".join(name.strip(" \t'\"").split()) for name in row]
    while row and not row[-1]:
        row.pop()
    return row


def _could_name(row: list[str], kinds: Sequence[Kind], needed: int, shape: Shape) -> bool:
    most = len(kinds) if shape.dialect.delimiter == SPACE or needed == 1 else len(row)
    if not needed <= len(row) <= most or statements.states_a_rate(" ".join(row)):
        return False
    if _WORDS_OF_PROSE.intersection(row) or (needed == 1 and _is_statement(row)):
        return False
    if needed == 1 and shape.dialect.is_stamped and _is_greeting(row[0]):
        return False
    if all(cells.number(name) is not None for name in row) or _is_units(row):
        return False
    # A title such as "ECG test" must not make a signal of the time column.
    return not (kinds[0] is Kind.RISING and names.meaning(row[0]) and not names.is_known(row[-1]))


def _is_statement(row: list[str]) -> bool:
    """True if a row over a lone column is a key and its value, such as `Einheit,µV`."""
    key, *values = re.split(r"[,;=\t]", ",".join(row))
    return bool(values) and (not names.is_known(key) or key.lower() == "lead")


def _is_greeting(line: str) -> bool:
    """Whether a sketch printed it as it started, like `AD8232 ready` or `Initializing...`."""
    return bool(re.search(r"\w \w|[.!]$", line)) and not names.is_known(line)


def _is_prose(line: str) -> bool:
    return is_remark(line) or ":" in line or not any(map(str.isalpha, line))


def _is_sentence(row: list[str], kinds: Sequence[Kind]) -> bool:
    """True for a remark that names no column, such as `red LED at 10 mA`."""
    return any(
        len(names.split_unit(name)[0]) > _LONGEST_NAME_WORDS
        or (names.is_time(name) and kind is Kind.NUMBER)
        for name, kind in zip(row, kinds, strict=False)
    )


def _is_units(row: list[str]) -> bool:
    bare = [units.spelling(name.strip("()[]")) for name in row]
    return any(unit in units.KNOWN for unit in bare[1:] or bare) and not any(
        map(names.meaning, row)
    )


def _with_units(row: list[str], below: Sequence[str], shape: Shape) -> list[str]:
    for line in below:
        for found in _readings(_UNIT_KEY.sub("columns:", line), shape):
            if not _is_units(found):
                continue
            if len(found) == 1 and len(row) > 1:
                return row
            padded = [unit.strip("()[]") for unit in found] + [""] * len(row)
            return [f"{name} ({u})" if u else name for name, u in zip(row, padded, strict=False)]
    return row


def _refuse_short_header(preamble: Sequence[str], needed: int, shape: Shape) -> None:
    lines = [(number, line) for number, line in enumerate(preamble, 1) if not is_remark(line)]
    for number, line in lines[-1:]:
        row = _tidy(split_at(line, shape.dialect.delimiter))
        if 1 < len(row) < needed and all(map(names.is_known, row)):
            raise InputError(
                f"line {number} names {len(row)} columns, but the rows have {needed}. Name every "
                "column; with decimal commas, separate the columns by semicolons."
            )
