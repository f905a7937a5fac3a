"""The app's link to the engine: its frames, its warnings and its data port."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from aed.station.runner import Engine
from aed.station.status import TRACE_S, Computer, Status, Traces
from aed.tui.glass import Glass
from aed.view import View, view
from aed.view.monitor import monitor_view
from aed.words import Words, words

if TYPE_CHECKING:
    from aed.console import ConsoleServer

KEPT = 50


@dataclass(frozen=True)
class Frame:
    """All that one picture of the screen is drawn from."""

    status: Status
    traces: Traces
    braille: bool = True
    computer: Computer | None = None
    glass: Glass = field(default_factory=Glass)  # the traces, if the device is a monitor

    @cached_property
    def view(self) -> View:
        return view(self.status, self.status.settings.language, computer=self.computer)

    @cached_property
    def face(self) -> dict[str, Any]:
        """What a monitor-defibrillator shows besides its traces."""
        assert self.status.manual is not None
        return monitor_view(self.status, self.status.manual, self.words)

    @property
    def words(self) -> Words:
        return words(self.view.language)


class Notices(logging.Handler):
    """Brings logged warnings into the app, each once, so that they cannot tear the screen."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.told: deque[str] = deque(maxlen=KEPT)
        self.records: deque[logging.LogRecord] = deque(maxlen=KEPT)
        self.fresh: deque[str] = deque(maxlen=KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)
        self.fresh.append(record.getMessage())

    def take(self) -> list[str]:
        arrived = dict.fromkeys(self.fresh.popleft() for _ in range(len(self.fresh)))
        news = [text for text in arrived if text not in self.told]
        self.told.extend(news)
        return news

    @contextmanager
    def catching_the_log(self) -> Iterator[None]:
        """Stand in for the log's handlers, and hand them what was caught afterwards."""
        root = logging.getLogger()
        handlers, root.handlers = root.handlers, [self]
        try:
            yield
        finally:
            root.handlers = handlers
            for record in self.records:
                root.handle(record)


class Desk:
    """What all of the app's screens share: the engine, and its latest frame."""

    def __init__(
        self, engine: Engine, braille: bool = True, console: "ConsoleServer | None" = None
    ) -> None:
        self.engine = engine
        self.braille = braille
        self.notices = Notices()
        self.frame: Frame | None = None  # None until a scenario is loaded
        self.run = 0  # the engine's count of runs, as of that frame
        self._console = console
        self._opened = ExitStack()

    @property
    def words(self) -> Words:
        return words(self.engine.setup.language)

    def look(self) -> None:
        run, status = self.engine.runs, self.engine.status
        traces = self.engine.traces(TRACE_S)
        # A phone may have started another run between those calls.
        if status and traces and run == self.engine.runs:
            glass = self.frame.glass if self.frame and run == self.run else Glass()
            glass.follow(status, traces)
            self.run = run
            self.frame = Frame(status, traces, self.braille, self.engine.computer, glass)

    def connect_phone(self) -> str:
        """Open the instructor's page to the local network, and give its address."""
        if self._console is None:
            from aed.console import ConsoleServer  # aiohttp would slow every start

            self._console = self._opened.enter_context(ConsoleServer(self.engine))
        return self._console.open_to_network()

    def close(self) -> None:
        self._opened.close()
