"""The per-sample work of delay embedding: nine cut lines, their vote, and the faults."""

from itertools import product

import numpy as np

from aed.dsp import Samples, kernel
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

# At 60 a minute. They scale with the period, so that no delay is ever a whole number of periods.
DELAYS_S = (0.15, 0.30, 0.45)
ANGLES_DEG = (30, 45, 60)
MEMBERS = len(DELAYS_S) * len(ANGLES_DEG)

# The cut line's offset from the origin, in usual beats; higher while a second peak may come.
OFFSET, EARLY_OFFSET, EARLY_PERIODS = 0.28, 0.82, 0.65
LATE_S, LATE_OFFSET = 0.48, 0.45  # so late, a wave is more likely a premature beat
ECHO = 0.72  # of the beat before
HOLD_OFF_PERIODS = 0.25
VOTE_S = 0.14
SKEW_S, CLEAR_SKEW = 8.0, 0.3

START_UP_S = 2.0
FAULT_HOLD_S = 0.5
OUTLIER = 6.0  # usual beats
FAULTS = (None, "start-up", "flat", "motion", "outlier", "missing")
NONE, START_UP, FLAT, MOTION, OUTLYING, MISSING = range(len(FAULTS))

_STATE = np.dtype(
    [("count", np.int64), ("fault", np.int64), ("broken", np.bool_), ("cleared", np.bool_)]
    + [
        (name, np.float64)
        for name in (
            "fault_until_s", "flat_value", "flat_since_s", "cube", "power",
            "slope", "slope_before", "level",
            "period_s", "interval_s", "beat_s", "vote_until_s", "peak", "last_peak",
            "steepest", "steepest_s",
        )
    ],
    align=True,
)  # fmt: skip


# Columns of a member. The cut line at an angle a is s(t) = tan(a) s(t - delay) + offset.
DELAY, TANGENT, HEIGHT, CROSSED, CROSSED_BEFORE = range(5)


class CutLines:
    def __init__(self, fs: float, dimensions: int, flat_floor: float) -> None:
        self._constants = float(fs), int(dimensions), float(flat_floor)
        self._state = np.zeros(1, _STATE)
        self._state["period_s"] = 1.0
        longest = max(DELAYS_S) * LONGEST_PERIOD_S * fs + dimensions
        self._trail = np.zeros(1 << int(longest).bit_length())
        self._members = np.array(
            [
                (delay_s, np.tan(np.radians(angle)), 0, np.nan, np.nan)
                for delay_s, angle in product(DELAYS_S, ANGLES_DEG)
            ]
        )

    @property
    def fault(self) -> str | None:
        return FAULTS[int(self._state["fault"][0])]

    def push(self, changes: Samples, slopes: Samples, motion: bool) -> Samples:
        """Take raw and smoothed differences; give rows of time, interval and spread."""
        return _find(
            changes, slopes, bool(motion), *self._constants, self._state, self._trail, self._members
        )


