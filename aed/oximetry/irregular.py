"""Counts an irregular pulse, with the weak beats that the pulse search passes over.

A beat that comes early pumps little blood. In bigeminy every other beat does, so the pulse looks
regular at half its rate. Such a beat is a bump in the slope, later than a dicrotic wave can be.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from aed.dsp import Samples, kernel

LEAST_INTERVALS = 3
EARLIEST_S, LEAST_UPSTROKES = 0.37, 2.0  # after the beat before
PAST_DICROTIC_S = 0.46, 0.43  # for a small bump, and for a clear one
LATEST_SHARE, LEAST_REST_S = 0.62, 0.33  # of the interval; and before the next beat
# A bump's prominence, as a share of the beats' steepness.
CLEAR, DOUBTFUL = 0.33, 0.17
OVER_NOISE = 1.6  # times the next highest late bump
LONG = 1.2  # times the shorter intervals
LONGEST_PAIR_S = 2.1
UNEVEN = 0.12  # the usual change from one interval to the next, as a share of them
MISSED, HALVED = 1.9, 0.58  # times the median interval


class BeatCount(NamedTuple):
    """The rate is None where a beat is in doubt."""

    rate_per_min: float | None
    weak_beats: int
    is_paired: bool  # nearly every plain beat has a weak one after it


def count_irregular(slope: Samples, beats: Sequence[int], fs: float) -> BeatCount | None:
    """Count a pulse from the places of its plain beats in `slope`. None if it is regular."""
    spans = list(pairwise(beats))
    if len(spans) < LEAST_INTERVALS:
        return None
    lengths = sorted(stop - start for start, stop in spans)
    bumps = [_late_bump(slope, start, stop, fs) for start, stop in spans]
    past = [
        size > DOUBTFUL and late > PAST_DICROTIC_S[int(size > CLEAR)] * fs for late, size in bumps
    ]
    is_paired = sum(past) >= max(0.6 * len(spans), 3) and median(lengths) < LONGEST_PAIR_S * fs
    places, doubts = list(beats), 0
    for (start, stop), (late, size), is_past in zip(spans, bumps, past, strict=True):
        is_long = stop - start > LONG * lengths[len(lengths) // 4]
        if size > CLEAR and (is_long or (is_paired and is_past)):
            places.append(start + late)
        else:
            doubts += is_past and (is_long or is_paired)
    weak = len(places) - len(beats)
    intervals = [later - earlier for earlier, later in pairwise(sorted(places))]
    usual = median(intervals)
    is_uneven = median(abs(a - b) for a, b in pairwise(intervals)) > UNEVEN * usual
    # Bigeminy with no pulse at all in its early beats shows only as it comes and goes.
    is_halved = not is_uneven and sorted(intervals)[1] < HALVED * usual
    if not (is_halved or is_uneven or is_paired or weak):
        return None
    doubts += is_halved + sum(each > MISSED * usual for each in intervals)
    rate_per_min = 60 * fs * len(intervals) / sum(intervals)
    return BeatCount(None if doubts else rate_per_min, weak, is_paired)


@kernel
def _late_bump(slope: Samples, start: int, stop: int, fs: float) -> tuple[int, float]:
    """How late the most prominent bump between two beats is, and its size; 0 if it is noise."""
    first = last = start
    while first > 0 and slope[first] > 0.1 * slope[start]:
        first -= 1
    while last < stop and slope[last] > 0.1 * slope[start]:
        last += 1
    earliest = max(EARLIEST_S * fs, LEAST_UPSTROKES * (last - first - 1))
    late, best, noise = 0, 0.0, 0.0
    for n in range(start + int(EARLIEST_S * fs), stop - 1):
        if slope[n - 1] <= slope[n] > slope[n + 1]:
            size = min(_fall(slope, n, start, -1), _fall(slope, n, stop, 1))
            fits = (
                earliest <= n - start <= LATEST_SHARE * (stop - start)
                and stop - n >= LEAST_REST_S * fs
            )
            if fits and size > best:
                late, best, size = n - start, size, best
            noise = max(noise, size)
    steepness = (slope[start] + slope[stop]) / 2
    return late, best / steepness if best > OVER_NOISE * noise and steepness > 0 else 0.0


@kernel
def _fall(slope: Samples, peak: int, end: int, step: int) -> float:
    """How far the slope falls from a peak, in one direction, before it rises higher."""
    fall = 0.0
    for n in range(peak + step, end, step):
        if slope[n] > slope[peak]:
            break
        fall = max(fall, slope[peak] - slope[n])
    return fall
