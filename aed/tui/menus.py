"""The instructor's longer lists of commands, each line marked with how things stand."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from aed.session.debrief.checklist import SKILLS
from aed.tui.draw.truth import RHYTHMS
from aed.tui.frame import Frame
from devices import commands
from devices.commands import Command, InjectedFault

Ticks: TypeAlias = Mapping[str, bool | None]

BATTERY_FAULTS: dict[InjectedFault, str] = {
    "low_battery": "Battery low",
    "empty_battery": "Battery empty",
}
PATIENT_FAULTS: dict[InjectedFault, str] = {
    "pads_off": "Pad comes off",
    "poor_contact": "Poor contact",
    "motion": "Motion",
    "mains_hum": "Mains hum",
    "ecg_sensor": "ECG sensor",
    "cpr_sensor": "CPR sensor",
    "oximeter": "Oximeter",
    "probe_off": "Probe off",
    "finger_motion": "Finger motion",
}
TICKS = {True: "[+]", False: "[-]", None: "[ ]"}
NEXT_TICK = {None: True, True: False, False: None}


class Item(NamedTuple):
    text: str
    command: Command


def rhythm_items(frame: Frame) -> list[Item]:
    now = frame.status.truth.rhythm if frame.status.truth else None
    return [
        Item(f"({'*' if rhythm == now else ' '}) {name}", commands.SetRhythm(rhythm))
        for rhythm, name in RHYTHMS.items()
    ]


def fault_items(frame: Frame) -> list[Item]:
    truth = frame.status.truth
    faults = PATIENT_FAULTS | BATTERY_FAULTS if truth else BATTERY_FAULTS
    active = {*(truth.faults if truth else ()), *BATTERY_FAULTS.keys() & set(frame.status.faults)}
    return [
        Item(f"[x] {name}", commands.ClearFault(fault))
        if fault in active
        else Item(f"[ ] {name}", commands.InjectFault(fault))
        for fault, name in faults.items()
    ]


def checklist_items(ticks: Ticks, sensed: Ticks | None = None) -> list[Item]:
    """Each choice moves a line on: open, done, not done. An open line shows what was sensed."""
    items = []
    for skill, name in SKILLS.items():
        tick = ticks.get(skill)
        done = (sensed or {}).get(skill) if tick is None else tick
        text = f"{TICKS[done]} {name}{'' if done is tick else ' (sensed)'}"
        items.append(Item(text, commands.Tick(skill, NEXT_TICK[tick])))
    return items
