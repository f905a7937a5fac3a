"""Compressions as an accelerometer on the chest feels them."""

import numpy as np

from aed.cpr.sensors import LONGEST_HALF_DEPTH_S, Measure, deepest_place, half_depth_s
from aed.cpr.strokes import Stroke
from aed.cpr.vertical import INWARD, LEAST_GRAVITY_G, MM_PER_S2_PER_G, MOVING, Vertical
from aed.dsp import Filter, History, Samples, butterworth

DRIFT_HZ = 0.3
POSITION_MEMORY_S = 1.0
PRIMING_S = 1.5
STEADY_S = 3.0
LEAD_IN_S = 0.04
SETTLING_S = 0.08  # the rough position runs ahead of the true one
FLANK = 0.6  # of a stroke's width at half depth, on either side of that
MOST_GRAVITY_G = 1.3
LEAST_DEPTH_MM = 10.0
MOST_DEPTH_MM = 130.0
MOST_SIDEWAYS = 0.65  # of all the motion
MOST_IMBALANCE = 2.5
LANDING_S = 0.25  # the hands may land this long before the first push
BEFORE_S = 0.8
LEAST_BEFORE_S = 0.45
LEAST_OVER_BEFORE = 4.0
LEAST_VIGOUR = 150.0  # mm/s²
LONE_DEPTH_MM = 20.0
LONE_VIGOUR = 400.0  # mm/s²
AGITATED_S = 1.0


class Accelerometer:
    """Finds strokes in a rough position, then measures each from the acceleration itself."""

    least_push = 6.0

    def __init__(self, fs: float, axes: int) -> None:
        self._fs = fs
        self._axes = axes
        self.priming = round(PRIMING_S * fs)
        self.settling = round(SETTLING_S * fs)
        self._vertical = Vertical(fs, axes)
        self._integrator = Filter(_double_integrator(fs))
        self._history = History(round((STEADY_S + 2) * fs), width=3)

    @property
    def is_agitated(self) -> bool:
        return self._vertical.agitated_s > AGITATED_S

    def push(self, samples: Samples) -> tuple[Samples, Samples]:
        motion = self._vertical.push(samples)
        was_primed = self._history.count >= self.priming
        self._history.push(motion)
        inward = motion[:, INWARD]
        return -inward, self._integrator.push(inward) if was_primed else self._prime()

    def _prime(self) -> Samples:
        """A stream may begin amid compressions, where its first sample says nothing of gravity."""
        if self._history.count < self.priming:
            return np.empty(0)
        inward = self._history.between(0, self._history.count)[:, INWARD]
        self._integrator.push(np.array([_steady_part(inward[: self.priming])]))
        return self._integrator.push(inward)

    def measure(self, stroke: Stroke) -> Measure | None:
        start = max(stroke.start - round(LEAD_IN_S * self._fs), 0)
        stop = stroke.end + self.settling
        now = max(stop, self.priming)
        steady = _steady_part(self._until(now, STEADY_S)[:, INWARD])
        gravity_share = abs(steady) / MM_PER_S2_PER_G
        feels_gravity = LEAST_GRAVITY_G < gravity_share < MOST_GRAVITY_G
        if feels_gravity and stroke.sign * steady > 0:
            return None
        motion = self._history.between(start, stop)
        inward = stroke.sign * (motion[:, INWARD] - steady)
        path = _path_mm(inward, stroke.deepest - start, self._fs)
        depth_mm = float(path.max())
        if feels_gravity and self._axes == 1:
            # A lone, tilted axis feels the same share of the motion as it does of gravity.
            depth_mm /= min(gravity_share, 1.0)
        _, sideways, vigour = motion.sum(axis=0) / len(motion)
        if not LEAST_DEPTH_MM <= depth_mm <= MOST_DEPTH_MM or sideways > MOST_SIDEWAYS * vigour:
            return None
        width_s = half_depth_s(path, self._fs)
        if width_s > LONGEST_HALF_DEPTH_S or vigour < LEAST_VIGOUR:
            return None
        begins = start + int(np.argmax(path > 0.1 * path.max()))
        return Measure(
            t=(start + deepest_place(path)) / self._fs,
            size=depth_mm,
            width_s=width_s,
            stands_out=depth_mm > LONE_DEPTH_MM
            and _is_balanced(path)
            and self._follows_calm(vigour, begins),
            depth_mm=depth_mm,
            knows_direction=feels_gravity,
        )

    def _follows_calm(self, vigour: float, start: int) -> bool:
        before = self._until(start - round(LANDING_S * self._fs), BEFORE_S)[:, MOVING]
        before = before[np.isfinite(before)]
        if len(before) < LEAST_BEFORE_S * self._fs:
            return False
        return bool(vigour > max(LEAST_OVER_BEFORE * before.mean(), LONE_VIGOUR))

    def _until(self, stop: int, length_s: float) -> Samples:
        return self._history.between(stop - round(length_s * self._fs), stop)


def _steady_part(inward: Samples) -> float:
    """Gravity and offset: a tapered mean, to which whole strokes add almost nothing."""
    known = inward[np.isfinite(inward)]
    weights = np.hanning(len(known) + 2)[1:-1]
    return float(known @ weights / weights.sum()) if len(known) else np.nan


def _is_balanced(path: Samples) -> bool:
    """Push and release are about as fast. Drift beside a real stroke is not."""
    speed = np.diff(path)
    push, release = speed.max(), -speed.min()
    return bool(max(push, release) < MOST_IMBALANCE * min(push, release))


def _path_mm(inward: Samples, deepest: int, fs: float) -> Samples:
    """Error in the offset grows with the square of time, so only the stroke itself is kept."""
    path = np.cumsum(np.cumsum(inward)) / fs**2
    rough = _above_its_ends(path, 0, deepest, len(path))
    deep = np.flatnonzero(rough > 0.5 * rough.max())
    if not len(deep):
        return rough
    margin = round(FLANK * len(deep))
    first, stop = max(deep[0] - margin, 0), min(deep[-1] + margin + 1, len(path))
    return _above_its_ends(path, first, int(rough.argmax()), stop)


def _above_its_ends(path: Samples, first: int, deepest: int, stop: int) -> Samples:
    """Removes the unknown starting speed: the chest returns to where it was before the stroke."""
    places = np.arange(len(path))
    left, right = first, stop - 1
    for _ in range(3):
        if left >= right:
            break
        path = path - (path[right] - path[left]) / (right - left) * places
        left = first + int(path[first : deepest + 1].argmin())
        right = deepest + int(path[deepest:stop].argmin())
    return np.where((places >= left) & (places <= right), path - path[left], 0.0)


def _double_integrator(fs: float) -> Samples:
    """s / ((s² + √2 ω s + ω²)(s + leak)): 1 / s² for a compression, and nothing for an offset."""
    low = butterworth(2, DRIFT_HZ, fs, "low")[0]
    low[:3] /= (2 * np.pi * DRIFT_HZ) ** 2
    return np.array([low, [1, -1, 0, 1, 1 / (POSITION_MEMORY_S * fs) - 1, 0]])
