"""The screens on which a treatment is given, and on which the instructor changes a vital sign."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Input

from aed.tui.desk import Frame
from aed.tui.draw import panels
from aed.tui.draw.text import BOLD, DIM, Line, pad, shorten, span
from aed.tui.widgets import (
    BACK,
    CommandList,
    Drawing,
    Item,
    Key,
    KeyBar,
    RunPage,
    showing_errors,
)
from aed.view import View
from aed.view.vitals import HOW_SOON, typed_vitals
from aed.words import N_
from devices.commands import MAX_TEXT_LENGTH, Give

TREATMENTS = Key("4", N_("Treatments"), "app.treatments")
VITALS = Key("3", N_("Vital signs"), "app.vitals")
NAME_COLUMNS, VALUE_COLUMNS = 30, 11


def _dose_items(view: View) -> list[Item]:
    """Make a line for each dose of each treatment. Its first tells when it was last given."""
    items = []
    for each in view.treatments:
        for number, dose in enumerate(each.doses):
            name = each.label if dose.command == Give(each.id) else f"{each.label} {dose.label}"
            is_told = each.last and number == 0
            items.append(
                (pad(name, NAME_COLUMNS) + f" {each.last}" if is_told else name, dose.command)
            )
    return items


class TreatmentsPage(RunPage):
    """The treatments with their doses. Learners may see it."""

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_heading, id="heading")
        yield CommandList(self.desk.words("Treatments"), id="treatments")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [Key("enter", N_("Give"), "screen.give"), BACK]

    def redraw(self) -> None:
        for menu in self.query(CommandList):
            menu.show(_dose_items(self.frame.view))
        super().redraw()

    def action_give(self) -> None:
        self.query_one(CommandList).action_select()

    def after_command(self) -> None:
        self.app.pop_screen()  # so that the monitor is not covered for long


class VitalsPage(RunPage):
    """The true and the measured vital signs, each with a field for a new value."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous"),
        Binding("down", "app.focus_next"),
    ]

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_heading, id="heading")
        with Horizontal(id="form"):
            yield Drawing(draw_vitals, id="vitals")
            with Vertical(id="fields"):
                for id in (*(each.id for each in self.frame.view.vitals), "over_s"):
                    example = {"bp": "90/50", "over_s": "0"}.get(id, "")
                    yield Input(
                        placeholder=example, id=id, compact=True, max_length=MAX_TEXT_LENGTH
                    )
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [Key("enter", N_("Change"), "screen.change"), BACK]

    def action_change(self) -> None:
        with showing_errors(self.app):
            typed = {str(field.id): field.value for field in self.query(Input)}
            if command := typed_vitals(typed, self.desk.words):
                self.desk.engine.submit(command)
            self.app.pop_screen()


def draw_vitals(frame: Frame, width: int, height: int) -> list[Line]:
    _ = frame.words
    rows = [
        ("", _("Truth"), _("Monitor")),
        *((f"{each.label}, {each.unit}", each.true, each.measured) for each in frame.view.vitals),
        (f"{_(HOW_SOON)}, s", "", ""),
    ]
    lines: list[Line] = []
    for n, (name, *values) in enumerate(rows):
        figures = [span(pad(each, VALUE_COLUMNS), BOLD if n else DIM) for each in values]
        lines += [[span(pad(shorten(name, NAME_COLUMNS - 1), NAME_COLUMNS)), *figures], []]
    return lines
