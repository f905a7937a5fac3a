"""A run's events, sorted into what a debrief asks about. Times are the session's."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

from aed.setup import RunSettings
from devices.commands import Command, SignsOfLife, VirtualRescuer
from devices.events import Compression, End, Event, Fault, FaultName, Input, State, StateName
from devices.ports import CPR_SENSORS, Channel

E = TypeVar("E", bound=Event)
C = TypeVar("C", bound=Command)
LONGEST_BLIND_S = 5.0  # without its sensor for longer, CPR would be blamed for pauses never made


class Span(NamedTuple):
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def holds(self, t: float) -> bool:
        return self.start_s <= t <= self.end_s

    def overlap_s(self, others: Sequence["Span"]) -> float:
        overlaps_s = (min(self.end_s, end) - max(self.start_s, start) for start, end in others)
        return sum(overlap_s for overlap_s in overlaps_s if overlap_s > 0)


@dataclass(frozen=True)
class Story:
    settings: RunSettings
    events: Sequence[Event]
    saved_s: float  # where the samples end, for a session that was cut off

    @cached_property
    def whole(self) -> Span:
        ends_s = [event.t for event in self.events if isinstance(event, End)]
        start_s = self.settings.start_s
        return Span(start_s, ends_s[0] if ends_s else start_s + self.saved_s)

    @cached_property
    def scored(self) -> Span:
        """Signs of life end CPR, and its scoring."""
        revived_s = next((t for t, _ in self.inputs(SignsOfLife)), math.inf)
        return Span(self.whole.start_s, min(revived_s, self.whole.end_s))

    @cached_property
    def has_cpr_sensor(self) -> bool:
        """One that was there, and that worked or had another to stand in for it."""
        faults = [each for each in self.of(Fault) if each.name is FaultName.CPR_SENSOR]
        edges = pairwise([*faults, Fault(self.whole.end_s, FaultName.CPR_SENSOR, False)])
        lost = [Span(fault.t, following.t) for fault, following in edges if fault.active]
        blind = [span for span in lost if not any(span.holds(each.t) for each in self.compressions)]
        blind_s = self.scored.overlap_s(blind)
        is_fitted = bool({Channel.REFERENCE, *CPR_SENSORS} & self.settings.layout.channels)
        return is_fitted and blind_s <= LONGEST_BLIND_S

    @property
    def performer(self) -> str:
        """As at the start, or `both` if learner and virtual rescuer changed places."""
        first = self.settings.performer
        was_shared = any(
            self.scored.holds(t) and hand_over.on != (first == "virtual_rescuer")
            for t, hand_over in self.inputs(VirtualRescuer)
        )
        return "both" if was_shared and first != "recording" else first

    @cached_property
    def compressions(self) -> list[Compression]:
        return [each for each in self.of(Compression) if self.scored.holds(each.t)]

    def of(self, kind: type[E]) -> list[E]:
        return [event for event in self.events if isinstance(event, kind)]

    def inputs(self, kind: type[C]) -> list[tuple[float, C]]:
        return [(each.t, each.command) for each in self.of(Input) if isinstance(each.command, kind)]

    def states(self) -> Iterator[tuple[StateName, Span]]:
        closing = State(self.whole.end_s, StateName.OFF)
        for state, following in pairwise([*self.of(State), closing]):
            yield state.name, Span(state.t, following.t)

    def while_in(self, names: Collection[StateName]) -> list[Span]:
        """The scored stretches spent in any of these states, with neighbours joined."""
        spans: list[Span] = []
        for name, (start_s, end_s) in self.states():
            if name in names and start_s < self.scored.end_s:
                if spans and spans[-1].end_s == start_s:
                    start_s = spans.pop().start_s
                spans.append(Span(start_s, min(end_s, self.scored.end_s)))
        return spans
