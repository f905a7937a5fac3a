"""Measures compressions with an accelerometer that is mounted any way up.

Compressions are vertical, so gravity shows their direction. Where a recorder has removed it, they
lie along the line of most motion, and which way is down remains to be found.

A step or a bump in the road rises and falls like a compression. But hands on a chest go down and
up along one line, even when they jolt, while a walker or a vehicle also sways and surges.
"""

from functools import lru_cache
from math import sqrt

import numpy as np

from aed.cpr.strokes import Measure, Swing, deepest_place, find_in_speed, swings
from aed.dsp import Filter, History, Samples, butterworth, kernel

MM_PER_S2_PER_G = 9806.65
GRAVITY_HZ = 0.3
LEAST_GRAVITY_G, MOST_GRAVITY_G = 0.5, 1.3  # a smaller steady part is only an offset
JITTER_HZ = 8.0
TRAVEL_HZ = (1.0, 2.5, 2.5)  # low-passes that keep the travel of the hands, and drop a jolt
DIRECTION_MEMORY_S = 2.0
LEAST_TRAVEL = 120.0  # mm/s², below which noise would set the direction
AGITATION, AGITATION_MEMORY_S, AGITATED_S = 350.0, 0.2, 1.0  # mm/s²

DRIFT_HZ = 0.3
POSITION_MEMORY_S = 1.0
PRIMING_S = 1.5
STEADY_S = (3.0, 8.0)  # gravity is the mean over `STEADY_STROKES`, within these limits
STEADY_STROKES = 5
LEAD_IN_S = 0.04
# The rough speed runs ahead of the true one, by more as the square of a stroke's length.
LEAST_LEAD_S, MOST_LEAD_S, LEAD_PER_S = 0.08, 0.4, 0.09
FLANK = 0.8  # of a stroke's width: the most that it may reach beyond its fastest points

DEPTH_MM = (10.0, 130.0)
SLOW_S = 0.45  # at half depth; drift and breaths are as slow, so such a stroke must be firm
FIRM_MM = 20.0
LEAST_VIGOUR, LONE_VIGOUR = 80.0, 400.0  # mm/s²
MOST_SIDEWAYS = 0.65  # of all the motion; more is a jolt, or no compression
MOST_IMBALANCE = 2.5
LANDING_S = 0.25  # the hands may land this long before the first push
BEFORE_S, LEAST_BEFORE_S, LEAST_OVER_BEFORE = 0.8, 0.45, 4.0
STEP_WIDTH_S = (0.24, 0.35)  # a stroke that is quicker or slower than any step may sway more
STRIDE_S = 1.3  # two steps, and so one whole sway of a walker
MOST_SLANT = 0.6  # sideways over vertical
ROCKING = 450.0  # mm/s² that gravity adds sideways, where each push tips the sensor a little
WOBBLE = 40.0  # mm/s² of travel that noise and an unsteady hand explain

# Columns of the motion, in mm/s². The travel has one for each axis.
INWARD, SIDEWAYS, MOVING, UPWARD_TRAVEL, TRAVEL = range(5)
_ROUGH_GRAVITY, _GRAVITY, _SMOOTHED, _LINE, _TREND, _TRAVEL = range(6)
_COUNT, _AGITATION, _AGITATED_S = range(3)


