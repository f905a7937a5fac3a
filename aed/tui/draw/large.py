"""Text as large as its box allows."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from rich.cells import cell_len

from aed.tui.draw.fonts import Font, any_script, capital
from aed.tui.draw.pixels import BRAILLE, HALVES, QUARTERS, Bitmap, Cells
from aed.tui.draw.text import CHINESE_STOPS, wrap

MAX_SCALE = 6
MAX_PAGES = 6
PAGE_SLACK = 4  # cells, so that a last short word does not get a page to itself
CLAUSE_END = re.compile(rf"(?<=[.?!,] )|(?<=[{CHINESE_STOPS}])(?=.)")


@lru_cache(maxsize=128)
def large(text: str, width: int, height: int, braille: bool = True) -> tuple[str, ...]:
    """Rows of equal width; none if no font has the characters or the box is too small."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    for font, spelling in ((capital, text.upper()), (any_script, text)):
        if text and all(font(char) is not None for char in spelling):
            return _largest(spelling.rstrip(".。") or spelling, font, width, height, braille)
    return ()


@lru_cache(maxsize=32)
def large_pages(text: str, width: int, height: int, braille: bool) -> list[tuple[str, ...]]:
    """The text in the fewest parts that each fit the box, to be shown one after another."""
    for count in range(1, MAX_PAGES + 1):
        parts = wrap(text, cell_len(text) // count + (PAGE_SLACK if count > 1 else 0))
        pages = [large(part, width, height, braille) for part in parts]
        if all(pages):
            return pages
    return [()]


def _largest(text: str, font: Font, width: int, height: int, braille: bool) -> tuple[str, ...]:
    for cells, scale in _sizes(font, braille):
        room = height * cells.down // scale, width * cells.across // scale
        for lines in _breaks(text, font, room[1]):
            if (bitmap := _typeset(lines, font, *room)) is not None:
                bitmap = bitmap.repeat(scale, axis=0).repeat(scale, axis=1)
                above = min((height * cells.down - len(bitmap)) // 2, 1)
                return tuple(cells.render(np.pad(bitmap, ((above, 0), (0, 0)))))
    return ()


def _sizes(font: Font, braille: bool) -> Iterator[tuple[Cells, int]]:
    """From the largest down. Quarter blocks make letters half as wide, and braille half as high."""
    for scale in range(MAX_SCALE, 0, -1):
        yield HALVES, scale
    if braille:
        yield QUARTERS, 1
    if braille and font is any_script:
        yield BRAILLE, 1


def _breaks(text: str, font: Font, width: int) -> Iterator[list[str]]:
    """A clause to a line reads best; else the lines are filled."""
    filled = wrap(text, width, lambda line: _set_line(line, font).shape[1])
    if len(filled) > 1:
        yield [clause.strip() for clause in CLAUSE_END.split(text)]
    yield filled


def _typeset(texts: list[str], font: Font, height: int, width: int) -> Bitmap | None:
    lines = [_set_line(text, font) for text in texts]
    widest = max(line.shape[1] for line in lines)
    spare = height - sum(map(len, lines))
    least_gap = 1 if font is capital else 0  # the finer glyphs stay apart without one
    if widest > width or spare < least_gap * (len(lines) - 1):
        return None
    gap = min(max(spare // len(lines), least_gap), 2)
    return np.vstack([_centred(line, widest, gap if n else 0) for n, line in enumerate(lines)])


def _set_line(text: str, font: Font) -> Bitmap:
    """The glyphs side by side, without blank margins."""
    bitmap = np.hstack([glyph for glyph in map(font, text) if glyph is not None])
    rows, columns = np.nonzero(bitmap)
    if not len(rows):
        return bitmap
    return bitmap[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def _centred(line: Bitmap, width: int, gap: int) -> Bitmap:
    spare = width - line.shape[1]
    return np.pad(line, ((gap, 0), (spare // 2, spare - spare // 2)))
