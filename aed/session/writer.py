"""Saves a run as it happens. The disk is touched in a thread, so that it never delays a prompt."""

import json
import logging
import threading
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from operator import attrgetter
from pathlib import Path

import numpy as np

from aed.monitor.motion import Motion
from aed.rescue.settings import RunSettings
from aed.session import reader
from aed.session.backlog import DiskFault, SessionBacklog, append_whole, fault_of
from aed.session.phone_log import PhoneLine
from aed.words import N_
from devices.errors import InputError
from devices.events import Event, Input
from devices.ports import CORE_HZ, Block, Channel

log = logging.getLogger(__name__)

BLOCKS_PER_BATCH = 12  # about half a second: one batch gathers while the last is being synced
REST_S = 0.2  # between syncs, or a run that is faster than real time would do little else
CLOSE_TIMEOUT_S = 10.0
NO_WAIT = timedelta(seconds=1)  # a run that begins this soon is dated by its loading
MARK_NOT_SAVED: dict[DiskFault, str] = {
    "full": N_("The disk is full, so this mark is not saved. Make room, and give it again."),
    "read_only": N_("The folder of sessions is read-only, so this mark is not saved."),
    "failing": N_("The run's files cannot be written, so this mark is not saved."),
}
_flags_of = attrgetter(*reader.BLOCK_FLAGS)


class SessionWriter:
    """Saves one run. What the disk does not take is kept in memory, and the rescue goes on.

    Args:
        sessions_dir: Where the session's own folder is made.
        settings: The settings of the run.
    """

    def __init__(self, sessions_dir: Path, settings: RunSettings) -> None:
        self.settings = settings
        self.started: datetime | None = None  # None while it waits at 0:00
        self._sessions_dir = sessions_dir
        self._channels = tuple(each for each in Channel if each in settings.layout.channels)
        self._batch: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._gathered: list[tuple[Block, Motion]] = []
        self._blocks = 0
        self._flags: object = None
        self._has_news, self._hurry = threading.Event(), threading.Event()
        self._has_warned = self._is_closed = False
        self._loaded = datetime.now().astimezone()
        header = reader.Header(
            version=reader.VERSION,
            started=self._loaded,
            sample_rate_hz=CORE_HZ,
            channels=self._channels,
            settings=settings,
        )
        self._backlog = SessionBacklog(sessions_dir, header)
        self._save(keep_open=True)
        self._thread = threading.Thread(target=self._keep_saving, name="session", daemon=True)
        self._thread.start()

    @property
    def path(self) -> Path | None:
        """The session's folder, or None if it could not be made."""
        return self._backlog.path

    @property
    def fault(self) -> DiskFault | None:
        """Why some of the run is not on the disk, or None if the disk keeps up."""
        return self._backlog.fault

    @property
    def is_lost(self) -> bool:
        """Whether the disk failed for so long that the rest of the run had to be dropped."""
        return self._backlog.is_lost

    def hear(self, event: Event) -> None:
        self._batch[reader.EVENTS] += _line(event.to_json())
        if isinstance(event, Input):
            self._hand_over()  # a paused station sends no blocks to fill the batch
            self._hurry.set()

    def record(self, block: Block, motion: Motion) -> None:
        if self.started is None:
            self.started = datetime.now().astimezone()
            if self.started - self._loaded > NO_WAIT:
                self._backlog.redate(self.started)
        if (*_flags_of(block), motion.cpr.unreadable) != self._flags:
            flags = {name: getattr(block, name) for name in reader.BLOCK_FLAGS}
            flags |= {"faults": dict(block.faults), "cpr_unreadable": motion.cpr.unreadable}
            self._flags = tuple(flags.values())
            self._batch[reader.FLAGS] += _line({"block": self._blocks, **flags})
        self._gathered.append((block, motion))
        self._blocks += 1
        if self._blocks % BLOCKS_PER_BATCH == 0:
            self._hand_over()

    def add_phone_line(self, line: PhoneLine) -> None:
        """Save what a phone has reported. It may come after the run has ended."""
        content = line.model_dump_json(exclude_defaults=True).encode() + b"\n"
        if not self._is_closed:
            self._batch[reader.PHONE] += content
        elif self.fault:
            self._backlog.add({reader.PHONE: content})
        elif self.path is not None:
            try:
                with (self.path / reader.PHONE).open("ab", buffering=0) as file:
                    append_whole(file, content)
            except FileNotFoundError:
                pass  # the session has been removed
            except OSError as error:
                self._backlog.add({reader.PHONE: content})
                self._backlog.error = error

    def close(self) -> None:
        self._hand_over()
        self._is_closed = True
        self._has_news.set()
        self._hurry.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def retry(self) -> None:
        """Try again to save what the disk did not take. It waits for the disk."""
        if self._backlog.error and self._is_closed:
            self._save(keep_open=False)
        elif self._backlog.error:
            self._has_news.set()

    def discard(self) -> None:
        """Remove the closed session of a run that never started."""
        self._backlog.discard()

    def amend(self, event: Input) -> None:
        """Add a mark to the run, once it has ended."""
        if self.fault:
            self._backlog.add({reader.EVENTS: _line(event.to_json())})
        elif self.path is not None:
            add_mark(self.path, event)

    def _hand_over(self) -> None:
        batch, self._batch = self._batch, defaultdict(bytearray)
        if self._gathered:
            blocks, motions = zip(*self._gathered, strict=True)
            self._gathered = []
            rows = [np.concatenate([each.samples[c] for each in blocks]) for c in self._channels]
            for name, values in (
                (reader.SAMPLES, np.array(rows).T),
                (reader.DISPLACEMENT, np.concatenate([each.displacement for each in motions])),
                (reader.CLEANED, np.concatenate([each.ecg.cleaned for each in motions])),
            ):
                batch[name] += np.asarray(values, reader.SAMPLE_TYPE).tobytes()
        self._backlog.add(batch)
        self._has_news.set()

    def _keep_saving(self) -> None:
        is_last = False
        while not is_last:
            self._has_news.wait()
            self._has_news.clear()
            is_last = self._is_closed
            self._save(keep_open=not is_last)
            if not self._is_closed:
                self._hurry.wait(REST_S)
                self._hurry.clear()

    def _save(self, keep_open: bool) -> None:
        self._backlog.save(keep_open=keep_open)
        if self.fault and not self._has_warned:
            self._has_warned, error = True, self._backlog.error
            log.warning(
                "%s: %s. The rescue goes on, but is not saved until the disk takes it.",
                self.path or self._sessions_dir,
                error.strerror if error else "the disk does not answer",
            )


def add_mark(session: Path, event: Input) -> None:
    """Add a mark to a saved run that has ended, on a line of its own even after a torn one."""
    try:
        with (session / reader.EVENTS).open("ab", buffering=0) as file:
            append_whole(file, b"\n" + _line(event.to_json()))
    except OSError as error:
        raise InputError(MARK_NOT_SAVED[fault_of(error)]) from None


def _line(document: Mapping[str, object]) -> bytes:
    return f"{json.dumps(document)}\n".encode()
