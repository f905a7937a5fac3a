"""Averages of period and of ratio: over a window, and the running ones of blocks D, J and F."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median, median_low

from aed.oximetry.weights import STEADY_ROR_VAR, Pulse, bound

OUTLYING_SCATTERS = 8

RESPONSE_S = 7.0
STALE_S = 10.0
MOST_STALE_WEIGHT = 0.3

TARGET_AGE_S = {"normal": 5.0, "fast": 3.0}
LEAST_RATIO_WEIGHT = {"normal": 0.05, "fast": 0.15}


def typical_rate_per_min(periods_s: Sequence[float]) -> float | None:
    """The mean rate, without the periods that stand out from the rest: missed or extra beats."""
    if len(periods_s) < 2:
        return None
    usual_s = median_low(periods_s)
    scatter_s = median([abs(period_s - usual_s) for period_s in periods_s])
    limit_s = min(OUTLYING_SCATTERS * scatter_s + 0.03 * usual_s, 0.8 * usual_s)
    typical_s = [period_s for period_s in periods_s if abs(period_s - usual_s) <= limit_s]
    return 60 * len(typical_s) / sum(typical_s)


class RateFilter:
    """A geometric average of periods that trusts runs of like beats."""

    def __init__(self) -> None:
        self.period_s = 0.0
        self._centre_s = 0.0  # the mean time of the beats behind `period_s`
        self._consecutive = self._total = 0
        self._rates: deque[float] = deque(maxlen=4)

    def age_s(self, now_s: float) -> float:
        return now_s - self._centre_s

    def take(self, pulse: Pulse, now_s: float) -> None:
        if not pulse.accepted:
            self._consecutive = 0
            return
        self._consecutive += 1
        self._total += 1
        self._rates.append(60 / pulse.period_s)
        unrest = max([1.0, *(abs(a - b) for a, b in pairwise(self._rates))])
        limit = smoothing_weight(pulse.period_s, self.period_s, self.age_s(now_s))
        weight = max(1 / self._total, min(self._consecutive / unrest, limit))
        average_s = self.period_s or pulse.period_s
        self.period_s = average_s * (pulse.period_s / average_s) ** weight
        self._centre_s += weight * (pulse.t_s - pulse.period_s / 2 - self._centre_s)


def smoothing_weight(period_s: float, average_s: float, age_s: float) -> float:
    weight = bound(min(average_s, period_s), 0.75, 2.0) / RESPONSE_S
    return min(weight * age_s / STALE_S, MOST_STALE_WEIGHT) if age_s > STALE_S else weight


class TwoSourceRate:
    """Block J: follows the primary pulses, and the alternate ones only while those are rejected."""

    def __init__(self) -> None:
        self.filter = RateFilter()
        self._primary_rejected = False
        self._counted_s = -float("inf")

    def take_primary(self, pulse: Pulse, now_s: float) -> None:
        # A rejection breaks the run only if it comes from the source in use.
        if pulse.accepted or not self._primary_rejected:
            self._take(pulse, now_s)
        self._primary_rejected = not pulse.accepted

    def take_alternate(self, pulse: Pulse, now_s: float) -> None:
        if self._primary_rejected:
            self._take(pulse, now_s)

    def _take(self, pulse: Pulse, now_s: float) -> None:
        if pulse.accepted:
            if pulse.t_s < self._counted_s + pulse.period_s / 2:
                return
            self._counted_s = pulse.t_s
        self.filter.take(pulse, now_s)


class RatioFilter:
    """Block F: averages one ratio a second to the target age; an unsteady one counts for less."""

    def __init__(self, response: str) -> None:
        self.ratio: float | None = None
        self._response = response
        self._centre_s = 0.0
        self._weight_so_far = 0.0

    def age_s(self, now_s: float) -> float:
        return now_s - self._centre_s

    def take(self, ratio: float, ror_var: float, age_s: float, now_s: float) -> None:
        on_target = 1 / (1 + max(TARGET_AGE_S[self._response] - age_s, 0))
        steadiness = STEADY_ROR_VAR / max(STEADY_ROR_VAR, ror_var)
        weight = max(on_target * steadiness, LEAST_RATIO_WEIGHT[self._response])
        # Dividing by the weight so far keeps the very first ratio from counting for too much.
        self._weight_so_far += weight * (1 - self._weight_so_far)
        weight /= self._weight_so_far
        self.ratio = ratio if self.ratio is None else self.ratio + weight * (ratio - self.ratio)
        self._centre_s += weight * (now_s - age_s - self._centre_s)
