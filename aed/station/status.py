"""A station as screens see it: plain data, safe to hand to another thread."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from aed.dsp import History
from aed.monitor.motion import Motion
from aed.monitor.observation import Observation, PulseReading, rounded
from aed.rescue.guidance import MUST_BE_CLEAR
from aed.rescue.inputs import battery_after
from aed.rescue.manual_state import ManualState, heart_rate_per_min
from aed.rescue.modes import Mode, mode_of
from aed.rescue.settings import RunSettings
from aed.rescue.state import Battery
from aed.session.debrief.judging.conduct import CLEAR_TO_SHOCK
from aed.session.debrief.needs import PatientCondition
from aed.session.debrief.treatment import marks_after
from aed.station.phone import PhoneLink
from aed.station.saving import SavingState
from devices import commands
from devices.channels import CPR_SENSORS
from devices.events import (
    Charging,
    Decision,
    Disarm,
    Event,
    Fault,
    FaultName,
    Input,
    Metronome,
    Prompt,
    Shock,
    State,
    StateName,
)
from devices.marks import Marks
from devices.ports import CORE_HZ, Block, Channel, Samples, Truth

TRACE_S = 16
BEATS_KEPT = 8
STAGES = ("reference", "restored_ir", "restored_red")
READINGS = [each.name for each in fields(Observation) if is_dataclass(each.default)]


@dataclass(frozen=True)
class Heard:
    """What a run's events add up to: the instructor's marks, the volume and the last decision."""

    metronome: Metronome | None = None
    decision: Decision | None = None
    cpr_marked: bool = False
    cpr_marked_s: float = 0.0  # when it was last marked as started or stopped
    marks: Marks = field(default_factory=Marks)
    called_off_s: float = 0.0  # when signs of life last ended the rescue
    recharged_s: float = 0.0  # when a charge last followed a shock: earlier touches were at that
    cues_s: Mapping[str, float] = field(default_factory=dict)  # when each was last given
    swaps: tuple[str, ...] = ()  # who took the chest at each, or "" for the next in the team
    volume_pct: int = 100
    disarm: Disarm | None = None  # the latest
    state_since_s: float = 0.0
    hands_off_since_s: float | None = None  # None while hands belong on the chest
    cpr_due_s: float = 0.0  # when that last became so, or a pause could last have begun
    shock: Shock | None = None  # the latest
    patient: PatientCondition = field(default_factory=PatientCondition)
    latest_inputs: tuple[Input, ...] = ()  # all of one moment, which may be a long pause
    treatments: tuple[Input, ...] = ()  # each `Give` and `CheckPulse`, the earliest first

    @property
    def marked_good(self) -> bool | None:
        return self.marks.is_good

    @property
    def cued(self) -> bool:
        return bool(self.cues_s)

    def after(self, event: Event) -> "Heard":
        """Add one event."""
        heard = self._after_event(event)
        patient = heard.patient.after(event)
        if isinstance(event, Input):
            earlier = (each for each in self.latest_inputs if each.t == event.t)
            heard = replace(heard, latest_inputs=(*earlier, event))
        return heard if patient is heard.patient else replace(heard, patient=patient)

    def _after_event(self, event: Event) -> "Heard":
        match event:
            case Metronome():
                return replace(self, metronome=event)
            case Decision():
                return replace(self, decision=event)
            case Shock():
                return replace(self, shock=event)
            case Charging(t) if self.shock:
                return replace(self, recharged_s=t)
            case Disarm():
                return replace(self, disarm=event)
            case State(t, name) if name in MUST_BE_CLEAR:
                since_s = t if self.hands_off_since_s is None else self.hands_off_since_s
                return replace(self, state_since_s=t, hands_off_since_s=since_s)
            case State(t):
                due_s = self.cpr_due_s if self.hands_off_since_s is None else t
                return replace(self, state_since_s=t, hands_off_since_s=None, cpr_due_s=due_s)
            case Fault(t, FaultName.CPR_SENSOR, False):
                return replace(self, cpr_due_s=t)
            case Input(t, commands.MarkCpr(active)):
                return replace(self, cpr_marked=active, cpr_marked_s=t, cpr_due_s=t)
            case Input(t, command):
                return self._after_command(t, command)
        return self

    def _after_command(self, t: float, command: commands.Command) -> "Heard":
        match command:
            case commands.SignsOfLife():
                return self._after_signs_of_life(t, command)
            case commands.InstructorMark():
                return replace(self, marks=self.marks.after(t, command))
            case commands.Tick(skill, True, None) if skill == CLEAR_TO_SHOCK:
                marks = self.marks  # the debrief drops the marks of touching at this tick
                for touch in marks.standing(commands.MarkTouch):
                    marks = marks.after(t, touch.undo)
                return replace(self, marks=marks)
            case commands.Cue(key):
                return replace(self, cues_s={**self.cues_s, key: t})
            case commands.Swap(learner):
                return replace(self, swaps=(*self.swaps, learner))
            case commands.Give() | commands.CheckPulse() | commands.TakeBackTreatment():
                return replace(self, treatments=marks_after(self.treatments, Input(t, command)))
            case commands.SetVolume(percent):
                return replace(self, volume_pct=percent)
        return self

    def _after_signs_of_life(self, t: float, mark: commands.SignsOfLife) -> "Heard":
        heard = replace(self, marks=self.marks.after(t, mark))
        if not self.patient.called_off:
            return heard if mark.take_back else replace(heard, called_off_s=t)
        if heard.marks.standing(commands.SignsOfLife, self.called_off_s):
            return heard
        return replace(heard, patient=replace(self.patient, called_off=False), cpr_due_s=t)


@dataclass(frozen=True)
class Computer:
    """How well a station's computer does its part. By default, nothing is wrong."""

    saving: SavingState = field(default_factory=SavingState)
    is_too_slow: bool = False  # to keep real time


