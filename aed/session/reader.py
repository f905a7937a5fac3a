"""The format of a saved run, and how it is read back, even after a kill or a power cut.

A session is a folder of files that only ever grow, so that a torn end costs little.
"""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from aed.rescue.settings import RunSettings
from aed.session.phone_log import PhoneLine, parse_phone_line
from devices.errors import InputError
from devices.events import Event, FaultName, parse_event
from devices.files.folders import user_folder
from devices.files.textfile import MAX_TEXT_BYTES, read_bytes, replacing
from devices.files.validation import first_problem
from devices.ports import BLOCK_S, BLOCK_SAMPLES, Channel

log = logging.getLogger(__name__)

T = TypeVar("T")
Waveform = NDArray[np.float32]

VERSION = 3
LAST_VERSION_WITHOUT_TURNS = 2

HEADER = "session.json"
EVENTS = "events.jsonl"
FLAGS = "sensors.jsonl"
SAMPLES = "samples.f32"  # a row for each sample, a column for each of the header's channels
CLEANED = "ecg_clean.f32"  # aligned with the samples, and shorter by PSAA's delay
DISPLACEMENT = "displacement.f32"
PHONE = "phone.jsonl"  # only if a phone took part

# Written in this order: wherever the samples end, the inputs and flags up to there are whole.
GROWING_FILES = (EVENTS, FLAGS, CLEANED, DISPLACEMENT, SAMPLES)

NO_NAME = "?#"  # with a number, it stands for a team's member whose name was removed

SAMPLE_TYPE = np.dtype("<f4")
LARGEST_NUMBER = 1e15


def _measurement(text: str) -> float | None:
    """NaN, infinity and numbers that would overflow a sum are none."""
    value = float(text)
    return value if abs(value) < LARGEST_NUMBER else None


DECODER = json.JSONDecoder(parse_constant=_measurement, parse_float=_measurement)


class Header(BaseModel, frozen=True, defer_build=True):
    """What `session.json` holds: all that is known of a run when it starts."""

    version: int
    started: datetime  # local time with its offset; for people, never for the AED
    sample_rate_hz: int
    channels: tuple[Channel, ...] = Field(min_length=1)
    settings: RunSettings
    renamed: dict[str, str] = {}  # the corrected name for each that the events still hold
    struck_out: tuple[int, ...] = ()  # whose attempts do not count, by their place in the team


class Flags(BaseModel, frozen=True, defer_build=True):
    """What came with the samples, from this block until the next line."""

    block: int
    lead_off: bool = False
    depth_is_nominal: bool = False
    cpr_unseen: bool = False
    cpr_from_phone: bool = False
    cpr_mistimed: bool = False
    faults: dict[FaultName, str] = {}
    cpr_unreadable: bool = False  # the meter's own finding, which a replay makes again


BLOCK_FLAGS = [name for name in Flags.model_fields if name not in ("block", "cpr_unreadable")]


@dataclass(frozen=True)
class Session:
    """A saved run: its settings, events and samples. Each part is read when first asked for.

    Attributes:
        path: The session's folder.
        header: What was known when the run started.
    """

    path: Path
    header: Header

    @property
    def settings(self) -> RunSettings:
        """The scenario, learner, profile and protocol of the run."""
        return self.header.settings

    @property
    def started(self) -> datetime:
        """The local date and time at which the run started."""
        return self.header.started

    @cached_property
    def events(self) -> list[Event]:
        """Every event, in the order of the log. Marks made after the run follow its `End`."""
        return list(filter(None, self._event_lines))

    @cached_property
    def flags(self) -> list[Flags]:
        """Each change in what the sensors reported beside their samples."""
        return list(filter(None, self._flag_lines))

    @cached_property
    def phone_lines(self) -> list[PhoneLine]:
        """The phones' raw motion, and when they showed each order. Empty if none took part."""
        return list(filter(None, self._lines(PHONE, parse_phone_line)))

    @property
    def is_damaged(self) -> bool:
        """Whether an event or a flag was lost to a torn or damaged line, or to a missing file."""
        return not all([*self._event_lines, *self._flag_lines]) or bool(
            self.blocks and not self.flags
        )

    @cached_property
    def samples(self) -> dict[Channel, Waveform]:
        """Each channel in its own unit, at 250 Hz. Sample 0 lies at `settings.start_s`."""
        channels = self.header.channels
        values = self._waveform(SAMPLES)[: self.blocks * BLOCK_SAMPLES * len(channels)]
        return dict(zip(channels, values.reshape(-1, len(channels)).T, strict=True))

    @cached_property
    def ecg_clean(self) -> Waveform:
        """The ECG in mV as the AED cleaned it. It ends some 3 s before the samples."""
        return self._waveform(CLEANED)

    @cached_property
    def displacement(self) -> Waveform:
        """The chest's motion as the AED measured it, aligned with the samples."""
        return self._waveform(DISPLACEMENT)

    @cached_property
    def blocks(self) -> int:
        """How many whole blocks of samples were saved."""
        return self._length(SAMPLES) // (len(self.header.channels) * BLOCK_SAMPLES)

    @property
    def duration_s(self) -> float:
        """How many seconds of samples were saved."""
        return self.blocks * BLOCK_S

    def each_event(self) -> Iterator[Event]:
        """Read the events without keeping them, for a run of any length.

        Yields:
            Each event, in the order of the log.
        """
        return filter(None, self._lines(EVENTS, parse_event))

    @cached_property
    def _event_lines(self) -> list[Event | None]:
        return list(self._lines(EVENTS, parse_event))

    @cached_property
    def _flag_lines(self) -> list[Flags | None]:
        return list(self._lines(FLAGS, Flags.model_validate))

    def _length(self, name: str) -> int:
        path = self.path / name
        return path.stat().st_size // SAMPLE_TYPE.itemsize if path.is_file() else 0

    def _waveform(self, name: str) -> Waveform:
        if (length := self._length(name)) == 0:
            return np.empty(0, np.float32)
        return np.asarray(np.memmap(self.path / name, SAMPLE_TYPE, "r", shape=(length,)))

    def _lines(self, name: str, parse: Callable[[Any], T]) -> Iterator[T | None]:
        """What each line of a file holds, or None if it is damaged."""
        path = self.path / name
        if not path.is_file():
            return
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, start=1):
                try:
                    if line.strip():
                        yield parse(_as_object(line))
                except ValueError:
                    if line.endswith("\n"):  # else it is the torn end, or is still being written
                        log.warning("%s:%d: this line is damaged, and left out.", path, number)
                    yield None


