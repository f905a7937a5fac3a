"""Runs an engine for the command line: on the screen, or headless with a line for each event."""

import gc
import json
import logging
import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from typer import Context

from aed.assembly import Workbench, warm_up
from aed.cli.console_options import open_console, tls_for
from aed.cli.progress import compiling_line, compiling_screen
from aed.cli.run_options import RunOptions, given_flags, overrides
from aed.plugins import load_analyser
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from devices.errors import InputError
from devices.events import Beep, Compression, Event, PacerPulse, Prompt
from devices.files.folders import user_folder
from devices.files.textfile import printable

if TYPE_CHECKING:
    from aed.console import ConsoleServer

log = logging.getLogger(__name__)


def has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


class Launch:
    """Sets up, shows and saves a run as its options ask. Raises `InputError` for a bad option."""

    def __init__(self, options: RunOptions) -> None:
        self._options = options
        self._tls = tls_for(options.https, options.cert, options.key)
        if self._tls and options.console is None:
            raise InputError("--https needs an address: add --console 0.0.0.0:8765.")
        self._wants_screen = not (options.headless or options.fast or options.json)
        self.on_screen = self._wants_screen and has_terminal()

    def setup(self, scenario: str) -> Setup:
        """Return the choices for a run. With no screen to work it, the virtual rescuer does."""
        options = self._options
        device, protocol = overrides(options.profile, options.settings)
        demo, language = options.demo or not self.on_screen, options.language
        return Setup(
            scenario, options.seed, demo, language=language, device=device, protocol=protocol
        )

    @contextmanager
    def workbench(self) -> Iterator[Workbench]:
        options, fast = self._options, self._options.fast
        session_dir = None if options.no_session else options.session_dir or user_folder("sessions")
        with load_analyser(options.analyser, live=not fast) as plugin:
            if not fast or sys.stderr.isatty():  # a script's fast run compiles as it goes
                with compiling_screen(options.language) if self.on_screen else compiling_line():
                    warm_up(load=options.hardware is not None and not fast)
            with Workbench(
                hardware=options.hardware,
                session_dir=session_dir,
                fast=fast,
                fresh_seeds=self.on_screen,
                analyser=plugin,
            ) as workbench:
                yield workbench

    def recall(self, engine: Engine, context: Context, *, roster: bool) -> None:
        """Go on with the options last chosen at this station, and say so. A flag wins over them."""
        from aed.assembly.recall import recall_options
        from aed.view.options import carried_over_text

        recall_options(engine, given_flags(context), roster=roster)
        if engine.carried_over:
            log.warning("%s", carried_over_text(engine.setup, engine.carried_over))

    def drive(self, engine: Engine, *, load: bool = True) -> Iterator[Event]:
        """Run until the end, or until the user leaves. Headless, yields each event once printed."""
        options = self._options
        with engine, self.open_console(engine) as console:
            if self.on_screen:
                _show(engine, console, load)
                return
            if self._wants_screen:
                log.warning("There is no terminal, so this runs as with --headless.")
            for event in engine.play(fast=options.fast):
                if options.verbose or not isinstance(event, Compression | Beep | PacerPulse):
                    line = json.dumps(event.to_json()) if options.json else text_line(event)
                    print(line, flush=not options.fast or options.console is not None)
                yield event

    def run(self, engine: Engine, *, load: bool = True) -> None:
        """As `drive`, for a caller that has no use for the events."""
        deque(self.drive(engine, load=load), maxlen=0)

    def open_console(self, engine: Engine) -> AbstractContextManager["ConsoleServer | None"]:
        address = self._options.console
        return nullcontext() if address is None else open_console(engine, address, self._tls)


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
