"""Holds a script's commands until their time or their event comes."""

import logging
from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass

from devices.commands import Command
from devices.events import Event
from devices.files.textfile import printable
from scenarios.patient.streams import Rng
from scenarios.ranges import drawn
from scenarios.schema import TOLERANCE_S, TimedInput

log = logging.getLogger(__name__)

BURST_COMMANDS = 2000
COMMANDS_PER_S = 30


@dataclass
class Allowance:
    """Limits how fast a script gives commands, since inputs can set each other off for ever."""

    scenario_name: str
    _left: float = BURST_COMMANDS
    _counted_s: float = 0.0

    def take(self, now_s: float) -> bool:
        """Whether one more command may be booked. After the first refusal, none may."""
        if self._left < 0:
            return False
        earned = (now_s - self._counted_s) * COMMANDS_PER_S
        self._left, self._counted_s = min(self._left + earned, BURST_COMMANDS) - 1, now_s
        if self._left < 0:
            log.warning(
                "%s keeps giving more than %d commands a second, so its inputs stop at %.1f s. "
                "Look for inputs or states that set each other off.",
                *(printable(self.scenario_name), COMMANDS_PER_S, now_s),
            )
        return self._left >= 0


class Timetable:
    """The inputs of a run, or of one state."""

    def __init__(
        self, inputs: Sequence[TimedInput], start_s: float, allowance: Allowance, rng: Rng
    ) -> None:
        self._allowance, self._rng = allowance, rng
        self._waiting = [entry for entry in inputs if entry.when]
        self._due: list[tuple[float, TimedInput]] = []
        for entry in inputs:
            if not entry.when:
                self._book(entry, start_s)

    @property
    def cues(self) -> list[str]:
        return [key for entry in self._waiting if entry.when for key in entry.when.cues]

    def hear(self, event: Event, now_s: float) -> None:
        for entry in [e for e in self._waiting if e.when and e.when.matches(event)]:
            if not (self._book(entry, now_s) and entry.every_time):
                self._waiting.remove(entry)

    def poll(self, now_s: float) -> list[TimedInput]:
        entries = []
        while self._due and self._due[0][0] <= now_s + TOLERANCE_S:
            entries.append(self._due.pop(0)[1])
        return entries

    def postpone(self, by_s: float, only: type[Command] = Command) -> None:
        later = [(t + by_s * isinstance(entry.command, only), entry) for t, entry in self._due]
        self._due = sorted(later, key=lambda booking: booking[0])

    def _book(self, entry: TimedInput, now_s: float) -> bool:
        if is_allowed := self._allowance.take(now_s):
            entry = drawn(entry, self._rng)
            due_s = now_s + entry.after_s if entry.at_s is None else entry.at_s
            insort(self._due, (due_s, entry), key=lambda booking: booking[0])
        return is_allowed
