"""What the rescue machine is given, what it remembers, and its work on one block."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from aed.monitor.observation import Advice, Observation, PulseReading
from aed.rescue.catalogue import Line
from aed.rescue.coach import Corrections, Sets
from aed.rescue.profile import Profile
from aed.rescue.protocol import METRONOME_PER_MIN, CprProtocol
from aed.rescue.speech import Priority, Speech
from devices.events import Event, FaultName, State, StateName
from devices.marks import Marks
from devices.prompts import PromptId

NEVER = -math.inf

LOW_BATTERY_PCT = 20.0
EMPTY_BATTERY_PCT = 2.0
CHARGE_COST_PCT = 0.5


@dataclass(frozen=True)
class Device:
    """The settings and words that the machine runs with. They never change during a run."""

    profile: Profile
    protocol: CprProtocol
    catalogue: Mapping[PromptId, Line]


@dataclass(frozen=True)
class Charge:
    """A charge that is building up or being held."""

    joules: int
    child_mode: bool
    begun_s: float
    ready_s: float
    overridden: bool  # the instructor forced the advice
    synchronised: bool  # to be given while a mechanical compressor runs
    fire_at_s: float = math.inf  # set by an automatic countdown, or by the compressor's phase


@dataclass(frozen=True)
class Battery:
    """The simulated battery."""

    charge_pct: float = 100.0
    injected_pct: float | None = None  # an instructor's fault hides the true charge,
    injected_until_s: float = math.inf  # until then

    def percent(self, t: float) -> float:
        if self.injected_pct is not None and t < self.injected_until_s:
            return self.injected_pct
        return self.charge_pct


@dataclass(frozen=True)
class RescueState:
    """Everything that the machine remembers from one block to the next."""

    name: StateName = StateName.OFF
    entered_s: float = 0.0
    memory: Any = None  # the mode's own: see `Mode.memory`

    # The controls
    lid_open: bool = False
    child_mode: bool = False
    button_down: bool = False
    button_moved_s: float = NEVER
    forced_advice: Advice | None = None
    battery: Battery = Battery()
    life_marks: Marks = field(default_factory=Marks)

    # The rescue so far
    shocks: int = 0
    stacked: int = 0  # shocks since the last cycle of CPR
    charge: Charge | None = None
    pads_were_good: bool = False
    sensed_cpr: bool = False  # a CPR sensor worked in the last block
    cycle_ends_s: float = NEVER
    watching: bool = False  # the rhythm was last found non-shockable
    called_off_in: StateName = StateName.OFF  # the state that signs of life last ended
    warned_s: float = NEVER  # when "stand clear" was last said
    fault_named_s: float = NEVER
    touched_s: float = NEVER  # kept only for a profile that starts its analysis again

    # How long the monitor has held its view
    advice: Advice = "undecided"
    advice_since_s: float = 0.0
    hands_off_since_s: float | None = None
    cpr_in_ecg_s: float = NEVER  # when the ECG itself last showed compressions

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


class Turn:
    """The machine's work on one block: the state so far, what was sensed, and the new events."""

    def __init__(self, state: RescueState, seen: Observation, device: Device) -> None:
        self.state = state
        self.seen = seen
        self.t = seen.t
        self.profile = device.profile
        self.protocol = device.protocol
        self.catalogue = device.catalogue
        self.events: list[Event] = []
        self.notices: list[PromptId] = []  # said after whatever a transition has to say
        self.pressed = False
        self.skipped = False
        self.asked_to_repeat = False

    def update(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def enter(self, name: StateName, *prompts: PromptId) -> None:
        self.update(name=name, entered_s=self.t)
        self.events.append(State(self.t, name))
        if prompts:
            self.say(*prompts)

    def say(self, *ids: PromptId, priority: Priority = Priority.SAFETY) -> None:
        """Interrupt with what the rescuer must do now."""
        self.update(speech=self.state.speech.interrupt(ids, priority, self.t))

    def mention(self, id: PromptId, priority: Priority) -> None:
        self.update(speech=self.state.speech.add(id, priority, self.t))

    @property
    def charge(self) -> Charge:
        assert self.state.charge is not None, f"no charge in state {self.state.name}"
        return self.state.charge

    @property
    def in_state_s(self) -> float:
        return self.t - self.state.entered_s

    @property
    def cycle_left_s(self) -> float:
        return self.state.cycle_ends_s - self.t

    @property
    def senses_cpr(self) -> bool:
        return self.seen.cpr.sensor is not None

    @property
    def pace_per_min(self) -> float:
        """The rate at which compressions are taken to come, where no sensor counts them."""
        return self.profile.metronome_rate or METRONOME_PER_MIN

    @property
    def since_compression_s(self) -> float:
        latest_s = self.seen.cpr.last_compression_s
        return math.inf if latest_s is None else self.t - latest_s

    def advised_for_s(self, advice: Advice, hands_off: bool = False) -> float:
        """How long, within this state, the analyser has held to `advice`; -1 if it does not."""
        state = self.state
        since_s = max(state.advice_since_s, state.entered_s)
        if hands_off:
            if state.hands_off_since_s is None:
                return -1.0
            since_s = max(since_s, state.hands_off_since_s)
        return self.t - since_s if state.advice == advice else -1.0
