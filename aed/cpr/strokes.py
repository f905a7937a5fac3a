r"""Finds strokes in the chest's position: a push, and a release that follows at once.

 start        end
___v           v___       Only differences within one stroke are used,
   \          /           so neither drift nor an offset matters.
    \_      _/
      \____/
        ^ deepest
"""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples, kernel

LONGEST_PUSH_S = 0.6
LONGEST_RELEASE_S = 0.7
LEAST_RELEASE = 0.5  # of the push
RELEASE_ENDS_AT = 0.1  # of its top speed

_DEEPEST, _DEEPEST_AT, _START_AT, _PUSH, _TOP_SPEED, _FREE_FROM = range(6)


class Stroke(NamedTuple):
    """Places are sample counts; `push` is in the unit of the position."""

    start: int
    deepest: int
    end: int
    push: float
    sign: int  # -1 if it shows only with the position turned upside down


class StrokeFinder:
    """Looks both ways up, since a sensor may be mounted or wired either way."""

    def __init__(self, fs: float, least_push: float) -> None:
        self._least_push = least_push
        self._longest_release = round(LONGEST_RELEASE_S * fs)
        self._recent = np.full((2, round(LONGEST_PUSH_S * fs)), np.nan)
        self._states = np.zeros((2, 6))
        self._count = 0

    def push(self, position: Samples) -> list[Stroke]:
        """The strokes that end within these samples, in that order."""
        rows = _find_strokes(
            position,
            self._count,
            self._recent,
            self._states,
            self._least_push,
            self._longest_release,
        )
        self._count += len(position)
        return [
            Stroke(int(a), int(b), int(c), push, int(sign)) for a, b, c, push, sign in rows.tolist()
        ]


@kernel
def _find_strokes(
    position: Samples,
    first: int,
    recent: Samples,
    states: Samples,
    least_push: float,
    longest_release: int,
) -> Samples:
    found = np.empty((len(position) + 2, 5))
    count = 0
    for n in range(first, first + len(position)):
        for way in range(2):
            sign, state = 1 - 2 * way, states[way]
            recent[way, n % recent.shape[1]] = sign * position[n - first]
            if _ends_stroke(recent[way], state, n, least_push, longest_release):
                row = found[count]
                row[0], row[1], row[2] = state[_START_AT], state[_DEEPEST_AT], n
                row[3], row[4] = state[_PUSH], sign
                count += 1
                state[_PUSH], state[_FREE_FROM] = 0.0, n
    return found[:count]


@kernel
def _ends_stroke(
    recent: Samples, state: Samples, n: int, least_push: float, longest_release: int
) -> bool:
    now, before = recent[n % len(recent)], recent[(n - 1) % len(recent)]
    if not np.isfinite(now - before):
        state[_PUSH], state[_FREE_FROM] = 0.0, n + 1
    elif now > before and (now >= state[_DEEPEST] or state[_PUSH] <= least_push):
        state[_DEEPEST], state[_DEEPEST_AT], state[_TOP_SPEED] = now, n, 0.0
        state[_PUSH] = -1.0  # measured once the push is over
    elif state[_PUSH] < 0:
        _measure_push(recent, state, n)
    elif state[_PUSH] > least_push:
        state[_TOP_SPEED] = max(state[_TOP_SPEED], before - now)
        released = state[_DEEPEST] - now >= LEAST_RELEASE * state[_PUSH]
        overdue = n - state[_DEEPEST_AT] > longest_release
        if released:
            return bool(overdue or before - now < RELEASE_ENDS_AT * state[_TOP_SPEED])
        if overdue:
            state[_PUSH] = 0.0
    return False


@kernel
def _measure_push(recent: Samples, state: Samples, now: int) -> None:
    """The push began at the highest point since the last stroke."""
    state[_PUSH] = 0.0
    for n in range(now - 1, max(now - len(recent), int(state[_FREE_FROM]) - 1), -1):
        push = state[_DEEPEST] - recent[n % len(recent)]
        if push > state[_PUSH]:
            state[_PUSH], state[_START_AT] = push, n
