"""The instructor's panel: the truth about the patient, and every command."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal

from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.draw import bars, traces
from aed.tui.draw.truth import draw_truth
from aed.tui.menus import checklist_items, fault_items, rhythm_items
from aed.tui.screens.base import RunPage
from aed.tui.widgets import CommandList, Drawing, KeyBar


class Instructor(RunPage):
    def compose(self) -> ComposeResult:
        yield Drawing(bars.draw_heading, id="heading")
        yield Drawing(draw_truth, id="truth")
        yield Drawing(traces.draw_raw, id="strip")
        with Horizontal(id="menus"):
            if not self.frame.is_replay:
                yield CommandList("Rhythm", id="rhythms")
            yield CommandList("Faults", id="faults")
            yield CommandList("Checklist", id="checklist")
        yield Drawing(bars.draw_alerts, id="alerts")
        yield Drawing(bars.draw_device, id="device")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        return controls.instructor(self.frame)

    def redraw(self) -> None:
        frame = self.frame
        items = {
            "rhythms": rhythm_items(frame),
            "faults": fault_items(frame),
            "checklist": checklist_items(frame.heard.ticks),
        }
        for menu in self.query(CommandList):
            menu.show(items[str(menu.id)])
        super().redraw()
