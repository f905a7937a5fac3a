"""The European Data Format: EDF, EDF+ with or without interruptions, and their 24-bit twin BDF."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import edfio
import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.source import Column, damaged, log

# EDF has no NaN. One of these marks, among a signal's filters, says what stands for one.
MISSING_MARK = "missing=min"  # its lowest digital value
GAPS_ARE_NOTED = "missing=annotated"  # an annotation: `GAP_NOTE`, and then the signal's label
GAP_NOTE = "BAD_missing "  # MNE leaves out whatever is marked BAD_

# The library reads the header and the samples. It cannot read a part of a BDF file, nor say when
# a record began, so we find the records and hand it those that are wanted.
_HEADER_BYTES = 256  # for the file, and as many again for each signal
_RECORD_COUNT, _SIGNAL_COUNT = slice(236, 244), slice(252, 256)
_LABEL_BYTES, _BEFORE_COUNT_BYTES, _COUNT_BYTES = 16, 216, 8
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?(?=\x14)")
_ONSET_BYTES = 40
_SAME_TIME_S = 0.005  # recorders round their onsets

_Signal = edfio.EdfSignal | edfio.BdfSignal


@dataclass(frozen=True)
class _Run:
    """Records that follow each other without an interruption."""

    records: range
    start_s: float


class EdfFile:
    """The signals of an EDF or BDF file. What was not recorded in an interruption is NaN."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with damaged("the EDF header is damaged"):
            self._read_header()
            count = (path.stat().st_size - len(self._header)) // self._record_bytes
            if count < 1 or not (edf := self._load(0, 1)).signals:
                raise InputError("the EDF file holds no samples.")
            self._record_s = edf.data_record_duration
            is_interrupted = edf.reserved[3:5] == "+D"
            self._runs = self._find_runs(count) if is_interrupted else [_Run(range(count), 0.0)]
            gaps_s = [
                (self._end_s(run), following.start_s)
                for run, following in pairwise(self._runs)
                if following.start_s > self._end_s(run)
            ]
            duration_s = self._end_s(self._runs[-1])
            signals: Sequence[_Signal] = edf.signals
            self.columns = [
                _column(number, signal, duration_s, gaps_s)
                for number, signal in enumerate(signals, 1)
            ]
            is_noted = any(GAPS_ARE_NOTED in signal.prefiltering for signal in edf.signals)
            self._noted_s = _noted_gaps_s(path) if is_noted else {}
            if int(self._header[_RECORD_COUNT]) > count:
                log.warning("The EDF file is cut short: it is read up to %g s.", duration_s)

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        fs = columns[0].fs
        per_record = round(self._record_s * fs)
        rows = np.full((len(columns), stop - start), np.nan)
        at = bisect_right(self._runs, start, key=lambda run: round(run.start_s * fs)) - 1
        for run in self._runs[at:]:
            if (origin := round(run.start_s * fs)) >= stop:
                break
            first, last = max(start - origin, 0), min(stop - origin, len(run.records) * per_record)
            if first >= last:
                continue
            records = run.records[first // per_record : -(-last // per_record)]
            with damaged("the EDF file is damaged"):
                signals = self._load(records.start, records.stop).signals
                loaded = np.array([_samples(signals[column.number - 1]) for column in columns])
            wanted = loaded[:, first % per_record :][:, : last - first]
            rows[:, origin + first - start : origin + last - start] = wanted
        for column, row in zip(columns, rows, strict=True):
            for gap_s in self._noted_s.get(column.name, ()):
                first, last = (max(round(t * fs) - start, 0) for t in gap_s)
                row[first:last] = np.nan
        return list(rows)

    def close(self) -> None:
        """Do nothing, since no file stays open."""

    def _read_header(self) -> None:
        with self._path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
            count = int(head[_SIGNAL_COUNT])
            limits.check_columns(count)
            fields = file.read(_HEADER_BYTES * max(count, 0))
        self._header, self._is_bdf = head + fields, head.startswith(b"\xff")
        self._record_bytes = 0
        self._onset_at: int | None = None  # in a record
        for index in range(count):
            label = fields[index * _LABEL_BYTES :][:_LABEL_BYTES]
            if self._onset_at is None and label[1:].startswith(b"DF Annotations"):
                self._onset_at = self._record_bytes
            samples = fields[count * _BEFORE_COUNT_BYTES + index * _COUNT_BYTES :][:_COUNT_BYTES]
            self._record_bytes += int(samples) * (3 if self._is_bdf else 2)

    def _load(self, first: int, stop: int) -> edfio.Edf | edfio.Bdf:
        with self._path.open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            content = self._header + file.read((stop - first) * self._record_bytes)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(content, header_encoding="latin-1")

    def _find_runs(self, count: int) -> list[_Run]:
        """Find an interrupted file's unbroken runs, by the time stamp of each record."""
        starts: list[tuple[int, float]] = []
        with self._path.open("rb") as file:
            for record in range(count):
                file.seek(len(self._header) + record * self._record_bytes + (self._onset_at or 0))
                if not (onset := _ONSET.match(file.read(_ONSET_BYTES))):
                    raise InputError(
                        f"it may have interruptions, but record {record + 1} does not say when it "
                        "began. Export it as continuous EDF (EDF+C)."
                    )
                onset_s = float(onset[0])
                first, first_s = starts[-1] if starts else (0, onset_s)
                late_s = onset_s - first_s - (record - first) * self._record_s
                if late_s < -self._record_s / 2:
                    raise InputError(f"the time goes back in record {record + 1}. Export it again.")
                if not starts or abs(late_s) > _SAME_TIME_S:
                    starts.append((record, onset_s))
        return [
            _Run(range(first, stop), onset_s - starts[0][1])
            for (first, onset_s), (stop, _) in pairwise([*starts, (count, 0.0)])
        ]

    def _end_s(self, run: _Run) -> float:
        return run.start_s + len(run.records) * self._record_s


def _noted_gaps_s(path: Path) -> dict[str, list[tuple[float, float]]]:
    gaps_s = defaultdict(list)
    for onset_s, length_s, text in edfio.read_edf(path, header_encoding="latin-1").annotations:
        if text.startswith(GAP_NOTE) and length_s and np.isfinite(onset_s + length_s):
            gaps_s[text.removeprefix(GAP_NOTE)].append((onset_s, onset_s + length_s))
    return gaps_s


def _samples(signal: _Signal) -> Samples:
    if MISSING_MARK not in signal.prefiltering:
        return signal.data
    return np.where(signal.digital == signal.digital_min, np.nan, signal.data)


def _column(
    number: int, signal: _Signal, duration_s: float, gaps_s: Sequence[tuple[float, float]]
) -> Column:
    # Asking for the ranges also proves that they are numbers; if not, the library gives raw counts.
    if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
        unit = "counts"
    else:
        unit = signal.physical_dimension
    fs = signal.sampling_frequency
    if not (duration_s > 0 and fs > 0):
        raise InputError(f"the EDF header gives signal {number} no sampling rate.")
    return Column(number, signal.label, unit, fs, round(duration_s * fs), gaps_s)
