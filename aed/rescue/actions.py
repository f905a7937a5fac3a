"""What the machine does when a rule applies: enter a state, and tell the rescuer."""

import math
from dataclasses import replace
from typing import Literal

from aed.reasons import Reason, Why
from aed.rescue import guards
from aed.rescue.coach import Sets
from aed.rescue.profile import Profile
from aed.rescue.speech import Priority, Speech
from aed.rescue.state import CHARGE_COST_PCT, Charge, RescueState, Turn
from devices.events import (
    Armed,
    Charging,
    Decision,
    Disarm,
    DisarmReason,
    FaultName,
    Shock,
    StateName,
)
from devices.ports import BLOCK_S
from devices.prompts import PromptId

RETRY_S = 20.0  # of CPR before the next try, when a shockable rhythm may have gone untreated
TIME_TO_START_S = 3.0  # from the first prompt of a cycle to its first compression


def power_on(turn: Turn) -> None:
    turn.enter(StateName.STARTING)
    turn.say(*_opening(turn), priority=Priority.OPENING)


def _opening(turn: Turn) -> list[PromptId]:
    """The profile's opening prompts, or else the guideline's, fitted to the patient."""
    usual = (PromptId.TRAINING_ONLY, *turn.protocol.call_for_help, PromptId.BARE_CHEST)
    prompts = [*map(PromptId, usual if turn.profile.opening is None else turn.profile.opening)]
    if turn.state.child_mode and PromptId.ADULT_MODE in prompts:
        prompts[prompts.index(PromptId.ADULT_MODE)] = PromptId.CHILD_MODE
    elif turn.state.child_mode:
        place = 1 if prompts[:1] == [PromptId.TRAINING_ONLY] else 0
        prompts.insert(place, PromptId.CHILD_MODE)
    if breaths := turn.protocol.first_breaths:
        if prompts[-1:] == [PromptId.BARE_CHEST]:
            prompts.insert(-1, breaths)
        else:
            prompts.append(breaths)
    return prompts


def start_drill(turn: Turn) -> None:
    turn.enter(StateName.CPR, PromptId.START_CPR)
    hold_drill_clock(turn)
    _start_sets(turn)


def hold_drill_clock(turn: Turn) -> None:
    length_s = turn.profile.drill_s
    reaction_s = 0.0 if turn.senses_cpr else TIME_TO_START_S
    turn.update(cycle_ends_s=turn.t + reaction_s + length_s, told_left_s=length_s)


def end_drill(turn: Turn) -> None:
    turn.enter(StateName.MONITORING, PromptId.STOP_CPR)


def fail_self_test(turn: Turn) -> None:
    turn.enter(
        StateName.FAULT, PromptId.SELF_TEST_FAILED, PromptId.CALL_FOR_HELP, PromptId.START_CPR
    )
    _start_sets(turn)


def power_off(turn: Turn) -> None:
    disarm(turn, DisarmReason.POWER_OFF)
    turn.enter(StateName.OFF)
    turn.update(speech=Speech(), pads_were_good=False, watching=False, stacked=0)


def ask_for_pads(turn: Turn) -> None:
    turn.enter(StateName.AWAITING_PADS)
    turn.say(*pad_prompts(turn))


def pad_prompts(turn: Turn) -> tuple[PromptId, ...]:
    if turn.state.pads_were_good or FaultName.POOR_CONTACT in turn.seen.faults:
        return (PromptId.CHECK_PADS,)
    is_small = turn.state.child_mode or turn.protocol.age == "infant"
    return PromptId.ATTACH_PADS, PromptId.PAD_POSITION_CHILD if is_small else PromptId.PAD_POSITION


def report_fault(turn: Turn) -> None:
    turn.enter(StateName.FAULT)
    turn.say(fault_prompt(turn), _cpr_prompt(turn))
    _start_sets(turn)


def fault_prompt(turn: Turn) -> PromptId:
    return PromptId.REPLACE_BATTERY if guards.battery_empty(turn) else PromptId.SENSOR_FAULT


def analyse(turn: Turn) -> None:
    """Begin the kind of analysis that the profile and the moment allow."""
    if guards.broken(turn):
        report_fault(turn)
    elif guards.pads_bad(turn):
        ask_for_pads(turn)
    elif guards.can_analyse_during_cpr(turn):
        turn.enter(StateName.ANALYSING_DURING_CPR, PromptId.ANALYSING_DURING_CPR)
    else:
        analyse_hands_off(turn)


