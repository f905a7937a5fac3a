"""How much a roster may hold."""

from aed.words import Words
from aed.words.names import MAX_NAME_LENGTH as MAX_NAME_LENGTH
from devices.errors import InputError

MAX_LEARNERS = 500
MAX_DETAIL_LENGTH = 40  # of a staff number or a group
MAX_ROSTER_BYTES = 1_000_000
MAX_ROWS = 10 * MAX_LEARNERS
MAX_COLUMNS = 200


def require_room(count: int, _: Words) -> None:
    """Raise `InputError` if a roster cannot hold this many names."""
    if count > MAX_LEARNERS:
        too_many = _(
            "A roster holds {most} names at most; this has {count}.", most=MAX_LEARNERS, count=count
        )
        raise InputError(too_many)


def too_large(_: Words) -> InputError:
    """The error for a table that is past the limits."""
    return InputError(_("The roster is too large. Paste the names alone."))