@kernel
def _find(
    changes: Samples,
    slopes: Samples,
    motion: bool,
    fs: float,
    dimensions: int,
    flat_floor: float,
    states: np.ndarray,
    trail: Samples,
    members: Samples,
) -> Samples:
    beats = np.empty((3, len(slopes) // 2 + 1))
    found = 0
    state = states[0]
    for n in range(len(slopes)):
        t_s = state.count / fs
        slope = state.slope if np.isnan(slopes[n]) else slopes[n]
        # The fast edge is the upstroke: a clear skew the other way means an inverted sensor.
        state.cube += (slope**3 - state.cube) / (SKEW_S * fs) + 1e-200
        state.power += (slope**2 - state.power) / (SKEW_S * fs) + 1e-100
        is_inverted = state.cube < 0 and state.cube**2 > CLEAR_SKEW**2 * state.power**3
        sign = -1.0 if is_inverted else 1.0
        s = sign * slope
        trail[state.count & (len(trail) - 1)] = s
        _follow_level(state, s, t_s, fs)
        _watch_faults(state, changes[n], s, t_s, motion, flat_floor)
        offset = _cross(state, members, trail, t_s, fs, dimensions)
        if state.vote_until_s:
            before, at, after = sign * state.slope_before, sign * state.slope, sign * slope
            if before <= at > after and at > state.steepest:
                vertex = 0.5 * (before - after) / (before - 2 * at + after)
                state.steepest, state.steepest_s = at, t_s + (vertex - 1) / fs
            state.peak, state.cleared = max(state.peak, s), state.cleared or s > offset
            if t_s >= state.vote_until_s and after <= max(at, 0):
                found += _count_votes(state, members, beats[:, found])
        state.slope_before, state.slope = state.slope, slope
        state.count += 1
    return beats[:, :found]


@kernel
def _follow_level(state: np.record, s: float, t_s: float, fs: float) -> None:
    """Between beats, the size of a usual beat gives way to a signal that has plainly changed."""
    if t_s < START_UP_S:
        state.level = max(state.level, abs(s))
    elif abs(s) > OUTLIER * state.level:
        state.level = max(state.level * (1 + 5 / fs), abs(s) / 1000)
    elif t_s - state.beat_s > max(1.5 * state.period_s, 2.0):
        state.level = max(state.level * (1 - 1 / fs), 1e-100)


@kernel
def _watch_faults(
    state: np.record, change: float, s: float, t_s: float, motion: bool, flat_floor: float
) -> None:
    if not abs(change - state.flat_value) <= flat_floor:
        state.flat_value, state.flat_since_s = change, t_s
    fault = NONE
    if np.isnan(change):
        fault = MISSING
    elif t_s - state.flat_since_s > state.period_s:
        fault = FLAT
    elif motion:
        fault = MOTION
    elif abs(s) > OUTLIER * state.level:
        fault = OUTLYING
    if t_s < START_UP_S:
        state.fault, state.broken = START_UP, True
    elif fault:
        state.fault, state.broken, state.fault_until_s = fault, True, t_s + FAULT_HOLD_S
    elif t_s >= state.fault_until_s:
        state.fault = NONE


@kernel
def _cross(
    state: np.record, members: Samples, trail: Samples, t_s: float, fs: float, dimensions: int
) -> float:
    """Note each upward crossing of a cut line; the first opens a vote. Returns the offset."""
    periods = (t_s - state.beat_s) / state.period_s
    early = EARLY_OFFSET if t_s - state.beat_s < LATE_S else LATE_OFFSET
    offset: float = state.level * (early if periods < EARLY_PERIODS else OFFSET)
    mask, delayed = len(trail) - 1, 0.0
    now = trail[state.count & mask]
    for m in range(MEMBERS):
        if m % len(ANGLES_DEG) == 0:
            lag = max(int(members[m, DELAY] * state.period_s * fs / (dimensions - 1) + 0.5), 1)
            delayed = 0.0
            for k in range(1, dimensions):
                delayed += trail[(state.count - k * lag) & mask] / (dimensions - 1)
        # A steep fall a delay ago must not pass for a rise now.
        height = min(now - members[m, TANGENT] * delayed - offset, now - offset / 2)
        below = members[m, HEIGHT]
        if below <= 0 < height and periods > HOLD_OFF_PERIODS and np.isnan(members[m, CROSSED]):
            members[m, CROSSED] = t_s - height / (height - below) / fs
            if not state.vote_until_s:
                state.vote_until_s, state.steepest_s = t_s + VOTE_S, t_s + VOTE_S
        members[m, HEIGHT] = height
    return offset


@kernel
def _count_votes(state: np.record, members: Samples, beat: Samples) -> int:
    """Close the vote. With a majority and no fault, fill `beat` and return 1."""
    intervals_s = np.empty(MEMBERS)
    votes = known = 0
    for m in range(MEMBERS):
        votes += not np.isnan(members[m, CROSSED])
        interval_s = members[m, CROSSED] - members[m, CROSSED_BEFORE]
        if not np.isnan(interval_s):
            k, known = known, known + 1
            while k and intervals_s[k - 1] > interval_s:
                intervals_s[k], k = intervals_s[k - 1], k - 1
            intervals_s[k] = interval_s
    won = votes > MEMBERS // 2 and state.cleared
    if won:
        since_s = min(max(state.steepest_s - state.beat_s, SHORTEST_PERIOD_S), LONGEST_PERIOD_S)
        beat[0], beat[1], beat[2] = state.steepest_s, np.nan, np.nan
        if known and not state.broken and since_s < LONGEST_PERIOD_S:
            beat[1] = (intervals_s[(known - 1) // 2] + intervals_s[known // 2]) / 2
            beat[2] = intervals_s[known - 1] - intervals_s[0]
        # The longer and the higher of two, so that a second peak, once counted, is shaken off.
        is_echo = since_s < LATE_S and state.peak < ECHO * state.last_peak
        longer_s = since_s + state.interval_s if is_echo else max(since_s, state.interval_s)
        longer_s = min(longer_s, 1.5 * state.period_s, LONGEST_PERIOD_S)
        state.period_s += 0.3 * (longer_s - state.period_s)
        higher = min(max(state.peak, state.last_peak), 1.5 * state.level)
        state.level, state.last_peak = state.level + 0.25 * (higher - state.level), state.peak
        state.interval_s, state.beat_s = since_s, state.steepest_s
        state.broken = state.fault != NONE
    for m in range(MEMBERS):
        if won:
            members[m, CROSSED_BEFORE] = members[m, CROSSED]
        members[m, CROSSED] = np.nan
    state.vote_until_s, state.peak, state.steepest, state.cleared = 0.0, 0.0, 0.0, False
    return int(won and state.fault == NONE)
