"""Tells a computer that cannot keep real time from one that stalled once, or slept."""

from devices.ports import BLOCK_S, Block

ON_TIME_S = 0.1
FAR_BEHIND_S = 0.5
RATE_OFF_S = 0.2  # of delay, which puts the rate of a few key presses out by a tenth
SETTLED_AFTER_S = 1.0  # the meter reports a compression within this time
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

    def distorts(self, block: Block) -> bool:
        """Whether a person's compressions in this block would be misread.

        A sensor's samples wait for a loop that catches up. A key press is timed by the loop.
        """
        is_keyed = block.depth_is_nominal and not block.cpr_from_phone
        has_just_lost_time = self._on_time_s < SETTLED_AFTER_S
        return self.is_too_slow or has_just_lost_time or (is_keyed and self._late_s > RATE_OFF_S)
