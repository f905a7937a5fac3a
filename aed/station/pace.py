"""Tells a computer that cannot keep real time from one that stalled once, or slept."""

from devices.ports import BLOCK_S

ON_TIME_S = 0.1
FAR_BEHIND_S = 0.5
RECOVERED_AFTER_S = 10.0  # of blocks on time


class PaceWatch:
    """Judges a loop's pace by how late its blocks are."""

    def __init__(self) -> None:
        self.is_too_slow = False
        self._late_s = 0.0
        self._on_time_s = RECOVERED_AFTER_S  # since time was last lost

    def note(self, late_s: float, lost_s: float) -> None:
        """Take a block's delay, and the time that the clock gave up catching up on."""
        if lost_s:
            has_fallen_behind = self._late_s > FAR_BEHIND_S
            if has_fallen_behind or self._on_time_s < RECOVERED_AFTER_S:
                self.is_too_slow = True
            self._on_time_s = 0.0
        elif late_s < ON_TIME_S:
            self._on_time_s += BLOCK_S
            if self._on_time_s >= RECOVERED_AFTER_S:
                self.is_too_slow = False
        self._late_s = late_s
