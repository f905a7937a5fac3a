"""Everything that people and scripts can do to a station.

A command enters the station's loop, is logged as an `Input` event, and is then acted on by whoever
it concerns: the rescue machine, the virtual world, the speaker or the engine.
"""

import re
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from devices.errors import InputError
from devices.files.messages import field_values, parse_message, wire_name
from devices.treatments import LEAST_ENERGY_J, MOST_ENERGY_J

__all__ = [
    "Analyse", "AttachPads", "CheckPulse", "ChildMode", "ClearFault", "CloseLid", "Command",
    "Compress", "Cue", "CuffReport", "DumpCharge", "Finish", "ForceAdvice", "Give", "InjectFault",
    "LoadScenario", "MarkCpr", "MarkQuality", "MarkTouch", "MeasureBp", "NextLearner", "OpenLid",
    "Pacer", "Pause", "PressShock", "RemovePads", "RepeatPrompt", "Reset", "Resume", "SelectEnergy",
    "SetBreathing", "SetRhythm", "SetVitals", "SetVolume", "ShockButton", "SignsOfLife",
    "SilenceAlarms", "Skip", "StartCharge", "Swap", "Sync", "TakeBackTreatment", "Tick",
    "VirtualRescuer",
]  # fmt: skip

RhythmName = Literal[
    "vf", "fine_vf", "vt", "torsades", "asystole", "pea",
    "sinus", "bradycardia", "svt", "af", "paced", "flutter", "heart_block",
]  # fmt: skip

Breathing = Literal["normal", "gasping", "none"]

# What a scenario's patient needs: CPR and the AED, compressions alone (a drill), rescue breaths
# while there is a pulse, only to be watched, or a team with a monitor-defibrillator.
Care = Literal["cpr_and_aed", "compressions", "breaths", "watch", "advanced"]

InjectedFault = Literal[
    "pads_off", "poor_contact", "motion", "mains_hum", "low_battery", "empty_battery",
    "ecg_sensor", "cpr_sensor", "oximeter", "probe_off", "finger_motion",
]  # fmt: skip

MAX_TEXT_LENGTH = 200
PACER_RATES_PER_MIN = (40, 170)
PACER_CURRENTS_MA = (0, 200)
# What `SetVitals` and a scenario may ask for. `bp` holds for both of its numbers.
VITAL_RANGES = {
    "spo2": (0, 100),
    "rate": (10, 350),
    "bp": (10, 300),
    "etco2_mmhg": (0, 120),
    "resp_rate": (0, 60),
}


@dataclass(frozen=True)
class Command:
    """Something that a person or a script does to a station."""

    def to_json(self) -> dict[str, Any]:
        """Describe the command as plain data.

        Returns:
            Its name and fields, as in `{"command": "set_volume", "percent": 50}`.
        """
        return {"command": wire_name(type(self)), **field_values(self)}


# The device's own controls.


@dataclass(frozen=True)
class OpenLid(Command):
    """Power on."""


@dataclass(frozen=True)
class CloseLid(Command):
    """Power off."""


@dataclass(frozen=True)
class PressShock(Command):
    """One press and release, as a key or a script gives it."""


@dataclass(frozen=True)
class ShockButton(Command):
    """An edge of a real button, which can be held and can bounce."""

    down: bool


@dataclass(frozen=True)
class ChildMode(Command):
    """Switch to a child's energy and prompts, or back to an adult's."""

    on: bool = True


# The keys of the monitor-defibrillator. An AED ignores them.


@dataclass(frozen=True)
class SelectEnergy(Command):
    """Choose the energy of the next shock. A change dumps any charge."""

    joules: int

    def __post_init__(self) -> None:
        _require_range("joules", self.joules, LEAST_ENERGY_J, MOST_ENERGY_J)


@dataclass(frozen=True)
class StartCharge(Command):
    """Charge to the chosen energy."""

    WIRE_NAME: ClassVar[str] = "charge"


@dataclass(frozen=True)
class DumpCharge(Command):
    """Dump the charge."""

    WIRE_NAME: ClassVar[str] = "disarm"


@dataclass(frozen=True)
class Sync(Command):
    """Make the next shock wait for an R wave, or stop that."""

    on: bool = True


@dataclass(frozen=True)
class Pacer(Command):
    """Start, change or stop the pacer. A value that is left out stays as it is.

    Attributes:
        on: Whether it paces.
        rate: Pulses a minute.
        current_ma: The current of each pulse.
        demand: Whether it holds a pulse back after a beat of the patient's own.
    """

    on: bool = True
    rate: float | None = None
    current_ma: float | None = None
    demand: bool | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            _require_range("rate", self.rate, *PACER_RATES_PER_MIN)
        if self.current_ma is not None:
            _require_range("current_ma", self.current_ma, *PACER_CURRENTS_MA)


