"""Runs an engine for the command line: on the screen, or headless with a line for each event."""

import gc
import json
import logging
import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from aed.assembly import Workbench, warm_up
from aed.cli.console_options import open_console
from aed.cli.progress import compiling_line, compiling_screen
from aed.plugins import load_analyser
from aed.station.runner import Engine
from devices.errors import InputError
from devices.events import Beep, Compression, Event, Prompt
from devices.files.folders import user_folder
from devices.files.textfile import printable

if TYPE_CHECKING:
    from ssl import SSLContext

    from aed.console import ConsoleServer

log = logging.getLogger(__name__)


def has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


@dataclass(frozen=True)
class Launch:
    """How a run is to be shown and kept."""

    headless: bool = False
    fast: bool = False
    json: bool = False
    verbose: bool = False
    hardware: str | None = None
    session_dir: Path | None = None
    no_session: bool = False
    console: str | None = None
    tls: "SSLContext | None" = None

    def __post_init__(self) -> None:
        if self.tls and self.console is None:
            raise InputError("--https needs an address: add --console 0.0.0.0:8765.")

    @property
    def wants_screen(self) -> bool:
        return not (self.headless or self.fast or self.json)

    @property
    def on_screen(self) -> bool:
        return self.wants_screen and has_terminal()

    @contextmanager
    def workbench(self, analyser: str | None = None, language: str = "en") -> Iterator[Workbench]:
        session_dir = None if self.no_session else self.session_dir or user_folder("sessions")
        with load_analyser(analyser, live=not self.fast) as plugin:
            if not self.fast or sys.stderr.isatty():  # a script's fast run compiles as it goes
                with compiling_screen(language) if self.on_screen else compiling_line():
                    warm_up(load=self.hardware is not None and not self.fast)
            with Workbench(
                hardware=self.hardware,
                session_dir=session_dir,
                fast=self.fast,
                fresh_seeds=self.on_screen,
                analyser=plugin,
            ) as workbench:
                yield workbench

    def drive(self, engine: Engine, *, load: bool = True) -> Iterator[Event]:
        """Run until the end, or until the user leaves. Headless, yields each event once printed."""
        with engine, self.open_console(engine) as console:
            if self.on_screen:
                _show(engine, console, load)
                return
            if self.wants_screen:
                log.warning("There is no terminal, so this runs as with --headless.")
            for event in engine.play(fast=self.fast):
                if self.verbose or not isinstance(event, Compression | Beep):
                    line = json.dumps(event.to_json()) if self.json else text_line(event)
                    print(line, flush=not self.fast or self.console is not None)
                yield event

    def run(self, engine: Engine, *, load: bool = True) -> None:
        """As `drive`, for a caller that has no use for the events."""
        deque(self.drive(engine, load=load), maxlen=0)

    def open_console(self, engine: Engine) -> AbstractContextManager["ConsoleServer | None"]:
        return (
            nullcontext() if self.console is None else open_console(engine, self.console, self.tls)
        )


def _show(engine: Engine, console: "ConsoleServer | None", load: bool) -> None:
    from logging.handlers import BufferingHandler

    from aed.tui import run_app

    gc.freeze()  # as after the warm-up, now with Textual loaded
    if not sys.stderr.isatty():  # Textual draws there: with `2> log` the screen would stay blank
        os.dup2(sys.stdout.fileno(), sys.stderr.fileno())
    held = BufferingHandler(capacity=100)  # what is logged now, the screen would cover
    logging.getLogger().addHandler(held)
    try:
        if load:
            engine.load()
    finally:
        logging.getLogger().removeHandler(held)
    engine.start()
    run_app(engine, notices=[record.getMessage() for record in held.buffer], console=console)
    if engine.failure:
        raise engine.failure


def text_line(event: Event) -> str:
    fields = event.to_json()
    del fields["t"]
    name = fields.pop("event")
    if isinstance(event, Prompt):
        details = f'{event.id:<21} "{event.text}"'
    else:
        details = " ".join(
            _detail(key, value) for key, value in fields.items() if _tells(key, value)
        )
    return printable(f"{event.t:8.2f}  {name:<11} {details}").rstrip()


def _tells(key: str, value: object) -> bool:
    """Flags that are rarely set would only clutter the line."""
    if key in ("overridden", "touching", "automatic", "detail", "leaning_mm"):
        return bool(value)
    return True


def _detail(key: str, value: object) -> str:
    if key in ("name", "command", "advice", "state"):
        return str(value)
    shown = round(value, 1) if isinstance(value, float) else value
    return f"{key}={json.dumps(shown, ensure_ascii=False)}"
