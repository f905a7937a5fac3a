"""Gathers the commands, and turns errors and signals into messages and exit statuses."""

import gc
import logging
import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import NoReturn

import typer

from aed.cli.run import trainer
from aed.cli.system import is_closed_pipe, prepare_process
from devices.errors import AedError

# `aed NAME` is the function NAME of the module that precedes it, or `command` in a module NAME.
COMMANDS = (
    "run.run", "run.replay", "scenarios.scenarios", "scenarios.check", "test",
    "sessions.debrief", "sessions.sessions", "sessions.export", "sessions.results",
    "sessions.classes", "sessions.records", "sessions.forget", "due.due", "due.progress",
    "classroom",
    "review", "analyze", "clean", "evaluate", "hardware.calibrate_spo2",
    "hardware.selftest", "hardware.calibrate", "emit", "serve", "hardware.pair",
)  # fmt: skip

BAD_INPUT = 2
CLOSED_PIPE = 141  # as a shell reports SIGPIPE


def build_app(asked: str = "") -> typer.Typer:
    """Gather all the commands or, if `asked` names one, that alone: each takes time to build."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(_guarded(trainer))
    places = {place.rpartition(".")[2].replace("_", "-"): place for place in COMMANDS}
    for word in [asked] if asked in places else places:
        module, _, name = places[word].partition(".")
        command = getattr(import_module(f"aed.cli.{module}"), name or "command")
        app.command(word)(_guarded(command))
    return app


def main() -> None:
    """Run the `aed` command with the arguments of this process, and exit with its status."""
    # The matrices here are tiny: more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # the default spends a fifth of the start-up collecting imports
    logging.basicConfig(format="aed: %(message)s", level=logging.WARNING)
    prepare_process()
    try:
        build_app(*sys.argv[1:2])(prog_name="aed")
    finally:
        gc.freeze()  # or Python would spend 0.2 s collecting modules on its way out


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*arguments: object, **options: object) -> None:
        try:
            command(*arguments, **options)
            sys.stdout.flush()
        except AedError as error:
            _refuse(str(error))
        except OSError as error:
            if is_closed_pipe(error):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                raise typer.Exit(CLOSED_PIPE) from None
            _refuse(f"{error.filename}: {error.strerror}." if error.filename else str(error))

    return run


def _refuse(message: str) -> NoReturn:
    print(f"aed: {message}", file=sys.stderr)
    raise typer.Exit(BAD_INPUT)
