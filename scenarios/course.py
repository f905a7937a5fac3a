"""Plays a scenario's script: moves the patient from state to state, and gives timed commands."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from devices.commands import (
    VITAL_RANGES,
    Breathing,
    Finish,
    Give,
    InstructorMark,
    SetBreathing,
    SetRhythm,
    SetVitals,
    SignsOfLife,
    TakeBackTreatment,
)
from devices.events import Event, Input, Shock
from devices.marks import Marks
from devices.ports import BLOCK_S
from devices.treatments import GUIDELINES
from scenarios.patient.physiology import Physiology
from scenarios.patient.streams import Rng
from scenarios.patient.vitals import TYPICAL, Vitals
from scenarios.ranges import drawn
from scenarios.schema import Drift, PatientState, TimedInput
from scenarios.script import Scenario
from scenarios.timetable import Allowance, Timetable
from scenarios.triggers import Triggers

DRIFTING = tuple(key for key in Drift.model_fields if key != "over_s")
STATED = (
    *(key for key in DRIFTING if key != "rate"),
    "ectopics_per_min",
    "pacing_rate",
    "amplitude_mv",
)
BY_RHYTHM = ("rate", "bp", "paced_bp", "etco2_mmhg", "resp_rate", "capture_ma")
DRIFT_STEP_S = 0.5

VF_CHANCE = 0.5  # of a shock on a T wave. It is high, so that a class sees it happen
ENDS_VF_J = min(each.defibrillation.least_j for each in GUIDELINES.values())


@dataclass
class Ramp:
    """A vital sign on its way from one value to another."""

    old: Any
    new: Any
    start_s: float
    over_s: float
    is_live: bool  # set by a command, and so it outlasts the state

    def share(self, now_s: float) -> float:
        return min((now_s - self.start_s) / self.over_s, 1.0)

    def value(self, now_s: float) -> Any:
        share = self.share(now_s)
        if isinstance(self.new, tuple):
            return tuple(a + share * (b - a) for a, b in zip(self.old, self.new, strict=True))
        return self.old + share * (self.new - self.old)


@dataclass(frozen=True)
class Interrupted:
    """The patient as they were when a shock started a VF that the script has no state for."""

    vitals: Vitals
    breathing: Breathing
    ramps: dict[str, Ramp]


class PatientCourse:
    """Follows the triggers from state to state, and keeps the patient's present vitals.

    `lots` picks among the states of a `goto`, and `dice` draws every range and chance.
    """

    def __init__(self, scenario: Scenario, physiology: Physiology, lots: Rng, dice: Rng) -> None:
        self._scenario, self._physiology = scenario, physiology
        self._states = {state.name: state for state in scenario.script.state}
        self._lots, self._dice = lots, dice
        self._allowance = Allowance(scenario.name)
        self._inputs = Timetable(scenario.script.input, 0.0, self._allowance, dice)
        self.vitals = Vitals()
        self.breathing: Breathing = "none"
        self.marks = Marks()
        self.given: Counter[str] = Counter()
        self._before_life: tuple[float, Breathing] | None = None  # while only a mark has changed it
        self._ramps: dict[str, Ramp] = {}
        self._interrupted: Interrupted | None = None
        first = scenario.script.state[0]
        self._enter(first, 0.0)
        self._follow_trigger(0.0)  # a state that only draws lots is never shown
        is_said = self.state.breathing or first.breathing or self.vitals.resp_rate is not None
        if self.vitals.pulse and not is_said:
            self.breathing = "normal"
            if ramp := self._ramps.get("resp_rate"):
                ramp.old = self._present("resp_rate")

    def poll(self, now_s: float) -> list[TimedInput]:
        """Once a block: follow a trigger if one is met, and return the inputs that are due."""
        if self._interrupted:
            self._wait(self._interrupted)
        due = self._inputs.poll(now_s) + self._timetable.poll(now_s)
        self._drift(now_s)
        if not self._interrupted:
            self._follow_trigger(now_s)
        return due

    def credit_cpr(self, duration_s: float, good: bool) -> None:
        if not self._interrupted:
            self._triggers.credit_cpr(duration_s, good)

    def hear(self, event: Event, now_s: float, on_t_wave: bool = False) -> None:
        """React to an event. `on_t_wave` says that it is a shock that fell on one."""
        if isinstance(event, Input):
            self.marks = self.marks.after(now_s, event.command)
        counts = not self._interrupted or isinstance(event, Input)
        match event:
            case Input(command=InstructorMark(take_back=True)):
                self._undo_signs_of_life()
                return  # a trigger that waits for a mark must not take this for one
            case Shock(sync=False, joules=joules) if self._interrupted and joules >= ENDS_VF_J:
                self._end_vf(self._interrupted)
            case Shock(sync=False) if on_t_wave and self._starts_vf():
                self._start_vf()
                counts = False
            case Input(command=Give(what=what)):
                self.given[what] += 1
            case Input(command=TakeBackTreatment(what=what)):
                self.given -= Counter([what])
            case Input(command=SetRhythm(rhythm=rhythm, rate=rate, pulse=pulse)):
                self._interrupted = None
                self._stop_ramps(BY_RHYTHM)
                self._change(self.vitals.with_rhythm(rhythm, rate, pulse))
            case Input(command=SetVitals() as command):
                self._move(_stated(command, VITAL_RANGES), now_s, command.over_s, is_live=True)
            case Input(command=SetBreathing(breathing=breathing)):
                self._breathe(breathing)
            case Input(command=SignsOfLife()) if self.vitals.pulse and self.breathing != "normal":
                before = self.breathing
                self._breathe("normal")
                self._before_life = now_s, before
        if counts:
            self._triggers.hear(event)
            self._timetable.hear(event, now_s)
        self._inputs.hear(event, now_s)
        self.cues = self._awaited_cues()

    def _awaited_cues(self) -> tuple[str, ...]:
        """The keys of the instructor's cues that a trigger or an input now waits for."""
        keys = *self._triggers.cues, *self._timetable.cues, *self._inputs.cues
        return tuple(dict.fromkeys(keys))

    # From state to state.

    def _follow_trigger(self, now_s: float) -> None:
        is_captured = self._physiology.is_captured(self.vitals)
        if trigger := self._triggers.first_met(now_s, self.given, self.vitals.spo2, is_captured):
            name = trigger.goto[self._lots.integers(len(trigger.goto))]
            self._enter(self._states[name], now_s)

    def _enter(self, state: PatientState, now_s: float) -> None:
        self.state = state = drawn(state, self._dice)
        self._triggers = Triggers(state.on, now_s, self._dice)
        self._timetable = Timetable(state.do, now_s, self._allowance, self._dice)
        self.cues = self._awaited_cues()
        self._ramps = {key: ramp for key, ramp in self._ramps.items() if ramp.is_live}
        vitals = (
            self.vitals.with_rhythm(state.rhythm, None, state.pulse)
            if state.rhythm
            else self.vitals
        )
        vitals = vitals.with_beat(state.rate, state.pulse)
        if state.rhythm or vitals.pulse != self.vitals.pulse:
            self._stop_ramps(BY_RHYTHM)
        elif state.rate:
            self._stop_ramps(["rate"])
        if state.recording:
            vitals = replace(vitals, recorded_ecg=self._scenario.recorded_ecgs[state.name])
        self._change(vitals)
        if state.breathing:
            self._breathe(state.breathing)
        self._move(_stated(state, STATED), now_s)
        self._drifted_s = now_s
        if state.drift:
            drift = drawn(state.drift, self._dice)
            self._move(_stated(drift, DRIFTING), now_s, drift.over_s)

    def _change(self, vitals: Vitals) -> None:
        """Breathing stops with the pulse, but does not come back with it."""
        if self.vitals.pulse and not vitals.pulse:
            self._breathe("none")
        self.vitals = vitals

    # Breathing.

    def _breathe(self, breathing: Breathing) -> None:
        if breathing != self.breathing:  # a rate belongs to the breathing that it was stated for
            self._stop_ramps(["resp_rate"])
            self.vitals = replace(self.vitals, resp_rate=None)
        self.breathing, self._before_life = breathing, None

    def _undo_signs_of_life(self) -> None:
        if self._before_life:
            marked_s, breathing = self._before_life
            if not self.marks.standing(SignsOfLife, marked_s):
                self._breathe(breathing)

    # Vital signs that move.

    def _move(
        self, values: dict[str, Any], now_s: float, over_s: float = 0.0, is_live: bool = False
    ) -> None:
        """Send vital signs to new values, in place of wherever they were going."""
        if is_live and TYPICAL[self.vitals.rhythm].rate is None:
            values.pop("rate", None)
        for key in sorted(values, key=lambda key: key == "bp"):  # the rest decide on capture
            old, name = self._present(key), key
            if key == "bp":
                self._stop_ramps(["paced_bp"])
                if self._physiology.is_captured(self.vitals):
                    name = "paced_bp"
                else:
                    self._set({"paced_bp": None})
            self._stop_ramps([name])
            if not over_s:
                self._set({name: values[key]}, glides=is_live)
            elif old is not None:
                self._ramps[name] = Ramp(old, values[key], now_s, over_s, is_live)

    def _present(self, key: str) -> Any:
        """The value that a vital sign has now, whether or not anyone has stated it."""
        vitals, physiology = self.vitals, self._physiology
        match key:
            case "bp":
                return physiology.bp(vitals)
            case "resp_rate":
                return physiology.resp_rate(vitals, self.breathing)
            case "capture_ma":
                return physiology.capture_ma(vitals)
            case "etco2_mmhg":
                return physiology.settled_etco2_mmhg(vitals, self.breathing)
        return getattr(vitals, key)

    def _set(self, values: dict[str, Any], glides: bool = False) -> None:
        self.vitals = replace(self.vitals, **values)
        if glides and "rate" in values:
            self.vitals = replace(self.vitals, rate_glides=True)
        if values.get("resp_rate") == 0:
            self.breathing = "none"
        elif "resp_rate" in values and self.breathing == "none":
            self.breathing = "normal" if self.vitals.pulse else "gasping"

    def _stop_ramps(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._ramps.pop(key, None)

    def _drift(self, now_s: float) -> None:
        ramps = self._ramps
        if ramps and now_s >= self._drifted_s + DRIFT_STEP_S:
            glides = "rate" in ramps and ramps["rate"].is_live
            self._set({key: ramp.value(now_s) for key, ramp in ramps.items()}, glides)
            self._ramps = {key: ramp for key, ramp in ramps.items() if ramp.share(now_s) < 1}
            self._drifted_s = now_s

    # VF from a shock on a T wave.

    def _starts_vf(self) -> bool:
        """Never where a shock without sync is the right treatment."""
        rhythm = self.vitals.rhythm
        needs_it = rhythm == "torsades" or (rhythm == "vt" and not self.vitals.pulse)
        return not (needs_it or self._interrupted) and self._dice.random() < VF_CHANCE

    def _start_vf(self) -> None:
        self._interrupted = Interrupted(self.vitals, self.breathing, self._ramps)
        self._ramps = {}
        self._change(self.vitals.with_rhythm("vf"))

    def _wait(self, interrupted: Interrupted) -> None:
        """Stop the state's clock for one block, and put off the end of the run."""
        self._triggers.start_s += BLOCK_S
        self._timetable.postpone(BLOCK_S)
        self._inputs.postpone(BLOCK_S, only=Finish)
        for ramp in interrupted.ramps.values():
            ramp.start_s += BLOCK_S

    def _end_vf(self, interrupted: Interrupted) -> None:
        self.vitals, self.breathing = interrupted.vitals, interrupted.breathing
        self._ramps, self._interrupted = interrupted.ramps, None


def _stated(table: object, keys: Iterable[str]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(table, key)) is not None}
