"""The one-line strips around the monitor: heading, hint, device, alerts and keys."""

import math
from collections.abc import Sequence

from rich.style import Style

from aed.tui.controls import Control
from aed.tui.draw.text import (
    ALARM,
    ASKED,
    BOLD,
    CAUTION,
    DIM,
    KEY,
    PLAIN,
    Line,
    centre,
    minutes,
    paragraph,
    shorten,
    span,
    spread,
    width_of,
)
from aed.tui.frame import Frame
from aed.tui.hints import hint
from devices.events import FaultName, StateName

CHARGE_COLUMNS = 8

STATES = {
    StateName.OFF: "AED off",
    StateName.STARTING: "Starting",
    StateName.AWAITING_PADS: "Waiting for pads",
    StateName.ANALYSING: "Analysing",
    StateName.ANALYSING_DURING_CPR: "Analysing during CPR",
    StateName.CHARGING: "Charging",
    StateName.CHARGING_DURING_CPR: "Charging during CPR",
    StateName.CONFIRMING: "Confirming",
    StateName.ARMED: "Armed",
    StateName.CPR: "CPR",
    StateName.MONITORING: "Monitoring",
    StateName.FAULT: "Fault",
}
FAULTS = {
    FaultName.PADS_OFF: "pads off",
    FaultName.POOR_CONTACT: "poor pad contact",
    FaultName.ECG_SENSOR: "ECG sensor",
    FaultName.CPR_SENSOR: "CPR sensor",
    FaultName.OXIMETER: "oximeter",
    FaultName.LOW_BATTERY: "battery low",
    FaultName.EMPTY_BATTERY: "battery empty",
}


def draw_heading(frame: Frame, width: int, height: int) -> list[Line]:
    """A scenario's title gives its rhythm away, so a test goes without."""
    status, settings = frame.status, frame.status.settings
    state = "Paused" if status.paused else STATES[status.state]
    right = [span(f" {state}  ", BOLD), span(f"{minutes(status.t)} ")]
    left = [span(" TRAINING ONLY ", DIM)]
    if settings.learner:
        left.append(span(f" {shorten(settings.learner, width // 4)} ", BOLD))
    title = "Test" if frame.is_test else settings.title
    left.append(span(" " + shorten(title, width - width_of(left + right) - 1)))
    return [spread(left, right, width)]


def draw_hint(frame: Frame, width: int, height: int) -> list[Line]:
    return [centre([span(f"► {hint(frame).text}", CAUTION)], width)]


def draw_device(frame: Frame, width: int, height: int) -> list[Line]:
    status = frame.status
    left_s = status.cycle_left_s
    fields = [
        ("Cycle", "-:--" if left_s is None else minutes(math.ceil(left_s)), BOLD),
        ("Shocks", str(status.shocks), BOLD),
        _charge(frame),
        ("Mode", "CHILD", CAUTION) if status.child_mode else ("Mode", "adult", PLAIN),
        ("Battery", f"{status.battery_pct:.0f} %", PLAIN),
    ]
    texts = [[span(f"{name} ", DIM), span(value, style)] for name, value, style in fields]
    gap = span(" " * max(min((width - sum(map(width_of, texts))) // len(texts), 8), 1))
    return [[span(" "), *(part for text in texts for part in (*text, gap))]]


def _charge(frame: Frame) -> tuple[str, str, Style]:
    share, joules = frame.status.charge_share, frame.status.joules
    full = round((share or 0.0) * CHARGE_COLUMNS)
    name = "Next" if share is None else "Charged" if share >= 1 else "Charging"
    bar = "█" * full + "·" * (CHARGE_COLUMNS - full)
    return f"{name:>8}", f"{joules} J [{bar}]", PLAIN if share is None else CAUTION


def draw_alerts(frame: Frame, width: int, height: int) -> list[Line]:
    status, alerts = frame.status, []
    if status.forced_advice:
        advice = status.forced_advice.replace("_", " ")
        alerts.append(f"INSTRUCTOR'S OVERRIDE: the next advice is {advice}.")
    elif frame.is_overridden:
        alerts.append("INSTRUCTOR'S OVERRIDE: this advice was forced.")
    if status.faults:
        alerts.append(f"FAULT: {', '.join(FAULTS[fault] for fault in status.faults)}.")
    return [
        spread([span(" ", ALARM), *line, span(" " * width, ALARM)], [], width)
        for line in paragraph("  ".join(alerts), width - 2, ALARM)
    ]


def draw_keys(controls: Sequence[Control], asked: str | None, width: int) -> list[Line]:
    """Buttons in as many lines as they need. Each knows its key, for the mouse."""
    lines: list[Line] = [[]]
    for control in controls:
        target, is_asked = Style(meta={"key": control.key}), control.key == asked
        button = [
            span(f" {control.key_name}", (ASKED if is_asked else KEY) + target),
            span(f" {control.label} ", (ASKED if is_asked else PLAIN) + target),
        ]
        if width_of(lines[-1] + button) > width:
            lines.append([])
        lines[-1] += button
    return lines
