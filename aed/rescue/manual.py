"""The monitor-defibrillator's keys, and the conditions and actions in its table of rules.

It obeys. Unlike the AED it asks nothing of the rhythm before a shock: the debrief judges that, and
the patient suffers it. `docs/monitor.md` lists the few rules that it keeps.
"""

import math
from dataclasses import replace
from typing import Literal

from aed.monitor.observation import Pads
from aed.rescue import actions, guards, watching
from aed.rescue.inputs import take_command
from aed.rescue.manual_state import ManualState, chosen_joules, memory_of, remember
from aed.rescue.state import NEVER, Turn
from devices import commands
from devices.events import Armed, DisarmReason, Shock, StateName

KEY_HOLD_S = 3.0  # a key or a script cannot hold the button, so in sync one press lasts this long
TIME_TO_ATTACH_S = 1.5  # pads that went on with the order to charge are not yet known to be on
TOUCH_S = 1.0  # after a compression; a team that charged during CPR shocks soon after it


def obey(turn: Turn, command: commands.Command) -> None:
    """Do what a command asks at once, so that those of one block act in their order."""
    match command:
        case commands.OpenLid():
            _switch_on(turn)
        case commands.CloseLid():
            _switch_off(turn)
        case commands.PressShock() | commands.ShockButton():
            _move_shock_button(turn, command)
        case commands.InjectFault() | commands.ClearFault():
            take_command(turn, command)
        case _ if turn.state.name is not StateName.OFF:
            _press_key(turn, command)


def _press_key(turn: Turn, command: commands.Command) -> None:
    match command:
        case commands.SelectEnergy(joules):
            _select_energy(turn, min(joules, turn.profile.max_joules))
        case commands.StartCharge():
            _charge(turn)
        case commands.DumpCharge():
            _disarm(turn, DisarmReason.BY_HAND)
        case commands.Sync(on) if on != memory_of(turn).sync:
            _switch_sync(turn, on)
        case commands.Pacer():
            _set_pacer(turn, command)
        case commands.Analyse():
            _analyse(turn)
        case commands.SilenceAlarms(on):
            watching.silence_alarms(turn, on)
        case commands.MeasureBp():
            watching.start_cuff(turn)
        case commands.CuffReport(bp):
            watching.end_cuff(turn, bp)


def _switch_on(turn: Turn) -> None:
    if turn.state.name is StateName.OFF:
        turn.update(lid_open=True)
        wait(turn)


def _switch_off(turn: Turn) -> None:
    """Everything stops, and every setting is forgotten."""
    if turn.state.name is StateName.OFF:
        return
    watching.stop(turn)
    actions.power_off(turn)
    turn.update(lid_open=False, memory=ManualState(), cycle_ends_s=NEVER)


def wait(turn: Turn) -> None:
    turn.enter(StateName.MANUAL)


# The shock.


def _select_energy(turn: Turn, joules: int) -> None:
    if joules != chosen_joules(turn.state, turn.profile):
        _disarm(turn, DisarmReason.ENERGY_CHANGED)
        remember(turn, joules=joules)


def _charge(turn: Turn) -> None:
    if turn.state.charge is None and not guards.battery_empty(turn):
        watching.stop_pacer(turn)
        actions.begin_charge(turn, chosen_joules(turn.state, turn.profile))
        turn.enter(StateName.CHARGING)


def arm(turn: Turn) -> None:
    turn.enter(StateName.ARMED)
    turn.events.append(Armed(turn.t, turn.charge.joules))


def _switch_sync(turn: Turn, on: bool) -> None:
    """A press that was made before the switch never fires after it."""
    if on:
        watching.stop_pacer(turn)
    remember(turn, sync=on, fires_until_s=NEVER, r_waves_s=())


def _move_shock_button(turn: Turn, command: commands.PressShock | commands.ShockButton) -> None:
    """Only a press that begins while it is armed counts."""
    turn.pressed = False
    take_command(turn, command)
    if turn.pressed and turn.state.name is StateName.ARMED:
        is_held = isinstance(command, commands.ShockButton)
        remember(turn, fires_until_s=math.inf if is_held else turn.t + KEY_HOLD_S)
    elif command == commands.ShockButton(down=False) and memory_of(turn).sync:
        remember(turn, fires_until_s=NEVER)


