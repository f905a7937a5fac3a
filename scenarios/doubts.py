"""Finds what is valid in a scenario but cannot be meant, such as a trigger that never fires."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, get_args

import numpy as np

from devices import commands
from devices.commands import PACER_CURRENTS_MA, Cue, Finish, ForceAdvice, SetRhythm, SetVitals
from devices.files.config import ConfigFile, Mistake
from devices.files.toml_lines import KeyPath
from devices.treatments import MOST_ENERGY_J, SHOCKABLE, TREATMENTS
from scenarios.checks import MOST_SOUGHT, reachable
from scenarios.patient.physiology import FIBRILLATION
from scenarios.patient.vitals import Vitals
from scenarios.ranges import most
from scenarios.schema import MAX_ITEMS, AedFlaw, PatientState, Script, TeamFlaw, Trigger

MANUAL_KEYS = (
    commands.SelectEnergy,
    commands.StartCharge,
    commands.DumpCharge,
    commands.Sync,
    commands.Pacer,
    commands.MeasureBp,
)
NEEDS_MANUAL = "needs a monitor-defibrillator: add profile = 'manual' under [device]."
OTHER_NAMES = {"epinephrine": "adrenaline", "epi": "adrenaline", "o2": "oxygen"}


class Equipment(NamedTuple):
    """What matters here of the device that a scenario runs on."""

    is_manual: bool
    most_joules: int = MOST_ENERGY_J


def find_doubts(source: ConfigFile, script: Script, device: Equipment) -> list[Mistake]:
    """Find every doubt, in the order of their lines."""
    doubts = [
        *_find_dead_triggers(source, script, device),
        *_find_idle_inputs(source, script, device),
        *_find_wrong_care(source, script, device),
        *_find_idle_flaws(source, script, device),
        *_find_mistyped_cues(source, script),
        *_find_mistyped_treatments(source, script),
    ]
    for index, state in enumerate(script.state):
        doubts += [source.mistake(("state", index, key), why) for key, why in _idle_keys(state)]
    return sorted(doubts, key=lambda mistake: mistake.line)


def _find_dead_triggers(source: ConfigFile, script: Script, device: Equipment) -> Iterator[Mistake]:
    """Find the triggers that can never fire, and the states behind them."""
    places = {state.name: index for index, state in enumerate(script.state)}
    exits: dict[int, set[int]] = {index: set() for index in places.values()}
    keeps_rhythm, lowest_spo2 = _keeps_its_rhythms(script), _lowest_spo2(script)
    for index, state in enumerate(script.state):
        finish_s = _finish_s(state)
        for number, winner in enumerate(_winners(state.on)):
            trigger = state.on[number]
            reason = (
                _why_beaten(None if winner is None else state.on[winner])
                or _why_too_late(trigger, script.duration_s, finish_s)
                or _why_not_on_this_device(trigger, device)
                or (keeps_rhythm and _why_not_in_this_rhythm(trigger, state, device))
                or _why_never_so_low(trigger, lowest_spo2[index])
            )
            if reason:
                problem = f"The trigger to {' or '.join(map(repr, trigger.goto))} "
                yield source.mistake(
                    ("state", index, "on", number), f"{problem}can never fire: {reason}"
                )
            else:
                exits[index] |= {places[name] for name in trigger.goto}
    for index in exits.keys() - reachable(exits, 0):
        problem = "cannot be reached, because no trigger that leads to it can fire."
        yield source.mistake(
            ("state", index, "name"), f"The state {script.state[index].name!r} {problem}"
        )


def _why_beaten(winner: Trigger | None) -> str:
    if winner is None:
        return ""
    return (
        f"the trigger to {winner.goto[0]!r} is always met first. Put the stricter of the two "
        "first, or change a condition."
    )


def _why_too_late(trigger: Trigger, duration_s: float, finish_s: float) -> str:
    least_s = max(trigger.after_s or 0, trigger.cpr_s or 0, trigger.good_cpr_s or 0)
    if least_s >= duration_s:
        return f"the run ends at {duration_s:g} s. Raise duration_s."
    return f"this state finishes the run after {finish_s:g} s." if least_s > finish_s else ""


def _why_not_on_this_device(trigger: Trigger, device: Equipment) -> str:
    if not device.is_manual and (trigger.sync or trigger.captured):
        return f"{'sync' if trigger.sync else 'captured'} = true {NEEDS_MANUAL}"
    if (trigger.min_joules or 0) > device.most_joules:
        return f"the device gives at most {device.most_joules} J. Lower min_joules."
    return ""


def _why_not_in_this_rhythm(trigger: Trigger, state: PatientState, device: Equipment) -> str:
    rhythm = state.rhythm
    is_never_shocked = not device.is_manual and rhythm not in (None, *SHOCKABLE)
    if is_never_shocked and (trigger.shocks or trigger.armed):
        return f"the AED does not shock {rhythm}, unless the instructor overrides it."
    if trigger.sync and rhythm == "asystole":
        return "asystole has no R wave for a shock to wait for. Remove sync."
    if not trigger.captured:
        return ""
    if rhythm in FIBRILLATION:
        return f"no pacer captures {rhythm}."
    if state.capture_ma is None:
        needs_one = "with no pulse, a pacer captures only from the state's capture_ma. Add one."
        return needs_one if state.rhythm and _is_arrest(state) else ""
    drifted_ma = state.drift and state.drift.capture_ma
    if min(state.capture_ma, drifted_ma or np.inf) > PACER_CURRENTS_MA[1]:
        return f"the pacer gives at most {PACER_CURRENTS_MA[1]} mA. Lower capture_ma."
    return ""


def _why_never_so_low(trigger: Trigger, lowest_spo2: float) -> str:
    if trigger.spo2_below is None or lowest_spo2 < most(trigger.spo2_below):
        return ""
    return (
        f"SpO2 is never under {lowest_spo2:g} here, unless the instructor lowers it. "
        "Add a drift that takes spo2 below spo2_below."
    )


def _finish_s(state: PatientState) -> float:
    """The latest that the state ends the run by itself."""
    finishes_s = [
        most(entry.after_s)
        for entry in state.do
        if entry.command == Finish() and not (entry.when or entry.at_s or entry.by_rescuer)
    ]
    return min(finishes_s, default=np.inf)


def _is_arrest(state: PatientState) -> bool:
    """Whether it surely has no pulse, whatever came before it."""
    if state.rhythm is None:
        return state.pulse is False
    return not Vitals().with_rhythm(state.rhythm, pulse=state.pulse).pulse


def _keeps_its_rhythms(script: Script) -> bool:
    """Whether a state's `rhythm` is sure to be what the device acts on."""
    return not (
        any(isinstance(each.command, SetRhythm | ForceAdvice) for each in script.inputs().values())
        or any(state.recording for state in script.state)
        or script.device.get("cancel_on_conversion") is False
    )


