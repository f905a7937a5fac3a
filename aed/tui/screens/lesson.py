"""The screen with a scenario's briefing, answers and points for the debrief."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from aed.rescue import ScenarioCard
from aed.tui.desk import Desk
from aed.tui.widgets import BACK, QUIT, Key, KeyBar, Page, plain
from aed.view.lesson import Lesson, lesson
from aed.words import Words


class LessonPage(Page):
    """The notes of a scenario in the picker, or else of the run, which goes on meanwhile."""

    def __init__(self, desk: Desk, card: ScenarioCard | None = None) -> None:
        super().__init__(desk)
        self._card = card
        self._shown: Lesson | None = None

    def compose(self) -> ComposeResult:
        yield Static(" " + self.desk.words("Briefing"), id="heading")
        with VerticalScroll(id="text"):
            yield Static(id="notes")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [BACK, QUIT]

    def redraw(self) -> None:
        _, frame = self.desk.words, self.desk.frame
        notes = lesson(self._card, None, _) if self._card else frame and frame.view.lesson
        if notes and notes != self._shown and (places := self.query("#notes")):
            self._shown = notes
            places.first(Static).update(_text(notes, _))
        super().redraw()


def _text(notes: Lesson, _: Words) -> Content:
    sections = {
        _("Read aloud"): [plain(notes.briefing)] if notes.briefing else [],
        _("If the learner asks"): [
            plain(f"{each.question} ").stylize("$text-muted") + plain(each.answer)
            for each in notes.answers
        ],
        _("For the debrief"): [plain(f"- {point}") for point in notes.points],
    }
    parts = [
        Content("\n").join([plain(heading).stylize("bold $primary"), *lines])
        for heading, lines in sections.items()
        if lines
    ]
    return Content("\n\n").join(parts or [plain(_("This scenario has no briefing."))])