def time_to_fire(turn: Turn) -> bool:
    memory = memory_of(turn)
    return turn.t <= memory.fires_until_s and (not memory.sync or bool(turn.seen.beats.r_waves))


def shock(turn: Turn) -> None:
    sync = memory_of(turn).sync
    touching = turn.since_compression_s < TOUCH_S and turn.profile.compressor == "none"
    t_exact = turn.seen.beats.r_waves[0].found_s if sync else turn.t
    turn.events.append(Shock(turn.t, turn.charge.joules, False, touching, sync, t_exact))
    turn.update(charge=None, shocks=turn.state.shocks + 1)
    watching.mark_r_waves(turn)  # the one that got the shock
    remember(turn, sync=False, fires_until_s=NEVER, advice=None)
    if not sync:
        watching.start_cycle(turn)
    wait(turn)


def _reason_to_disarm(turn: Turn) -> DisarmReason | None:
    could_be_on = turn.t - turn.charge.begun_s < TIME_TO_ATTACH_S and not guards.charged(turn)
    if turn.seen.pads is Pads.OFF and (turn.state.pads_were_good or not could_be_on):
        return DisarmReason.PADS_OFF
    if guards.battery_empty(turn):
        return DisarmReason.BATTERY
    if turn.t - turn.charge.ready_s >= turn.profile.disarm_s:
        return DisarmReason.TIMEOUT
    return None


def must_disarm(turn: Turn) -> bool:
    return _reason_to_disarm(turn) is not None


def cancel(turn: Turn) -> None:
    reason = _reason_to_disarm(turn)
    assert reason is not None
    _disarm(turn, reason)


def _disarm(turn: Turn, reason: DisarmReason) -> None:
    if turn.state.charge is not None:
        actions.disarm(turn, reason)
        remember(turn, fires_until_s=NEVER)
        wait(turn)


# The pacer.


def _set_pacer(turn: Turn, command: commands.Pacer) -> None:
    if command.on:
        _disarm(turn, DisarmReason.PACER_STARTED)
        remember(turn, sync=False)
    given = {name: value for name, value in vars(command).items() if value is not None}
    watching.set_pacer(turn, replace(memory_of(turn).pacer, **given))


# The analysis, which is the AED's own.


def _analyse(turn: Turn) -> None:
    if turn.state.name is not StateName.MANUAL or cannot_analyse(turn):
        return
    remember(turn, advice=None)
    if guards.cpr_under_way(turn):
        turn.enter(StateName.ANALYSING_DURING_CPR)
    else:
        analyse_hands_off(turn)


def analyse_hands_off(turn: Turn) -> None:
    turn.enter(StateName.ANALYSING)


def cannot_analyse(turn: Turn) -> bool:
    return guards.pads_bad(turn) or guards.broken(turn) or memory_of(turn).pacer.on


def _advice(turn: Turn) -> Literal["shock", "no_shock"] | None:
    if turn.state.name is StateName.ANALYSING:
        is_shock, is_none = guards.shock_hands_off(turn), guards.no_shock_hands_off(turn)
    else:
        is_shock = guards.shock_during_cpr(turn)
        is_none = guards.no_shock_during_cpr(turn) and not guards.no_shock_under_piston(turn)
    if is_shock:
        return "shock"
    return "no_shock" if is_none else None


def has_advice(turn: Turn) -> bool:
    return _advice(turn) is not None


def advise(turn: Turn) -> None:
    """Show the advice. To charge is still the team's decision."""
    advice = _advice(turn)
    assert advice is not None
    actions.decide(turn, advice, during_cpr=turn.state.name is StateName.ANALYSING_DURING_CPR)
    remember(turn, advice=advice, advised_s=turn.t)
    wait(turn)


def give_up_analysis(turn: Turn) -> None:
    remember(turn, advice="undecided", advised_s=turn.t)
    wait(turn)
