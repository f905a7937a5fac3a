"""How the rescuer used the AED: how soon each thing was done, and what put anyone at risk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.account import Account, DumpCause, TouchMark
from aed.session.debrief.spans import Span, any_holds, shared, times_within, total_s, without
from aed.session.debrief.treatment import Phase
from aed.words import N_

Task = Literal["power", "pads", "press", "cpr", "collapse"]
ErrorKind = Literal[
    "touched_shock", "missed_shock", "touched_analysis", "wrong_mode", "needless_shock", "no_sync"
]

# Full credit up to the first delay, and none from the second.
LIMITS_S: dict[Task, tuple[float, float]] = {
    "power": (20.0, 60.0),
    "pads": (20.0, 60.0),
    "press": (4.0, 15.0),
    "cpr": (5.0, 15.0),
    "collapse": (15.0, 25.0),
}
TIME_TO_BEGIN_S = 20.0
# The longest that CPR may take to start: when the AED asks, and when the patient collapses.
LATEST_START_S: dict[Task, float] = {"cpr": MAX_PAUSE_S, "collapse": TIME_TO_BEGIN_S}
TIME_TO_LET_GO_S = 3.0
OPENING_BREATHS_S = 10.0
TIME_TO_SHOCK_S = 5.0  # from a team's last look at the rhythm
CLEAR_TO_SHOCK = "clear_to_shock"  # the step whose tick takes back a mark of touching

MISSED_SHOCKS: dict[DumpCause, str] = {
    "not_pressed": N_("An advised shock was not given: the button was not pressed."),
    "not_clear": N_("An advised shock was not given: the hands did not leave the patient."),
    "pads_pulled": N_("An advised shock was not given: the pads were pulled off."),
    "switched_off": N_("An advised shock was not given: the AED was switched off."),
}


@dataclass(frozen=True)
class Delay:
    """How long the rescuer took over one task, from the moment that it was due."""

    task: Task
    asked_s: float
    length_s: float
    done: bool
    marked: bool = False  # seen by the instructor, not by a sensor

    @property
    def credit(self) -> float:
        prompt_s, late_s = LIMITS_S[self.task]
        return min(max((late_s - self.length_s) / (late_s - prompt_s), 0.0), 1.0)

    @property
    def is_late(self) -> bool:
        """Whether the time for the task had run out."""
        return self.length_s > LATEST_START_S.get(self.task, LIMITS_S[self.task][0])


def measure_delays(account: Account) -> tuple[Delay, ...]:
    """Time each task. One left undone counts only if there had been time to do it."""
    if not account.is_arrest or account.is_advanced:
        return ()
    ready = (
        _less_mistaken_stops(account, delay)
        for due in account.rescues
        for delay in _getting_ready(account, due)
    )
    starts = (start for start in _starts_of_cpr(account) if start)
    delays = (*ready, *_presses(account), *starts)
    return tuple(each for each in delays if each.done or each.credit < 1)


def has_unseen_start(account: Account) -> bool:
    """Whether CPR once had to begin, and neither sensor nor instructor saw it do so."""
    return None in _starts_of_cpr(account)


def _delay(task: Task, window: Span, done_at_s: Sequence[float]) -> Delay:
    done_s = next((t for t in done_at_s if window.holds(t)), None)
    end_s = window.end_s if done_s is None else done_s
    return Delay(task, window.start_s, end_s - window.start_s, done=done_s is not None)


def _since_shown(account: Account, delay: Delay) -> Delay:
    """The learner's time runs only while their phone shows what is asked."""
    waiting = Span(delay.asked_s, delay.asked_s + delay.length_s)
    return replace(delay, length_s=total_s(account.as_shown(waiting)))


