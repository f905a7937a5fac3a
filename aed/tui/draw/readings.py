"""The view's readings, in words and figures beside each waveform."""

from itertools import zip_longest

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from aed.tui.desk import Frame
from aed.tui.draw.large import large
from aed.tui.draw.text import BOLD, DIM, EMPHASIS, GOOD, Line, pad, paragraph, span, width_of
from aed.tui.draw.traces import CLEANED, PLETH
from aed.view import Reading
from aed.view.readings import NO_VALUE

NAME_COLUMNS = 6
FIGURE_COLUMNS = 14
FIGURE_ROWS = 3
LARGE_DASHES = ("", "▀▀▀ ▀▀▀", "")


def draw_rhythm(frame: Frame, width: int, height: int) -> list[Line]:
    readings, figures = frame.view.readings, []
    if rate := readings.get("heart_rate"):
        is_tall = height >= 2 * FIGURE_ROWS + 2
        figures = _figures({rate.label: rate.text}, CLEANED.style) if is_tall else [_named(rate)]
    if circulation := readings.get("circulation"):
        figures.append(_named(circulation)[1:2])
    reason = paragraph(readings["advice"].note, width, DIM, max_lines=height - len(figures) - 1)
    return [_named(readings["advice"]), *reason, *figures]


def draw_cpr(frame: Frame, width: int, height: int) -> list[Line]:
    readings, _ = frame.view.readings, frame.words
    names = (readings[name].label for name in ("rate", "depth", "beat"))
    columns = max(NAME_COLUMNS, *(cell_len(name) + 1 for name in names))
    if readings["rate"].gauge is None:
        lines = [_named(Reading(_("CPR"), readings["rate"].text))]
        lines.append(_named(readings["marks"]) if "marks" in readings else [])
    else:
        lines = []
        for reading in readings["rate"], readings["depth"]:
            target = [span(" " * columns + reading.note, DIM)]
            lines += [gauge(reading, width, columns), *([target] if height >= 5 else [])]
    return [*lines, _metronome(readings["beat"], width, columns)]


def draw_oximeter(frame: Frame, width: int, height: int) -> list[Line]:
    readings, _ = frame.view.readings, frame.words
    spo2, pulse, perfusion = readings["spo2"], readings["pulse"], readings["perfusion"]
    if height >= FIGURE_ROWS + 3:
        figures = {"SpO2 %": spo2.text, pulse.label: pulse.text, _("Perfusion %"): perfusion.text}
        lines = _figures(figures, PLETH.style)
    else:
        lines = [[*_named(spo2), span(" "), *_named(pulse), *_named(perfusion)]]
    if (signal := readings["signal"]).text:
        lines.append(_named(signal)[1:2])
    return lines + paragraph(signal.note, width, DIM, max_lines=height - len(lines))


def draw_truth(frame: Frame, width: int, height: int) -> list[Line]:
    """For the instructor: the patient as it is, beside what the device makes of it."""
    readings, _ = frame.view.readings, frame.words
    rows = [readings["truth"], readings["analyser"], Reading(_("Prompt"), frame.view.prompt, "")]
    lines = [[*_named(each, 8), span(f" {each.note}")] for each in rows]
    if frame.view.is_manual:
        signs = (f"{each.short_label} {each.true} ({each.measured})" for each in frame.view.vitals)
        said = (f"{each.label}: {each.text}" for each in frame.view.to_say)
        lines[1:] = [span("  ".join(signs))], [span(" ".join(said), EMPHASIS["warn"])]
    volume = [span(" "), *_named(readings["volume"])]
    marks = _named(readings["marks"], 8) if "marks" in readings else []
    if width_of(marks + volume) > width:  # the oldest marks give way
        marks = Segment.adjust_line_length(marks, width - width_of(volume))
    return [*lines, [*marks, *volume]]


def gauge(reading: Reading, width: int, name_columns: int = NAME_COLUMNS) -> Line:
    """A needle on a bar whose middle third, in brackets, is the target."""
    if reading.gauge is None:
        return _named(reading)
    name, style = pad(reading.label, name_columns), EMPHASIS[reading.emphasis]
    third = max((width - cell_len(name) - len("000 [] shallow")) // 3, 1)
    bar = [span("·", DIM)] * third + [span("═", GOOD)] * third + [span("·", DIM)] * third
    if (needle := reading.gauge.needle) is not None:
        last = 2 * third - 1 if reading.emphasis == "good" else len(bar) - 1
        bar[min(int(needle * len(bar) + 1e-9), last)] = span("█", style)
    return [
        span(name, DIM),
        span(f"{reading.text:>3} ", BOLD),
        *[*bar[:third], span("["), *bar[third:-third], span("]"), *bar[-third:]],
        span(f" {reading.gauge.verdict}", style),
    ]


def _named(reading: Reading, columns: int = 0) -> Line:
    value = span(reading.text, EMPHASIS[reading.emphasis])
    return [span(pad(reading.label, columns) + " ", DIM), value, span(f" {reading.unit}", DIM)]


def _figures(figures: dict[str, str], style: Style) -> list[Line]:
    drawn = [
        LARGE_DASHES if value == NO_VALUE else large(value, FIGURE_COLUMNS, FIGURE_ROWS)
        for value in figures.values()
    ]
    rows = (
        "".join(part.ljust(FIGURE_COLUMNS + 1) for part in parts)
        for parts in zip_longest(*drawn, fillvalue="")
    )
    names = "".join(pad(name, FIGURE_COLUMNS + 1) for name in figures)
    return [[span(names, DIM)], *([span(row, style)] for row in rows)]


def _metronome(beat: Reading, width: int, name_columns: int) -> Line:
    name = span(pad(beat.label, name_columns), DIM)
    if beat.share is None:
        return [name, span(beat.text, DIM)]
    half = (width - name.cell_length - 1) // 2
    push = beat.text.center(half - cell_len(beat.text) + len(beat.text))  # some letters are wide
    lit, unlit = span(push, GOOD + Style(reverse=True)), span("·" * half, DIM)
    return [name, *((unlit, lit) if beat.share else (lit, unlit))]
