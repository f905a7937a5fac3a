"""What a maker's reader fills: a temporary file for each signal, so that memory stays level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from tempfile import TemporaryFile
from typing import Protocol

import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.device_log import DeviceLog
from devices.recordings.exports.packing import ExportFile
from devices.recordings.identifiers import Identifiers
from devices.recordings.source import Column

_JITTER_S = 0.02  # a frame's stamp may be off by this much, with no sample lost
_STORED = np.dtype(np.float32)


@dataclass
class _Run:
    start: int
    stop: int
    stored_at: int


class SpooledSignal:
    """One signal, as runs of evenly spaced samples. A gap between them takes no room."""

    def __init__(self, unit: str, fs: float) -> None:
        limits.check_rate(fs)
        self.unit, self.fs = unit, fs
        self.level = 0.0  # taken off each sample as it is read
        self._file = TemporaryFile()  # noqa: SIM115 (see `close`)
        self._runs: list[_Run] = []
        self._stored = 0

    @property
    def length(self) -> int:
        return max((run.stop for run in self._runs), default=0)

    def reaches(self, t: float) -> bool:
        """Whether the samples that were added last end at this time."""
        return bool(self._runs) and abs(self._runs[-1].stop / self.fs - t) <= _JITTER_S

    def add(self, t: float, samples: Samples) -> None:
        """Store samples that begin at `t`."""
        if not np.isfinite(samples).any():
            return
        limits.check_duration(t)
        if not self.reaches(t):
            self._runs.append(_Run(start := round(t * self.fs), start, self._stored))
        with np.errstate(over="ignore"):  # an overload is missing, as in any recording
            self._file.write(samples.astype(_STORED).tobytes())
        self._runs[-1].stop += len(samples)
        self._stored += len(samples)

    def delay(self, t: float, by_s: float) -> None:
        """Open a gap at `t`: the rest of the run that holds it comes so much later."""
        at, by = round(t * self.fs), round(by_s * self.fs)
        for run in [run for run in self._runs if run.start < at < run.stop]:
            self._runs.append(_Run(at + by, run.stop + by, run.stored_at + at - run.start))
            run.stop = at

    def read(self, start: int, stop: int) -> Samples:
        samples = np.full(stop - start, np.nan)
        for run in self._runs:
            first, last = max(start, run.start), min(stop, run.stop)
            if first < last:
                self._file.seek((run.stored_at + first - run.start) * _STORED.itemsize)
                content = self._file.read((last - first) * _STORED.itemsize)
                samples[first - start : last - start] = np.frombuffer(content, _STORED)
        samples -= self.level
        return samples

    def gaps_s(self, end_s: float) -> list[tuple[float, float]]:
        gaps, reached_s = [], 0.0
        spans = sorted((run.start / self.fs, run.stop / self.fs) for run in self._runs)
        for start_s, stop_s in [*spans, (end_s, end_s)]:
            if start_s - reached_s > _JITTER_S:
                gaps.append((reached_s, start_s))
            reached_s = max(reached_s, stop_s)
        return gaps

    def close(self) -> None:
        self._file.close()


class Tracks(dict[str, SpooledSignal]):
    """The signals of an export, by the names of their columns. None is a name from the file."""

    def of(self, name: str, unit: str, fs: float) -> SpooledSignal:
        if name not in self:
            self[name] = SpooledSignal(unit, fs)
        if (self[name].unit, self[name].fs) != (unit, fs):
            raise InputError(f"its signal {name!r} changes its rate or its unit on the way.")
        return self[name]

    def close(self) -> None:
        while self:
            self.popitem()[1].close()


class Reader(Protocol):
    """Reads one maker's export into tracks and a log."""

    def __init__(self, tracks: Tracks, identifiers: Identifiers) -> None: ...

    @staticmethod
    def knows(head: str) -> bool:
        """Whether a file that begins like this is part of such an export."""

    def read(self, file: ExportFile) -> bool:
        """Take in a file, and return whether it was whole."""

    def finish(self, end_s: float) -> DeviceLog:
        """Give the log of a recording whose samples end at this time."""


class Export:
    """A defibrillator's export as a source of samples, with the device's own log."""

    def __init__(self, tracks: Tracks, reader: Reader, is_cut_off: bool) -> None:
        self._tracks = tracks
        end_s = max((track.length / track.fs for track in tracks.values()), default=0.0)
        self.log = replace(reader.finish(end_s), is_cut_off=is_cut_off)
        names = [name for name, track in tracks.items() if track.length]
        if not names:
            raise InputError(
                "the export is cut off or damaged before its first sample. Export it again."
                if is_cut_off
                else "the export holds no samples. Export the case again, with its waveforms."
            )
        # The pads come first: of two leads the first is used, and its gaps are the recording's.
        names.sort(key=lambda name: (name != "Pads", tracks[name].unit != "mV"))
        self.columns = [_column(n, name, tracks[name], end_s) for n, name in enumerate(names, 1)]

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        return [self._tracks[column.name].read(start, stop) for column in columns]

    def close(self) -> None:
        self._tracks.close()


def _column(number: int, name: str, track: SpooledSignal, end_s: float) -> Column:
    return Column(number, name, track.unit, track.fs, round(end_s * track.fs), track.gaps_s(end_s))


def number(value: object) -> float:
    """A finite number, with a decimal point or a comma. Raises `ValueError` for anything else."""
    if not math.isfinite(result := float(str(value).replace(",", "."))):
        raise ValueError
    return result


def optional_number(value: object) -> float | None:
    try:
        return number(value)
    except ValueError:
        return None


def check_version(maker: str, version: str, known: str) -> None:
    if (value := optional_number(version)) != number(known):
        is_plain = value is not None and len(version) < 6
        stated = f"version {version}" if is_plain else "an unknown version"
        raise InputError(
            f"this {maker} export has {stated} of the format, and only version {known} is read."
        )
