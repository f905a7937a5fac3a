"""The screen on which the instructor ticks a skills sheet, during a run or after it."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.widgets import Static

from aed.tui.widgets import BACK, CommandList, Key, KeyBar, RunPage, plain
from aed.view.sheet import SheetLine, SheetView, sheet_view
from aed.words import N_
from devices.errors import InputError

SHEET = Key("d", N_("Skills sheet"), "app.sheet")
SIGNS = {True: "[+]", False: "[-]", None: "[ ]"}
REREAD_S = 1.0


class SheetPage(RunPage):
    """The steps of the run's sheet in order, with the outcome that they come to."""

    _sheet: SheetView | None = None
    _member: str | None = None

    def compose(self) -> ComposeResult:
        yield Static(id="heading")
        yield CommandList("", id="steps")
        yield Static(id="verdict")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        if self._sheet is None:
            return [BACK]
        keys = [
            Key("y", N_("Done"), "screen.tick(True)"),
            Key("n", N_("Not done"), "screen.tick(False)"),
        ]
        if self._sheet.team:
            keys.append(Key("m", N_("Next team member"), "screen.next_member"))
        return [*keys, BACK]

    def on_mount(self) -> None:
        self.query_one(CommandList).focus()
        self.after_command()
        self.set_interval(REREAD_S, self.after_command)  # the sensors and a phone tick it too

    def after_command(self) -> None:
        _, engine = self.desk.words, self.desk.engine
        try:
            if engine.session is None:
                raise InputError(_("This run is not being saved, so it has no skills sheet."))
            member = self._member if self._member in engine.setup.team else None
            self._sheet = sheet = sheet_view(engine.session, _.language, member)
        except InputError as error:
            self.query_one("#verdict", Static).update(plain(str(error)))
            return
        heading = " - ".join(filter(None, (sheet.title, sheet.learner)))
        self.query_one("#heading", Static).update(plain(f" {heading}"))
        self.query_one(CommandList).show([(self._text(line), line.yes) for line in sheet.lines])
        self._explain()

    def on_option_list_option_highlighted(self) -> None:
        self._explain()

    def action_tick(self, done: bool) -> None:
        """Mark the chosen step, or clear the same mark, and go on to the next step."""
        steps = self.query_one(CommandList)
        if self._sheet and steps.highlighted is not None:
            line = self._sheet.lines[steps.highlighted]
            self.post_message(CommandList.Chosen(line.yes if done else line.no))
            steps.highlighted = min(steps.highlighted + 1, len(self._sheet.lines) - 1)

    def action_next_member(self) -> None:
        """Go through the team's members, and then back to the whole team."""
        order = [None, *self.desk.engine.setup.team, None]
        self._member = order[order.index(self._member) + 1] if self._member in order else None
        self.after_command()

    def _text(self, line: SheetLine) -> str:
        judge = "" if line.overruled or not line.judged_by else f"  ({line.judged_by})"
        return f"{SIGNS[line.done]}{'!' if line.overruled else ' '}{line.text}{judge}"

    def _explain(self) -> None:
        """Under the list, the chosen step's note, and the outcome."""
        place = self.query_one(CommandList).highlighted
        if self._sheet and place is not None and place < len(self._sheet.lines):
            line = self._sheet.lines[place]
            note = f"{line.judged_by}. {line.note}" if line.overruled else line.note
            text = "\n".join(filter(None, (note, self._sheet.verdict)))
            self.query_one("#verdict", Static).update(plain(text))
