"""Decides which strokes are compressions, by the company that they keep."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from math import exp
from statistics import median

from aed.cpr.sensors import Measure

ACTIVE_S = 1.5
SHORTEST_INTERVAL_S = 0.25
RHYTHM_STROKES = 3
SLOWEST_RHYTHM_S = 1.1
MOST_INTERVAL_RATIO = 1.18
MOST_SIZE_RATIO = 1.5
MOST_WIDTH_RATIO = 1.6
LEAST_SHARE_OF_RUN = 0.3
LEAST_SHARE_AFTER_PAUSE = 0.2
MOST_VOTES = 2.5
TRUSTED_FROM = 5
REMEMBERED = 6
SIZE_MEMORY_S = 900.0


class Run:
    """A stroke counts at once if it stands out from stillness or carries on a run.

    Amid other motion it must wait until the next ones have made a rhythm of it. A young run takes
    only strokes like its last, or one false start would let a whole spell of handling in.
    """

    def __init__(self, has_scale: bool) -> None:
        self._has_scale = has_scale
        self._members: deque[Measure] = deque(maxlen=REMEMBERED)
        self._waiting: deque[Measure] = deque(maxlen=RHYTHM_STROKES)
        self._usual_size = 0.0
        self._last_s = -ACTIVE_S

    def admit(self, stroke: Measure) -> list[Measure]:
        """The strokes that this one shows to be compressions."""
        gap_s = stroke.t - self._last_s
        if gap_s < SHORTEST_INTERVAL_S or self._is_dwarfed(stroke, gap_s):
            return []
        if gap_s >= ACTIVE_S:
            self._members.clear()
        self._waiting.append(stroke)
        if stroke.stands_out or self._carries_on(stroke):
            admitted = [stroke]
        elif _is_rhythm(list(self._waiting)):
            admitted = list(self._waiting)
        else:
            return []
        self._waiting.clear()
        self._members.extend(admitted)
        self._last_s = stroke.t
        if len(self._members) == REMEMBERED:
            self._usual_size = median(member.size for member in self._members)
        return admitted

    def _carries_on(self, stroke: Measure) -> bool:
        if len(self._members) >= TRUSTED_FROM:
            return True
        return bool(self._members) and _are_alike([self._members[-1], stroke])

    def _is_dwarfed(self, stroke: Measure, gap_s: float) -> bool:
        """A bounce within a run; or, to a sensor without a scale, a heartbeat in a pause."""
        if gap_s < ACTIVE_S:
            return stroke.size < LEAST_SHARE_OF_RUN * median(each.size for each in self._members)
        least = LEAST_SHARE_AFTER_PAUSE * self._usual_size * exp(-gap_s / SIZE_MEMORY_S)
        return not self._has_scale and stroke.size < least


class Direction:
    """Which way is into the chest. Both ways give strokes, but the true one begins each run."""

    def __init__(self) -> None:
        self._votes = 0.5  # for the usual sign
        self._last_vote_s = -ACTIVE_S

    @property
    def sign(self) -> int:
        return 1 if self._votes > 0 else -1

    def learn(self, sign: int, stroke: Measure) -> None:
        if stroke.knows_direction:
            self._votes = sign / 2
        elif stroke.stands_out and stroke.t - self._last_vote_s > ACTIVE_S:
            self._votes = min(max(self._votes + sign, -MOST_VOTES), MOST_VOTES)
            self._last_vote_s = stroke.t


def _is_rhythm(strokes: Sequence[Measure]) -> bool:
    if len(strokes) < RHYTHM_STROKES or not _are_alike(strokes):
        return False
    intervals = [later.t - earlier.t for earlier, later in pairwise(strokes)]
    shortest, longest = min(intervals), max(intervals)
    return shortest >= SHORTEST_INTERVAL_S and longest < min(
        SLOWEST_RHYTHM_S, MOST_INTERVAL_RATIO * shortest
    )


def _are_alike(strokes: Sequence[Measure]) -> bool:
    sizes, widths_s = [each.size for each in strokes], [each.width_s for each in strokes]
    return max(sizes) < MOST_SIZE_RATIO * min(sizes) and max(widths_s) < MOST_WIDTH_RATIO * min(
        widths_s
    )
