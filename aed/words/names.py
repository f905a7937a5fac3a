"""A learner's name and staff number, as every door takes them in and compares them."""

import re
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


def folded(text: str) -> str:
    """Write a name or a number so that case, spaces and Unicode form make no difference."""
    return "".join(unicodedata.normalize("NFKC", clean_name(text)).casefold().split())


def name_key(name: str) -> str:
    """Write a name so that accents, punctuation and the order of its words make none either."""
    bare = re.sub("[\u0300-\u036f'\u2019\u02bc]", "", unicodedata.normalize("NFKD", name))
    return " ".join(sorted(re.split(r"[\s,.-]+", bare.casefold()))).strip()


def number_key(staff_number: str) -> str:
    """Write a staff number without the zeros that a spreadsheet drops from its beginning."""
    number = folded(staff_number)
    return number.lstrip("0") or number
