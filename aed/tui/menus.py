"""The instructor's longer lists of commands, each line marked with how things stand."""

from collections.abc import Mapping
from typing import NamedTuple

from aed.tui.draw.truth import RHYTHMS
from aed.tui.frame import Frame
from devices import commands
from devices.commands import Command, InjectedFault

SKILLS = {"call": "Calls for help"}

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


def checklist_items(ticks: Mapping[str, bool | None]) -> list[Item]:
    """Each choice moves a line on: open, done, not done."""
    return [
        Item(f"{TICKS[ticks.get(skill)]} {name}", commands.Tick(skill, NEXT_TICK[ticks.get(skill)]))
        for skill, name in SKILLS.items()
    ]
