"""The virtual team in each monitor scenario, well and with a flaw, as the debrief judges it."""

import argparse
from collections import Counter
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from aed.assembly import Workbench
from aed.assembly.suite import mismatches
from aed.rescue.settings import Setup
from aed.session import open_session
from aed.session.debrief import debrief
from devices.files.config import ConfigFile
from devices.treatments import GUIDELINES
from scenarios.schema import Flaw
from scenarios.script import load_scenario, scenario_from_file
from tools.bench._table import table

SEEDS = range(100, 103)


class Lapse(NamedTuple):
    """A flaw, the step that it must fail, and the time by which that is plain."""

    flaw: Flaw
    step: str
    plain_s: float


LAPSES = {
    "svt-with-pulse": Lapse("wrong_dose", "right_drugs", 55),
    "unstable-vt": Lapse("no_sync", "uses_sync", 55),
    "fast-af": Lapse("low_energy", "right_energy", 55),
    "heart-block": Lapse("no_pulse_check", "confirms_capture", 170),
    "vf-with-drugs": Lapse("no_precharge", "shock_pause", 160),
    "hypoxia-to-pea": Lapse("no_oxygen", "treats_hypoxia", 125),
    "asystole-with-a-cause": Lapse("late_adrenaline", "adrenaline_in_time", 185),
    "rosc-on-capnogram": Lapse("shallow", "depth", 70),
    "after-rosc": Lapse("needless_shock", "no_needless_shock", 55),
    "team-leader": Lapse("slow_shock", "shocks_in_time", 320),
}


class Result(NamedTuple):
    outcome: str
    not_done: dict[str, str]  # each required step that was not done, with its note
    mismatches: list[str]
    length_s: float


def attempt(
    name: str, seed: int, guideline: str, flaw: Flaw | None = None, seconds: float | None = None
) -> Result:
    """Have the team do a scenario, to its end or for so many seconds."""
    scenario = load_scenario(name)
    if flaw:
        text = f'{scenario.source.text}\n[rescuer]\nflaws = ["{flaw}"]\n'
        scenario = scenario_from_file(ConfigFile.from_text(text, scenario.source.path))
    setup = Setup(name, seed, demo=True, protocol={"guideline": guideline})
    with TemporaryDirectory() as folder, Workbench(session_dir=Path(folder)) as workbench:
        with workbench.from_scenario(setup, scenario) as station:
            events = station.run(seconds)
            station.finish()
        found = debrief(open_session(next(Path(folder).iterdir())))
        not_done = {s.id: s.note for s in found.checklist if s.required and s.done is False}
        return Result(found.outcome, not_done, mismatches(scenario, events), events[-1].t)


def row(name: str, seeds: range) -> Sequence[str]:
    flaw, step, _ = LAPSES[name]
    runs = list(product(seeds, GUIDELINES))
    good = [attempt(name, *run) for run in runs]
    bad = [attempt(name, *run, flaw) for run in runs]
    passed = sum(each.outcome == "passed" and not each.mismatches for each in good)
    minutes = sorted(each.length_s / 60 for each in good)
    others = Counter(other for each in bad for other in each.not_done if other != step)
    return [
        f"`{name}`",
        f"{passed} of {len(runs)}",
        f"{minutes[0]:.1f} to {minutes[-1]:.1f}",
        f"`{flaw}`",
        f"`{step}`: {sum(step in each.not_done for each in bad)} of {len(runs)}",
        ", ".join(f"`{other}`: {count}" for other, count in others.items()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=len(SEEDS))
    parser.add_argument("--first-seed", type=int, default=SEEDS.start)
    parser.add_argument("--only", nargs="+", choices=list(LAPSES), metavar="SCENARIO")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    header = ["Scenario", "Passed", "Minutes", "Flaw", "Failed for it", "Also failed"]
    table(header, (row(name, seeds) for name in arguments.only or LAPSES))


if __name__ == "__main__":
    main()
