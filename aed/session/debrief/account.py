"""The account of a rescue: what happened, and how well it was seen. It holds no opinion.

It is made from events and a few facts, so a real case can have one too. Times are the events' own.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeVar

from aed.cpr.pauses import PAUSE_S, find_pauses
from aed.rescue.guidance import COMPRESSING, HANDS_OFF, MUST_BE_CLEAR
from aed.rescue.protocol import MAX_PAUSE_S, CprProtocol
from aed.session.debrief.delivery import Delivery
from aed.session.debrief.needs import TIME_TO_NOTICE_S, Need, Stretch, TakenBack, find_stretches
from aed.session.debrief.spans import Span, any_holds, joined, share, shared, times_within, without
from aed.session.debrief.treatment import TreatmentLog
from devices import commands, events
from devices.commands import Care, Command
from devices.events import DisarmReason, Event, FaultName, StateName
from devices.prompts import PromptId
from devices.treatments import MOST_ENERGY_J

E = TypeVar("E", bound=Event)
C = TypeVar("C", bound=Command)

SENSOR_LAG_S = 3.0  # to notice that the CPR sensor is lost, and to find compressions again after
HICCUP_S = 2.0
SWAP_LAG_S = 4.0  # between a change of rescuer and the instructor's tap
LONGEST_SETTING_UP_S = 60.0  # of an AED whose pads never go on
LEAST_SHOWN_SHARE = 0.5  # of the time of an order, for the learner to have had their chance
LATEST_PRESS_S = 0.5  # after its shock, by the error of the phone's clock
TEAM_NOTICES_S = 20.0  # an arrest: to see it on the monitor, feel for a pulse, and perhaps shock
NEXT_CHECK_S = 180.0  # at the latest, after a cycle of CPR that hides the rhythm and the pulse
STRAY_COMPRESSIONS = 3  # rolling a patient over may be sensed as so many


@dataclass(frozen=True)
class Facts:
    """What an account must know of a rescue besides its events.

    Attributes:
        duration_s: How long it lasted, for events that have no `End`.
        start_s: When it began.
        protocol: The CPR that was to be given.
        care: The kind of scenario. It marks a drill, and stands in for an unknown patient.
        has_cpr_channel: Whether any sensor could feel compressions.
        sensor_lost: Each time at which the CPR sensor was lost (True) or came back (False).
        shocks_by_itself: The AED has no shock button.
        has_compressor: A machine gave the compressions.
        performer: Who did the rescue at its start.
        team: The names of those who took turns; the first starts on the chest.
        renamed: The corrected name for each that the events still hold.
        delivery: When the AED's orders reached the learner.
        shock_pressed_s: In order, when the shock button on a phone was pressed. The AED may have
            heard of that later, or never.
        phone_failed_check: A phone gave no depth because it had failed its check.
        phone_lost_at_end: The worn phone may still hold motion that it could not send.
        is_watched: False at a self-service station, where no instructor can add to the sensors.
        max_joules: The most that a monitor-defibrillator can give.
    """

    duration_s: float
    start_s: float = 0.0
    protocol: CprProtocol = field(default_factory=CprProtocol)
    care: Care = "cpr_and_aed"
    has_cpr_channel: bool = True
    sensor_lost: Sequence[tuple[float, bool]] = ()
    shocks_by_itself: bool = False
    has_compressor: bool = False
    performer: str = "learner"
    team: Sequence[str] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)
    delivery: Delivery = field(default_factory=Delivery)
    shock_pressed_s: Sequence[float] = ()
    phone_failed_check: bool = False
    phone_lost_at_end: bool = False
    is_watched: bool = True
    max_joules: int = MOST_ENERGY_J


DumpCause = Literal["not_pressed", "not_clear", "pads_pulled", "switched_off", "link", "other"]


class Dump(NamedTuple):
    """A charge that ended with no shock.

    With `link`, the order or the press did not get through to or from the learner's phone.
    `other` is the rhythm, the device or the scenario.
    """

    t: float
    cause: DumpCause


class TickMark(NamedTuple):
    """The instructor's tick on a step, for one member of a team or, with None, for everyone."""

    t: float
    step: str
    done: bool | None
    member: str | None


