"""The app: it looks at the engine a few times a second, and moves between the screens."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.theme import Theme

from aed.tui.desk import Desk
from aed.tui.screens.care import TreatmentsPage, VitalsPage
from aed.tui.screens.debrief import DebriefPage
from aed.tui.screens.help import Help, PhonePage
from aed.tui.screens.lesson import LessonPage
from aed.tui.screens.marks import MarksPage
from aed.tui.screens.monitor import MonitorPage, MonitorProjector
from aed.tui.screens.rescue import Instructor, Projector, RescuePage, Trainer
from aed.tui.screens.setup import Picker
from aed.tui.screens.sheet import SheetPage
from aed.tui.screens.signals import SignalsPage
from aed.tui.widgets import CommandList, KeyBar, Page, RunPage, showing_errors, tell
from devices import commands
from devices.commands import Command

FRAME_S = 0.1
REPEAT_GAP_S = 0.2  # nobody compresses at 300 a minute
FIRST_REPEAT_S = 1.1
KEEP_BACK_S = 0.12
THEME = Theme(
    name="aed",
    primary="#5cc8ff",
    warning="#ffc24b",
    foreground="#e6edf3",
    background="#0d1117",
    surface="#161c24",
    panel="#222b36",
)


class Taps:
    """Tells taps of a key from the repeats of a held one, though a terminal reports both alike.

    A held key gives one press, a wait of up to a second, and then a quick stream. So a press
    that follows closely on the last is a repeat, and one that follows within the wait is kept back
    for a moment, to see whether a stream comes after it.
    """

    def __init__(self) -> None:
        self._key = ""
        self._pressed_s = -math.inf
        self._kept_back = False

    def press(self, key: str, now_s: float) -> list[str]:
        """The taps that are certain by now."""
        gap_s = now_s - self._pressed_s if key == self._key else math.inf
        taps = [self._key] if self._kept_back and gap_s >= REPEAT_GAP_S else []
        self._key, self._pressed_s = key, now_s
        self._kept_back = REPEAT_GAP_S <= gap_s < FIRST_REPEAT_S
        return [*taps, key] if gap_s >= FIRST_REPEAT_S else taps

    def due(self, now_s: float) -> list[str]:
        """The press that was kept back, once no repeat has followed it."""
        if not self._kept_back or now_s - self._pressed_s < KEEP_BACK_S:
            return []
        self._kept_back = False
        return [self._key]


class TrainerApp(App[None]):
    """The terminal app."""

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
        self._is_projected = False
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
        for key in self._taps.due(self._key_clock()):
            await self._operate(key)
        desk.look()
        for text in desk.notices.take():
            tell(self, text, "warning")
        if desk.frame and self._showing != (desk.run, desk.frame.status.ended):
            self._showing = desk.run, desk.frame.status.ended
            self._paused_to_read = False
            await self._show(DebriefPage(desk) if desk.frame.status.ended else self._rescue_page())
        if self._paused_to_read and isinstance(self.screen, RunPage):
            self._paused_to_read = False
            self._submit(commands.Resume())
        if isinstance(self.screen, Page):
            self.screen.redraw()

    async def on_page_pressed(self, pressed: Page.Pressed) -> None:
        for key in self._taps.press(pressed.key, self._key_clock()):
            await self._operate(key)
        self.set_timer(KEEP_BACK_S, partial(self.call_later, self.tick))

    async def on_key_bar_clicked(self, pressed: KeyBar.Clicked) -> None:
        await self._operate(pressed.key)

    def on_command_list_chosen(self, chosen: CommandList.Chosen) -> None:
        self._submit(chosen.command)

    def action_help(self) -> None:
        page = self._rescue_page()
        self._read(Help(self._desk, page.controls() if isinstance(page, MonitorPage) else ()))

    def action_picker(self) -> None:
        self._read(Picker(self._desk))

    def action_treatments(self) -> None:
        self.push_screen(TreatmentsPage(self._desk))

    def action_vitals(self) -> None:
        self.push_screen(VitalsPage(self._desk))

    def action_instructor(self) -> None:
        self.push_screen(Instructor(self._desk))

    def action_lesson(self) -> None:
        self.push_screen(LessonPage(self._desk))

    def action_signals(self) -> None:
        self.push_screen(SignalsPage(self._desk))

    def action_sheet(self) -> None:
        self.push_screen(SheetPage(self._desk))

    def action_marks(self) -> None:
        self.push_screen(MarksPage(self._desk))

    def action_phone(self) -> None:
        self.push_screen(PhonePage(self._desk, self._desk.connect_phone()))

    async def action_projector(self) -> None:
        self._is_projected = not self._is_projected
        await self._show(self._rescue_page())

    def _rescue_page(self) -> RescuePage:
        desk = self._desk
        if desk.frame and desk.frame.status.manual:
            return MonitorProjector(desk) if self._is_projected else MonitorPage(desk)
        return Projector(desk) if self._is_projected else Trainer(desk)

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

    async def _operate(self, key: str) -> None:
        control = self.screen.control(key) if isinstance(self.screen, Page) else None
        if control and isinstance(control.does, Command):
            self._submit(control.does)
        elif control and isinstance(control.does, str):
            with showing_errors(self):
                await self.run_action(control.does)

    def _submit(self, command: Command) -> None:
        with showing_errors(self):
            self._desk.engine.submit(command)
        if isinstance(self.screen, Page):
            self.screen.after_command()
