"""The app: it looks at the engine a few times a second, and moves between the screens."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.notifications import SeverityLevel
from textual.theme import Theme

from aed.tui.desk import Desk
from aed.tui.screens.base import Page, RunPage
from aed.tui.screens.debrief import DebriefPage
from aed.tui.screens.help import Help
from aed.tui.screens.instructor import Instructor
from aed.tui.screens.options import Options
from aed.tui.screens.phone import Phone
from aed.tui.screens.picker import Picker
from aed.tui.screens.trainer import Projector, RescuePage, Trainer
from aed.tui.taps import KEEP_BACK_S, Taps
from aed.tui.widgets import CommandList, KeyBar, plain
from devices import commands
from devices.commands import Command
from devices.errors import AedError

FRAME_S = 0.1
THEME = Theme(
    name="aed",
    primary="#5cc8ff",
    warning="#ffc24b",
    foreground="#e6edf3",
    background="#0d1117",
    surface="#161c24",
    panel="#222b36",
)


class TrainerApp(App[None]):
    TITLE = "AED trainer"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    NOTIFICATION_TIMEOUT = 8
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (120, "wide")]  # noqa: RUF012 - as Textual declares it
    VERTICAL_BREAKPOINTS = [(0, "low"), (34, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(self, desk: Desk, clock: Callable[[], float] = time.monotonic) -> None:
        """`clock` times key presses and nothing else."""
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self.animation_level = "none"
        self._desk = desk
        self._key_clock = clock
        self._taps = Taps()
        self._view: type[RescuePage] = Trainer
        self._showing: tuple[int, bool] | None = None  # which run, and whether it had ended
        self._paused_to_read = False

    async def on_mount(self) -> None:
        if self._desk.engine.status is None:
            await self.push_screen(Picker(self._desk))
        self.call_later(self.tick)
        self.set_interval(FRAME_S, partial(self.call_later, self.tick))

    async def tick(self) -> None:
        desk = self._desk
        if desk.engine.failure:
            self.exit()
        if desk.engine.failure or not self.is_running:
            return
        await self._take_taps()
        desk.look()
        for text in desk.notices.take():
            self.notify(text, severity="warning")
        if desk.frame and self._showing != (desk.run, desk.frame.status.ended):
            self._showing = desk.run, desk.frame.status.ended
            self._paused_to_read = False
            await self._show((DebriefPage if desk.frame.status.ended else self._view)(desk))
        if self._paused_to_read and isinstance(self.screen, RunPage):
            self._paused_to_read = False
            self._submit(commands.Resume())
        if isinstance(self.screen, Page):
            self.screen.redraw()

    def notify(
        self,
        message: str,
        *,
        title: str = "",
        severity: SeverityLevel = "information",
        timeout: float | None = None,
        markup: bool = False,
    ) -> None:
        """Messages quote users' text, so they are never markup."""
        text = plain(message).plain
        super().notify(text, title=title, severity=severity, timeout=timeout, markup=False)

    async def on_page_pressed(self, pressed: Page.Pressed) -> None:
        for key in self._taps.press(pressed.key, self._key_clock()):
            await self._operate(key)
        self.set_timer(KEEP_BACK_S, partial(self.call_later, self.tick))

    async def on_key_bar_pressed(self, pressed: KeyBar.Pressed) -> None:
        await self._operate(pressed.key)

    def on_command_list_chosen(self, chosen: CommandList.Chosen) -> None:
        self._submit(chosen.command)

    async def on_picker_start(self, start: Picker.Start) -> None:
        with self._showing_errors():
            self._desk.engine.load(start.setup)
        start.picker.describe()
        await self.tick()

    def action_help(self) -> None:
        self._read(Help(self._desk))

    def action_picker(self) -> None:
        self._read(Picker(self._desk))

    def action_options(self) -> None:
        self.push_screen(Options(self._desk))

    def action_instructor(self) -> None:
        self.push_screen(Instructor(self._desk))

    def action_phone(self) -> None:
        self.push_screen(Phone(self._desk, self._desk.connect_phone()))

    async def action_projector(self) -> None:
        self._view = Trainer if self._view is Projector else Projector
        await self._show(self._view(self._desk))

    def _read(self, page: Page) -> None:
        """The rescue waits while its screen is covered by something to read."""
        frame = self._desk.frame
        if frame and not frame.status.paused and not frame.status.ended:
            self._paused_to_read = True
            self._submit(commands.Pause())
        self.push_screen(page)

    async def _show(self, page: Page) -> None:
        while isinstance(self.screen_stack[-1], Page) and len(self.screen_stack) > 2:
            await self.pop_screen()
        await (self.switch_screen if isinstance(self.screen, Page) else self.push_screen)(page)

    async def _take_taps(self) -> None:
        for key in self._taps.due(self._key_clock()):
            await self._operate(key)

    async def _operate(self, key: str) -> None:
        control = self.screen.control(key) if isinstance(self.screen, Page) else None
        if control and isinstance(control.does, Command):
            self._submit(control.does)
        elif control and isinstance(control.does, str):
            with self._showing_errors():
                await self.run_action(control.does)

    def _submit(self, command: Command) -> None:
        with self._showing_errors():
            self._desk.engine.submit(command)
        if isinstance(self.screen, Page):
            self.screen.after_command()

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        try:
            yield
        except AedError as error:
            self.notify(str(error), severity="error")
