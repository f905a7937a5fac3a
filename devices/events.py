"""What the AED says and does, as the outside sees it.

Voice, lights, screens, the log and the virtual world all consume this one stream.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Any, Literal, Self

from devices.commands import Breathing, Command, parse_command
from devices.files.messages import field_values, parse_message, wire_name
from devices.prompts import PromptId

__all__ = [
    "Alarms", "Armed", "Beep", "Charging", "Compression", "Compressor", "Cpr", "Cuff", "Decision",
    "Disarm", "DisarmReason", "End", "Event", "Fault", "FaultName", "Input", "Metronome",
    "Oximetry", "PacerPulse", "Pacing", "PadsOn", "Patient", "Prompt", "Shock", "State",
    "StateName",
]  # fmt: skip

AlarmName = Literal["heart_rate_low", "heart_rate_high", "spo2_low"]
# What a team would find in a patient who has a pulse. `captured` is by the device's own pacer.
Sign = Literal["fast", "slow", "hypotensive", "hypoxic", "captured"]


class StateName(StrEnum):
    """The stages of a rescue."""

    OFF = auto()
    STARTING = auto()  # self-test and the opening prompts
    AWAITING_PADS = auto()
    ANALYSING = auto()  # hands off
    ANALYSING_DURING_CPR = auto()
    CHARGING = auto()  # hands off
    CHARGING_DURING_CPR = auto()
    CONFIRMING = auto()  # charged; reading the raw ECG once the hands are off
    ARMED = auto()
    CPR = auto()
    MONITORING = auto()  # after signs of life
    FAULT = auto()  # cannot analyse or charge; CPR goes on
    MANUAL = auto()  # a monitor-defibrillator that waits to be told


class DisarmReason(StrEnum):
    """Why a charge was dumped without a shock."""

    PADS_OFF = auto()
    SENSOR_FAULT = auto()
    TIMEOUT = auto()
    MODE_CHANGED = auto()
    RHYTHM_CHANGED = auto()
    NOT_CONFIRMED = auto()
    MOTION = auto()
    BATTERY = auto()
    SIGNS_OF_LIFE = auto()
    POWER_OFF = auto()
    ENERGY_CHANGED = auto()
    PACER_STARTED = auto()
    BY_HAND = auto()


class FaultName(StrEnum):
    """What can be wrong with the pads, a sensor or the battery."""

    PADS_OFF = auto()
    POOR_CONTACT = auto()
    ECG_SENSOR = auto()
    CPR_SENSOR = auto()
    OXIMETER = auto()
    LOW_BATTERY = auto()
    EMPTY_BATTERY = auto()


@dataclass(frozen=True)
class Event:
    """Something that happened at time `t`, in seconds of the run."""

    t: float

    def to_json(self) -> dict[str, Any]:
        """Describe the event as plain data.

        Returns:
            Its time, name and fields, with numbers rounded to three decimals.
        """
        values = {
            name: round(float(value), 3) if isinstance(value, float) else value
            for name, value in field_values(self).items()
        }
        return {"t": values.pop("t"), "event": wire_name(type(self)), **values}

    def later_by(self, seconds: float) -> Self:
        """Move the event in time.

        Args:
            seconds: How much later it is to be.

        Returns:
            A copy, with each of its times moved.
        """
        return replace(self, t=self.t + seconds)


@dataclass(frozen=True)
class State(Event):
    """The rescue entered a new stage."""

    name: StateName


@dataclass(frozen=True)
class Prompt(Event):
    """Speech that starts now, and cuts off whatever is still being said."""

    id: PromptId
    text: str
    length_s: float


@dataclass(frozen=True)
class Decision(Event):
    """The outcome of an analysis; the prompt of the same meaning comes with it."""

    advice: Literal["shock", "no_shock"]
    during_cpr: bool
    reason: str
    overridden: bool = False


@dataclass(frozen=True)
class Charging(Event):
    """The AED began to charge, which takes `duration_s`."""

    joules: int
    duration_s: float


@dataclass(frozen=True)
class Armed(Event):
    """The shock button is live."""

    joules: int
    automatic: bool = False


@dataclass(frozen=True)
class Shock(Event):
    """A shock was delivered. No energy flows: there is only this event and a logic-level pulse."""

    joules: int
    overridden: bool = False
    touching: bool = False  # compressions by hand were sensed at that moment
    sync: bool = False  # it waited for an R wave
    t_exact: float | None = None  # in manual mode: the sample on which the device decided to fire

    def to_json(self) -> dict[str, Any]:
        """Describe the event as plain data.

        Returns:
            Its time, name and fields. An AED's shock has no `sync` and no `t_exact`.
        """
        document = super().to_json()
        if self.t_exact is None:
            del document["sync"], document["t_exact"]
        return document

    def later_by(self, seconds: float) -> Self:
        """Move the event in time.

        Args:
            seconds: How much later it is to be.

        Returns:
            A copy, with each of its times moved.
        """
        t_exact = None if self.t_exact is None else self.t_exact + seconds
        return replace(self, t=self.t + seconds, t_exact=t_exact)


@dataclass(frozen=True)
class Disarm(Event):
    """A charge, begun or complete, is dumped."""

    reason: DisarmReason


@dataclass(frozen=True)
class PadsOn(Event):
    """A monitor-defibrillator has its first good contact since it was switched on."""


@dataclass(frozen=True)
class Pacing(Event):
    """The pacer started, stopped, or was set anew while it ran."""

    on: bool
    rate: float
    current_ma: float
    demand: bool


@dataclass(frozen=True)
class PacerPulse(Event):
    """The pacer gives one pulse, `after_s` into the block that begins at `t`. No current flows."""

    current_ma: float
    after_s: float


@dataclass(frozen=True)
class Cuff(Event):
    """The cuff began to measure, or is done. `bp_mmhg` is systolic and diastolic."""

    stage: Literal["measuring", "done", "failed"]
    bp_mmhg: tuple[int, int] | None = None


@dataclass(frozen=True)
class Alarms(Event):
    """The alarms that now stand, and whether they sound."""

    names: tuple[AlarmName, ...]
    sounding: bool


@dataclass(frozen=True)
class Cpr(Event):
    """A run of compressions began or ended; `t` is that of its first or last compression."""

    active: bool


@dataclass(frozen=True)
class Compression(Event):
    """One compression, back-dated to its deepest point. What was not measured is `None`."""

    depth_mm: float | None
    rate: float | None
    leaning_mm: float | None = None


@dataclass(frozen=True)
class Metronome(Event):
    """The metronome starts at this rate a minute, or stops."""

    rate: float | None


@dataclass(frozen=True)
class Beep(Event):
    """The oximeter saw a pulse."""

    spo2: float | None


@dataclass(frozen=True)
class Oximetry(Event):
    """The oximeter found or lost a reading, or its SpO2 has moved by 3 points."""

    state: str
    spo2: float | None
    pulse_rate: float | None


@dataclass(frozen=True)
class Compressor(Event):
    """The pause line to a mechanical compressor."""

    paused: bool


@dataclass(frozen=True)
class Fault(Event):
    """A fault began or ended. `detail` gives its cause."""

    name: FaultName
    active: bool
    detail: str = ""


@dataclass(frozen=True)
class Patient(Event):
    """The virtual patient changed: the truth, for the instructor and the log, never for the AED."""

    state: str
    rhythm: str
    pulse: bool
    breathing: Breathing | None = None  # None in a session that did not record it
    signs: tuple[Sign, ...] = ()  # only where the device is a monitor-defibrillator
    needs: tuple[str, ...] = ()  # likewise: the treatments of which any one would treat the cause

    def to_json(self) -> dict[str, Any]:
        """Describe the event as plain data.

        Returns:
            Its time, name and fields. `signs` and `needs` are left out if they are empty.
        """
        return {name: value for name, value in super().to_json().items() if value != ()}


@dataclass(frozen=True)
class Input(Event):
    """A command entered the loop."""

    command: Command

    def to_json(self) -> dict[str, Any]:
        """Describe the event as plain data.

        Returns:
            Its time, and the command's name and fields.
        """
        return {"t": round(self.t, 3), "event": "input", **self.command.to_json()}


@dataclass(frozen=True)
class End(Event):
    """The last event of a run."""

    reason: Literal["completed", "finished", "interrupted"] = "completed"


EVENTS: dict[str, type[Event]] = {wire_name(kind): kind for kind in Event.__subclasses__()}


def parse_event(document: Mapping[str, Any]) -> Event:
    """The inverse of `Event.to_json`; raises `InputError`."""
    if document.get("event") == "input" and isinstance(document.get("t"), int | float):
        command = {key: value for key, value in document.items() if key not in ("t", "event")}
        return Input(document["t"], parse_command(command))
    return parse_message(EVENTS, "event", document)