class TouchMark(NamedTuple):
    """The instructor saw someone touch the patient at the last or the coming shock."""

    t: float


class Account:
    """Says what happened in one rescue. Every list of spans is in order, and has no overlaps.

    Args:
        happened: The events, in the order of their log.
        facts: What the events do not say.
        member: The one of a team to follow. None for whoever did the rescue.
    """

    def __init__(self, happened: Sequence[Event], facts: Facts, member: str | None = None) -> None:
        self.facts = facts
        self.member = member
        self._taken_back = TakenBack(happened)
        self._events = self._taken_back.other_events()
        self._by_kind: defaultdict[type, list[Any]] = defaultdict(list)
        for event in self._events:
            self._by_kind[type(event)].append(event)

    @cached_property
    def whole(self) -> Span:
        ends_s = (end.t for end in self._of(events.End))
        return Span(self.facts.start_s, next(ends_s, self.facts.start_s + self.facts.duration_s))

    # What the patient needed.

    @property
    def is_drill(self) -> bool:
        return self.facts.care == "compressions"

    @property
    def is_advanced(self) -> bool:
        """Whether a team worked with a monitor-defibrillator, which gives no orders."""
        return self.facts.care == "advanced"

    @cached_property
    def treatment(self) -> TreatmentLog:
        """The patient's rhythms and signs, with the drugs, the pacing and the checks."""
        return TreatmentLog(self._events, self.whole)

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The patient's condition and need throughout. CPR that was right counts as needed."""
        true_events = (each for each in self._events if not self._taken_back.is_false_watch(each))
        found = find_stretches(true_events, self.whole, self.facts.care)
        chosen = self._cpr_until_a_check(found) if self.is_advanced else self._cpr_by_choice(found)
        pieces = []
        for each in found:
            pieces += [each._replace(span=span, need="cpr") for span in shared([each.span], chosen)]
            pieces += [each._replace(span=span) for span in without([each.span], chosen)]
        return sorted(pieces, key=lambda piece: piece.span)

    def needed(self, need: Need) -> list[Span]:
        """When the patient needed this."""
        return joined(each.span for each in self.stretches if each.need == need)

    @cached_property
    def arrests(self) -> list[Span]:
        """Each time that the patient needed CPR, until they breathed again."""
        return self.needed("cpr")

    def arrest_at(self, t: float) -> Span:
        """The latest arrest that had begun by this time, or the whole run if none had."""
        return max((each for each in self.arrests if each.start_s <= t), default=self.whole)

    @property
    def is_arrest(self) -> bool:
        """Whether the patient needed CPR and the AED at any time. A drill has no patient."""
        return bool(self.arrests) and not self.is_drill

    @cached_property
    def cpr_due(self) -> list[Span]:
        """The arrests, less the time in which the rescuer had been told to stop."""
        return without(self.rescues, self.stopped_by_mistake)

    @cached_property
    def stopped_by_mistake(self) -> list[Span]:
        """When the chest rested for signs of life that were taken back, and to start again."""
        stops = self._taken_back.stops()
        restarts = joined(Span(stop.end_s, stop.end_s + TIME_TO_NOTICE_S) for stop in stops)
        excused = joined([*stops, *shared(restarts, self._while_in(COMPRESSING))])
        return shared(excused, self._rests)

    @cached_property
    def rescues(self) -> list[Span]:
        """When CPR would have been due, had no mark been made by mistake."""
        if self.is_drill:
            ends_s = (span.start_s for name, span in self._states() if name is StateName.MONITORING)
            return [Span(self.whole.start_s, next(ends_s, self.whole.end_s))]
        due = (each for each in self.stretches if each.need == "cpr")
        return joined(each.span for each in due if not each.condition.called_off)

    @cached_property
    def scored(self) -> Span:
        """From the start until CPR was last due; the whole run if it never was."""
        return Span(self.whole.start_s, self.rescues[-1].end_s) if self.rescues else self.whole

    @property
    def is_over(self) -> bool:
        """Whether CPR had come to its end before the run did: by signs of life, or in a drill."""
        return self.scored != self.whole

    @cached_property
    def with_pulse(self) -> list[Span]:
        """When the patient is known to have had a pulse."""
        return joined(each.span for each in self.stretches if each.condition.pulse)

    @cached_property
    def needed_no_cpr(self) -> list[Span]:
        """When CPR was wrong for the patient, and the rescuer had had time to find that out."""
        spans = joined(
            each.span
            for each in self.stretches
            if each.need != "cpr" and (self.is_advanced or not each.condition.after_shock)
        )
        changes_s = (span.start_s for span in spans if span.start_s > self.whole.start_s)
        return without(spans, joined(Span(t, t + TIME_TO_NOTICE_S) for t in changes_s))

    @cached_property
    def collapses(self) -> list[Span]:
        """From each arrest that the AED did not announce, until it gave a new order."""
        unannounced = [
            *self._while_in(COMPRESSING),
            *self._while_in({StateName.MONITORING}),
            *without(self._not_on, self._getting_ready),
        ]
        return [
            Span(due.start_s, min(span.end_s, due.end_s))
            for due in self.rescues
            for span in unannounced
            if span.start_s < due.start_s < span.end_s
        ]

    @cached_property
    def cpr_expected(self) -> list[Span]:
        """When CPR was plainly due, whether or not the AED asked for it.

        That leaves out the time to notice an arrest, to get the AED ready, to stand clear, and
        for the order to resume to reach the learner.
        To switch the AED off once the pulse is back ends the rescue, for as long as that lasts.
        """
        if self.is_drill:
            return without(self.asked, self._resume_on_its_way)
        if self.is_advanced:
            return without(
                self.cpr_due, joined(Span(t, t + TEAM_NOTICES_S) for t, _ in self.cpr_due)
            )
        noticing = [Span(t, t + TIME_TO_NOTICE_S) for t, _ in self.cpr_due]
        revived = shared(self.cpr_due, self.with_pulse)
        ended = [off for off in self.switched_off if any_holds(revived, off.start_s)]
        excused = joined(
            [*noticing, *self._getting_ready, *self.must_be_clear, *shared(ended, revived)]
        )
        expected = joined([*self.asked, *without(self.cpr_due, excused)])
        return without(expected, self._resume_on_its_way)

    @cached_property
    def signs_of_life_s(self) -> list[float]:
        """When the instructor marked signs of life."""
        return [t for t, _ in self._inputs(commands.SignsOfLife)]

    # What the AED asked for, and did.

    @property
    def prompts(self) -> list[events.Prompt]:
        return self._of(events.Prompt)

    @property
    def decisions(self) -> list[events.Decision]:
        return self._of(events.Decision)

    @property
    def shocks(self) -> list[events.Shock]:
        return self._of(events.Shock)

    @cached_property
    def asked(self) -> list[Span]:
        """When the AED asked for CPR that was due, less the time to notice a collapse."""
        if self.is_drill and not self.all_compressions:
            return [self.scored]
        noticing = joined(Span(t, t + TIME_TO_NOTICE_S) for t, _ in self.collapses)
        return without(shared(self._while_in(COMPRESSING), self.cpr_due), noticing)

    @cached_property
    def hands_off(self) -> list[Span]:
        """When the AED asked for no compressions."""
        return self._while_in(HANDS_OFF)

    @cached_property
    def must_be_clear(self) -> list[Span]:
        """When the AED asked for nobody to touch the patient, for an analysis or a shock."""
        return self._while_in(MUST_BE_CLEAR)

    @cached_property
    def cycles(self) -> list[Span]:
        """When the AED timed the CPR that follows a decision."""
        return self._while_in({StateName.CPR})

    @cached_property
    def broken(self) -> list[Span]:
        """When the AED could not analyse or charge."""
        return self._while_in({StateName.FAULT})

    @cached_property
    def switched_on(self) -> list[Span]:
        return joined(span for name, span in self._states() if name is not StateName.OFF)

    @cached_property
    def switched_off(self) -> list[Span]:
        """When the AED was off again, after it had been on."""
        return self._while_in({StateName.OFF})

    @cached_property
    def awaiting_pads(self) -> list[Span]:
        return self._while_in({StateName.AWAITING_PADS})

    @cached_property
    def analyses_s(self) -> list[float]:
        """When each analysis began, which shows that the pads were on."""
        analysing = (StateName.ANALYSING, StateName.ANALYSING_DURING_CPR)
        return [span.start_s for name, span in self._states() if name in analysing]

    @cached_property
    def button_live(self) -> list[Span]:
        """Each time that the shock button waited, until the shock, a dump or the end."""
        ends_s = sorted(each.t for each in (*self.shocks, *self._of(events.Disarm)))
        return [
            Span(armed.t, next((t for t in (*ends_s, self.whole.end_s) if t >= armed.t), armed.t))
            for armed in self._of(events.Armed)
            if not armed.automatic
        ]

    @cached_property
    def dumps(self) -> list[Dump]:
        return [Dump(each.t, self._cause_of(each)) for each in self._of(events.Disarm)]

    @cached_property
    def motion_warnings_s(self) -> list[float]:
        """When the AED said that the patient moved. Empty if the scenario itself shook them."""
        if any(each.fault == "motion" for _, each in self._inputs(commands.InjectFault)):
            return []
        return [each.t for each in self.prompts if each.id is PromptId.MOTION_DETECTED]

    def was_in_child_mode(self, t: float) -> bool:
        switches = [mode.on for at_s, mode in self._inputs(commands.ChildMode) if at_s < t]
        return bool(switches) and switches[-1]

    # What reached the learner, and when.

    def shown_s(self, given_s: float) -> float:
        """When the learner got an order that was given at this time. Infinity if never."""
        return self.facts.delivery.shown_s(given_s)

    def as_shown(self, order: Span) -> list[Span]:
        """The parts of the time of an order in which the learner had it before them."""
        if (shown_s := self.shown_s(order.start_s)) >= order.end_s:
            return []
        return without([Span(shown_s, order.end_s)], self.facts.delivery.lapses)

    @cached_property
    def told_to_clear(self) -> list[Span]:
        """When the learner knew that nobody must touch the patient, until they gave the shock."""
        pressed = (
            Span(pressed_s, live.end_s)
            for live in self.button_live
            if (pressed_s := self.pressed_s(live)) is not None
        )
        told = [part for order in self.must_be_clear for part in self.as_shown(order)]
        return without(told, joined(pressed))

    def pressed_s(self, live: Span) -> float | None:
        """When the learner first pressed a phone's shock button, while it was live."""
        until = Span(live.start_s, live.end_s + LATEST_PRESS_S)
        presses_s = times_within(until, self.facts.shock_pressed_s)
        return min(presses_s[0], live.end_s) if presses_s else None

    @cached_property
    def unannounced_shocks(self) -> list[events.Shock]:
        """The shocks of which the learner knew nothing, since their phone was cut off."""
        pressed = [live for live in self.button_live if self.pressed_s(live) is not None]
        return [
            shock
            for shock in self.shocks
            if any_holds(self.facts.delivery.lapses, shock.t) and not any_holds(pressed, shock.t)
        ]

    # The compressions, and how well they were seen.

    @cached_property
    def felt(self) -> list[events.Compression]:
        """Every compression that a sensor felt, needed or not."""
        during = (each for each in self._of(events.Compression) if self.whole.holds(each.t))
        return sorted(during, key=lambda each: each.t)

    @cached_property
    def all_compressions(self) -> list[events.Compression]:
        """The compressions that were given while CPR was due."""
        return [each for each in self.felt if any_holds(self.cpr_due, each.t)]

    @cached_property
    def compressions(self) -> list[events.Compression]:
        """Those of them that the one who is followed gave."""
        return [each for each in self.all_compressions if self.is_own(each.t)]

    @cached_property
    def needless_compressions(self) -> list[events.Compression]:
        """What the one who is followed gave to a patient who needed no CPR."""
        own = (each for each in self.felt if self.is_own(each.t))
        return [each for each in own if any_holds(self.needed_no_cpr, each.t)]

    @cached_property
    def gaps(self) -> list[Span]:
        """The stretches with no compression while CPR was due, the first and the last too."""
        return [gap for gap in shared(self._rests, self.cpr_due) if gap.length_s >= PAUSE_S]

    @cached_property
    def unseen(self) -> list[Span]:
        """When compressions may have been given that no sensor could feel."""
        if not self.facts.has_cpr_channel:
            return [self.whole]
        lost = self._while(self.facts.sensor_lost)
        faults = (each for each in self._of(events.Fault) if each.name is FaultName.CPR_SENSOR)
        lost += [
            Span(span.start_s - SENSOR_LAG_S, span.end_s)
            for span in self._while((each.t, each.active) for each in faults)
            if not any_holds(lost, span.start_s)
        ]
        lost = joined(Span(span.start_s, span.end_s + SENSOR_LAG_S) for span in lost)
        # Outside the rests another sensor stood in. A hiccup with a chest seen at rest before and
        # after it is too short to hide CPR, and must not cut a real stop into harmless pieces.
        edges_s = {t for rest in self._rests for t in rest}
        return [
            span
            for span in shared(lost, self._rests)
            if span.length_s > HICCUP_S + SENSOR_LAG_S or edges_s.intersection(span)
        ]

    @cached_property
    def has_cpr_sensor(self) -> bool:
        """Whether a CPR sensor worked for any length of time."""
        return bool(self.felt or without([self.scored], self.unseen))

    def first_cpr_s(self, within: Span) -> float | None:
        """When the first compression in a span was sensed, or else marked by the instructor."""
        if sensed_s := times_within(within, self._felt_s):
            return sensed_s[0]
        return next((span.start_s for span in shared(self.marked_cpr, [within])), None)

    @cached_property
    def times_to_cpr_s(self) -> dict[Span, float | None]:
        """Seconds to the first compression of each arrest. None if it got none.

        An arrest in which another member began the CPR is left out. With no arrest, the run is one.
        """
        times_s: dict[Span, float | None] = {}
        for arrest in self.arrests or [self.whole]:
            starts_s = map(self.first_cpr_s, shared([arrest], self.cpr_due) or [arrest])
            first_s = next((t for t in starts_s if t is not None), None)
            if first_s is None and (self.member is None or arrest.overlap_s(self.turns)):
                times_s[arrest] = None
            elif first_s is not None and self.is_own(first_s):
                times_s[arrest] = first_s - arrest.start_s
        return times_s

    @property
    def time_to_cpr_s(self) -> float | None:
        """The first of `times_to_cpr_s`."""
        return next(iter(self.times_to_cpr_s.values()), None)

    @property
    def first_shock(self) -> events.Shock | None:
        """The shock that is timed. For a team it is the first in an arrest."""
        timed = (e for e in self.shocks if not self.is_advanced or any_holds(self.arrests, e.t))
        return next(timed, None)

    @property
    def time_to_shock_s(self) -> float | None:
        """Seconds to the first shock, from the loss of the pulse that led to it."""
        if self.first_shock is None:
            return None
        shock_s = self.first_shock.t
        until_shock = Span(self.arrest_at(shock_s).start_s, shock_s)
        pulseless = without([until_shock], self.with_pulse) or [until_shock]
        return shock_s - pulseless[0].start_s

    # What the instructor marked.

    @cached_property
    def cpr_marks(self) -> list[tuple[float, bool]]:
        """Each time at which the instructor saw CPR start (True) or stop (False)."""
        return [(t, mark.active) for t, mark in self._inputs(commands.MarkCpr)]

    @cached_property
    def marked_cpr(self) -> list[Span]:
        """When CPR was under way by the instructor's marks. Signs of life end it too."""
        switches = self.cpr_marks + [(t, False) for t in self.signs_of_life_s]
        return self._while(sorted(switches, key=lambda switch: switch[0]))

    @cached_property
    def quality_marks(self) -> list[tuple[float, bool]]:
        """Each time at which the CPR of the one who is followed was marked good (True) or poor."""
        return [(t, mark.good) for t, mark in self._inputs(commands.MarkQuality) if self.is_own(t)]

    @cached_property
    def sheet_marks(self) -> list[TickMark | TouchMark]:
        """The ticks and the marks of touching, in the order in which they were made."""
        marks: list[TickMark | TouchMark] = []
        for each in self._of(events.Input):
            match each.command:
                case commands.Tick(step, done, learner):
                    marks.append(TickMark(each.t, step, done, self.name_now(learner)))
                case commands.MarkTouch():
                    marks.append(TouchMark(each.t))
        return marks

    @cached_property
    def cues(self) -> list[tuple[float, str]]:
        """The time and the key of each cue."""
        return [(t, cue.key) for t, cue in self._inputs(commands.Cue)]

    # Who did it.

    @property
    def performer(self) -> str:
        """Who did the rescue: `both` if learner and virtual rescuer changed places."""
        first = self.facts.performer
        was_shared = any(
            self.scored.holds(t) and hand_over.on != (first == "virtual_rescuer")
            for t, hand_over in self._inputs(commands.VirtualRescuer)
        )
        return "both" if was_shared and first != "recording" else first

    @cached_property
    def turns(self) -> list[Span]:
        """When the one who is followed was on the chest."""
        team = self.facts.team
        if self.member is None:
            return [self.whole]
        changes = [(self.whole.start_s, team[0])]
        for t, swap in self._inputs(commands.Swap):
            last_s, last = changes[-1]
            following = self.name_now(swap.learner) or team[(team.index(last) + 1) % len(team)]
            if following in team and following != last:
                changes.append((max(self._pause_near(t), last_s), following))
        return self._while((t, name == self.member) for t, name in changes)

    @cached_property
    def handovers_s(self) -> list[float]:
        """When the one who is followed took the chest from another, or gave it up."""
        return [t for turn in self.turns for t in turn if t not in self.whole]

    @cached_property
    def own_arrests(self) -> list[Span]:
        """The arrest that a team was called to, and each later one with a turn on the chest."""
        return [
            arrest
            for arrest in self.arrests
            if arrest.start_s == self.whole.start_s or arrest.overlap_s(self.turns)
        ]

    def is_own(self, t: float) -> bool:
        """Whether the one who is followed was on the chest at this time."""
        return self.member is None or any_holds(self.turns, t)

    def name_now(self, name: str | None) -> str | None:
        """A name in an event, as it has been corrected since."""
        if name is None or name in self.facts.team:
            return name
        return self.facts.renamed.get(name, name)

    def _of(self, kind: type[E]) -> list[E]:
        return self._by_kind[kind]

    def _inputs(self, kind: type[C]) -> list[tuple[float, C]]:
        inputs = self._of(events.Input)
        return [(each.t, each.command) for each in inputs if isinstance(each.command, kind)]

    def _states(self) -> Iterator[tuple[StateName, Span]]:
        closing = events.State(self.whole.end_s, StateName.OFF)
        for state, following in pairwise([*self._of(events.State), closing]):
            is_no_order = self.is_advanced and state.name is not StateName.OFF
            yield StateName.MANUAL if is_no_order else state.name, Span(state.t, following.t)

    def _while_in(self, names: Collection[StateName]) -> list[Span]:
        """The scored stretches spent in any of these states, with neighbours joined."""
        spans = joined(span for name, span in self._states() if name in names)
        end_s = self.scored.end_s
        return [
            Span(each.start_s, min(each.end_s, end_s)) for each in spans if each.start_s <= end_s
        ]

    def _while(self, switches: Iterable[tuple[float, bool]]) -> list[Span]:
        edges = pairwise([*switches, (self.whole.end_s, False)])
        return joined(Span(t, max(t, until_s)) for (t, is_on), (until_s, _) in edges if is_on)

    @cached_property
    def _not_on(self) -> list[Span]:
        return without([Span(-math.inf, self.whole.end_s)], self.switched_on)

    @cached_property
    def _getting_ready(self) -> list[Span]:
        """When the AED was set up, and the wait for it in an arrest in which it did come."""
        spans = [
            Span(max(off.start_s, due.start_s), off.end_s)
            for off in self._not_on
            for due in self.rescues
            if due.start_s < off.end_s < due.end_s
        ]
        for start_s, end_s in self._while_in({StateName.STARTING, StateName.AWAITING_PADS}):
            if end_s not in self.analyses_s:
                end_s = min(end_s, start_s + LONGEST_SETTING_UP_S)
            spans.append(Span(start_s, end_s))
        return joined(spans)

    @cached_property
    def _resume_on_its_way(self) -> list[Span]:
        """From each order to give CPR until it was shown, or the learner began without it."""
        spans = []
        for order in self.asked:
            begun_s = next(iter(times_within(order, self._felt_s)), order.end_s)
            spans.append(Span(order.start_s, min(self.shown_s(order.start_s), begun_s)))
        return [span for span in spans if span.length_s > 0]

    @cached_property
    def _felt_s(self) -> list[float]:
        return [each.t for each in self.felt]

    @cached_property
    def _rests(self) -> list[Span]:
        """The stretches of the whole run in which no compression was felt."""
        if not (times_s := self._felt_s):
            return [self.whole]
        start_s, end_s = self.whole
        rests = [(start_s, times_s[0]), *find_pauses(times_s), (times_s[-1], end_s)]
        return [rest for rest in map(Span._make, rests) if rest.length_s >= PAUSE_S]

    def _cpr_by_choice(self, stretches: Sequence[Stretch]) -> list[Span]:
        """When the rescuer gave CPR that was right, to a patient who could have done without."""
        optional = [each for each in stretches if each.condition.accepts_cpr(self.facts.care)]
        chosen = []
        for need in ("breaths", "nothing"):
            for span in joined(each.span for each in optional if each.need == need):
                last_s = self._last_cpr_s(span)
                if last_s is None:
                    continue
                has_stopped = span.end_s - last_s > MAX_PAUSE_S
                if has_stopped and need == "nothing":  # for a patient who breathes, one may
                    chosen.append(Span(span.start_s, last_s))
                else:
                    chosen.append(span)
        return joined(chosen)

    def _cpr_until_a_check(self, stretches: Sequence[Stretch]) -> list[Span]:
        """When a team went on with CPR after the pulse was back, as it must until it checks."""
        chosen = []
        for start_s, end_s in joined(each.span for each in stretches if each.need != "cpr"):
            last_s = self._last_cpr_s(Span(start_s, min(end_s, start_s + NEXT_CHECK_S)))
            if start_s > self.whole.start_s and last_s is not None:
                never_stopped = end_s - last_s <= MAX_PAUSE_S and end_s < self.whole.end_s
                chosen.append(Span(start_s, end_s if never_stopped else last_s))
        return chosen

    def _last_cpr_s(self, within: Span) -> float | None:
        sensed_s = times_within(within, self._felt_s)
        if len(sensed_s) > STRAY_COMPRESSIONS:
            return sensed_s[-1]
        return max((span.end_s for span in shared(self.marked_cpr, [within])), default=None)

    def _cause_of(self, disarm: events.Disarm) -> DumpCause:
        charges_s = (each.t for each in self._of(events.Charging) if each.t <= disarm.t)
        charge = Span(max(charges_s, default=0.0), disarm.t)
        if disarm.reason is DisarmReason.TIMEOUT:
            armed_s = [armed.t for armed in self._of(events.Armed) if charge.holds(armed.t)]
            chance = Span(min(armed_s, default=charge.start_s), charge.end_s)
            was_shown = share(self.as_shown(chance), of=[chance]) >= LEAST_SHOWN_SHARE
            if not was_shown or self.pressed_s(chance) is not None:
                return "link"
            return "not_pressed" if armed_s and not self.facts.shocks_by_itself else "not_clear"
        if disarm.reason is DisarmReason.PADS_OFF:
            was_injected = any(charge.holds(t) for t, _ in self._inputs(commands.InjectFault))
            was_pulled = any(charge.holds(t) for t, _ in self._inputs(commands.RemovePads))
            return "pads_pulled" if was_pulled or not was_injected else "other"
        return "switched_off" if disarm.reason is DisarmReason.POWER_OFF else "other"

    def _pause_near(self, t: float) -> float:
        """Rescuers change places in a pause, which the instructor's tap may miss by a little."""
        inside_s = (
            min(max(t, rest.start_s + PAUSE_S / 2), rest.end_s - PAUSE_S / 2)
            for rest in self._rests
        )
        nearest_s = min(inside_s, key=lambda each: abs(each - t), default=t)
        return nearest_s if abs(nearest_s - t) <= SWAP_LAG_S + PAUSE_S / 2 else t