@dataclass(frozen=True)
class Status:
    """One moment of a station: its state, its prompt and its latest readings."""

    settings: RunSettings
    t: float
    state: StateName
    paused: bool
    ended: bool
    prompt: Prompt | None  # the latest, or "continue CPR" once an aside is over; None while off
    child_mode: bool
    shocks: int
    joules: int  # of the charge that is held, else of the next one
    charge_share: float | None  # 0 to 1 while a charge is held
    cycle_left_s: float | None  # during a cycle of CPR
    metronome: bool
    battery_pct: float
    forced_advice: str | None
    faults: tuple[FaultName, ...]
    observation: Observation
    truth: Truth | None  # for the instructor only; None without a virtual patient
    heard: Heard = field(default_factory=Heard)
    waiting: bool = False  # loaded, and paused at 0:00 until it is started
    phone: PhoneLink = PhoneLink()  # noqa: RUF009 - it is frozen
    memory: Any = None  # what only this mode of the device remembers

    def __post_init__(self) -> None:
        """Show a force or a battery fault at once, though the AED takes it in its next block."""
        for given in self.heard.latest_inputs:
            if given.t != self.t:
                break
            match given.command:
                case commands.ForceAdvice(advice):
                    object.__setattr__(self, "forced_advice", advice)
                case commands.InjectFault() | commands.ClearFault() as command:
                    battery = battery_after(Battery(self.battery_pct), command, self.t)
                    object.__setattr__(self, "battery_pct", battery.percent(self.t))

    @property
    def mode(self) -> Mode:
        """The mode that the device is in, which sets its buttons and its page."""
        return mode_of(self.settings.profile)

    @property
    def manual(self) -> ManualState | None:
        """What a monitor-defibrillator is set to, and what it shows. None in any other mode."""
        return self.memory if isinstance(self.memory, ManualState) else None

    @property
    def heart_rate_per_min(self) -> float | None:
        """The heart rate to show: a monitor counts R waves, and an AED asks its analyser."""
        if self.manual:
            return heart_rate_per_min(self.observation)
        return self.observation.rhythm.heart_rate_per_min

    @property
    def on_the_chest(self) -> str:
        """The member of a team who gives the compressions now. Empty without a team."""
        team, place = self.settings.team or ("",), 0
        for name in self.heard.swaps:
            place = team.index(name) if name in team else (place + 1) % len(team)
        return team[place]

    @property
    def has_cpr_sensor(self) -> bool:
        """Whether the run has a channel that can show compressions, and a phone if it needs one."""
        channels = self.settings.layout.channels
        return not self.phone.awaited and any(map(channels.intersection, CPR_SENSORS))

    def to_json(self) -> dict[str, Any]:
        """Give the status as `GET api/state` does.

        Returns:
            Plain values. `observation` holds every field of the monitor's readings under its own
            name, so a new reading needs no line here.
        """
        seen, settings = self.observation, self.settings
        return {
            "t": round(self.t, 3),
            "state": self.state,
            "paused": self.paused,
            "ended": self.ended,
            "waiting": self.waiting,
            "scenario": settings.scenario,
            "title": settings.title,
            "learner": settings.learner,
            "prompt": self.prompt and {"id": self.prompt.id, "text": self.prompt.text},
            "child_mode": self.child_mode,
            "shocks": self.shocks,
            "joules": self.joules,
            "cycle_left_s": rounded(self.cycle_left_s, 1),
            "battery_pct": rounded(self.battery_pct, 1),
            "forced_advice": self.forced_advice,
            "faults": self.faults,
            "pads": seen.pads,
            "advice": seen.rhythm.advice,
            "rhythm": seen.rhythm.rhythm,
            "reason": seen.rhythm.reason,
            "heart_rate": rounded(self.heart_rate_per_min, 1),
            "cpr": seen.cpr.active,
            "cpr_measured": seen.cpr.is_measured,
            "compression_rate": rounded(seen.cpr.rate_per_min, 1),
            "compression_depth_mm": rounded(seen.cpr.depth_mm, 1),
            "target_depth_mm": settings.protocol.depth_mm,
            "spo2": rounded(seen.pulse.spo2_pct, 1),
            "pulse_rate": rounded(seen.pulse.rate_per_min, 1),
            "perfusion_pct": rounded(seen.pulse.perfusion_pct, 1),
            "pulse_state": seen.pulse.state,
            "pulse_reason": seen.pulse.reason,
            "circulation": seen.circulation,
            "etco2_mmhg": rounded(seen.breaths.etco2_mmhg, 1),
            "resp_rate": rounded(seen.breaths.rate_per_min, 1),
            "bp_mmhg": self.manual and self.manual.bp_mmhg,
            "manual": self.manual and self.manual.to_json(),
            "observation": {name: _plain(getattr(seen, name)) for name in READINGS},
            "phone": _plain(self.phone),
            "truth": self.truth and asdict(self.truth),
        }


