"""What a run came to, and what to do next."""

from collections.abc import Sequence
from dataclasses import replace

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Static

from aed.session import open_session
from aed.session.debrief.summary import Debrief, debrief
from aed.session.debrief.terminal import render_debrief
from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.desk import Desk
from aed.tui.menus import checklist_items
from aed.tui.saving import save_report, save_results
from aed.tui.screens.base import RunPage
from aed.tui.widgets import CommandList, KeyBar, plain
from devices import commands
from devices.errors import InputError

YOURSELF = Control("y", "Do it yourself", "screen.do_it_yourself")
NOT_SAVED = "The run has ended. It was not saved, so there is no debrief."


class DebriefPage(RunPage):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._debrief: Debrief | None = None

    def compose(self) -> ComposeResult:
        yield Static(" Debrief. Up and Down scroll.", id="heading")
        with Horizontal(id="body"):
            yield VerticalScroll(Static(id="debrief"), id="text")
            yield CommandList("Checklist", id="checklist")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        offered = [Control("a", "Again", commands.Reset())]
        if not self.frame.is_replay:
            was_demo = self.desk.engine.setup.demo
            offered += [YOURSELF if was_demo else controls.NEXT_LEARNER, controls.SCENARIOS]
        if self._debrief:
            offered += [
                Control("k", "Checklist", "screen.checklist"),
                controls.TOUCHED,
                Control("h", "Save report", "screen.save_report"),
                Control("c", "Save class results", "screen.save_results"),
            ]
        return [*offered, controls.QUIT]

    def on_mount(self) -> None:
        self.query_one("#text").focus()
        self.after_command()

    def after_command(self) -> None:
        """A tick or a mark is added to the saved session, and may change the verdict."""
        text, path = self.query_one("#debrief", Static), self.desk.engine.session
        if not self.desk.engine.ended:
            return
        if path is None:
            text.update(NOT_SAVED)
            return
        try:
            self._debrief = debrief(open_session(path))
        except InputError as error:
            text.update(plain(str(error)))
            return
        text.update(render_debrief(self._debrief))
        judged = {
            who: {each.id: each.done for each in self._debrief.checklist if each.judged_by == who}
            for who in ("instructor", "sensors")
        }
        self.query_one(CommandList).show(checklist_items(judged["instructor"], judged["sensors"]))

    def action_checklist(self) -> None:
        checklist = self.query_one(CommandList)
        checklist.display = not checklist.display
        (checklist if checklist.display else self.query_one("#text")).focus()

    def action_do_it_yourself(self) -> None:
        self.desk.engine.load(replace(self.desk.engine.setup, demo=False))

    def action_save_report(self) -> None:
        if self._debrief:
            self.app.notify(f"Saved: {save_report(self._debrief)}")

    def action_save_results(self) -> None:
        if self._debrief:
            self.app.notify(f"Saved: {save_results(self._debrief.session)}")
