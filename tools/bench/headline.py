"""One table of the figures that matter most. docs/accuracy.md gives their methods and limits.

It needs the folds that `make train` leaves in build/rhythm. The other benchmarks give the details.
"""

import sys
from collections.abc import Iterator
from statistics import median

import numpy as np

from aed.analysis.evaluation.table import NON_SHOCKABLE, SHOCKABLE, AdviceCount
from aed.analysis.evaluation.trial import CLEAN, Condition
from aed.psaa import PsaaSettings
from devices.ports import Channel
from tools.bench import oximetry, poor_cpr, psaa, rescue, rhythm
from tools.bench._mixtures import OTHER_PATIENT, TEST
from tools.bench._table import table
from tools.train_rhythm.folds import FOLD_FOLDER

SNR_DB = -6.0
CONDITIONS = {
    "Clean ECG": CLEAN,
    f"Under CPR at {SNR_DB:g} dB": Condition(SNR_DB, psaa=True),
    "The same with no sensor": Condition(SNR_DB, psaa=False),
}
STRIP_POOLS = ("field_vf", "resting", "monitor_artifact")

Rows = Iterator[tuple[str, str]]


def recovered_ecg() -> Rows:
    for name, stretch, sensor, snr_db in (
        ("Test artifact", TEST, Channel.ACC_Z, -10),
        ("Test artifact", TEST, Channel.ACC_Z, -3),
        ("Another patient's artifact", OTHER_PATIENT, Channel.PLETH, -10),
    ):
        score = stretch.score(psaa.library(psaa.REFINED, sensor), snr_db)
        yield f"{name} at {snr_db} dB: gain in dB, share kept, correlation", str(score)
    refined, linear = (TEST.left(psaa.library(s)).std() for s in (psaa.REFINED, PsaaSettings()))
    yield (
        "Left of the test artifact on asystole: refined; linear",
        f"{refined:.3f}; {linear:.3f} mV",
    )


def advice() -> Rows:
    counts = rhythm.unseen_counts((SNR_DB,))
    for name, condition in CONDITIONS.items():
        shockable, other, both = (
            AdviceCount.of(counts, condition, kinds)
            for kinds in (SHOCKABLE, NON_SHOCKABLE, SHOCKABLE + NON_SHOCKABLE)
        )
        right = shockable.right_of(True, condition), other.right_of(False, condition)
        shares = [*(part / whole for part, whole in right), 1 - both.undecided / both.total]
        yield f"{name}: sensitivity; specificity; decided", _percentages(shares)
    strips = (rhythm.strip_advice()[rhythm.STRIP_ROWS[pool]] for pool in STRIP_POOLS)
    shares = [sum(run[-1] == "shock" for run in runs) / len(runs) for runs in strips]
    yield "Strips shocked: VF; other rhythms; monitor artifact", _percentages(shares)


def pulse() -> Rows:
    for name, database in (("at rest", "bidmc"), ("running", "spc2015")):
        errors = np.hstack(oximetry.rate_errors(database, "combined"))
        yield f"Pulse rate {name}: mean error a minute (answered)", oximetry.mean_error(errors)


def rescues() -> Rows:
    seeds = range(poor_cpr.FIRST_SEED, poor_cpr.FIRST_SEED + poor_cpr.RUNS)
    runs = poor_cpr.runs("asystole", seeds) + poor_cpr.runs("pea", seeds)
    advised = f"{poor_cpr.count_shock_advised(runs)} of {len(runs)} runs"
    yield "Shock advised on asystole or PEA under poor CPR (simulated)", advised
    pause_s = median(rescue.tally("vf", rescue.SEEDS).pauses_s)
    yield "Last compression to a live button, median (simulated)", f"{pause_s:.1f} s"


def _percentages(shares: list[float]) -> str:
    return "; ".join(f"{100 * share:.1f} %" for share in shares)


def main() -> None:
    parts = [recovered_ecg, advice, pulse, rescues]
    if not FOLD_FOLDER.is_dir():
        print("Skipped the advice: run `make train` first.", file=sys.stderr)
        parts.remove(advice)
    table(["What", "Measured"], (row for part in parts for row in part()))


if __name__ == "__main__":
    main()
