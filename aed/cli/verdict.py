"""Holds a finished run against its scenario's expectations."""

from collections.abc import Sequence

from devices.events import Event, Patient
from devices.textfile import printable
from scenarios.expect import check_expectations
from scenarios.script import Scenario


def mismatches(scenario: Scenario, events: Sequence[Event]) -> list[str]:
    states = [event.state for event in events if isinstance(event, Patient)]
    final_state = states[-1] if states else ""
    return [printable(each) for each in check_expectations(scenario, events, final_state)]
