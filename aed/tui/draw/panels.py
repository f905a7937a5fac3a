"""The panels around the monitor: heading, prompt, strips, and the projector's timer and pads."""

from functools import lru_cache
from itertools import groupby

from rich.cells import cell_len
from rich.style import Style

from aed.tui.desk import Frame
from aed.tui.draw.large import large, large_pages
from aed.tui.draw.text import (
    ALARM,
    BOLD,
    CAUTION,
    DIM,
    EMPHASIS,
    PLAIN,
    Line,
    centre,
    middle,
    paragraph,
    shorten,
    span,
    spread,
    width_of,
)  # fmt: skip
from aed.view import Reading
from aed.view.readings import is_small_patient

BAR_COLUMNS = 8
ROOM_FOR_A_MARGIN = 14  # rows
PAGE_S = 1.6

# As the rescuer sees the patient, whose right is on the left. `#` is skin and `P` a pad.
ADULT = """
............######............
...........########...........
............######............
.....####################.....
..######PPPP################..
.###.###PPPP#############.###.
.###.################PPPP.###.
.###.################PPPP.###.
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


def draw_heading(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw the learner, title, phase and clock. The title may tell the rhythm, so some hide it."""
    view, _ = frame.view, frame.words
    right = [span(f" {view.phase}  ", BOLD), span(f"{view.clock} ")]
    left = [span(" " + _("TRAINING ONLY") + " ", DIM)]
    if view.learner:
        left.append(span(f" {shorten(view.learner, width // 4)} ", BOLD))
    title = "" if view.is_manual else view.title
    if frame.status.settings.test_mode:
        title = _("Test")
    left.append(span(" " + shorten(title, width - width_of(left + right) - 1)))
    return [spread(left, right, width)]


def draw_prompt(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw the prompt in large letters, with the same words as plain text below."""
    prompt = frame.status.prompt
    caption = paragraph(frame.view.prompt, width - 2, BOLD)
    margin = 2 if height >= ROOM_FOR_A_MARGIN else 0
    headline = frame.view.phase if frame.status.paused else frame.view.prompt
    box = width - 2 * margin, height - len(caption) - margin
    pages = large_pages(headline, *box, frame.braille)
    rows = pages[int((frame.status.t - prompt.t) / PAGE_S) % len(pages) if prompt else 0]
    letters = [[span(row)] for row in rows]
    gap: list[Line] = [[]] if rows and len(rows) + len(caption) + 1 < height else []
    return middle([centre(line, width) for line in letters + gap + caption], height)[:height]


def draw_hint(frame: Frame, width: int, height: int) -> list[Line]:
    return [centre([span(f"► {frame.view.hint}", CAUTION)], width)]


def draw_device(frame: Frame, width: int, height: int) -> list[Line]:
    texts = [figure(reading) for reading in frame.view.device.values()]
    gap = span(" " * max(min((width - sum(map(width_of, texts))) // len(texts), 8), 1))
    return [[span(" "), *(part for text in texts for part in (*text, gap))]]


def figure(reading: Reading) -> Line:
    label, text = reading.label, reading.text
    if reading.share is not None:
        bar = "█" * round(reading.share * BAR_COLUMNS)
        label, text = " " * (8 - cell_len(label)) + label, f"{text} [{bar:·<{BAR_COLUMNS}}]"
    return [span(f"{label} ", DIM), span(text, EMPHASIS[reading.emphasis])]


def draw_alerts(frame: Frame, width: int, height: int) -> list[Line]:
    return _alarm(frame.view.alerts, width) + draw_troubles(frame, width, height)


def draw_troubles(frame: Frame, width: int, height: int) -> list[Line]:
    return _alarm([each.text for each in frame.view.troubles], width)


def _alarm(texts: list[str], width: int) -> list[Line]:
    return [
        spread([span(" ", ALARM), *line, span(" " * width, ALARM)], [], width)
        for line in paragraph("  ".join(texts), width - 2, ALARM)
    ]


def draw_timer(frame: Frame, width: int, height: int) -> list[Line]:
    timer = frame.view.readings["timer"]
    rows = large(timer.text, width - 4, height - 3, frame.braille) or (timer.text,)
    lines = [*([span(row, BOLD)] for row in rows), [], [span(timer.label, DIM)]]
    return middle([centre(line, width) for line in lines], height)


def draw_pads(frame: Frame, width: int, height: int) -> list[Line]:
    pads = frame.view.readings["pads"]
    picture = _enlarged(SMALL_CHILD if is_small_patient(frame.status) else ADULT, width, height - 1)
    caption = [span(f"{pads.label}: {pads.text}", DIM)]
    return middle([centre(line, width) for line in [*picture, caption]], height)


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