def _plain(reading: Any) -> dict[str, Any]:
    """A reading's present values, and those of readings in it. Tuples hold news, sent as events."""
    plain: dict[str, Any] = {}
    for name in (each.name for each in fields(reading)):
        value = getattr(reading, name)
        if is_dataclass(value):
            plain[name] = _plain(value)
        elif isinstance(value, float):
            plain[name] = rounded(value, 3)
        elif not isinstance(value, tuple):
            plain[name] = value
    return plain


@dataclass(frozen=True)
class Traces:
    """The same stretch of each waveform, at `CORE_HZ`; NaN where there is nothing to draw."""

    end: int  # the count of samples so far
    ecg_mv: Samples
    cleaned_mv: Samples  # its newest part is still inside PSAA
    displacement: Samples  # into the chest
    pleth: Samples  # a pulse points up
    others: Mapping[Channel, Samples] = field(default_factory=dict)  # of the kind "waveform"
    stages: Mapping[str, Samples] = field(default_factory=dict)  # by the names in `STAGES`
    pulse_beats_s: tuple[float, ...] = ()  # the oximeter's last few, counted from the first sample


class Scope:
    """Keeps the last seconds of the waveforms that screens draw."""

    def __init__(self) -> None:
        self._ecg, self._cleaned, self._displacement, self._pleth = (
            History(TRACE_S * CORE_HZ) for _ in range(4)
        )
        self._others: dict[Channel, History] = defaultdict(lambda: History(TRACE_S * CORE_HZ))
        self._stages = {name: History(TRACE_S * CORE_HZ) for name in STAGES}
        self._beats_s: deque[float] = deque(maxlen=BEATS_KEPT)

    def push(self, block: Block, motion: Motion, pulse: PulseReading) -> None:
        if motion.reference is not None:
            self._stages["reference"].push(motion.reference)
        if pulse.restored:
            times_s, *colours = np.array(pulse.restored).T
            for name, colour in zip(STAGES[1:], colours, strict=True):
                kept = self._stages[name]
                t = np.arange(kept.count, times_s[-1] * CORE_HZ) / CORE_HZ
                kept.push(np.where(t < times_s[0] - 0.1, np.nan, np.interp(t, times_s, colour)))
        self._displacement.push(motion.displacement)
        self._beats_s.extend(pulse.beats_s)
        for channel in block.samples:
            if channel.kind == "waveform":
                self._others[channel].push(block.samples[channel])
        if Channel.ECG in block.samples:
            self._ecg.push(block.samples[Channel.ECG])
            self._cleaned.push(motion.ecg.cleaned)
        if Channel.PLETH in block.samples:
            self._pleth.push(block.samples[Channel.PLETH])
        elif Channel.IR in block.samples:
            self._pleth.push(-block.samples[Channel.IR])

    def traces(self, seconds: float) -> Traces:
        end = self._displacement.count
        start = end - round(min(seconds, TRACE_S) * CORE_HZ)
        histories = (self._ecg, self._cleaned, self._displacement, self._pleth)
        ecg, cleaned, displacement, pleth = (each.between(start, end) for each in histories)
        others = {channel: each.between(start, end) for channel, each in self._others.items()}
        stages = {name: each.between(start, end) for name, each in self._stages.items()}
        return Traces(end, ecg, cleaned, displacement, pleth, others, stages, tuple(self._beats_s))
