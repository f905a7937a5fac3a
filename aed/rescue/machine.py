"""The rescue state machine: state, observation and commands in; new state and events out.

Every transition is a line of `RULES`. In each block the first rule that applies is followed.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from aed.monitor.observation import Observation
from aed.rescue import actions as do
from aed.rescue import guards as when
from aed.rescue.guidance import guide
from aed.rescue.inputs import take_command, take_observation
from aed.rescue.speech import Priority
from aed.rescue.state import Battery, Device, RescueState, Turn
from devices.commands import Command
from devices.events import Event, StateName
from devices.prompts import PromptId

Rule: TypeAlias = tuple[Callable[[Turn], bool], Callable[[Turn], None]]

WHILE_ON: tuple[Rule, ...] = (
    (when.lid_closed, do.power_off),  # -> off
    (when.signs_of_life, do.keep_watch),  # -> monitoring
)
WHILE_ANALYSING: tuple[Rule, ...] = (
    *WHILE_ON,
    (when.broken, do.report_fault),  # -> fault
    (when.pads_bad, do.ask_for_pads),  # -> awaiting_pads
)
WHILE_CHARGED: tuple[Rule, ...] = (
    *WHILE_ON,
    (when.must_disarm, do.cancel),  # -> cpr, awaiting_pads or fault
)

# `do.analyse` leads to analysing or analysing_during_cpr, or else to awaiting_pads or fault.
RULES: dict[StateName, tuple[Rule, ...]] = {
    StateName.OFF: (
        (when.lid_open_but_broken, do.fail_self_test),  # -> fault
        (when.lid_open, do.power_on),  # -> starting
    ),
    StateName.STARTING: (
        *WHILE_ON,
        (when.broken, do.fail_self_test),  # -> fault
        (when.ready_before_asked, do.analyse),
        (when.opening_done, do.analyse),
    ),
    StateName.AWAITING_PADS: (
        *WHILE_ON,
        (when.broken_while_waiting, do.report_fault),  # -> fault
        (when.ready_to_analyse, do.analyse),
    ),
    StateName.ANALYSING: (
        *WHILE_ANALYSING,
        (when.shock_hands_off, do.charge_hands_off),  # -> charging
        (when.no_shock_hands_off, do.advise_no_shock),  # -> cpr
        (when.undecided_hands_off, do.give_up_analysis),  # -> cpr, for a short cycle
    ),
    StateName.ANALYSING_DURING_CPR: (
        *WHILE_ANALYSING,
        (when.shock_during_cpr, do.charge_during_cpr),  # -> charging_during_cpr
        (when.no_shock_under_piston, do.analyse_hands_off),  # -> analysing
        (when.no_shock_during_cpr, do.advise_no_shock),  # -> cpr
        (when.undecided_during_cpr, do.analyse_hands_off),  # -> analysing
    ),
    StateName.CHARGING: (
        *WHILE_CHARGED,
        (when.converted, do.cancel_for_rhythm),  # -> cpr
        (when.charged_untouched, do.arm),  # -> armed
        (when.charged, do.ask_for_pause),  # -> confirming
    ),
    StateName.CHARGING_DURING_CPR: (
        *WHILE_CHARGED,
        (when.charged_for_compressor, do.arm),  # -> armed
        (when.charged, do.ask_for_pause),  # -> confirming
    ),
    StateName.CONFIRMING: (
        *WHILE_CHARGED,
        (when.confirmed, do.arm),  # -> armed
        (when.refuted, do.cancel_for_rhythm),  # -> cpr
    ),
    StateName.ARMED: (
        *WHILE_CHARGED,
        (when.converted, do.cancel_for_rhythm),  # -> cpr
        (when.converted_under_piston, do.ask_for_pause),  # -> confirming
        (when.time_to_fire, do.shock),  # -> cpr
    ),
    StateName.CPR: (
        *WHILE_ON,
        (when.cycle_over, do.analyse),
        (when.newly_shockable, do.charge_hands_off),  # -> charging
        (when.refibrillated, do.charge_during_cpr),  # -> charging_during_cpr
    ),
    StateName.MONITORING: (
        (when.lid_closed, do.power_off),  # -> off
        (when.collapsed_again, do.analyse),
    ),
    StateName.FAULT: (
        *WHILE_ON,
        (when.mended, do.analyse),
    ),
}

# A profile with `coach_only` is no AED: it times and coaches one cycle of CPR.
DRILL_RULES: dict[StateName, tuple[Rule, ...]] = {
    StateName.OFF: ((when.lid_open, do.start_drill),),  # -> cpr
    StateName.CPR: (
        (when.lid_closed, do.power_off),  # -> off
        (when.drill_over, do.end_drill),  # -> monitoring
        (when.drill_not_begun, do.hold_drill_clock),
    ),
    StateName.MONITORING: ((when.lid_closed, do.power_off),),  # -> off
}


def initial_state(device: Device) -> RescueState:
    return RescueState(battery=Battery(device.profile.battery_pct))


def advance(
    state: RescueState, seen: Observation, commands: Sequence[Command], device: Device
) -> tuple[RescueState, list[Event]]:
    """Run the machine for one block, and return its new state and the events that it caused."""
    turn = Turn(state, seen, device)
    for command in commands:
        take_command(turn, command)
    take_observation(turn)
    if turn.state.name is StateName.ARMED:
        do.aim(turn)
    rules = DRILL_RULES if device.profile.coach_only else RULES
    for applies, act in rules[turn.state.name]:
        if applies(turn):
            act(turn)
            break
    guide(turn)
    _speak(turn)
    return turn.state, turn.events


def _speak(turn: Turn) -> None:
    if turn.state.name is StateName.OFF:
        return
    for notice in turn.notices:
        turn.mention(notice, Priority.NOTICE)
    speech, prompt = turn.state.speech.speak(turn.t, turn.catalogue)
    if speech is not turn.state.speech:
        turn.update(speech=speech)
    if prompt:
        turn.events.append(prompt)
        if prompt.id is PromptId.STAND_CLEAR:
            turn.update(warned_s=turn.t)
