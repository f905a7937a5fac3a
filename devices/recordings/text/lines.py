"""A text file of any size, encoding and line ending, as pages of lines."""

from collections.abc import Callable, Generator
from io import TextIOWrapper
from pathlib import Path

from devices.errors import InputError
from devices.recordings import limits
from devices.textfile import guess_encoding

_PAGE_CHARACTERS = 2**19
_SNIFFED_BYTES = 2**16
_STRAYS = str.maketrans("\xa0\u202f\u2009\u2212\u2013", "   --", "\0\x1a\ufeff\u200b")


def read_pages(
    path: Path, on_progress: Callable[[float], None]
) -> Generator[list[str], None, None]:
    size = path.stat().st_size
    with path.open("rb") as binary:
        encoding = guess_encoding(binary.read(_SNIFFED_BYTES))
        binary.seek(0)
        file = TextIOWrapper(binary, encoding, errors="replace")
        text, rest = file.read(_PAGE_CHARACTERS), ""
        _refuse_binary(text[:_SNIFFED_BYTES])
        while text:
            *lines, rest = (rest + text.translate(_STRAYS)).split("\n")
            if max(map(len, [rest, *lines])) > limits.MAX_LINE_CHARACTERS:
                raise InputError(
                    f"a line is longer than the limit of {limits.MAX_LINE_CHARACTERS} characters. "
                    "Save one sample to a line."
                )
            yield lines
            on_progress(binary.tell() / size)
            text = file.read(_PAGE_CHARACTERS)
        yield [rest]


def _refuse_binary(head: str) -> None:
    controls = sum(head.count(chr(code)) for code in (*range(1, 9), *range(14, 26)))
    if controls > max(len(head) / 50, 64):
        raise InputError(
            "this is neither text nor EDF, and no WFDB header (.hea) lies beside it. "
            "Export it as one of these."
        )
