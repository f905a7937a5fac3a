"""The real recordings that training draws on, at the AED's rate."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from aed.dsp import Samples
from aed.evaluation.annotations import RhythmClass, classify, read_episodes
from aed.rhythm.conditioning import condition
from aed.rhythm.measures import repetition, sustained_amplitude_mv
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes

PIECE_S = 14.0
SHORTEST_PIECE_S = 3.0
BEFORE_ALARM_S = 280.0
SECOND_LEAD_MV = 0.25  # the annotations speak of the first lead; a small second one shows little
# Seconds of `human_arrest` with compressions over no visible rhythm. 332 to 380 is the test.
ARTIFACT_STRETCHES_S = ((150, 329), (400, 520))
VIRTUAL_SEEDS = range(1000, 1080)  # far from those that tests and benchmarks use


class Label(IntEnum):
    """In the order of `aed.rhythm.network.Scores`."""

    SHOCKABLE = 0
    SLOW_VT = 1
    ORGANISED = 2
    ASYSTOLE = 3


@dataclass(frozen=True)
class Piece:
    """A few seconds of one lead in one rhythm."""

    patient: str
    kind: RhythmClass
    ecg_mv: Samples
    regular_rate_per_min: float | None


@dataclass(frozen=True)
class Sources:
    pieces: list[Piece]
    noises: list[Samples]  # electrode motion, muscle, baseline wander
    real_cpr: list[Samples]  # columns: ECG, acceleration, impedance
    virtual_cpr: list[Samples]  # the same, from the virtual patient


def read_sources(data: Path) -> Sources:
    pieces = [
        p for atr in sorted(data.glob("ecg/*/*.atr")) for p in _annotated(atr.with_suffix(""))
    ]
    pieces += [p for record in _monitored_records(data) for p in _monitored(record)]
    noises = [_leads(data / "ecg/nstdb" / name).T.ravel() for name in ("em", "ma", "bw")]
    arrest = wfdb.rdrecord(str(data / "cpr/human_arrest"), channels=[0, 1, 2]).p_signal
    artifacts = [arrest[start * CORE_HZ : end * CORE_HZ] for start, end in ARTIFACT_STRETCHES_S]
    return Sources(pieces, noises, artifacts, [_virtual_cpr(seed) for seed in VIRTUAL_SEEDS])


def _virtual_cpr(seed: int) -> Samples:
    by_machine = seed % 4 == 0
    rate = 102 if by_machine else 105
    run = strokes(0, 30, rate=rate, by_machine=by_machine, seed=seed)
    run += strokes(34.5, 45, rate=rate, by_machine=by_machine, seed=seed)
    asystole = Vitals().with_rhythm("asystole")
    world = simulate(asystole, 45, seed=seed, compressions=run, artifact_mv=2.0)
    return np.column_stack([world[name] for name in (Channel.ECG, Channel.ACC_Z, Channel.IMP)])


def _annotated(record: Path) -> Iterator[Piece]:
    leads = _leads(record)
    for episode in read_episodes(record, wfdb.rdheader(str(record)).fs, len(leads) / CORE_HZ):
        for ecg_mv, is_first in _cut(leads, episode.start_s, episode.end_s):
            kind = classify(episode.note, ecg_mv, CORE_HZ)
            if kind is RhythmClass.NOISE:
                continue
            ecg = condition(ecg_mv, CORE_HZ)
            if is_first or kind is RhythmClass.ASYSTOLE or _is_legible(ecg):
                cycle = repetition(ecg)
                rate = cycle.rate_per_min if cycle and cycle.likeness > 0.75 else None
                yield Piece(f"{record.parent.name}/{record.name}", kind, ecg_mv, rate)


def _monitored_records(data: Path) -> list[Path]:
    """Intensive care patients without VF. Having no labels, they are taken as organised."""
    alarms = data / "ecg/challenge-2015/alarms.csv"
    with alarms.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    without_vf = [r["record"] for r in rows if not ("Fib" in r["alarm"] and r["true"] == "1")]
    at_rest = sorted(path.with_suffix("") for path in data.glob("ppg/bidmc/*.hea"))
    return [alarms.with_name(name) for name in without_vf] + at_rest


def _monitored(record: Path) -> Iterator[Piece]:
    for ecg_mv, _ in _cut(_leads(record), 0, BEFORE_ALARM_S):
        if np.isfinite(ecg_mv).all() and _is_legible(condition(ecg_mv, CORE_HZ)):
            yield Piece(f"{record.parent.name}/{record.name}", RhythmClass.OTHER, ecg_mv, None)


def _is_legible(conditioned_mv: Samples) -> bool:
    return sustained_amplitude_mv(conditioned_mv) > SECOND_LEAD_MV or (
        float(np.ptp(conditioned_mv)) > 3 * SECOND_LEAD_MV
    )


def _cut(leads: Samples, start_s: float, end_s: float) -> Iterator[tuple[Samples, bool]]:
    """Pieces of each lead, cut down to their longest gapless run, and whether it is the first."""
    episode = leads[round(start_s * CORE_HZ) : round(end_s * CORE_HZ)]
    for piece in np.array_split(episode, max(round(len(episode) / CORE_HZ / PIECE_S), 1)):
        for number, lead in enumerate(piece.T):
            runs = np.split(lead, np.flatnonzero(np.isnan(lead)))
            longest = max(runs, key=len)[1:]
            if len(longest) >= SHORTEST_PIECE_S * CORE_HZ:
                yield longest.copy(), number == 0


def _leads(record: Path) -> Samples:
    read = wfdb.rdrecord(str(record))
    is_ecg = [u == "mV" and n != "PLETH" for u, n in zip(read.units, read.sig_name, strict=True)]
    leads = read.p_signal[:, is_ecg]
    if read.fs != CORE_HZ:
        leads = signal.resample_poly(leads, CORE_HZ, round(read.fs), padtype="edge")
    return np.asarray(leads)