class AccelerationGauge:
    """Finds swings in a rough speed, then measures each from the acceleration itself."""

    def __init__(self, fs: float, axes: int) -> None:
        self._fs = float(fs)
        self._axes = axes
        self.priming = round(PRIMING_S * fs)
        self._vectors = np.zeros((_TRAVEL + len(TRAVEL_HZ), axes))
        self._vectors[_LINE, -1] = 1.0
        self._state = np.zeros(3)
        self._swing_states = np.zeros((2, 7))
        self._to_speed, self._to_position = map(Filter, _integrators(fs))
        self._history = History(round((STEADY_S[1] + 2) * fs), width=TRAVEL + axes)

    @property
    def is_agitated(self) -> bool:
        return bool(self._state[_AGITATED_S] > AGITATED_S)

    def push(self, samples: Samples) -> tuple[Samples, Samples, list[Swing]]:
        """Return the upward acceleration, a rough position, and the swings that ended."""
        motion = _resolve(samples, self._vectors, self._state, self._fs)
        was_primed = self._history.count >= self.priming
        self._history.push(motion)
        inward = motion[:, INWARD].copy()
        speed = self._to_speed.push(inward) if was_primed else self._prime()
        rows = find_in_speed(speed, self._history.count - len(speed), self._swing_states, self._fs)
        return -inward, self._to_position.push(speed), swings(rows)

    def _prime(self) -> Samples:
        """Start the filter once there are enough samples, and return their speeds.

        A stream may begin amid compressions, where its first sample says nothing of gravity.
        """
        if self._history.count < self.priming:
            return np.empty(0)
        motion = self._history.between(0, self._history.count)
        self._to_speed.push(np.array([_steady_part(motion[: self.priming])]))
        return self._to_speed.push(motion[:, INWARD])

    def stop(self, swing: Swing) -> int:
        """Return the sample count at which the true stroke has ended too."""
        length_s = (
            2 * min(swing.releasing - swing.pushing, 2 * (swing.end - swing.releasing)) / self._fs
        )
        lead_s = min(max(LEAD_PER_S * length_s**2, LEAST_LEAD_S), MOST_LEAD_S)
        return swing.end + round(lead_s * self._fs)

    def measure(self, swing: Swing) -> Measure | None:
        """Measure a swing; None if it is no compression."""
        width, stop = swing.releasing - swing.pushing, self.stop(swing)
        width_s, flank = width / self._fs, round(FLANK * width)
        steady_s = min(max(STEADY_STROKES * 2 * width_s, STEADY_S[0]), STEADY_S[1])
        steady = _steady_part(self._until(max(stop, self.priming), steady_s))
        gravity_share = abs(steady) / MM_PER_S2_PER_G
        feels_gravity = LEAST_GRAVITY_G < gravity_share < MOST_GRAVITY_G
        if feels_gravity and swing.sign * steady > 0:
            return None
        start = max(max(swing.start, swing.pushing - flank) - round(LEAD_IN_S * self._fs), 0)
        motion = self._history.between(start, stop - max(swing.end - swing.releasing - flank, 0))
        middle = swing.pushing + width // 2 - start
        speed_from_rest, sideways, vigour = _stroke(motion, steady, swing.sign, self._fs)
        path, depth_mm = _path_mm(speed_from_rest, middle, self._fs)
        if feels_gravity and self._axes == 1:
            # A lone, tilted axis feels the same share of the motion as it does of gravity.
            depth_mm /= min(gravity_share, 1.0)
        least_mm = FIRM_MM if width_s > SLOW_S else DEPTH_MM[0]
        if not (least_mm <= depth_mm <= DEPTH_MM[1] and vigour > LEAST_VIGOUR):
            return None
        is_shapely = depth_mm > FIRM_MM and _is_balanced(path[1:] - path[:-1])
        return Measure(
            t=(start + deepest_place(path)) / self._fs,
            size=swing.size,
            width_s=width_s,
            stands_out=is_shapely
            and _is_balanced(speed_from_rest)
            and self._follows_calm(vigour, start),
            is_plain=is_shapely and self._axes > 1 and sideways < MOST_SIDEWAYS * vigour,
            sway=self._sway(stop, width_s, feels_gravity),
            depth_mm=depth_mm,
            knows_direction=feels_gravity,
        )

    def _sway(self, stop: int, width_s: float, feels_gravity: bool) -> float:
        """The travel off one nearly vertical line, as a share of the travel along it."""
        if self._axes == 1:
            return 0.0
        motion = self._until(stop, max(STRIDE_S, 3 * width_s))
        travel = motion[:: max(int(self._fs / 25), 1), UPWARD_TRAVEL:]
        travel = travel[np.isfinite(travel[:, 0])]
        travel = _without_trend(len(travel)).dot(travel)
        powers = travel.T.dot(travel) / len(travel)
        upward, *shared = powers[0].tolist()
        along = sqrt(upward) + 1e-9
        in_step = sum(each**2 for each in shared) / along**2
        off_line = sqrt(max(sum(powers.diagonal().tolist()) - along**2 - in_step, 0.0))
        slant = sqrt(max(in_step - along**2, 0.0))
        excess = max(slant - MOST_SLANT * along - ROCKING * feels_gravity, 0.0)
        like_a_step = min(
            width_s / STEP_WIDTH_S[0], STEP_WIDTH_S[1] / width_s if feels_gravity else 1
        )
        return float((max(off_line - WOBBLE, 0.0) + excess) / along * min(max(like_a_step, 0.5), 1))

    def _follows_calm(self, vigour: float, start: int) -> bool:
        before = self._until(start - round(LANDING_S * self._fs), BEFORE_S)[:, MOVING]
        before = before[np.isfinite(before)]
        if len(before) < LEAST_BEFORE_S * self._fs:
            return False
        return bool(vigour > max(LEAST_OVER_BEFORE * before.mean(), LONE_VIGOUR))

    def _until(self, stop: int, length_s: float) -> Samples:
        return self._history.between(stop - round(length_s * self._fs), stop)


