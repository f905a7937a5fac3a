"""The patient's way through a scenario's states."""

from dataclasses import dataclass, field, replace

from devices.commands import Command, Cue, SetRhythm
from devices.events import Armed, Decision, Event, Input, Shock
from scenarios.patient.streams import Rng
from scenarios.patient.vitals import Vitals
from scenarios.schema import PatientState, Trigger
from scenarios.script import Scenario
from scenarios.timetable import TOLERANCE_S, Timetable

CARRIED = {"spo2", "perfusion_pct", "ectopics_per_min", "pacing_rate", "amplitude_mv"}
DRIFT_STEP_S = 0.5


@dataclass
class Tally:
    """What has happened since a state began."""

    start_s: float
    shocks: int = 0
    no_shocks: int = 0
    cpr_s: float = 0.0
    good_cpr_s: float = 0.0
    armed: bool = False
    keys: set[str] = field(default_factory=set)
    seen: set[int] = field(default_factory=set)  # the triggers whose `when` has come


class Course:
    def __init__(self, scenario: Scenario, rng: Rng) -> None:
        self._scenario = scenario
        self._states = {state.name: state for state in scenario.script.state}
        self._rng = rng
        self.vitals = Vitals()
        self._enter(scenario.script.state[0], 0.0)
        self._follow_trigger(0.0)  # a state that only draws lots is never shown

    def poll(self, now_s: float) -> list[Command]:
        """Move on if a trigger is met; the commands that the state has due."""
        commands = self._timetable.poll(now_s)
        self._drift(now_s)
        self._follow_trigger(now_s)
        return commands

    def credit_cpr(self, duration_s: float, good: bool) -> None:
        self._tally.cpr_s += duration_s
        self._tally.good_cpr_s += duration_s * good

    def hear(self, event: Event, now_s: float) -> None:
        match event:
            case Shock():
                self._tally.shocks += 1
            case Decision(advice="no_shock"):
                self._tally.no_shocks += 1
            case Armed():
                self._tally.armed = True
            case Input(command=Cue(key=key)):
                self._tally.keys.add(key)
            case Input(command=SetRhythm(rhythm=rhythm, rate=rate, pulse=pulse)):
                self.vitals = self.vitals.with_rhythm(rhythm, rate, pulse)
                self._targets.pop("rate", None)
        for number, trigger in enumerate(self.state.on):
            if trigger.when and trigger.when.matches(event):
                self._tally.seen.add(number)
        self._timetable.hear(event, now_s)

    def _follow_trigger(self, now_s: float) -> None:
        for number, trigger in enumerate(self.state.on):
            if self._is_met(number, trigger, now_s):
                name = trigger.goto[self._rng.integers(len(trigger.goto))]
                self._enter(self._states[name], now_s)
                return

    def _is_met(self, number: int, trigger: Trigger, now_s: float) -> bool:
        tally = self._tally
        return (
            tally.shocks >= (trigger.shocks or 0)
            and tally.no_shocks >= (trigger.no_shocks or 0)
            and now_s - tally.start_s + TOLERANCE_S >= (trigger.after_s or 0)
            and tally.cpr_s >= (trigger.cpr_s or 0)
            and tally.good_cpr_s >= (trigger.good_cpr_s or 0)
            and (tally.armed or not trigger.armed)
            and (trigger.key is None or trigger.key in tally.keys)
            and (trigger.when is None or number in tally.seen)
        )

    def _enter(self, state: PatientState, now_s: float) -> None:
        self.state = state
        self._tally = Tally(now_s)
        self._timetable = Timetable(state.do, now_s)
        self.vitals = self._vitals_in(state)
        self._drifted_s = now_s
        targets = (
            state.drift.model_dump(exclude={"over_s"}, exclude_none=True) if state.drift else {}
        )
        self._targets = {
            key: (getattr(self.vitals, key), target)
            for key, target in targets.items()
            if getattr(self.vitals, key) is not None
        }

    def _vitals_in(self, state: PatientState) -> Vitals:
        vitals = self.vitals
        if state.rhythm:
            vitals = vitals.with_rhythm(state.rhythm)
        vitals = vitals.with_beat(state.rate, state.pulse)
        vitals = replace(vitals, **state.model_dump(include=CARRIED, exclude_none=True))
        if state.recording:
            vitals = replace(vitals, recorded_ecg=self._scenario.recorded_ecgs[state.name])
        return vitals

    def _drift(self, now_s: float) -> None:
        if not (self._targets and self.state.drift) or now_s < self._drifted_s + DRIFT_STEP_S:
            return
        share = min((now_s - self._tally.start_s) / self.state.drift.over_s, 1.0)
        values = {key: old + share * (new - old) for key, (old, new) in self._targets.items()}
        self.vitals, self._drifted_s = replace(self.vitals, **values), now_s
        if share == 1.0:
            self._targets = {}
