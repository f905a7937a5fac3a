"""Scripted commands, each waiting for its time."""

from collections.abc import Iterable

from devices.commands import Command
from devices.events import Event
from scenarios.schema import TimedInput

TOLERANCE_S = 1e-6  # a time that is a whole number of blocks must not slip to the next


class Timetable:
    def __init__(self, inputs: Iterable[TimedInput], start_s: float) -> None:
        self._waiting = [entry for entry in inputs if entry.when]
        self._due: list[tuple[float, Command]] = []
        for entry in inputs:
            if not entry.when:
                self._book(start_s + entry.after_s if entry.at_s is None else entry.at_s, entry)

    def hear(self, event: Event, now_s: float) -> None:
        for entry in [e for e in self._waiting if e.when and e.when.matches(event)]:
            self._book(now_s + entry.after_s, entry)
            if not entry.every_time:
                self._waiting.remove(entry)

    def poll(self, now_s: float) -> list[Command]:
        commands = []
        while self._due and self._due[0][0] <= now_s + TOLERANCE_S:
            commands.append(self._due.pop(0)[1])
        return commands

    def _book(self, due_s: float, entry: TimedInput) -> None:
        self._due.append((due_s, entry.command))
        self._due.sort(key=lambda booking: booking[0])
