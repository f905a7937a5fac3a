"""Watches whether a station's runs reach the disk, and saves those that did not once it can."""

import logging
import os
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from aed.session.backlog import DiskFault
from aed.session.writer import SessionWriter
from devices.files.textfile import displayable

log = logging.getLogger(__name__)

LOW_BYTES = 50_000_000  # a round of a large class
FULL_BYTES = 20_000  # too little for a run's header and its first second
MOST_UNSAVED = 20  # runs that are held in memory; older ones are given up


@dataclass(frozen=True)
class UnsavedAttempt:
    """An attempt that is not, or not wholly, on the disk."""

    learner: str
    started: datetime
    is_lost: bool  # it is no longer held in memory either


@dataclass(frozen=True)
class SavingState:
    """What is wrong with a station's saving. By default, nothing."""

    fault: DiskFault | None = None
    unsaved: tuple[UnsavedAttempt, ...] = ()
    low_bytes: int | None = None  # the room that is left, if that is little


class SavingWatch:
    """Follows one station's runs. Any thread may use it, and only `look` waits for the disk.

    Args:
        sessions_dir: Where the runs are saved. None if they are not.
    """

    def __init__(self, sessions_dir: Path | None) -> None:
        self._sessions_dir = sessions_dir
        self._writers: list[SessionWriter] = []  # those with something unsaved, then the latest
        self._given_up: tuple[UnsavedAttempt, ...] = ()
        self._disk = SavingState()  # as last looked at
        self._lock = threading.Lock()

    @property
    def state(self) -> SavingState:
        """What an instructor should know now."""
        faults = [(each, fault) for each in self._writers if (fault := each.fault)]
        unsaved = [attempt for each, _ in faults for attempt in _attempt_of(each, each.is_lost)]
        fault = faults[-1][1] if faults else self._disk.fault
        return SavingState(fault, (*self._given_up, *unsaved), self._disk.low_bytes)

    def follow(self, writer: SessionWriter) -> None:
        """Take the writer of a new run."""
        with self._lock:
            # The last run to have begun stays, since a phone may still report to it.
            begun = [each for each in self._writers if each.started]
            kept = [each for each in begun if each.fault or each is begun[-1]]
            if len(kept) > MOST_UNSAVED:
                self._given_up = (*self._given_up, *_attempt_of(kept.pop(0), True))[-MOST_UNSAVED:]
            self._writers = [*kept, writer]

    def look(self) -> None:
        """Try again to save what is unsaved, and see how much room there is."""
        for writer in self._writers:
            writer.retry()
        if self._sessions_dir:
            self._disk = _look_at(self._sessions_dir)
        with self._lock:
            if not (self._disk.fault or (self._writers and self._writers[-1].fault)):
                self._given_up = ()  # saving works again, and these have been told of
                self._writers = [each for each in self._writers if not each.is_lost]

    def close(self) -> None:
        """Try once more, and say which attempts are lost."""
        if self.state.unsaved:
            self.look()
        for each in self.state.unsaved:
            whose = displayable(each.learner) or "a learner with no name"
            log.warning("The attempt of %s at %s is not saved.", whose, f"{each.started:%H:%M}")


def _attempt_of(writer: SessionWriter, is_lost: bool) -> list[UnsavedAttempt]:
    """None for a run that has not begun."""
    started = writer.started
    return [UnsavedAttempt(writer.settings.learner, started, is_lost)] if started else []


def _look_at(folder: Path) -> SavingState:
    with suppress(OSError, StopIteration):  # a run's own writer then finds the cause
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        if not os.access(nearest, os.W_OK):
            return SavingState("read_only")
        total, _used, free = shutil.disk_usage(nearest)
        if total and free < LOW_BYTES:  # some network drives give no size
            return SavingState("full") if free < FULL_BYTES else SavingState(low_bytes=free)
    return SavingState()