@lru_cache(maxsize=16)
def _without_trend(length: int) -> Samples:
    """The matrix that takes the mean and the slope out of each column."""
    ramp = np.linspace(-1, 1, length)
    return np.asarray(np.eye(length) - 1 / length - np.outer(ramp, ramp) / (ramp @ ramp))


@kernel
def _steady_part(motion: Samples) -> float:
    """Gravity and offset: a tapered mean of `INWARD`, to which whole strokes add almost nothing."""
    known = 0
    for n in range(len(motion)):
        known += np.isfinite(motion[n, INWARD])
    angle = 2 * np.pi / (known + 1)
    turn, phase, total = complex(np.cos(angle), np.sin(angle)), 1 + 0j, 0.0
    for n in range(len(motion)):
        if np.isfinite(motion[n, INWARD]):
            phase *= turn
            total += (1 - phase.real) * motion[n, INWARD]  # a Hann window
    return total / (known + 1) if known else np.nan


@kernel
def _stroke(motion: Samples, steady: float, sign: int, fs: float) -> tuple[Samples, float, float]:
    """The speed from rest, and the means of `SIDEWAYS` and `MOVING`."""
    speed, total, sideways, moving = np.empty(len(motion)), 0.0, 0.0, 0.0
    for n in range(len(motion)):
        total += sign * (motion[n, INWARD] - steady)
        speed[n] = total / fs
        sideways, moving = sideways + motion[n, SIDEWAYS], moving + motion[n, MOVING]
    return speed, sideways / len(motion), moving / len(motion)


@kernel
def _is_balanced(speed: Samples) -> bool:
    """Push and release are about as fast. Drift is not, and nor is lifting the sensor."""
    push = release = 0.0
    for each in speed:
        push, release = max(push, each), max(release, -each)
    return max(push, release) < MOST_IMBALANCE * min(push, release)


@kernel
def _path_mm(speed: Samples, middle: int, fs: float) -> tuple[Samples, float]:
    """One stroke's path and depth. Its starting speed is the one that brings the chest back."""
    path, total = np.empty(len(speed)), 0.0
    for n in range(len(speed)):
        total += speed[n]
        path[n] = total / fs
    if np.isnan(total):
        return path, np.nan
    left, right = 0, len(path) - 1
    for _ in range(3):
        if left >= right:
            break
        slope = (path[right] - path[left]) / (right - left)
        left, right = 0, middle
        for n in range(len(path)):
            path[n] -= slope * n
            left = n if n <= middle and path[n] < path[left] else left
            right = n if n > middle and path[n] < path[right] else right
    top, depth = path[left], 0.0
    for n in range(len(path)):
        path[n] = path[n] - top if left <= n <= right else 0.0
        depth = max(depth, path[n])
    return path, depth


def _integrators(fs: float) -> tuple[Samples, Samples]:
    """Return the filters from acceleration to speed, and from speed to position.

    The first is s / (s² + √2 ω s + ω²), which ignores a constant offset.
    """
    poles = butterworth(2, DRIFT_HZ, fs, "low")[0, 3:]
    to_speed = np.array([[0.5 / fs, 0, -0.5 / fs, *poles]])
    return to_speed, np.array([[1 / fs, 0, 0, 1, 1 / (POSITION_MEMORY_S * fs) - 1, 0]])


