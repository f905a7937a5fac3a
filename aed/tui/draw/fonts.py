"""Two bitmap fonts: small Latin capitals, and a finer one for Korean, Chinese and the rest."""

import gzip
import unicodedata
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from aed.tui.draw.pixels import Bitmap

Font: TypeAlias = Callable[[str], Bitmap | None]  # None for a character that it lacks

SCRIPTS_FILE = Path(__file__).with_name("scripts.hex.gz")  # see scripts.LICENSE
SCRIPTS_HEIGHT = 16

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
    """Five pixels high, with room for accents, and a blank column after it."""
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
