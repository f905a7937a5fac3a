"""Opens a saved run, even one whose end was torn off by a kill or a power cut."""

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
from pydantic import ValidationError

from aed.session import format
from aed.setup import RunSettings
from devices.errors import InputError
from devices.events import Event, parse_event
from devices.folders import user_folder
from devices.ports import BLOCK_S, BLOCK_SAMPLES, Channel
from devices.textfile import read_text

log = logging.getLogger(__name__)

T = TypeVar("T")
Waveform = NDArray[np.float32]


@dataclass(frozen=True)
class Session:
    """Each part is read when first asked for. Sample 0 lies at `settings.start_s`."""

    path: Path
    header: format.Header

    @property
    def settings(self) -> RunSettings:
        return self.header.settings

    @property
    def started(self) -> datetime:
        return self.header.started

    @cached_property
    def events(self) -> list[Event]:
        """In the order of the log. Marks made after the run follow its `End`."""
        return list(self._lines(format.EVENTS, parse_event))

    @cached_property
    def flags(self) -> list[format.Flags]:
        return list(self._lines(format.FLAGS, format.Flags.model_validate))

    @cached_property
    def samples(self) -> dict[Channel, Waveform]:
        channels = self.header.channels
        values = self._waveform(format.SAMPLES)
        whole_blocks = len(values) - len(values) % (len(channels) * BLOCK_SAMPLES)
        return dict(zip(channels, values[:whole_blocks].reshape(-1, len(channels)).T, strict=True))

    @cached_property
    def ecg_clean(self) -> Waveform:
        """As the AED saw it; it ends some 2.5 s before the samples."""
        return self._waveform(format.CLEANED)

    @cached_property
    def displacement(self) -> Waveform:
        return self._waveform(format.DISPLACEMENT)

    @property
    def blocks(self) -> int:
        return len(self.samples[self.header.channels[0]]) // BLOCK_SAMPLES

    @property
    def duration_s(self) -> float:
        """Of what was saved."""
        return self.blocks * BLOCK_S

    def _waveform(self, name: str) -> Waveform:
        path = self.path / name
        length = path.stat().st_size // format.SAMPLE_TYPE.itemsize if path.is_file() else 0
        if length == 0:
            return np.empty(0, np.float32)
        return np.asarray(np.memmap(path, format.SAMPLE_TYPE, "r", shape=(length,)))

    def _lines(self, name: str, parse: Callable[[Any], T]) -> Iterator[T]:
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


def _as_object(text: str) -> dict[str, Any]:
    document = json.loads(text)
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document


def open_session(path: Path) -> Session:
    """The session in this folder; raises `InputError`."""
    if not format.is_session(path):
        raise InputError(f"{path}: not a session. `aed sessions` lists them.")
    folder = path if path.is_dir() else path.parent
    text = read_text(folder / format.HEADER)
    try:
        document = _as_object(text)
        version = document.get("version")
        if not isinstance(version, int) or version <= format.VERSION:
            return Session(folder, format.Header.model_validate(document))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise InputError(f"{folder / format.HEADER}: damaged at {cause}.") from None
    except ValueError as error:
        raise InputError(f"{folder / format.HEADER}: damaged: {error}.") from None
    raise InputError(
        f"{folder}: saved in format {version}; this release reads up to {format.VERSION}. "
        "Upgrade the trainer."
    )


def list_sessions(sessions_dir: Path | None = None) -> list[Session]:
    """The oldest first. One that cannot be opened is left out with a warning."""
    sessions = []
    for header in (sessions_dir or user_folder("sessions")).glob(f"*/{format.HEADER}"):
        try:
            sessions.append(open_session(header))
        except InputError as error:
            log.warning("%s", error)
    return sorted(sessions, key=lambda session: session.started.timestamp())
