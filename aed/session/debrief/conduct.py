"""How the rescuer used the AED: how soon each thing was done, and what put anyone at risk."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from aed.rescue.guidance import MUST_BE_CLEAR
from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.story import Span, Story, without
from aed.words import N_
from devices.commands import ChildMode, InjectFault, MarkCpr, MarkTouch, RemovePads, Tick
from devices.events import Armed, Charging, Disarm, DisarmReason, Input, Prompt, Shock, StateName
from devices.prompts import PromptId

Task = Literal["power", "pads", "press", "cpr"]

# Full credit up to the first delay, and none from the second.
LIMITS_S: dict[Task, tuple[float, float]] = {
    "power": (20.0, 60.0),
    "pads": (20.0, 60.0),
    "press": (4.0, 15.0),
    "cpr": (5.0, 15.0),
}
HAS_PADS = (StateName.ANALYSING, StateName.ANALYSING_DURING_CPR)
TIME_TO_LET_GO_S = 3.0
OPENING_BREATHS_S = 10.0


@dataclass(frozen=True)
class Delay:
    """How long the rescuer took over one task, from the moment it was asked for."""

    task: Task
    asked_s: float
    length_s: float
    done: bool
    marked: bool = False  # seen by the instructor, not by a sensor

    @property
    def credit(self) -> float:
        prompt_s, late_s = LIMITS_S[self.task]
        return min(max((late_s - self.length_s) / (late_s - prompt_s), 0.0), 1.0)


def measure_delays(story: Story) -> tuple[Delay, ...]:
    """Time each task. One left undone counts only if there had been time to do it."""
    if not story.is_arrest:
        return ()
    starts = (start for start in _starts_of_cpr(story) if start)
    delays = (*_getting_ready(story), *_presses(story), *starts)
    return tuple(each for each in delays if each.done or each.credit < 1)


def has_unseen_start(story: Story) -> bool:
    """Whether the AED once asked for CPR, and neither sensor nor instructor saw it begin."""
    return None in _starts_of_cpr(story)


def first_compression_s(story: Story) -> float | None:
    """When the first compression was sensed, or else marked by the instructor."""
    marks_s = [span.start_s for span in story.marked_cpr]
    return next(iter([each.t for each in story.all_compressions[:1]] or marks_s), None)


def _delay(task: Task, window: Span, done_at_s: list[float]) -> Delay:
    done_s = next((t for t in done_at_s if window.holds(t)), None)
    end_s = window.end_s if done_s is None else done_s
    return Delay(task, window.start_s, end_s - window.start_s, done=done_s is not None)


def _getting_ready(story: Story) -> Iterator[Delay]:
    states = list(story.states())
    needed = story.scored
    if story.settings.care != "cpr_and_aed":  # the AED is needed only once the pulse is lost
        needed = next(iter(without([needed], story.with_pulse)[-1:]), needed)
    power = _delay("power", needed, [max(span.start_s, needed.start_s) for _, span in states])
    if (cpr_s := first_compression_s(story)) is not None:  # CPR until the AED comes is no delay
        power = replace(power, length_s=min(power.length_s, max(cpr_s - power.asked_s, 0)))
    yield power
    asked_s = [span.start_s for name, span in states if name is StateName.AWAITING_PADS]
    attached_s = [span.start_s for name, span in states if name in HAS_PADS]
    if asked_s or attached_s:
        yield _delay("pads", Span(min(asked_s + attached_s), story.scored.end_s), attached_s)


def _presses(story: Story) -> Iterator[Delay]:
    shocks_s = [shock.t for shock in story.of(Shock)]
    ends_s = sorted([*shocks_s, *(each.t for each in story.of(Disarm)), story.whole.end_s])
    for armed in story.of(Armed):
        if not armed.automatic:
            end_s = next((t for t in ends_s if t >= armed.t), armed.t)
            yield _delay("press", Span(armed.t, end_s), shocks_s)


def _starts_of_cpr(story: Story) -> Iterator[Delay | None]:
    """How soon CPR began each time that it was asked for; None where nobody saw."""
    times_s = [each.t for each in story.all_compressions]
    for number, span in enumerate(story.asked):
        delay = _delay("cpr", span, times_s)
        waiting = Span(span.start_s, span.start_s + delay.length_s)
        if waiting.overlap_s(story.unseen):
            seen_s = max((each.length_s for each in without([waiting], story.unseen)), default=0.0)
            marked = _marked_start(story, span)
            if seen_s > MAX_PAUSE_S or (delay.done and delay.length_s <= MAX_PAUSE_S):
                delay = replace(delay, length_s=seen_s)  # late or prompt, whatever went unseen
            elif marked and (marked.length_s <= MAX_PAUSE_S or not delay.done):
                delay = marked
            else:
                if span.length_s > MAX_PAUSE_S:
                    yield None
                continue
        if number == 0 and story.settings.protocol.starts_with_breaths:
            delay = replace(delay, length_s=max(delay.length_s - OPENING_BREATHS_S, 0.0))
        yield delay


def _marked_start(story: Story, asked: Span) -> Delay | None:
    """How soon CPR began by the instructor's marks. None if they do not show it."""
    marks_s = [t for t, mark in story.inputs(MarkCpr) if mark.active]
    if any(each.holds(asked.start_s) for each in story.marked_cpr):
        # A mark from before an analysis was never taken back: it says nothing of this start.
        went_on = not any(each.end_s == asked.start_s for each in story.hands_off)
        is_fresh = any(-TIME_TO_LET_GO_S <= t - asked.start_s <= MAX_PAUSE_S for t in marks_s)
        marks_s = [asked.start_s] if went_on or is_fresh else []
    return replace(_delay("cpr", asked, marks_s), marked=True) if marks_s else None


