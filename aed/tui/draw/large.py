"""Text as large as its box allows."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from aed.tui.draw.fonts import Font, any_script, capital
from aed.tui.draw.pixels import BRAILLE, HALVES, QUARTERS, Bitmap, Cells
from aed.tui.draw.text import wrap

MAX_SCALE = 6


@lru_cache(maxsize=128)
def large(text: str, width: int, height: int, braille: bool = True) -> tuple[str, ...]:
    """Rows of equal width; none if no font has the characters or the box is too small."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    for font, spelling in ((capital, text.upper()), (any_script, text)):
        if text and all(font(char) is not None for char in spelling):
            return _largest(spelling.rstrip(".。") or spelling, font, width, height, braille)
    return ()


def _largest(text: str, font: Font, width: int, height: int, braille: bool) -> tuple[str, ...]:
    for cells, scale in _sizes(font, braille):
        room = height * cells.down // scale, width * cells.across // scale
        bitmap = _typeset(text, font, *room)
        if bitmap is not None:
            return tuple(cells.render(bitmap.repeat(scale, axis=0).repeat(scale, axis=1)))
    return ()


def _sizes(font: Font, braille: bool) -> Iterator[tuple[Cells, int]]:
    """From the largest down. Quarter blocks make letters half as wide, and braille half as high."""
    for scale in range(MAX_SCALE, 0, -1):
        yield HALVES, scale
    if braille:
        yield QUARTERS, 1
    if braille and font is any_script:
        yield BRAILLE, 1


def _typeset(text: str, font: Font, height: int, width: int) -> Bitmap | None:
    words = wrap(text, width, lambda line: _set_line(line, font).shape[1])
    lines = [_set_line(line, font) for line in words]
    widest = max(line.shape[1] for line in lines)
    spare = height - sum(map(len, lines))
    least_gap = 1 if font is capital else 0  # the finer glyphs stay apart without one
    if widest > width or spare < least_gap * (len(lines) - 1):
        return None
    gap = min(spare // max(len(lines) - 1, 1), 2)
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
