"""What can be chosen, and what each method chooses by default."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

Method = Literal["least-squares", "recursive", "regression"]
Stitching = Literal["centre", "equal"]
Windows = Literal["adaptive", "fixed"]
Source = Literal["sensor", "harmonics", "low-band", "shared"]

LEAST_HZ = 10.0
LONGEST_S = 60.0
MOST_TAPS = 128
SAMPLES_PER_CYCLE = 2.5  # of the highest frequency, on the grid of the least-squares fit

RECURSIVE_WINDOW = 128
OFFSET_HZ = 0.05  # a short response cannot undo the phase shift of a higher cut-off


@dataclass(frozen=True)
class PsaaSettings:
    """How PSAA finds the artifact. `None` leaves a choice to the method.

    Args:
        method: How each window's impulse response is estimated.
        source: Where the reference comes from: a sensor, or the signal itself.
        stitching: Whether overlapping windows count most at their centre, or equally.
        windows: Whether windows follow the compressions, or have a fixed length.
        window_s: The length of a window in seconds; the longest, if windows are adaptive.
        overlap: How many windows cover each sample, from 2 to 16.
        taps: The length of the impulse response, from 1 to 128.
        band_hz: The lowest and the highest frequency of the artifact.
        lag_s: The least and the most by which the artifact trails the reference, in seconds.
        bypass: Leave the signal unchanged wherever the artifact is negligible.
        refine: The signal is an ECG under compressions, at 100 Hz or more: let a second stage give
            back the heart that the linear stage takes. It needs the least-squares method.

    Raises:
        ValueError: A choice is unknown, or a number is out of its range.
    """

    method: Method = "least-squares"
    source: Source = "sensor"
    stitching: Stitching = "centre"
    windows: Windows | None = None
    window_s: float | None = None
    overlap: int | None = None
    taps: int = 16
    band_hz: tuple[float, float] = (0.3, 12.5)
    lag_s: tuple[float, float] = (-0.15, 0.5)
    bypass: bool = True
    refine: bool = False

    def __post_init__(self) -> None:
        _check_choice("method", self.method, get_args(Method))
        _check_choice("source", self.source, get_args(Source))
        _check_choice("stitching", self.stitching, get_args(Stitching))
        _check_choice("windows", self.windows or "fixed", get_args(Windows))
        if self.refine and self.method != "least-squares":
            raise ValueError(f"Only the least-squares method can be refined, not {self.method}.")
        if self.window_s is not None and not 0 < self.window_s <= LONGEST_S:
            raise ValueError(f"A window lasts up to {LONGEST_S:g} s, not {self.window_s:g}.")
        if self.overlap is not None and not 2 <= self.overlap <= 16:
            raise ValueError(f"The overlap is from 2 to 16 windows, not {self.overlap}.")
        if not 1 <= self.taps <= MOST_TAPS:
            raise ValueError(f"There can be from 1 to {MOST_TAPS} taps, not {self.taps}.")
        if not (0 < self.band_hz[0] < self.band_hz[1] < math.inf and self.band_hz[1] >= 0.5):
            raise ValueError(f"The band must rise from above 0 to 0.5 Hz or more: {self.band_hz}.")
        if not -LONGEST_S <= self.lag_s[0] <= self.lag_s[1] <= LONGEST_S:
            raise ValueError(f"The lags must rise, within {LONGEST_S:g} s of 0: {self.lag_s}.")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


@dataclass(frozen=True)
class Grid:
    """The settings in samples, at the rate at which the fit works."""

    step: int  # input samples to one of the grid
    fs: float
    lowest_hz: float  # of the reference
    adaptive: bool
    segment: int  # from one window's start to the next; the longest, if adaptive
    overlap: int
    lags: range

    @property
    def window(self) -> int:
        return self.segment * self.overlap


def grid_for(settings: PsaaSettings, fs: float) -> Grid:
    if not LEAST_HZ <= fs < math.inf:
        raise ValueError(f"PSAA needs at least {LEAST_HZ:g} Hz, not {fs:g}.")
    if settings.band_hz[0] >= fs / 4:
        raise ValueError(f"A band from {settings.band_hz[0]:g} Hz is out of reach at {fs:g} Hz.")
    is_least_squares = settings.method == "least-squares"
    step = max(round(fs / (SAMPLES_PER_CYCLE * settings.band_hz[1])), 1) if is_least_squares else 1
    fs /= step
    adaptive = settings.windows == "adaptive" if settings.windows else is_least_squares
    window_s, overlap = {
        "least-squares": (1.6 if adaptive else 1.2, 2),
        "recursive": (RECURSIVE_WINDOW / fs, 8),
        "regression": (2.0, 2),
    }[settings.method]
    overlap = settings.overlap or overlap
    segment = round((settings.window_s or window_s) * fs / overlap)
    if segment < 2:
        raise ValueError(f"The window is too short: give it at least {2 * overlap / fs:.2g} s.")
    earliest, latest = (round(lag_s * fs) for lag_s in settings.lag_s)
    lowest_hz = settings.band_hz[0] if is_least_squares else min(settings.band_hz[0], OFFSET_HZ)
    return Grid(step, fs, lowest_hz, adaptive, segment, overlap, range(earliest, latest + 1))