def analyse_hands_off(turn: Turn) -> None:
    may_be_compressing = guards.cpr_under_way(turn) or (
        not turn.senses_cpr and turn.state.name in (StateName.CPR, StateName.FAULT)
    )
    turn.enter(StateName.ANALYSING)
    if may_be_compressing:
        turn.say(PromptId.STOP_CPR, PromptId.DO_NOT_TOUCH)
    else:
        turn.say(PromptId.DO_NOT_TOUCH)


def give_up_analysis(turn: Turn) -> None:
    _begin_cycle(turn, PromptId.CANNOT_ANALYSE, retry=True, watching=True)


def advise_no_shock(turn: Turn) -> None:
    decide(turn, "no_shock", during_cpr=turn.state.name is StateName.ANALYSING_DURING_CPR)
    # After a forced "no shock" the analyser may well disagree, and must not undo the override.
    _begin_cycle(turn, PromptId.NO_SHOCK_ADVISED, watching=turn.state.advice != "shock")


def charge_hands_off(turn: Turn) -> None:
    _charge(turn, during_cpr=False)
    turn.enter(StateName.CHARGING, PromptId.SHOCK_ADVISED, PromptId.STAND_CLEAR, PromptId.CHARGING)


def charge_during_cpr(turn: Turn) -> None:
    _charge(turn, during_cpr=True)
    turn.enter(StateName.CHARGING_DURING_CPR, PromptId.SHOCK_ADVISED, PromptId.CHARGING_DURING_CPR)


def ask_for_pause(turn: Turn) -> None:
    turn.update(charge=replace(turn.charge, synchronised=False))
    turn.enter(StateName.CONFIRMING, PromptId.STOP_CPR, PromptId.STAND_CLEAR)


def arm(turn: Turn) -> None:
    # A warning counts if it was given for this charge, and no compression has come after it.
    warned_ago_s = turn.t - turn.state.warned_s
    is_warned = warned_ago_s <= min(turn.t - turn.charge.begun_s, turn.since_compression_s)
    turn.enter(StateName.ARMED)
    turn.events.append(Armed(turn.t, turn.charge.joules, turn.profile.automatic))
    prompts = []
    if not is_warned:
        prompts.append(PromptId.STAND_CLEAR)
    if not turn.profile.automatic:
        prompts.append(PromptId.PRESS_SHOCK)
    turn.say(*prompts)


def shock(turn: Turn) -> None:
    charge = turn.charge
    by_hand = turn.seen.cpr.active and turn.profile.compressor == "none"
    turn.events.append(Shock(turn.t, charge.joules, charge.overridden, touching=by_hand))
    turn.update(charge=None, shocks=turn.state.shocks + 1, stacked=turn.state.stacked + 1)
    if turn.state.stacked < turn.profile.stacked_shocks:
        turn.enter(StateName.ANALYSING, PromptId.SHOCK_DELIVERED, PromptId.DO_NOT_TOUCH)
    else:
        _begin_cycle(turn, PromptId.SHOCK_DELIVERED)


def cancel(turn: Turn) -> None:
    """Dump the charge for a reason that has nothing to do with the rhythm."""
    reason = guards.reason_to_disarm(turn)
    assert reason is not None
    disarm(turn, reason)
    if guards.broken(turn):
        turn.enter(StateName.FAULT)
        turn.say(PromptId.SHOCK_CANCELLED, _cpr_prompt(turn), fault_prompt(turn))
        _start_sets(turn)
    elif guards.pads_bad(turn):
        turn.enter(StateName.AWAITING_PADS)
        turn.say(PromptId.SHOCK_CANCELLED, _cpr_prompt(turn), PromptId.CHECK_PADS)
    else:
        _begin_cycle(turn, PromptId.SHOCK_CANCELLED, retry=True)


def cancel_for_rhythm(turn: Turn) -> None:
    was_confirming = turn.state.name is StateName.CONFIRMING
    disarm(turn, DisarmReason.NOT_CONFIRMED if was_confirming else DisarmReason.RHYTHM_CHANGED)
    is_in_doubt = turn.state.advice == "undecided"
    _begin_cycle(turn, PromptId.SHOCK_CANCELLED, retry=is_in_doubt, watching=True)


def keep_watch(turn: Turn) -> None:
    disarm(turn, DisarmReason.SIGNS_OF_LIFE)
    turn.update(stacked=0, called_off_in=turn.state.name)
    turn.enter(StateName.MONITORING, PromptId.SIGNS_OF_LIFE)


