"""PhysioNet's rhythm annotations, put into the classes of the AHA's 1997 statement by rule."""

from enum import StrEnum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from scipy import signal

from aed.dsp import Samples
from devices.errors import InputError

FIBRILLATION = ("VF", "VFIB", "VFL")
COARSE_MV = 0.2
FLAT_MV = 0.12
SLOWEST_VF_HZ = 2.0
RAPID_PER_MIN = 150.0
UNREADABLE = -1  # the subtype of a signal quality mark
UNLABELLED = ""


class RhythmClass(StrEnum):
    """The classes of the AHA's statement, and two for what has no true rhythm."""

    COARSE_VF = auto()
    RAPID_VT = auto()
    SINUS = auto()
    OTHER = auto()
    ASYSTOLE = auto()
    FINE_VF = auto()
    OTHER_VT = auto()
    NOISE = auto()
    TRANSITION = auto()


class Episode(NamedTuple):
    """A stretch of a record between two changes of rhythm."""

    start_s: float
    end_s: float
    note: str  # as annotated, without its bracket: "N", "VF", "AFIB"


def read_episodes(record: Path, fs: float, duration_s: float) -> list[Episode]:
    """The record cut at each change of rhythm. `[` and `]` enclose VF, as in `cudb`."""
    try:
        marks = wfdb.rdann(str(record), "atr")
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{record}.atr cannot be read ({error}). Download it again.") from error
    # Only beat-by-beat databases tell sinus rhythm from whatever else is not an emergency.
    beat_by_beat = marks.symbol[:1] == ["+"] and len(set(marks.symbol)) > 1
    normal = "N" if beat_by_beat else UNLABELLED
    changes = [(0.0, UNLABELLED)]
    rhythm, unreadable = UNLABELLED, False
    for sample, symbol, subtype, text in zip(
        marks.sample, marks.symbol, marks.subtype, marks.aux_note, strict=True
    ):
        if symbol == "+" and text.startswith("("):
            rhythm = text.strip("(\0 ")
            rhythm = normal if rhythm in ("N", "NSR") else rhythm
        elif symbol == "[" or (symbol == "]" and rhythm in FIBRILLATION):
            rhythm = "VF" if symbol == "[" else UNLABELLED
        elif symbol == "~":
            unreadable = subtype == UNREADABLE
        note = "NOISE" if unreadable else rhythm
        if note != changes[-1][1]:
            changes.append((sample / fs, note))
    ends_s = [start_s for start_s, _ in changes[1:]] + [duration_s]
    return [Episode(at, end, note) for (at, note), end in zip(changes, ends_s, strict=True)]


def classify(note: str, ecg_mv: Samples, fs: float) -> RhythmClass:
    """The class of a stretch within one episode. Measured apart from the analyser's own code."""
    if note == "NOISE" or not np.isfinite(ecg_mv).all():
        return RhythmClass.NOISE
    if note not in (*FIBRILLATION, "VT", "ASYS"):
        return RhythmClass.SINUS if note == "N" else RhythmClass.OTHER
    ecg = signal.sosfiltfilt(signal.butter(2, (1, 30), "band", fs=fs, output="sos"), ecg_mv)
    amplitude_mv = np.ptp(np.percentile(ecg, (1, 99)))
    if note == "ASYS":
        return RhythmClass.ASYSTOLE if amplitude_mv <= FLAT_MV else RhythmClass.NOISE
    if note == "VT":
        rapid = _cycle_rate_per_min(ecg, fs) > RAPID_PER_MIN
        return RhythmClass.RAPID_VT if rapid else RhythmClass.OTHER_VT
    hz, power = signal.periodogram(ecg, fs)
    if hz[power.argmax()] < SLOWEST_VF_HZ:
        return RhythmClass.NOISE
    return RhythmClass.COARSE_VF if amplitude_mv > COARSE_MV else RhythmClass.FINE_VF


def _cycle_rate_per_min(ecg_mv: Samples, fs: float) -> float:
    correlation = signal.correlate(ecg_mv, ecg_mv)[len(ecg_mv) - 1 :]
    shortest, longest = round(0.16 * fs), round(0.8 * fs)
    return float(60 * fs / (shortest + correlation[shortest:longest].argmax()))