def _as_object(text: str) -> dict[str, Any]:
    try:
        document = DECODER.decode(text)
    except RecursionError:
        document = None
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document


def is_session(path: Path) -> bool:
    """Tell whether a path is a saved run.

    Args:
        path: Any file or folder.

    Returns:
        True for a session's folder, and for the `session.json` in it.
    """
    return (path / HEADER).is_file() or (path.name == HEADER and path.is_file())


def open_session(path: Path) -> Session:
    """Open a saved run.

    Args:
        path: The session's folder, or the `session.json` in it.

    Returns:
        The session, with its header read.

    Raises:
        InputError: It is no session, its header is damaged, or a later release saved it.
    """
    if not is_session(path):
        raise InputError(f"{path}: not a session. `aed sessions` lists them.")
    folder = path if path.is_dir() else path.parent
    content = read_bytes(folder / HEADER, MAX_TEXT_BYTES)
    try:
        document = _as_object(content.decode(json.detect_encoding(content)))
        version = document.get("version")
        if not isinstance(version, int) or version <= VERSION:
            return Session(folder, Header.model_validate(document))
    except ValidationError as error:
        raise InputError(f"{folder / HEADER}: damaged: {first_problem(error, Header)}") from None
    except ValueError as error:
        raise InputError(f"{folder / HEADER}: damaged: {error}.") from None
    raise InputError(
        f"{folder}: saved in format {version}; this release reads up to {VERSION}. "
        "Upgrade the trainer."
    )


def list_sessions(sessions_dir: Path | None = None) -> list[Session]:
    """List the saved runs. One that cannot be opened is left out with a warning.

    Args:
        sessions_dir: The folder of sessions. None for the user's own.

    Returns:
        The sessions, the oldest first.
    """
    return sorted(each_session(sessions_dir), key=lambda session: session.started.timestamp())


def each_session(sessions_dir: Path | None) -> Iterator[Session]:
    """The sessions one at a time and in no order, so that thousands need little memory."""
    for folder in session_folders(sessions_dir):
        try:
            yield open_session(folder)
        except InputError as error:
            if is_session(folder):  # or else it was discarded a moment ago
                log.warning("%s", error)


def session_folders(sessions_dir: Path | None) -> list[Path]:
    return [
        header.parent for header in (sessions_dir or user_folder("sessions")).glob(f"*/{HEADER}")
    ]


def replace_text(path: Path, text: str, *, sync: bool = False) -> None:
    """Write a file under another name first, so that it is always whole or absent."""
    with replacing(path, sync=sync) as file:
        file.write(text)


def save_header(session: Path, header: Header) -> None:
    """Write a session's header. Even a power cut leaves the old one or the new one."""
    replace_text(session / HEADER, header.model_dump_json(indent=2), sync=True)


def find_session(name: Path | None = None, sessions_dir: Path | None = None) -> Session:
    """Open the session that a user means.

    Args:
        name: A session's name or folder, or a folder of sessions for the last one in it.
            None for the last session.
        sessions_dir: The folder of sessions. None for the user's own.

    Returns:
        The session.

    Raises:
        InputError: There is no such session, or it cannot be opened.
    """
    folder = sessions_dir or user_folder("sessions")
    if name is not None:
        folder = name if name.exists() or not (folder / name).exists() else folder / name
        if is_session(folder) or not folder.is_dir():
            return open_session(folder)
    if last := max(each_session(folder), key=lambda each: each.started.timestamp(), default=None):
        return last
    raise InputError(f"{folder}: no session here yet. Run a scenario first.")