@dataclass(frozen=True)
class SafetyError:
    """Something that put the rescuer or the patient at risk."""

    t: float
    kind: Literal["touched_shock", "missed_shock", "touched_analysis", "wrong_mode"]
    text: str  # in English, as the id of its translations


def find_safety_errors(story: Story) -> tuple[SafetyError, ...]:
    """List the safety errors, the gravest first."""
    finders = (_touched_shocks, _missed_shocks, _touched_analyses, _wrong_modes)
    return tuple(error for find in finders for error in find(story))


def _touched_shocks(story: Story) -> Iterator[SafetyError]:
    shocks = story.of(Shock)
    touched_s = {shock.t for shock in shocks if shock.touching}
    if shocks:
        for marked_s in _standing_marks_s(story):
            touched_s.add(min((shock.t for shock in shocks), key=lambda t: abs(t - marked_s)))
    for t in sorted(touched_s):
        yield SafetyError(t, "touched_shock", N_("Someone was touching the patient at the shock."))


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
        if text := _rescuers_cause(story, disarm.reason, Span(began_s, disarm.t)):
            yield SafetyError(disarm.t, "missed_shock", text)


def _rescuers_cause(story: Story, reason: DisarmReason, charge: Span) -> str | None:
    """None where the rhythm, the device or the scenario took the shock away."""
    if reason is DisarmReason.TIMEOUT:
        was_armed = any(charge.holds(armed.t) for armed in story.of(Armed))
        if was_armed and not story.settings.profile.automatic:
            return N_("An advised shock was not given: the button was not pressed.")
        return N_("An advised shock was not given: the hands did not leave the patient.")
    if reason is DisarmReason.PADS_OFF:
        was_injected = any(charge.holds(t) for t, _ in story.inputs(InjectFault))
        was_pulled = any(charge.holds(t) for t, _ in story.inputs(RemovePads))
        if was_pulled or not was_injected:
            return N_("An advised shock was not given: the pads were pulled off.")
    if reason is DisarmReason.POWER_OFF:
        return N_("An advised shock was not given: the AED was switched off.")
    return None


def _touched_analyses(story: Story) -> Iterator[SafetyError]:
    if story.settings.profile.compressor != "none":
        return
    touches_s = [each.t for each in story.all_compressions]
    if not any(fault.fault == "motion" for _, fault in story.inputs(InjectFault)):
        touches_s += [each.t for each in story.of(Prompt) if each.id is PromptId.MOTION_DETECTED]
    for start_s, end_s in story.while_in(MUST_BE_CLEAR):
        if late_s := [t for t in touches_s if start_s + TIME_TO_LET_GO_S <= t <= end_s]:
            text = N_("The patient was touched while the AED asked for hands off.")
            yield SafetyError(min(late_s), "touched_analysis", text)


def _wrong_modes(story: Story) -> Iterator[SafetyError]:
    """A child may be over 8 years or 25 kg, so only an adult's and an infant's mode is certain."""
    age = story.settings.protocol.age
    for shock in story.of(Shock):
        switches = [mode.on for t, mode in story.inputs(ChildMode) if t < shock.t]
        child_mode = bool(switches and switches[-1])
        if age == "adult" and child_mode:
            yield SafetyError(shock.t, "wrong_mode", N_("An adult was shocked in child mode."))
        elif age == "infant" and not child_mode:
            yield SafetyError(shock.t, "wrong_mode", N_("An infant was shocked in adult mode."))
