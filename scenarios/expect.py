"""Checks a finished run against its scenario's `[expect]` table."""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from devices.events import Decision, Event, Shock
from scenarios.schema import Expectations, Forbidden, Window
from scenarios.script import Scenario
from scenarios.timetable import TOLERANCE_S

__all__ = ["check_expectations"]

AT_THE_END = math.inf


class Mismatch(NamedTuple):
    t: float
    message: str


def check_expectations(scenario: Scenario, events: Sequence[Event], final_state: str) -> list[str]:
    """Each way in which the run differs from what the scenario expects, the earliest first."""
    expect = scenario.script.expect
    mismatches = [
        *_check_advice(expect, events),
        *_check_shocks(expect, events),
        *_check_order(expect.events, events),
        *(mismatch for rule in expect.never for mismatch in _check_absent(rule, events)),
    ]
    if expect.final_state and final_state not in expect.final_state:
        names = " or ".join(map(repr, expect.final_state))
        mismatches.append(Mismatch(AT_THE_END, f"Expected to end in {names}, not {final_state!r}."))
    return [mismatch.message for mismatch in sorted(mismatches, key=lambda mismatch: mismatch.t)]


def _check_shocks(expect: Expectations, events: Sequence[Event]) -> Iterator[Mismatch]:
    times = [event.t for event in events if isinstance(event, Shock)]
    if expect.shocks is not None and len(times) != expect.shocks:
        when = f" (at {', '.join(f'{t:.1f}' for t in times)} s)" if times else ""
        yield Mismatch(
            times[expect.shocks] if len(times) > expect.shocks else AT_THE_END,
            f"Expected {expect.shocks} shock{'s' * (expect.shocks != 1)}, got {len(times)}{when}.",
        )


def _check_advice(expect: Expectations, events: Sequence[Event]) -> Iterator[Mismatch]:
    if expect.advice is None:
        return
    decisions = [event for event in events if isinstance(event, Decision)]
    for number, (advice, decision) in enumerate(zip_longest(expect.advice, decisions), 1):
        wanted = f"decision {number} to be {advice}" if advice else f"no decision {number}"
        if decision is None:
            yield Mismatch(AT_THE_END, f"Expected {wanted}, but the run ended before it.")
        elif decision.advice != advice:
            yield Mismatch(
                decision.t, f"Expected {wanted}, got {decision.advice} at {decision.t:.1f} s."
            )
        else:
            continue
        return


def _check_order(windows: Sequence[Window], events: Sequence[Event]) -> Iterator[Mismatch]:
    """Each is the first match that follows the one before it and is not before its `from_s`."""
    remaining, previous_s, follows = iter(events), 0.0, ""
    for window in windows:
        latest_s = _latest_s(window, previous_s)
        matches = (event for event in remaining if window.event.matches(event))
        found = next((event for event in matches if event.t >= window.from_s - TOLERANCE_S), None)
        if found is None or found.t > latest_s:
            span = _span(window.from_s, latest_s)
            outcome = f"it came at {found.t:.1f} s" if found else "it did not come"
            yield Mismatch(latest_s, f"Expected {window.event}{span}{follows}, but {outcome}.")
            return
        previous_s, follows = found.t, f" after {window.event} at {found.t:.1f} s"


def _check_absent(rule: Forbidden, events: Sequence[Event]) -> Iterator[Mismatch]:
    since_s = None if rule.after else 0.0
    for event in events:
        latest_s = -math.inf if since_s is None else _latest_s(rule, since_s)
        if rule.from_s - TOLERANCE_S <= event.t <= latest_s and rule.event.matches(event):
            follows = f" after {rule.after} at {since_s:.1f} s" if rule.after else ""
            yield Mismatch(event.t, f"Forbidden {rule.event} came at {event.t:.1f} s{follows}.")
            return
        if rule.after and rule.after.matches(event):
            since_s = event.t


def _latest_s(window: Window, since_s: float) -> float:
    by_clock = math.inf if window.to_s is None else window.to_s
    by_interval = math.inf if window.within_s is None else since_s + window.within_s
    return min(by_clock, by_interval) + TOLERANCE_S


def _span(from_s: float, to_s: float) -> str:
    return (f" from {from_s:.1f} s" if from_s else "") + (
        f" by {to_s:.1f} s" if to_s < math.inf else ""
    )
