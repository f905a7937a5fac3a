"""Finds beats and their intervals by delay embedding, in a pleth, an ECG or an impedance."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Filter, Samples, kernel
from aed.oximetry.conditioning import as_samples, decimation, slope_filter
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

LOW_PASS_HZ = {"pleth": 6.0, "ecg": 8.0, "impedance": 5.0}
# What rises with each beat: blood lowers the impedance, and a QRS may point either way.
RISES: Mapping[str, np.ufunc] = {"pleth": np.positive, "ecg": np.abs, "impedance": np.negative}
MOST_DIMENSIONS = 8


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


@dataclass(frozen=True)
class EmbeddingSettings:
    """Says what kind of signal the beat finder reads, and how it embeds it.

    Args:
        signal: `pleth`, `ecg` or `impedance`.
        dimensions: How many delayed copies of the signal make one point, from 2 to 8.
        flat_floor: A signal whose slope varies by less than this, in its own unit, is flat.

    Raises:
        ValueError: The signal or the number of dimensions is none of these.
    """

    signal: Literal["pleth", "ecg", "impedance"] = "pleth"
    dimensions: int = 2
    flat_floor: float = 1e-12

    def __post_init__(self) -> None:
        if self.signal not in LOW_PASS_HZ:
            raise ValueError(f"The signal must be one of {', '.join(LOW_PASS_HZ)}.")
        if self.dimensions not in range(2, MOST_DIMENSIONS + 1):
            raise ValueError(f"Embed in 2 to {MOST_DIMENSIONS} dimensions, not {self.dimensions}.")


class Beats(NamedTuple):
    """The heartbeats found in a stretch of signal, with the interval before each."""

    times_s: Samples  # the steepest point of each upstroke, or the middle of each QRS
    intervals_s: Samples  # from the beat before: the members' median. NaN after a fault
    spreads_s: Samples  # the range of the members' intervals: the smaller, the surer
    fault: str | None  # at the last sample: start-up, flat, motion, outlier or missing


class Variability(NamedTuple):
    """The mean heart rate, and two usual measures of how much its intervals vary."""

    rate_per_min: float
    rmssd_ms: float
    sdnn_ms: float


class BeatFinder:
    """Finds heartbeats in a stream of samples by delay embedding.

    The signal is plotted against a delayed copy of itself, so that each beat draws a loop. Nine
    lines cut that loop, and a beat is counted when most of them have been crossed.

    Args:
        fs: Samples a second, 20 or more.
        settings: The kind of signal. The default is a pleth.

    Raises:
        ValueError: The sample rate is too low.
    """

    def __init__(self, fs: float, settings: EmbeddingSettings | None = None) -> None:
        self._settings = settings = settings or EmbeddingSettings()
        self._factor, self._decimator = decimation(fs, 1)
        self._fs = fs / self._factor
        sections, filter_delay_s = slope_filter(LOW_PASS_HZ[settings.signal], self._fs)
        self._first_s = (self._factor - 1) / 2 / fs - filter_delay_s - 0.5 / self._fs
        self.delay_s = VOTE_S - self._first_s
        self._filter = Filter(sections)
        self._filter.push(np.zeros(1))
        self._last = np.full(1, np.nan)
        self._constants = float(self._fs), int(settings.dimensions), float(settings.flat_floor)
        self._state = np.zeros(1, _STATE)
        self._state["period_s"] = 1.0
        longest = max(DELAYS_S) * LONGEST_PERIOD_S * self._fs + settings.dimensions
        self._trail = np.zeros(1 << int(longest).bit_length())
        lines = product(DELAYS_S, np.tan(np.radians(ANGLES_DEG)))
        self._members = np.array([(*line, 0, np.nan, np.nan) for line in lines])

    def push(self, samples: ArrayLike, *, motion: bool = False) -> Beats:
        """Take the next samples, any number of them.

        Args:
            samples: One value a sample, in any unit. NaN marks a missing sample.
            motion: True if movement disturbs these samples, which then give no beats.

        Returns:
            The beats found since the last call, each within `delay_s` of its time.

        Raises:
            ValueError: The samples have more than one dimension.
        """
        values = self._decimator.push(as_samples(samples, "samples")[None])[0] / self._factor
        joined = np.concatenate([self._last, values])
        changes, self._last = joined[1:] - joined[:-1], joined[-1:]
        slope = self._filter.push(RISES[self._settings.signal](changes))
        times_s, intervals_s, spreads_s = _find(
            changes, slope, bool(motion), *self._constants, self._state, self._trail, self._members
        )
        return Beats(
            times_s + self._first_s, intervals_s, spreads_s, FAULTS[self._state["fault"][0]]
        )

    def flush(self) -> Beats:
        """End the stream.

        Returns:
            The last beat, if it had not been confirmed yet.
        """
        return self.push(np.full(round(self.delay_s * self._fs) * self._factor, self._last[0]))


def find_beats(samples: ArrayLike, fs: float, settings: EmbeddingSettings | None = None) -> Beats:
    """Find the heartbeats in a whole recording by delay embedding.

    Args:
        samples: One value a sample, in any unit. NaN marks a missing sample.
        fs: Samples a second, 20 or more.
        settings: The kind of signal. The default is a pleth.

    Returns:
        Each beat's time, and the interval since the beat before.

    Raises:
        ValueError: The sample rate is too low, or the samples have more than one dimension.
    """
    finder = BeatFinder(fs, settings)
    body, tail = finder.push(samples), finder.flush()
    times_s, intervals_s, spreads_s = np.hstack([body[:3], tail[:3]])
    return Beats(times_s, intervals_s, spreads_s, body.fault)


def variability(intervals_s: ArrayLike) -> Variability | None:
    """Measure heart rate variability.

    Args:
        intervals_s: Consecutive beat intervals in seconds. No difference is taken across a NaN.

    Returns:
        The mean rate, RMSSD and SDNN; None without two intervals in a row.

    Raises:
        ValueError: The intervals have more than one dimension.
    """
    intervals_ms = 1000 * as_samples(intervals_s, "intervals_s")
    changes_ms = np.diff(intervals_ms)
    changes_ms, known_ms = (each[~np.isnan(each)] for each in (changes_ms, intervals_ms))
    if not len(changes_ms):
        return None
    rmssd_ms = np.sqrt(changes_ms @ changes_ms / len(changes_ms))
    return Variability(
        60_000 / float(known_ms.mean()), float(rmssd_ms), float(known_ms.std(ddof=1))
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
