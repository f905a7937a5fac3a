"""Known hearts under compression artifact, as the linear stage hands them to the refiner.

Kept out, to test on: `cudb`, `icu_events`, and 329 to 386 s of `human_arrest`.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from aed.analysis.evaluation.simulated_cpr import drift, simulate_cpr
from aed.dsp import Decimator, Filter, Samples, band_pass, butterworth
from aed.psaa.refiner import COLUMNS, FRAME, Floats, Framer
from aed.psaa.settings import PsaaSettings, grid_for
from aed.psaa.stitcher import Stitcher
from devices.commands import RhythmName
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes
from tools.reshaping import reshaped, size

Random = np.random.Generator

FRAMES = 320  # of each mixture: 20 s
LENGTH = 24 * CORE_HZ  # with the linear stage's delay
LEADS = 4  # mixtures that share one reference, and so one pass of the linear stage
REAL_ARTIFACT_S = ((148, 329), (386, 480))
VIRTUAL_SEEDS = range(2000, 2240)  # far from those that tests and benchmarks use
VIRTUAL_RHYTHMS: dict[RhythmName, str] = {
    "vf": "ventricular",
    "sinus": "organised",
    "pea": "organised",
}
VIRTUAL_RATES_PER_MIN = ((78, 105), (95, 125), (45, 150), (125, 195))  # the first by machine
HEART_SHARES = {"ventricular": 0.4, "organised": 0.35, "asystole": 0.25}
ARTIFACT_SHARES = {"real": 0.45, "harmonics": 0.35, "virtual": 0.2}


@dataclass(frozen=True)
class Sources:
    hearts: dict[str, list[list[Samples]]]  # for each kind and patient, stretches of ECG
    real_cpr: list[Samples]  # rows: artifact, acceleration, impedance
    virtual_cpr: list[Samples]


@dataclass(frozen=True)
class Bank:
    frames: Floats  # mixture, frame, column
    wanted: Floats  # mixture, time: the correction that would give the heart back
    heart: Floats


def read_sources(data: Path) -> Sources:
    hearts: dict[str, dict[str, list[Samples]]] = defaultdict(lambda: defaultdict(list))
    for kind, patient, ecg in (*_database_hearts(data), *_strip_hearts(data), *_virtual_hearts()):
        if len(ecg) >= 7 * CORE_HZ and np.isfinite(ecg).all() and ecg.std() > 0.02:
            hearts[kind][patient].append(ecg - ecg.mean())
    arrest = np.nan_to_num(_signals(data / "cpr/human_arrest")[:3])
    return Sources(
        {kind: list(patients.values()) for kind, patients in hearts.items()},
        [arrest[:, start * CORE_HZ : stop * CORE_HZ] for start, stop in REAL_ARTIFACT_S],
        [_virtual_cpr(seed) for seed in VIRTUAL_SEEDS],
    )


@cache
def _signals(record: Path) -> Samples:
    read = wfdb.rdrecord(str(record))
    return np.asarray(signal.resample_poly(read.p_signal.T, CORE_HZ, round(read.fs), axis=1))


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _database_hearts(data: Path) -> Iterator[tuple[str, str, Samples]]:
    for row in _rows(data / "ecg/segments.csv"):
        if not row["record"].startswith("cudb") and row["class"] not in ("noise", "asystole"):
            kind = "ventricular" if row["class"].endswith(("vf", "vt")) else "organised"
            place = slice(int(row["start_s"]) * CORE_HZ, int(row["end_s"]) * CORE_HZ)
            for number, lead in enumerate(_signals(data / "ecg" / row["record"])[:2]):
                yield kind, f"{row['record']} {number}", lead[place]


def _strip_hearts(data: Path) -> Iterator[tuple[str, str, Samples]]:
    """The many short strips count as one patient for each few, or they would crowd out the rest."""
    for number, row in enumerate(_rows(data / "strips/labels.csv")):
        folder = row["record"].partition("/")[0]
        is_legible = not row["label"].startswith(("false", "noise", "true_asystole"))
        if folder != "icu_events" and row["shockable"] and is_legible:
            kind = "ventricular" if float(row["shockable"]) else "organised"
            start, stop = (round(float(row[edge]) * CORE_HZ) for edge in ("start_s", "end_s"))
            ecg = _signals(data / "strips" / row["record"])[0, start:stop]
            yield kind, f"{folder} {number % 20}", ecg


def _virtual_hearts() -> Iterator[tuple[str, str, Samples]]:
    for name, kind in VIRTUAL_RHYTHMS.items():
        for seed in VIRTUAL_SEEDS[:20]:
            world = simulate(Vitals().with_rhythm(name), 24, seed=seed)
            yield kind, f"virtual {name} {seed % 3}", world[Channel.ECG]


def _virtual_cpr(seed: int) -> Samples:
    rng, by_machine = np.random.default_rng(seed), seed % 4 == 0
    rate = rng.uniform(*VIRTUAL_RATES_PER_MIN[seed % 4])
    run = strokes(2, 22, rate=rate, by_machine=by_machine, seed=seed)
    run += strokes(22 + rng.uniform(1, 5), 45, rate=rate, by_machine=by_machine, seed=seed)
    asystole = Vitals().with_rhythm("asystole")
    world = simulate(asystole, 45, seed=seed, compressions=run, artifact_mv=2.0)
    return np.array([world[name] for name in (Channel.ECG, Channel.ACC_Z, Channel.IMP)])


def build_bank(sources: Sources, count: int, seed: int) -> Bank:
    rng, settings = np.random.default_rng(seed), PsaaSettings(refine=True)
    bank = Bank(
        np.empty((count, FRAMES, COLUMNS), np.float32),
        *np.empty((2, count, FRAMES * FRAME), np.float32),
    )
    for first in range(0, count, LEADS):
        artifact, reference = _cpr(sources, rng)
        hearts = np.array([_heart(sources, rng) for _ in range(LEADS)])
        ecgs = hearts + np.array([reshaped(artifact, rng) for _ in hearts])
        stitcher = Stitcher(settings, grid_for(settings, CORE_HZ), LEADS, 1)
        found = stitcher.push(ecgs, reference[None] - reference[0])
        for lead in range(min(LEADS, count - first)):
            framer = Framer(CORE_HZ)
            ecg, heart = (each[lead, : found.shape[1]] for each in (ecgs, hearts))
            bank.frames[first + lead] = framer.push(ecg, *found[lead::LEADS])[:FRAMES]
            truth = Decimator(2, framer.step).push(np.array([heart - ecg + found[lead], heart]))
            bank.wanted[first + lead], bank.heart[first + lead] = truth[:, : FRAMES * FRAME]
    return bank


def _pick(shares: dict[str, float], rng: Random) -> str:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def _stretched(rows: Samples, speed: float, rng: Random) -> Samples:
    """`LENGTH` samples from anywhere in the rows, played at another speed."""
    speed = min(speed, (rows.shape[1] - 1) / LENGTH)
    places = rng.uniform(0, rows.shape[1] - speed * LENGTH) + speed * np.arange(LENGTH)
    return np.array([np.interp(places, np.arange(rows.shape[1]), row) for row in rows])


def _cpr(sources: Sources, rng: Random) -> tuple[Samples, Samples]:
    """An artifact and its reference. One rescuer in three is far too slow or too fast."""
    speed = rng.uniform(0.85, 1.25) if rng.random() < 0.67 else rng.triangular(0.4, 1.4, 1.85)
    kind = _pick(ARTIFACT_SHARES, rng)
    if kind == "harmonics":
        cpr = simulate_cpr(round(speed * LENGTH) + 2, rng)
        rows = np.array([cpr.artifact_mv, next(iter(cpr.sensors.values()))])
    elif kind == "real":
        rows = sources.real_cpr[rng.random() < 0.4]
        rows = rows[[0, 1 + (rng.random() < 0.3)], :: rng.choice((1, 1, -1))]
    else:
        rows = sources.virtual_cpr[rng.integers(len(sources.virtual_cpr))]
        rows, speed = rows[[0, 1 + (rng.random() < 0.25)]], 1.0
    artifact, reference = _stretched(rows, speed, rng)
    if rng.random() < 0.2:
        reference = _as_pressure(reference, rng)
    return artifact, reference


def _as_pressure(reference: Samples, rng: Random) -> Samples:
    """A poor reference, as a pressure line or an oximeter gives: late, smooth and unsteady."""
    smooth = Filter(band_pass(0.5, rng.uniform(1, 4), CORE_HZ)).push(reference)
    smooth = np.roll(smooth / (smooth.std() + 1e-9), rng.integers(CORE_HZ // 5))
    noise = drift(LENGTH, rng.uniform(0.2, 1), rng) * rng.uniform(0.03, 0.3)
    return np.asarray(smooth * np.exp(0.25 * drift(LENGTH, 1.5, rng)) + noise)


def _heart(sources: Sources, rng: Random) -> Samples:
    """An ECG at some size beside an artifact of 1. In one of eight, the rhythm changes."""
    heart = _rhythm(sources, rng)
    if rng.random() < 0.125:
        change = rng.integers(LENGTH)
        heart[change:] = _rhythm(sources, rng)[change:]
    if rng.random() < 0.25:
        heart += drift(LENGTH, rng.uniform(1.5, 5), rng) * rng.uniform(0, 0.5)
    return heart + rng.normal(0, rng.uniform(0, 0.01), LENGTH)


def _rhythm(sources: Sources, rng: Random) -> Samples:
    kind = _pick(HEART_SHARES, rng)
    if kind == "asystole":
        return np.zeros(LENGTH)
    patient = sources.hearts[kind][rng.integers(len(sources.hearts[kind]))]
    first, ecg = rng.integers(len(patient)), np.empty(0)
    while len(ecg) < 1.3 * LENGTH:
        piece = patient[first % len(patient)]
        ecg, first = np.r_[ecg, Filter(butterworth(2, 0.4, CORE_HZ, "high")).push(piece)], first + 1
    slowest = 0.55 if kind == "organised" else 0.8  # a heart in arrest is often slow and wide
    ecg = _stretched(ecg[None], rng.uniform(slowest, 1.25), rng)[0]
    if rng.random() < 0.4:
        ecg = Filter(band_pass(rng.uniform(0.4, 1.4), rng.uniform(15, 40), CORE_HZ)).push(ecg)
    snr_db = rng.uniform(-15, 3) if rng.random() < 0.8 else rng.uniform(-20, 18)
    return np.asarray(ecg / size(ecg) * 10 ** (snr_db / 20) * rng.choice((-1, 1)))
