"""Says when a gap between compressions is a pause. It depends on the rescuer's own pace."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

SHORTEST_INTERVAL_S = 0.2  # well past 200 a minute
LONGEST_INTERVAL_S = 2.6  # 30 a minute, with an uneven beat
PAUSE_S = 1.0
PAUSE_INTERVALS = 1.7
ACTIVE_S, LONGEST_ACTIVE_S = 1.5, 4.0
NEIGHBOURS = 3


def active_s(interval_s: float | None) -> float:
    """Return how long after a compression the next may still be found, in a run at this pace."""
    return (
        min(max(ACTIVE_S, 2 * interval_s), LONGEST_ACTIVE_S) if interval_s else LONGEST_INTERVAL_S
    )


def find_pauses(times_s: Sequence[float]) -> list[tuple[float, float]]:
    """Find the pauses in CPR: gaps of a second or more, unless they are a slow rescuer's beat.

    Args:
        times_s: The time of each compression in seconds, in order.

    Returns:
        For each pause, the times of the compressions before and after it.
    """
    gaps_s = [later - earlier for earlier, later in pairwise(times_s)]
    pauses = []
    for n, gap_s in enumerate(gaps_s):
        if gap_s < PAUSE_S:
            continue
        sides = gaps_s[max(n - NEIGHBOURS, 0) : n], gaps_s[n + 1 : n + 1 + NEIGHBOURS]
        paces_s = [median_low(side) for side in sides if side]
        pace_s = max((each for each in paces_s if each <= LONGEST_INTERVAL_S), default=0.0)
        if gap_s >= PAUSE_INTERVALS * pace_s:
            pauses.append((times_s[n], times_s[n + 1]))
    return pauses
