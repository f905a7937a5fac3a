"""The oximeter's settings and its readings."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal, get_args

from aed.oximetry.calibration import Calibration
from aed.reasons import Reason, Why

Method = Literal["combined", "ensemble", "ica", "embedding", "ratio", "fft", "pca"]
Response = Literal["normal", "fast"]
Bandwidth = Literal["wide", "narrow"]
METHODS: tuple[str, ...] = get_args(Method)

# A little wider than the 25 to 250 a minute that is promised.
SHORTEST_PERIOD_S = 60 / 270
LONGEST_PERIOD_S = 60 / 22


@dataclass(frozen=True)
class OximeterSettings:
    """Chooses the oximeter's method and its options.

    Args:
        method: One of `METHODS`. `combined` uses each of the others where it is best.
        calibration: The sensor's curve from the ratio of ratios to SpO2.
        response: `fast` averages the saturation over 3 s, `normal` over 5 s.
        bandwidth: `narrow` cuts the signal at 5 Hz, for a noisy front end; `wide` at 8 Hz.
        innovation: True to run ICA on what the past few samples do not predict.
        restore: True to have ICA restore both colours' waveforms, in `OximeterReading.restored`.

    Raises:
        ValueError: The method, response or bandwidth is none of these.
    """

    method: str = "combined"
    calibration: Calibration = field(default_factory=Calibration)
    response: Response = "normal"
    bandwidth: Bandwidth = "wide"
    innovation: bool = False
    restore: bool = False

    def __post_init__(self) -> None:
        for name, choices in (
            ("method", METHODS),
            ("response", get_args(Response)),
            ("bandwidth", get_args(Bandwidth)),
        ):
            if (value := getattr(self, name)) not in choices:
                raise ValueError(
                    f"No oximeter {name} {value!r}. Choose from: {', '.join(choices)}."
                )


class SignalState(StrEnum):
    """Whether the probe is on a finger, and whether it sees a pulse there."""

    SEARCHING = auto()
    PULSE_PRESENT = auto()
    SENSOR_MAYBE_OFF = auto()
    PULSE_LOST = auto()
    SENSOR_OFF = auto()
    DISCONNECTED = auto()

    @property
    def has_pulse(self) -> bool:
        """True in the states in which the oximeter gives values."""
        return self in (SignalState.PULSE_PRESENT, SignalState.SENSOR_MAYBE_OFF)


@dataclass(frozen=True)
class Estimate:
    """A value, the mean age of the samples behind it, and the method that gave it."""

    value: float
    age_s: float
    source: str


@dataclass(frozen=True)
class OximeterReading:
    """What the oximeter knows at `t_s`. What it does not know is None."""

    t_s: float = 0.0
    state: SignalState = SignalState.SEARCHING
    reason: str = Reason(Why.SEARCHING)  # why a value is missing, or what to mend; else empty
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
    irregular: bool = False  # uneven intervals or weak beats, in the last 8 s
    rmssd_ms: float | None = None  # heart rate variability, of the last 64 intervals
    sdnn_ms: float | None = None
    # Rows of time, infrared and red since the last reading, in percent of each light.
    restored: tuple[tuple[float, float, float], ...] = ()

    @property
    def sensor_maybe_off(self) -> bool:
        """True if there is a pulse, but the probe may be slipping off."""
        return self.state is SignalState.SENSOR_MAYBE_OFF


Reading = OximeterReading  # its name in release 0.1
