"""The app's link to the engine: its frames, its warnings and its data port."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from aed.engine import Engine
from aed.status import TRACE_S
from aed.tui.frame import Frame, Heard
from aed.tui.notices import Notices

if TYPE_CHECKING:
    from aed.console import ConsoleServer


class Desk:
    def __init__(
        self, engine: Engine, braille: bool = True, console: "ConsoleServer | None" = None
    ) -> None:
        self.engine = engine
        self.braille = braille
        self.notices = Notices()
        self.frame: Frame | None = None  # None until a scenario is loaded
        self.run = 0  # the engine's count of runs, as of that frame
        self._heard = Heard()
        self._subscription = engine.subscribe()
        self._console = console
        self._opened = ExitStack()
        self._opened.callback(self._subscription.close)

    def look(self) -> None:
        run, status = self.engine.runs, self.engine.status
        traces = self.engine.traces(TRACE_S)
        for event in self._subscription.take():
            self._heard = self._heard.after(event)
        # A phone may have started another run between those calls.
        if status and traces and run == self.engine.runs:
            self.run, self.frame = run, Frame(status, traces, self._heard, self.braille)

    def connect_phone(self) -> str:
        """Open the instructor's page to the local network, and give its address."""
        if self._console is None:
            from aed.console import ConsoleServer  # aiohttp would slow every start

            self._console = self._opened.enter_context(ConsoleServer(self.engine))
        return self._console.open_to_network()

    def close(self) -> None:
        self._opened.close()
