"""What put the rescuer or the patient at risk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from aed.session.debrief.story import Span, Story
from devices.commands import ChildMode, InjectFault, MarkTouch, RemovePads, Tick
from devices.events import Armed, Charging, Disarm, DisarmReason, Input, Prompt, Shock, StateName
from devices.prompts import PromptId

TIME_TO_LET_GO_S = 3.0
MUST_BE_CLEAR = (StateName.ANALYSING, StateName.CHARGING, StateName.CONFIRMING, StateName.ARMED)


@dataclass(frozen=True)
class SafetyError:
    t: float
    kind: Literal["touched_shock", "missed_shock", "touched_analysis", "wrong_mode"]
    text: str


def find_safety_errors(story: Story) -> tuple[SafetyError, ...]:
    """The gravest first."""
    finders = (_touched_shocks, _missed_shocks, _touched_analyses, _wrong_modes)
    return tuple(error for find in finders for error in find(story))


def _touched_shocks(story: Story) -> Iterator[SafetyError]:
    shocks = story.of(Shock)
    touched_s = {shock.t for shock in shocks if shock.touching}
    if shocks:
        for marked_s in _standing_marks_s(story):
            touched_s.add(min((shock.t for shock in shocks), key=lambda t: abs(t - marked_s)))
    for t in sorted(touched_s):
        yield SafetyError(t, "touched_shock", "Someone was touching the patient at the shock.")


def _standing_marks_s(story: Story) -> list[float]:
    """An instructor takes back a mark of touching by ticking that the patient was cleared."""
    marks_s: list[float] = []
    for each in story.of(Input):
        if each.command == MarkTouch():
            marks_s.append(each.t)
        elif each.command == Tick("clear_to_shock"):
            marks_s.clear()
    return marks_s


def _missed_shocks(story: Story) -> Iterator[SafetyError]:
    for disarm in story.of(Disarm):
        began_s = max((each.t for each in story.of(Charging) if each.t <= disarm.t), default=0.0)
        if cause := _rescuers_cause(story, disarm.reason, Span(began_s, disarm.t)):
            yield SafetyError(disarm.t, "missed_shock", f"An advised shock was not given: {cause}.")


def _rescuers_cause(story: Story, reason: DisarmReason, charge: Span) -> str | None:
    """None where the rhythm, the device or the scenario took the shock away."""
    if reason is DisarmReason.TIMEOUT:
        was_armed = any(charge.holds(armed.t) for armed in story.of(Armed))
        if was_armed and not story.settings.profile.automatic:
            return "the button was not pressed"
        return "the hands did not leave the patient"
    if reason is DisarmReason.PADS_OFF:
        was_injected = any(charge.holds(t) for t, _ in story.inputs(InjectFault))
        was_pulled = any(charge.holds(t) for t, _ in story.inputs(RemovePads))
        return "the pads were pulled off" if was_pulled or not was_injected else None
    return "the AED was switched off" if reason is DisarmReason.POWER_OFF else None


def _touched_analyses(story: Story) -> Iterator[SafetyError]:
    if story.settings.profile.compressor != "none":
        return
    touches_s = [each.t for each in story.compressions]
    if not any(fault.fault == "motion" for _, fault in story.inputs(InjectFault)):
        touches_s += [each.t for each in story.of(Prompt) if each.id is PromptId.MOTION_DETECTED]
    for start_s, end_s in story.while_in(MUST_BE_CLEAR):
        if late_s := [t for t in touches_s if start_s + TIME_TO_LET_GO_S <= t <= end_s]:
            text = "The patient was touched while the AED asked for hands off."
            yield SafetyError(min(late_s), "touched_analysis", text)


def _wrong_modes(story: Story) -> Iterator[SafetyError]:
    """A child may be over 8 years or 25 kg, so only an adult's and an infant's mode is certain."""
    age = story.settings.protocol.age
    for shock in story.of(Shock):
        switches = [mode.on for t, mode in story.inputs(ChildMode) if t < shock.t]
        child_mode = bool(switches and switches[-1])
        if age == "adult" and child_mode:
            yield SafetyError(shock.t, "wrong_mode", "An adult was shocked in child mode.")
        elif age == "infant" and not child_mode:
            yield SafetyError(shock.t, "wrong_mode", "An infant was shocked in adult mode.")
