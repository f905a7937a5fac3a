"""The drivers on their emulated chips, against the same rescues without hardware.

python -m tools.bench.hardware [scenarios] [clock] [bus] [loopback] [realtime] [--seconds S]
"""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from aed.assembly import Workbench, warm_up
from aed.assembly.suite import mismatches
from aed.assembly.workbench import Bystander, stage_scenario
from aed.monitor import Monitor, Observation
from aed.rescue.profile_files import NO_FILE, resolve_profile, resolve_protocol
from aed.rescue.settings import RunSettings, Setup
from aed.station import Station
from devices.acquisition.clock import WallClock
from devices.commands import AttachPads, SetRhythm
from devices.emit import Mark
from devices.events import Armed, Decision, Event, Input, Prompt, Shock
from devices.hardware import Hardware, Rig, load_hardware
from devices.hardware.origins import PartErrors
from devices.hardware.selftest import Dummy
from devices.ports import BLOCK_S, Sensors
from devices.prompts import PromptId
from scenarios.script import list_scenarios, load_scenario
from scenarios.world import Training, World
from tools.bench._loopback import Loopback
from tools.bench._table import table

FRONT_ENDS = ("emulated-ads1292r", "emulated-mcp3008", "emulated-ads1115")


def rescue(scenario: str, hardware: str | None) -> list[Event]:
    with Workbench(hardware=hardware) as workbench:
        return workbench.from_scenario(Setup(scenario, demo=True)).run()


def shock_times(events: Iterable[Event]) -> list[float]:
    return [event.t for event in events if isinstance(event, Shock)]


def outcome(events: Sequence[Event]) -> list[object]:
    """Each decision's advice and each shock's energy, in order."""
    kinds = [event for event in events if isinstance(event, Decision | Shock)]
    return [event.joules if isinstance(event, Shock) else event.advice for event in kinds]


class Comparison(NamedTuple):
    scenario: str
    same_shocks: bool
    same_advice: bool
    as_expected: bool
    shifts_s: list[float]
    simulated_s: float
    cpu_s: float


def compare(scenario: str, hardware: str, plain: Sequence[Event]) -> Comparison:
    began_s = time.process_time()
    events = rescue(scenario, hardware)
    ours, theirs = shock_times(events), shock_times(plain)
    return Comparison(
        scenario,
        same_shocks=len(ours) == len(theirs),
        same_advice=outcome(events) == outcome(plain),
        as_expected=not mismatches(load_scenario(scenario), events),
        shifts_s=[round(abs(a - b), 2) for a, b in zip(ours, theirs, strict=False)],
        simulated_s=events[-1].t,
        cpu_s=time.process_time() - began_s,
    )


def compare_scenarios(names: Sequence[str]) -> Iterator[Sequence[object]]:
    results: dict[str, list[Comparison]] = {hardware: [] for hardware in FRONT_ENDS}
    for name in names:
        plain = rescue(name, None)
        for hardware, runs in results.items():
            runs.append(compare(name, hardware, plain))
            print(hardware, runs[-1], file=sys.stderr)
    for hardware, runs in results.items():
        verdicts = [(run.same_shocks, run.same_advice, run.as_expected) for run in runs]
        counts = (f"{sum(column)} of {len(runs)}" for column in zip(*verdicts, strict=True))
        shifts_s = [shift for run in runs for shift in run.shifts_s] or [0.0]
        shift = f"{median(shifts_s):.2f} s, {max(shifts_s):.1f} s"
        speed = sum(run.simulated_s for run in runs) / sum(run.cpu_s for run in runs)
        odd = [run.scenario for run in runs if not (run.same_advice and run.as_expected)]
        yield f"`{hardware}`", *counts, shift, f"{speed:.0f} ×", ", ".join(odd) or "-"


def with_clock_error(hardware: Hardware, percent: float) -> Hardware:
    flaws = {"emulator": PartErrors(clock_error_pct=percent)}
    origins = {role: chip.model_copy(update=flaws) for role, chip in hardware.chips.items()}
    return replace(hardware, origins={**hardware.origins, **origins})


def sinus_patient(rate: float, *, cpr: bool = False) -> World:
    world = World(load_scenario("one-shock"), seed=1, virtual_rescuer=cpr, training=Training(None))
    world.hear(Input(0, AttachPads()))
    world.hear(Input(0, SetRhythm("sinus", rate, pulse=True)))
    world.hear(Prompt(0, PromptId.START_CPR, "", 0))
    return world


