"""Writes a session's waveforms and events in the formats that other tools read.

The libraries for these formats hold a whole recording in memory, so the files are written here, a
minute at a time.
"""

import csv
import heapq
import json
import re
import struct
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aed.session.reader import CLEANED, SAMPLE_TYPE, SAMPLES, Session, Waveform
from devices.errors import InputError
from devices.events import Beep, Event, Prompt
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Channel

ROWS_AT_ONCE = 60 * CORE_HZ
EVENTS_OUT_OF_ORDER = 1000  # a compression is logged a few seconds after its time
WIDEST_VALUE = 9_999_999  # EDF has eight characters for each end of a range
MISSING = -32768  # WFDB's code for a missing sample
WFDB_NOTE, WFDB_SKIP, WFDB_TEXT = 22 << 10, 59 << 10, 63 << 10
MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def export_session(session: Session, path: Path) -> list[Path]:
    """Write a session's waveforms and events for other tools.

    Args:
        session: The saved run.
        path: The file to write. Its ending chooses EDF+ (`.edf`), WFDB (`.hea`) or CSV (`.csv`).

    Returns:
        The files written.

    Raises:
        InputError: The ending is unknown, the path lies in the session, or there are no samples.
    """
    write = {".edf": _write_edf, ".hea": _write_wfdb, ".csv": _write_csv}.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: end the name with .edf (EDF+), .hea (WFDB) or .csv.")
    if session.blocks == 0:
        raise InputError(f"{session.path}: this session has no samples.")
    if session.path.resolve() in path.resolve().parents:
        raise InputError(f"{path}: export to a place outside the session's own folder.")
    return write(session, path)


def _signals(session: Session) -> list[tuple[str, str]]:
    """The name and unit of each channel, and of the ECG as the AED cleaned it."""
    channels = session.header.channels
    return [*((str(each), each.unit) for each in channels), ("cleaned", Channel.ECG.unit)]


def _rows(session: Session) -> Iterator[Waveform]:
    """The samples a minute at a time, with a column for each signal."""
    width, length = len(session.header.channels), session.blocks * BLOCK_SAMPLES

    def read(name: str, start: int, count: int) -> Waveform:
        values, path = np.full(count, np.nan, np.float32), session.path / name
        if path.is_file() and (offset := start * SAMPLE_TYPE.itemsize) < path.stat().st_size:
            saved = np.fromfile(path, SAMPLE_TYPE, count, offset=offset)
            values[: len(saved)] = saved
        return values

    for start in range(0, length, ROWS_AT_ONCE):
        count = min(ROWS_AT_ONCE, length - start)
        samples = read(SAMPLES, start * width, count * width).reshape(-1, width)
        yield np.column_stack([samples, read(CLEANED, start, count)])


def _notes(session: Session) -> Iterator[tuple[float, str]]:
    """Seconds from the first sample, in order, and the event in plain ASCII."""
    start_s, last_s = session.settings.start_s, session.duration_s - 1 / CORE_HZ

    def in_order() -> Iterator[tuple[float, int, Event]]:
        waiting: list[tuple[float, int, Event]] = []
        for number, event in enumerate(session.each_event()):
            heapq.heappush(waiting, (event.t, number, event))
            if len(waiting) > EVENTS_OUT_OF_ORDER:
                yield heapq.heappop(waiting)
        yield from sorted(waiting)

    latest_s = 0.0
    for t, _, event in in_order():
        if not isinstance(event, Beep):
            latest_s = min(max(t - start_s, latest_s), last_s)
            yield latest_s, _note(event)


def _note(event: Event) -> str:
    if isinstance(event, Prompt):
        return f"prompt {event.id}"
    _, (_, name), *fields = event.to_json().items()
    details = [f"{key}={json.dumps(value)}" for key, value in fields if value is not None]
    return " ".join([name, *details])[:250]  # the longest note that WFDB holds is 255


def _ranges(session: Session) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A range around each signal, wide enough that no sample is taken for a rail or a gap."""
    low = high = np.full(len(_signals(session)), np.nan)
    for rows in _rows(session):
        known = np.where(np.isfinite(rows), rows, np.nan)
        low, high = np.fmin(low, np.fmin.reduce(known)), np.fmax(high, np.fmax.reduce(known))
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    margin = np.maximum(0.02 * (high - low), 1.0)
    return (
        np.clip(np.floor(low - margin), -WIDEST_VALUE, WIDEST_VALUE - 1),
        np.clip(np.ceil(high + margin), 1 - WIDEST_VALUE, WIDEST_VALUE),
    )


def _codes(
    rows: Waveform, gain: NDArray[np.float64], zero: NDArray[np.float64]
) -> NDArray[np.int16]:
    codes = np.clip(np.rint(rows * gain + zero), MISSING + 1, -MISSING - 1)
    return np.where(np.isfinite(rows), codes, MISSING).astype("<i2")


def _whole_seconds(session: Session) -> Iterator[Waveform]:
    for rows in _rows(session):
        yield np.pad(rows, ((0, -len(rows) % CORE_HZ), (0, 0)), constant_values=np.nan)


def _gaps(session: Session) -> Iterator[tuple[float, str]]:
    """EDF knows no missing sample, so each gap gets an annotation with its length."""
    from devices.recordings.edf_file import GAP_NOTE

    for number, rows in enumerate(_whole_seconds(session)):
        gaps = []
        for (name, _), values in zip(_signals(session), rows.T, strict=True):
            edges = np.flatnonzero(np.diff(np.r_[True, np.isfinite(values), True]))
            for start_s, end_s in ((edges + number * ROWS_AT_ONCE) / CORE_HZ).reshape(-1, 2):
                gaps.append((start_s, f"\x15{end_s - start_s:.3f}\x14{GAP_NOTE}{name}"))
        yield from sorted(gaps)


def _edf_notes(session: Session, seconds: int) -> Iterator[bytes]:
    """The annotations of each one-second record, which begin with the record's own time."""
    notes = heapq.merge(((t, f"\x14{note}") for t, note in _notes(session)), _gaps(session))
    by_second = groupby(notes, key=lambda note: int(note[0]))
    coming = next(by_second, None)
    for second in range(seconds):
        text = f"+{second}\x14\x14\0"
        if coming and coming[0] == second:
            text += "".join(f"+{t:.3f}{note}\x14\0" for t, note in coming[1])
            coming = next(by_second, None)
        yield text.encode()


