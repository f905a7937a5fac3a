"""Puts the file's name on whatever goes wrong with it, so that no reader has to."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from devices.errors import InputError

log = logging.getLogger("devices.recordings")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}.") from error


@contextmanager
def damaged(verdict: str) -> Iterator[None]:
    """Around a call into a format's library, which may raise anything at all on a bad file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # we say in our own words what matters
            yield
    except (InputError, OSError):
        raise
    except Exception as error:
        cause = repr(str(error)[:120] or type(error).__name__)
        raise InputError(f"{verdict} ({cause}). Copy or export it again.") from error
