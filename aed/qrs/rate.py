"""The heart rate that a monitor shows."""

from collections import deque

FLAT_S = 4.0  # with no beat, after which the rate is 0
AVERAGED_S = 4.0
AVERAGED_BEATS = 8


class HeartRate:
    """Averages the last few intervals. One that was not seen whole may hide a beat."""

    def __init__(self) -> None:
        self._intervals: deque[tuple[float, float]] = deque(maxlen=AVERAGED_BEATS)
        self._quiet_since_s = 0.0  # the last beat, or the last missing sample
        self._last_beat_s: float | None = None

    def beat(self, t_s: float) -> None:
        if self._last_beat_s is not None:
            self._intervals.append((self._last_beat_s, t_s))
            while len(self._intervals) > 1 and self._intervals[0][0] < t_s - AVERAGED_S:
                self._intervals.popleft()
        self._last_beat_s = self._quiet_since_s = t_s

    def unseen(self, t_s: float) -> None:
        self._last_beat_s, self._quiet_since_s = None, t_s

    def per_min(self, now_s: float) -> float | None:
        if now_s - self._quiet_since_s >= FLAT_S:
            return 0.0
        if not self._intervals or now_s - self._intervals[-1][1] >= FLAT_S:
            return None
        return 60 * len(self._intervals) / sum(end - start for start, end in self._intervals)
