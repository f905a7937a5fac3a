"""Splits the reading of an accelerometer, mounted anyhow, into vertical and sideways motion.

Compressions are vertical, so gravity shows their direction. Where a recorder has removed it, they
lie along the line of most motion, and which way is down remains to be found.
"""

import numpy as np

from aed.dsp import Samples, kernel

MM_PER_S2_PER_G = 9806.65
GRAVITY_HZ = 0.3
LEAST_GRAVITY_G = 0.5  # a smaller steady part is only an offset
DIRECTION_MEMORY_S = 2.0
AGITATION_MEMORY_S = 0.2
AGITATION = 350.0  # mm/s²
JITTER_HZ = 8.0

INWARD, SIDEWAYS, MOVING = range(3)
_ROUGH_GRAVITY, _GRAVITY, _SMOOTHED, _LINE, _TREND = range(5)
_COUNT, _AGITATION, _AGITATED_S = range(3)


class Vertical:
    def __init__(self, fs: float, axes: int) -> None:
        self._fs = fs
        self._vectors = np.zeros((5, axes))
        self._vectors[_LINE, -1] = 1.0
        self._state = np.zeros(3)

    @property
    def agitated_s(self) -> float:
        return float(self._state[_AGITATED_S])

    def push(self, acceleration_g: Samples) -> Samples:
        """In mm/s²: `INWARD`, gravity included, and the sizes of `SIDEWAYS` and of all `MOVING`."""
        return _resolve(acceleration_g, self._vectors, self._state, self._fs)


@kernel
def _resolve(acceleration_g: Samples, vectors: Samples, state: Samples, fs: float) -> Samples:
    motion = np.full((len(acceleration_g), 3), np.nan)
    gravity, smoothed, line = vectors[_GRAVITY], vectors[_SMOOTHED], vectors[_LINE]
    for n, sample in enumerate(acceleration_g):
        if not np.isfinite(_norm(sample)):
            continue
        state[_COUNT] += 1
        _track_gravity(sample, vectors, state[_COUNT], fs)
        weight = _norm(gravity)
        follows_gravity = len(sample) > 1 and weight > LEAST_GRAVITY_G
        if len(sample) > 1 and not follows_gravity:
            _track_line(vectors, 1 / (DIRECTION_MEMORY_S * fs))
        upward = vertical = moving = 0.0
        for axis in range(len(sample)):
            up = gravity[axis] / weight if follows_gravity else line[axis]
            upward += sample[axis] * up
            vertical += (smoothed[axis] - gravity[axis]) * up
            moving += (smoothed[axis] - gravity[axis]) ** 2
        motion[n, INWARD] = -upward * MM_PER_S2_PER_G
        motion[n, SIDEWAYS] = np.sqrt(max(moving - vertical**2, 0.0)) * MM_PER_S2_PER_G
        motion[n, MOVING] = np.sqrt(moving) * MM_PER_S2_PER_G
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
def _track_gravity(sample: Samples, vectors: Samples, count: float, fs: float) -> None:
    """Two low-passes in a row; at first, the mean so far."""
    rough, gravity, smoothed = vectors[_ROUGH_GRAVITY], vectors[_GRAVITY], vectors[_SMOOTHED]
    slow, fast = 2 * np.pi * GRAVITY_HZ / fs, 1 - np.exp(-2 * np.pi * JITTER_HZ / fs)
    for axis in range(len(sample)):
        rough[axis] += max(slow, 1 / count) * (sample[axis] - rough[axis])
        gravity[axis] += (slow if slow * count > 1 else 1.0) * (rough[axis] - gravity[axis])
        smoothed[axis] += max(fast, 1 / count) * (sample[axis] - smoothed[axis])


@kernel
def _track_line(vectors: Samples, rate: float) -> None:
    """A running power iteration towards the principal axis."""
    gravity, smoothed = vectors[_GRAVITY], vectors[_SMOOTHED]
    line, trend = vectors[_LINE], vectors[_TREND]
    along = size = 0.0
    for axis in range(len(line)):
        along += (smoothed[axis] - gravity[axis]) * line[axis]
        size += (smoothed[axis] - gravity[axis]) ** 2
    if np.sqrt(size) * MM_PER_S2_PER_G < AGITATION:
        return  # noise has no direction
    along = along or np.sqrt(size)  # motion right across the line must turn it too
    for axis in range(len(line)):
        trend[axis] += rate * (along * (smoothed[axis] - gravity[axis]) - trend[axis])
    size = _norm(trend)
    if size > 1e-9:
        for axis in range(len(line)):
            line[axis] = trend[axis] / size