def _getting_ready(account: Account, due: Span) -> Iterator[Delay]:
    """Switching on and attaching the pads. What was done before the arrest took no time."""
    on_s = [max(on.start_s, due.start_s) for on in account.switched_on if on.end_s >= due.start_s]
    power = _delay("power", due, on_s)
    if (cpr_s := account.first_cpr_s(due)) is not None:  # CPR until the AED comes is no delay
        power = replace(power, length_s=min(power.length_s, cpr_s - due.start_s))
    yield _since_shown(account, power)
    asked_s = [span.start_s for span in shared(account.awaiting_pads, [due])]
    attached_s = [t for t in account.analyses_s if due.holds(t)]
    if asked_s or attached_s:
        pads = _delay("pads", Span(min(asked_s + attached_s), due.end_s), attached_s)
        yield _since_shown(account, pads)
    elif any(t < due.start_s for t in account.analyses_s):
        yield Delay("pads", due.start_s, 0.0, done=True)


def _less_mistaken_stops(account: Account, delay: Delay) -> Delay:
    waiting = Span(delay.asked_s, delay.asked_s + delay.length_s)
    return replace(delay, length_s=delay.length_s - waiting.overlap_s(account.stopped_by_mistake))


def _presses(account: Account) -> Iterator[Delay]:
    shocks_s = [shock.t for shock in account.shocks]
    for live in account.button_live:
        if any_holds(account.cpr_due, live.start_s):
            pressed_s = account.pressed_s(live)
            done_s = shocks_s if pressed_s is None else [pressed_s]
            yield _since_shown(account, _delay("press", live, done_s))


def _starts_of_cpr(account: Account) -> Iterator[Delay | None]:
    """How soon CPR began each time that it had to; None where nobody saw."""
    windows: dict[Span, Task] = dict.fromkeys(account.collapses, "collapse")
    windows |= {span: "cpr" for span in account.asked if not span.overlap_s(account.collapses)}
    for number, (window, task) in enumerate(sorted(windows.items())):
        if not window.overlap_s(account.own_arrests):
            continue
        delay = _start_of_cpr(account, task, window)
        if delay is None:
            if window.length_s > LATEST_START_S[task]:
                yield None
        elif number == 0 and account.facts.protocol.starts_with_breaths:
            yield replace(delay, length_s=max(delay.length_s - OPENING_BREATHS_S, 0.0))
        else:
            yield delay


def _start_of_cpr(account: Account, task: Task, window: Span) -> Delay | None:
    latest_s = LATEST_START_S[task]
    given_s = [each.t for each in account.all_compressions]
    if (shown_s := account.shown_s(window.start_s)) > window.start_s:
        if begun_s := times_within(Span(window.start_s, min(shown_s, window.end_s)), given_s):
            return Delay(task, begun_s[0], 0.0, done=True)
        if shown_s >= window.end_s:
            return None
        window = Span(shown_s, window.end_s)
    delay = _delay(task, window, given_s)
    waiting = Span(window.start_s, window.start_s + delay.length_s)
    if not waiting.overlap_s(account.unseen):
        if delay.is_late:  # the AED's next order does not end the wait
            seen = without(account.cpr_due, account.unseen)
            until_s = next(span.end_s for span in seen if span.end_s > window.start_s)
            return _delay(task, Span(window.start_s, until_s), given_s)
        return delay
    seen_s = max((each.length_s for each in without([waiting], account.unseen)), default=0.0)
    if seen_s > latest_s or (delay.done and delay.length_s <= latest_s):
        return replace(delay, length_s=seen_s)  # late or prompt, whatever went unseen
    marked = _marked_start(account, task, window)
    return marked if marked and (marked.length_s <= latest_s or not delay.done) else None


def _marked_start(account: Account, task: Task, window: Span) -> Delay | None:
    """How soon CPR began by the instructor's marks. None if they do not show it."""
    marks_s = [t for t, is_start in account.cpr_marks if is_start]
    if any_holds(account.marked_cpr, window.start_s):
        # A mark from before an analysis was never taken back: it says nothing of this start.
        went_on = not any(each.end_s == window.start_s for each in account.hands_off)
        is_fresh = any(-TIME_TO_LET_GO_S <= t - window.start_s <= MAX_PAUSE_S for t in marks_s)
        marks_s = [window.start_s] if went_on or is_fresh else []
    else:
        # An instructor who marked one arrest may have made no marks in another.
        arrests = [each for each in account.arrests if each.holds(window.start_s)]
        marks_s = [t for t in marks_s if any_holds(arrests, t)]
    return replace(_delay(task, window, marks_s), marked=True) if marks_s else None


