"""A monitor-defibrillator's screen. Learners look at it, so it shows only what the device knows."""

import math
from dataclasses import replace

import numpy as np
from rich.cells import cell_len
from rich.style import Style

from aed.tui.desk import Frame
from aed.tui.draw.large import large
from aed.tui.draw.panels import figure
from aed.tui.draw.readings import gauge
from aed.tui.draw.text import (
    ALARM,
    BOLD,
    CAUTION,
    DIM,
    Line,
    pad,
    paragraph,
    shorten,
    span,
    spread,
    width_of,
)
from aed.tui.draw.traces import (
    CLEANED,
    LABEL_COLUMNS,
    PLETH,
    RAW,
    SHORTEST_S,
    cells_of,
    extremes,
    labelled,
    samples_per_pixel,
    scale,
)
from devices.ports import CORE_HZ, Samples

ECG_INK = Style(color="#2bf05a")
CLEANED_INK = Style(color="#b9f6c8")
CO2_INK = Style(color="#ffe23d")
MARKS = {"pacer": span("P", BOLD), "sync": span("▼", BOLD), "shock": span("!", ALARM)}
MESSAGE_STYLES = {"": BOLD, "warn": CAUTION, "shock": ALARM}
LEAST_NUMBER_COLUMNS = 27
NAME_COLUMNS = 12
NUMBER_ROWS = 3
WORDS_ROWS = 2
CAPNOGRAM_S = 12.0  # long enough for a few breaths


def draw_message(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw what the device is doing, or else the key to press, and the alarms."""
    message, alarm = frame.face["message"], frame.face["texts"]["alarm"]
    left = [span(f" {message['text']} ", MESSAGE_STYLES[message["emphasis"]])]
    if frame.view.hint and (not message["text"] or frame.status.paused):
        left = [span(f" ► {frame.view.hint}", CAUTION)]
    return [spread(left, [span(f" {alarm} ", ALARM)] if alarm else [], width)]


def draw_glass(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw the traces, each with its numbers beside it."""
    _, texts, co2_mmhg = frame.words, frame.face["texts"], frame.glass.co2_scale_mmhg
    right = max(LEAST_NUMBER_COLUMNS, width // 3 - 2)
    low = max(height // 5, NUMBER_ROWS)
    high, columns = height - 2 * low, width - right - LABEL_COLUMNS - 1
    if columns < 1 or high < 3:
        return []
    pleth, co2 = _pixels(frame, "pleth", columns), _pixels(frame, "co2", columns, CAPNOGRAM_S)
    traces = [
        *_ecg(frame, columns, high),
        *labelled([_("Pleth")], PLETH.style, (pleth + 1) / 2, frame, low),
        *labelled(["CO2", f"{co2_mmhg} mmHg"], CO2_INK, co2 / co2_mmhg, frame, low),
    ]
    pulse = texts["pleth_note"] or f"{_('Pulse')} {texts['pulse']}"
    numbers = [
        *_number(frame, "heart_rate", _("HR"), texts["ecg_note"], ECG_INK, right, high // 2),
        *_number(frame, "bp", _("BP"), texts["bp_note"], BOLD, right, high - high // 2),
        *_number(frame, "spo2", "SpO2 %", pulse, PLETH.style, right, low),
        *_number(frame, "etco2", "EtCO2", f"{_('RR')} {texts['breaths']}", CO2_INK, right, low),
    ]
    return [spread(*parts, width) for parts in zip(traces, numbers, strict=True)]


def draw_settings(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw how the device is set. Below are the shocks, the timer, and the CPR or the log."""
    counts = _figures(frame, "shocks", "cycle")
    record = _record(frame, width - width_of(counts) - 1)
    return [_figures(frame, "charge", "sync", "pacer"), spread([span(" "), *record], counts, width)]


def draw_words(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw what the team feels or hears, though not whether the pacer captures."""
    said = " ".join(f"{each.label}: {each.text}" for each in frame.view.to_say)
    return [[span(" "), *line] for line in paragraph(said, width - 2, CAUTION, WORDS_ROWS)]


def _figures(frame: Frame, *names: str) -> Line:
    gap = span(" ")
    return [part for name in names for part in (gap, *figure(frame.view.device[name]), gap)]


def _record(frame: Frame, width: int) -> Line:
    rate, depth = frame.view.readings["rate"], frame.view.readings["depth"]
    if frame.status.observation.cpr.active and rate.gauge and not frame.status.settings.test_mode:
        half = width // 2
        left, right = (gauge(each, half, cell_len(each.label) + 1) for each in (rate, depth))
        return [*spread(left, [], half), *right]
    latest = (f"{each['time']} {each['text']}" for each in reversed(frame.face["marks"]))
    return [span(shorten(" · ".join(latest), width), DIM)]


def _pixels(frame: Frame, row: str, columns: int, least_s: float = SHORTEST_S) -> Samples:
    samples = frame.glass.rows.get(row, np.zeros(0))
    return np.array(extremes(samples, frame.glass.end, columns, cells_of(frame).across, least_s))


def _ecg(frame: Frame, columns: int, height: int) -> list[Line]:
    """Under CPR the cleaned ECG lies below the raw one, on the same scale."""
    _, has_scale = frame.words, frame.status.settings.layout.ecg_has_scale
    rows = [([_("ECG")], ECG_INK, _pixels(frame, "ecg", columns))]
    if "cleaned" in frame.glass.rows:
        rows.append(([*map(_, CLEANED.label)], CLEANED_INK, _pixels(frame, "cleaned", columns)))
    lows, highs = np.hstack([pixels for *_notes, pixels in rows])
    bottom, span_mv = scale(lows, highs, RAW if has_scale else replace(RAW, most_span=math.inf))
    size = _.figure(f"{span_mv:.2g}") + " mV" if has_scale else ""
    lines = [_marks(frame, columns)]
    for notes, ink, pixels in rows:
        shares = (pixels - bottom) / span_mv
        lines += labelled([*notes, size], ink, shares, frame, (height - 1) // len(rows))
    return lines + [[]] * (height - len(lines))


def _marks(frame: Frame, columns: int) -> Line:
    """Put a sign over each R wave that sync has found, each pulse of the pacer and each shock."""
    across, line = cells_of(frame).across, [span(" ")] * columns
    step = samples_per_pixel(columns, across, SHORTEST_S)
    first = frame.glass.end // step - columns * across  # as `extremes` lays the pixels
    for kind, sign in MARKS.items():
        for t in frame.glass.marks_s[kind]:
            column = (round(t * CORE_HZ) // step - first) // across
            if 0 <= column < columns:
                line[column] = sign
    return [span(" " * (LABEL_COLUMNS + 1)), *line]


def _number(
    frame: Frame, id: str, name: str, note: str, ink: Style, width: int, height: int
) -> list[Line]:
    """Draw a number as large as it fits, after its name. The name is red while it alarms."""
    text, room = frame.face["texts"][id], width - NAME_COLUMNS - 1
    is_known = any(map(str.isdigit, text))
    digits = (
        large(text, room, max(height - 1, min(height, NUMBER_ROWS)), frame.braille)
        if is_known
        else ()
    )
    names = [
        [span(name, ALARM if id in frame.face["alarming"] else ink)],
        *paragraph(note, NAME_COLUMNS - 2, DIM, 2),
        *[[]] * height,
    ]
    figures = [*(digits or [text]), *[""] * height]
    return [
        [*spread([span(" "), *names[n]], [], NAME_COLUMNS), span(pad(figures[n], room + 1), ink)]
        for n in range(height)
    ]
