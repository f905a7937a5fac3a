"""What the monitor knows at one moment. Times count from the first sample that it was given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal

from aed.oximetry.settings import Bandwidth, Response
from aed.reasons import Reason, Why
from aed.rhythm import Advice as Advice
from aed.rhythm import Rhythm
from devices.events import Compression, FaultName
from devices.ports import Channel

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


@dataclass(frozen=True)
class PulseReading:
    """The oximeter's state and numbers. A number that is not known is `None`."""

    state: PulseState = PulseState.NO_OXIMETER
    reason: str = Reason(Why.NO_OXIMETER)  # why a value is missing, or what to mend; else empty
    spo2_pct: float | None = None
    rate_per_min: float | None = None
    perfusion_pct: float | None = None
    beats_s: tuple[float, ...] = ()  # found since the last reading
    intervals_s: tuple[float, ...] = ()  # likewise, by delay embedding
    restored: tuple[tuple[float, float, float], ...] = ()  # likewise: time, infrared, red, by ICA
    spo2_source: str | None = None  # the method that gave the number
    spo2_age_s: float | None = None  # the mean age of the samples behind it
    rate_source: str | None = None
    rate_age_s: float | None = None
    rmssd_ms: float | None = None  # heart rate variability
    sdnn_ms: float | None = None
    irregular: bool = False
    venous_pulsation: bool = False
    sensor_maybe_off: bool = False


@dataclass(frozen=True)
class Observation:
    """Everything that the monitor knows at time `t`, in seconds. Each fault has its cause."""

    t: float
    pads: Pads = Pads.OFF
    faults: Mapping[FaultName, str] = field(default_factory=dict)
    cpr: CprReading = CprReading()
    rhythm: RhythmReading = RhythmReading()
    pulse: PulseReading = PulseReading()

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
    """

    vt_cutoff_per_min: float = 150.0
    oximeter: str = "combined"
    oximeter_response: Response = "normal"
    oximeter_bandwidth: Bandwidth = "wide"
    oximeter_innovation: bool = False
    oximeter_restore: bool = False


def rounded(value: float | None, digits: int) -> float | None:
    """A plain float that JSON can hold, or `None`."""
    return round(float(value), digits) if value is not None and math.isfinite(value) else None
