"""Lines of styled text. Nothing here parses markup, so users' text stays text."""

from collections.abc import Callable
from typing import TypeAlias

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style

from devices.files.textfile import displayable, printable

Line: TypeAlias = list[Segment]

PLAIN = Style()
BOLD = Style(bold=True)
DIM = Style(color="#9aa7b4")
GOOD = Style(color="#5fe08a", bold=True)
CAUTION = Style(color="#ffc24b", bold=True)
ALARM = Style(color="#ffffff", bgcolor="#b3261e", bold=True)
KEY = Style(color="#5cc8ff", bold=True)
ASKED = Style(color="#0d1117", bgcolor="#ffc24b", bold=True)
LIT = Style(color="#0d1117", bgcolor="#5cc8ff", bold=True)

EMPHASIS = {"": PLAIN, "strong": BOLD, "good": GOOD, "warn": CAUTION}

CHINESE_STOPS = "，。？！、"  # noqa: RUF001 - the full-width forms are meant
NEVER_STARTS_A_LINE = CHINESE_STOPS + "?!:;"


def span(text: str, style: Style = PLAIN) -> Segment:
    return Segment(displayable(text), style)


def pad(text: str, width: int) -> str:
    """Fill to a width in cells, of which a Chinese or Korean character takes two."""
    return text + " " * (width - cell_len(text))


def width_of(line: Line) -> int:
    return Segment.get_line_length(line)


def shorten(text: str, width: int) -> str:
    return text if cell_len(text) <= width else set_cell_size(text, max(width - 1, 0)) + "…"


def centre(line: Line, width: int) -> Line:
    return [span(" " * ((width - width_of(line)) // 2)), *line]


def spread(left: Line, right: Line, width: int) -> Line:
    """Put one part at each edge of a line. If both do not fit, the left one is cut."""
    return [*Segment.adjust_line_length(left, max(width - width_of(right), 0), PLAIN), *right]


def middle(lines: list[Line], height: int) -> list[Line]:
    above: list[Line] = [[] for _ in range((height - len(lines)) // 2)]
    return above + lines


def wrap(text: str, width: int, measure: Callable[[str], int] = cell_len) -> list[str]:
    """Break between words, and between Chinese characters. A word may still be too wide."""
    lines = [""]
    for piece in _pieces(text):
        if lines[-1] and measure((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def paragraph(text: str, width: int, style: Style = PLAIN, max_lines: int = 99) -> list[Line]:
    if not text or max_lines < 1:
        return []
    lines = wrap(printable(text), width)
    lines[max_lines - 1 :] = [" ".join(lines[max_lines - 1 :])] if lines[max_lines - 1 :] else []
    return [[span(shorten(line, width), style)] for line in lines]


def _pieces(text: str) -> list[str]:
    pieces = [""]
    for previous, char in zip(" " + text, text, strict=False):
        may_break = previous == " " or "\u3000" <= previous <= "\u9fff" or previous in CHINESE_STOPS
        if may_break and pieces[-1] and char != " " and char not in NEVER_STARTS_A_LINE:
            pieces.append("")
        pieces[-1] += char
    return pieces
