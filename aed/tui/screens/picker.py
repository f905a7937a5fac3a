"""The first screen: choose a scenario, then do it or watch it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.widgets import OptionList, Static
from textual.widgets.option_list import Option

from aed.setup import ScenarioCard, Setup
from aed.tui import controls
from aed.tui.choices import summary
from aed.tui.controls import Control
from aed.tui.screens.base import Page
from aed.tui.widgets import KeyBar, plain

GROUPS = {
    False: "Classic: hands off for the analysis, like most public AEDs",
    True: "Analysis during CPR: always follow your own AED's prompts",
}
STARTING = "Starting. The very first run takes some seconds longer."
HOW_IT_GOES = "\nOn Enter you are the rescuer: the AED speaks, and the screen names each key."
DURING_CPR = (
    "This AED analyses while you compress. Most do not: always follow your own AED's prompts."
)


class Picker(Page):
    class Start(Message):
        def __init__(self, picker: "Picker", setup: Setup) -> None:
            super().__init__()
            self.picker = picker
            self.setup = setup

    def compose(self) -> ComposeResult:
        yield Static(
            " AED trainer, for training only. Choose a scenario with Up and Down.", id="heading"
        )
        with Vertical(id="library"):
            yield OptionList(*_options(self.desk.engine.scenarios), compact=True)
            yield Static(id="about")
        yield Static(id="summary")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        frame = self.desk.frame
        return [
            Control("enter", "Start", "screen.start(False)"),
            Control("d", "Watch demo", "screen.start(True)"),
            Control("c", "Class options", "app.options"),
            Control("x", "Phone", controls.PHONE.does),
            *([controls.BACK] if frame else []),
            controls.HELP,
            controls.QUIT,
        ]

    def asked_key(self) -> str:
        return "enter"

    def on_mount(self) -> None:
        engine, scenarios = self.desk.engine, self.query_one(OptionList)
        if engine.runs and any(card.name == engine.setup.scenario for card in engine.scenarios):
            scenarios.highlighted = scenarios.get_option_index(engine.setup.scenario)
        else:
            scenarios.action_first()

    def on_screen_resume(self) -> None:
        engine = self.desk.engine
        self.query_one("#summary", Static).update(plain(summary(engine.setup, engine.roster)))

    def on_option_list_option_highlighted(self) -> None:
        self.describe()

    def describe(self) -> None:
        if card := self._card:
            parts = [plain(card.title).stylize("bold"), plain(card.goal)]
            if card.analyses_during_cpr:
                parts.append(Content.styled(DURING_CPR, "$warning"))
            parts.append(Content.styled(HOW_IT_GOES, "$text-muted"))
            self.query_one("#about", Static).update(Content("\n").join(parts))

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and "option" in event.style.meta:
            self.action_start(demo=False)

    def action_start(self, demo: bool) -> None:
        if card := self._card:
            setup = replace(self.desk.engine.setup, scenario=card.name, demo=demo)
            self.query_one("#about", Static).update(STARTING)
            self.call_after_refresh(self.post_message, self.Start(self, setup))

    @property
    def _card(self) -> ScenarioCard | None:
        option = self.query_one(OptionList).highlighted_option
        name = option.id if option else None
        return next((card for card in self.desk.engine.scenarios if card.name == name), None)


def _options(cards: Sequence[ScenarioCard]) -> Iterator[Option]:
    for during_cpr, heading in GROUPS.items():
        group = [card for card in cards if card.analyses_during_cpr == during_cpr]
        if group:
            yield Option(heading, disabled=True)
        yield from (Option(plain(f"  {card.title}"), id=card.name) for card in group)
