"""What the AED makes of each waveform, in words and figures beside it."""

import math
from itertools import zip_longest

from rich.style import Style

from aed.monitor.observation import Pads, PulseState
from aed.rescue.protocol import METRONOME_PER_MIN, RATE_PER_MIN, Band
from aed.tui.draw.large import large
from aed.tui.draw.text import (
    BOLD,
    CAUTION,
    DIM,
    GOOD,
    NO_VALUE,
    PLAIN,
    Line,
    number,
    paragraph,
    span,
)
from aed.tui.draw.traces import CLEANED, PLETH
from aed.tui.frame import Frame
from devices.events import StateName

NAME_COLUMNS = 6
FIGURE_COLUMNS = 14
FIGURE_ROWS = 3
LARGE_DASHES = ("", "▀▀▀ ▀▀▀", "")

BETWEEN_ANALYSES = (StateName.STARTING, StateName.CPR, StateName.FAULT)
AED_OFF = "The AED is off"
NO_ECG = {Pads.OFF: "The pads are off", Pads.POOR: "Poor pad contact"}
ADVICE = {
    "shock": ("SHOCK", CAUTION),
    "no_shock": ("NO SHOCK", GOOD),
    "undecided": ("undecided", BOLD),
}
SIGNAL = {
    PulseState.NO_OXIMETER: "No oximeter",
    PulseState.SEARCHING: "Searching",
    PulseState.PULSE: "Good signal",
    PulseState.CPR_GENERATED: "Pulse made by CPR",
    PulseState.PULSE_LOST: "No pulse",
    PulseState.SENSOR_OFF: "Sensor off",
    PulseState.DISCONNECTED: "Disconnected",
}
CIRCULATION = {
    "pulseless": ("Organised, but pulseless", CAUTION),
    "possible_rosc": ("Possible return of circulation", GOOD),
}


def draw_rhythm(frame: Frame, width: int, height: int) -> list[Line]:
    seen = frame.status.observation
    if not frame.is_on or seen.pads is not Pads.GOOD:
        why = NO_ECG[seen.pads] if frame.is_on else AED_OFF
        return [_named("Advice", NO_VALUE), [span(why, DIM)]]
    # Between analyses the verdict is not acted on, and nobody should stop CPR for it.
    is_idle = frame.status.state in BETWEEN_ANALYSES and seen.rhythm.advice != "undecided"
    lines = [_named("Advice", *ADVICE[seen.rhythm.advice], "if analysed now" if is_idle else "")]
    rate = {"Heart rate": number(seen.rhythm.heart_rate_per_min)}
    if height >= 2 * FIGURE_ROWS + 2:
        figures = _figures(rate, CLEANED.style)
    else:
        figures = [_named("Heart rate", rate["Heart rate"], unit="/min")]
    if seen.circulation and frame.status.settings.profile.show_oximeter:
        figures.append([span(*CIRCULATION[seen.circulation])])
    reason = paragraph(seen.rhythm.reason, width, DIM, max_lines=height - len(figures) - 1)
    return lines + reason + figures


def draw_cpr(frame: Frame, width: int, height: int) -> list[Line]:
    cpr, depth_band = frame.status.observation.cpr, frame.status.settings.protocol.depth_mm
    if not frame.has_cpr_sensor or cpr.sensor is None:
        gauges = [_named("CPR", "not measured"), [] if frame.is_replay else marks_so_far(frame)]
        return [*gauges, _metronome(frame, width)]
    rate = gauge("Rate", cpr.rate_per_min, RATE_PER_MIN, ("slow", "fast"), width)
    depth = gauge("Depth", cpr.depth_mm, depth_band, ("shallow", "deep"), width)
    if cpr.active and cpr.depth_mm is None:
        depth = [span("Depth ", DIM), span("not measured")]
    if height < 5:
        return [rate, depth, _metronome(frame, width)]
    targets = _target(RATE_PER_MIN, "a minute"), _target(depth_band, "mm")
    return [rate, targets[0], depth, targets[1], _metronome(frame, width)]


