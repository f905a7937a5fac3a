"""The tables of the rhythm analyser: `python -m tools.bench.rhythm [PART...]`.

The cross-validated parts read the folds that `python -m tools.train_rhythm` leaves in build/rhythm.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import wfdb

from aed.analysis.evaluation.mixing import ArtifactSource
from aed.analysis.evaluation.segments import SEGMENT_S, Database, Record, Segment
from aed.analysis.evaluation.simulated_cpr import simulate_cpr
from aed.analysis.evaluation.table import (
    NON_SHOCKABLE,
    SHOCKABLE,
    class_table,
    markdown,
    summary_table,
)
from aed.analysis.evaluation.trial import CLEAN, PLENTIFUL, Condition, Outcome, Trial, read_rhythm
from aed.dsp import Samples
from aed.rhythm import Advice, RhythmAnalyser, RhythmSettings, analyse_rhythm
from devices.commands import RhythmName
from devices.ports import ACCELERATION, CORE_HZ, Channel
from devices.recordings import open_recording
from scenarios.patient import Vitals, simulate, strokes
from tools.data import DATA
from tools.train_rhythm.folds import FOLD_FOLDER, networks_by_unseen_patient
from tools.train_rhythm.strips import read_strips

BEAT_SYMBOLS = list("NLRAaJSVFejE/fQ")
VIRTUAL_PATIENTS = 20
STRIP_ROWS = {
    "field_vf": "VF outside hospital",
    "vf": "VF and rapid VT in intensive care",
    "rapid_vt": "VF and rapid VT in intensive care",
    "resting": "Other rhythms",
    "organised": "Other rhythms",
    "alarm": "Other rhythms",
    "flat": "Asystole",
    "monitor_artifact": "Artifact that a monitor took for VF or VT",
    "under_cpr": "Not shockable, under real CPR with no sensor",
}
Spans = tuple[tuple[int, int], ...]

# For each file, and whether its CPR sensors are heard: the stretches to report.
RECORDINGS: dict[tuple[str, bool], dict[str, Spans]] = {
    ("cpr/human_arrest", True): {
        "asystole under the test artifact": ((332, 380),),
        "all that is not shockable": ((140, 907), (935, 2700)),
        "the part of that outside training": ((330, 400), (520, 907), (935, 2700)),
        "VF, from 4 s after its onset": ((912, 924),),
    },
    ("cpr/human_arrest", False): {
        "all that is not shockable, with no CPR sensor": ((140, 907), (935, 2700)),
        "the part of that under compressions": ((332, 380), (520, 630), (656, 806), (2206, 2692)),
    },
    ("cpr/mechanical_vf", True): {
        "VF near 10 Hz, mostly under a piston": ((28, 170), (964, 975), (1072, 1105)),
    },
    ("as_saved/ecg_patch_edfplus.edf", True): {"sinus and rail-to-rail artifact": ((0, 1036),)},
}


@cache
def unseen_counts(snrs_db: tuple[float, ...]) -> Counter[Outcome]:
    networks = networks_by_unseen_patient(FOLD_FOLDER)
    trial, counts = Trial(ArtifactSource.near(DATA), snrs_db), Counter[Outcome]()
    for record in Database(DATA / "ecg"):
        counts += trial.run(record, networks[record.name])
    return counts


def accuracy(snrs_db: tuple[float, ...] = (-6.0,)) -> str:
    counts = unseen_counts(snrs_db)
    shown = (CLEAN, Condition(snrs_db[0], True))
    return "\n\n".join([summary_table(counts), *(class_table(counts, each) for each in shown)])


def other_sizes_of_artifact() -> str:
    return accuracy((0.0, -12.0)).partition("\n\n")[0]


@cache
def strip_advice() -> dict[str, list[list[Advice]]]:
    """Each labelled stretch is cut into 8 s segments from its end, and each streamed alone."""
    networks = networks_by_unseen_patient(FOLD_FOLDER)
    given: dict[str, list[list[Advice]]] = {name: [] for name in STRIP_ROWS.values()}
    for strip in read_strips(DATA, STRIP_ROWS):
        settings = RhythmSettings(network=networks[strip.patient])
        for end_s in np.arange(strip.end_s, strip.start_s + SEGMENT_S - 0.01, -SEGMENT_S):
            ecg = strip.leads_mv[: round(end_s * CORE_HZ), 0][-SEGMENT_S * CORE_HZ :]
            verdicts = analyse_rhythm(ecg, CORE_HZ, settings=settings)
            given[STRIP_ROWS[strip.pool]].append([verdict.advice for verdict in verdicts])
    return given


def strips() -> str:
    rows = [["Strips", "Segments", "Shock at 8 s", "Undecided at 8 s", "Shock at any second"]]
    for name, runs in strip_advice().items():
        at_end = [_share(run[-1] == advice for run in runs) for advice in ("shock", "undecided")]
        rows.append([name, str(len(runs)), *at_end, _share("shock" in run for run in runs)])
    return markdown(rows)


def short_windows() -> str:
    networks, windows_s = networks_by_unseen_patient(FOLD_FOLDER), (2.5, 4.0)
    right: dict[tuple[float, bool], list[bool]] = {}
    for record, segment in _scored_segments():
        analyser = RhythmAnalyser(CORE_HZ, RhythmSettings(network=networks[record.name]))
        analyser.feed(_ecg(record, segment.start_s, segment.end_s))
        for window_s in windows_s:
            verdict = analyser.verdict(since_s=segment.end_s - segment.start_s - window_s)
            shockable = segment.kind in SHOCKABLE
            right.setdefault((window_s, shockable), []).append(
                (verdict.advice == "shock") == shockable
            )
    rows = [[f"{s:g} s", _share(right[s, True]), _share(right[s, False])] for s in windows_s]
    return markdown([["Still ECG", "Sensitivity", "Specificity"], *rows])


def unrelated_reference() -> str:
    networks, rng = networks_by_unseen_patient(FOLD_FOLDER), np.random.default_rng(0)
    same: dict[str, list[bool]] = {"still": [], "compressions that leave no artifact": []}
    for record, segment in [pair for pair in _scored_segments() if pair[1].end_s >= 16][::8]:
        ecg = _ecg(record, segment.end_s - 16, segment.end_s)
        still = {Channel.ACC_Z: rng.normal(0, 0.003, len(ecg))}
        alone, *others = (
            read_rhythm({Channel.ECG: ecg, **sensors}, range(13, 17), None, networks[record.name])
            for sensors in ({}, still, simulate_cpr(len(ecg), rng).sensors)
        )
        for results, readings in zip(same.values(), others, strict=True):
            results.append(readings[16].advice == alone[16].advice)
    rows = [[name, str(len(results)), _share(results)] for name, results in same.items()]
    return markdown([["Reference beside clean ECG", "Segments", "Same advice"], *rows])


def recordings() -> str:
    rows = [["Recording", "Stretch", "Seconds", "Shock", "Undecided"]]
    for (name, with_sensors), stretches in RECORDINGS.items():
        with open_recording(DATA / name) as recording:
            samples = next(recording.blocks(length=10**7)).samples
        samples = samples if with_sensors else {Channel.ECG: samples[Channel.ECG]}
        readings = read_rhythm(samples, range(1, len(samples[Channel.ECG]) // CORE_HZ + 1))
        for label, spans in stretches.items():
            given = [readings[t].advice for start, end in spans for t in range(start + 1, end + 1)]
            shares = [_share(a == advice for a in given) for advice in ("shock", "undecided")]
            rows.append([f"`{Path(name).stem}`", label, str(len(given)), *shares])
    return markdown(rows)


def virtual_patient() -> str:
    rows = [["Rhythm", "During CPR: shock", "no shock", "undecided", "First hands-off: shock"]]
    for rhythm in get_args(RhythmName):
        during, after = Counter[str](), Counter[str]()
        for seed in range(VIRTUAL_PATIENTS):
            by_machine = seed % 4 == 3
            run = strokes(0, 16, rate=102 if by_machine else 110, by_machine=by_machine, seed=seed)
            world = simulate(Vitals().with_rhythm(rhythm), 20, seed=seed, compressions=run)
            samples = {channel: world[channel] for channel in (Channel.ECG, *ACCELERATION)}
            readings = read_rhythm(samples, [13, 14, 15, 16, 20])
            during[readings[16].advice] += 1
            after[readings[20].advice] += 1
        counts = [during["shock"], during["no_shock"], during["undecided"], after["shock"]]
        rows.append([f"`{rhythm}`", *map(str, counts)])
    return markdown(rows)


def heart_rate() -> str:
    errors: dict[str, list[float]] = {"mitdb": [], "cudb": []}
    for record in Database(DATA / "ecg"):
        if (database := record.name.split("/")[0]) not in errors:
            continue
        marks = wfdb.rdann(str(DATA / "ecg" / record.name), "atr")
        beats_s = marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] / marks.fs
        segments = [segment for segment in record.segments if segment.kind in PLENTIFUL][::3]
        readings = read_rhythm({Channel.ECG: record.ecg_mv}, [s.end_s for s in segments])
        for start_s, end_s, _ in segments:
            if len(inside_s := beats_s[(beats_s > start_s) & (beats_s < end_s)]) > 1:
                rate = readings[end_s].heart_rate_per_min or 0.0
                errors[database].append(abs(rate * np.diff(inside_s).mean() / 60 - 1))
    rows = [
        [f"`{name}`", str(len(found)), *(_share(e <= most for e in found) for most in (0.02, 0.1))]
        for name, found in errors.items()
    ]
    return markdown([["Heart rate", "Segments", "Within 2 %", "Within 10 %"], *rows])


def _scored_segments() -> Iterator[tuple[Record, Segment]]:
    for record in Database(DATA / "ecg"):
        yield from ((record, s) for s in record.segments if s.kind in SHOCKABLE + NON_SHOCKABLE)


def _ecg(record: Record, start_s: int, end_s: int) -> Samples:
    return record.ecg_mv[start_s * CORE_HZ : end_s * CORE_HZ]


def _share(flags: Iterable[bool]) -> str:
    return f"{100 * np.mean(list(flags)):.1f} %"


def main() -> None:
    cross_validated = (
        accuracy,
        other_sizes_of_artifact,
        strips,
        short_windows,
        unrelated_reference,
    )
    for part in (*cross_validated, recordings, virtual_patient, heart_rate):
        if sys.argv[1:] and part.__name__ not in sys.argv[1:]:
            continue
        if part in cross_validated and not FOLD_FOLDER.is_dir():
            print(f"Skipped {part.__name__}: run `make train` first.", file=sys.stderr)
        else:
            print(part(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
