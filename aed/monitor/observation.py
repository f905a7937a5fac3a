"""What the monitor knows at one moment. Times count from the first sample that it was given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Generic, Literal, TypeVar, cast

from aed.capnography import BreathReading as BreathReading
from aed.oximetry.settings import Bandwidth, OximeterReading, Response
from aed.qrs import BeatReading as BeatReading
from aed.qrs import RWave as RWave
from aed.reasons import Reason, Why
from aed.rhythm import Advice as Advice
from aed.rhythm import Rhythm
from devices.events import Compression, FaultName
from devices.ports import Channel

T = TypeVar("T")
Circulation = Literal["pulseless", "possible_rosc"]


class Pads(StrEnum):
    """How well the pads are in contact with the chest."""

    GOOD = auto()
    POOR = auto()
    OFF = auto()


class PulseState(StrEnum):
    """What the oximeter finds at the finger."""

    NO_OXIMETER = auto()
    SEARCHING = auto()
    PULSE = auto()
    CPR_GENERATED = auto()
    PULSE_LOST = auto()
    SENSOR_OFF = auto()
    DISCONNECTED = auto()


@dataclass(frozen=True)
class CprReading:
    """The compressions, as the best working CPR sensor measures them."""

    sensor: Channel | None = None  # the reference in use; None if there is none, or it is dead
    active: bool = False  # a compression in the last 1.5 s or, in slower CPR, two intervals
    last_compression_s: float | None = None  # its deepest point
    rate_per_min: float | None = None  # of the last few compressions, while active
    depth_mm: float | None = None
    handling: bool = False  # the patient is being moved, but not compressed
    compressions: tuple[Compression, ...] = ()  # found since the last reading
    unreadable: bool = False  # too much is lost or shaken to tell whether there are compressions

    @property
    def is_measured(self) -> bool:
        """Whether compressions would be seen now. If not, their absence says nothing."""
        return self.sensor is not None and not self.unreadable


@dataclass(frozen=True)
class RhythmReading:
    """The latest verdict on the ECG, and the evidence for it."""

    advice: Advice = "undecided"
    rhythm: Rhythm = "unknown"
    reason: str = Reason(Why.NO_ECG_YET)
    hands_off: bool = False  # read from the raw ECG, all of it after the last compression
    window_s: float = 0.0  # how much ECG the verdict rests on
    heart_rate_per_min: float | None = None
    probability: float | None = None  # that the rhythm is shockable
    amplitude_mv: float | None = None
    artifact_grade: str | None = None
    compressions_in_ecg: bool = False  # the ECG shows compressions that no sensor has felt


class _FromOximeter(Generic[T]):
    """A field of `PulseReading` that looks into its `oximeter`, unless it was given a value."""

    def __init__(self, name: str, of_estimate: str = "") -> None:
        self._name, self._of_estimate = name, of_estimate

    def __set_name__(self, owner: type, field_name: str) -> None:
        self._field_name = field_name

    def __set__(self, reading: "PulseReading", value: T) -> None:
        if value is not self:  # which is the field's default
            vars(reading)[self._field_name] = value

    def __get__(self, reading: "PulseReading | None", owner: type) -> T:
        if reading is None:
            return cast(T, self)
        if self._field_name in vars(reading):
            return cast(T, vars(reading)[self._field_name])
        value = getattr(reading.oximeter, self._name)
        if value is not None and self._of_estimate:
            value = getattr(value, self._of_estimate)
        return cast(T, value)


@dataclass(frozen=True)
class PulseReading:
    """The oximeter's reading, and the monitor's judgement of it: a pulse may be the rescuer's.

    All that the oximeter found is in `oximeter`, so a new value needs no field here. The fields
    after `reason` are short names for its values. A number that is not known is `None`.
    """

    state: PulseState = PulseState.NO_OXIMETER
    reason: str = Reason(Why.NO_OXIMETER)  # why a value is missing, or what to mend; else empty
    spo2_pct: _FromOximeter[float | None] = _FromOximeter("spo2_pct", "value")
    rate_per_min: _FromOximeter[float | None] = _FromOximeter("rate_per_min", "value")
    perfusion_pct: _FromOximeter[float | None] = _FromOximeter("perfusion_pct", "value")
    beats_s: _FromOximeter[tuple[float, ...]] = _FromOximeter("beats_s")
    intervals_s: _FromOximeter[tuple[float, ...]] = _FromOximeter("intervals_s")
    restored: _FromOximeter[tuple[tuple[float, float, float], ...]] = _FromOximeter("restored")
    spo2_source: _FromOximeter[str | None] = _FromOximeter("spo2_pct", "source")
    spo2_age_s: _FromOximeter[float | None] = _FromOximeter("spo2_pct", "age_s")
    rate_source: _FromOximeter[str | None] = _FromOximeter("rate_per_min", "source")
    rate_age_s: _FromOximeter[float | None] = _FromOximeter("rate_per_min", "age_s")
    rmssd_ms: _FromOximeter[float | None] = _FromOximeter("rmssd_ms")
    sdnn_ms: _FromOximeter[float | None] = _FromOximeter("sdnn_ms")
    irregular: _FromOximeter[bool] = _FromOximeter("irregular")
    venous_pulsation: _FromOximeter[bool] = _FromOximeter("venous_pulsation")
    sensor_maybe_off: _FromOximeter[bool] = _FromOximeter("sensor_maybe_off")
    oximeter: OximeterReading = field(default=OximeterReading(), compare=False, repr=False)


@dataclass(frozen=True)
class Observation:
    """Everything that the monitor knows at time `t`, in seconds. Each fault has its cause."""

    t: float
    pads: Pads = Pads.OFF
    faults: Mapping[FaultName, str] = field(default_factory=dict)
    cpr: CprReading = CprReading()
    rhythm: RhythmReading = RhythmReading()
    pulse: PulseReading = PulseReading()
    beats: BeatReading = field(default_factory=BeatReading)
    breaths: BreathReading = field(default_factory=BreathReading)

    @property
    def circulation(self) -> Circulation | None:
        """What an organised rhythm achieves, as far as a working oximeter can tell."""
        if self.rhythm.rhythm != "organised":
            return None
        if self.pulse.state is PulseState.PULSE:
            return "possible_rosc"
        if self.pulse.state in (PulseState.PULSE_LOST, PulseState.CPR_GENERATED):
            return "pulseless"
        return None


@dataclass(frozen=True)
class MonitorSettings:
    """The choices that change what the monitor reports.

    Attributes:
        vt_cutoff_per_min: The rate from which ventricular tachycardia is shockable.
        oximeter: The method that finds the pulse and the saturation.
        oximeter_response: `fast` averages the saturation over 3 s, `normal` over 5 s.
        oximeter_bandwidth: `narrow` suits a noisy front end.
        oximeter_innovation: Whether ICA works on what the past few samples do not predict.
        oximeter_restore: Whether ICA also restores the red and infrared waveforms.
        finds_beats: Whether to find each R wave, as sync and demand pacing need.
        rhythm_every_s: The seconds between verdicts, unless hands go on or off. An AED needs 1.
    """

    vt_cutoff_per_min: float = 150.0
    oximeter: str = "combined"
    oximeter_response: Response = "normal"
    oximeter_bandwidth: Bandwidth = "wide"
    oximeter_innovation: bool = False
    oximeter_restore: bool = False
    finds_beats: bool = False
    rhythm_every_s: int = 1


def rounded(value: float | None, digits: int) -> float | None:
    """A plain float that JSON can hold, or `None`."""
    return round(float(value), digits) if value is not None and math.isfinite(value) else None
