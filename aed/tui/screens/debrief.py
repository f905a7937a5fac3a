"""What a run came to, and what to do next."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.widgets import Static

from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.screens.base import RunPage
from aed.tui.widgets import KeyBar
from devices import commands


class Debrief(RunPage):
    def compose(self) -> ComposeResult:
        yield Static(" The run has ended.", id="heading")
        yield Static(f"Shocks: {self.frame.status.shocks}", id="text")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        return [
            Control("a", "Again", commands.Reset()),
            controls.NEXT_LEARNER,
            controls.SCENARIOS,
            controls.QUIT,
        ]
