"""Bitmaps as text, with several pixels to a character cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Bitmap: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Cells:
    """A family of characters: `bits` gives each pixel's share of the index into `characters`."""

    bits: tuple[tuple[int, ...], ...]
    characters: str

    @property
    def across(self) -> int:
        return len(self.bits[0])

    @property
    def down(self) -> int:
        return len(self.bits)

    def render(self, bitmap: Bitmap) -> list[str]:
        height, width = bitmap.shape
        rows, columns = -(-height // self.down), -(-width // self.across)
        padded = np.zeros((rows * self.down, columns * self.across), dtype=np.uint8)
        padded[:height, :width] = bitmap
        cells = padded.reshape(rows, self.down, columns, self.across)
        indices = np.einsum("rdca,da->rc", cells, np.array(self.bits, dtype=np.uint8))
        return [row.tobytes().decode("latin-1").translate(self.characters) for row in indices]


HALVES = Cells(((1,), (2,)), " ▀▄█")  # in every console's font
QUARTERS = Cells(((1, 2), (4, 8)), " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█")
BRAILLE = Cells(
    ((1, 8), (2, 16), (4, 32), (64, 128)), " " + "".join(map(chr, range(0x2801, 0x2900)))
)


def has_braille(environment: Mapping[str, str], platform: str) -> bool:
    """Whether the terminal has braille. Bare Linux and old Windows consoles do not."""
    if choice := environment.get("AED_GLYPHS"):
        return choice != "blocks"
    if platform == "win32":
        return "WT_SESSION" in environment or "TERM_PROGRAM" in environment
    return not environment.get("TERM", "").startswith(("linux", "vt", "cons"))