def _lowest_spo2(script: Script) -> list[float]:
    """For each state, the least SpO2 that it can have, its own or carried over."""
    places = {state.name: index for index, state in enumerate(script.state)}
    inherits_from: dict[int, set[int]] = {index: set() for index in places.values()}
    for index, state in enumerate(script.state):
        for name in {name for trigger in state.on for name in trigger.goto}:
            if script.state[places[name]].spo2 is None:
                inherits_from[places[name]].add(index)
    own = [_least(state.spo2, state.drift.spo2 if state.drift else None) for state in script.state]
    if script.state[0].spo2 is None:
        own[0] = min(own[0], Vitals().spo2)
    given = [each.command for each in script.inputs().values()]
    by_input = _least(*(each.spo2 for each in given if isinstance(each, SetVitals)))
    return [
        min(by_input, *(own[each] for each in reachable(inherits_from, index)))
        for index in inherits_from
    ]


def _least(*values: float | None) -> float:
    return min((each for each in values if each is not None), default=np.inf)


def _winners(triggers: Sequence[Trigger]) -> list[int | None]:
    """For each trigger, the place of another that is always followed instead of it, if any."""
    if not triggers:
        return []
    counts = [(t.shocks, t.no_shocks, t.good_cpr_s, t.cpr_s, t.after_s, t.armed) for t in triggers]
    asks = np.array([[most(each or 0) for each in row] for row in counts], dtype=float)
    implies = np.nan_to_num(np.array(counts, dtype=float))
    # Good CPR is CPR too, and CPR takes time.
    implies[:, 2:5] = np.maximum.accumulate(implies[:, 2:5], axis=1)
    # [a, b] is true if trigger b's counts are sure to be met by the time that trigger a's are.
    no_later = (asks <= implies[:, None]).all(2)
    sooner = ((asks == 0) | (asks < implies[:, None])).all(2) & implies.any(1)[:, None]
    sooner &= [_only_counts(each) for each in triggers]
    rivals = np.tril(no_later, -1) | np.triu(sooner, 1)
    return [
        next((b for b in np.flatnonzero(row).tolist() if _asks_no_more(triggers[b], trigger)), None)
        for trigger, row in zip(triggers, rivals, strict=True)
    ]


