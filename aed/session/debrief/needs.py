"""What the patient needs, from their pulse and breathing. A debrief and a live screen share it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from aed.session.debrief.spans import Span, joined
from devices.commands import Breathing, Care, InstructorMark, SetBreathing, SignsOfLife
from devices.events import Decision, Event, Input, Patient, Shock, State, StateName
from devices.marks import Marks
from devices.ports import BLOCK_S
from devices.treatments import SHOCKABLE

Need = Literal["cpr", "breaths", "nothing"]

TIME_TO_NOTICE_S = 10.0  # that breathing has stopped or is back: as long as a check may take
AT_ONCE_S = 1.5 * BLOCK_S  # what a command does is logged in the next block
# What stands in for a pulse or a breathing that was not recorded.
NEED_BY_CARE: dict[Care, Need] = {
    "cpr_and_aed": "cpr",
    "compressions": "cpr",
    "breaths": "breaths",
    "watch": "nothing",
    "advanced": "cpr",
}


@dataclass(frozen=True)
class PatientCondition:
    """The patient at one moment, as the events so far show them. None is not recorded.

    Attributes:
        pulse: Whether there is one.
        breathing: How the patient breathes.
        is_shockable: There is no pulse, and the rhythm calls for a shock.
        has_arrested: The pulse was lost, and normal breathing has not come back since.
        called_off: The rescuer was told to stop, rightly or not, and nothing has called them back.
        after_shock: A shock was given, and the next analysis has not yet decided.
        since_s: When the rescuer last had a change in the patient to notice; None before any.
    """

    pulse: bool | None = None
    breathing: Breathing | None = None
    is_shockable: bool = False
    has_arrested: bool = False
    called_off: bool = False
    after_shock: bool = False
    since_s: float | None = None

    @property
    def is_well(self) -> bool:
        return bool(self.pulse) and self.breathing == "normal"

    def need(self, care: Care) -> Need:
        """Say what this patient needs. The kind of scenario decides only what the state cannot."""
        if care == "advanced" and self.pulse:  # a team feels for it
            return "nothing" if self.breathing == "normal" else "breaths"
        if self.has_arrested or care == "compressions":
            return "cpr"  # a pulse that returns does not end CPR; breathing does
        if self.breathing is None:
            return NEED_BY_CARE[care]
        if self.breathing == "normal":
            return "nothing"
        if self.breathing == "gasping" and care != "breaths":
            return "cpr"  # gasping is taken for an arrest, unless the lesson is to feel for a pulse
        return "breaths"

    def accepts_cpr(self, care: Care) -> bool:
        """Whether CPR is right too, though this patient could do without it.

        CPR goes on after a shock, with no check. And a lay rescuer feels for no pulse, so gives CPR
        to whoever does not breathe; that is wrong only where the lesson is rescue breathing.
        A team may miss the return of a pulse until its next check.
        """
        if care == "advanced":
            return bool(self.pulse) and self.has_arrested
        if self.need(care) == "nothing":
            return self.after_shock
        return self.need(care) == "breaths" and care != "breaths"

    def after(self, event: Event) -> "PatientCondition":
        """Add one event."""
        match event:
            case Patient():
                return self._changed(event)
            case Shock() if not self.is_well:
                return replace(self, after_shock=True)
            case Decision(t) if self.after_shock:
                return self._checked(t)
            case Input(t, SignsOfLife(take_back=False)) | State(t, StateName.MONITORING):
                return replace(self._checked(t), called_off=True)
            case State(name=name) if self.called_off and name is not StateName.OFF:
                return replace(self, called_off=False)
        return self

    def _checked(self, t: float) -> "PatientCondition":
        return replace(self, after_shock=False, since_s=t if self.is_well else self.since_s)

    def _changed(self, patient: Patient) -> "PatientCondition":
        is_well = patient.pulse and patient.breathing == "normal"
        has_arrested = not patient.pulse or (self.has_arrested and not is_well)
        is_worse = (self.pulse and not patient.pulse) or (self.is_well and not is_well)
        has_changed = (is_well, has_arrested) != (self.is_well, self.has_arrested)
        is_news = self.pulse is not None and (has_changed or (is_worse and self.called_off))
        return replace(
            self,
            pulse=patient.pulse,
            breathing=patient.breathing,
            is_shockable=not patient.pulse and patient.rhythm in SHOCKABLE,
            has_arrested=has_arrested,
            called_off=self.called_off and not is_worse,
            since_s=patient.t if is_news else self.since_s,
        )


class Stretch(NamedTuple):
    """A part of a run in which the patient's condition stayed the same."""

    span: Span
    need: Need
    condition: PatientCondition


