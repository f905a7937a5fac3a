"""The account's part for a team with a monitor: what the patient had, and what was done for it."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from aed.session.debrief.spans import Span, joined
from devices import events
from devices.commands import CheckPulse, Give, SetRhythm, TakeBackTreatment
from devices.events import Event, Sign
from devices.treatments import SHOCKABLE

SAME_DOSE_S = 20.0  # a second mark so soon is the instructor's as well, or mends the first


class Phase(NamedTuple):
    """A part of a run in which the rhythm, the pulse and the signs stayed the same."""

    span: Span
    rhythm: str
    pulse: bool
    signs: tuple[Sign, ...]

    @property
    def is_shockable(self) -> bool:
        return not self.pulse and self.rhythm in SHOCKABLE

    @property
    def needs_sync(self) -> bool:
        """Whether a shock would be a cardioversion. Torsades has no R wave to wait for."""
        return "fast" in self.signs and self.rhythm != "torsades"


class Dose(NamedTuple):
    """A treatment that was given."""

    t: float
    given: Give


def marks_after(marks: tuple[events.Input, ...], event: Event) -> tuple[events.Input, ...]:
    """Add one event to the marks of treatments and pulse checks that stand."""
    match event:
        case events.Input(_, Give() | CheckPulse()):
            return (*marks, event)
        case events.Input(_, TakeBackTreatment(what)):
            places = [n for n, e in enumerate(marks) if getattr(e.command, "what", None) == what]
            if places:
                return marks[: places[-1]] + marks[places[-1] + 1 :]
    return marks


class TreatmentLog:
    """Says how the patient's condition went, and what a team did besides CPR and shocks.

    Args:
        happened: The events, in the order of their log.
        whole: The time of the run.
    """

    def __init__(self, happened: Sequence[Event], whole: Span) -> None:
        self._happened = happened
        self._whole = whole

    @cached_property
    def phases(self) -> list[Phase]:
        """They cover the run, in order. Without a virtual patient there are none."""
        changes: list[Phase] = []
        for each in self._happened:
            if isinstance(each, events.Patient):
                start_s = each.t if changes else self._whole.start_s  # the first is a block late
                phase = Phase(Span(start_s, self._whole.end_s), each.rhythm, each.pulse, each.signs)
                if not changes or phase[1:] != changes[-1][1:]:
                    changes.append(phase)
        ended = [
            each._replace(span=Span(each.span.start_s, following.span.start_s))
            for each, following in pairwise(changes)
        ]
        return ended + changes[-1:]

    def phase_at(self, t: float) -> Phase:
        """The phase that had begun by this time. What a shock brings about begins after it."""
        place = bisect_right(self.phases, t, key=lambda each: each.span.start_s)
        return self.phases[max(place - 1, 0)]

    def when(self, holds: Callable[[Phase], bool]) -> list[Span]:
        """When the patient's condition was of a kind."""
        return joined(each.span for each in self.phases if holds(each))

    def showing(self, *signs: Sign) -> list[Span]:
        """When the patient had all of these signs."""
        return self.when(lambda phase: all(sign in phase.signs for sign in signs))

    @cached_property
    def causes(self) -> list[tuple[Span, tuple[str, ...]]]:
        """When the patient had a cause to be treated, with the treatments that would each do."""
        told = (each for each in self._happened if isinstance(each, events.Patient))
        changes = [next(same) for _needs, same in groupby(told, lambda each: each.needs)]
        ends_s = [each.t for each in changes[1:]] + [self._whole.end_s]
        spans = (Span(each.t, end_s) for each, end_s in zip(changes, ends_s, strict=False))
        return [(span, each.needs) for span, each in zip(spans, changes, strict=True) if each.needs]

    @cached_property
    def doses(self) -> list[Dose]:
        """Each treatment, in order. One that was marked twice has its first time and last dose."""
        doses: list[Dose] = []
        latest: dict[str, int] = {}
        for each in self._marks:
            if not isinstance(given := each.command, Give):
                continue
            place = latest.get(given.what)
            if place is None or each.t - doses[place].t > SAME_DOSE_S:
                latest[given.what] = len(doses)
                doses.append(Dose(each.t, given))
            elif given.dose is not None:
                doses[place] = Dose(doses[place].t, given)
        return doses

    def given_s(self, *names: str) -> list[float]:
        """When any of these treatments was given."""
        return [each.t for each in self.doses if each.given.what in names]

    @cached_property
    def pulse_checks_s(self) -> list[float]:
        """When someone marked that they felt for a pulse."""
        return [each.t for each in self._marks if isinstance(each.command, CheckPulse)]

    @cached_property
    def rhythms_set_s(self) -> list[float]:
        """When the instructor, or the script, changed the rhythm whatever the team had done."""
        inputs = (each for each in self._happened if isinstance(each, events.Input))
        return [each.t for each in inputs if isinstance(each.command, SetRhythm)]

    @cached_property
    def cuffs_s(self) -> list[float]:
        """When the cuff was started."""
        cuffs = (each for each in self._happened if isinstance(each, events.Cuff))
        return [each.t for each in cuffs if each.stage == "measuring"]

    @cached_property
    def cuff_results(self) -> list[events.Cuff]:
        cuffs = (each for each in self._happened if isinstance(each, events.Cuff))
        return [each for each in cuffs if each.stage != "measuring"]

    @cached_property
    def pads_on_s(self) -> list[float]:
        """When the monitor got its first ECG, each time that it was switched on."""
        return [each.t for each in self._happened if isinstance(each, events.PadsOn)]

    @cached_property
    def pacer_settings(self) -> list[events.Pacing]:
        return [each for each in self._happened if isinstance(each, events.Pacing)]

    @cached_property
    def pacer_spans(self) -> list[tuple[Span, events.Pacing]]:
        """Each setting at which the pacer ran, with its time."""
        ends_s = [each.t for each in self.pacer_settings[1:]] + [self._whole.end_s]
        settings = zip(self.pacer_settings, ends_s, strict=False)
        return [(Span(each.t, end_s), each) for each, end_s in settings if each.on]

    @cached_property
    def paced(self) -> list[Span]:
        """When the pacer was on."""
        return joined(span for span, _setting in self.pacer_spans)

    @cached_property
    def _marks(self) -> tuple[events.Input, ...]:
        marks: tuple[events.Input, ...] = ()
        for event in self._happened:
            marks = marks_after(marks, event)
        return marks
