"""Gathers the commands, and turns errors into messages and exit statuses."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from devices.errors import AedError

# `aed NAME` is the function `command` of the module `aed.cli.NAME`.
COMMANDS = (
    "run", "replay", "scenarios", "check", "test",
    "debrief", "sessions", "export", "results", "classroom",
    "analyze", "clean", "evaluate", "calibrate_spo2",
    "selftest", "calibrate", "emit", "serve", "pair",
)  # fmt: skip


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(lambda: None)
    for name in COMMANDS:
        if find_spec(f"aed.cli.{name}"):
            app.command(name.replace("_", "-"))(import_module(f"aed.cli.{name}").command)
    return app


def main() -> None:
    logging.basicConfig(format="aed: %(message)s", level=logging.WARNING)
    try:
        build_app()(prog_name="aed")
    except AedError as error:
        print(f"aed: {error}", file=sys.stderr)
        sys.exit(2)
