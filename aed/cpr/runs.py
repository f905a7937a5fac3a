"""Decides which strokes are compressions, by the company that they keep."""

from collections import deque
from itertools import pairwise
from statistics import median

from aed.cpr.sensors import Measure

ACTIVE_S = 1.5
SHORTEST_INTERVAL_S = 0.25
RHYTHM_STROKES = 3
MOST_INTERVAL_RATIO = 1.25
MOST_SIZE_RATIO = 1.5
LEAST_SHARE_OF_RUN = 0.3
REMEMBERED = 6


class Run:
    """A stroke counts at once if it stands out from stillness or carries on a run.

    Amid other motion it must wait until the next ones have made a rhythm of it.
    """

    def __init__(self) -> None:
        self.members: deque[Measure] = deque(maxlen=REMEMBERED)
        self._waiting: deque[Measure] = deque(maxlen=RHYTHM_STROKES)

    def is_active(self, t: float) -> bool:
        return bool(self.members) and t - self.members[-1].t < ACTIVE_S

    def admit(self, stroke: Measure) -> list[Measure]:
        """The strokes that this one shows to be compressions."""
        if self.is_active(stroke.t):
            if stroke.t - self.members[-1].t < SHORTEST_INTERVAL_S:
                return []
            believed = self._fits(stroke)
        else:
            self.members.clear()
            believed = stroke.stands_out
        self._waiting.append(stroke)
        if not believed and not self._waiting_have_rhythm():
            return []
        admitted = [stroke] if believed else list(self._waiting)
        self._waiting.clear()
        self.members.extend(admitted)
        return admitted

    def _fits(self, stroke: Measure) -> bool:
        return stroke.size >= LEAST_SHARE_OF_RUN * median(m.size for m in self.members)

    def _waiting_have_rhythm(self) -> bool:
        if len(self._waiting) < RHYTHM_STROKES:
            return False
        intervals = [later.t - earlier.t for earlier, later in pairwise(self._waiting)]
        sizes = [stroke.size for stroke in self._waiting]
        return (
            min(intervals) >= SHORTEST_INTERVAL_S
            and max(intervals) < min(ACTIVE_S, MOST_INTERVAL_RATIO * min(intervals))
            and max(sizes) < MOST_SIZE_RATIO * min(sizes)
        )
