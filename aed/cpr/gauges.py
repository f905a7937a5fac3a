"""Sensors whose reading follows the chest's position: depth, force, impedance and others."""

from dataclasses import dataclass

import numpy as np

from aed.cpr.sensors import Measure, SensorKind, deepest_place
from aed.cpr.strokes import Stroke
from aed.dsp import Filter, History, Samples, butterworth

CHEST_STIFFNESS_N_PER_MM = 8.0  # a typical adult or manikin: 50 mm takes about 400 N
MOST_LEANING_MM = 25.0  # more is an offset of the sensor
LONGEST_HALF_DEPTH_S = 0.65  # a breath lasts longer
BEFORE_S = 1.0
LEAST_OVER_NOISE = 6.0
LEAST_OVER_BEFORE = 2.5


@dataclass(frozen=True)
class _Kind:
    least_push: float  # in the sensor's unit
    smoothing_hz: float
    lone_push: float  # a smaller stroke is believed only as part of a rhythm
    mm_per_unit: float | None = None


_KINDS: dict[SensorKind, _Kind] = {
    "depth": _Kind(8.0, 15.0, lone_push=8.0, mm_per_unit=1.0),
    "force": _Kind(40.0, 15.0, lone_push=40.0, mm_per_unit=1 / CHEST_STIFFNESS_N_PER_MM),
    # A heartbeat moves the impedance by up to about 0.1 ohm.
    "impedance": _Kind(0.13, 6.0, lone_push=0.2),
    "other": _Kind(0.0, 4.0, lone_push=np.inf),
}


class Gauge:
    settling = 0
    knows_direction = False
    is_agitated = False

    def __init__(self, fs: float, kind: SensorKind) -> None:
        self._fs = fs
        self._name = kind
        self._kind = _KINDS[kind]
        self.least_push = self._kind.least_push
        cutoff_hz = min(self._kind.smoothing_hz, 0.4 * fs)
        self._smooth = Filter(butterworth(2, cutoff_hz, fs, "low"))
        self._lag = round(fs * np.sqrt(2) / (2 * np.pi * cutoff_hz))
        self._raw = History(round(4 * fs))
        self._smoothed = History(round(4 * fs))

    def push(self, samples: Samples) -> tuple[Samples, Samples]:
        position = self._smooth.push(samples[:, 0])
        self._raw.push(samples[:, 0])
        self._smoothed.push(position)
        return samples[:, 0], position

    def measure(self, stroke: Stroke, sign: int) -> Measure | None:
        position = sign * self._smoothed.between(stroke.start, stroke.end + 1)
        path = position - position[0]
        if np.count_nonzero(path > stroke.push / 2) > LONGEST_HALF_DEPTH_S * self._fs:
            return None
        t = (stroke.start + deepest_place(path) - self._lag) / self._fs
        if self._kind.mm_per_unit is not None:
            return self._in_millimetres(t, position * self._kind.mm_per_unit)
        raw = sign * self._raw.between(stroke.start - self._lag, stroke.end + 1 - self._lag)
        if not stroke.push > LEAST_OVER_NOISE * np.std(raw - position):
            return None
        before = self._smoothed.between(stroke.start - round(BEFORE_S * self._fs), stroke.start)
        stands_out = stroke.push > np.maximum(
            self._kind.lone_push, LEAST_OVER_BEFORE * np.ptp(before)
        )
        return Measure(t, stroke.push, bool(stands_out))

    def _in_millimetres(self, t: float, position_mm: Samples) -> Measure:
        deepest = float(position_mm.max())
        top = float(position_mm[0])
        is_zeroed = abs(top) < MOST_LEANING_MM / 5 or 0 < top < MOST_LEANING_MM
        depth_mm = deepest if is_zeroed else deepest - top
        return Measure(
            t,
            size=deepest - top,
            stands_out=True,
            depth_mm=depth_mm if self._name == "depth" else None,
            leaning_mm=max(min(top, float(position_mm[-1])), 0.0) if is_zeroed else None,
        )
