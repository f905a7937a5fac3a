"""Which key does what the AED is asking for."""

from typing import NamedTuple

from aed.tui.frame import Frame
from devices.events import FaultName, StateName
from devices.prompts import PromptId

HANDS_OFF = (StateName.ANALYSING, StateName.CHARGING, StateName.CONFIRMING, StateName.ARMED)
BREATHS = (PromptId.GIVE_BREATHS, PromptId.GIVE_FIVE_BREATHS)


class Hint(NamedTuple):
    text: str
    key: str | None = None


def hint(frame: Frame) -> Hint:
    status = frame.status
    if status.paused:
        return Hint("Time stands still. Press Z to go on.", "z")
    if frame.is_demo:
        return Hint("The virtual rescuer is at work. Press V to take over.")
    if not frame.is_on:
        return Hint("Press L to open the lid, or click it below.", "l")
    if status.state is StateName.ARMED and not status.settings.profile.automatic:
        return Hint("Is everyone clear? Press S to shock.", "s")
    if frame.is_replay:
        return Hint("This is a recording: the people in it cannot hear the prompts.")
    return _for_rescuer(frame)


def _for_rescuer(frame: Frame) -> Hint:
    status = frame.status
    if status.state in HANDS_OFF:
        if frame.heard.cpr_marked and not frame.has_cpr_sensor:
            return Hint("Hands off. Press Space when the learner stops CPR.", "space")
        return Hint("Hands off the patient, and wait.")
    if status.state is StateName.MONITORING:
        return Hint("Leave the pads on. Press E to end the run and see the debrief.", "e")
    if not frame.pads_are_on:
        if {FaultName.PADS_OFF, FaultName.POOR_CONTACT} & set(status.faults):
            return Hint("Press P to press the pads down again.", "p")
        return Hint("Press P to put the pads on.", "p")
    if status.state in (StateName.STARTING, StateName.AWAITING_PADS):
        return Hint("The pads are on. Listen for the next prompt.")
    return _for_cpr(frame)


def _for_cpr(frame: Frame) -> Hint:
    if frame.status.settings.profile.compressor != "none":
        return Hint("The machine is compressing. Listen for the next prompt.")
    if not frame.has_cpr_sensor:
        if frame.heard.cpr_marked:
            return Hint("CPR is under way. Press G if it is good, B if poor, Space when it stops.")
        return Hint("Press Space when the learner starts CPR.", "space")
    if frame.status.prompt and frame.status.prompt.id in BREATHS:
        return Hint("Stop for the breaths, then tap Space again.")
    pace = "" if frame.is_test else ", about twice a second"
    return Hint(f"Tap Space for each compression{pace}.", "space")
