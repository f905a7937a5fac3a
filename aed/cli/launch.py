"""Runs an engine for the command line: on the screen, or headless with a line for each event."""

import gc
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from aed.assembly import Workbench, warm_up
from aed.cli.transcript import FREQUENT, json_line, text_line
from aed.engine import Engine
from devices.events import End, Event
from devices.folders import user_folder
from devices.ports import BLOCK_S

if TYPE_CHECKING:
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

    @property
    def wants_screen(self) -> bool:
        return not (self.headless or self.fast or self.json)

    @property
    def on_screen(self) -> bool:
        return self.wants_screen and has_terminal()

    def workbench(self) -> Workbench:
        if not self.fast:
            warm_up()
        return Workbench(
            hardware=self.hardware,
            session_dir=None if self.no_session else self.session_dir or user_folder("sessions"),
            fast=self.fast,
            fresh_seeds=self.on_screen,
        )

    def drive(self, engine: Engine, *, load: bool = True) -> list[Event]:
        """Run until the end, or until the user leaves. Headless, returns the last run's events."""
        with engine, self._console(engine) as console:
            if self.on_screen:
                _show(engine, console, load)
                return []
            if self.wants_screen:
                log.warning("There is no terminal, so this runs as with --headless.")
            return self._print(engine)

    def _console(self, engine: Engine) -> AbstractContextManager["ConsoleServer | None"]:
        if self.console is None:
            return nullcontext()
        from aed.cli.console_options import open_console

        return open_console(engine, self.console)

    def _print(self, engine: Engine) -> list[Event]:
        as_line = json_line if self.json else text_line
        kept: list[Event] = []
        for event in _events(engine, self.fast):
            if self.verbose or not isinstance(event, FREQUENT):
                print(as_line(event), flush=not self.fast or self.console is not None)
            if kept and isinstance(kept[-1], End):
                kept.clear()  # the instructor has started another run
            kept.append(event)
        return kept


def _events(engine: Engine, fast: bool) -> Iterator[Event]:
    """In real time the loop has its own thread, so that a full pipe cannot delay a prompt."""
    subscription = engine.subscribe()
    engine.load()
    if not fast:
        engine.start()
    while True:
        if not fast:
            subscription.wait(timeout_s=0.5)
        else:
            if engine.paused:
                time.sleep(BLOCK_S)
            engine.step()
        has_ended = engine.ended
        yield from subscription.take()
        if engine.failure:
            raise engine.failure
        if has_ended:
            return


def _show(engine: Engine, console: "ConsoleServer | None", load: bool) -> None:
    from aed.tui import run_app

    gc.freeze()  # as after the warm-up, now with Textual loaded
    if not sys.stderr.isatty():  # Textual draws there: with `2> log` the screen would stay blank
        os.dup2(sys.stdout.fileno(), sys.stderr.fileno())
    with _held_warnings() as notices:
        if load:
            engine.load()
    engine.start()
    run_app(engine, notices=notices(), console=console)
    if engine.failure:
        raise engine.failure


@contextmanager
def _held_warnings() -> Iterator[Callable[[], Sequence[str]]]:
    """Collects what is logged just before the screen would cover it."""
    from logging.handlers import BufferingHandler

    handler = BufferingHandler(capacity=100)
    logging.getLogger().addHandler(handler)
    try:
        yield lambda: [record.getMessage() for record in handler.buffer]
    finally:
        logging.getLogger().removeHandler(handler)
