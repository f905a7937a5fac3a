"""Finds what is wrong between a scenario's tables, such as a state that nothing leads to."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Any

import numpy as np

from devices.commands import Cue, Finish, ForceAdvice, SetRhythm
from devices.errors import suggest, unknown_value
from devices.events import Input
from devices.files.config import MAX_MISTAKES, ConfigFile, Mistake
from devices.files.toml_lines import KeyPath
from scenarios.patient.vitals import TYPICAL
from scenarios.schema import MAX_ITEMS, PatientState, Script, TimedInput, Trigger

Table = Mapping[str, Any]

BEATLESS = [rhythm for rhythm, typical in TYPICAL.items() if typical.rate is None]
MOST_SOUGHT = 30  # states, and inputs in each, that are searched for an echo
SHOCKABLE = ("vf", "fine_vf", "vt", "torsades")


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


def find_doubts(source: ConfigFile, script: Script) -> Iterator[Mistake]:
    """Find what is valid but cannot be meant: dead triggers, and the states behind them."""
    places = {state.name: index for index, state in enumerate(script.state)}
    exits: dict[int, set[int]] = {index: set() for index in places.values()}
    goes_by_rhythm = not _may_be_shocked_anyway(script)
    for index, state in enumerate(script.state):
        for number, reason in enumerate(_why_each_never_fires(script, state, goes_by_rhythm)):
            if reason:
                problem = f"The trigger to {' or '.join(map(repr, state.on[number].goto))} "
                yield source.mistake(
                    ("state", index, "on", number), f"{problem}can never fire: {reason}"
                )
            else:
                exits[index] |= {places[name] for name in state.on[number].goto}
    for index in exits.keys() - _reachable(exits, 0):
        problem = "cannot be reached, because no trigger that leads to it can fire."
        yield source.mistake(
            ("state", index, "name"), f"The state {script.state[index].name!r} {problem}"
        )
    for number, entry in enumerate(script.input):
        if (entry.at_s or entry.after_s) >= script.duration_s:
            problem = (
                f"This input never comes: the run ends at {script.duration_s:g} s (duration_s)."
            )
            yield source.mistake(("input", number), problem)
    if script.device.get("coach_only") is True and script.care == "cpr_and_aed":
        problem = (
            "The learner would be judged on an AED that is not there: "
            "add care = 'compressions' at the top of the file."
        )
        yield source.mistake(("device", "coach_only"), problem)
    yield from _find_mistyped_cues(source, script)


def _find_mistyped_cues(source: ConfigFile, script: Script) -> Iterator[Mistake]:
    """A cue that nothing waits for may be a mere mark, but not if it is nearly an awaited one."""
    inputs: dict[KeyPath, TimedInput] = {("input", n): each for n, each in enumerate(script.input)}
    for index, state in enumerate(script.state):
        inputs |= {("state", index, "do", n): each for n, each in enumerate(state.do)}
    triggers = [trigger for state in script.state for trigger in state.on]
    patterns = [*(each.when for each in triggers), *(each.when for each in inputs.values())]
    awaited = {trigger.key for trigger in triggers if trigger.key}
    awaited.update(key for pattern in patterns if pattern for key in pattern.cues)
    named: dict[str, KeyPath] = {key: ("cues", key) for key in script.cues}
    named |= {e.command.key: (*at, "key") for at, e in inputs.items() if isinstance(e.command, Cue)}
    given = {each.command.key for each in inputs.values() if isinstance(each.command, Cue)}
    for key in sorted(named.keys() - awaited)[:MOST_SOUGHT]:
        # A cue that no input gives needs less likeness, if it begins the same.
        unmet = sorted(cue for cue in awaited - given if cue[:2] == key[:2])[:MAX_ITEMS]
        likely = get_close_matches(key, sorted(awaited)[:MAX_ITEMS], n=1, cutoff=0.8)
        for near in likely or get_close_matches(key, unmet, n=1, cutoff=0.5):
            problem = f"Nothing waits for the cue {key!r}. Did you mean {near!r}?"
            yield source.mistake(named[key], problem)


def _why_each_never_fires(
    script: Script, state: PatientState, goes_by_rhythm: bool
) -> Iterator[str]:
    """For each of the state's triggers, the reason and the remedy; empty if it can fire."""
    finishes_s = [
        entry.after_s
        for entry in state.do
        if entry.command == Finish() and not (entry.when or entry.at_s or entry.by_rescuer)
    ]
    never_shocked = goes_by_rhythm and state.rhythm not in (None, *SHOCKABLE)
    for trigger, winner in zip(state.on, _winners(state.on), strict=True):
        if winner is not None:
            yield (
                f"the trigger to {state.on[winner].goto[0]!r} is always met first. Put the "
                "stricter of the two first, or change a condition."
            )
        elif _least_s(trigger) >= script.duration_s:
            yield f"the run ends at {script.duration_s:g} s. Raise duration_s."
        elif _least_s(trigger) > min(finishes_s, default=np.inf):
            yield f"this state finishes the run after {min(finishes_s):g} s."
        elif never_shocked and (trigger.shocks or trigger.armed):
            yield f"the AED does not shock {state.rhythm}, unless the instructor overrides it."
        else:
            yield ""


def _may_be_shocked_anyway(script: Script) -> bool:
    """Whether a state's `rhythm` may not be what the AED acts on."""
    inputs = [*script.input, *(entry for state in script.state for entry in state.do)]
    return (
        any(isinstance(entry.command, SetRhythm | ForceAdvice) for entry in inputs)
        or any(state.recording for state in script.state)
        or script.device.get("cancel_on_conversion") is False
    )


def _least_s(trigger: Trigger) -> float:
    return max(trigger.after_s or 0, trigger.cpr_s or 0, trigger.good_cpr_s or 0)


def _winners(triggers: Sequence[Trigger]) -> list[int | None]:
    """For each trigger, the place of another that is always followed instead of it, if any."""
    if not triggers:
        return []
    counts = np.array(
        [(t.shocks, t.no_shocks, t.good_cpr_s, t.cpr_s, t.after_s, t.armed) for t in triggers],
        dtype=float,
    )
    asks = np.nan_to_num(counts)
    implies = asks.copy()  # good CPR is CPR too, and CPR takes time
    implies[:, 2:5] = np.maximum.accumulate(asks[:, 2:5], axis=1)
    marks = np.array([(t.key or "", str(t.when or "")) for t in triggers])
    # [a, b] is true if trigger b is sure to be met by the time that trigger a is.
    no_later = (asks <= implies[:, None]).all(2) & ((marks == "") | (marks == marks[:, None])).all(
        2
    )
    sooner = ((asks == 0) | (asks < implies[:, None])).all(2) & (marks == "").all(1)
    sooner &= implies.any(1)[:, None]
    beaten = np.tril(no_later, -1) | np.triu(sooner, 1)
    return [int(row.argmax()) if row.any() else None for row in beaten]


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