def draw_oximeter(frame: Frame, width: int, height: int) -> list[Line]:
    pulse = frame.status.observation.pulse
    if not frame.is_on:
        return [_named("SpO2", NO_VALUE), [span(AED_OFF, DIM)]]
    spo2, rate = number(pulse.spo2_pct), number(pulse.rate_per_min)
    perfusion = number(pulse.perfusion_pct, 1)
    if height >= FIGURE_ROWS + 3:
        figures = {"SpO2 %": spo2, "Pulse": rate, "Perfusion %": perfusion}
        lines = _figures(figures, PLETH.style)
    else:
        lines = [
            _named("SpO2", spo2, unit="% ")
            + _named("Pulse", rate, unit="")
            + _named("PI", perfusion, unit="%")
        ]
    signal = SIGNAL[pulse.state]
    if pulse.state is PulseState.CPR_GENERATED:
        lines.append([span(signal, CAUTION)])
        note = pulse.reason
    elif pulse.reason.lower().startswith(signal.lower()):
        note = signal + pulse.reason[len(signal) :]
    else:
        note = ": ".join(filter(None, (signal, pulse.reason)))
    return lines + paragraph(note, width, DIM, max_lines=height - len(lines))


def marks_so_far(frame: Frame) -> Line:
    heard = frame.heard
    marks = {
        "CPR on": heard.cpr_marked,
        "good": heard.marked_good is True,
        "poor": heard.marked_good is False,
        "touched": heard.touch_marked,
        "cue": heard.cued,
    }
    return _named("Marked", ", ".join(mark for mark in marks if marks[mark]) or "nothing", PLAIN)


def _named(name: str, value: str, style: Style = BOLD, unit: str = "") -> Line:
    return [span(f"{name} ", DIM), span(value, style), span(f" {unit}", DIM)]


def _figures(figures: dict[str, str], style: Style) -> list[Line]:
    drawn = [
        LARGE_DASHES if value == NO_VALUE else large(value, FIGURE_COLUMNS, FIGURE_ROWS)
        for value in figures.values()
    ]
    rows = (
        "".join(part.ljust(FIGURE_COLUMNS + 1) for part in parts)
        for parts in zip_longest(*drawn, fillvalue="")
    )
    names = "".join(name.ljust(FIGURE_COLUMNS + 1) for name in figures)
    return [[span(names, DIM)], *([span(row, style)] for row in rows)]


def gauge(name: str, value: float | None, band: Band, faults: tuple[str, str], width: int) -> Line:
    """A needle on a bar whose middle third, in brackets, is the target band."""
    third = max((width - NAME_COLUMNS - len("000 [] shallow")) // 3, 1)
    bar = [span("·", DIM)] * third + [span("═", GOOD)] * third + [span("·", DIM)] * third
    verdict = span("")
    if value is not None:
        value = round(value)
        is_good = band.holds(value)
        word, style = ("good", GOOD) if is_good else (faults[value > band.high], CAUTION)
        place = third + math.floor(third * (value - band.low) / (band.high - band.low))
        last = 2 * third - 1 if is_good else len(bar) - 1
        bar[min(max(place, 0), last)], verdict = span("█", style), span(f" {word}", style)
    return [
        span(name.ljust(NAME_COLUMNS), DIM),
        span(f"{number(value):>3} ", BOLD),
        *[*bar[:third], span("["), *bar[third:-third], span("]"), *bar[-third:]],
        verdict,
    ]


def _target(band: Band, unit: str) -> Line:
    return [span(f"{'':{NAME_COLUMNS}}aim for {band.low:g} to {band.high:g} {unit}", DIM)]


def _metronome(frame: Frame, width: int) -> Line:
    """Jumps from side to side with each click."""
    name = span("Beat".ljust(NAME_COLUMNS), DIM)
    if not frame.status.metronome:
        return [name, span("off", DIM)]
    start = frame.heard.metronome
    start_s, rate = (start.t, start.rate) if start else (0.0, None)
    beats = int((frame.status.t - start_s) * (rate or METRONOME_PER_MIN) / 60)
    half = (width - NAME_COLUMNS - 1) // 2
    lit, unlit = span("PUSH".center(half), GOOD + Style(reverse=True)), span("·" * half, DIM)
    return [name, *((unlit, lit) if beats % 2 else (lit, unlit))]
