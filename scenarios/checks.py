"""Mistakes that lie between a scenario's tables, such as a state that nothing leads to.

They are sought in the raw TOML, so that one reading reports them together with all the others.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from devices.config import ConfigFile, Mistake
from devices.errors import suggest
from scenarios.patient.vitals import TYPICAL

Table = Mapping[str, Any]

BEATLESS = [rhythm for rhythm, typical in TYPICAL.items() if typical.rate is None]


def cross_check(source: ConfigFile) -> Iterator[Mistake]:
    states = _tables(source.data.get("state"))
    if source.data.get("state") == []:
        yield source.mistake(("state",), "Add a [[state]] with a name and a rhythm.")
    if 0 in states and "rhythm" not in states[0]:
        yield source.mistake(("state", 0), "The first state needs a rhythm, as in rhythm = 'vf'.")
    places: dict[str, int] = {}
    for index, state in states.items():
        name = state.get("name")
        if isinstance(name, str) and places.setdefault(name, index) != index:
            yield source.mistake(
                ("state", index, "name"), f"{name!r} is taken: choose another name."
            )
        yield from _check_vitals(source, index, state)
    if places:
        yield from _check_names(source, states, places)


def _check_vitals(source: ConfigFile, index: int, state: Table) -> Iterator[Mistake]:
    rhythm = state.get("rhythm")
    if rhythm in BEATLESS and state.get("pulse") is True:
        problem = f"{rhythm} has no beats, so no pulse: remove this line, or change the rhythm."
        yield source.mistake(("state", index, "pulse"), problem)
    if rhythm == "asystole" and state.get("rate"):
        problem = "asystole has no rate: remove this line, or use 'pea' for slow complexes."
        yield source.mistake(("state", index, "rate"), problem)
    if state.get("rate") == 0 and rhythm not in BEATLESS:
        problem = "For a heart that has stopped, write rhythm = 'asystole'."
        yield source.mistake(("state", index, "rate"), problem)


def _check_names(
    source: ConfigFile, states: Mapping[int, Table], places: Mapping[str, int]
) -> Iterator[Mistake]:
    def unknown(name: str) -> str:
        return f"No state is named {name[:60]!r}. {suggest(name, places)}"

    exits: dict[int, set[int]] = {index: set() for index in states}
    for index, state in states.items():
        for number, trigger in _tables(state.get("on")).items():
            for name in _names(trigger.get("goto")):
                if name in places:
                    exits[index].add(places[name])
                else:
                    yield source.mistake(("state", index, "on", number, "goto"), unknown(name))
    reached = _reachable(exits, min(states))
    for name, index in places.items():
        if index not in reached:
            problem = f"The state {name!r} is unreachable: add a trigger with goto = {name!r}."
            yield source.mistake(("state", index, "name"), problem)
    expect = source.data.get("expect")
    for name in _names(expect.get("final_state")) if isinstance(expect, Mapping) else ():
        if name not in places:
            yield source.mistake(("expect", "final_state"), unknown(name))


def _reachable(exits: Mapping[int, set[int]], start: int) -> set[int]:
    reached, frontier = {start}, [start]
    while frontier:
        new = exits[frontier.pop()] - reached
        reached |= new
        frontier += new
    return reached


def _tables(value: object) -> dict[int, Table]:
    items = enumerate(value) if isinstance(value, list) else ()
    return {index: item for index, item in items if isinstance(item, Mapping)}


def _names(value: object) -> list[str]:
    return [
        name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)
    ]
