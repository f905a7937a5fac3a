"""Hours of random rescues, judged by the safety rules and against the patient's true rhythm.

Each rescue draws its kind of AED, its sensors and its rescuer's technique, and meets random rhythms
and faults. A dead CPR sensor is what the AED sees of a phone's lost link. In every sixth rescue
someone also presses buttons at random, and that one is saved as a session.
"""

import argparse
import itertools
import os
import random
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import get_args

from aed.assembly import Workbench
from aed.rescue.profile_files import profile_names
from aed.rescue.settings import Setup
from aed.station import Station
from devices import commands
from devices.events import Decision, Disarm, DisarmReason, Event, Input, Patient, Shock
from devices.ports import BLOCK_S
from devices.treatments import SHOCKABLE
from tools.bench._table import table
from tools.bench._usage import memory_mb
from tools.safety_rules import ManualRules, SafetyRules

RESCUE_S = 600
CYCLE_S = 40
MEAN_GAP_S = 8.0
CALM_GAP_S = 30.0  # where nobody plays with the buttons
OXIMETER_SHARE = 0.15  # it has no say in the advice
KNOWABLE_S = 10.0  # VF that is younger than this has not yet filled the analyser's window
CANCELLABLE_S = 4.0  # the analyser takes two or three seconds to see that VF has ended
WRONG_SHOCK, LATE_SHOCK, MISSED_VF = "Needless shocks", "Shocks just after a change", "VF left"
COUNTED = ("Input", "Decision", "Shock", "Disarm", WRONG_SHOCK, LATE_SHOCK, MISSED_VF)
BUTTONS: tuple[commands.Command, ...] = (
    *[commands.PressShock(), commands.OpenLid(), commands.AttachPads()] * 4,
    *[commands.VirtualRescuer(on=True), commands.SetRhythm("vf"), commands.Skip()] * 3,
    *[commands.ShockButton(down) for down in (True, False, False)],
    *[commands.ChildMode(on) for on in (True, False)],
    commands.VirtualRescuer(on=False),
    commands.CloseLid(),
    commands.RemovePads(),
    commands.Compress(),
    commands.RepeatPrompt(),
    commands.SignsOfLife(),
    commands.ForceAdvice("shock"),
    commands.ForceAdvice("no_shock"),
    commands.ClearFault(),
)


def random_command(dice: random.Random, with_buttons: bool) -> commands.Command:
    roll = dice.random() * (1 if with_buttons else 0.25)
    if roll < 0.15:
        fault = dice.choice(get_args(commands.InjectedFault))
        return commands.InjectFault(fault, duration_s=dice.uniform(0.1, 20))
    if roll < 0.25:
        return commands.SetRhythm(dice.choice(("vf", "vf", *get_args(commands.RhythmName))))
    return dice.choice(BUTTONS)


def random_scenario(dice: random.Random) -> str:
    is_poor = dice.random() < 0.6
    rate, depth_mm = dice.randint(40, 190), dice.randint(20, 70)
    technique = f"rate = {rate}\ndepth_mm = {depth_mm}" if is_poor else ""
    sensor = dice.choice(("accelerometer",) * 4 + ("depth", "force", "impedance", "none"))
    oximeter = "true" if dice.random() < OXIMETER_SHARE else "false"
    return (
        f'title = "Soak"\nduration_s = {RESCUE_S}\n'
        f'[device]\nprofile = "{dice.choice(profile_names())}"\ncycle_s = {CYCLE_S}\n'
        f'[sensors]\ncpr = "{sensor}"\noximeter = {oximeter}\n[rescuer]\n{technique}\n'
        '[[state]]\nname = "arrest"\nrhythm = "vf"\n'
    )


class TruthJudge:
    """Finds shocks on a rhythm that needed none, and coarse VF that was sent back to CPR."""

    def __init__(self) -> None:
        self.findings: list[tuple[str, str]] = []
        self._rhythm = ""
        self._since_s = self._unshockable_since_s = 0.0

    def hear(self, event: Event) -> None:
        match event:
            case Patient(rhythm=rhythm) if rhythm != self._rhythm:
                if self._rhythm in SHOCKABLE:
                    self._unshockable_since_s = event.t
                self._rhythm, self._since_s = rhythm, event.t
            case Shock(overridden=False) if self._rhythm not in SHOCKABLE:
                is_knowable = event.t - self._unshockable_since_s >= CANCELLABLE_S
                self._find(WRONG_SHOCK if is_knowable else LATE_SHOCK, event)
            case (
                Decision(advice="no_shock", overridden=False)
                | Disarm(reason=DisarmReason.RHYTHM_CHANGED | DisarmReason.NOT_CONFIRMED)
            ) if self._rhythm == "vf" and event.t - self._since_s >= KNOWABLE_S:
                self._find(MISSED_VF, event)

    def _find(self, kind: str, event: Event) -> None:
        self.findings.append(
            (kind, f"{self._rhythm} from {self._since_s:.0f} s: {event.to_json()}")
        )


def soak(
    station: Station,
    rules: SafetyRules | ManualRules,
    dice: random.Random,
    seconds: float,
    with_buttons: bool = True,
) -> Counter[str]:
    """Count the events and the wrong decisions. Raises `AssertionError` if a safety rule breaks."""
    counts: Counter[str] = Counter()
    judge = TruthJudge()
    for _ in range(round(seconds / BLOCK_S)):
        if dice.random() < BLOCK_S / (MEAN_GAP_S if with_buttons else CALM_GAP_S):
            station.submit(random_command(dice, with_buttons))
        events = station.step()
        inputs = [event.command for event in events if isinstance(event, Input)]
        rules.check(station.status.observation, inputs, events)
        for event in events:
            counts[type(event).__name__] += 1
            if not station.settings.profile.is_manual:  # which decides nothing
                judge.hear(event)
    for kind, finding in judge.findings:
        counts[kind] += 1
        print(f"Seed {station.settings.seed}. {kind}: {finding}", file=sys.stderr)
    return counts


def rescue(seed: int, folder: Path) -> Counter[str]:
    """Run the one rescue that a seed fixes. Its scenario stays in the folder."""
    dice, with_buttons = random.Random(seed), seed % 6 == 0
    path = folder / f"soak-{seed}.toml"
    path.write_text(random_scenario(dice), encoding="utf-8")
    workbench = Workbench(session_dir=folder if with_buttons else None)
    with workbench.from_scenario(Setup(str(path), seed, demo=True)) as station:
        profile = station.settings.profile
        rules = ManualRules(profile) if profile.is_manual else SafetyRules(profile)
        return soak(station, rules, dice, RESCUE_S, with_buttons)


def hours(count: int, first_seed: int, folder: Path) -> Iterator[list[object]]:
    seeds = itertools.count(first_seed)
    for hour in range(1, count + 1):
        began_s = process_time()
        counts: Counter[str] = Counter()
        for seed in itertools.islice(seeds, 3600 // RESCUE_S):
            counts += rescue(seed, folder)
        cost = round(process_time() - began_s), round(memory_mb(os.getpid(), "VmRSS"))
        yield [hour, *(counts[name] for name in COUNTED), *cost]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="that of the first rescue")
    parser.add_argument("--keep", type=Path, help="a folder for the scenarios and sessions")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        rows = hours(arguments.hours, arguments.seed, arguments.keep or Path(scratch))
        table(["Hour", *COUNTED, "CPU, s", "Memory, MB"], rows)
    print("\nNo safety rule was broken.")


if __name__ == "__main__":
    main()
