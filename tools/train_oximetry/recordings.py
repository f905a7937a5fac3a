"""The real recordings, split by subject: odd numbers train and tune, even numbers are reported."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from aed.dsp import Samples
from tools.data import DATA

FS = 125


@dataclass(frozen=True)
class Subject:
    name: str
    pleth: Samples
    ecg: Samples | None
    acceleration_g: Samples | None


def ppg_folder() -> Path:
    return DATA / "ppg"


def subjects(database: str, *, training: bool, channel: str = "PLETH") -> list[Subject]:
    headers = sorted((ppg_folder() / database).glob("*.hea"))
    if not headers:
        raise SystemExit(f"No recordings in {ppg_folder() / database}: set AED_DATA.")
    found = []
    for header in headers[0 if training else 1 :: 2]:
        record = wfdb.rdrecord(str(header.with_suffix("")))
        signals = dict(zip(record.sig_name, record.p_signal.T, strict=True))
        axes = [signals[name] for name in signals if name.startswith("ACC")]
        found.append(
            Subject(
                header.stem,
                signals[channel],
                signals.get("II"),
                np.column_stack(axes) if axes else None,
            )
        )
    return found


def true_beats_s(subject: Subject) -> Samples:
    """The R waves, moved by the one delay that best lands them on the pleth's upstrokes."""
    import neurokit2

    clean = neurokit2.ecg_clean(subject.ecg, FS)
    peaks = np.asarray(neurokit2.ecg_findpeaks(clean, FS)["ECG_R_Peaks"])
    slope = np.r_[np.gradient(subject.pleth), np.zeros(FS)]
    delay = np.argmax([slope[peaks + lag].mean() for lag in range(FS)])
    return np.asarray((peaks + delay) / FS)
