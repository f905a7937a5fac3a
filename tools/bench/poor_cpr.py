"""Short rescues in which the virtual rescuer compresses badly: is the first advice right?"""

import argparse
import statistics
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from aed import build_station
from aed.analysis.evaluation.simulated_cpr import LEARNER_RATES_PER_MIN
from devices.events import Decision, Event
from tools.bench._table import table
from tools.bench.rescue import pauses_before_arming_s

SCENARIO = """
title = "Poor CPR"
duration_s = 55
[device]
cycle_s = 20
[sensors]
cpr = "{sensor}"
oximeter = false
[rescuer]
cpr_before_pads = true
rate = {rate:.0f}
depth_mm = {depth_mm:.0f}
compressions_per_set = {per_set}
breaths_s = {breaths_s:.1f}
[[state]]
name = "arrest"
rhythm = "{rhythm}"
"""
SENSORS = ("accelerometer", "accelerometer", "impedance", "accelerometer", "none")
RUNS, FIRST_SEED = 100, 5000
SHARES = {"asystole": 1.0, "pea": 1.0, "vf": 0.25, "fine_vf": 0.25}  # of `--runs`


@cache
def runs(rhythm: str, seeds: range) -> list[list[Event]]:
    rescues = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "poor.toml")
        for seed in seeds:
            rng = np.random.default_rng([seed, list(SHARES).index(rhythm)])
            scenario = SCENARIO.format(
                rhythm=rhythm,
                sensor=SENSORS[seed % len(SENSORS)],
                rate=rng.uniform(*LEARNER_RATES_PER_MIN),
                depth_mm=rng.uniform(20, 65),
                per_set=rng.choice([0, 0, 30, int(rng.integers(5, 25))]),
                breaths_s=rng.uniform(1, 6),
            )
            path.write_text(scenario, encoding="utf-8")
            rescues.append(build_station(path, seed=seed).run())
    return rescues


def count_shock_advised(rescues: list[list[Event]]) -> int:
    return sum(
        any(isinstance(each, Decision) and each.advice == "shock" for each in events)
        for events in rescues
    )


def row(rhythm: str, seeds: range) -> list[object]:
    rescues = runs(rhythm, seeds)
    decisions = [[event for event in events if isinstance(event, Decision)] for events in rescues]
    firsts = [made[0] for made in decisions if made]
    pauses_s = [pause for events in rescues for pause in pauses_before_arming_s(events)]
    return [
        f"`{rhythm}`",
        len(seeds),
        count_shock_advised(rescues),
        sum(first.advice == "no_shock" for first in firsts),
        sum(first.during_cpr for first in firsts),
        f"{statistics.median(pauses_s):.1f} s" if pauses_s else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS, help="of asystole, and again of PEA")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    header = ["Rhythm", "Runs", "Shock ever advised", "First advice: no shock"]
    header += ["First advice with no pause", "Last compression to live button, median"]
    first = options.first_seed
    table(
        header, (row(r, range(first, first + round(s * options.runs))) for r, s in SHARES.items())
    )


if __name__ == "__main__":
    main()
