"""What the AED says and sounds while it stays in one state: reminders, coaching, metronome."""

from collections.abc import Callable

from aed.rescue import actions, guards
from aed.rescue.speech import Priority
from aed.rescue.state import RescueState, Turn
from devices.events import Compressor, Metronome, StateName
from devices.prompts import PromptId

COMPRESSING = frozenset(
    {StateName.CPR, StateName.ANALYSING_DURING_CPR, StateName.CHARGING_DURING_CPR, StateName.FAULT}
)
MUST_BE_CLEAR = (StateName.ANALYSING, StateName.CHARGING, StateName.CONFIRMING, StateName.ARMED)
HANDS_OFF = frozenset({*MUST_BE_CLEAR, StateName.MONITORING})
CYCLE_MARKS = {
    60.0: PromptId.ONE_MINUTE_LEFT,
    30.0: PromptId.THIRTY_SECONDS_LEFT,
    20.0: PromptId.CHANGE_RESCUER,
}
SHORTEST_MARKED_CYCLE_S = 60.0
LATEST_MARK_S = 10.0  # after this, the time that it names is no longer true
TIME_TO_READ_S = 2.0
PADS_OVERDUE_S = 30.0  # then CPR matters more than the pads
WARNING_REPEAT_S = 3.0
FAULT_REPEAT_S = 15.0

Reminder = tuple[float, tuple[PromptId, ...]]  # after this much silence, say these


def guide(turn: Turn) -> None:
    name = turn.state.name
    if name is StateName.ARMED:
        _warn_if_touched(turn)
    if name in COMPRESSING and _is_coached(turn):
        _pace_breaths(turn)
        _correct(turn)
    if name is StateName.CPR and turn.profile.coaches:
        _call_the_time(turn)
    if (
        name in (StateName.CPR, StateName.MONITORING, StateName.FAULT)
        and not turn.profile.coach_only
    ):
        _name_the_fault(turn)
    if name in REMINDERS and turn.state.speech.is_idle(turn.t):
        silence_s, prompts = REMINDERS[name](turn)
        if turn.t - turn.state.speech.ends_s >= silence_s:
            turn.say(*prompts)
    _set_metronome(turn)
    _set_compressor(turn)


def is_spent(state: RescueState, t: float) -> bool:
    """Whether the last prompt was a passing remark in CPR, which a screen should now drop."""
    latest = state.speech.latest
    return (
        state.name in COMPRESSING
        and latest is not None
        and latest.priority is not Priority.SAFETY
        and latest.id not in state.corrections.unmended
        and state.sets.breathing_since_s is None
        and t >= state.speech.ends_s + TIME_TO_READ_S
    )


def _is_coached(turn: Turn) -> bool:
    return turn.protocol.coaching and turn.profile.coaches and turn.profile.compressor == "none"


def _warn_if_touched(turn: Turn) -> None:
    is_due = turn.t - turn.state.warned_s >= WARNING_REPEAT_S
    if guards.touching(turn) and is_due and not turn.charge.synchronised:
        turn.say(PromptId.STAND_CLEAR)


def _name_the_fault(turn: Turn) -> None:
    """Other states leave on a fault, but a cycle of CPR is not broken off for one."""
    if not turn.state.faults or turn.t < turn.state.fault_named_s + FAULT_REPEAT_S:
        return
    if guards.broken(turn) or guards.pads_bad(turn):
        prompt = actions.fault_prompt(turn) if guards.broken(turn) else PromptId.CHECK_PADS
        turn.update(fault_named_s=turn.t)
        if turn.in_state_s > 0:  # else the transition has just named it
            turn.mention(prompt, Priority.NOTICE)


def _pace_breaths(turn: Turn) -> None:
    set_size = turn.protocol.compressions_per_set
    if set_size is None or turn.state.charge is not None:
        return
    sets, prompt = turn.state.sets.pace(turn.t, set_size, turn.senses_cpr, turn.pace_per_min)
    if prompt:
        turn.update(sets=sets)
        if prompt is PromptId.GIVE_BREATHS or turn.state.speech.is_idle(turn.t):
            turn.mention(prompt, Priority.TIMING)


