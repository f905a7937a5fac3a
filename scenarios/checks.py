"""Finds what is wrong between a scenario's tables, such as a state that nothing leads to."""

from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Any

from devices.errors import suggest, unknown_value
from devices.events import Input
from devices.files.config import MAX_MISTAKES, ConfigFile, Mistake
from devices.files.toml_lines import KeyPath
from scenarios.patient.vitals import TYPICAL
from scenarios.schema import MAX_ITEMS, Script, TimedInput

Table = Mapping[str, Any]

BEATLESS = [rhythm for rhythm, typical in TYPICAL.items() if typical.rate is None]
MOST_SOUGHT = 30  # states, and inputs in each, that are searched for an echo


def cross_check(source: ConfigFile) -> Iterator[Mistake]:
    """Find mistakes in the raw TOML, so that one reading reports them with all the others."""
    states = _tables(source.data.get("state"))
    if len(states) > MAX_ITEMS:
        return  # the schema refuses it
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


def find_unknown_steps(source: ConfigFile, steps: Collection[str]) -> Iterator[Mistake]:
    """Find each `tick`, given or waited for, whose skill is not among `steps`."""
    unknown = (
        (at, skill)
        for at, table in _all_tables(source.data, ())
        for skill in _names(table.get("skill"))
        if table.get("command") == "tick" and skill not in steps
    )
    mend = "If it is a step of your own sheet, give that with --sheet."
    for at, skill in islice(unknown, MAX_MISTAKES):
        yield source.mistake((*at, "skill"), f"{unknown_value(skill, steps)} {mend}")


def find_echoes(source: ConfigFile, script: Script) -> Iterator[Mistake]:
    """Find inputs that set each other off with no delay, and so would never stop."""
    inputs: dict[KeyPath, TimedInput] = {
        ("input", number): entry for number, entry in enumerate(script.input)
    }
    in_states: list[dict[KeyPath, TimedInput]] = [
        {("state", index, "do", number): entry for number, entry in enumerate(state.do)}
        for index, state in enumerate(script.state)
    ]
    # Larger loops, and those that pass through the AED, are stopped as they run.
    for entries in ({**inputs, **own} for own in [{}, *filter(None, in_states)][:MOST_SOUGHT]):
        instant = {at: each for at, each in entries.items() if each.every_time and not each.after_s}
        given = {at: Input(0.0, each.command) for at, each in list(instant.items())[:MOST_SOUGHT]}
        causes = {
            at: [
                other
                for other in given
                if (when := instant[at].when) and when.matches(given[other])
            ]
            for at in given
        }
        try:
            TopologicalSorter(causes).prepare()
        except CycleError as error:
            problem = (
                "This input sets itself off again, for ever: name the command that it waits for, "
                "remove every_time, or add after_s."
            )
            yield source.mistake((*error.args[1][0], "when"), problem)
            return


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
    reached = reachable(exits, min(states))
    for name, index in places.items():
        if index not in reached:
            problem = f"The state {name!r} is unreachable: add a trigger with goto = {name!r}."
            yield source.mistake(("state", index, "name"), problem)
    expect = source.data.get("expect")
    for name in _names(expect.get("final_state")) if isinstance(expect, Mapping) else ():
        if name not in places:
            yield source.mistake(("expect", "final_state"), unknown(name))


def reachable(exits: Mapping[int, set[int]], start: int) -> set[int]:
    reached, frontier = {start}, [start]
    while frontier:
        new = exits[frontier.pop()] - reached
        reached |= new
        frontier += new
    return reached


def _all_tables(value: object, at: KeyPath) -> Iterator[tuple[KeyPath, Table]]:
    if isinstance(value, Mapping):
        yield at, value
        for key, item in value.items():
            yield from _all_tables(item, (*at, key))
    for index, item in _tables(value).items():
        yield from _all_tables(item, (*at, index))


def _tables(value: object) -> dict[int, Table]:
    items = enumerate(value) if isinstance(value, list) else ()
    return {index: item for index, item in items if isinstance(item, Mapping)}


def _names(value: object) -> list[str]:
    return [
        name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)
    ]