@dataclass(frozen=True)
class Analyse(Command):
    """Ask for the AED's advice on the rhythm."""


@dataclass(frozen=True)
class SilenceAlarms(Command):
    """Silence the alarms for two minutes, or let them sound again."""

    on: bool = True


@dataclass(frozen=True)
class MeasureBp(Command):
    """Run the blood-pressure cuff."""


@dataclass(frozen=True)
class CuffReport(Command):
    """The cuff's answer: systolic and diastolic in mmHg, or None if it found no pulse."""

    bp: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.bp is not None:
            require_pressure(self.bp)


# What the rescuer does to the patient.


@dataclass(frozen=True)
class Give(Command):
    """Log a drug or another treatment, with its dose: a number of mg, or words such as `2 g`."""

    what: str
    dose: float | str | None = None

    def __post_init__(self) -> None:
        _require_short("what", self.what)
        if isinstance(self.dose, str):
            _require_short("dose", self.dose)
        elif self.dose is not None:
            _require_range("dose", self.dose, 0.001, 100_000)

    @property
    def dose_mg(self) -> float | None:
        """The dose, if it is a number or words such as `1 mg`."""
        if not isinstance(self.dose, str):
            return self.dose
        found = re.fullmatch(r"(\d*[.,]?\d+) *(mg)?", self.dose.strip().lower())
        return float(found[1].replace(",", ".")) if found else None


@dataclass(frozen=True)
class CheckPulse(Command):
    """Log that someone feels for a pulse. The instructor says what they feel."""


@dataclass(frozen=True)
class AttachPads(Command):
    """Put the pads on, or press them down again: this mends a pad fault."""


@dataclass(frozen=True)
class RemovePads(Command):
    """Pull the pads off."""


@dataclass(frozen=True)
class Compress(Command):
    """One compression given with a key. Its depth is not measured."""


@dataclass(frozen=True)
class VirtualRescuer(Command):
    """Hand the rescue over to the virtual rescuer, or take it back."""

    on: bool = True


# The instructor's commands.


@dataclass(frozen=True)
class Pause(Command):
    """Stop time."""


@dataclass(frozen=True)
class Resume(Command):
    """Let time run again."""


@dataclass(frozen=True)
class Skip(Command):
    """Skip ahead to the end of the opening prompts or of the CPR cycle."""


@dataclass(frozen=True)
class RepeatPrompt(Command):
    """Say what the screen shows, if the voice is free. It delays nothing."""


@dataclass(frozen=True)
class SetRhythm(Command):
    """Change the virtual patient's rhythm and, if given, its rate a minute and its pulse."""

    rhythm: RhythmName
    rate: float | None = None
    pulse: bool | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            _require_range("rate", self.rate, 10, 350)


@dataclass(frozen=True)
class SetVitals(Command):
    """Move some of the virtual patient's vital signs to new values, evenly.

    Attributes:
        spo2: The oxygen saturation, in percent.
        rate: The heart's beats a minute.
        bp: The systolic and the diastolic pressure, in mmHg.
        etco2_mmhg: The CO2 at the end of a breath.
        resp_rate: The patient's own breaths a minute.
        over_s: How long the change takes.
    """

    spo2: float | None = None
    rate: float | None = None
    bp: tuple[float, float] | None = None
    etco2_mmhg: float | None = None
    resp_rate: float | None = None
    over_s: float = 0.0

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in VITAL_RANGES}
        if all(value is None for value in given.values()):
            raise InputError(f"Give at least one of: {', '.join(VITAL_RANGES)}.")
        for name, value in given.items():
            if name == "bp" and value is not None:
                require_pressure(value)
            elif value is not None:
                _require_range(name, value, *VITAL_RANGES[name])
        _require_range("over_s", self.over_s, 0, 86_400)


@dataclass(frozen=True)
class SetBreathing(Command):
    """Make the virtual patient breathe normally, gasp, or stop breathing."""

    breathing: Breathing


@dataclass(frozen=True)
class InjectFault(Command):
    """Start a fault: for `duration_s`, or until it is mended or cleared."""

    fault: InjectedFault
    duration_s: float | None = None

    def __post_init__(self) -> None:
        if self.duration_s is not None:
            _require_range("duration_s", self.duration_s, 0.04, 86_400)


@dataclass(frozen=True)
class ClearFault(Command):
    """End one injected fault, or all of them."""

    fault: InjectedFault | None = None


@dataclass(frozen=True)
class ForceAdvice(Command):
    """Override the next decision; `None` withdraws the override."""

    advice: Literal["shock", "no_shock"] | None


