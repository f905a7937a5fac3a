"""Hours of random faults, rhythms and button presses, under the eye of the safety rules."""

import argparse
import random
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import get_args

from aed.assembly import Workbench
from aed.setup import Setup
from aed.station import Station
from devices import commands
from devices.events import Input
from devices.ports import BLOCK_S
from tools.safety_rules import SafetyRules

SCENARIO = 'title = "Soak"\nduration_s = 86400\n[[state]]\nname = "arrest"\nrhythm = "vf"\n'
MEAN_GAP_S = 8.0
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


def random_command(dice: random.Random) -> commands.Command:
    roll = dice.random()
    if roll < 0.15:
        fault = dice.choice(get_args(commands.InjectedFault))
        return commands.InjectFault(fault, duration_s=dice.uniform(0.1, 20))
    if roll < 0.25:
        return commands.SetRhythm(dice.choice(get_args(commands.RhythmName)))
    return dice.choice(BUTTONS)


def soak(station: Station, rules: SafetyRules, dice: random.Random, seconds: float) -> Counter[str]:
    """Raises `AssertionError` if a rule breaks; else counts the events."""
    counts: Counter[str] = Counter()
    for _ in range(round(seconds / BLOCK_S)):
        if dice.random() < BLOCK_S / MEAN_GAP_S:
            station.submit(random_command(dice))
        events = station.step()
        inputs = [event.command for event in events if isinstance(event, Input)]
        rules.check(station.status.observation, inputs, events)
        counts.update(type(event).__name__ for event in events)
    return counts


def resident_mb() -> float:
    """Linux only, as the benchmarks are."""
    status = Path("/proc/self/status").read_text(encoding="ascii")
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    dice = random.Random(arguments.seed)
    print("| Hour | Inputs | Shocks | Disarms | CPU, s | Memory, MB |\n|---|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        path = Path(folder, "soak.toml")
        path.write_text(SCENARIO, encoding="utf-8")
        setup = Setup(str(path), arguments.seed, demo=True, device={"cycle_s": 40})
        with Workbench(session_dir=Path(folder)).from_scenario(setup) as station:
            rules = SafetyRules(station.settings.profile)
            for hour in range(1, arguments.hours + 1):
                began_s = process_time()
                counts = soak(station, rules, dice, 3600)
                cells = (hour, counts["Input"], counts["Shock"], counts["Disarm"])
                cost = (round(process_time() - began_s), round(resident_mb()))
                print("|", " | ".join(map(str, cells + cost)), "|", flush=True)
    print("\nNo rule was broken.")


if __name__ == "__main__":
    main()
