"""Gathers the commands, and turns errors and signals into messages and exit statuses."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import NoReturn

import typer

from aed.cli import trainer
from devices.errors import AedError

# `aed NAME` is the function `command` of the module `aed.cli.NAME`.
COMMANDS = (
    "run", "replay", "scenarios", "check", "test",
    "debrief", "sessions", "export", "results", "classroom",
    "analyze", "clean", "evaluate", "calibrate_spo2",
    "selftest", "calibrate", "emit", "serve", "pair",
)  # fmt: skip

BAD_INPUT = 2
CLOSED_PIPE = 141  # as a shell reports SIGPIPE


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(_guarded(trainer.command))
    for name in COMMANDS:
        app.command(name.replace("_", "-"))(_guarded(import_module(f"aed.cli.{name}").command))
    return app


def main() -> None:
    # The matrices here are tiny: more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # the default spends a fifth of the start-up collecting imports
    logging.basicConfig(format="aed: %(message)s", level=logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Korean prompts on a Western console
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _unwind)
    build_app()(prog_name="aed")


def _unwind(signal_number: int, frame: object) -> NoReturn:
    """Leave through every `with` block, so that the session is saved and the outputs go low."""
    raise SystemExit(128 + signal_number)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*arguments: object, **options: object) -> None:
        try:
            command(*arguments, **options)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(CLOSED_PIPE) from None
        except AedError as error:
            _refuse(str(error))
        except OSError as error:
            _refuse(f"{error.filename}: {error.strerror}." if error.filename else str(error))

    return run


def _refuse(message: str) -> NoReturn:
    print(f"aed: {message}", file=sys.stderr)
    raise typer.Exit(BAD_INPUT)
