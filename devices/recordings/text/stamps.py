"""Tells the time from row to row, from stamps that jitter, are rounded, or come once a packet.

A packet is a run of rows with one stamp between them: the others repeat it, have none, or show only
how fast the computer wrote them down. Without packets, each row is one.
"""

import numpy as np
from numpy.typing import NDArray

from devices.ports import Samples

Indices = NDArray[np.int64]

_SLOPE_PACKETS = 256
_PAUSE_STEPS = 3
GAP_ROWS = 10  # a shorter pause is too small to bias the step
_CAUGHT_UP_ROWS = 48  # after a mere stall, the stamps are back on time within so many rows
_WHOLE_PACKET_ROWS = 8
# A rush is rows that were sampled evenly, but stamped as the computer wrote them down. Unlike a
# short recording between two gaps, it is over within a few steps, or else comes at even intervals.
_FEWEST_RUSHES = 5
_BRIEF_RUSH_STEPS = 4
_LONGEST_RUSH_ROWS = 1024


def packet_starts(times: Samples) -> Indices:
    """The rows that bring a new time. NaN stands for a row without a stamp."""
    stamped = np.flatnonzero(np.isfinite(times))
    starts: Indices = stamped[np.diff(times[stamped], prepend=-np.inf) != 0]
    if len(starts) <= _FEWEST_RUSHES:
        return starts
    after = np.flatnonzero(_pauses(starts, times[starts])) + 1
    if len(after) < _FEWEST_RUSHES:
        return starts
    rushes = starts[after]
    rows, periods = np.diff(rushes), np.diff(times[rushes])
    writing = np.median(times[starts[after[1:] - 1]] - times[rushes[:-1]]) / np.median(periods)
    low, middle, high = np.percentile(periods / rows, [25, 50, 75])
    size = np.median(rows)
    is_brief = writing < 0.5 and writing * size < _BRIEF_RUSH_STEPS
    is_packed = len(times) / len(starts) >= _WHOLE_PACKET_ROWS
    is_even = writing < 0.25 and high - low < middle / 2 and not is_packed
    is_throughout = rushes[-1] - rushes[0] > len(times) / 2
    is_rushed = is_throughout and size < _LONGEST_RUSH_ROWS and (is_brief or is_even)
    return np.r_[starts[0], rushes] if is_rushed else starts


def typical_step(times: Samples) -> float:
    """The time from row to row, whatever the jitter, packets and gaps; 0 if it cannot be told."""
    rows = packet_starts(times)
    if len(rows) < np.isfinite(times).sum():
        rows = rows[1:]  # the file may begin in the middle of a packet
    if len(rows) < 2:
        return 0.0
    stamps = times[rows]
    slopes = np.diff(stamps) / np.diff(rows)
    if (median := np.median(slopes)) > 0:
        off = np.abs(slopes / median - 1)
        is_rounded = np.mean((off >= 0.01) & (off < 0.4)) > 0.02
        # A few long packets in a row that agree exactly are no chance, however many are lost.
        enough = 0.5 if np.median(np.diff(rows)) >= _WHOLE_PACKET_ROWS else 0.8
        if np.mean(off < 0.01) > enough and not is_rounded:
            return float(np.mean(slopes[off < 0.01]))
    stamps, stride = _without_gaps(rows, stamps), min(_SLOPE_PACKETS, max(len(rows) // 4, 1))
    slopes = (stamps[stride:] - stamps[:-stride]) / (rows[stride:] - rows[:-stride])
    return max(float(np.median(slopes)), 0.0)


def spread(times: Samples, starts: Indices, step: float) -> Samples:
    """Give every row a time. Those of a packet lie a step apart, around its stamp."""
    rows = np.arange(len(times))
    packet = (np.searchsorted(starts, rows, side="right") - 1).clip(min=0)
    if np.isnan(times).any():
        if np.isnan(times[0]) and np.isfinite(times[-1]):  # each stamp closes its packet
            packet = np.searchsorted(starts, rows).clip(max=len(starts) - 1)
        return np.asarray(times[starts][packet] + (rows - starts[packet]) * step)
    ends = np.append(starts[1:], len(times))
    sizes = ends - starts
    middles = starts + sizes / 2
    if len(starts) > 2:  # the first and the last may be cut short
        middles[0] = ends[0] - sizes[:2].max() / 2
        middles[-1] = starts[-1] + sizes[-2:].max() / 2
    return np.asarray(times[starts][packet] + (rows - middles[packet]) * step)


def _pauses(rows: Indices, stamps: Samples) -> NDArray[np.bool_]:
    slopes = np.diff(stamps) / np.diff(rows)
    return np.asarray(slopes > _PAUSE_STEPS * np.percentile(np.abs(slopes), 70))


def _without_gaps(rows: Indices, stamps: Samples) -> Samples:
    """The stamps, as if the recorder had never paused."""
    pauses = _pauses(rows, stamps)
    rough = np.diff(stamps)[~pauses].sum() / np.diff(rows)[~pauses].sum()
    lateness = stamps - rough * rows
    lost = np.diff(lateness)
    later = np.searchsorted(rows, rows[1:] + _CAUGHT_UP_ROWS).clip(max=len(rows) - 1)
    lasts = lateness[later] - lateness[:-1] > lost / 2
    is_gap = pauses & lasts & (lost > GAP_ROWS * rough)
    return np.asarray(stamps - np.r_[0, np.cumsum(lost * is_gap)])
