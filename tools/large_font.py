"""Makes the bitmap font in which the trainer shows Korean, Chinese and other prompts large.

    python -m tools.large_font [NotoSansCJK-Regular.ttc]

Each line of the result is a code point and its columns of pixels, both in hexadecimal.
"""

import gzip
import sys
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from aed.tui.draw.large import SCRIPTS_FILE, SCRIPTS_HEIGHT

DEBIAN_FONT = "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc"
SIMPLIFIED_CHINESE_FACE = 2
SIZE_PX = 14
BASELINE_PX = 12

# The rows of two national standards that hold everyday text.
EVERYDAY = (
    ("gb2312", range(0xA1, 0xA9)),  # punctuation, kana, Greek and Cyrillic
    ("gb2312", range(0xB0, 0xD8)),  # 3,755 Chinese characters
    ("euc-kr", range(0xB0, 0xC9)),  # 2,350 Korean syllables
)


def characters() -> Iterator[str]:
    yield from map(chr, (*range(0x20, 0x7F), *range(0xA1, 0x100)))
    for encoding, rows in EVERYDAY:
        for row in rows:
            for cell in range(0xA1, 0xFF):
                yield from bytes((row, cell)).decode(encoding, errors="ignore")


def pixels(char: str, font: ImageFont.FreeTypeFont) -> str:
    image = Image.new("1", (max(round(font.getlength(char)), 1), SCRIPTS_HEIGHT))
    ImageDraw.Draw(image).text((0, BASELINE_PX), char, fill=1, font=font, anchor="ls")
    return np.packbits(np.array(image).T).tobytes().hex().upper()


def main() -> None:
    path = sys.argv[1] if len(sys.argv) > 1 else DEBIAN_FONT
    font = ImageFont.truetype(path, SIZE_PX, index=SIMPLIFIED_CHINESE_FACE)
    lines = (f"{ord(char):04X}:{pixels(char, font)}\n" for char in sorted(set(characters())))
    SCRIPTS_FILE.write_bytes(gzip.compress("".join(lines).encode("ascii"), mtime=0))


if __name__ == "__main__":
    main()
