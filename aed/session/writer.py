"""Saves a run as it happens. The disk is touched in a thread, so that it never delays a prompt."""

import json
import logging
import os
import queue
import re
import threading
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from aed.monitor.motion_result import Motion
from aed.session import format
from aed.setup import RunSettings
from devices.events import Event, Input
from devices.ports import CORE_HZ, Block, Channel, Samples

log = logging.getLogger(__name__)

BLOCKS_PER_BATCH = 12  # about half a second: one batch gathers while the last is being synced
MAX_BATCHES_WAITING = 5000  # some 25 MB
CLOSE_TIMEOUT_S = 10.0

Batch = dict[str, bytes]  # what to append to each file


class SessionWriter:
    """If the disk fails or fills, it warns once and the rescue goes on unsaved."""

    def __init__(self, sessions_dir: Path, settings: RunSettings) -> None:
        self.path: Path | None = None
        self._channels = tuple(each for each in Channel if each in settings.layout.channels)
        self._lines: defaultdict[str, list[str]] = defaultdict(list)
        self._waves: defaultdict[str, list[Samples]] = defaultdict(list)
        self._blocks = 0
        self._flags: object = None
        self._batches: queue.Queue[Batch | None] = queue.Queue()
        self._failed = False
        self._thread = threading.Thread(target=self._write_batches, name="session", daemon=True)
        try:
            self.path = _create(sessions_dir, settings, self._channels)
        except OSError as error:
            self._give_up(f"{sessions_dir}: {error.strerror}")
        self._thread.start()

    def hear(self, event: Event) -> None:
        self._lines[format.EVENTS].append(json.dumps(event.to_json()))
        if isinstance(event, Input):
            self._hand_over()  # a paused station sends no blocks to fill the batch

    def record(self, block: Block, motion: Motion) -> None:
        flags = block.lead_off, block.depth_is_nominal, dict(block.faults)
        if flags != self._flags:
            self._flags = flags
            line = format.Flags(
                block=self._blocks, lead_off=flags[0], depth_is_nominal=flags[1], faults=flags[2]
            )
            self._lines[format.FLAGS].append(line.model_dump_json())
        rows = np.array([block.samples[channel] for channel in self._channels]).T
        self._waves[format.SAMPLES].append(rows)
        self._waves[format.DISPLACEMENT].append(motion.displacement)
        if Channel.ECG in motion.cleaned:
            self._waves[format.CLEANED].append(motion.cleaned[Channel.ECG])
        self._blocks += 1
        if self._blocks % BLOCKS_PER_BATCH == 0:
            self._hand_over()

    def close(self) -> None:
        self._hand_over()
        self._batches.put(None)
        self._thread.join(CLOSE_TIMEOUT_S)

    def amend(self, event: Input) -> None:
        if self.path is not None:
            append_event(self.path, event)

    def _hand_over(self) -> None:
        batch = {name: "\n".join([*lines, ""]).encode() for name, lines in self._lines.items()}
        for name, pieces in self._waves.items():
            batch[name] = np.concatenate(pieces).astype(format.SAMPLE_TYPE).tobytes()
        self._lines.clear()
        self._waves.clear()
        if self._batches.qsize() >= MAX_BATCHES_WAITING:
            self._give_up(f"{self.path}: the disk does not answer")
        if not self._failed:
            self._batches.put(batch)

    def _write_batches(self) -> None:
        if self.path is None:
            return
        try:
            with ExitStack() as stack:
                files = {
                    name: stack.enter_context((self.path / name).open("ab"))
                    for name in format.GROWING_FILES
                }
                while self._append_waiting(files):
                    pass
        except OSError as error:
            self._give_up(f"{self.path}: {error.strerror}")

    def _append_waiting(self, files: Mapping[str, BinaryIO]) -> bool:
        """Write all that waits, with one sync; false after the last batch."""
        batches = [self._batches.get()]
        batches += [self._batches.get() for _ in range(self._batches.qsize())]
        for name, file in files.items():
            if content := b"".join(batch.get(name, b"") for batch in batches if batch):
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        return None not in batches

    def _give_up(self, cause: str) -> None:
        if not self._failed:
            self._failed = True
            log.warning("%s. The rescue goes on, but the rest of it is not saved.", cause)


def append_event(session: Path, event: Event) -> None:
    """Add to a run that has ended, on a line of its own even after a torn one."""
    try:
        with (session / format.EVENTS).open("ab") as file:
            file.write(f"\n{json.dumps(event.to_json())}\n".encode())
    except OSError as error:
        log.warning("%s: %s. The mark is not saved.", session, error.strerror)


def _create(sessions_dir: Path, settings: RunSettings, channels: tuple[Channel, ...]) -> Path:
    header = format.Header(
        version=format.VERSION,
        started=datetime.now().astimezone(),
        sample_rate_hz=CORE_HZ,
        channels=channels,
        settings=settings,
    )
    scenario = re.sub(r"[^A-Za-z0-9]+", "-", settings.scenario)[:40].strip("-")
    path = _new_folder(sessions_dir, f"{header.started:%Y%m%d-%H%M%S}-{scenario or 'run'}")
    # Renamed into place, so that a header is whole or absent.
    draft = path / "header.part"
    with draft.open("w", encoding="utf-8") as file:
        file.write(header.model_dump_json(indent=2))
        file.flush()
        os.fsync(file.fileno())
    draft.rename(path / format.HEADER)
    return path


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    attempts = count(2)
    path = parent / name
    while True:
        try:
            path.mkdir()
        except FileExistsError:
            path = parent / f"{name}-{next(attempts)}"
        else:
            return path
