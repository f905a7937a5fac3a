"""What a run has yet to put on the disk. It is kept until the disk has taken all of it."""

import errno
import os
import re
import shutil
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO, Literal

from aed.session import reader
from devices.errors import InputError

DiskFault = Literal["full", "read_only", "failing"]

MAX_BYTES = 25_000_000  # some 40 minutes of a run
LONGEST_WRITE_S = 10.0


def fault_of(error: OSError) -> DiskFault:
    """Tell what an error says about the disk."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "full"
    return "read_only" if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM) else "failing"


class SessionBacklog:
    """One session's unsaved data. `add` never waits for the disk. Any thread may use it.

    Args:
        sessions_dir: Where the session's own folder is made.
        header: What is known of the run at its start.
    """

    def __init__(self, sessions_dir: Path, header: reader.Header) -> None:
        self.path: Path | None = None  # until the folder has been made
        self.error: OSError | None = None  # of the last try
        self.is_lost = False  # too much had gathered, so the rest of the run is dropped
        self._sessions_dir = sessions_dir
        self._header = header
        self._late_start: datetime | None = None  # until it is in the header
        self._waiting: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._files: dict[str, BinaryIO] = {}
        self._torn_at: dict[str, int] = {}  # the size of each file before a write that failed
        self._writing_since_s: float | None = None
        self._waiting_lock = threading.Lock()
        self._disk_lock = threading.Lock()

    @property
    def fault(self) -> DiskFault | None:
        """Why some of the run is not on the disk, or None if the disk keeps up."""
        if error := self.error:
            return fault_of(error)
        since_s = self._writing_since_s
        hangs = since_s is not None and time.monotonic() - since_s > LONGEST_WRITE_S
        return "failing" if hangs or self.is_lost else None

    def add(self, contents: Mapping[str, bytes | bytearray]) -> None:
        """Take what is to be appended to each file."""
        with self._waiting_lock:
            if sum(map(len, self._waiting.values())) > MAX_BYTES:
                self.is_lost = True
            if not self.is_lost:
                for name, content in contents.items():
                    self._waiting[name] += content

    def redate(self, started: datetime) -> None:
        """Date a run that waited at 0:00, perhaps overnight, by when it began."""
        self._late_start = started

    def save(self, *, keep_open: bool = False) -> None:
        """Put all that waits on the disk. What fails is noted in `error`, and goes on waiting."""
        with self._disk_lock:
            self._writing_since_s = time.monotonic()
            try:
                self._save()
                self.error = None
            except OSError as error:
                self.error = error.with_traceback(None)
            self._writing_since_s = None
            while self._files and (self.error or not keep_open):
                with suppress(OSError):
                    self._files.popitem()[1].close()

    def discard(self) -> None:
        """Remove what was saved."""
        self.error = None
        if self.path is not None:
            shutil.rmtree(self.path, ignore_errors=True)
            self.path = None

    def _save(self) -> None:
        with self._waiting_lock:
            contents = {name: bytes(content) for name, content in self._waiting.items()}
        if self.path is None:
            started = self._late_start or self._header.started
            header = self._header.model_copy(update={"started": started})
            self.path = _create(self._sessions_dir, header)
        if self._late_start:  # first, so that no listing sees the run misdated
            _redate(self.path, self._late_start)
            self._late_start = None
        for name in reader.GROWING_FILES:
            self._file(self.path, name)
        for name in (reader.PHONE, *reader.GROWING_FILES):
            if content := contents.get(name):
                self._append(self._file(self.path, name), name, content)
                with self._waiting_lock:
                    del self._waiting[name][: len(content)]

    def _file(self, folder: Path, name: str) -> BinaryIO:
        if name not in self._files:
            self._files[name] = (folder / name).open("ab", buffering=0)
        return self._files[name]

    def _append(self, file: BinaryIO, name: str, content: bytes) -> None:
        if name in self._torn_at:
            file.truncate(self._torn_at[name])
        self._torn_at[name] = os.fstat(file.fileno()).st_size
        append_whole(file, content, sync=True)
        del self._torn_at[name]


def append_whole(file: BinaryIO, content: bytes, *, sync: bool = False) -> None:
    """Append to an unbuffered file. A failure leaves no torn end, if it can."""
    size = os.fstat(file.fileno()).st_size
    try:
        while content:
            content = content[file.write(content) :]
        if sync:
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            file.truncate(size)
        raise


def _create(sessions_dir: Path, header: reader.Header) -> Path:
    scenario = re.sub(r"[^A-Za-z0-9]+", "-", header.settings.scenario)[:40].strip("-")
    path = _new_folder(sessions_dir, f"{header.started:%Y%m%d-%H%M%S}-{scenario or 'run'}")
    try:
        reader.save_header(path, header)
    except OSError:
        shutil.rmtree(path, ignore_errors=True)
        raise
    return path


def _redate(session: Path, started: datetime) -> None:
    with suppress(InputError):  # it was forgotten while it waited
        header = reader.open_session(session).header.model_copy(update={"started": started})
        reader.save_header(session, header)


def numbered_paths(parent: Path, name: str) -> Iterator[Path]:
    """Yield the places that a session of this name may take: `name`, `name-2`, and so on."""
    return (parent / (name if number == 1 else f"{name}-{number}") for number in count(1))


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for path in numbered_paths(parent, name):
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path
