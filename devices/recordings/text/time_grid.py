"""Lays rows with imperfect time stamps on an even grid.

A converter samples evenly; it is the stamps that jitter, repeat, or come in bursts. So rows stay
one to a grid point for as long as their smoothed stamps agree, and only a lasting jump is a gap.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings.text import stamps
from devices.recordings.text.wrapping import usual_step

_LASTING_ROWS = 64
_DRIFT_S = 0.01  # how far the grid may stray from the stamps before it follows them
_BRIDGED_S = 0.02  # a shorter gap is interpolated
_BRIDGED_STEPS = 3
_LASTING_PACKETS = 6
_PACKED_SHARE = 0.6  # with fewer stamps to a row than this, the rows come in packets


@dataclass(frozen=True)
class _Stretch:
    """Rows without a gap, and the straight line through their stamps."""

    first_row: int
    last_row: int
    first_s: float
    last_s: float
    jitter_s: float
    follows_jump: bool


class TimeGrid:
    """Maps grid points to rows. Each page of stamps starts with the last one of the page before.

    Attributes:
        gaps_s: The start and the end of each gap.
        packet_rows: How many rows share a stamp, on average.
        moved_share: The samples that were added or dropped to follow the stamps, as a share of all.
    """

    def __init__(self, pages: Iterable[Samples], step_s: float) -> None:
        stretches: list[_Stretch] = []
        row = packets = 0
        for page in pages:
            starts = stamps.packet_starts(page)
            if len(starts):
                stretches += _stretches(page, starts, row, step_s)
            elif len(page) > _LASTING_ROWS:
                raise InputError(
                    f"its times stop before row {row + 1}. "
                    "To ignore them, give --channel time=none --fs HZ."
                )
            row, packets = row + len(page) - 1, packets + len(starts)
        self.packet_rows = row / packets
        self.fs = _rate(stretches, step_s)
        self._rows, self._points = _knots(stretches, self.fs)
        self.length = int(self._points[-1]) + 1
        spans = np.diff(self._points)
        self._is_gap = (np.diff(self._rows) == 1) & (
            spans > max(_BRIDGED_S * self.fs, _BRIDGED_STEPS)
        )
        edges = np.c_[self._points[:-1] + 1, self._points[1:]][self._is_gap] / self.fs
        self.gaps_s = [(start_s, end_s) for start_s, end_s in edges.tolist()]
        self.moved_share = float(np.abs(spans - np.diff(self._rows))[~self._is_gap].sum() / row)

    def rows(self, start: int, stop: int) -> tuple[Samples, NDArray[np.bool_]]:
        """For these grid points: the row, which may lie between two, and whether it is a gap."""
        points = np.arange(start, stop)
        rows = np.interp(points, self._points, self._rows)
        knot = np.searchsorted(self._points, points, side="right") - 1
        return rows, np.append(self._is_gap, False)[knot] & (points > self._points[knot])


def _stretches(
    times: Samples, starts: stamps.Indices, first_row: int, step_s: float
) -> Iterator[_Stretch]:
    sizes = np.diff(starts, append=len(times))
    is_packed = len(starts) < _PACKED_SHARE * len(times)
    if is_packed or np.isnan(times).any():
        times = stamps.spread(times, starts, step_s)
    if is_packed:
        # A packet is late or early as a whole, so a jump must stand out from that of many others.
        wobble = np.abs(np.diff(times)[starts[1:] - 1] / step_s - 1)
        least_rows = 1.5 + 1.5 * float(np.percentile(np.append(wobble, 0), 75))
        lasting = _LASTING_PACKETS * float(np.percentile(np.repeat(sizes, sizes), 75))
        long_s = 2 * least_rows * step_s
    else:
        steps_s = np.diff(times)
        if abs(np.median(steps_s) / step_s - 1) < 0.2:  # then a long step is a gap, however common
            steps_s = steps_s[steps_s < stamps.GAP_ROWS * step_s]
        usual_s = usual_step(steps_s)
        least_rows, lasting, long_s = 0.5, 3 * usual_s / step_s, 1.5 * usual_s
    lasting = int(max(min(lasting, len(times)), _LASTING_ROWS))
    jumps = _jumps(times / step_s, least_rows, long_s / step_s, lasting)
    for start, stop in pairwise([0, *jumps, len(times)]):
        count = max((stop - start) // (4 * lasting), 1)
        for first, end in pairwise(np.linspace(start, stop, count + 1).astype(int).tolist()):
            rows = np.arange(end - first) - (end - first - 1) / 2
            stamped = times[first:end]
            mean_s = stamped.mean()
            slope = rows @ (stamped - mean_s) / (rows @ rows) if len(rows) >= lasting else step_s
            line = mean_s + slope * rows
            yield _Stretch(
                first_row + first,
                first_row + end - 1,
                line[0],
                line[-1],
                jitter_s=float(np.std(stamped - line)) * (3 if is_packed else 1),
                follows_jump=first == start > 0,
            )


def _jumps(times: Samples, least: float, long: float, lasting: int) -> list[int]:
    """The rows from which on the stamps are all later, or all earlier, than those before.

    All is counted in rows: the times, the `least` jump, a `long` step, and how long one must last.
    """
    lateness = times - np.arange(len(times))
    behind, ahead = (lasting - 1) // 2, -(lasting // 2)
    low_before, low_after = (
        minimum_filter1d(lateness, lasting, mode="nearest", origin=o) for o in (behind, ahead)
    )
    high_before, high_after = (
        maximum_filter1d(lateness, lasting, mode="nearest", origin=o) for o in (behind, ahead)
    )
    jumps = (low_after[1:] - high_before[:-1] > least) | (low_before[:-1] - high_after[1:] > least)
    # Near either end there is too little to compare with, and only a long step counts.
    is_long = np.diff(times) > long
    for edge in (slice(lasting), slice(-lasting, None)):
        jumps[edge] &= is_long[edge]
    return [int(row) + 1 for row in np.flatnonzero(jumps)]


def _rate(stretches: list[_Stretch], step_s: float) -> float:
    """The mean rate between gaps, as the roundest number that the stamps allow."""
    rows, seconds = 0, 0.0
    for before, stretch in zip([None, *stretches], stretches, strict=False):
        if before and not stretch.follows_jump:
            rows += stretch.last_row - before.last_row
            seconds += stretch.last_s - before.last_s
        else:
            rows += stretch.last_row - stretch.first_row
            seconds += stretch.last_s - stretch.first_s
    if seconds <= 0 or not rows:
        return 1 / step_s
    fs = rows / seconds
    jitter_s = float(np.median([stretch.jitter_s for stretch in stretches]))
    jumps = sum(stretch.follows_jump for stretch in stretches)
    doubt = min(max(jitter_s * (1 + jumps) / seconds, 1e-6), 0.01)
    rounded = (float(f"{fs:.{digits}g}") for digits in range(2, 9))
    return next(rate for rate in rounded if abs(rate / fs - 1) <= doubt)


def _knots(stretches: list[_Stretch], fs: float) -> tuple[Samples, Samples]:
    """Rows and their grid points. Between two knots, rows are evenly spread."""
    origin_s = stretches[0].first_s
    knots = [(0, 0)]
    shift = last_row = 0
    for stretch in stretches:
        for row, time_s, after_jump in (
            (stretch.first_row, stretch.first_s, stretch.follows_jump),
            (stretch.last_row, stretch.last_s, False),
        ):
            stamped = (time_s - origin_s) * fs - row
            strays = abs(stamped - shift) > max(_DRIFT_S * fs, stretch.jitter_s * fs, 1)
            if after_jump or (strays and row == stretch.last_row > stretch.first_row):
                knots += [(last_row, last_row + shift), (row, row + round(stamped))]
                shift = round(stamped)
            last_row = row
    rows, points = np.array([*knots, (last_row, last_row + shift)], dtype=np.float64).T
    return rows.copy(), np.maximum.accumulate(points)
