"""Whole rescues on the virtual patient, over many seeds: right shocks, and short pauses."""

import argparse
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import cycle, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from aed import build_station
from aed.assembly.suite import mismatches
from devices.events import Armed, Compression, Decision, Event, Prompt, Shock
from devices.prompts import PromptId
from scenarios.script import list_scenarios
from tools.bench._table import table

SEEDS = range(100, 110)
CYCLE_S = 60
SCRIPTED_SHOCKS = {"vf": 2, "vt": 2, "asystole": 0, "pea": 0, "svt": 0}
SCENARIO = """
title = "{rhythm}"
duration_s = 260
[[state]]
name = "arrest"
rhythm = "{rhythm}"
on = [{{ shocks = 2, goto = "rosc" }}]
[[state]]
name = "rosc"
rhythm = "sinus"
"""


@dataclass
class Tally:
    runs_right: int = 0
    pauses_s: list[float] = field(default_factory=list)
    unbroken_cycles: list[bool] = field(default_factory=list)

    def add(self, events: Sequence[Event], scripted_shocks: int) -> None:
        self.runs_right += sum(isinstance(event, Shock) for event in events) == scripted_shocks
        self.pauses_s += pauses_before_arming_s(events)
        if scripted_shocks == 0:
            self.unbroken_cycles += unbroken_cycles(events)


def pauses_before_arming_s(events: Sequence[Event]) -> list[float]:
    """From the last compression to the live button, wherever CPR came before."""
    compressions_s = [event.t for event in events if isinstance(event, Compression)]
    return [
        armed.t - max(before_s)
        for armed in events
        if isinstance(armed, Armed) and (before_s := [t for t in compressions_s if t < armed.t])
    ]


def unbroken_cycles(events: Sequence[Event]) -> list[bool]:
    """For each cycle between two decisions: did it end without a call to stop?"""
    decisions_s = [event.t for event in events if isinstance(event, Decision)]
    stops_s = [e.t for e in events if isinstance(e, Prompt) and e.id is PromptId.STOP_CPR]
    return [not any(a < t <= b for t in stops_s) for a, b in pairwise(decisions_s)]


@cache
def tally(rhythm: str, seeds: range) -> Tally:
    counted = Tally()
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{rhythm}.toml")
        path.write_text(SCENARIO.format(rhythm=rhythm), encoding="utf-8")
        for seed in seeds:
            events = build_station(path, seed=seed, device={"cycle_s": CYCLE_S}).run()
            counted.add(events, SCRIPTED_SHOCKS[rhythm])
    return counted


def row(rhythm: str, seeds: range) -> list[str]:
    counted = tally(rhythm, seeds)
    pauses_s, cycles = counted.pauses_s, counted.unbroken_cycles
    return [
        f"`{rhythm}`",
        f"{counted.runs_right} of {len(seeds)}",
        f"{statistics.median(pauses_s):.1f} s ({max(pauses_s):.1f})" if pauses_s else "",
        f"{sum(cycles)} of {len(cycles)}" if cycles else "",
    ]


def by_rhythm(seeds: range) -> None:
    header = ["Rhythm", "Runs with exactly the scripted shocks"]
    header += ["Last compression to live button, median (longest)", "Cycles with no pause"]
    table(header, (row(rhythm, seeds) for rhythm in SCRIPTED_SHOCKS))


def library(seeds: range) -> None:
    runs = passed = 0
    for scenario in list_scenarios():
        for seed, guideline in zip(seeds, cycle(["aha", "erc"])):
            station = build_station(scenario.name, seed=seed, protocol={"guideline": guideline})
            failures = mismatches(scenario, station.run())
            runs, passed = runs + 1, passed + (not failures)
            if failures:
                print(f"- {scenario.name}, seed {seed}, {guideline}: {failures[0]}", flush=True)
    print(f"\nLibrary runs that meet their expectations: {passed} of {runs}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=len(SEEDS))
    parser.add_argument("--first-seed", type=int, default=SEEDS.start)
    parser.add_argument("--only", choices=["rhythms", "library"])
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if arguments.only != "library":
        by_rhythm(seeds)
    if arguments.only != "rhythms":
        library(seeds)


if __name__ == "__main__":
    main()
