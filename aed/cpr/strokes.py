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


class StrokeFinder:
    def __init__(self, fs: float, least_push: float, sign: int) -> None:
        self._sign = sign
        self._least_push = least_push
        self._longest_release = round(LONGEST_RELEASE_S * fs)
        self._recent = np.full(round(LONGEST_PUSH_S * fs), np.nan)
        self._state = np.array([-np.inf, 0, 0, 0, 0, 0])
        self._count = 0

    def push(self, position: Samples) -> list[Stroke]:
        rows = _find_strokes(
            position * self._sign,
            self._count,
            self._recent,
            self._state,
            self._least_push,
            self._longest_release,
        )
        self._count += len(position)
        if not len(rows):
            return []
        return [Stroke(int(a), int(b), int(c), push) for a, b, c, push in rows.tolist()]


@kernel
def _find_strokes(
    position: Samples,
    first: int,
    recent: Samples,
    state: Samples,
    least_push: float,
    longest_release: int,
) -> Samples:
    found = np.empty((len(position) // 2 + 1, 4))
    count = 0
    for n in range(first, first + len(position)):
        now, before = position[n - first], recent[(n - 1) % len(recent)]
        recent[n % len(recent)] = now
        if not np.isfinite(now - before):
            state[_DEEPEST], state[_PUSH], state[_FREE_FROM] = -np.inf, 0.0, n + 1
        elif now > before and (now >= state[_DEEPEST] or state[_PUSH] <= least_push):
            state[_DEEPEST], state[_DEEPEST_AT], state[_TOP_SPEED] = now, n, 0.0
            state[_PUSH] = -1.0  # measured once the push is over
        elif state[_PUSH] < 0:
            _measure_push(recent, state, n)
        elif state[_PUSH] > least_push:
            state[_TOP_SPEED] = max(state[_TOP_SPEED], before - now)
            released = state[_DEEPEST] - now >= LEAST_RELEASE * state[_PUSH]
            overdue = n - state[_DEEPEST_AT] > longest_release
            if released and (overdue or before - now < RELEASE_ENDS_AT * state[_TOP_SPEED]):
                found[count, 0], found[count, 1] = state[_START_AT], state[_DEEPEST_AT]
                found[count, 2], found[count, 3] = n, state[_PUSH]
                count += 1
                state[_PUSH], state[_FREE_FROM] = 0.0, n
            elif overdue:
                state[_PUSH] = 0.0
    return found[:count]


@kernel
def _measure_push(recent: Samples, state: Samples, now: int) -> None:
    """The push began at the highest point since the last stroke."""
    state[_PUSH] = 0.0
    for n in range(now - 1, max(now - len(recent), int(state[_FREE_FROM]) - 1), -1):
        push = state[_DEEPEST] - recent[n % len(recent)]
        if push > state[_PUSH]:
            state[_PUSH], state[_START_AT] = push, n
