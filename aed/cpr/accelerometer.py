"""Compressions as an accelerometer on the chest feels them."""

import numpy as np

from aed.cpr.sensors import Measure, deepest_place
from aed.cpr.strokes import Stroke
from aed.cpr.vertical import INWARD, LEAST_GRAVITY_G, MM_PER_S2_PER_G, MOVING, SIDEWAYS, Vertical
from aed.dsp import Filter, History, Samples, butterworth

DRIFT_HZ = 0.3
POSITION_MEMORY_S = 1.0
STEADY_S = 3.0
LEAD_IN_S = 0.04  # the rough position runs ahead of the true one
SETTLING_S = 0.08
LEAST_DEPTH_MM = 10.0
MOST_DEPTH_MM = 130.0
MOST_SIDEWAYS = 0.65  # of all the motion
LANDING_S = 0.25  # the hands may land this long before the first push
BEFORE_S = 0.8
LEAST_OVER_BEFORE = 4.0
LONE_VIGOUR = 400.0  # mm/s²
AGITATED_S = 1.0


class Accelerometer:
    """Finds strokes in a rough position, then measures each from the acceleration itself."""

    least_push = 6.0

    def __init__(self, fs: float, axes: int) -> None:
        self._fs = fs
        self._axes = axes
        self.settling = round(SETTLING_S * fs)
        self._vertical = Vertical(fs, axes)
        self._integrator = Filter(_double_integrator(fs))
        self._history = History(round((STEADY_S + 2) * fs), width=3)

    @property
    def knows_direction(self) -> bool:
        return self._vertical.feels_gravity

    @property
    def is_agitated(self) -> bool:
        return self._vertical.agitated_s > AGITATED_S

    def push(self, samples: Samples) -> tuple[Samples, Samples]:
        motion = self._vertical.push(samples)
        self._history.push(motion)
        return -motion[:, INWARD], self._integrator.push(motion[:, INWARD])

    def measure(self, stroke: Stroke, sign: int) -> Measure | None:
        start, stop = stroke.start - round(LEAD_IN_S * self._fs), stroke.end + self.settling
        motion = self._history.between(stop - round(STEADY_S * self._fs), stop)
        steady = _steady_part(motion[:, INWARD])
        inward = sign * (motion[start - stop :, INWARD] - steady)
        path = _above_its_ends(np.cumsum(np.cumsum(inward)) / self._fs**2, stroke.deepest - start)
        depth_mm = float(path.max()) / self._tilt_cosine(steady)
        if not LEAST_DEPTH_MM <= depth_mm <= MOST_DEPTH_MM:
            return None
        vigour = np.mean(motion[start - stop :, MOVING])
        if np.mean(motion[start - stop :, SIDEWAYS]) > MOST_SIDEWAYS * vigour:
            return None
        begins = len(motion) + start - stop + int(np.argmax(path > 0.1 * path.max()))
        before = motion[: begins - round(LANDING_S * self._fs), MOVING][
            -round(BEFORE_S * self._fs) :
        ]
        stands_out = vigour > max(LEAST_OVER_BEFORE * np.mean(before), LONE_VIGOUR)
        return Measure(
            (start + deepest_place(path)) / self._fs, depth_mm, bool(stands_out), depth_mm
        )

    def _tilt_cosine(self, steady: float) -> float:
        """A lone, tilted axis feels the same share of the motion as it does of gravity."""
        share = abs(steady) / MM_PER_S2_PER_G
        return min(share, 1.0) if self._axes == 1 and share > LEAST_GRAVITY_G else 1.0


def _steady_part(inward: Samples) -> float:
    """Gravity and offset: a tapered mean, to which whole strokes add almost nothing."""
    known = inward[np.isfinite(inward)]
    weights = np.hanning(len(known) + 2)[1:-1]
    return float(known @ weights / weights.sum())


def _above_its_ends(path: Samples, deepest: int) -> Samples:
    """Removes the unknown starting speed: the chest returns to where it was before the stroke."""
    places = np.arange(len(path))
    left, right = 0, len(path) - 1
    for _ in range(3):
        path = path - (path[right] - path[left]) / (right - left) * places
        left, right = int(path[:deepest].argmin()), deepest + int(path[deepest:].argmin())
    return np.where((places >= left) & (places <= right), path - path[left], 0.0)


def _double_integrator(fs: float) -> Samples:
    """s / ((s² + √2 ω s + ω²)(s + leak)): 1 / s² for a compression, and nothing for an offset."""
    low = butterworth(2, DRIFT_HZ, fs, "low")[0]
    low[:3] /= (2 * np.pi * DRIFT_HZ) ** 2
    return np.array([low, [1, -1, 0, 1, 1 / (POSITION_MEMORY_S * fs) - 1, 0]])