@kernel
def _resolve(acceleration_g: Samples, vectors: Samples, state: Samples, fs: float) -> Samples:
    """Split each sample into the columns of the motion. `INWARD` includes gravity."""
    axes = acceleration_g.shape[1]
    motion = np.full((len(acceleration_g), TRAVEL + axes), np.nan)
    gravity, smoothed, line, travel = (
        vectors[_GRAVITY],
        vectors[_SMOOTHED],
        vectors[_LINE],
        vectors[-1],
    )
    for n, sample in enumerate(acceleration_g):
        if not np.isfinite(_norm(sample)):
            continue
        state[_COUNT] += 1
        _smooth(sample, vectors, state[_COUNT], fs)
        weight = _norm(gravity)
        follows_gravity = axes > 1 and weight > LEAST_GRAVITY_G
        if axes > 1 and not follows_gravity:
            _track_line(vectors, 1 / (DIRECTION_MEMORY_S * fs))
        upward = vertical = moving = upward_travel = 0.0
        for axis in range(axes):
            up = gravity[axis] / weight if follows_gravity else line[axis]
            upward += sample[axis] * up
            vertical += (smoothed[axis] - gravity[axis]) * up
            moving += (smoothed[axis] - gravity[axis]) ** 2
            upward_travel += travel[axis] * up
            motion[n, TRAVEL + axis] = travel[axis] * MM_PER_S2_PER_G
        motion[n, INWARD] = -upward * MM_PER_S2_PER_G
        motion[n, SIDEWAYS] = np.sqrt(max(moving - vertical**2, 0.0)) * MM_PER_S2_PER_G
        motion[n, MOVING] = np.sqrt(moving) * MM_PER_S2_PER_G
        motion[n, UPWARD_TRAVEL] = upward_travel * MM_PER_S2_PER_G
        state[_AGITATION] += (motion[n, MOVING] - state[_AGITATION]) / (AGITATION_MEMORY_S * fs)
        state[_AGITATED_S] = state[_AGITATED_S] + 1 / fs if state[_AGITATION] > AGITATION else 0.0
    return motion


@kernel
def _norm(vector: Samples) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return float(np.sqrt(total))


@kernel
def _smooth(sample: Samples, vectors: Samples, count: float, fs: float) -> None:
    """Advance every low-pass. Gravity has two in a row, and at first is the mean so far."""
    rough, gravity, smoothed = vectors[_ROUGH_GRAVITY], vectors[_GRAVITY], vectors[_SMOOTHED]
    slow, fast = 2 * np.pi * GRAVITY_HZ / fs, 1 - np.exp(-2 * np.pi * JITTER_HZ / fs)
    for axis in range(len(sample)):
        rough[axis] += max(slow, 1 / count) * (sample[axis] - rough[axis])
        gravity[axis] += (slow if slow * count > 1 else 1.0) * (rough[axis] - gravity[axis])
        smoothed[axis] += max(fast, 1 / count) * (sample[axis] - smoothed[axis])
        travel = sample[axis] - gravity[axis]
        for stage in range(len(TRAVEL_HZ)):
            kept = vectors[_TRAVEL + stage, axis]
            travel = kept + (travel - kept) / (1 + fs / (2 * np.pi * TRAVEL_HZ[stage]))
            vectors[_TRAVEL + stage, axis] = travel + 1e-100


@kernel
def _track_line(vectors: Samples, rate: float) -> None:
    """A running power iteration towards the principal axis of the travel."""
    travel, line, trend = vectors[_TRAVEL + 1], vectors[_LINE], vectors[_TREND]
    size, along = _norm(travel), 0.0
    if size * MM_PER_S2_PER_G < LEAST_TRAVEL:
        return
    for axis in range(len(line)):
        along += travel[axis] * line[axis]
    for axis in range(len(line)):
        # Motion right across the line must turn it too.
        trend[axis] += rate * ((along or size) * travel[axis] - trend[axis])
    size = _norm(trend)
    for axis in range(len(line)):
        line[axis] = trend[axis] / size
