"""Beats and their intervals by delay embedding, from a pleth, an ECG or impedance."""

from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Filter, Samples, kernel
from aed.oximetry.conditioning import Decimator, as_samples, slope_filter
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

# At 60 a minute. They scale with the period, so that no delay is ever a whole number of periods.
DELAYS_S = (0.15, 0.30, 0.45)
ANGLES_DEG = (30, 45, 60)
MEMBERS = len(DELAYS_S) * len(ANGLES_DEG)
LOW_PASS_HZ = {"pleth": 6.0, "ecg": 8.0, "impedance": 5.0}
MOST_DIMENSIONS = 8

# The cut line's offset from the origin, in usual beats; higher while a second peak may come.
OFFSET, EARLY_OFFSET, EARLY_PERIODS = 0.28, 0.75, 0.65
LATE_S, LATE_OFFSET = 0.48, 0.45  # so late, a wave is more likely a premature beat
HOLD_OFF_PERIODS = 0.25
VOTE_S = 0.14

START_UP_S = 2.0
FAULT_HOLD_S = 0.5
OUTLIER = 6.0  # usual beats
FAULTS = (None, "start-up", "flat", "motion", "outlier", "missing")
NONE, START_UP, FLAT, MOTION, OUTLYING, MISSING = range(len(FAULTS))

_STATE = np.dtype(
    [("count", np.int64), ("fault", np.int64), ("broken", np.bool_)]
    + [
        (name, np.float64)
        for name in (
            "fault_until_s", "flat_value", "flat_since_s", "skew", "slope", "slope_before", "level",
            "period_s", "interval_s", "beat_s", "vote_until_s", "offset", "peak", "last_peak",
            "steepest", "steepest_s",
        )
    ],
    align=True,
)  # fmt: skip


@dataclass(frozen=True)
class EmbeddingSettings:
    signal: Literal["pleth", "ecg", "impedance"] = "pleth"
    dimensions: int = 2
    flat_floor: float = 1e-12  # in the input's unit

    def __post_init__(self) -> None:
        if self.signal not in LOW_PASS_HZ:
            raise ValueError(f"The signal must be one of {', '.join(LOW_PASS_HZ)}.")
        if self.dimensions not in range(2, MOST_DIMENSIONS + 1):
            raise ValueError(f"Embed in 2 to {MOST_DIMENSIONS} dimensions, not {self.dimensions}.")


class Beats(NamedTuple):
    times_s: Samples  # the steepest point of each upstroke, or the middle of each QRS
    intervals_s: Samples  # from the beat before: the members' median. NaN after a fault
    spreads_s: Samples  # the range of the members' intervals: the smaller, the surer
    fault: str | None  # at the last sample: start-up, flat, motion, outlier or missing


class Variability(NamedTuple):
    rate_per_min: float
    rmssd_ms: float
    sdnn_ms: float


class BeatFinder:
    """Nine cut lines through the embedded signal vote on each beat."""

    def __init__(self, fs: float, settings: EmbeddingSettings | None = None) -> None:
        self._settings = settings = settings or EmbeddingSettings()
        self._decimator = Decimator(fs, 1)
        self._fs = self._decimator.fs
        sections, filter_delay_s = slope_filter(LOW_PASS_HZ[settings.signal], self._fs)
        self._first_s = self._decimator.first_s - filter_delay_s - 0.5 / self._fs
        self.delay_s = VOTE_S - self._first_s
        self._filter = Filter(sections)
        self._filter.push(np.zeros(1))
        self._last = np.full(1, np.nan)
        self._state = np.zeros(1, _STATE)
        self._state["period_s"] = 1.0
        longest = max(DELAYS_S) * (settings.dimensions - 1) * LONGEST_PERIOD_S * self._fs
        self._trail = np.zeros(1 << int(longest + 2).bit_length())
        self._members = np.array(
            [
                (delay_s, np.tan(np.radians(angle)), 0, np.nan, np.nan)
                for delay_s, angle in product(DELAYS_S, ANGLES_DEG)
            ]
        )

    def push(self, samples: ArrayLike, *, motion: bool = False) -> Beats:
        """`motion` marks all of these samples as disturbed."""
        values = self._decimator.push(as_samples(samples, "samples")[:, None])[:, 0]
        joined = np.concatenate([self._last, values])
        changes, self._last = joined[1:] - joined[:-1], joined[-1:]
        slope = self._filter.push(np.abs(changes) if self._settings.signal == "ecg" else changes)
        beats = _find(
            changes, slope, motion, self._fs, self._settings.dimensions, self._settings.flat_floor,
            self._state, self._trail, self._members,
        )  # fmt: skip
        return Beats(beats[0] + self._first_s, beats[1], beats[2], FAULTS[self._state["fault"][0]])

    def flush(self) -> Beats:
        """The beat whose vote is still open, if any."""
        return self.push(
            np.full(round(self.delay_s * self._fs) * self._decimator.factor, self._last[0])
        )


