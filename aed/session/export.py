"""Writes a session's waveforms and events in the formats that other tools read."""

import csv
import json
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from aed.session.reader import Session, Waveform
from devices.errors import InputError
from devices.events import Beep, Event, Prompt
from devices.ports import CORE_HZ

ROWS_AT_ONCE = 10_000


def export(session: Session, path: Path) -> list[Path]:
    """Chooses the format by the ending of `path`; returns the files written."""
    write = WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: end the name with .edf (EDF+), .hea (WFDB) or .csv.")
    if session.blocks == 0:
        raise InputError(f"{session.path}: this session has no samples.")
    if session.path.resolve() in path.resolve().parents:
        raise InputError(f"{path}: export to a place outside the session's own folder.")
    return write(session, path)


def _signals(session: Session) -> list[tuple[str, str, Waveform]]:
    """Name, unit and samples of each channel, and of the ECG as the AED cleaned it."""
    signals = [(str(name), name.unit, values) for name, values in session.samples.items()]
    cleaned = np.full(len(signals[0][2]), np.nan, np.float32)
    cleaned[: len(session.ecg_clean)] = session.ecg_clean[: len(cleaned)]
    return [*signals, ("cleaned", "mV", cleaned)]


def _annotations(session: Session) -> list[tuple[float, str]]:
    """Seconds from the first sample, in order, and the event in plain ASCII."""
    events = [event for event in session.events if not isinstance(event, Beep)]
    start_s, last_s = session.settings.start_s, session.duration_s - 1 / CORE_HZ
    notes = [(min(max(event.t - start_s, 0.0), last_s), _note(event)) for event in events]
    return sorted(notes, key=lambda note: note[0])


def _note(event: Event) -> str:
    if isinstance(event, Prompt):
        return f"prompt {event.id}"
    _, (_, name), *fields = event.to_json().items()
    details = [f"{key}={json.dumps(value)}" for key, value in fields if value is not None]
    return " ".join([name, *details])[:250]  # the longest note that WFDB holds is 255


def _extent(values: Waveform) -> tuple[float, float]:
    """A range around the samples, wide enough that none is taken for a rail or a gap."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    margin = max(0.02 * (high - low), 1.0)
    return float(np.floor(low - margin)), float(np.ceil(high + margin))


def _write_edf(session: Session, path: Path) -> list[Path]:
    import edfio

    signals = []
    for name, unit, values in _signals(session):
        low, high = _extent(values)
        # EDF knows only whole records, and no missing sample: the lowest code stands for one.
        padded = np.r_[values, np.full(-len(values) % CORE_HZ, np.nan)]
        signals.append(
            edfio.EdfSignal(
                np.nan_to_num(padded, nan=low, posinf=low, neginf=low),
                CORE_HZ,
                label=name,
                physical_dimension=unit,
                physical_range=(low, high),
                prefiltering="missing=min",
            )
        )
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=session.started.date()),
        starttime=session.started.time().replace(microsecond=0),
        annotations=[edfio.EdfAnnotation(t, None, note) for t, note in _annotations(session)],
    ).write(path)
    return [path]


def _write_wfdb(session: Session, path: Path) -> list[Path]:
    import wfdb

    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise InputError(f"{path}: a WFDB name may have only letters, digits, - and _.")
    names, units, waves = zip(*_signals(session), strict=True)
    extents = [_extent(values) for values in waves]
    gains = [60_000 / (high - low) for low, high in extents]
    wfdb.wrsamp(
        path.stem,
        CORE_HZ,
        units=[unit or "NU" for unit in units],
        sig_name=list(names),
        p_signal=np.column_stack(waves).astype(np.float64),
        fmt=["16"] * len(names),
        adc_gain=gains,
        baseline=[
            round(-gain * sum(extent) / 2) for gain, extent in zip(gains, extents, strict=True)
        ],
        write_dir=str(path.parent),
    )
    written = [path.with_suffix(".hea"), path.with_suffix(".dat")]
    if notes := _annotations(session):
        wfdb.wrann(
            path.stem,
            "atr",
            # A note at sample 0 would be read as a definition of the file's own.
            np.array([max(round(t * CORE_HZ), 1) for t, _ in notes]),
            symbol=['"'] * len(notes),
            aux_note=[note for _, note in notes],
            write_dir=str(path.parent),
        )
        written.append(path.with_suffix(".atr"))
    return written


def _write_csv(session: Session, path: Path) -> list[Path]:
    names, units, waves = zip(*_signals(session), strict=True)
    columns = [
        f"{name}_{unit.lower()}".rstrip("_") for name, unit in zip(names, units, strict=True)
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["t", *columns])
        for start in range(0, len(waves[0]), ROWS_AT_ONCE):
            rows = np.column_stack([values[start : start + ROWS_AT_ONCE] for values in waves])
            writer.writerows(
                [f"{n / CORE_HZ:.3f}", *(f"{value:.7g}".replace("nan", "") for value in row)]
                for n, row in enumerate(rows.tolist(), start)
            )
    events_path = path.with_name(f"{path.stem}.events.csv")
    with events_path.open("w", encoding="utf-8", newline="") as file:
        notes = [(f"{t:.3f}", note) for t, note in _annotations(session)]
        csv.writer(file).writerows([("t", "event"), *notes])
    return [path, events_path]


WRITERS: dict[str, Callable[[Session, Path], list[Path]]] = {
    ".edf": _write_edf,
    ".hea": _write_wfdb,
    ".csv": _write_csv,
}
