"""Real compression artifact, recorded over asystole, with real ECGs added at a known SNR."""

import csv
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from aed.dsp import Samples
from devices.ports import CORE_HZ, Channel
from devices.recordings import open_recording
from tools.data import DATA

AFTER_PAUSE_S = 3.0

Spans = Sequence[tuple[float, float]]
Estimator = Callable[[Samples, dict[Channel, Samples]], Samples]  # ECG and sensors to artifact


def in_band(samples: Samples) -> Samples:
    sections = butter(2, (0.5, 30), "band", fs=CORE_HZ, output="sos")
    return np.asarray(sosfiltfilt(sections, np.nan_to_num(samples)))


@cache
def record(name: str) -> dict[Channel, Samples]:
    with open_recording(DATA / name) as recording:
        blocks = [block.samples for block in recording.blocks(length=4096)]
    return {channel: np.concatenate([block[channel] for block in blocks]) for channel in blocks[0]}


@cache
def segments() -> dict[tuple[str, str], list[slice]]:
    """The 8 s segments of each class and record."""
    found = defaultdict(list)
    with (DATA / "ecg" / "segments.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            place = slice(int(row["start_s"]) * CORE_HZ, int(row["end_s"]) * CORE_HZ)
            found[row["class"], f"ecg/{row['record']}"].append(place)
    return found


@cache
def ecgs(database: str) -> list[Samples]:
    """The four patients with the most VF, and the four with the most organised rhythm."""
    chosen = []
    for kind in ("coarse_vf", "other"):
        keys = [key for key in segments() if key[0] == kind and database in key[1]]
        for key in sorted(keys, key=lambda key: -len(segments()[key]))[:4]:
            ecg = in_band(record(key[1])[Channel.ECG])
            chosen.append(np.concatenate([ecg[place] for place in segments()[key]]))
    return chosen


class Score(NamedTuple):
    """Means over the ECGs."""

    gain_db: float  # the rise in SNR within the runs
    after_pauses_db: float
    ecg_kept: float  # of its amplitude: the regression of the output on the true ECG
    correlation: float

    def __str__(self) -> str:
        return f"{self.gain_db:.1f}, {self.ecg_kept:.2f}, {self.correlation:.2f}"


@dataclass(frozen=True)
class Stretch:
    """Compressions over asystole. Every estimator starts cold at its beginning."""

    name: str
    span_s: tuple[int, int]
    runs_s: Spans
    restarts_s: Sequence[float]
    database: str  # of the ECGs that are added
    source: str = "cpr/human_arrest"

    def signals(self) -> tuple[Samples, dict[Channel, Samples]]:
        """The ECG, which is all artifact, and the other channels."""
        place = slice(self.span_s[0] * CORE_HZ, self.span_s[1] * CORE_HZ)
        sensors = {name: values[place] for name, values in record(self.source).items()}
        return sensors.pop(Channel.ECG), sensors

    def left(self, estimate: Estimator) -> Samples:
        """What remains of the artifact within the runs, with no heart added."""
        raw, sensors = self.signals()
        return in_band(raw - estimate(raw, sensors))[self._places(self.runs_s)]

    def score(self, estimate: Estimator, snr_db: float) -> Score:
        raw, sensors = self.signals()
        artifact = in_band(raw)
        parts = [
            self._places(self.runs_s),
            self._places([(start, start + AFTER_PAUSE_S) for start in self.restarts_s]),
        ]
        gains, likeness = [], []
        for ecg in ecgs(self.database):
            added = np.resize(ecg, len(raw))
            added *= 10 ** (snr_db / 20) * artifact[parts[0]].std() / added[parts[0]].std()
            error = artifact - in_band(estimate(raw + added, sensors))
            gains.append([np.sum(artifact[part] ** 2) / np.sum(error[part] ** 2) for part in parts])
            true, output = added[parts[0]], (added + error)[parts[0]]
            likeness.append([output @ true / (true @ true), np.corrcoef(output, true)[0, 1]])
        return Score(*np.mean(10 * np.log10(gains), axis=0), *np.mean(likeness, axis=0))

    def _places(self, spans_s: Spans) -> list[int]:
        edges = np.round((np.array(spans_s) - self.span_s[0]) * CORE_HZ).astype(int)
        return [place for start, stop in edges for place in range(start, stop)]


TUNING = Stretch(
    "Tuning",
    span_s=(148, 328),
    runs_s=[(153, 186), (194, 210), (221, 240), (247, 271), (278, 300), (304, 326)],
    restarts_s=[150.4, 191.7, 220.8, 245.1, 275.9, 302.2],
    database="vfdb",
)
TEST = Stretch(
    "Test",
    span_s=(328, 384),
    runs_s=[(332, 380)],
    restarts_s=[329.8],
    database="cudb",
)
OTHER_PATIENT = Stretch(
    "Another patient",
    span_s=(17, 81),
    runs_s=[(21, 34), (48, 81)],
    restarts_s=[21, 48],
    database="cudb",
    source="strips/icu_events/v146s",
)
