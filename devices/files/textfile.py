"""Reads a small text file, however an editor or a spreadsheet saved it, and replaces one whole."""

import logging
import os
import re
import shutil
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

from devices.errors import InputError

log = logging.getLogger(__name__)

MAX_TEXT_BYTES = 1_000_000
RETRIES_S = (0.01, 0.03, 0.1, 0.3)

_UNICODE = (
    *("ascii", "utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be"),
)
_WESTERN = ("cp1252",)

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_DIRECTION_MARKS = re.compile(r"[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")
_RTL = r"[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
_RTL_WORDS = re.compile(rf"{_RTL}(?:(?:\.? |[-.'\u2019\u200c\u200d])?{_RTL})*")


def detect_encoding(content: bytes, code_pages: Sequence[str] = _WESTERN) -> str:
    """Name the codec that reads these bytes, which may be only the start of a file.

    Args:
        content: The bytes. If they are no text, the answer is UTF-8, which fails on them.
        code_pages: What a file that is not in Unicode may be in. Each one more is a chance to
            guess wrong: `µV` in Windows-1252 is also a Korean syllable.
    """
    import chardet  # too slow to import for `aed --help`

    encoding = chardet.detect(
        content,
        include_encodings=[*_UNICODE, *code_pages],
        max_bytes=MAX_TEXT_BYTES,
        compat_names=False,
    )["encoding"]
    if encoding is None or encoding == "ascii":
        return "utf-8"
    return encoding


def decode_text(content: bytes, name: str, code_pages: Sequence[str] = _WESTERN) -> str:
    """Turn a whole file into text. Warns, with the file's `name`, if its letters are a guess.

    Raises:
        UnicodeError: It is binary, or damaged.
    """
    encoding = detect_encoding(content.removesuffix(b"\x1a"), code_pages)  # MS-DOS's end mark
    text = content.decode(encoding)
    if "\0" in text:
        raise UnicodeError("Text holds no zero bytes.")
    if not encoding.startswith("utf"):
        log.warning(
            "%s is not in Unicode, and was read as %s. If a letter looks wrong, save it as UTF-8.",
            name,
            encoding,
        )
    return text


def suggest_file(path: Path) -> str:
    """Name the file that is this one but for an ending, such as Notepad's hidden `.txt`."""
    for ending in (".toml", ".txt", ".toml.txt"):
        if os.path.isfile(f"{path}{ending}"):  # noqa: PTH113 - Path.is_file raises for a long name
            return f"Did you mean {path}{ending}?"
    return ""


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The whole of a small file; raises `InputError`."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {suggest_file(path)}".strip()) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 1000} kB.")
    return content


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text with plain newlines; raises `InputError`."""
    content = read_bytes(path, max_bytes)
    try:
        text = decode_text(content, str(path))
    except UnicodeError:
        raise InputError(f"{path}: this is not plain text. Save it as UTF-8 text.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def printable(text: str) -> str:
    """A user's text without control characters, which could drive a terminal or turn it round."""
    return text if text.isprintable() else _CONTROLS.sub(" ", _DIRECTION_MARKS.sub("", text))


def isolated(text: str) -> str:
    """A line for a screen or a page, in which right-to-left words move nothing beside them.

    Without this, the figures that follow a Hebrew or an Arabic name come to stand before it.
    """
    if text.isascii():
        return text
    return _RTL_WORDS.sub("\u2068\\g<0>\u2069", _DIRECTION_MARKS.sub("", text))


def displayable(text: str) -> str:
    """A line with a user's text in it, as a terminal is given it."""
    return isolated(printable(text))


@contextmanager
def replacing(path: Path, *, sync: bool = False, private: bool = False) -> Iterator[TextIO]:
    """Open a draft that takes a file's place once it is whole. On a failure the old file stays.

    Args:
        path: The file. It keeps its permissions, and a link to it stays a link.
        sync: Wait for the disk, so that a power cut too leaves the old file or the new one.
        private: Let only its owner read it.
    """
    target = path.resolve()
    draft = target.with_name(f"{target.name}.{os.getpid()}-{threading.get_ident()}.part")
    opener = partial(os.open, mode=0o600 if private else 0o666)
    try:
        with open(draft, "w", encoding="utf-8", newline="", opener=opener) as file:
            if not private:
                with suppress(OSError):  # it is new, or this file system has no permissions
                    shutil.copymode(target, draft)
            yield file
            if sync:
                file.flush()
                os.fsync(file.fileno())
        put_in_place(draft, target)
    except OSError as error:
        if str(error.filename) == str(draft):  # a name that the user never gave
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def put_in_place(draft: Path, path: Path) -> None:
    """Replace a file with its finished draft, in one step.

    Windows refuses while anyone has either open, as a virus scanner does for a moment.
    """
    for wait_s in RETRIES_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(wait_s)
    draft.replace(path)