@dataclass(frozen=True)
class SafetyError:
    """Something that put the rescuer or the patient at risk."""

    t: float
    kind: ErrorKind
    text: str  # in English, as the id of its translations


def find_safety_errors(account: Account) -> tuple[SafetyError, ...]:
    """List the safety errors, the gravest first."""
    finders = [_touched_shocks, _missed_shocks, _touched_analyses, _wrong_modes]
    if account.is_advanced:
        finders = [_touched_shocks, _wrong_shocks]
    return tuple(error for find in finders for error in find(account))


def _touched_shocks(account: Account) -> Iterator[SafetyError]:
    shocks = account.shocks
    touched_s = {shock.t for shock in shocks if shock.touching}
    touched_s -= {shock.t for shock in account.unannounced_shocks}
    if shocks:
        for marked_s in _standing_marks_s(account):
            touched_s.add(min((shock.t for shock in shocks), key=lambda t: abs(t - marked_s)))
    for t in sorted(touched_s):
        yield SafetyError(t, "touched_shock", N_("Someone was touching the patient at the shock."))


def _standing_marks_s(account: Account) -> list[float]:
    """An instructor takes back a mark of touching by ticking that the patient was cleared."""
    marks_s: list[float] = []
    for mark in account.sheet_marks:
        if isinstance(mark, TouchMark):
            marks_s.append(mark.t)
        elif mark.step == CLEAR_TO_SHOCK and mark.done and mark.member is None:
            marks_s.clear()
    return marks_s


def _missed_shocks(account: Account) -> Iterator[SafetyError]:
    """To withhold a shock from a patient who needs no CPR is no error."""
    for t, cause in account.dumps:
        if cause in MISSED_SHOCKS and any_holds(account.cpr_due, t):
            yield SafetyError(t, "missed_shock", MISSED_SHOCKS[cause])


def _touched_analyses(account: Account) -> Iterator[SafetyError]:
    if account.facts.has_compressor:
        return
    touches_s = [each.t for each in account.felt] + account.motion_warnings_s
    for start_s, end_s in account.told_to_clear:
        if late_s := [t for t in touches_s if start_s + TIME_TO_LET_GO_S <= t <= end_s]:
            text = N_("The patient was touched while the AED asked for hands off.")
            yield SafetyError(min(late_s), "touched_analysis", text)


def _wrong_modes(account: Account) -> Iterator[SafetyError]:
    """A child may be over 8 years or 25 kg, so only an adult's and an infant's mode is certain."""
    age = account.facts.protocol.age
    for shock in account.shocks:
        child_mode = account.was_in_child_mode(shock.t)
        if age == "adult" and child_mode:
            yield SafetyError(shock.t, "wrong_mode", N_("An adult was shocked in child mode."))
        elif age == "infant" and not child_mode:
            yield SafetyError(shock.t, "wrong_mode", N_("An infant was shocked in adult mode."))


def called_for(account: Account, shock_s: float) -> Phase | None:
    """The condition that a team's shock was for, or None if the patient needed none.

    A rhythm that changed at the last moment is not held against them.
    """
    phases = (account.treatment.phase_at(t) for t in (shock_s, shock_s - TIME_TO_SHOCK_S))
    return next((each for each in phases if each.is_shockable or "fast" in each.signs), None)


def _wrong_shocks(account: Account) -> Iterator[SafetyError]:
    for shock in account.shocks:
        phase = called_for(account, shock.t)
        if phase is None:
            yield SafetyError(
                shock.t, "needless_shock", N_("A shock was given that was not needed.")
            )
        elif phase.needs_sync and not shock.sync:
            text = N_("A patient with a pulse was shocked without sync.")
            yield SafetyError(shock.t, "no_sync", text)
