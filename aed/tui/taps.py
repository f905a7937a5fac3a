"""Tells taps of a key from the repeats of a held one, though a terminal reports both alike.

A held key gives one press, a wait of up to a second, and then a quick stream. So a press that
follows closely on the last is a repeat, and one that follows within the wait is kept back for a
moment, to see whether a stream comes after it.
"""

import math

REPEAT_GAP_S = 0.2  # nobody compresses at 300 a minute
FIRST_REPEAT_S = 1.1
KEEP_BACK_S = 0.12


class Taps:
    def __init__(self) -> None:
        self._key = ""
        self._pressed_s = -math.inf
        self._kept_back = False

    def press(self, key: str, now_s: float) -> list[str]:
        """The taps that are certain by now."""
        gap_s = now_s - self._pressed_s if key == self._key else math.inf
        taps = [self._key] if self._kept_back and gap_s >= REPEAT_GAP_S else []
        self._key, self._pressed_s = key, now_s
        self._kept_back = REPEAT_GAP_S <= gap_s < FIRST_REPEAT_S
        return [*taps, key] if gap_s >= FIRST_REPEAT_S else taps

    def due(self, now_s: float) -> list[str]:
        """The press that was kept back, once no repeat has followed it."""
        if not self._kept_back or now_s - self._pressed_s < KEEP_BACK_S:
            return []
        self._kept_back = False
        return [self._key]
