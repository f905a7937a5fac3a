"""What an oximeter is told, and what it tells."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal

from aed.oximetry.calibration import Calibration

METHODS = ("combined", "ensemble", "ica", "embedding", "ratio", "fft", "pca")

# A little wider than the 25 to 250 a minute that is promised.
SHORTEST_PERIOD_S = 60 / 270
LONGEST_PERIOD_S = 60 / 22


@dataclass(frozen=True)
class OximeterSettings:
    method: str = "combined"
    calibration: Calibration = field(default_factory=Calibration)
    response: Literal["normal", "fast"] = "normal"
    bandwidth: Literal["wide", "narrow"] = "wide"  # narrow suits a noisy front end
    innovation: bool = False  # ICA works on the residual of a prediction

    def __post_init__(self) -> None:
        for name, choices in (
            ("method", METHODS),
            ("response", ("normal", "fast")),
            ("bandwidth", ("wide", "narrow")),
        ):
            if (value := getattr(self, name)) not in choices:
                raise ValueError(
                    f"No oximeter {name} {value!r}. Choose from: {', '.join(choices)}."
                )


class SignalState(StrEnum):
    SEARCHING = auto()
    PULSE_PRESENT = auto()
    SENSOR_MAYBE_OFF = auto()
    PULSE_LOST = auto()
    SENSOR_OFF = auto()
    DISCONNECTED = auto()

    @property
    def has_pulse(self) -> bool:
        return self in (SignalState.PULSE_PRESENT, SignalState.SENSOR_MAYBE_OFF)


@dataclass(frozen=True)
class Estimate:
    """A value, the mean age of the samples behind it, and the method that gave it."""

    value: float
    age_s: float
    source: str


@dataclass(frozen=True)
class Reading:
    """What the oximeter knows at `t_s`. What it does not know is None."""

    t_s: float = 0.0
    state: SignalState = SignalState.SEARCHING
    reason: str = "searching for a pulse"  # why a value is missing, or what to mend; else empty
    spo2_pct: Estimate | None = None
    rate_per_min: Estimate | None = None
    perfusion_pct: Estimate | None = None
    ratio: float | None = None  # the ratio of ratios behind `spo2_pct`
    repeats_per_min: float | None = None  # how often the signal clearly repeats, pulse or not
    beats_are_clean: bool = False  # accepted beats fill most of the last 8 s
    motion: bool = False
    venous_pulsation: bool = False
    colours_look_swapped: bool = False
    beats_s: tuple[float, ...] = ()  # steepest points of the upstrokes found since the last reading
    intervals_s: tuple[float, ...] = ()  # by delay embedding, since the last reading
