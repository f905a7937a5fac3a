"""Sensors whose reading follows the chest's position: depth, force, impedance and others."""

from dataclasses import dataclass

import numpy as np

from aed.cpr.sensors import LONGEST_HALF_DEPTH_S, Measure, SensorKind, deepest_place, half_depth_s
from aed.cpr.strokes import Stroke
from aed.dsp import Filter, History, Samples, butterworth

CHEST_STIFFNESS_N_PER_MM = 8.0  # a typical adult or manikin: 50 mm takes about 400 N
MOST_LEANING_MM = 25.0  # more is an offset of the sensor
BEFORE_S = 1.0
LEAST_OVER_NOISE = 1.5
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
    "other": _Kind(0.0, 2.5, lone_push=np.inf),
}


class Gauge:
    priming = settling = 0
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

    def measure(self, stroke: Stroke) -> Measure | None:
        position = stroke.sign * self._smoothed.between(stroke.start, stroke.end + 1)
        path = position - position[0]
        width_s = half_depth_s(path, self._fs)
        if width_s > LONGEST_HALF_DEPTH_S:
            return None
        t = (stroke.start + deepest_place(path) - self._lag) / self._fs
        if self._kind.mm_per_unit is not None:
            return self._in_millimetres(t, width_s, position * self._kind.mm_per_unit)
        raw = self._raw.between(stroke.start, stroke.end + 1)
        if not stroke.push > LEAST_OVER_NOISE * np.std(np.diff(raw)):
            return None
        before = self._smoothed.between(stroke.start - round(BEFORE_S * self._fs), stroke.start)
        stands_out = stroke.push > np.maximum(
            self._kind.lone_push, LEAST_OVER_BEFORE * np.ptp(before)
        )
        return Measure(t, stroke.push, width_s, bool(stands_out))

    def _in_millimetres(self, t: float, width_s: float, position_mm: Samples) -> Measure:
        deepest = float(position_mm.max())
        top = float(position_mm[0])
        is_zeroed = abs(top) < MOST_LEANING_MM / 5 or 0 < top < MOST_LEANING_MM
        depth_mm = deepest if is_zeroed else deepest - top
        return Measure(
            t,
            size=deepest - top,
            width_s=width_s,
            stands_out=True,
            depth_mm=depth_mm if self._name == "depth" else None,
            leaning_mm=max(min(top, float(position_mm[-1])), 0.0) if is_zeroed else None,
        )
