"""The `aed` command. One small module a command; each imports what is heavy only when it runs."""

from aed.cli.app import main

__all__ = ["main"]
