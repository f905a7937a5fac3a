"""Tells compressions from other motion, by comparing each stroke with those around it."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from math import exp, inf
from statistics import fmean, median

from aed.cpr.pauses import (
    ACTIVE_S,
    LONGEST_INTERVAL_S,
    PAUSE_INTERVALS,
    SHORTEST_INTERVAL_S,
    active_s,
)
from aed.cpr.strokes import Measure

REMEMBERED = 6
TRUSTED_FROM = 5
MOST_SIZE_RATIO, MOST_WIDTH_RATIO, MOST_DEPTH_RATIO = 1.5, 1.6, 1.6
# A few strokes make a rhythm if they are brisk and even, or if each is plain. Otherwise more do.
BRISK_S, EVEN, UNEVEN = 1.1, 1.18, 1.45
MOST_SWAY_ALONE, MOST_SWAY, MOST_SWAY_IN_RUN = 0.25, 0.33, 0.65
MOST_SWAY_IN_RHYTHM = {3: 0.2, 5: 0.35, 8: 0.47}  # by its number of strokes
LEAST_SHARE_OF_RUN = 0.3
EARLY, LEAST_EARLY_SHARE = 0.7, 0.65  # a stroke that is both early and small is a rebound
LEAST_SHARE_AFTER_PAUSE, SIZE_MEMORY_S = 0.2, 900.0
SUSPECT_MM = 20.0  # a stroke this deep may be a hand on the chest, even before it is counted
MOST_VOTES = 2.5


class Run:
    """Admits the strokes that are compressions, and knows the pace of the latest.

    A stroke counts at once if it stands out from stillness or carries on a run. Amid other motion
    it waits until the next ones have made a rhythm of it. A young run takes only strokes like its
    last, or one false start would let a whole spell of handling in.
    """

    def __init__(self, has_scale: bool) -> None:
        self._has_scale = has_scale
        self.members: deque[Measure] = deque(maxlen=REMEMBERED)
        self.until_s = -inf  # when the run is over, unless another stroke joins it
        self.suspect_until_s = -inf  # the same for strokes that are still waiting
        self._waiting: deque[Measure] = deque(maxlen=2 * REMEMBERED)
        self._usual_size = 0.0
        self.interval_s: float | None = None  # the mean of the latest
        self._intervals_s: deque[float] = deque(maxlen=REMEMBERED - 1)
        self._gaps_s: deque[float] = deque(maxlen=REMEMBERED)

    def interrupt(self, t_s: float) -> None:
        """Note that samples went missing at this time, so that no interval is taken across it."""
        self._gaps_s.append(t_s)

    def admit(self, stroke: Measure) -> list[tuple[Measure, float | None]]:
        """Return the strokes that this one shows to be compressions, each with its interval."""
        gap_s = stroke.t - self.members[-1].t if self.members else inf
        if gap_s < SHORTEST_INTERVAL_S or self._is_dwarfed(stroke, gap_s):
            return []
        self._waiting.append(stroke)
        if (stroke.stands_out and stroke.sway < MOST_SWAY_ALONE) or self._carries_on(stroke):
            admitted = [stroke]
        elif not (admitted := _rhythm(self._waiting)):
            if (stroke.depth_mm or 0) > SUSPECT_MM and stroke.sway < MOST_SWAY:
                self.suspect_until_s = stroke.t + active_s(2.5 * stroke.width_s)
            return []
        self._waiting.clear()
        return [(each, self._join(each)) for each in admitted]

    def _join(self, stroke: Measure) -> float | None:
        if stroke.t >= self.until_s:
            self.members.clear()
            self._intervals_s.clear()
        interval_s = self.interval_s = None
        if self.members and not any(self.members[-1].t < t < stroke.t for t in self._gaps_s):
            interval_s = stroke.t - self.members[-1].t
            self._intervals_s.append(interval_s)
        if self._intervals_s:
            longest_s = PAUSE_INTERVALS * median(self._intervals_s)
            self.interval_s = fmean(each for each in self._intervals_s if each < longest_s)
        self.members.append(stroke)
        self.until_s = stroke.t + active_s(self.interval_s)
        if len(self.members) == REMEMBERED:
            self._usual_size = median(member.size for member in self.members)
        return interval_s

    def _carries_on(self, stroke: Measure) -> bool:
        if stroke.t >= self.until_s:
            return False
        latest = [*list(self.members)[-2:], stroke]
        sway = fmean(each.sway for each in latest)
        if len(self.members) >= TRUSTED_FROM:
            return sway < MOST_SWAY_IN_RUN
        if stroke.is_plain and sway < MOST_SWAY_ALONE and stroke.size > latest[-2].size / 2:
            return True
        return sway < MOST_SWAY and _are_alike(latest[-2], stroke)

    def _is_dwarfed(self, stroke: Measure, gap_s: float) -> bool:
        """A bounce within a run; or, to a sensor without a scale, a heartbeat in a pause."""
        if stroke.t < self.until_s:
            share = stroke.size / median(each.size for each in self.members)
            is_early = gap_s < EARLY * (self.interval_s or 0)
            return share < (LEAST_EARLY_SHARE if is_early else LEAST_SHARE_OF_RUN)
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


def _rhythm(waiting: Sequence[Measure]) -> list[Measure]:
    """The strokes that lead up to a rhythm, without the rebounds between them; or none."""
    chain = [waiting[-1]]
    for stroke in list(waiting)[-2::-1]:
        if stroke.size < waiting[-1].size / 2:
            continue
        is_near = SHORTEST_INTERVAL_S <= chain[0].t - stroke.t <= LONGEST_INTERVAL_S
        if not is_near or stroke.size > 2 * waiting[-1].size or stroke.sway > MOST_SWAY_IN_RUN:
            break
        chain.insert(0, stroke)
    if not any(_keeps_time(chain[-n:], n, most) for n, most in MOST_SWAY_IN_RHYTHM.items()):
        return []
    intervals_s = [later.t - earlier.t for earlier, later in pairwise(chain)]
    off_beat = [
        n for n, each in enumerate(intervals_s) if not 1 / UNEVEN < each / intervals_s[-1] < UNEVEN
    ]
    return chain[max(off_beat, default=-1) + 1 :]


def _keeps_time(strokes: Sequence[Measure], count: int, most_sway: float) -> bool:
    if len(strokes) < count or fmean(each.sway for each in strokes) >= most_sway:
        return False
    intervals_s = [later.t - earlier.t for earlier, later in pairwise(strokes)]
    spread = max(intervals_s) / min(intervals_s)
    is_brisk = max(intervals_s) < BRISK_S
    is_sure = count == max(MOST_SWAY_IN_RHYTHM) or (
        count > min(MOST_SWAY_IN_RHYTHM) and not is_brisk
    )
    are_plain, depths_mm = (
        all(each.is_plain for each in strokes),
        [each.depth_mm or 1 for each in strokes],
    )
    if is_brisk and not are_plain and max(depths_mm) > MOST_DEPTH_RATIO * min(depths_mm):
        return False
    may_be_uneven = is_sure or are_plain
    return _are_alike(*strokes) and (
        spread < UNEVEN if may_be_uneven else is_brisk and spread < EVEN
    )


def _are_alike(*strokes: Measure) -> bool:
    sizes, widths_s = [each.size for each in strokes], [each.width_s for each in strokes]
    is_one_size = max(sizes) < MOST_SIZE_RATIO * min(sizes)
    return is_one_size and max(widths_s) < MOST_WIDTH_RATIO * min(widths_s)
