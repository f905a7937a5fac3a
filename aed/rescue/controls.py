"""Takes in the commands that concern the device. What follows from them is up to the rules."""

import math
from dataclasses import replace

from aed.rescue.speech import Priority
from aed.rescue.state import Battery
from aed.rescue.turn import Turn
from devices import commands
from devices.prompts import PromptId

# Edges closer than this are one press: contact bounce, or a held key repeating.
BUTTON_REST_S = 0.15
INJECTED_BATTERY_PCT = {"low_battery": 15.0, "empty_battery": 0.0}


def take_command(turn: Turn, command: commands.Command) -> None:
    match command:
        case commands.OpenLid() | commands.CloseLid():
            turn.update(lid_open=isinstance(command, commands.OpenLid))
        case commands.PressShock():
            _move_button(turn, down=True, stays_down=turn.state.button_down)
        case commands.ShockButton(down):
            _move_button(turn, down, stays_down=down)
        case commands.ChildMode(on) if on != turn.state.child_mode:
            _change_mode(turn, on)
        case commands.ForceAdvice(advice):
            turn.update(forced_advice=advice)
        case commands.Skip():
            turn.skipped = True
        case commands.SignsOfLife():
            turn.signs_of_life = True
        case commands.RepeatPrompt() if turn.state.speech.latest:
            turn.mention(turn.state.speech.latest.id, Priority.NOTICE)  # a transition drops it
        case commands.InjectFault() | commands.ClearFault():
            turn.update(battery=_battery_after(turn.state.battery, command, turn.t))


def _change_mode(turn: Turn, child_mode: bool) -> None:
    """Only the mode that now holds is announced, however fast the switch was worked."""
    modes = PromptId.ADULT_MODE, PromptId.CHILD_MODE
    turn.update(child_mode=child_mode, speech=turn.state.speech.without(*modes))
    turn.notices = [*(each for each in turn.notices if each not in modes), modes[child_mode]]


def _move_button(turn: Turn, down: bool, stays_down: bool) -> None:
    rested = turn.t - turn.state.button_moved_s >= BUTTON_REST_S
    turn.pressed |= down and rested and not turn.state.button_down
    turn.update(button_down=stays_down, button_moved_s=turn.t)


def _battery_after(
    battery: Battery, command: commands.InjectFault | commands.ClearFault, t: float
) -> Battery:
    if command.fault is not None and command.fault not in INJECTED_BATTERY_PCT:
        return battery
    if isinstance(command, commands.ClearFault):
        return Battery()  # a fresh one
    return replace(
        battery,
        injected_pct=INJECTED_BATTERY_PCT[command.fault],
        injected_until_s=t + (command.duration_s or math.inf),
    )
