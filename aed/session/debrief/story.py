"""A run's events, sorted into what a debrief asks about. Times are the session's."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from aed.cpr.pauses import PAUSE_S, find_pauses
from aed.rescue.guidance import COMPRESSING, HANDS_OFF
from aed.rescue.settings import RunSettings
from aed.rescue.sheet import Sheet
from aed.session.reader import Session
from devices.channels import CPR_CHANNELS
from devices.commands import Command, MarkCpr, SignsOfLife, Swap, VirtualRescuer
from devices.events import (
    Compression,
    End,
    Event,
    Fault,
    FaultName,
    Input,
    Patient,
    State,
    StateName,
)  # fmt: skip
from devices.ports import BLOCK_S, Channel

E = TypeVar("E", bound=Event)
C = TypeVar("C", bound=Command)

SENSOR_LAG_S = 3.0  # to notice that the CPR sensor is lost, and to find compressions again after
HICCUP_S = 2.0
SWAP_LAG_S = 4.0  # between a change of rescuer and the instructor's tap


class Span(NamedTuple):
    """A stretch of a run's time."""

    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def holds(self, t: float) -> bool:
        return self.start_s <= t <= self.end_s

    def overlap_s(self, others: Sequence["Span"]) -> float:
        return total_s(shared([self], others))


