"""The streaming CPR meter."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from aed.cpr.accelerometer import Accelerometer
from aed.cpr.gauges import Gauge
from aed.cpr.runs import ACTIVE_S, REMEMBERED, Run
from aed.cpr.sensors import Measure, Sensor, SensorKind
from aed.cpr.strokes import Stroke, StrokeFinder
from aed.dsp import Samples

LEAST_HZ = 20.0
PIECE_S = 1.0  # the sensors remember only a few seconds
MOST_VOTES = 2.5


@dataclass(frozen=True)
class MeterSettings:
    sensor: SensorKind = "acceleration"  # in g; depth in mm, force in N, impedance in ohm

    def __post_init__(self) -> None:
        if self.sensor not in get_args(SensorKind):
            kinds = ", ".join(get_args(SensorKind))
            raise ValueError(f"Unknown sensor {self.sensor!r}. Choose from: {kinds}.")


@dataclass(frozen=True)
class Compression:
    """What the sensor cannot measure is `None`; so is the rate of the first in a run."""

    t: float  # of its deepest point, in seconds from the first sample
    depth_mm: float | None
    rate_per_min: float | None
    leaning_mm: float | None


@dataclass(frozen=True)
class MeterReading:
    compressions: tuple[Compression, ...]  # found in this push
    reference: Samples  # the sensor's reading along the compressions, as PSAA needs it
    position: Samples  # a rough one for each sample, into the chest
    active: bool  # a compression in the last 1.5 s
    last_compression_s: float | None
    rate_per_min: float | None  # of the last few, while active
    depth_mm: float | None
    handling: bool  # moved, but not compressed; only an accelerometer can tell


class Meter:
    """Finds and measures each compression as the chest comes back up."""

    delay_s = 0.45  # from the deepest point, at 100 a minute

    def __init__(self, fs: float, settings: MeterSettings | None = None) -> None:
        if not LEAST_HZ <= fs < np.inf:
            raise ValueError(f"The CPR meter needs at least {LEAST_HZ:g} Hz, not {fs:g}.")
        self.fs = fs
        self.settings = settings or MeterSettings()
        self._sensor: Sensor | None = None
        self._axes = 1
        self._count = 0
        self._finders: dict[int, StrokeFinder] = {}
        self._unmeasured: list[tuple[Stroke, int]] = []
        self._run = Run()
        self._votes = 0.5  # for the usual sign
        self._recent: deque[Compression] = deque(maxlen=REMEMBERED)
        self._averages: tuple[float | None, float | None] = None, None

    def push(self, samples: ArrayLike) -> MeterReading:
        """Takes one value a sample, or one row of axes a sample from an accelerometer."""
        rows = self._as_rows(samples)
        sensor = self._sensor or self._connect(rows.shape[1])
        traces = np.empty((2, len(rows)))
        found: list[Compression] = []
        piece = round(PIECE_S * self.fs)
        for start in range(0, len(rows), piece):
            traces[:, start : start + piece] = self._advance(
                sensor, rows[start : start + piece], found
            )
        return self._reading(found, traces)

    def flush(self) -> MeterReading:
        """Ends the stream. A stroke whose release was cut off is not a compression."""
        return self._reading([], np.empty((2, 0)))

    def _as_rows(self, samples: ArrayLike) -> Samples:
        rows = np.ascontiguousarray(samples, dtype=np.float64)
        if rows.ndim == 1:
            rows = rows[:, None]
        most = 3 if self.settings.sensor == "acceleration" else 1
        if rows.ndim != 2 or not 1 <= rows.shape[1] <= most:
            raise ValueError(f"Give one row a sample, of at most {most}, not shape {rows.shape}.")
        if self._sensor and rows.shape[1] != self._axes:
            raise ValueError(f"The stream began with {self._axes} axes, not {rows.shape[1]}.")
        return rows

    def _connect(self, axes: int) -> Sensor:
        kind = self.settings.sensor
        sensor = Accelerometer(self.fs, axes) if kind == "acceleration" else Gauge(self.fs, kind)
        self._finders = {sign: StrokeFinder(self.fs, sensor.least_push, sign) for sign in (1, -1)}
        self._sensor, self._axes = sensor, axes
        return sensor

    @property
    def _sign(self) -> int:
        return 1 if self._votes > 0 else -1

    def _advance(
        self, sensor: Sensor, rows: Samples, found: list[Compression]
    ) -> tuple[Samples, Samples]:
        reference, position = sensor.push(rows)
        self._count += len(rows)
        for sign, finder in self._finders.items():
            self._unmeasured += [(stroke, sign) for stroke in finder.push(position)]
        self._unmeasured.sort(key=lambda pair: pair[0].end)
        while self._unmeasured and self._unmeasured[0][0].end + sensor.settling <= self._count:
            found += self._judge(sensor, *self._unmeasured.pop(0))
        return reference, position * self._sign

    def _judge(self, sensor: Sensor, stroke: Stroke, sign: int) -> list[Compression]:
        """Either sign gives strokes, but only the true one begins a run out of stillness."""
        if sensor.knows_direction:
            self._votes = MOST_VOTES
        if sign != self._sign and (
            sensor.knows_direction or self._is_active(stroke.deepest / self.fs)
        ):
            return []
        measure = sensor.measure(stroke, sign)
        if measure is None:
            return []
        if measure.stands_out and not self._is_active(measure.t):
            self._votes = float(np.clip(self._votes + sign, -MOST_VOTES, MOST_VOTES))
        if sign != self._sign:
            return []
        return [self._record(member) for member in self._run.admit(measure)]

    def _is_active(self, t: float) -> bool:
        return bool(self._recent) and t - self._recent[-1].t < ACTIVE_S

    def _record(self, measure: Measure) -> Compression:
        if not self._is_active(measure.t):
            self._recent.clear()
        rate = 60 / (measure.t - self._recent[-1].t) if self._recent else None
        self._recent.append(Compression(measure.t, measure.depth_mm, rate, measure.leaning_mm))
        depths = [each.depth_mm for each in self._recent if each.depth_mm is not None]
        span_s = measure.t - self._recent[0].t
        self._averages = (
            60 * (len(self._recent) - 1) / span_s if span_s else None,
            fmean(depths) if depths else None,
        )
        return self._recent[-1]

    def _reading(self, found: list[Compression], traces: Samples) -> MeterReading:
        active = self._is_active(self._count / self.fs)
        rate_per_min, depth_mm = self._averages if active else (None, None)
        return MeterReading(
            compressions=tuple(found),
            reference=traces[0],
            position=traces[1],
            active=active,
            last_compression_s=self._recent[-1].t if self._recent else None,
            rate_per_min=rate_per_min,
            depth_mm=depth_mm,
            handling=not active and self._sensor is not None and self._sensor.is_agitated,
        )
