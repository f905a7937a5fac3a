"""The class options and the roster. They apply from the next run on."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Checkbox, Input, Label, Select, Static, TextArea

from aed.session.roster import parse_roster, read_roster
from aed.tui.choices import SWITCHES, Menu, menus
from aed.tui.controls import Control
from aed.tui.desk import Desk
from aed.tui.screens.base import Page
from aed.tui.widgets import KeyBar, plain
from devices.errors import InputError


class Options(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._menus = {menu.key: menu for menu in menus()}

    def compose(self) -> ComposeResult:
        setup = self.desk.engine.setup
        yield Static(" Class options. Tab moves on; Enter or a click changes one.", id="heading")
        with Horizontal(id="form"):
            with Vertical(id="settings"):
                for menu in self._menus.values():
                    yield Horizontal(Label(menu.label), self._select(menu), classes="menu")
                for switch in SWITCHES:
                    is_on = switch.read(setup) == switch.on
                    yield Tickbox(switch.label, is_on, id=switch.key, compact=True)
            with Vertical(id="class"):
                yield Label("Roster: type or paste, a name a line")
                yield TextArea("\n".join(self.desk.engine.roster), compact=True)
                yield Label("or give a file's path, then Enter")
                yield Input(placeholder="class.csv", compact=True)
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        return [Control("escape", "Done", "screen.done")]

    def on_select_changed(self, event: Select.Changed) -> None:
        engine, menu = self.desk.engine, self._menus[str(event.select.id)]
        engine.setup = menu.write(engine.setup, event.value)

    def on_checkbox_changed(self, event: Checkbox.Changed) -> None:
        engine = self.desk.engine
        switch = next(switch for switch in SWITCHES if switch.key == event.checkbox.id)
        engine.setup = switch.write(engine.setup, switch.on if event.value else switch.off)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        # A file dragged onto a terminal arrives in quotes.
        path = Path(os.path.expanduser(event.value.strip().strip("'\"")))  # noqa: PTH111 - never raises
        try:
            self.query_one(TextArea).text = "\n".join(read_roster(path))
        except InputError as error:
            self.app.notify(str(error), severity="error")

    def action_done(self) -> None:
        for select in self.query(Select):
            if select.expanded:
                select.focus()  # which closes its list
                return
        engine = self.desk.engine
        roster = parse_roster(self.query_one(TextArea).text)
        if roster != engine.roster and engine.setup.learner not in roster:
            engine.setup = replace(engine.setup, learner=roster[0] if roster else "")
        engine.roster = roster
        self.app.pop_screen()

    def _select(self, menu: Menu) -> Select[object]:
        value = menu.read(self.desk.engine.setup)
        options: list[tuple[Content, object]] = [(plain(n), key) for key, n in menu.names.items()]
        if value not in menu.names:  # given on the command line
            options.append((plain(str(value)), value))
        return Select(options, value=value, allow_blank=False, id=menu.key, compact=True)


class Tickbox(Checkbox):
    """Textual's own shows a cross either way, in two colours."""

    @property
    def _button(self) -> Content:
        return Content("[x]" if self.value else "[ ]")
