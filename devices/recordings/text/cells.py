"""What one cell of a table may hold: a number, a time stamp, or a sign that it is missing."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

DAY_S = 86400

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", ".", "?"}
    | {"!"}  # what the AD8232's example sketch prints while a lead is off
)
FILLERS = (0.0, -1.0)  # what a logger writes for the time in the other rows of a packet
_CLOCK = re.compile(
    r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4},?[ T_]+|\d+ days? |"
    r"[\w .,]{0,8}[a-z]{3}[\w .,]{1,16}\d,? )?"
    r"(?:(\d{1,3}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))? ?([ap]m)?(?: ?(?:z|utc|gmt|[-+]\d\d:?\d\d))?",
    re.IGNORECASE,
)
_QUOTES = " \t'\""
_WRAPPING = _QUOTES + "[](){}<>:"


def number(cell: str, thousands: str = "") -> float | None:
    """The value; NaN if it is missing, `None` if it is no number. Either decimal mark will do."""
    if cell.strip(_QUOTES).lower() in MISSING:
        return math.nan
    plain = cell.strip(_WRAPPING)
    try:
        return float((plain.replace(thousands, "") if thousands else plain).replace(",", "."))
    except ValueError:
        return None


def stamp(cell: str) -> float | None:
    """Seconds since 1970 for an ISO 8601 stamp; since midnight for any other with a clock time.

    The date of the others is ignored, so its order of day and month does not matter.
    """
    plain = cell.strip(_WRAPPING)
    if plain[4:5] == "-" and ":" in plain:
        with suppress(ValueError):
            moment = datetime.fromisoformat(plain)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if not (match := _CLOCK.fullmatch(plain)):
        return math.nan if plain.lower() in MISSING or number(plain) in FILLERS else None
    date, hours, minutes, seconds, fraction, half = match.groups()
    if (date or half) and not (hours or fraction):  # a spreadsheet has dropped the seconds
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half.lower() == "pm")
    return hour * 3600 + int(minutes) * 60 + int(seconds) + float(f"0.{fraction or 0}")


def is_stamp(cell: str) -> bool:
    return ":" in cell and stamp(cell) is not None
