"""The engineer's screen: the waveform after each stage, and the method behind each number."""

from collections.abc import Sequence
from dataclasses import replace

from textual.app import ComposeResult
from textual.containers import Horizontal

from aed.tui.desk import Frame
from aed.tui.draw import monitor, panels, traces
from aed.tui.draw.text import BOLD, DIM, Line, pad, paragraph, shorten, span
from aed.tui.screens.rescue import ON_THE_MONITOR
from aed.tui.widgets import BACK, HELP, QUIT, Drawing, Key, KeyBar, RunPage
from aed.view.signals import origins, waveforms

LABEL_COLUMNS = 12
STYLES = {
    "reference": traces.CHEST,
    "raw": traces.RAW,
    "artifact": replace(traces.RAW, style=traces.WARM),
    "cleaned": traces.CLEANED,
    "red": replace(traces.PLETH, style=traces.WARM),
    "co2": replace(traces.PLETH, style=monitor.CO2_INK),
}


class SignalsPage(RunPage):
    """Shows what the AED's algorithms see. The rescue's keys work here too."""

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_heading, id="heading")
        with Horizontal(id="body"):
            yield Drawing(draw_waveforms)
            yield Drawing(draw_origins, id="origins")
        yield Drawing(panels.draw_alerts, id="alerts")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        at_hand = (each for each in self.frame.view.controls if each.at_hand)
        keys = [Key.of(each) for each in at_hand if each.group not in ON_THE_MONITOR]
        return [*keys, BACK, HELP, QUIT]


def draw_waveforms(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw each stage on one time axis, so that its delay shows as a blank at the right."""
    shown = waveforms(frame.status, frame.traces, frame.words)
    lines: list[Line] = []
    for left, each in zip(range(len(shown), 0, -1), shown, strict=True):
        style = replace(
            STYLES.get(each.id, traces.PLETH),
            label=(each.label,),
            unit=each.unit,
            least_span=each.least_span,
        )
        rows = (height - len(lines)) // left
        lines += traces.draw_trace(style, each.samples, frame, width, rows, traces.WIDE_S)
    return lines


def draw_origins(frame: Frame, width: int, height: int) -> list[Line]:
    lines: list[Line] = []
    for each in origins(frame.status, frame.words):
        label = pad(shorten(each.label, LABEL_COLUMNS - 1), LABEL_COLUMNS)
        lines.append([span(label), span(each.text, BOLD), span(f" {each.unit}")])
        lines += [[span(" "), *line] for line in paragraph(each.note, width - 1, DIM, 4)]
    return lines
