"""For the back of the room: the timer, and where the pads go."""

import math
from functools import lru_cache
from itertools import groupby

from rich.style import Style

from aed.tui.draw.large import large
from aed.tui.draw.text import BOLD, DIM, PLAIN, Line, centre, middle, minutes, span
from aed.tui.frame import Frame

# As the rescuer sees the patient, whose right is on the left. `#` is skin and `P` a pad.
ADULT = """
............######............
...........########...........
............######............
.....####################.....
..######PPPP################..
.###.###PPPP#############.###.
.###.###############PPPP#.###.
.###.###############PPPP#.###.
.###..##################..###.
"""
SMALL_CHILD = """
......######............######......
.....########..........########.....
......######............######......
..##############....##############..
.##.##########.##..##.###PPPP###.##.
.##.###PPPP###.##..##.###PPPP###.##.
.##.###PPPP###.##..##.##########.##.
....##########........##########....
"""
# Skin and pad differ in texture too, for a screen without colour.
CELLS = {
    "#": ("▒", Style(color="#7d8b9b")),
    "P": ("█", Style(color="#ffe066")),
    ".": (" ", PLAIN),
}


def draw_timer(frame: Frame, width: int, height: int) -> list[Line]:
    left_s = frame.status.cycle_left_s
    name = "Time" if left_s is None else "CPR left"
    figures = minutes(frame.status.t if left_s is None else math.ceil(left_s))
    rows = large(figures, width - 4, height - 3, frame.braille) or (figures,)
    lines = [*([span(row, BOLD)] for row in rows), [], [span(name, DIM)]]
    return middle([centre(line, width) for line in lines], height)


def draw_pads(frame: Frame, width: int, height: int) -> list[Line]:
    is_small = frame.status.child_mode or frame.status.settings.protocol.age == "infant"
    where = "chest and back" if is_small else "right collarbone, left side"
    caption = f"Pads {'on' if frame.pads_are_on else 'off'}: {where}"
    picture = _enlarged(SMALL_CHILD if is_small else ADULT, width, height - 1)
    return middle([centre(line, width) for line in [*picture, [span(caption, DIM)]]], height)


@lru_cache(maxsize=8)
def _enlarged(picture: str, width: int, height: int) -> list[Line]:
    rows = picture.split()
    scale = max(min(height // len(rows), width // len(rows[0])), 1)
    lines = [
        [
            span(CELLS[cell][0] * scale * len(list(run)), CELLS[cell][1])
            for cell, run in groupby(row)
        ]
        for row in rows
    ]
    return [line for line in lines for _ in range(scale)]