def observe(sensors: Sensors, world: World, seconds: float) -> list[Observation]:
    """What the monitor makes of the second half of that time."""
    monitor, observations = Monitor(sensors.layout), []
    for _ in range(round(seconds / BLOCK_S)):
        world.poll()
        observations.append(monitor.push(sensors.read()))
    return observations[len(observations) // 2 :]


def rates(hardware: Hardware | None, seconds: float = 40) -> list[float]:
    """Heart and pulse rate of sinus at 100 a minute, and the rate of compressions."""
    seen = []
    for cpr in (False, True):
        world = sinus_patient(100, cpr=cpr)
        sensors = Rig(hardware, fast=True).sensors(world, world) if hardware else world
        seen.append(observe(sensors, world, seconds))
    return [
        median(each.rhythm.heart_rate_per_min or 0 for each in seen[0]),
        median(each.pulse.rate_per_min or 0 for each in seen[0]),
        median(each.cpr.rate_per_min or 0 for each in seen[1]),
    ]


def clock_errors() -> Iterator[Sequence[object]]:
    plain = rates(None)
    for name in FRONT_ENDS:
        for percent in (-50, -10, 10):
            measured = rates(with_clock_error(load_hardware(name), percent))
            errors = (f"{100 * (a / b - 1):+z.1f} %" for a, b in zip(measured, plain, strict=True))
            yield f"`{name}`", f"{percent:+} %", *errors


def bus_losses(seconds: float = 20) -> Iterator[Sequence[object]]:
    for name in FRONT_ENDS:
        losses = []
        for hz in (100_000, 400_000):
            rig = Rig(replace(load_hardware(name), emulated_i2c_hz=hz), fast=True)
            sensors = rig.sensors(Dummy())
            for _ in range(round(seconds / BLOCK_S)):
                sensors.read()
            losses.append(f"{rig.reports()[0].lost_pct:.1f} %")
        yield f"`{name}`", *losses


def loop_back(
    scenario: str, profile: str, seconds: float, cpr_s: float = 30
) -> tuple[list[Event], list[Mark]]:
    """The AED's own events, and the emitter's log of its lines."""
    stage, _ = stage_scenario(scenario, None, None, cpr_s=cpr_s, pause_s=15)
    cable = Loopback(stage)
    with Rig(load_hardware("emulated"), fast=True) as rig:
        sensors = rig.sensors(cable)
        settings = RunSettings(
            scenario=scenario,
            title=scenario,
            duration_s=seconds,
            profile=resolve_profile(NO_FILE, {"profile": profile}),
            protocol=resolve_protocol(NO_FILE, {}),
            layout=sensors.layout,
        )
        return Station(settings, sensors, panels=[cable, Bystander(True)]).run(), cable.marks


def loop_backs() -> Iterator[Sequence[object]]:
    for scenario in ("one-shock", "two-shocks", "vt", "asystole", "pea"):
        for profile in ("during-cpr", "classic"):
            events, marks = loop_back(scenario, profile, 300)
            own = [event.t for event in events if isinstance(event, Armed | Shock)]
            logged = [mark.t for mark in marks if mark.active and mark.event in ("armed", "shock")]
            apart_ms = max((1000 * abs(a - b) for a, b in zip(own, logged, strict=True)), default=0)
            expected = load_scenario(scenario).script.expect.shocks
            logged_shocks = sum(mark.active and mark.event == "shock" for mark in marks)
            shocks = len(shock_times(events))
            yield f"`{scenario}`", profile, expected, shocks, logged_shocks, f"{apart_ms:.0f} ms"


def real_time(seconds: float) -> Iterator[Sequence[object]]:
    warm_up()
    for name in FRONT_ENDS:
        with Rig(load_hardware(name), fast=False) as rig:
            world, clock = sinus_patient(80, cpr=True), WallClock()
            sensors = rig.sensors(world, world)
            monitor = Monitor(sensors.layout)
            for _ in range(round(seconds / BLOCK_S)):
                clock.tick()
                world.poll()
                monitor.push(sensors.read())
            for report in rig.reports():
                health, lost = report.health, f"{report.health.lost} ({report.lost_pct:.2f} %)"
                yield (
                    report.title,
                    health.samples,
                    lost,
                    health.bridged,
                    report.late,
                    health.failures,
                )


def main() -> None:
    parts = ("scenarios", "clock", "bus", "loopback", "realtime")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, metavar="PART")
    parser.add_argument("--seconds", type=float, default=60, help="of real time, for each rig")
    parser.add_argument("--only", nargs="+", metavar="SCENARIO")
    options = parser.parse_args()
    if unknown := set(options.parts).difference(parts):
        parser.error(f"unknown part {unknown.pop()}: choose from {', '.join(parts)}")
    if "scenarios" in options.parts:
        header = ["Hardware", "Same shocks", "Same advice too", "Expectations met"]
        header += ["Shift of a shock: median, most", "Speed", "Differing"]
        table(header, compare_scenarios(options.only or [s.name for s in list_scenarios()]))
    if "clock" in options.parts:
        header = ["Hardware", "Clocks", "Heart rate", "Pulse rate", "Compression rate"]
        table(header, clock_errors())
    if "bus" in options.parts:
        table(["Hardware", "ECG lost at 100 kHz", "At 400 kHz"], bus_losses())
    if "loopback" in options.parts:
        header = ["Scenario", "Profile", "Shocks expected", "Given", "Logged", "Largest time error"]
        table(header, loop_backs())
    if "realtime" in options.parts:
        header = ["Sensor", "Samples", "Lost", "Bridged", "Too late", "Faults"]
        table(header, real_time(options.seconds))


if __name__ == "__main__":
    main()
