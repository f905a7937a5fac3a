"""The tables of a scenario file. `docs/scenarios.md` explains each key."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, InstanceOf, model_validator

from devices.commands import (
    PACER_CURRENTS_MA,
    VITAL_RANGES,
    Breathing,
    Care,
    Command,
    Give,
    RhythmName,
    require_pressure,
)
from devices.files.config import Settings
from devices.files.textfile import printable
from devices.files.toml_lines import KeyPath
from devices.treatments import LEAST_ENERGY_J, MOST_ENERGY_J
from scenarios.patterns import EventPattern, Pattern, read_command, read_pattern, refuse
from scenarios.ranges import OR_RANGE

DAY_S = 86_400
MAX_ITEMS = 500
MAX_NOTES = 30  # answers, debrief points or cues: more would fit on no screen
TOLERANCE_S = 1e-6  # a time that is a whole number of blocks must not slip to the next
# These stop or restart the clock by which a script runs.
UNSCRIPTABLE = ("pause", "resume", "reset", "next_learner", "load_scenario")
SHOCK_FILTERS = ("min_joules", "sync")


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _within(vital: str) -> Any:
    return Field(ge=VITAL_RANGES[vital][0], le=VITAL_RANGES[vital][1])


def _two_numbers(value: object) -> object:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError("Should be [systolic, diastolic], as in bp = [90, 50].")
    return value


def _a_share(chance: float) -> float:
    if not 0 < chance <= 1:
        raise ValueError(f"Should be over 0 and at most 1, as 0.4 is for 40 %, not {chance:g}.")
    return chance


def _possible(bp: tuple[float, float]) -> tuple[float, float]:
    require_pressure(bp)
    return bp


Seconds = Annotated[float, Field(ge=0, le=DAY_S)]
Delay = Annotated[Seconds, OR_RANGE]
Count = Annotated[int, Field(ge=1)]
Name = Annotated[str, Field(min_length=1, max_length=60), AfterValidator(printable)]
Sentence = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_one_line)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_many)]
HeartRate = Annotated[float, _within("rate"), OR_RANGE]
Saturation = Annotated[float, _within("spo2"), OR_RANGE]
Perfusion = Annotated[float, Field(ge=0.02, le=20), OR_RANGE]
Pressure = Annotated[tuple[float, float], BeforeValidator(_two_numbers), AfterValidator(_possible)]
EndTidal = Annotated[float, _within("etco2_mmhg"), OR_RANGE]
BreathRate = Annotated[float, _within("resp_rate"), OR_RANGE]
# Above the pacer's most, it is a heart that cannot be captured.
Current = Annotated[float, Field(ge=1, le=2 * PACER_CURRENTS_MA[1]), OR_RANGE]
TechniqueFlaw = Literal["shallow", "deep", "slow", "fast", "leaning", "tiring", "long_pauses"]
AedFlaw = Literal["late", "touching", "never_presses"]
TeamFlaw = Literal[
    "no_sync", "no_pulse_check", "needless_shock", "late_adrenaline", "low_energy",
    "slow_shock", "no_precharge", "no_oxygen", "wrong_dose",
]  # fmt: skip
Flaw = Literal[TechniqueFlaw, AedFlaw, TeamFlaw]


class RescuerSettings(Settings):
    """The `[rescuer]` table. Whatever it leaves out, the virtual rescuer does correctly."""

    rate: Annotated[float, Field(ge=30, le=200)] | None = None
    depth_mm: Annotated[float, Field(ge=5, le=90)] | None = None
    leaning_mm: Annotated[float, Field(ge=0, le=30)] | None = None
    compressions_per_set: Annotated[int, Field(ge=0, le=200)] | None = None  # 0 is hands-only
    breaths_s: Annotated[float, Field(ge=1, le=60)] | None = None
    flaws: Annotated[tuple[Flaw, ...], BeforeValidator(_one_or_many)] = ()
    heeds_corrections: bool = False
    child_mode: bool = False
    cpr_before_pads: bool = False
    present: bool = True


class PatientSettings(Settings):
    """The `[patient]` table. Whatever it leaves out is drawn from the seed."""

    artifact_mv: Annotated[float, Field(ge=0, le=5)] | None = None
    impedance_ohm: Annotated[float, Field(ge=5, le=1000)] | None = None


class SensorSettings(Settings):
    """The `[sensors]` table: which sensors the AED has besides the ECG."""

    cpr: Literal["accelerometer", "depth", "force", "impedance", "none"] = "accelerometer"
    oximeter: bool = True
    capnograph: bool | None = None  # None: a monitor-defibrillator has one, and an AED has not


class TimedInput(Settings):
    """A command, due at `at_s` of the run, or `after_s` from `when` or its state's start."""

    command: InstanceOf[Command]
    at_s: Delay | None = None
    after_s: Delay = 0.0
    when: EventPattern | None = None
    every_time: bool = False
    by_rescuer: bool = False  # given only while the virtual rescuer performs

    @model_validator(mode="before")
    @classmethod
    def _gather_command(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        timing = cls.model_fields.keys() - {"command"}
        if table.get("command") in UNSCRIPTABLE:
            refuse({"command": "A script cannot pause or restart its own run: remove this input."})
        if "at_s" in table and table.keys() & {"after_s", "when"}:
            refuse({"at_s": "Give either at_s, or after_s and when."})
        if table.get("every_time") and "when" not in table:
            refuse({"every_time": "Add the event to repeat on, as in when = { event = 'armed' }."})
        return {key: table[key] for key in timing & table.keys()} | {
            "command": read_command(table, timing)
        }


class Trigger(Settings):
    """A way out of a state. All its conditions must hold, and all but `given` count afresh."""

    goto: Annotated[Names, Field(min_length=1)]  # the seed picks one of several
    after_s: Delay | None = None
    shocks: Count | None = None
    no_shocks: Count | None = None
    cpr_s: Delay | None = None
    good_cpr_s: Delay | None = None
    key: Name | None = None
    armed: Literal[True] | None = None
    when: EventPattern | None = None
    given: Annotated[Names, Field(min_length=1, max_length=MAX_NOTES)] = ()
    captured: bool | None = None
    spo2_below: Annotated[float, Field(gt=0, le=100), OR_RANGE] | None = None
    min_joules: Annotated[int, Field(ge=LEAST_ENERGY_J, le=MOST_ENERGY_J)] | None = None
    sync: bool | None = None
    chance: Annotated[float, AfterValidator(_a_share)] | None = None

    @model_validator(mode="after")
    def _needs_a_condition(self) -> Self:
        if self.shocks is None and (stray := self.model_fields_set & set(SHOCK_FILTERS)):
            refuse(dict.fromkeys(sorted(stray), "This says which shocks count: add shocks = 1."))
        if self.model_fields_set == {"goto", "chance"}:
            refuse({"chance": "Say when the chance is drawn: add a condition, as in after_s = 0."})
        if self.model_fields_set == {"goto"}:
            others = ("goto", "chance", *SHOCK_FILTERS)
            conditions = ", ".join(key for key in type(self).model_fields if key not in others)
            raise ValueError(f"Say when to go. Add one of: {conditions}.")
        return self


class Drift(Settings):
    """Values that the vitals move towards, evenly, over `over_s` seconds."""

    over_s: Annotated[float, Field(gt=0, le=DAY_S), OR_RANGE]
    rate: HeartRate | None = None
    spo2: Saturation | None = None
    perfusion_pct: Perfusion | None = None
    bp: Pressure | None = None
    etco2_mmhg: EndTidal | None = None
    resp_rate: BreathRate | None = None
    capture_ma: Current | None = None


class Excerpt(Settings):
    """A stretch of a recording's ECG, played in a loop."""

    path: Annotated[str, Field(min_length=1)]
    start_s: Annotated[float, Field(ge=0)] = 0.0
    end_s: Annotated[float, Field(gt=0)] | None = None
    fs: Annotated[float, Field(gt=0)] | None = None
    channel: str | int | None = None


class PatientState(Settings):
    """One `[[state]]` of the patient. Values that it leaves out carry over from the last state."""

    name: Name
    rhythm: RhythmName | None = None
    rate: Annotated[HeartRate | None, BeforeValidator(lambda rate: None if rate == 0 else rate)] = (
        None
    )
    pulse: bool | None = None
    breathing: Breathing | None = None
    spo2: Saturation | None = None
    perfusion_pct: Perfusion | None = None
    bp: Pressure | None = None
    etco2_mmhg: EndTidal | None = None
    resp_rate: BreathRate | None = None
    capture_ma: Current | None = None
    says: Sentence = ""
    needs: Annotated[Names, Field(max_length=MAX_NOTES)] = ()  # any one of them treats the cause
    ectopics_per_min: Annotated[float, Field(ge=0, le=60), OR_RANGE] | None = None
    pacing_rate: Annotated[int, Field(ge=0, le=200)] | None = None
    amplitude_mv: Annotated[float, Field(gt=0, le=10), OR_RANGE] | None = None
    recording: Excerpt | None = None
    drift: Drift | None = None
    do: Annotated[tuple[TimedInput, ...], Field(max_length=MAX_ITEMS)] = ()
    on: Annotated[tuple[Trigger, ...], Field(max_length=MAX_ITEMS)] = ()


class Expected(Settings):
    """An event between `from_s` and `to_s` of the run, and `within_s` of the one it follows."""

    event: InstanceOf[Pattern]
    from_s: Seconds = 0.0
    to_s: Seconds | None = None
    within_s: Seconds | None = None

    @model_validator(mode="before")
    @classmethod
    def _gather_pattern(cls, table: Any) -> object:
        timing = cls.model_fields.keys() - {"event"}
        pattern = read_pattern(table, timing)
        return {key: table[key] for key in timing & table.keys()} | {"event": pattern}

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if self.to_s is not None and self.to_s < self.from_s:
            refuse({"to_s": "The window ends before it starts: swap from_s and to_s."})
        return self


class Forbidden(Expected):
    """An event that must not come in its window, which may open with the event `after`."""

    after: EventPattern | None = None


class Expectations(Settings):
    """The `[expect]` table: what a run must show in order to pass."""

    shocks: Annotated[int, Field(ge=0)] | None = None
    final_state: Names = ()  # any one of several
    advice: tuple[Literal["shock", "no_shock"], ...] | None = None
    events: Annotated[tuple[Expected, ...], Field(max_length=MAX_ITEMS)] = ()
    never: Annotated[tuple[Forbidden, ...], Field(max_length=MAX_ITEMS)] = ()


class Script(Settings):
    """All the tables of a scenario file."""

    title: Annotated[str, Field(min_length=1, max_length=200), AfterValidator(printable)]
    goal: Annotated[str, Field(max_length=1000), AfterValidator(printable)] = ""
    care: Care = "cpr_and_aed"
    briefing: Sentence = ""
    answers: Mapping[Sentence, Sentence] = Field(default_factory=dict, max_length=MAX_NOTES)
    points: Annotated[
        tuple[Sentence, ...], BeforeValidator(_one_or_many), Field(max_length=MAX_NOTES)
    ] = ()
    cues: Mapping[Name, Name] = Field(default_factory=dict, max_length=MAX_NOTES)
    treatments: Mapping[Name, Name] = Field(default_factory=dict, max_length=MAX_NOTES)
    seed: Annotated[int, Field(ge=0)] | None = None
    duration_s: Annotated[float, Field(gt=0, le=DAY_S)] = 300.0
    device: dict[str, Any] = Field(default_factory=dict)  # the AED's own tables: it checks them
    protocol: dict[str, Any] = Field(default_factory=dict)
    rescuer: RescuerSettings = Field(default_factory=RescuerSettings)
    patient: PatientSettings = Field(default_factory=PatientSettings)
    sensors: SensorSettings = Field(default_factory=SensorSettings)
    state: Annotated[tuple[PatientState, ...], Field(max_length=MAX_ITEMS)]
    input: Annotated[tuple[TimedInput, ...], Field(max_length=MAX_ITEMS)] = ()
    expect: Expectations = Field(default_factory=Expectations)

    def inputs(self) -> dict[KeyPath, TimedInput]:
        """Every input, of the run and of its states, by its place in the file."""
        inputs: dict[KeyPath, TimedInput] = {("input", n): e for n, e in enumerate(self.input)}
        for index, state in enumerate(self.state):
            inputs |= {("state", index, "do", n): each for n, each in enumerate(state.do)}
        return inputs

    def triggers(self) -> dict[KeyPath, Trigger]:
        """Every trigger, by its place in the file."""
        return {
            ("state", index, "on", number): trigger
            for index, state in enumerate(self.state)
            for number, trigger in enumerate(state.on)
        }

    def used_treatments(self) -> Iterator[tuple[KeyPath, str]]:
        """Each treatment that the script needs, waits for or gives, with its place."""
        for index, state in enumerate(self.state):
            yield from ((("state", index, "needs"), name) for name in state.needs)
        for at, trigger in self.triggers().items():
            yield from (((*at, "given"), name) for name in trigger.given)
        for at, entry in self.inputs().items():
            if isinstance(entry.command, Give):
                yield (*at, "what"), entry.command.what
        waiting: dict[KeyPath, Trigger | TimedInput] = {**self.triggers(), **self.inputs()}
        for at, each in waiting.items():
            if each.when:
                yield from (((*at, "when"), name) for name in each.when.treatments)