def find_stretches(events: Iterable[Event], whole: Span, care: Care) -> list[Stretch]:
    """Cut a run at each change in the patient's condition. The stretches cover it, in order."""
    changes = [(whole.start_s, PatientCondition())]
    for event in events:
        last_s, last = changes[-1]
        if (condition := last.after(event)) == last:
            continue
        if isinstance(event, Patient) and last.pulse is None:
            changes[-1] = last_s, condition  # the first state is logged one block late
        else:
            changes.append((min(max(event.t, last_s), whole.end_s), condition))
    stretches = [
        Stretch(Span(start_s, end_s), condition.need(care), condition)
        for (start_s, condition), (end_s, _) in pairwise(
            [*changes, (whole.end_s, PatientCondition())]
        )
    ]
    return [each for each in stretches if each.span.length_s > 0] or stretches[:1]


class TakenBack:
    """Undoes in a run's events each mark that was taken back, and what it did to the patient.

    Args:
        happened: The events, in the order of their log.
    """

    def __init__(self, happened: Sequence[Event]) -> None:
        self._happened = happened
        marks = Marks()
        for event in happened:
            if isinstance(event, Input):
                marks = marks.after(event.t, event.command)
        self._made = marks.made
        self._signs_of_life = [
            Span(each.t, each.taken_back_s)
            for each in marks.made
            if isinstance(each.command, SignsOfLife) and each.taken_back_s is not None
        ]

    def other_events(self) -> list[Event]:
        """The events without those marks. What the AED said and did because of them stays."""
        return list(self._without_false_breathing(self._without_marks()))

    def stops(self) -> list[Span]:
        """When mistaken signs of life had called off the rescue."""
        idle = (StateName.OFF, StateName.MONITORING)
        orders_s = [e.t for e in self._happened if isinstance(e, State) and e.name not in idle]
        return joined(
            Span(made_s, min([taken_back_s, *(t for t in orders_s if t > made_s)]))
            for made_s, taken_back_s in self._signs_of_life
        )

    def is_false_watch(self, event: Event) -> bool:
        """Whether this is the AED ending CPR for mistaken signs of life."""
        is_watch = isinstance(event, State) and event.name is StateName.MONITORING
        return is_watch and self._follows_signs_of_life(event)

    def _follows_signs_of_life(self, event: Event) -> bool:
        return any(0 <= event.t - each.start_s <= AT_ONCE_S for each in self._signs_of_life)

    def _without_marks(self) -> Iterator[Event]:
        made = iter(self._made)
        for event in self._happened:
            if isinstance(event, Input) and isinstance(event.command, InstructorMark):
                stands = not event.command.take_back and next(made).taken_back_s is None
                if not stands:
                    continue
            yield event

    def _without_false_breathing(self, events: Iterator[Event]) -> Iterator[Event]:
        """Signs of life make a patient with a pulse breathe, so a later cause logs no change."""
        last: Patient | None = None
        held_back: Patient | None = None
        for event in events:
            if isinstance(event, Patient):
                only_breathes = last and event == replace(last, t=event.t, breathing="normal")
                held_back = event if only_breathes and self._follows_signs_of_life(event) else None
                last = event
                if held_back:
                    continue
            yield event
            if held_back and _makes_breathe(event):
                yield replace(held_back, t=event.t)
                held_back = None


def _makes_breathe(event: Event) -> bool:
    return isinstance(event, Input) and event.command in (SignsOfLife(), SetBreathing("normal"))
