"""Reads a small text file, however an editor or a spreadsheet saved it, and replaces one whole."""

import codecs
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

from devices.errors import InputError

MAX_TEXT_BYTES = 1_000_000
RETRIES_S = (0.01, 0.03, 0.1, 0.3)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def guess_encoding(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of Latin text.
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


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
        text = content.decode(guess_encoding(content))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not plain text. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def printable(text: str) -> str:
    """A user's text with its control characters blanked, so that it cannot drive a terminal."""
    return "".join(" " if ord(char) < 0x20 or 0x7F <= ord(char) < 0xA0 else char for char in text)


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
    finally:
        draft.unlink(missing_ok=True)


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