def find_beats(samples: ArrayLike, fs: float, settings: EmbeddingSettings | None = None) -> Beats:
    finder = BeatFinder(fs, settings)
    body, tail = finder.push(samples), finder.flush()
    times_s, intervals_s, spreads_s = np.hstack([body[:3], tail[:3]])
    return Beats(times_s, intervals_s, spreads_s, body.fault)


def variability(intervals_s: ArrayLike) -> Variability | None:
    """None without two intervals in a row. No difference is taken across a NaN."""
    intervals_ms = 1000 * as_samples(intervals_s, "intervals_s")
    changes_ms = np.diff(intervals_ms)
    if np.isnan(changes_ms).all():
        return None
    return Variability(
        rate_per_min=60_000 / float(np.nanmean(intervals_ms)),
        rmssd_ms=float(np.sqrt(np.nanmean(changes_ms**2))),
        sdnn_ms=float(np.nanstd(intervals_ms, ddof=1)),
    )


# Columns of a member. The cut line at an angle a is s(t) = tan(a) s(t - delay) + offset.
DELAY, TANGENT, HEIGHT, CROSSED, CROSSED_BEFORE = range(5)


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
    """Columns of time, interval and spread."""
    beats = np.empty((3, len(slopes) // 2 + 1))
    found = 0
    state = states[0]
    for n in range(len(slopes)):
        t_s = state.count / fs
        slope = state.slope if np.isnan(slopes[n]) else slopes[n]
        # The fast edge is the upstroke, whichever way the sensor is wired.
        state.skew += (slope**3 - state.skew) / (5 * fs) + 1e-200
        sign = 1.0 if state.skew >= 0 else -1.0
        s = sign * slope
        trail[state.count & (len(trail) - 1)] = s
        _follow_level(state, s, t_s, fs)
        _watch_faults(state, changes[n], s, t_s, motion, flat_floor)
        _cross(state, members, trail, t_s, fs, dimensions)
        if state.vote_until_s:
            before, at, after = sign * state.slope_before, sign * state.slope, sign * slope
            if before <= at > after and at > state.steepest:
                vertex = 0.5 * (before - after) / (before - 2 * at + after)
                state.steepest, state.steepest_s = at, t_s + (vertex - 1) / fs
            state.peak = max(state.peak, s)
            if t_s >= state.vote_until_s:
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
) -> None:
    """Note when each member's cut line is crossed upwards. The first crossing opens a vote."""
    periods = (t_s - state.beat_s) / state.period_s
    early = EARLY_OFFSET if t_s - state.beat_s < LATE_S else LATE_OFFSET
    offset = state.level * (early if periods < EARLY_PERIODS else OFFSET)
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
                state.offset = offset
                state.vote_until_s, state.steepest_s = t_s + VOTE_S, t_s + VOTE_S
        members[m, HEIGHT] = height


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
    won = votes > MEMBERS // 2 and state.peak > state.offset
    if won:
        since_s = min(max(state.steepest_s - state.beat_s, SHORTEST_PERIOD_S), LONGEST_PERIOD_S)
        beat[0], beat[1], beat[2] = state.steepest_s, np.nan, np.nan
        if known and not state.broken and since_s < LONGEST_PERIOD_S:
            beat[1] = (intervals_s[(known - 1) // 2] + intervals_s[known // 2]) / 2
            beat[2] = intervals_s[known - 1] - intervals_s[0]
        # The longer and the higher of two, so that a second peak, once counted, is shaken off.
        longer_s = min(max(since_s, state.interval_s), 1.5 * state.period_s)
        state.period_s += 0.3 * (longer_s - state.period_s)
        higher = min(max(state.peak, state.last_peak), 1.5 * state.level)
        state.level, state.last_peak = state.level + 0.25 * (higher - state.level), state.peak
        state.interval_s, state.beat_s, state.broken = (
            since_s,
            state.steepest_s,
            state.fault != NONE,
        )
    for m in range(MEMBERS):
        if won:
            members[m, CROSSED_BEFORE] = members[m, CROSSED]
        members[m, CROSSED] = np.nan
    state.vote_until_s = state.peak = state.steepest = 0.0
    return int(won and state.fault == NONE)
