"""The prompt, large, on a colour that tells what kind it is."""

from typing import Literal

from aed.tui.draw.large import large_pages
from aed.tui.draw.text import BOLD, Line, centre, middle, paragraph, span
from aed.tui.frame import Frame
from aed.tui.hints import HANDS_OFF
from devices.events import StateName

Tone = Literal["idle", "prepare", "hands-off", "shock", "cpr"]

ROOM_FOR_A_MARGIN = 14  # rows
PAGE_S = 1.6


def tone(frame: Frame) -> Tone:
    state = frame.status.state
    if frame.status.paused or not frame.is_on:
        return "idle"
    if state is StateName.ARMED:
        return "shock"
    if state in HANDS_OFF:
        return "hands-off"
    if state in (StateName.STARTING, StateName.AWAITING_PADS, StateName.MONITORING):
        return "prepare"
    return "cpr"


def draw_prompt(frame: Frame, width: int, height: int) -> list[Line]:
    """Under the large letters the words stand once more, as plain text."""
    prompt = frame.status.prompt
    words = prompt.text if prompt else "" if frame.is_on else "Open the lid."
    caption = paragraph(words, width - 2, BOLD)
    margin = 2 if height >= ROOM_FOR_A_MARGIN else 0
    headline = "Paused" if frame.status.paused else words
    box = width - 2 * margin, height - len(caption) - margin
    pages = large_pages(headline, *box, frame.braille)
    rows = pages[int((frame.status.t - prompt.t) / PAGE_S) % len(pages) if prompt else 0]
    letters = [[span(row)] for row in rows]
    gap: list[Line] = [[]] if rows and len(rows) + len(caption) + 1 < height else []
    return middle([centre(line, width) for line in letters + gap + caption], height)[:height]
