"""The two screens before a run: the scenario picker and the class options."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Checkbox, Input, Label, OptionList, Select, Static, TextArea
from textual.widgets.option_list import Option

from aed.rescue.settings import ScenarioCard, Setup
from aed.session.register.roster import parse_roster, read_roster
from aed.tui.desk import Desk
from aed.tui.screens.lesson import LessonPage
from aed.tui.widgets import BACK, HELP, QUIT, Key, KeyBar, Page, plain, showing_errors
from aed.view.options import (
    ClassOption,
    card_named,
    care_of,
    chosen_options,
    class_options,
    library,
    misfits,
    option_values,
    unfit_sheets,
    with_options,
)
from aed.view.troubles import troubles
from aed.words import N_, NC_, Words
from devices.commands import MAX_TEXT_LENGTH

STARTING = N_("Starting. The very first run takes some seconds longer.")
DURING_CPR = N_(
    "This AED analyses while you compress. Most do not: always follow your own AED's prompts."
)
AS_A_RESCUER = N_("On Enter you are the rescuer: the AED speaks, and the screen names each key.")
AS_A_TEAM = N_("On Enter this screen is the monitor. It says nothing, and does what it is told.")


class Picker(Page):
    """The first screen: choose a scenario, then do it or watch it."""

    _troubles = ""

    def compose(self) -> ComposeResult:
        _ = self.desk.words
        heading = _("AED trainer, for training only. Choose a scenario with Up and Down.")
        yield Static(f" {heading}", id="heading")
        with Vertical(id="library"):
            yield OptionList(*_options(self.desk.engine.scenarios, _), compact=True)
            yield Static(id="about")
        yield Static(id="summary")
        yield Static(id="troubles")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [
            Key("enter", N_("Start"), "screen.start(False)"),
            Key("d", N_("Watch demo"), "screen.start(True)"),
            Key("f", N_("Briefing"), "screen.lesson"),
            Key("c", N_("Class options"), "screen.options"),
            Key("x", N_("Phone"), "app.phone"),
            *([BACK, HELP, QUIT] if self.desk.frame else [HELP, QUIT]),
        ]

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        return self.controls(), "enter"

    def on_mount(self) -> None:
        engine, scenarios = self.desk.engine, self.query_one(OptionList)
        if engine.runs and any(card.name == engine.setup.scenario for card in engine.scenarios):
            scenarios.highlighted = scenarios.get_option_index(engine.setup.scenario)
        else:
            scenarios.action_first()

    def redraw(self) -> None:
        found = troubles(self.desk.engine.computer, self.desk.words)
        band, text = self.query_one("#troubles", Static), "\n".join(each.text for each in found)
        if text != self._troubles:
            self._troubles = text
            band.update(plain(text))
        band.display = bool(text)
        super().redraw()

    def on_screen_resume(self) -> None:
        setup, _ = self.desk.engine.setup, self.desk.words
        parts = chosen_options(setup)
        if setup.learner:
            parts.append(_("learner: {name}", name=setup.learner))
        if roster := self.desk.engine.roster:
            parts.append(_("{count} listed", count=len(roster)))
        summary = _("Class options: {options}", options="; ".join(parts))
        self.query_one("#summary", Static).update(plain(summary))
        self.on_option_list_option_highlighted()

    def on_option_list_option_highlighted(self) -> None:
        if card := self._card:
            _ = self.desk.words
            parts = [plain(_(card.title)).stylize("bold"), plain(_(card.goal))]
            setup = self.desk.engine.setup
            warnings, is_for_a_team = misfits(card, setup, _), care_of(card, setup) == "advanced"
            if card.kind == "during-cpr" and not is_for_a_team:
                warnings.append(_(DURING_CPR))
            parts += [Content.styled(each, "$warning") for each in warnings]
            how = _(AS_A_TEAM if is_for_a_team else AS_A_RESCUER)
            parts.append(Content.styled(f"\n{how}", "$text-muted"))
            self.query_one("#about", Static).update(Content("\n").join(parts))

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and "option" in event.style.meta:
            self.action_start(demo=False)

    def action_options(self) -> None:
        self.app.push_screen(Options(self.desk, self._card))

    def action_lesson(self) -> None:
        if card := self._card:
            self.app.push_screen(LessonPage(self.desk, card))

    def action_start(self, demo: bool) -> None:
        if card := self._card:
            setup = replace(self.desk.engine.setup, scenario=card.name, demo=demo)
            self.query_one("#about", Static).update(self.desk.words(STARTING))
            self.call_after_refresh(self._load, setup)

    def _load(self, setup: Setup) -> None:
        with showing_errors(self.app):
            self.desk.engine.load(setup)
        self.on_option_list_option_highlighted()

    @property
    def _card(self) -> ScenarioCard | None:
        option = self.query_one(OptionList).highlighted_option
        return card_named(option.id if option else None, self.desk.engine.scenarios)


def _options(cards: Sequence[ScenarioCard], _: Words) -> Iterator[Option]:
    for heading, group in library(cards, _):
        yield Option(heading, disabled=True)
        yield from (Option(plain(f"  {card.title}"), id=card.name) for card in group)


class Options(Page):
    """The class options and the roster. They apply from the next run on."""

    def __init__(self, desk: Desk, card: ScenarioCard | None = None) -> None:
        """The sheets on offer are those that fit the scenario `card`."""
        super().__init__(desk)
        self._card = card

    def compose(self) -> ComposeResult:
        setup, _ = self.desk.engine.setup, self.desk.words
        heading = _("Class options. Tab moves on; Enter or a click changes one.")
        yield Static(f" {heading}", id="heading")
        with Horizontal(id="form"):
            with Vertical(id="settings"):
                for key, option in class_options().items():
                    if option.choices:
                        yield Horizontal(Label(_(option.label)), self._menu(option), classes="menu")
                    elif not option.is_text:
                        is_on = option.read(setup) == option.on
                        yield Tickbox(_(option.label), is_on, id=key, compact=True)
            with Vertical(id="class"):
                yield Label(_("Roster: type or paste, a name a line"))
                yield TextArea("\n".join(self.desk.engine.roster), compact=True)
                yield Label(_("or give a file's path, then Enter"))
                yield Input(placeholder="class.csv", compact=True)
                for key, option in class_options().items():
                    if option.is_text:
                        text = str(option.read(setup))
                        field = Input(text, id=key, compact=True, max_length=MAX_TEXT_LENGTH)
                        yield Horizontal(Label(_(option.label)), field, classes="menu")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [Key("escape", NC_("button", "Done"), "screen.done")]

    def on_select_changed(self, event: Select.Changed) -> None:
        menu = class_options()[str(event.select.id)]
        self._change(lambda setup: menu.write(setup, event.value))
        if menu.key == "profile":
            sheets = self.query_one("#sheet", Select)
            with sheets.prevent(Select.Changed):
                sheets.set_options(self._choices("sheet"))
                sheets.value = self.desk.engine.setup.sheet

    def on_checkbox_changed(self, event: Checkbox.Changed) -> None:
        switch = class_options()[str(event.checkbox.id)]
        self._change(lambda setup: switch.write(setup, switch.on if event.value else switch.off))

    def on_input_changed(self, event: Input.Changed) -> None:
        if key := event.input.id:
            self._change(lambda setup: with_options(setup, {key: event.value}))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input.id:
            return
        # A file dragged onto a terminal arrives in quotes.
        path = Path(os.path.expanduser(event.value.strip().strip("'\"")))  # noqa: PTH111 - never raises
        with showing_errors(self.app):
            self.query_one(TextArea).text = "\n".join(read_roster(path))

    def action_done(self) -> None:
        for select in self.query(Select):
            if select.expanded:
                select.focus()  # which closes its list
                return
        engine = self.desk.engine
        roster = parse_roster(self.query_one(TextArea).text)
        self.app.pop_screen()
        with showing_errors(self.app):
            if roster != engine.roster:
                engine.roster = roster
                self._change(lambda setup: setup.for_learners(*engine.lineup.on_next))
            engine.lineup.remember(option_values(engine.setup))

    def _change(self, edit: Callable[[Setup], Setup]) -> None:
        self.desk.engine.change(edit, reload=False)  # a new run would close this screen

    def _menu(self, menu: ClassOption) -> Select[object]:
        value = menu.read(self.desk.engine.setup)
        options = self._choices(menu.key)
        return Select(options, value=value, allow_blank=False, id=menu.key, compact=True)

    def _choices(self, key: str) -> list[tuple[Content, object]]:
        setup = self.desk.engine.setup
        menu = class_options(unfit=unfit_sheets(self._card, [setup]))[key]
        names, value = dict(menu.choices or {}), menu.read(setup)
        names.setdefault(value, str(value))  # given on the command line
        return [(plain(self.desk.words(name)), each) for each, name in names.items()]


class Tickbox(Checkbox):
    """A checkbox that is blank when off. Textual's own shows a cross either way."""

    @property
    def _button(self) -> Content:
        return Content("[x]" if self.value else "[ ]")