def _write_edf(session: Session, path: Path) -> list[Path]:
    from devices.recordings.edf_file import GAPS_ARE_NOTED

    seconds = -(-session.blocks * BLOCK_SAMPLES // CORE_HZ)
    note_samples = (max(map(len, _edf_notes(session, seconds))) + 1) // 2
    (low, high), started = _ranges(session), session.started
    digital = MISSING, -MISSING - 1
    signals: list[tuple[object, ...]] = [
        (name, "", unit, int(lowest), int(highest), *digital, GAPS_ARE_NOTED, CORE_HZ, "")
        for (name, unit), lowest, highest in zip(_signals(session), low, high, strict=True)
    ]
    signals.append(("EDF Annotations", "", "", *digital, *digital, "", note_samples, ""))
    date = f"{started:%d}-{MONTHS.split()[started.month - 1]}-{started:%Y}"
    fields: list[tuple[object, int]] = [
        (0, 8), ("X X X X", 80), (f"Startdate {date} X X X", 80),
        (f"{started:%d.%m.%y%H.%M.%S}", 16), (256 * (len(signals) + 1), 8),
        ("EDF+C", 44), (seconds, 8), (1, 8), (len(signals), 4),
    ]  # fmt: skip
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[place], width) for signal in signals]
    gain, notes = (digital[1] - digital[0]) / (high - low), _edf_notes(session, seconds)
    is_ecg = [unit == Channel.ECG.unit for _, unit in _signals(session)]
    levels = np.where(is_ecg, np.clip(0, low, high), (low + high) / 2).astype(np.float32)
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width) for value, width in fields).encode("ascii"))
        for rows in _whole_seconds(session):
            for n, values in enumerate(rows.T):  # a gap is a level that no viewer takes for a beat
                if not is_ecg[n] and len(known := values[np.isfinite(values)]):
                    levels[n] = np.median(known)
            codes = _codes(np.where(np.isfinite(rows), rows, levels), gain, MISSING - low * gain)
            for record in codes.reshape(-1, CORE_HZ, len(low)):
                file.write(record.T.tobytes() + next(notes).ljust(2 * note_samples, b"\0"))
    return [path]


def _write_wfdb(session: Session, path: Path) -> list[Path]:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise InputError(f"{path}: a WFDB name may have only letters, digits, - and _.")
    header, data, annotations = (path.with_suffix(ending) for ending in (".hea", ".dat", ".atr"))
    low, high = _ranges(session)
    gain = 60_000 / (high - low)
    baseline, sums = np.rint(-gain * (low + high) / 2), np.zeros(len(low), np.int64)
    with data.open("wb") as file:
        for rows in _rows(session):
            codes = _codes(rows, gain, baseline)
            sums += codes.sum(axis=0, dtype=np.int64)
            file.write(codes.tobytes())
    first = _codes(next(_rows(session))[0], gain, baseline)
    lines = [f"{path.stem} {len(low)} {CORE_HZ} {session.blocks * BLOCK_SAMPLES}"]
    for n, (name, unit) in enumerate(_signals(session)):
        scale = f"{float(gain[n])!r}({int(baseline[n])})/{unit or 'NU'}"
        lines.append(f"{data.name} 16 {scale} 16 0 {first[n]} {sums[n] % 65536} 0 {name}")
    header.write_text("\n".join([*lines, ""]), encoding="ascii")
    with annotations.open("wb") as file:
        last = 0
        for t, note in _notes(session):
            # A note at sample 0 would be read as a definition of the file's own.
            step, text = max(round(t * CORE_HZ), 1) - last, note.encode("ascii")
            last += step
            if step >= 1024:
                file.write(struct.pack("<3H", WFDB_SKIP, *divmod(step, 65536)))
                step = 0
            file.write(struct.pack("<2H", WFDB_NOTE | step, WFDB_TEXT | len(text)))
            file.write(text + b"\0" * (len(text) % 2))
        file.write(b"\0\0")
    return [header, data, annotations]


def _write_csv(session: Session, path: Path) -> list[Path]:
    columns = [f"{name}_{unit.lower()}".rstrip("_") for name, unit in _signals(session)]
    line = ",".join(["%.3f", *["%.7g"] * len(columns)]) + "\r\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(["t", *columns])
        for number, rows in enumerate(_rows(session)):
            numbered = enumerate(rows.tolist(), number * ROWS_AT_ONCE)
            file.write(
                "".join(line % (n / CORE_HZ, *row) for n, row in numbered).replace("nan", "")
            )
    events_path = path.with_name(f"{path.stem}.events.csv")
    with events_path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["t", "event"])
        writer.writerows((f"{t:.3f}", note) for t, note in _notes(session))
    return [path, events_path]
