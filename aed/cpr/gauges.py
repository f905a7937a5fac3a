"""Sensors whose reading follows the chest's position: depth, force, impedance and others."""

from dataclasses import dataclass, replace

import numpy as np

from aed.cpr.sensors import LONGEST_HALF_DEPTH_S, Measure, SensorKind, deepest_place, half_depth_s
from aed.cpr.strokes import Stroke
from aed.dsp import Filter, History, Samples, butterworth

CHEST_STIFFNESS_N_PER_MM = 8.0  # a typical adult or manikin: 50 mm takes about 400 N
LEANING_MM = (-5.0, 25.0)  # anything else is an offset of the sensor
BEFORE_S = 1.0
LEAST_OVER_NOISE = 1.5
LEAST_OVER_BEFORE = 2.5


@dataclass(frozen=True)
class _Kind:
    least_push: float  # in the sensor's unit
    smoothing_hz: float
    lone_push: float  # a smaller stroke is believed only as part of a rhythm
    mm_per_unit: float | None = None
    tells_depth: bool = False  # chests differ too much for a force to tell it


_KINDS: dict[SensorKind, _Kind] = {
    "depth": _Kind(8.0, 15.0, lone_push=8.0, mm_per_unit=1.0, tells_depth=True),
    "force": _Kind(40.0, 15.0, lone_push=40.0, mm_per_unit=1 / CHEST_STIFFNESS_N_PER_MM),
    # A heartbeat moves the impedance by up to about 0.1 ohm.
    "impedance": _Kind(0.13, 6.0, lone_push=0.2),
    "other": _Kind(0.0, 2.5, lone_push=np.inf),
}


class Gauge:
    priming = settling = 0
    is_agitated = False

    def __init__(self, fs: float, kind: SensorKind) -> None:
        self._fs = fs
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

    def measure(self, stroke: Stroke) -> Measure | None:
        position = stroke.sign * self._smoothed.between(stroke.start, stroke.end + 1)
        path = position - position[0]
        width_s = half_depth_s(path, self._fs)
        if width_s > LONGEST_HALF_DEPTH_S:
            return None
        t = (stroke.start + deepest_place(path) - self._lag) / self._fs
        raw = self._raw.between(stroke.start, stroke.end + 1)
        if not stroke.push > LEAST_OVER_NOISE * np.std(np.diff(raw)):
            return None
        before = self._smoothed.between(stroke.start - round(BEFORE_S * self._fs), stroke.start)
        stands_out = (
            stroke.push > self._kind.lone_push and stroke.push > LEAST_OVER_BEFORE * np.ptp(before)
        )
        measure = Measure(t, stroke.push, width_s, bool(stands_out))
        if self._kind.mm_per_unit is None:
            return measure
        return self._in_millimetres(measure, position * self._kind.mm_per_unit)

    def _in_millimetres(self, measure: Measure, position_mm: Samples) -> Measure:
        """Zero is the chest at rest, unless the stroke begins too far from it."""
        top, deepest = float(position_mm[0]), float(position_mm.max())
        if not LEANING_MM[0] < top < LEANING_MM[1]:
            return replace(measure, depth_mm=deepest - top if self._kind.tells_depth else None)
        return replace(
            measure,
            stands_out=True,
            knows_direction=True,
            depth_mm=deepest if self._kind.tells_depth else None,
            leaning_mm=max(min(top, float(position_mm[-1])), 0.0),
        )
