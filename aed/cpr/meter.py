"""The streaming CPR meter."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from aed.cpr.accelerometer import Accelerometer
from aed.cpr.gauges import Gauge
from aed.cpr.runs import ACTIVE_S, REMEMBERED, Direction, Run
from aed.cpr.sensors import Measure, Sensor, SensorKind
from aed.cpr.strokes import Stroke, StrokeFinder
from aed.dsp import Samples, kernel

LEAST_HZ = 20.0
PIECE_S = 1.0  # the sensors remember only a few seconds
LONGEST_BRIDGE_S = 0.05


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
    found_s: float  # when the meter knew of it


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

    delay_s = 0.4  # from the deepest point, at 80 a minute or more; longer amid other motion

    def __init__(self, fs: float, settings: MeterSettings | None = None) -> None:
        if not LEAST_HZ <= fs < np.inf:
            raise ValueError(f"The CPR meter needs at least {LEAST_HZ:g} Hz, not {fs:g}.")
        self.fs = fs
        self.settings = settings or MeterSettings()
        self._sensor: Sensor | None = None
        self._axes = 1
        self._count = 0
        self._unmeasured: deque[Stroke] = deque()
        self._run = Run(has_scale=self.settings.sensor not in ("impedance", "other"))
        self._direction = Direction()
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
        found: list[Compression] = []
        if self._sensor:
            self._advance(self._sensor, np.tile(self._held[0], (self._sensor.settling, 1)), found)
        return self._reading(found, np.empty((2, 0)))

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
        self._finder = StrokeFinder(self.fs, sensor.least_push)
        self._held = np.full((2, axes), np.nan)
        self._sensor, self._axes = sensor, axes
        return sensor

    def _advance(
        self, sensor: Sensor, rows: Samples, found: list[Compression]
    ) -> tuple[Samples, Samples]:
        reference, position = sensor.push(self._bridged(rows))
        first, self._count = self._count, self._count + len(rows)
        self._unmeasured.extend(self._finder.push(position))
        shown = np.zeros(len(rows))
        known = min(self._count - sensor.priming, len(rows))
        if known > 0:
            shown[-known:] = position[-known:] * self._direction.sign
        while self._unmeasured and self._unmeasured[0].end + sensor.settling <= self._count:
            stroke, sign = self._unmeasured.popleft(), self._direction.sign
            now = max(stroke.end + sensor.settling, sensor.priming)
            found += [self._record(each, now / self.fs) for each in self._judge(sensor, stroke)]
            if self._direction.sign != sign:
                shown[max(now - first, 0) :] *= -1
        return reference, shown

    def _bridged(self, rows: Samples) -> Samples:
        return _bridge_short_gaps(rows, self._held, round(LONGEST_BRIDGE_S * self.fs))

    def _judge(self, sensor: Sensor, stroke: Stroke) -> list[Measure]:
        if stroke.sign != self._direction.sign and self._is_active(stroke.deepest / self.fs):
            return []
        measure = sensor.measure(stroke)
        if measure is None:
            return []
        if measure.knows_direction or not self._is_active(measure.t):
            self._direction.learn(stroke.sign, measure)
        return self._run.admit(measure) if stroke.sign == self._direction.sign else []

    def _is_active(self, t: float) -> bool:
        return bool(self._recent) and t - self._recent[-1].t < ACTIVE_S

    def _record(self, measure: Measure, found_s: float) -> Compression:
        if not self._is_active(measure.t):
            self._recent.clear()
        rate = 60 / (measure.t - self._recent[-1].t) if self._recent else None
        self._recent.append(
            Compression(measure.t, measure.depth_mm, rate, measure.leaning_mm, found_s)
        )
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


@kernel
def _bridge_short_gaps(rows: Samples, held: Samples, longest: int) -> Samples:
    """`held` has each axis's last good value, and below it how long that has been held."""
    bridged = np.empty(rows.shape)
    for n in range(len(rows)):
        for axis in range(rows.shape[1]):
            if np.isfinite(rows[n, axis]):
                held[0, axis], held[1, axis] = rows[n, axis], 0.0
            else:
                held[1, axis] += 1
            bridged[n, axis] = held[0, axis] if held[1, axis] <= longest else np.nan
    return bridged