def go_on_with_rescue(turn: Turn) -> None:
    """Take up what mistaken signs of life broke off. A dumped charge needs a new analysis."""
    if turn.state.called_off_in is StateName.STARTING:
        power_on(turn)
    elif turn.state.called_off_in is StateName.CPR and turn.cycle_left_s > TIME_TO_START_S:
        turn.enter(StateName.CPR, _cpr_prompt(turn))
        _start_sets(turn)
    else:
        analyse(turn)


def decide(turn: Turn, advice: Literal["shock", "no_shock"], during_cpr: bool) -> bool:
    """Announce the decision; true if it was the instructor's."""
    overridden = turn.state.forced_advice is not None
    reason = Reason(Why.FORCED) if overridden else turn.seen.rhythm.reason
    turn.events.append(Decision(turn.t, advice, during_cpr, reason, overridden))
    turn.update(forced_advice=None)
    return overridden


def energy_by_profile(state: RescueState, profile: Profile) -> int:
    """The energy of an AED's next shock, in joules."""
    return profile.energy_j(state.shocks, state.child_mode)


def _charge(turn: Turn, during_cpr: bool) -> None:
    overridden = decide(turn, "shock", during_cpr)
    synchronised = during_cpr and turn.senses_cpr and turn.profile.compressor == "synchronised"
    begin_charge(turn, energy_by_profile(turn.state, turn.profile), overridden, synchronised)


def begin_charge(
    turn: Turn, joules: int, overridden: bool = False, synchronised: bool = False
) -> None:
    state, profile = turn.state, turn.profile
    charge = Charge(
        joules=joules,
        child_mode=state.child_mode,
        begun_s=turn.t,
        ready_s=turn.t + profile.charge_s,
        overridden=overridden,
        synchronised=synchronised,
    )
    battery = replace(state.battery, charge_pct=state.battery.charge_pct - CHARGE_COST_PCT)
    turn.update(charge=charge, battery=battery)
    turn.events.append(Charging(turn.t, charge.joules, profile.charge_s))


def disarm(turn: Turn, reason: DisarmReason) -> None:
    if turn.state.charge is not None:
        turn.update(charge=None)
        turn.events.append(Disarm(turn.t, reason))


def _begin_cycle(turn: Turn, news: PromptId, retry: bool = False, watching: bool = False) -> None:
    length_s = min(RETRY_S, turn.profile.cycle_s) if retry else turn.profile.cycle_s
    turn.say(news, _cpr_prompt(turn))
    turn.enter(StateName.CPR)
    turn.update(cycle_ends_s=turn.t + length_s, told_left_s=length_s, watching=watching, stacked=0)
    _start_sets(turn)
    if FaultName.LOW_BATTERY in turn.state.faults:
        turn.notices.append(PromptId.LOW_BATTERY)


def _cpr_prompt(turn: Turn) -> PromptId:
    never_stopped = turn.seen.cpr.active or turn.state.name is StateName.ANALYSING_DURING_CPR
    return PromptId.CONTINUE_CPR if never_stopped else PromptId.START_CPR


def _start_sets(turn: Turn) -> None:
    if not turn.senses_cpr:
        turn.update(sets=Sets(latest_s=turn.t + TIME_TO_START_S))
    elif not guards.cpr_under_way(turn) or turn.state.hands_off_since_s is not None:
        turn.update(sets=Sets())


def aim(turn: Turn) -> None:
    """While armed: count down if fully automatic, and wait for the compressor if synchronised."""
    if turn.state.name is not StateName.ARMED:
        return
    charge = turn.charge
    if turn.profile.automatic and not charge.synchronised and guards.touching(turn):
        _fire_at(turn, math.inf)
    elif charge.fire_at_s < math.inf:
        return
    elif turn.profile.automatic and turn.state.speech.is_idle(turn.t):
        turn.say(PromptId.SHOCK_COMING)
        warning_s = turn.catalogue[PromptId.SHOCK_COMING].length_s + turn.profile.shock_delay_s
        _fire_at(turn, turn.t + warning_s)
    elif charge.synchronised and turn.pressed and not turn.profile.automatic:
        _fire_at(turn, turn.t)


def _fire_at(turn: Turn, earliest_s: float) -> None:
    cpr = turn.seen.cpr
    if turn.charge.synchronised and cpr.rate_per_min and cpr.last_compression_s is not None:
        period_s = 60 / cpr.rate_per_min
        # Half a block early, so that the block that fires is the one nearest to the phase.
        in_phase_s = cpr.last_compression_s + turn.profile.shock_phase * period_s - BLOCK_S / 2
        earliest_s += (in_phase_s - earliest_s) % period_s
    if earliest_s != turn.charge.fire_at_s:
        turn.update(charge=replace(turn.charge, fire_at_s=earliest_s))