def total_s(spans: Iterable[Span]) -> float:
    return sum(span.length_s for span in spans)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Merge spans that touch or overlap, and put them in order."""
    result: list[Span] = []
    for start_s, end_s in sorted(spans):
        if result and start_s <= result[-1].end_s:
            result[-1] = Span(result[-1].start_s, max(end_s, result[-1].end_s))
        else:
            result.append(Span(start_s, end_s))
    return result


def shared(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    """The time that lies in both. Each must be in order, and not overlap itself."""
    result, i, k = [], 0, 0
    while i < len(these) and k < len(those):
        (start_s, end_s), (other_start_s, other_end_s) = these[i], those[k]
        if start_s < other_end_s and other_start_s < end_s:
            result.append(Span(max(start_s, other_start_s), min(end_s, other_end_s)))
        i, k = (i + 1, k) if end_s < other_end_s else (i, k + 1)
    return result


def without(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    """The time that lies in these alone. Each must be in order, and not overlap itself."""
    edges_s = [-math.inf, *(t for span in those for t in span), math.inf]
    return shared(these, [Span(*ends) for ends in zip(edges_s[::2], edges_s[1::2], strict=True)])


@dataclass(frozen=True)
class Story:
    """The events of one run, with the questions that a debrief asks of them."""

    session: Session
    member: str | None = None  # the one of a team who is judged; None for whoever did the run

    @property
    def settings(self) -> RunSettings:
        return self.session.settings

    @property
    def sheet(self) -> Sheet | None:
        """The skills sheet, or None for practice. One for another kind of care does not count."""
        sheet = self.settings.sheet
        return sheet if sheet and sheet.care == self.settings.care else None

    @cached_property
    def whole(self) -> Span:
        start_s = self.settings.start_s
        ends_s = (end.t for end in self.of(End))
        return Span(start_s, next(ends_s, start_s + self.session.duration_s))

    @cached_property
    def scored(self) -> Span:
        """The time that is judged. It ends early with signs of life, or with a drill's end."""
        ends_s = [self.whole.end_s, *(t for t, _ in self.inputs(SignsOfLife))]
        if self.settings.care == "compressions":
            ends_s += [each.t for each in self.of(State) if each.name is StateName.MONITORING]
        elif not self.is_arrest:  # awake or not, this patient must never be compressed
            return self.whole
        return Span(self.whole.start_s, min(ends_s))

    @cached_property
    def with_pulse(self) -> list[Span]:
        """When the virtual patient truly had a pulse."""
        return self._while((each.t, each.pulse) for each in self.of(Patient))

    @cached_property
    def is_arrest(self) -> bool:
        """Whether the patient needed CPR and the AED, from the start or after losing the pulse."""
        if self.settings.care in ("breaths", "watch"):
            return any(not each.pulse for each in self.of(Patient))
        return self.settings.care == "cpr_and_aed"

    @cached_property
    def asked(self) -> list[Span]:
        """When the AED asked for CPR, and the patient was one who should get it."""
        spans = self.while_in(COMPRESSING)
        if self.settings.care in ("breaths", "watch"):
            return without(spans, self.with_pulse)
        is_idle_drill = self.settings.care == "compressions" and not self.all_compressions
        return [self.scored] if is_idle_drill else spans

    @cached_property
    def hands_off(self) -> list[Span]:
        """When the AED asked for nobody to touch the patient."""
        return self.while_in(HANDS_OFF)

    @cached_property
    def unseen(self) -> list[Span]:
        """When compressions may have been given that no sensor could feel."""
        if not {Channel.REFERENCE, *CPR_CHANNELS} & self.settings.layout.channels:
            return [self.whole]
        start_s, flags = self.whole.start_s, self.session.flags
        lost = self._while((start_s + each.block * BLOCK_S, each.cpr_unseen) for each in flags)
        faults = (each for each in self.of(Fault) if each.name is FaultName.CPR_SENSOR)
        lost += [
            Span(span.start_s - SENSOR_LAG_S, span.end_s)
            for span in self._while((each.t, each.active) for each in faults)
            if not any(flagged.holds(span.start_s) for flagged in lost)
        ]
        lost = joined(Span(span.start_s, span.end_s + SENSOR_LAG_S) for span in lost)
        # Outside the gaps another sensor stood in. A hiccup with a chest seen at rest before and
        # after it is too short to hide CPR, and must not cut a real stop into harmless pieces.
        edges_s = {t for gap in self.gaps for t in gap}
        return [
            span
            for span in shared(lost, self.gaps)
            if span.length_s > HICCUP_S + SENSOR_LAG_S or edges_s.intersection(span)
        ]

    @cached_property
    def has_cpr_sensor(self) -> bool:
        """Whether a CPR sensor worked for any length of time."""
        return bool(self.all_compressions or without([self.scored], self.unseen))

    @cached_property
    def marked_cpr(self) -> list[Span]:
        """When CPR was under way by the instructor's marks."""
        return self._while((t, mark.active) for t, mark in self.inputs(MarkCpr))

    @property
    def performer(self) -> str:
        """Who did the rescue: `both` if learner and virtual rescuer changed places."""
        first = self.settings.performer
        was_shared = any(
            self.scored.holds(t) and hand_over.on != (first == "virtual_rescuer")
            for t, hand_over in self.inputs(VirtualRescuer)
        )
        return "both" if was_shared and first != "recording" else first

    @cached_property
    def all_compressions(self) -> list[Compression]:
        scored = (each for each in self.of(Compression) if self.scored.holds(each.t))
        return sorted(scored, key=lambda each: each.t)

    @cached_property
    def compressions(self) -> list[Compression]:
        """The compressions of the learner who is judged."""
        return [each for each in self.all_compressions if self.is_own(each.t)]

    @cached_property
    def gaps(self) -> list[Span]:
        """The stretches with no compression, those before the first and after the last too."""
        if not (times_s := [each.t for each in self.all_compressions]):
            return [self.scored]
        start_s, end_s = self.scored
        gaps = map(Span._make, [(start_s, times_s[0]), *find_pauses(times_s), (times_s[-1], end_s)])
        return [gap for gap in gaps if gap.length_s >= PAUSE_S]

    @cached_property
    def turns(self) -> list[Span]:
        """When the one who is judged was on the chest."""
        team = self.settings.team
        if self.member is None:
            return [self.whole]
        changes = [(self.whole.start_s, team[0])]
        for t, swap in self.inputs(Swap):
            last_s, last = changes[-1]
            following = self.name_now(swap.learner) or team[(team.index(last) + 1) % len(team)]
            if following in team and following != last:
                changes.append((max(self._pause_near(t), last_s), following))
        return self._while((t, name == self.member) for t, name in changes)

    def name_now(self, name: str | None) -> str | None:
        """A name in an event, as it has been corrected since."""
        return (
            name
            if name in self.settings.team
            else self.session.header.renamed.get(name or "", name)
        )

    def is_own(self, t: float) -> bool:
        """Whether the one who is judged was on the chest at this time."""
        return self.member is None or any(turn.holds(t) for turn in self.turns)

    def of(self, kind: type[E]) -> list[E]:
        return self._by_kind[kind]

    def inputs(self, kind: type[C]) -> list[tuple[float, C]]:
        return [(each.t, each.command) for each in self.of(Input) if isinstance(each.command, kind)]

    def states(self) -> Iterator[tuple[StateName, Span]]:
        closing = State(self.whole.end_s, StateName.OFF)
        for state, following in pairwise([*self.of(State), closing]):
            yield state.name, Span(state.t, following.t)

    def while_in(self, names: Collection[StateName]) -> list[Span]:
        """The scored stretches spent in any of these states, with neighbours joined."""
        spans = joined(span for name, span in self.states() if name in names)
        end_s = self.scored.end_s
        return [
            Span(each.start_s, min(each.end_s, end_s)) for each in spans if each.start_s <= end_s
        ]

    @cached_property
    def _by_kind(self) -> defaultdict[type, list[Any]]:
        kinds = defaultdict(list)
        for event in self.session.events:
            kinds[type(event)].append(event)
        return kinds

    def _while(self, switches: Iterable[tuple[float, bool]]) -> list[Span]:
        edges = pairwise([*switches, (self.whole.end_s, False)])
        return joined(Span(t, max(t, until_s)) for (t, is_on), (until_s, _) in edges if is_on)

    def _pause_near(self, t: float) -> float:
        """Rescuers change places in a pause, which the instructor's tap may miss by a little."""
        if any(gap.holds(t) for gap in self.gaps):
            return t
        middles_s = {
            min(abs(t - gap.start_s), abs(t - gap.end_s)): (gap.start_s + gap.end_s) / 2
            for gap in self.gaps
        }
        nearest_s = min(middles_s, default=math.inf)
        return middles_s[nearest_s] if nearest_s <= SWAP_LAG_S else t