@dataclass(frozen=True)
class SetVolume(Command):
    """Set the loudness of voice, metronome and tones, from 0 to 100 %."""

    percent: int

    def __post_init__(self) -> None:
        _require_range("percent", self.percent, 0, 100)


@dataclass(frozen=True)
class Cue(Command):
    """The instructor's key that a scenario's `key` trigger waits for."""

    key: str = "next"

    def __post_init__(self) -> None:
        _require_short("key", self.key)


@dataclass(frozen=True)
class MarkCpr(Command):
    """The instructor saw CPR start or stop, where no sensor can."""

    active: bool


@dataclass(frozen=True, kw_only=True)
class InstructorMark(Command):
    """Something that the instructor saw, and may take back.

    Attributes:
        take_back: Take back a mark of this kind, instead of making one.
        number: Which to take back, counting this kind's marks in the run from 1. None is the
            latest that still stands.
    """

    take_back: bool = False
    number: int | None = None

    def __post_init__(self) -> None:
        if self.number is not None and not self.take_back:
            raise InputError("number names a mark to take back, so it needs take_back = true.")
        if self.number is not None and self.number < 1:
            raise InputError(f"number must be 1 or more, not {self.number}.")

    def to_json(self) -> dict[str, Any]:
        """Describe the command as plain data.

        Returns:
            Its name and fields. `take_back` and `number` are left out of a mark that is made.
        """
        document = super().to_json()
        if not self.take_back:
            del document["take_back"], document["number"]
        return document


@dataclass(frozen=True)
class MarkQuality(InstructorMark):
    """The instructor's judgement of CPR that no sensor measures."""

    good: bool


@dataclass(frozen=True)
class MarkTouch(InstructorMark):
    """The instructor saw someone touching the patient during the last or the coming shock."""


@dataclass(frozen=True)
class SignsOfLife(InstructorMark):
    """The patient moves or breathes: CPR ends, unless they arrest again."""


@dataclass(frozen=True)
class TakeBackTreatment(Command):
    """Take back the latest mark of a treatment. What it has done to the patient stays."""

    what: str

    def __post_init__(self) -> None:
        _require_short("what", self.what)


@dataclass(frozen=True)
class Tick(Command):
    """Mark a step of the skills sheet as done or not done; `None` takes the mark back.

    In a team, `learner` names the one member whom it is for.
    """

    skill: str
    done: bool | None = True
    learner: str | None = None

    def __post_init__(self) -> None:
        _require_short("skill", self.skill)
        _require_short("learner", self.learner or "")

    def to_json(self) -> dict[str, Any]:
        """Describe the command as plain data.

        Returns:
            Its name and fields. `learner` is left out unless it is set.
        """
        document = super().to_json()
        return {key: value for key, value in document.items() if value or key != "learner"}


@dataclass(frozen=True)
class Swap(Command):
    """Another member of the team takes over the compressions: the one named, or the next."""

    learner: str = ""

    def __post_init__(self) -> None:
        _require_short("learner", self.learner)


# Commands that end one run, and may start another.


@dataclass(frozen=True)
class Finish(Command):
    """End the run and save it."""


@dataclass(frozen=True)
class Reset(Command):
    """Save the run and start the same scenario afresh.

    Without `start`, here and below, the new run waits at 0:00 for `Resume`.
    """

    start: bool = True


@dataclass(frozen=True)
class NextLearner(Command):
    """Save the run and start afresh for a learner: by default the next on the roster."""

    name: str | None = None
    start: bool = True

    def __post_init__(self) -> None:
        _require_short("name", self.name or "")


@dataclass(frozen=True)
class LoadScenario(Command):
    """Save the run and start a scenario of the library, by name: never by path."""

    name: str
    start: bool = True

    def __post_init__(self) -> None:
        _require_short("name", self.name)


COMMANDS: dict[str, type[Command]] = {
    wire_name(kind): kind
    for kind in (*Command.__subclasses__(), *InstructorMark.__subclasses__())
    if kind is not InstructorMark
}


def parse_command(document: object) -> Command:
    """The command in `{"command": "set_rhythm", "rhythm": "vf"}`; raises `InputError`."""
    return parse_message(COMMANDS, "command", document)


def require_pressure(bp: tuple[float, float]) -> None:
    """Raise `InputError` unless this is a blood pressure that a patient can have."""
    for mmhg in bp:
        _require_range("bp", mmhg, *VITAL_RANGES["bp"])
    if bp[0] <= bp[1]:
        raise InputError("bp is [systolic, diastolic], so its first number must be the higher.")


def _require_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value}.")


def _require_short(name: str, text: str) -> None:
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{name} is longer than {MAX_TEXT_LENGTH} characters.")
