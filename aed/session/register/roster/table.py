"""A class list as rows of text under their headings, wherever it came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest

from aed.session.register.roster.headings import FIRST, LAST, plain
from aed.words.names import clean_name

ADDRESS = re.compile(r"[<(\[](?:mailto:)?[^<>()\[\]\s@]{1,64}@[^<>()\[\]\s]{1,255}[>)\]]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\x1a]")
_BULLET = re.compile(
    r"^(?:>+\s*)?(?:(?:to|cc|an|para|à)\s?:\s*|\d+[.)、]\s*|\d+ +|[-*•·–]\s+)?", re.I
)


@dataclass
class RosterTable:
    """Cells of text. The heading and all rows are made equally wide.

    Attributes:
        heading: All empty if the list has none.
        rows: What is below it.
        left_out: The text of what is in neither, such as a title or a comment.
        is_literal: The trainer wrote it, so each cell is what its heading says.
        merged: What a merged cell above holds, by the row and the column that it covers.
    """

    heading: list[str]
    rows: list[list[str]]
    left_out: list[str] = field(default_factory=list)
    is_literal: bool = False
    merged: dict[tuple[int, int], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        width = max(map(len, (self.heading, *self.rows)))
        self.heading, *self.rows = (
            [*row, *[""] * (width - len(row))] for row in (self.heading, *self.rows)
        )

    def column(self, index: int) -> list[str]:
        """The cells under one heading."""
        return [row[index] for row in self.rows]


def under_heading(above: Iterable[str], heading: list[str], rows: list[list[str]]) -> RosterTable:
    """Make a table. A second row of headings may part the name into first and last."""
    if rows and _parts_name(rows[0]) and not _parts_name(heading):
        heading = [low or high for high, low in zip_longest(heading, rows[0], fillvalue="")]
        rows = rows[1:]
    return RosterTable(heading, rows, list(above))


def _parts_name(cells: list[str]) -> bool:
    return all(any(each.search(plain(cell)) for cell in cells) for each in (FIRST, LAST))


def visible(text: str) -> str:
    """A text without the marks that take no room."""
    return _INVISIBLE.sub("", text)


def clean_cell(text: str) -> str:
    """A cell's text on one line."""
    return clean_name(visible(text))


def bare(line: str) -> str:
    """A line of a list without its bullet, its number or an e-mail address in brackets."""
    return ADDRESS.sub("", _BULLET.sub("", line.strip())).strip(" ,;")


def is_wordy(cell: str) -> bool:
    """True unless a cell is an address, a number, a code or a date."""
    letters, digits = sum(map(str.isalpha, cell)), sum(map(str.isdigit, cell))
    return letters > digits and "@" not in cell and "://" not in cell


def row_text(cells: Iterable[str]) -> str:
    """A row as it is quoted to the user."""
    return ", ".join(filter(None, cells))
