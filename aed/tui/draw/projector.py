"""For the back of the room: the timer, and where the pads go."""

import math
from functools import lru_cache

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style

from aed.tui.draw.large import large
from aed.tui.draw.text import BOLD, DIM, Line, centre, middle, minutes, span
from aed.tui.frame import Frame

# As the rescuer sees the patient, whose right is on the left. `#` is skin and `P` a pad.
BODY = """
..........######..........
.........########.........
.........########.........
..........######..........
...........####...........
....##################....
..######################..
.########################.
.########################.
.###.################.###.
.###.################.###.
.###.################.###.
.###.################.###.
.###.################.###.
.###..##############..###.
.###..##############..###.
"""
Pad = tuple[slice, slice]
BELOW_RIGHT_COLLARBONE: Pad = slice(6, 10), slice(7, 11)
BELOW_LEFT_ARMPIT: Pad = slice(10, 14), slice(17, 21)
MIDDLE: Pad = slice(7, 12), slice(11, 15)
COLOURS = {"#": Color.parse("#566474"), "P": Color.parse("#ffe066"), ".": Color.parse("#0d1117")}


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
    caption = f"Pads {'are on' if frame.pads_are_on else 'go here'}: {where}"
    picture = [*_bodies(is_small, width, height - 1), [span(caption, DIM)]]
    return middle([centre(line, width) for line in picture], height)


@lru_cache(maxsize=8)
def _bodies(is_small: bool, width: int, height: int) -> list[Line]:
    body = np.array([list(row) for row in BODY.split()])
    for pad in (MIDDLE,) if is_small else (BELOW_RIGHT_COLLARBONE, BELOW_LEFT_ARMPIT):
        body[pad] = "P"
    picture = np.hstack([body, body]) if is_small else body
    scale = max(min(2 * height // picture.shape[0], width // picture.shape[1]), 1)
    picture = picture.repeat(scale, axis=0).repeat(scale, axis=1)
    return [
        list(Segment.simplify(map(_cell, upper, lower)))
        for upper, lower in zip(picture[::2], picture[1::2], strict=True)
    ][-height:]


def _cell(upper: str, lower: str) -> Segment:
    """Skin and pad differ in texture too, for a screen without colour."""
    if upper == lower:
        return Segment({"#": "▒", "P": "█", ".": " "}[upper], Style(color=COLOURS[upper]))
    return Segment("▀", Style(color=COLOURS[upper], bgcolor=COLOURS[lower]))
