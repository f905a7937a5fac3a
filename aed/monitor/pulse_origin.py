"""Who makes the pulse: the heart, or the rescuer? In doubt it is not called the heart's."""

from math import inf

from aed.monitor.observation import CprReading
from aed.oximetry import Reading

LOCKED_WITHIN = 0.06  # of the compression rate
LOCKED_MULTIPLES = (0.5, 1, 2, 3)
LIKE_MOTION = 0.12  # from a ratio of 1; there, only the cleaned light can show a pulse
LARGEST_RATE_STEP = 0.1  # from one second to the next
MEMORY_S = 8.0  # of the oximeter's window, in which one chance peak can last
OWN_AFTER_BEATS = 3  # once the compressions have stopped
TRANSIT_S = 0.8  # the last compression's pulse may come this late
LONGEST_HANDLING_S = 15.0


class OwnRate:
    """Has a pulse kept, for long enough, to a steady rate that compressions do not explain?"""

    def __init__(self) -> None:
        self._since_s = inf
        self._rate_per_min: float | None = None

    @property
    def is_promising(self) -> bool:
        return self._since_s < inf

    def assume(self, is_own: bool) -> None:
        self._since_s, self._rate_per_min = -inf if is_own else inf, None

    def follow(
        self, t_s: float, rate_per_min: float | None, compression_rate: float | None
    ) -> bool:
        last, self._rate_per_min = self._rate_per_min, rate_per_min
        if rate_per_min is None or is_locked(rate_per_min, compression_rate):
            self._since_s = inf
        elif last and abs(rate_per_min / last - 1) > LARGEST_RATE_STEP:
            self._since_s = t_s
        else:
            self._since_s = min(self._since_s, t_s)
        return t_s - self._since_s >= MEMORY_S


def is_locked(rate_per_min: float | None, compression_rate: float | None) -> bool:
    if not (rate_per_min and compression_rate):
        return False
    ratio = rate_per_min / compression_rate
    return any(abs(ratio / multiple - 1) < LOCKED_WITHIN for multiple in LOCKED_MULTIPLES)


class PulseOrigin:
    def __init__(self) -> None:
        self.under_cpr = False
        self.compression_rate: float | None = None
        self._raw, self._cleaned = OwnRate(), OwnRate()
        self._last_compression_s = 0.0
        self._beats_owed = 0

    @property
    def may_be_own(self) -> bool:
        """The raw pulse has a rate of its own, though not yet for long enough."""
        return self._raw.is_promising

    def feel(self, t_s: float, cpr: CprReading) -> None:
        """Strokes too ragged to count, straight after some that did, still make pulses."""
        self._last_compression_s = cpr.last_compression_s or self._last_compression_s
        is_recent = t_s - self._last_compression_s < LONGEST_HANDLING_S
        self.under_cpr = cpr.active or (self.under_cpr and cpr.handling and is_recent)
        self.compression_rate = (
            (cpr.rate_per_min or self.compression_rate) if self.under_cpr else None
        )

    def own_under_cpr(self, raw: Reading, cleaned: Reading) -> Reading | None:
        """Whichever of the two shows the heart's own pulse."""
        is_like_motion = raw.ratio is not None and abs(raw.ratio - 1) < LIKE_MOTION
        raw_rate = raw.rate_per_min.value if raw.rate_per_min and not is_like_motion else None
        # What cleaning leaves of an artifact has spectral peaks too: only clean beats count.
        cleaned_rate = (
            cleaned.rate_per_min.value if cleaned.rate_per_min and cleaned.beats_are_clean else None
        )
        raw_is_own = self._raw.follow(raw.t_s, raw_rate, self.compression_rate)
        cleaned_is_own = self._cleaned.follow(raw.t_s, cleaned_rate, self.compression_rate)
        self._beats_owed = 0 if raw_is_own or cleaned_is_own else OWN_AFTER_BEATS
        return raw if raw_is_own else cleaned if cleaned_is_own else None

    def is_own_hands_off(self, raw: Reading) -> bool:
        """The oximeter remembers the compressions' pulses for a while, so new beats must show."""
        free_since_s = self._last_compression_s + TRANSIT_S
        if raw.t_s > free_since_s + MEMORY_S:
            self._beats_owed = 0
        elif raw.beats_are_clean:
            self._beats_owed = max(self._beats_owed - sum(t > free_since_s for t in raw.beats_s), 0)
        is_own = raw.state.has_pulse and not self._beats_owed
        self._raw.assume(is_own)
        self._cleaned.assume(False)
        return is_own
