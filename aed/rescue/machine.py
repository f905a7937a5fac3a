"""The rescue state machine: state, observation and commands in; new state and events out.

What it does with them is set by the device's mode, in `modes.py`.
"""

from collections.abc import Sequence

from aed.monitor.observation import Observation
from aed.rescue.inputs import take_observation
from aed.rescue.modes import mode_of
from aed.rescue.state import Battery, Device, RescueState, Turn
from devices.commands import Command
from devices.events import Event


def initial_state(device: Device) -> RescueState:
    profile = device.profile
    return RescueState(battery=Battery(profile.battery_pct), memory=mode_of(profile).memory)


def advance(
    state: RescueState, seen: Observation, commands: Sequence[Command], device: Device
) -> tuple[RescueState, list[Event]]:
    """Run the machine for one block, and return its new state and the events that it caused."""
    mode, turn = mode_of(device.profile), Turn(state, seen, device)
    for command in commands:
        mode.obey(turn, command)
    take_observation(turn)
    for step in mode.before_rules:
        step(turn)
    for applies, act in mode.rules[turn.state.name]:
        if applies(turn):
            act(turn)
            break
    for step in mode.after_rules:
        step(turn)
    return turn.state, turn.events
