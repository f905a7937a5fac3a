"""The buttons that only a monitor-defibrillator has."""

from collections.abc import Callable
from typing import Any, Literal

from aed.rescue.manual_state import ManualState, energy_steps_j
from aed.station.status import Status
from aed.view.button import Button, Group, Rule, always, is_running
from aed.words import N_
from devices import commands as c
from devices.commands import Command
from devices.events import StateName

PACER_STEP = 10  # a minute, and mA


def _memory(s: Status) -> ManualState:
    return s.manual or ManualState()


def _key(
    id: str,
    label: str,
    command: Command | Callable[[Status], Command],
    key: str,
    group: Group = "monitor",
    applies: Rule = always,
    **rules: Any,
) -> Button:
    """Make a key of the monitor-defibrillator. It works while that is switched on."""
    return Button(
        id,
        group,
        label,
        command,
        key,
        audience="everyone",
        by_mode=True,
        at_hand=always,
        applies=lambda s: is_running(s) and s.state is not StateName.OFF and applies(s),
        **rules,
    )


def _energy_key(id: str, label: str, up: bool) -> Button:
    def next_joules(s: Status) -> int:
        steps = energy_steps_j(s.settings.profile)
        if up:
            return min((each for each in steps if each > s.joules), default=s.joules)
        return max((each for each in steps if each < s.joules), default=s.joules)

    return _key(
        id,
        label,
        lambda s: c.SelectEnergy(next_joules(s)),
        "up" if up else "down",
        applies=lambda s: next_joules(s) != s.joules,
        repeats=True,
        also_sends=(c.SelectEnergy,),
    )


def _pacer_key(
    id: str, label: str, key: str, name: Literal["rate", "current_ma"], step: int
) -> Button:
    lowest, highest = c.PACER_RATES_PER_MIN if name == "rate" else c.PACER_CURRENTS_MA

    def command(s: Status) -> Command:
        pacer = _memory(s).pacer
        value: Any = min(max(getattr(pacer, name) + step, lowest), highest)
        return c.Pacer(pacer.on, **{name: value})

    def can_move(s: Status) -> bool:
        return bool(getattr(_memory(s).pacer, name) != (highest if step > 0 else lowest))

    return _key(id, label, command, key, "pacer", can_move, repeats=True)


# fmt: off
MONITOR_KEYS = (
    _energy_key("energy_down", N_("Less energy"), up=False),
    _energy_key("energy_up", N_("More energy"), up=True),
    _key("charge", N_("Charge"), c.StartCharge(), "c",
         lit=lambda s: s.charge_share is not None, undo=(N_("Disarm"), c.DumpCharge())),
    _key("sync", N_("Sync"), c.Sync(True), "y",
         lit=lambda s: _memory(s).sync, undo=(N_("Sync"), c.Sync(False))),
    _key("analyse", N_("Analyse"), c.Analyse(), "a",
         applies=lambda s: s.state is StateName.MANUAL and not _memory(s).pacer.on),
    _key("measure_bp", N_("Measure BP"), c.MeasureBp(), "h",
         applies=lambda s: _memory(s).cuff_since_s is None),
    _key("silence", N_("Silence alarms"), c.SilenceAlarms(True), "x",
         lit=lambda s: s.observation.t < _memory(s).silenced_until_s,
         undo=(N_("Silence alarms"), c.SilenceAlarms(False))),
    _key("pacer", N_("Pacer"), c.Pacer(True), "k", "pacer",
         lit=lambda s: _memory(s).pacer.on, undo=(N_("Pacer"), c.Pacer(False))),
    _pacer_key("pacer_slower", N_("Lower rate"), ",", "rate", -PACER_STEP),
    _pacer_key("pacer_faster", N_("Higher rate"), ".", "rate", PACER_STEP),
    _key("pacer_fixed", N_("Fixed rate"),
         lambda s: c.Pacer(_memory(s).pacer.on, demand=not _memory(s).pacer.demand), "w", "pacer",
         lit=lambda s: not _memory(s).pacer.demand),
    _pacer_key("pacer_weaker", N_("Less current"), "left", "current_ma", -PACER_STEP),
    _pacer_key("pacer_stronger", N_("More current"), "right", "current_ma", PACER_STEP),
    Button("check_pulse", "treatment", N_("Pulse check"), c.CheckPulse(), "5",
           audience="everyone", by_mode=True, applies=is_running, at_hand=always),
)
# fmt: on
