"""Finds the annotated records in a folder, and cuts them into labelled 8 s segments."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aed.analysis.evaluation.annotations import RhythmClass, classify, read_episodes
from aed.dsp import Samples
from devices.errors import InputError, suggest
from devices.files.textfile import read_text
from devices.ports import CORE_HZ, Channel
from devices.recordings import open_recording

SEGMENT_S = 8
LIST_NAME = "segments.csv"
LIST_COLUMNS = ("record", "start_s", "end_s", "class")


class Segment(NamedTuple):
    """A stretch of a record that has one label."""

    start_s: int
    end_s: int
    kind: RhythmClass


@dataclass(frozen=True)
class Record:
    """One patient's ECG, and its labelled segments."""

    name: str  # its path below the folder, as in "cudb/cu01"
    ecg_mv: Samples  # the first lead, at `CORE_HZ`
    segments: list[Segment]


class Database:
    """A folder of WFDB records. A `segments.csv` in it takes the place of their annotations."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name one that holds WFDB records.")
        self.folder = folder
        self.listed = _read_list(folder / LIST_NAME) if (folder / LIST_NAME).is_file() else None
        self.names = list(self.listed) if self.listed is not None else _annotated_names(folder)
        if not self.names:
            raise InputError(
                f"{folder} holds no annotated records (NAME.hea with NAME.atr). Fetch some with: "
                "python -c \"import wfdb; wfdb.dl_database('vfdb', 'vfdb')\""
            )

    def __iter__(self) -> Iterator[Record]:
        return map(self._read, self.names)

    def _read(self, name: str) -> Record:
        path = self.folder / name
        with open_recording(path, channels={"ecg": "1"}) as recording:
            if not recording.layout.ecg_has_scale:
                raise InputError(f"{path}: its first signal is no ECG in millivolts.")
            blocks = recording.blocks(length=60 * CORE_HZ)
            ecg_mv = np.concatenate([block.samples[Channel.ECG] for block in blocks])
            fs = recording.fs
        if self.listed is None:
            return Record(name, ecg_mv, list(_cut(path, fs, ecg_mv)))
        if (end_s := max(s.end_s for s in self.listed[name])) * CORE_HZ > len(ecg_mv):
            raise InputError(
                f"{self.folder / LIST_NAME}: a segment ends at {end_s} s, but {name} is only "
                f"{len(ecg_mv) / CORE_HZ:.0f} s long. Remove the row, or download the record again."
            )
        return Record(name, ecg_mv, self.listed[name])


def _annotated_names(folder: Path) -> list[str]:
    records = [atr for atr in sorted(folder.rglob("*.atr")) if atr.with_suffix(".hea").is_file()]
    return [atr.relative_to(folder).with_suffix("").as_posix() for atr in records]


def _cut(path: Path, fs: float, ecg_mv: Samples) -> Iterator[Segment]:
    episodes = read_episodes(path, fs, len(ecg_mv) / CORE_HZ)
    for end_s in range(SEGMENT_S, len(ecg_mv) // CORE_HZ + 1, SEGMENT_S):
        start_s = end_s - SEGMENT_S
        note = next((e.note for e in episodes if e.start_s <= start_s and end_s <= e.end_s), None)
        ecg = ecg_mv[start_s * CORE_HZ : end_s * CORE_HZ]
        kind = RhythmClass.TRANSITION if note is None else classify(note, ecg, CORE_HZ)
        yield Segment(start_s, end_s, kind)


def _read_list(path: Path) -> dict[str, list[Segment]]:
    text = read_text(path)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None
    header = [name.strip().lower() for _, row in rows[:1] for name in row]
    if not set(LIST_COLUMNS) <= set(header):
        raise InputError(f"{path}, line 1: the columns must be {','.join(LIST_COLUMNS)}.")
    listed: dict[str, list[Segment]] = {}
    for number, row in rows[1:]:
        cells = dict(zip(header, (cell.strip() for cell in row), strict=False))
        if any(cells.values()):
            record, *fields = (cells.get(column, "") for column in LIST_COLUMNS)
            segment = _parse_segment(f"{path}, line {number}", *fields)
            listed.setdefault(record, []).append(segment)
    return listed


def _parse_segment(place: str, start: str, end: str, kind: str) -> Segment:
    if kind not in list(RhythmClass):
        raise InputError(f"{place}: {kind!r} is not a class. {suggest(kind, RhythmClass)}")
    try:
        start_s, end_s = round(float(start)), round(float(end))
    except (ValueError, OverflowError):
        raise InputError(f"{place}: start_s and end_s must be seconds, as in 8,16.") from None
    if not 0 <= start_s < end_s:
        raise InputError(f"{place}: start_s must be 0 or more, and end_s later than it.")
    return Segment(start_s, end_s, RhythmClass(kind))
