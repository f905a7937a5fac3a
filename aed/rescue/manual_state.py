"""What a monitor-defibrillator is set to, and what it remembers between blocks."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from aed.monitor.observation import Advice, Observation, Pads
from aed.rescue.profile import Profile
from aed.rescue.state import NEVER, RescueState, Turn
from devices.events import AlarmName

ENERGY_STEPS_J = (2, 5, 10, 20, 30, 50, 70, 100, 120, 150, 200, 250, 300, 360)


@dataclass(frozen=True)
class PacerSetting:
    """How the pacer is set. The fields are those of the `pacer` command."""

    on: bool = False
    rate: float = 70.0
    current_ma: float = 0.0
    demand: bool = True

    @property
    def interval_s(self) -> float:
        return 60 / self.rate


@dataclass(frozen=True)
class ManualState:
    """The `memory` of the manual mode. Its times count as the monitor's do."""

    has_had_pads: bool = False
    joules: int | None = None  # None until one is chosen
    sync: bool = False
    fires_until_s: float = NEVER  # in sync: an R wave before this time gets the shock
    pacer: PacerSetting = PacerSetting()
    last_beat_s: float = NEVER  # the pacer counts from here: its own pulse, or an R wave

    advice: Advice | None = None  # of the last analysis, for a while
    advised_s: float = NEVER

    cuff_since_s: float | None = None  # while it measures
    bp_mmhg: tuple[int, int] | None = None  # None too if the last measurement failed
    bp_s: float | None = None  # when the last measurement ended

    out_of_limits: tuple[tuple[AlarmName, float], ...] = ()  # each with the time since when
    alarms: tuple[AlarmName, ...] = ()
    sounding: bool = False
    silenced_until_s: float = NEVER

    # For a screen to mark on the ECG
    r_waves_s: tuple[float, ...] = ()  # the latest that were found while sync was on
    pulses_s: tuple[float, ...] = ()  # the pacer's latest

    def to_json(self) -> dict[str, Any]:
        """Give the settings and the alarms, as `GET api/state` has them under `manual`."""
        return {
            "sync": self.sync,
            "pacer": asdict(self.pacer),
            "advice": self.advice,
            "cuff_running": self.cuff_since_s is not None,
            "alarms": self.alarms,
            "sounding": self.sounding,
        }


def memory_of(turn: Turn) -> ManualState:
    memory: ManualState = turn.state.memory
    return memory


def remember(turn: Turn, **changes: Any) -> None:
    turn.update(memory=replace(turn.state.memory, **changes))


def chosen_joules(state: RescueState, profile: Profile) -> int:
    """The energy that the dial stands at. It starts at the profile's first."""
    return state.memory.joules or profile.energies_j[0]


def energy_steps_j(profile: Profile) -> list[int]:
    """The energies at which the dial stops."""
    return [*(each for each in ENERGY_STEPS_J if each < profile.max_joules), profile.max_joules]


def heart_rate_per_min(seen: Observation) -> float | None:
    """The rate of the R waves. There is none under compressions, whose artifact would count."""
    is_readable = seen.pads is not Pads.OFF and not seen.cpr.active
    return seen.beats.rate_per_min if is_readable else None
