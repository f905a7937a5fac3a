"""The two views of a rescue: the learner's monitor, and the projector's."""

from collections.abc import Sequence
from typing import get_args

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.draw import bars, projector, readings, traces
from aed.tui.draw.prompt import Tone, draw_prompt, tone
from aed.tui.hints import hint
from aed.tui.screens.base import RunPage
from aed.tui.widgets import Drawing, KeyBar


class RescuePage(RunPage):
    def controls(self) -> Sequence[Control]:
        return controls.trainer(self.frame)

    def asked_key(self) -> str | None:
        return hint(self.frame).key

    def redraw(self) -> None:
        now = tone(self.frame)
        for prompt in self.query("#prompt"):
            if not prompt.has_class(now):
                prompt.remove_class(*get_args(Tone)).add_class(now)
        super().redraw()


class Trainer(RescuePage):
    def compose(self) -> ComposeResult:
        yield Drawing(bars.draw_heading, id="heading")
        with Vertical(id="body"):
            yield Drawing(draw_prompt, id="prompt")
            yield Drawing(bars.draw_hint, id="hint")
            if not self.frame.is_test:
                yield from self._monitor()
        yield Drawing(bars.draw_alerts, id="alerts")
        yield Drawing(bars.draw_device, id="device")
        yield KeyBar()

    def _monitor(self) -> ComposeResult:
        with Vertical(id="monitor"):
            with Horizontal(id="ecg"):
                with Vertical(classes="traces"):
                    yield Drawing(traces.draw_raw)
                    yield Drawing(traces.draw_cleaned)
                yield Drawing(readings.draw_rhythm, id="rhythm")
            with Horizontal(id="chest"):
                yield Drawing(traces.draw_chest)
                yield Drawing(readings.draw_cpr, id="cpr")
            if self.frame.status.settings.profile.show_oximeter:
                with Horizontal(id="pleth"):
                    yield Drawing(traces.draw_pleth)
                    yield Drawing(readings.draw_oximeter, id="oximeter")


class Projector(RescuePage):
    """The trainer's keys all work here; only the way back is shown."""

    def compose(self) -> ComposeResult:
        yield Drawing(draw_prompt, id="prompt")
        with Horizontal(id="below"):
            yield Drawing(projector.draw_timer, id="timer")
            yield Drawing(projector.draw_pads, id="pads")
        yield Drawing(bars.draw_alerts, id="alerts")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        return [*self.shown_controls(), *super().controls()]

    def shown_controls(self) -> Sequence[Control]:
        return [Control("o", "Leave the projector view", "app.projector"), controls.HELP]
