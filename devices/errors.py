"""The project's exceptions. Their messages are written for the user."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["AedError", "InputError"]


class AedError(Exception):
    """The root of every error that this project raises on purpose."""


class InputError(AedError, ValueError):
    """A file, option or command cannot be used. The message says where, and what to do."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """Return "Did you mean ...?" with the nearest choice, or list them all if none is near."""
    names = sorted(choices)
    nearest = get_close_matches(wrong.lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


def unknown_value(wrong: str, choices: Iterable[str]) -> str:
    return f"Unknown value {wrong[:40]!r}. {suggest(wrong, choices)}"
