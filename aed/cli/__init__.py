"""The `aed` command. Each subcommand imports what is heavy only when it runs."""

from aed.cli.app import main

__all__ = ["main"]