def _only_counts(trigger: Trigger) -> bool:
    return not trigger.model_fields_set & {"key", "when", "given", "captured", "spo2_below"}


def _asks_no_more(rival: Trigger, trigger: Trigger) -> bool:
    """Whether all that `rival` asks, apart from its counts, holds whenever `trigger` is met."""
    return (
        rival.key in (None, trigger.key)
        and rival.when in (None, trigger.when)
        and rival.chance in (None, 1)
        and rival.sync in (None, trigger.sync)
        and rival.captured in (None, trigger.captured)
        and (rival.min_joules or 0) <= (trigger.min_joules or 0)
        and (rival.spo2_below or np.inf) >= most(trigger.spo2_below or np.inf)
        and all(rival.given.count(name) <= trigger.given.count(name) for name in rival.given)
    )


def _idle_keys(state: PatientState) -> Iterator[tuple[str, str]]:
    """The keys of a state that its other keys make void, each with the reason."""
    if state.rhythm in FIBRILLATION and state.capture_ma:
        yield "capture_ma", f"No pacer captures {state.rhythm}: remove this line."
    elif _is_arrest(state) and not state.capture_ma:
        mend = "remove it, or give the state a pulse."
        if state.bp:
            yield "bp", f"With no pulse there is no pressure: {mend}"
        if state.drift and state.drift.bp:
            yield "drift", f"With no pulse there is no pressure for bp to drift from: {mend}"
        if state.says:
            yield "says", f"A patient with no pulse says nothing: {mend}"
    rate = state.resp_rate
    if state.breathing and rate is not None and (state.breathing == "none") != (most(rate) == 0):
        yield "resp_rate", f"This contradicts breathing = {state.breathing!r}: remove one."


def _find_idle_inputs(source: ConfigFile, script: Script, device: Equipment) -> Iterator[Mistake]:
    for number, entry in enumerate(script.input):
        if (entry.at_s or entry.after_s) >= script.duration_s:
            problem = (
                f"This input never comes: the run ends at {script.duration_s:g} s (duration_s)."
            )
            yield source.mistake(("input", number), problem)
    for at, entry in script.inputs().items():
        if isinstance(entry.command, MANUAL_KEYS) and not device.is_manual:
            yield source.mistake((*at, "command"), f"This command {NEEDS_MANUAL}")


def _find_wrong_care(source: ConfigFile, script: Script, device: Equipment) -> Iterator[Mistake]:
    if script.device.get("coach_only") is True and script.care == "cpr_and_aed":
        problem = (
            "The learner would be judged on an AED that is not there: "
            "add care = 'compressions' at the top of the file."
        )
        yield source.mistake(("device", "coach_only"), problem)
    if script.care == "advanced" and not device.is_manual:
        yield source.mistake(("care",), f"This kind of care {NEEDS_MANUAL}")


def _find_idle_flaws(source: ConfigFile, script: Script, device: Equipment) -> Iterator[Mistake]:
    for flaw in script.rescuer.flaws:
        if device.is_manual and flaw in get_args(AedFlaw):
            problem = f"The flaw {flaw!r} needs an AED's prompts: remove it, or change the profile."
            yield source.mistake(("rescuer", "flaws"), problem)
        if not device.is_manual and flaw in get_args(TeamFlaw):
            yield source.mistake(("rescuer", "flaws"), f"The flaw {flaw!r} {NEEDS_MANUAL}")


def _find_mistyped_cues(source: ConfigFile, script: Script) -> Iterator[Mistake]:
    """A cue that nothing waits for may be a mere mark, but not if it is nearly an awaited one."""
    inputs, triggers = script.inputs(), script.triggers().values()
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


def _find_mistyped_treatments(source: ConfigFile, script: Script) -> Iterator[Mistake]:
    """An unknown name makes a treatment of the scenario's own, which a slip would do too."""
    known = [*TREATMENTS, *script.treatments]
    unknown = ((at, name) for at, name in script.used_treatments() if name not in known)
    for at, name in islice(unknown, MOST_SOUGHT):
        spelling = OTHER_NAMES.get(name.lower(), name.lower())
        for near in get_close_matches(spelling, known, n=1, cutoff=0.8):
            problem = (
                f"{name!r} would be a new treatment, which {near!r} does not count for. "
                f"Did you mean {near!r}? If not, list it under [treatments]."
            )
            yield source.mistake(at, problem)
