"""Carries the times of a board's clock on, where it overflows and begins again."""

import numpy as np

from devices.ports import Samples

# 16 or 32 bits. A sketch may print the latter divided, as in `micros() / 1e6`.
_PERIODS = (2.0**16, 2.0**32, 2.0**32 / 1e3, 2.0**32 / 1e6)
_LATEST_STEPS = 5  # a longer pause across the overflow looks like two recordings joined
_IN_RANGE_SHARE = 0.95  # a few times may be garbled


def usual_step(steps: Samples) -> float:
    """Return the longest step that is common. If rows come in bursts, it is that between two."""
    moving = np.abs(steps[steps != 0])
    return float(np.percentile(moving, 98, method="lower")) if len(moving) else 0.0


def overflows(times: Samples) -> Samples:
    """Return what to add to each time so that the clock, signed or not, never begins again."""
    steps = np.diff(times, prepend=times[:1])
    for period in _PERIODS:
        turns = -np.rint(steps / period)  # -1 where jitter swaps two rows across the overflow
        if 1 not in turns or np.mean((-period / 2 <= times) & (times < period)) < _IN_RANGE_SHARE:
            continue
        latest = min(_LATEST_STEPS * usual_step(steps[turns == 0]), period / 3)
        is_overflow = (np.abs(turns) == 1) & (np.abs(steps + turns * period) <= latest)
        if is_overflow.any():
            return np.asarray(period * np.cumsum(turns * is_overflow))
    return np.zeros(len(times))
