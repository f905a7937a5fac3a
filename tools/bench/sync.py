"""Where a synchronised shock would fall: on annotated beats, on asystole, and in other rhythms.

Run with `python -m tools.bench.sync`. It was tuned on `TUNED_ON`, `strips/` and simulation.
"""

import csv
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from aed.qrs import QrsDetector
from devices.commands import InjectedFault, RhythmName
from devices.ports import CORE_HZ, Channel, Samples
from devices.recordings import open_recording
from scenarios.patient import Vitals, simulate, strokes
from tools.bench._table import table
from tools.data import DATA

TUNED_ON = ("100", "104", "108", "113", "117", "122", "201", "207", "212", "217", "222", "231")
KINDS = {"narrow": "NAaJSejn", "wide": "LRBVrFE", "paced": "/fQ"}  # by annotation
IN_TIME_S, SAME_BEAT_S, T_WAVE_S = 0.06, 0.15, 0.45
OUTCOMES = ("In time", "Before the peak", "Late", "Missed", "On a T wave", "Elsewhere")
PATIENTS, TRIAL_S, SETTLED_S = range(1000, 1020), 23, 3
RHYTHMS: dict[RhythmName, tuple[int, ...]] = {
    "sinus": (75,),
    "svt": (180, 250),
    "af": (150,),
    "flutter": (150, 75),
    "vt": (150, 200, 250),
    "heart_block": (32,),
    "paced": (70,),
    "pea": (30,),
}


def found_s(ecg_mv: Samples, delay_s: float = 0.0) -> Samples:
    return np.array([wave.found_s for wave in QrsDetector(delay_s).push(ecg_mv).r_waves])


@cache
def found_in(path: Path, as_replayed: bool = False) -> Samples:
    """On the file's clock. A replay is late by its resampling, which then counts against it."""
    with open_recording(path) as recording:
        blocks = recording.blocks(length=60 * CORE_HZ)
        ecg_mv = np.concatenate([block.samples[Channel.ECG] for block in blocks])
        if as_replayed:
            return found_s(ecg_mv, recording.delay_s)
        return found_s(ecg_mv) - recording.delay_s


def outcomes(path: Path, as_replayed: bool) -> Counter[tuple[str, str]]:
    """Each beat's first mark, and each further one, by the kind of beat. VF has no beats."""
    notes = wfdb.rdann(str(path), "atr")
    times_s, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    marks_s = found_in(path, as_replayed)
    for start_s, end_s in zip(times_s[symbols == "["], times_s[symbols == "]"], strict=True):
        marks_s = marks_s[(marks_s < start_s) | (marks_s > end_s)]
    kind_of = {symbol: kind for kind, each in KINDS.items() for symbol in each}
    is_beat = np.isin(symbols, list(kind_of))
    beats_s, kinds = times_s[is_beat], [kind_of[symbol] for symbol in symbols[is_beat]]
    firsts = np.searchsorted(marks_s, beats_s - SAME_BEAT_S)
    lags_s = np.r_[marks_s, np.inf][firsts] - beats_s
    limits = [lags_s < 0, lags_s <= IN_TIME_S, lags_s < SAME_BEAT_S]
    named = np.select(limits, ["Before the peak", "In time", "Late"], "Missed")
    counts = Counter(zip(kinds, named.tolist(), strict=True))
    for mark_s in np.delete(marks_s, firsts[lags_s < SAME_BEAT_S]):
        before = max(int(np.searchsorted(beats_s, mark_s)) - 1, 0)
        is_on_t = 0 < mark_s - beats_s[before] < T_WAVE_S
        counts[kinds[before], "On a T wave" if is_on_t else "Elsewhere"] += 1
    return counts


def annotated() -> Iterator[list[object]]:
    def row(
        label: str, names: Collection[str], kinds: Collection[str] = KINDS, replayed: bool = False
    ) -> list[object]:
        each = [outcomes(DATA / "ecg/mitdb" / name, replayed) for name in names]
        counts = [sum(c[kind, what] for c in each for kind in kinds) for what in OUTCOMES]
        beats = sum(counts[:4])
        return [label, beats, *(f"{100 * count / beats:.2f}" for count in counts)]

    names = sorted({path.stem for path in (DATA / "ecg/mitdb").glob("*.hea")} - set(TUNED_ON))
    yield row(f"{len(names)} records not tuned on", names)
    for kind in KINDS:
        yield row(f"Their {kind} beats", names, [kind])
    yield row("All of them, as `aed replay` plays them", names, replayed=True)
    yield row(f"{len(TUNED_ON)} records tuned on", TUNED_ON)
    for name in names:
        yield row(f"Record {name}", [name])


def labelled() -> Iterator[list[object]]:
    """The marks in labelled stretches, by a detector that has run through the whole record."""
    for listing, column, labels in (
        (DATA / "ecg/segments.csv", "class", ("asystole", "rapid_vt", "coarse_vf")),
        (DATA / "strips/labels.csv", "label", ("asystole", "cpr_asystole", "rapid_vt")),
    ):
        with listing.open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        for label in labels:
            marks, length_s = 0, 0.0
            for row in (each for each in rows if each[column] == label):
                marks_s = found_in(listing.parent / row["record"])
                start_s, end_s = float(row["start_s"]), float(row["end_s"])
                marks += len(marks_s[(marks_s >= start_s) & (marks_s < end_s)])
                length_s += end_s - start_s
            name = f"`{listing.parent.name}`: {label}"
            yield [name, round(length_s), marks, round(60 * marks / length_s)]


def simulated() -> Iterator[list[object]]:
    def row(
        label: str, vitals: Vitals, faults: Collection[InjectedFault] = (), cpr: bool = False
    ) -> list[object]:
        rates = []
        for seed in PATIENTS:
            pushes = strokes(0, TRIAL_S, seed=seed) if cpr else ()
            patient = simulate(vitals, TRIAL_S, seed=seed, faults=faults, compressions=pushes)
            marks = np.count_nonzero(found_s(patient[Channel.ECG]) > SETTLED_S)
            rates.append(60 * marks / (TRIAL_S - SETTLED_S))
        return [label, *(round(each) for each in np.percentile(rates, [0, 50, 100]))]

    for rhythm, rates in RHYTHMS.items():
        for rate in rates:
            yield row(f"{rhythm} at {rate}", Vitals().with_rhythm(rhythm, rate))
    yield row("sinus at 75, of 0.3 mV", Vitals("sinus", 75, amplitude_mv=0.3))
    yield row("asystole with hum", Vitals(), ["mains_hum"])
    yield row("asystole with a pacemaker's spikes", Vitals(pacing_rate=70))
    yield row("asystole under compressions at 110", Vitals(), cpr=True)
    yield row("sinus at 75 under compressions", Vitals().with_rhythm("sinus"), cpr=True)
    yield row("vf", Vitals("vf"))
    yield row("fine_vf", Vitals("fine_vf"))


def main() -> None:
    table(["Virtual patients, marks a minute", "Fewest", "Median", "Most"], simulated())
    if DATA.is_dir():
        table(["MIT-BIH, % of beats", "Beats", *OUTCOMES], annotated())
        table(["Real stretches", "Seconds", "Marks", "A minute"], labelled())


if __name__ == "__main__":
    main()
