"""What a run came to, and what to do next."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from aed.session import open_session, results_csv
from aed.session.debrief import Debrief, debrief, html_report, render_debrief
from aed.session.register.filing import Filing
from aed.session.register.store import Register
from aed.tui.draw import panels
from aed.tui.screens.marks import take_back_keys
from aed.tui.screens.sheet import SHEET
from aed.tui.widgets import QUIT, SCENARIOS, Drawing, Key, KeyBar, RunPage, plain, tell
from aed.view.controls import has_patient
from aed.words import N_
from devices.errors import InputError

YOURSELF = Key("y", N_("Do it yourself"), "screen.do_it_yourself")


class DebriefPage(RunPage):
    """What a run came to, and what to do next."""

    _debrief: Debrief | None = None
    _was_unsaved = False

    def compose(self) -> ComposeResult:
        _ = self.desk.words
        yield Static(" " + _("Debrief. Up and Down scroll."), id="heading")
        yield VerticalScroll(Static(id="debrief"), id="text")
        yield Drawing(panels.draw_troubles, id="alerts")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        _, keys = self.desk.words, {each.id: Key.of(each) for each in self.frame.view.controls}
        offered = [replace(keys["reset"], key="a", label=_("Again"))]
        if has_patient(self.frame.status):
            offered += [YOURSELF if self.desk.engine.setup.demo else keys["next"], SCENARIOS]
        if self._debrief:
            offered += [
                replace(SHEET, key="k"),
                *([keys["touched"]] if "touched" in keys else []),
                *take_back_keys(self.frame.view),
                Key("f", N_("Briefing"), "app.lesson"),
                Key("h", N_("Save report"), "screen.save_report"),
                Key("c", N_("Save class records"), "screen.save_results"),
            ]
        return [*offered, QUIT]

    def on_mount(self) -> None:
        self.query_one("#text").focus()
        self.after_command()

    def on_screen_resume(self) -> None:
        self.after_command()

    def redraw(self) -> None:
        is_unsaved = bool(self.desk.engine.computer.saving.unsaved)
        if self._was_unsaved and not is_unsaved:
            self.after_command()
        self._was_unsaved = is_unsaved
        super().redraw()

    def after_command(self) -> None:
        """A tick or a mark is added to the saved session, and may change the verdict."""
        text, path = self.query_one("#debrief", Static), self.desk.engine.session
        _ = self.desk.words
        if not self.desk.engine.ended:
            return
        if path is None:
            text.update(_("The run has ended. It was not saved, so there is no debrief."))
            return
        try:
            self._debrief = debrief(open_session(path))
        except InputError as error:
            text.update(plain(str(error)))
            return
        text.update(render_debrief(self._debrief))

    def action_do_it_yourself(self) -> None:
        self.desk.engine.load(replace(self.desk.engine.setup, demo=False))

    def action_save_report(self) -> None:
        if self._debrief:
            self._save(
                self._debrief.session.path / "report.html", html_report(self._debrief), "utf-8"
            )

    def action_save_results(self) -> None:
        """Save the results, the records and the summary of the same day."""
        if self._debrief:
            folder, day = self._debrief.session.path.parent, self._debrief.session.started.date()
            language = self.desk.words.language
            since = datetime.combine(day, time.min)
            attempts = Register(folder).attempts(since=since, language=language)
            rows = (each.to_row() for each in attempts)
            self._save(folder / f"results-{day}.csv", results_csv(rows), "utf-8-sig")
            for name, text in Filing(folder, language, {}).last_day().items():
                self._save(folder / name, text, "utf-8")

    def _save(self, path: Path, text: str, encoding: str) -> None:
        _ = self.desk.words
        try:
            path.write_text(text, encoding=encoding, newline="")
        except OSError as error:
            problem = _("{path}: cannot be written: {cause}.", path=path, cause=error.strerror)
            raise InputError(problem) from None
        tell(self.app, _("Saved: {path}", path=path), "information")
