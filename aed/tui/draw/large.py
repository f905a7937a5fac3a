"""Text as large as its box allows, in two bitmap fonts: Latin capitals, and a finer one."""

import gzip
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
from rich.cells import cell_len

from aed.tui.draw.pixels import BRAILLE, HALVES, QUARTERS, Bitmap, Cells
from aed.tui.draw.text import CHINESE_STOPS, wrap

Font: TypeAlias = Callable[[str], Bitmap | None]  # None for a character that it lacks

SCRIPTS_FILE = Path(__file__).with_name("scripts.hex.gz")  # see scripts.LICENSE
SCRIPTS_HEIGHT = 16
MAX_SCALE = 6
MAX_PAGES = 6
PAGE_SLACK = 4  # cells, so that a last short word does not get a page to itself
CLAUSE_END = re.compile(rf"(?<=[.?!,] )|(?<=[{CHINESE_STOPS}])(?=.)")

_CAPITALS = """
A   B   C   D   E   F   G    H   I J   K    L   M     N    O    P   Q    R   S   T   U   V
.#. ##. .## ##. ### ### .### #.# # ..# #..# #.. #...# #..# .##. ##. .##. ##. .## ### #.# #...#
#.# #.# #.. #.# #.. #.. #... #.# # ..# #.#. #.. ##.## ##.# #..# #.# #..# #.# #.. .#. #.# #...#
### ##. #.. #.# ##. ##. #.## ### # ..# ##.. #.. #.#.# #.## #..# ##. #..# ##. .#. .#. #.# .#.#.
#.# #.# #.. #.# #.. #.. #..# #.# # #.# #.#. #.. #...# #..# #..# #.. #.#. #.# ..# .#. #.# .#.#.
#.# ##. .## ##. ### #.. .### #.# # .#. #..# ### #...# #..# .##. #.. .#.# #.# ##. .#. ### ..#..

W     X   Y   Z   0   1   2   3   4   5   6   7   8   9   . ,  : ! ¡ ?   ¿   -   ' ’ %   /
#...# #.# #.# ### ### .#. ### ### #.# ### ### ### ### ### . .. . # # ##. .#. ... # # #.# ..#
#...# #.# #.# ..# #.# ##. ..# ..# #.# #.. #.. ..# #.# #.# . .. # # . ..# ... ... # # ..# ..#
#.#.# .#. .#. .#. #.# .#. ### .## ### ### ### ..# ### ### . .. . # # .#. .#. ### . . .#. .#.
##.## #.# .#. #.. #.# .#. #.. ..# ..# ..# #.# ..# #.# ..# . .# # . # ... #.. ... . . #.. #..
#...# #.# .#. ### ### ### ### ### ..# ### ### ..# ### ### # #. . # # .#. .## ... . . #.# #..
"""
# One row above the letter: grave, acute, circumflex, tilde, diaeresis.
_ACCENTS = {"\u0300": "##.", "\u0301": ".##", "\u0302": "###", "\u0303": "###", "\u0308": "#.#"}
_CEDILLA = "\u0327"
_ABOVE, _BODY, _BELOW = 0, slice(2, 7), 7


def bitmap_of(rows: list[str]) -> Bitmap:
    return np.array([[pixel == "#" for pixel in row] for row in rows])


@cache
def capital(char: str) -> Bitmap | None:
    """Return a Latin capital, five pixels high, with room for accents and a blank column."""
    letter, *marks = list(unicodedata.normalize("NFD", char))
    body = _capitals().get(letter)
    if body is None or not set(marks) <= {*_ACCENTS, _CEDILLA}:
        return None
    if marks and body.shape[1] == 1:
        body = np.pad(body, ((0, 0), (1, 1)))
    glyph = np.zeros((_BELOW + 1, body.shape[1] + 1), dtype=np.bool_)
    glyph[_BODY, :-1] = body
    for mark in marks:
        if mark == _CEDILLA:
            glyph[_BELOW, 1] = True
        else:
            left, inner, right = list(_ACCENTS[mark])
            glyph[_ABOVE, :-1] = bitmap_of([left + inner * (body.shape[1] - 2) + right])
    return glyph


@cache
def any_script(char: str) -> Bitmap | None:
    digits = _scripts().get(f"{ord(char):04X}")
    if digits is None:
        return None
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(digits), dtype=np.uint8))
    return bits.reshape(-1, SCRIPTS_HEIGHT).T.astype(np.bool_)


@cache
def _capitals() -> dict[str, Bitmap]:
    glyphs = {" ": bitmap_of([".."] * 5)}
    for table in _CAPITALS.strip().split("\n\n"):
        for char, *rows in zip(*(line.split() for line in table.splitlines()), strict=True):
            glyphs[char] = bitmap_of(rows)
    return glyphs


@cache
def _scripts() -> dict[str, str]:
    with gzip.open(SCRIPTS_FILE, "rt", encoding="ascii") as file:
        return dict(line.strip().split(":") for line in file)


@lru_cache(maxsize=128)
def large(text: str, width: int, height: int, braille: bool = True) -> tuple[str, ...]:
    """Draw a text as large as its box allows. No rows if no font has it, or it cannot fit."""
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
