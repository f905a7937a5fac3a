"""A learner's name, as every door takes it in."""

import unicodedata

from aed.words import N_
from devices.errors import InputError
from devices.files.textfile import printable

MAX_NAME_LENGTH = 80
TOO_LONG = N_("A name has at most 80 characters.")


def clean_name(text: str) -> str:
    """Write a name in one way, however it was typed: one Unicode form, and single spaces."""
    text = printable(text.encode(errors="replace").decode())
    return " ".join(unicodedata.normalize("NFC", text).split())


def checked_name(text: str) -> str:
    """Clean a name that someone has typed. Raises `InputError` if it is too long."""
    if len(name := clean_name(text)) > MAX_NAME_LENGTH:
        raise InputError(TOO_LONG)
    return name
