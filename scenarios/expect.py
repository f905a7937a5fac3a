"""Checks a run against its scenario's `[expect]` table."""

import math
from collections.abc import Iterable, Iterator

from devices.events import Decision, End, Event, Patient, Shock
from scenarios.schema import TOLERANCE_S, Expected, Forbidden
from scenarios.script import Scenario

__all__ = ["Referee", "check_expectations"]

NEVER = math.inf
LISTED_SHOCKS = 20


class Referee:
    """Checks each event of a run as it happens, and keeps none of them.

    It is a `devices.ports.Listener`. Let it hear the whole run, then ask for `mismatches`.

    Args:
        scenario: The scenario whose `[expect]` table is to be met.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._expect = scenario.script.expect
        self._found: dict[object, tuple[float, str]] = {}  # each expectation's first mismatch
        self._state = ""
        self._out_of_time_s = NEVER
        self._shocks = self._decisions = 0
        self._shock_times_s: list[float] = []
        self._awaited = list(self._expect.events)
        self._previous_s, self._follows = 0.0, ""
        self._forbidden_since_s = [None if rule.after else 0.0 for rule in self._expect.never]

    def hear(self, event: Event) -> None:
        """Check one event.

        Args:
            event: The next event of the run.
        """
        match event:
            case Patient(state=state):
                self._state = state
            case End(reason="completed"):
                self._out_of_time_s = event.t
            case Shock():
                self._shocks += 1
                if self._shocks <= max(LISTED_SHOCKS, (self._expect.shocks or 0) + 1):
                    self._shock_times_s.append(event.t)
            case Decision():
                self._check_advice(event)
        self._check_order(event)
        for number, rule in enumerate(self._expect.never):
            self._check_absent(number, rule, event)

    def close(self) -> None:
        """Do nothing: there is nothing to release."""

    def mismatches(self, final_state: str | None = None) -> list[str]:
        """Say how the run so far differs from what the scenario expects.

        Args:
            final_state: The patient's state at the end. None takes it from the events.

        Returns:
            One sentence for each difference, the earliest first. Empty if the run passed.
        """
        missing = self._missing(final_state or self._state)
        end_s = self._out_of_time_s
        cut_short = f" The run ran out of time at {end_s:g} s: raise duration_s if it needs longer."
        found = [
            *self._found.values(),
            *((t, text + cut_short * (t > end_s)) for t, text in missing),
        ]
        return [text for _, text in sorted(found, key=lambda mismatch: mismatch[0])]

    def _missing(self, state: str) -> Iterator[tuple[float, str]]:
        """What only the end of the run can show, each with the time by which it was due."""
        expect, shocks = self._expect, self._shocks
        if self._decisions < len(expect.advice or ()) and "advice" not in self._found:
            yield NEVER, f"Expected {self._wanted_advice()}, but the run ended before it."
        if expect.shocks is not None and shocks != expect.shocks:
            times = ", ".join(f"{t:.1f}" for t in self._shock_times_s[:LISTED_SHOCKS])
            wanted = "1 shock" if expect.shocks == 1 else f"{expect.shocks} shocks"
            yield (
                self._shock_times_s[expect.shocks] if shocks > expect.shocks else NEVER,
                f"Expected {wanted}, got {shocks}{f' (at {times} s)' if times else ''}.",
            )
        if self._awaited:
            yield self._missed("it did not come")
        if expect.final_state and state not in expect.final_state:
            names = " or ".join(map(repr, expect.final_state))
            yield NEVER, f"Expected to end in {names}, not {state!r}."

    def _check_advice(self, decision: Decision) -> None:
        advice, number = self._expect.advice, self._decisions
        if advice is not None and advice[number : number + 1] != (decision.advice,):
            text = f"Expected {self._wanted_advice()}, got {decision.advice} at {decision.t:.1f} s."
            self._found.setdefault("advice", (decision.t, text))
        self._decisions += 1

    def _wanted_advice(self) -> str:
        number, rest = self._decisions + 1, (self._expect.advice or ())[self._decisions :]
        return f"decision {number} to be {rest[0]}" if rest else f"no decision {number}"

    def _check_order(self, event: Event) -> None:
        """Match an event against the next one that is awaited, and note if it came too late."""
        if not self._awaited or not _fits(window := self._awaited[0], event):
            return
        if event.t > _latest_s(window, self._previous_s):
            self._found["order"] = self._missed(f"it came at {event.t:.1f} s")
            self._awaited.clear()
        else:
            self._previous_s, self._follows = event.t, f" after {window.event} at {event.t:.1f} s"
            del self._awaited[0]

    def _missed(self, outcome: str) -> tuple[float, str]:
        window = self._awaited[0]
        latest_s = _latest_s(window, self._previous_s)
        span = f" from {window.from_s:.1f} s" if window.from_s else ""
        span += f" by {latest_s:.1f} s" if latest_s < NEVER else ""
        return latest_s, f"Expected {window.event}{span}{self._follows}, but {outcome}."

    def _check_absent(self, number: int, rule: Forbidden, event: Event) -> None:
        since_s = self._forbidden_since_s[number]
        if since_s is not None and _fits(rule, event) and event.t <= _latest_s(rule, since_s):
            follows = f" after {rule.after} at {since_s:.1f} s" if rule.after else ""
            text = f"Forbidden {rule.event} came at {event.t:.1f} s{follows}."
            self._found.setdefault(number, (event.t, text))
        if rule.after and rule.after.matches(event):
            self._forbidden_since_s[number] = event.t


def check_expectations(scenario: Scenario, events: Iterable[Event], final_state: str) -> list[str]:
    """Say how a finished run differs from what its scenario expects.

    Args:
        scenario: The scenario whose `[expect]` table is to be met.
        events: Every event of the run, in order.
        final_state: The name of the patient's state at the end.

    Returns:
        One sentence for each difference, the earliest first. Empty if the run passed.
    """
    referee = Referee(scenario)
    for event in events:
        referee.hear(event)
    return referee.mismatches(final_state)


def _fits(window: Expected, event: Event) -> bool:
    return event.t >= window.from_s - TOLERANCE_S and window.event.matches(event)


def _latest_s(window: Expected, since_s: float) -> float:
    by_clock = NEVER if window.to_s is None else window.to_s
    by_interval = NEVER if window.within_s is None else since_s + window.within_s
    return min(by_clock, by_interval) + TOLERANCE_S