def _correct(turn: Turn) -> None:
    state = turn.state
    has_pushed = turn.seen.cpr.compressions and state.sets.breathing_since_s is None
    if has_pushed and state.speech.is_idle(turn.t):
        corrections, prompt = state.corrections.judge(turn.t, turn.protocol)
        if prompt:
            turn.update(corrections=corrections)
            turn.mention(prompt, Priority.COACHING)


def _call_the_time(turn: Turn) -> None:
    # Not just before the breaths, which would cut it off.
    set_size, sets = turn.protocol.compressions_per_set, turn.state.sets
    breaths_near = _is_coached(turn) and set_size is not None and sets.count > set_size - 5
    length_s = turn.profile.drill_s if turn.profile.coach_only else turn.profile.cycle_s
    if length_s < SHORTEST_MARKED_CYCLE_S or breaths_near:
        return
    for left_s, prompt in CYCLE_MARKS.items():
        if turn.cycle_left_s <= left_s < turn.state.told_left_s - 1:
            turn.update(told_left_s=left_s)
            has_no_relief = turn.profile.compressor != "none" or turn.profile.coach_only
            is_moot = prompt is PromptId.CHANGE_RESCUER and has_no_relief
            if left_s - turn.cycle_left_s < LATEST_MARK_S and not is_moot:
                turn.mention(prompt, Priority.COACHING)


def _awaiting_pads(turn: Turn) -> Reminder:
    prompts = actions.pad_prompts(turn)
    if turn.in_state_s >= PADS_OVERDUE_S and not guards.cpr_under_way(turn):
        return 6.0, (PromptId.START_CPR, *prompts)
    return 6.0, prompts


def _keep_clear(turn: Turn) -> Reminder:
    if turn.seen.cpr.active:
        return 2.0, (PromptId.STOP_CPR,)
    if turn.seen.cpr.handling:
        return 1.0, (PromptId.MOTION_DETECTED,)
    return 8.0, (PromptId.DO_NOT_TOUCH,)


def _armed(turn: Turn) -> Reminder:
    if turn.profile.automatic:
        return 4.0, (PromptId.STAND_CLEAR,)
    is_clear = turn.charge.synchronised or not guards.touching(turn)
    was_warning = turn.state.speech.latest and turn.state.speech.latest.id is PromptId.STAND_CLEAR
    return (0.5 if is_clear and was_warning else 4.0), (PromptId.PRESS_SHOCK,)


def _keep_pushing(turn: Turn) -> Reminder:
    if turn.senses_cpr and not guards.cpr_under_way(turn):
        return 6.0, (PromptId.START_CPR,)
    return 40.0, (PromptId.CONTINUE_CPR,)


def _keep_watching(turn: Turn) -> Reminder:
    return 30.0, (PromptId.STOP_CPR if turn.profile.coach_only else PromptId.SIGNS_OF_LIFE,)


REMINDERS: dict[StateName, Callable[[Turn], Reminder]] = {
    StateName.AWAITING_PADS: _awaiting_pads,
    StateName.ANALYSING: _keep_clear,
    StateName.CHARGING: _keep_clear,
    StateName.CONFIRMING: _keep_clear,
    StateName.ARMED: _armed,
    StateName.CPR: _keep_pushing,
    StateName.FAULT: _keep_pushing,
    StateName.MONITORING: _keep_watching,
}


def _set_metronome(turn: Turn) -> None:
    state = turn.state
    is_on = (
        state.name in COMPRESSING
        and turn.protocol.metronome
        and turn.profile.metronome_rate > 0
        and turn.profile.compressor == "none"
        and state.sets.breathing_since_s is None
        and (state.metronome or not state.speech.will_say(PromptId.START_CPR))
    )
    if is_on != state.metronome:
        turn.update(metronome=is_on)
        turn.events.append(Metronome(turn.t, turn.profile.metronome_rate if is_on else None))


def _set_compressor(turn: Turn) -> None:
    state = turn.state
    runs_through_shock = state.charge is not None and state.charge.synchronised
    paused = (
        turn.profile.compressor != "none" and state.name in HANDS_OFF and not runs_through_shock
    )
    if paused != state.compressor_paused:
        turn.update(compressor_paused=paused)
        turn.events.append(Compressor(turn.t, paused))
