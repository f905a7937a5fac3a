"""Reads a text file as pages of lines. A signal to a line is turned into columns."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from itertools import islice
from pathlib import Path
from typing import TextIO

from devices.errors import InputError
from devices.files.textfile import detect_encoding
from devices.recordings import limits
from devices.recordings.source import log

PAGE_CHARACTERS = 2**19
_PAGE_ROWS = 2**16
_SNIFFED_BYTES = 2**16
_UNWRITTEN = bytes(8)  # what a power cut leaves in a logger's file
_STRAYS = str.maketrans("\xa0\u202f\u2009\u2212\u2013\uff0d\uff0e", "   ---.", "\0\x1a\ufeff\u200b")

_PRINTED_BYTES = re.compile(r"\bb'|(?:\\r)?\\n'$")  # Python prints a serial line as b'513\r\n'
_BETWEEN_NUMBERS = re.compile(r"""(?<=[\d.])[\s,;|:/()\[\]"']{1,20}(?=[-+]?\.?\d)""")
_FEWEST_IN_A_LINE = 32
_MOST_LINES = 16  # more long lines than these are a wide table


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a recording in its encoding. Raises `InputError` for a binary file."""
    with path.open("rb") as binary:
        encoding = detect_encoding(binary.read(_SNIFFED_BYTES).replace(_UNWRITTEN, b""))
        with TextIOWrapper(binary, encoding, errors="replace") as file:
            file.seek(0)
            _refuse_binary(file.read(_SNIFFED_BYTES))
            yield file


def read_pages(file: TextIO, on_progress: Callable[[float], None]) -> Iterator[list[str]]:
    size = os.fstat(file.fileno()).st_size
    file.seek(0)
    text, rest = file.read(PAGE_CHARACTERS), ""
    if _is_sideways(text):
        yield from _upright(text + file.read(limits.MAX_SIDEWAYS_CHARACTERS))
        return
    while text:
        *lines, rest = (rest + text.translate(_STRAYS)).split("\n")
        if max(map(len, [rest, *lines])) > limits.MAX_LINE_CHARACTERS:
            raise _too_long(limits.MAX_LINE_CHARACTERS)
        yield [_PRINTED_BYTES.sub("", line) for line in lines] if "b'" in text else lines
        on_progress(file.buffer.tell() / size)
        text = file.read(PAGE_CHARACTERS)
    yield [rest]


def _too_long(limit: int) -> InputError:
    return InputError(
        f"a line is longer than the limit of {limit} characters. Save one sample to a line."
    )


def _refuse_binary(head: str) -> None:
    controls = sum(head.count(chr(code)) for code in (*range(1, 9), *range(14, 26)))
    if controls > max(len(head) / 50, 64):
        raise InputError(
            "this is neither text nor EDF, and no WFDB header (.hea) lies beside it. "
            "Export it as one of these."
        )


def _holds(line: str, count: int) -> bool:
    """Whether the line is a row of more than this many numbers."""
    return len(line) > count and any(islice(_BETWEEN_NUMBERS.finditer(line), count, None))


def _is_sideways(text: str) -> bool:
    """Whether most of the text is one line of numbers, or a few that are too long to be rows."""
    long = [line for line in text.split("\n") if _holds(line, _FEWEST_IN_A_LINE)]
    if not 0 < len(long) <= _MOST_LINES or sum(map(len, long)) < len(text) / 2:
        return False
    return len(long) == 1 or _holds(long[0], limits.MAX_COLUMNS)


def _upright(text: str) -> Iterator[list[str]]:
    if len(text) > limits.MAX_SIDEWAYS_CHARACTERS:
        raise _too_long(limits.MAX_SIDEWAYS_CHARACTERS)
    lines = text.translate(_STRAYS).split("\n", limits.MAX_HEADER_LINES)
    long = [index for index, line in enumerate(lines) if _holds(line, _FEWEST_IN_A_LINE)]
    if not 0 < len(long) <= _MOST_LINES or "{" in lines[long[0]]:
        raise InputError("its lines are no rows of samples. Save one sample to a line.")
    if len(long) > 1:
        log.warning("Each of its %d long lines is read as one signal, or column.", len(long))
    yield lines[: long[0]]
    rows = map("\t".join, zip(*(_cells(lines[index]) for index in long), strict=True))
    try:
        yield from in_pages(rows)
    except ValueError:
        raise InputError("its lines differ in length. Save one sample to a line.") from None


def in_pages(rows: Iterator[str]) -> Iterator[list[str]]:
    while page := list(islice(rows, _PAGE_ROWS)):
        if max(map(len, page)) > limits.MAX_LINE_CHARACTERS:
            raise _too_long(limits.MAX_LINE_CHARACTERS)
        yield page


def _cells(line: str) -> Iterator[str]:
    """Cut at the marks between samples. Any others, as in `0,5;0,7` or `(0, 5), (4, 7)`, stay."""
    line = line.strip(" \t[](),;")
    seen = Counter(re.sub(" +", " ", mark) for mark in _BETWEEN_NUMBERS.findall(line[:4096]))
    common = [mark for mark, count in seen.items() if count > seen.total() / 20] or [" "]
    mark = max(common, key=lambda mark: [each in mark for each in "])\t;| ,"])
    bare = mark.strip(" \"'")
    is_ambiguous = bare != mark and bare in common and not {";", "|"} & {*bare}
    pattern = re.escape(mark if is_ambiguous else bare).replace(r"\ ", " +") or " +"
    start = 0
    for match in re.finditer(pattern, line):
        yield line[start : match.start()]
        start = match.end()
    yield line[start:]
