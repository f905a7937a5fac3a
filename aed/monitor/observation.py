"""What the monitor knows at one moment. Times count from the first sample that it was given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal

from devices.events import Compression, FaultName
from devices.ports import Channel

Advice = Literal["shock", "no_shock", "undecided"]
RhythmClass = Literal["shockable", "organised", "asystole", "unknown"]
Circulation = Literal["pulseless", "possible_rosc"]


class Pads(StrEnum):
    GOOD = auto()
    POOR = auto()
    OFF = auto()


class PulseState(StrEnum):
    NO_OXIMETER = auto()
    SEARCHING = auto()
    PULSE = auto()
    CPR_GENERATED = auto()
    PULSE_LOST = auto()
    SENSOR_OFF = auto()
    DISCONNECTED = auto()


@dataclass(frozen=True)
class CprReading:
    sensor: Channel | None = None  # the reference in use; None if there is none, or it is dead
    active: bool = False  # a compression in the last 1.5 s
    last_compression_s: float | None = None  # its deepest point
    rate_per_min: float | None = None  # of the last few compressions, while active
    depth_mm: float | None = None
    handling: bool = False  # the patient is being moved, but not compressed
    compressions: tuple[Compression, ...] = ()  # found since the last reading


@dataclass(frozen=True)
class RhythmReading:
    advice: Advice = "undecided"
    rhythm: RhythmClass = "unknown"
    reason: str = "no ECG yet"
    hands_off: bool = False  # read from the raw ECG, all of it 1 s or more after a compression
    window_s: float = 0.0  # how much ECG the verdict rests on
    heart_rate_per_min: float | None = None
    probability: float | None = None  # that the rhythm is shockable
    amplitude_mv: float | None = None
    artifact_grade: str | None = None


@dataclass(frozen=True)
class PulseReading:
    state: PulseState = PulseState.NO_OXIMETER
    reason: str = "no oximeter"  # why a value is missing, or what to mend; else empty
    spo2_pct: float | None = None
    rate_per_min: float | None = None
    perfusion_pct: float | None = None
    beats_s: tuple[float, ...] = ()  # found since the last reading


@dataclass(frozen=True)
class Observation:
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
    vt_cutoff_per_min: float = 150.0
    oximeter: str = "combined"


def rounded(value: float | None, digits: int) -> float | None:
    """A plain float that JSON can hold, or `None`."""
    return round(float(value), digits) if value is not None and math.isfinite(value) else None
