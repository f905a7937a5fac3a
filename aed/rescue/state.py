"""All that the rescue machine is given once, and all that it remembers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from aed.monitor.observation import Advice, PulseReading
from aed.rescue.catalogue import Line
from aed.rescue.coach import Corrections, Sets
from aed.rescue.profile import Profile
from aed.rescue.protocol import CprProtocol
from aed.rescue.speech import Speech
from devices.events import FaultName, StateName
from devices.prompts import PromptId

NEVER = -math.inf

LOW_BATTERY_PCT = 20.0
EMPTY_BATTERY_PCT = 2.0
CHARGE_COST_PCT = 0.5


@dataclass(frozen=True)
class Device:
    profile: Profile
    protocol: CprProtocol
    catalogue: Mapping[PromptId, Line]


@dataclass(frozen=True)
class Charge:
    joules: int
    child_mode: bool
    begun_s: float
    ready_s: float
    overridden: bool  # the instructor forced the advice
    synchronised: bool  # to be given while a mechanical compressor runs
    fire_at_s: float = math.inf  # set by an automatic countdown, or by the compressor's phase


@dataclass(frozen=True)
class Battery:
    charge_pct: float = 100.0
    injected_pct: float | None = None  # an instructor's fault hides the true charge,
    injected_until_s: float = math.inf  # until then

    def percent(self, t: float) -> float:
        if self.injected_pct is not None and t < self.injected_until_s:
            return self.injected_pct
        return self.charge_pct


@dataclass(frozen=True)
class RescueState:
    name: StateName = StateName.OFF
    entered_s: float = 0.0

    # The controls
    lid_open: bool = False
    child_mode: bool = False
    button_down: bool = False
    button_moved_s: float = NEVER
    forced_advice: Advice | None = None
    battery: Battery = Battery()

    # The rescue so far
    shocks: int = 0
    charge: Charge | None = None
    pads_were_good: bool = False
    sensed_cpr: bool = False  # a CPR sensor worked in the last block
    cycle_ends_s: float = NEVER
    watching: bool = False  # the rhythm was last found non-shockable
    warned_s: float = NEVER  # when "stand clear" was last said
    fault_named_s: float = NEVER

    # How long the monitor has held its view
    advice: Advice = "undecided"
    advice_since_s: float = 0.0
    hands_off_since_s: float | None = None

    speech: Speech = field(default_factory=Speech)
    sets: Sets = field(default_factory=Sets)
    corrections: Corrections = field(default_factory=Corrections)
    told_left_s: float = math.inf  # the last mark of the cycle that was called out

    # What the outside was last told
    cpr_active: bool = False
    faults: frozenset[FaultName] = frozenset()
    pulse: PulseReading = field(default_factory=PulseReading)
    metronome: bool = False
    compressor_paused: bool = False

    def cycle_left_s(self, t: float) -> float | None:
        in_cycle = self.name in (StateName.CPR, StateName.ANALYSING_DURING_CPR)
        return self.cycle_ends_s - t if in_cycle and self.cycle_ends_s > t else None
