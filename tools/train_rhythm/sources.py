"""The real recordings that training draws on, at the AED's rate."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from aed.analysis.evaluation.annotations import RhythmClass, classify, read_episodes
from aed.analysis.evaluation.simulated_cpr import LEARNER_RATES_PER_MIN
from aed.dsp import Samples
from aed.rhythm.conditioning import condition
from aed.rhythm.measures import repetition, sustained_amplitude_mv
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes
from tools.train_rhythm.strips import Strip, icu_block, read_strips

PIECE_S = 14.0
SHORTEST_PIECE_S = 3.0
BEFORE_ALARM_S = 280.0
SECOND_LEAD_MV = 0.25  # the annotations speak of the first lead; a small second one shows little
# Seconds of `human_arrest` with compressions over no visible rhythm. 332 to 380 is the test.
ARTIFACT_STRETCHES_S = ((150, 329), (400, 520))
VIRTUAL_SEEDS = range(1000, 1240)  # far from those that tests and benchmarks use
POOLS = {
    RhythmClass.COARSE_VF: "vf",
    RhythmClass.FINE_VF: "vf",
    RhythmClass.RAPID_VT: "rapid_vt",
    RhythmClass.OTHER_VT: "slow_vt",
    RhythmClass.SINUS: "organised",
    RhythmClass.OTHER: "organised",
    RhythmClass.ASYSTOLE: "flat",
}


class Label(IntEnum):
    """In the order of `aed.rhythm.network.Scores`."""

    SHOCKABLE = 0
    SLOW_VT = 1
    ORGANISED = 2
    ASYSTOLE = 3
    NOT_SHOCKABLE = 4  # organised or asystole, but nobody can say which
    VENTRICULAR = 5  # shockable or slow VT: annotated as VT, but too irregular to have a rate


@dataclass(frozen=True)
class Piece:
    """A few seconds of one lead in one rhythm."""

    patient: str
    pool: str  # a value of `POOLS`, or of `Strip.pool`
    ecg_mv: Samples
    regular_rate_per_min: float | None = None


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
    pieces += [p for strip in read_strips(data) for p in _labelled(strip)]
    noises = [_leads(data / "ecg/nstdb" / name).T.ravel() for name in ("em", "ma", "bw")]
    arrest = wfdb.rdrecord(str(data / "cpr/human_arrest"), channels=[0, 1, 2]).p_signal
    artifacts = [arrest[start * CORE_HZ : end * CORE_HZ] for start, end in ARTIFACT_STRETCHES_S]
    return Sources(pieces, noises, artifacts, [_virtual_cpr(seed) for seed in VIRTUAL_SEEDS])


def _virtual_cpr(seed: int) -> Samples:
    """A quarter are a piston's, a quarter a good rescuer's, and the rest a learner's."""
    rng, by_machine = np.random.default_rng(seed), seed % 4 == 0
    rate, depth_mm = (102.0, 53.0) if by_machine else (rng.uniform(100, 120), 55.0)
    if seed % 4 > 1:
        rate, depth_mm = rng.uniform(*LEARNER_RATES_PER_MIN), rng.uniform(20, 65)
    run = [
        stroke
        for start_s, end_s in ((0, 20), (rng.uniform(21, 25), 30))
        for stroke in strokes(
            start_s, end_s, rate=rate, depth_mm=depth_mm, by_machine=by_machine, seed=seed
        )
    ]
    asystole = Vitals().with_rhythm("asystole")
    world = simulate(asystole, 30, seed=seed, compressions=run, artifact_mv=2.0)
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
                yield _piece(f"{record.parent.name}/{record.name}", POOLS[kind], ecg_mv)


def _labelled(strip: Strip) -> Iterator[Piece]:
    for ecg_mv, is_first in _cut(strip.leads_mv, strip.start_s, strip.end_s):
        if is_first or strip.pool == "flat" or _is_legible(condition(ecg_mv, CORE_HZ)):
            yield _piece(strip.patient, strip.pool, ecg_mv)


def _piece(patient: str, pool: str, ecg_mv: Samples) -> Piece:
    cycle = repetition(condition(ecg_mv, CORE_HZ))
    rate = cycle.rate_per_min if cycle and cycle.likeness > 0.75 else None
    return Piece(patient, pool, ecg_mv, rate)


def _monitored_records(data: Path) -> list[Path]:
    """Intensive care patients without VF. Having no labels, they are taken as organised."""
    alarms = data / "ecg/challenge-2015/alarms.csv"
    with alarms.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    without_vf = [r["record"] for r in rows if not ("Fib" in r["alarm"] and r["true"] == "1")]
    at_rest = sorted(path.with_suffix("") for path in data.glob("ppg/bidmc/*.hea"))
    return [alarms.with_name(name) for name in without_vf] + at_rest


def _monitored(record: Path) -> Iterator[Piece]:
    patient = record.name if record.parent.name == "bidmc" else icu_block(record.name)
    for ecg_mv, _ in _cut(_leads(record), 0, BEFORE_ALARM_S):
        if np.isfinite(ecg_mv).all() and _is_legible(condition(ecg_mv, CORE_HZ)):
            yield Piece(patient, "organised", ecg_mv)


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
