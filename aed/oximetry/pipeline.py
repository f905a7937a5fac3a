"""The ensemble pipeline, run once a second, with its filters of rate and ratio (blocks D to K)."""

from collections import deque
from itertools import pairwise

import numpy as np

from aed.dsp import History, Samples
from aed.oximetry import averager
from aed.oximetry.averager import STEADY_ROR_VAR, EnsembleAverager
from aed.oximetry.conditioning import ECG, IGNORED
from aed.oximetry.front_end import Snapshot
from aed.oximetry.metrics import SHORT_S, TINY, Metrics, bound, ratio_of_ratios
from aed.oximetry.network import shipped
from aed.oximetry.qualification import PulseQualifier, ScoredPulse
from aed.oximetry.settings import Estimate
from aed.oximetry.triggers import BeatTrigger, Fundamental, r_waves

OLDEST_RATE_S = 15.0
OLDEST_RATIO_S = 20.0
UNRELATED_ROR_VAR = 1.0  # the colours share nothing, so they have no ratio
ECG_WINDOW_S = 6
NOISE_FLOOR = 0.25  # of the raw noise: about what the fixed low-pass leaves of it


RESPONSE_S = 7.0
STALE_S = 10.0
MOST_STALE_WEIGHT = 0.3

TARGET_AGE_S = {"normal": 5.0, "fast": 3.0}
LEAST_RATIO_WEIGHT = {"normal": 0.05, "fast": 0.15}


class EnsemblePipeline:
    """Averages the beats that blocks A to C found, for a rate and a ratio. Make a new one to reset.

    `first_s` is the time of the first frame that it will be given; positions count from there.
    """

    def __init__(self, fs: float, first_s: float, has_red: bool, response: str) -> None:
        self._fs = fs
        self._first_s = first_s
        self._count = 0
        self._average_period = RateFilter()
        self._rate = TwoSourceRate()
        self._ratio = RatioFilter(response)
        self._for_saturation = EnsembleAverager(fs, 2) if has_red else None
        self._for_rate = EnsembleAverager(fs, 1)
        self._delay = self._for_rate.delay
        self._alternate = PulseQualifier(fs, first_s - self._delay / fs, shipped("pulse"))
        self.trigger = BeatTrigger(fs)
        self.fundamental = Fundamental(fs)
        self._last_fundamental = np.zeros(self._delay)
        self._composite = History(SHORT_S * self._delay, 2)

    @property
    def _now_s(self) -> float:
        return self._first_s + self._count / self._fs

    @property
    def rate_per_min(self) -> Estimate | None:
        period_s, age_s = self._rate.filter.period_s, self._rate.filter.age_s(self._now_s)
        is_fresh = period_s and age_s < OLDEST_RATE_S
        return Estimate(60 / period_s, age_s, "ensemble") if is_fresh else None

    @property
    def ratio(self) -> Estimate | None:
        ratio, age_s = self._ratio.ratio, self._ratio.age_s(self._now_s)
        return Estimate(ratio, age_s, "ensemble") if ratio and age_s < OLDEST_RATIO_S else None

    def push(self, second: Snapshot) -> None:
        frames, metrics = second.frames, second.metrics
        new = frames[-self._delay :]
        self._count += len(new)
        for pulse in second.new_pulses:
            self._average_period.take(pulse, self._now_s)
            self._rate.take_primary(pulse, self._now_s)
            self._weigh(pulse, frames, metrics)
        is_fresh = self._average_period.age_s(self._now_s) < OLDEST_RATE_S
        period_s = self._average_period.period_s if is_fresh else 0.0
        slopes = second.polarity * new[:, :2]
        triggers = self._triggers(frames, slopes, period_s)
        slopes[new[:, IGNORED] > 0] = np.nan
        self._average_for_rate(slopes, metrics, triggers, period_s)
        self._average_for_saturation(slopes, metrics, triggers, period_s)

    def _weigh(self, pulse: ScoredPulse, frames: Samples, metrics: Metrics) -> None:
        position = round((pulse.verdict_s - self._first_s) * self._fs)
        pulse_ror_var = 0.0
        if self._for_saturation:
            until_verdict = frames[: len(frames) - (self._count - position)]
            pulse_ror_var = ratio_of_ratios(until_verdict[-SHORT_S * self._delay :], 1.0)[1]
        w_ror = averager.ror_weight(pulse, metrics.short_ror_var, pulse_ror_var)
        self._for_rate.weigh(
            position, averager.rate_weight(pulse, w_ror, self._average_period.period_s)
        )
        if self._for_saturation:
            self._for_saturation.weigh(
                position, averager.saturation_weight(pulse, w_ror, metrics.short_ror_var)
            )

    def _triggers(self, frames: Samples, slopes: Samples, period_s: float) -> list[int]:
        marks = []
        if not np.isnan(frames[-self._delay - 1 :, ECG][0]):
            ecg = frames[-ECG_WINDOW_S * self._delay :, ECG].copy()
            marks = [self._count - len(ecg) + n for n in r_waves(ecg, self._fs, period_s)]
        delayed = self._last_fundamental
        self._last_fundamental = self.fundamental.push(slopes, period_s)
        return self.trigger.between(self._count - 2 * self._delay, marks, delayed, period_s)

    def _average_for_rate(
        self, slopes: Samples, metrics: Metrics, triggers: list[int], period_s: float
    ) -> None:
        """Average the infrared beats, to find the rate.

        They are not normalised, so that a large artifact stays large and is rejected.
        """
        self._for_rate.steer_low_pass(
            averager.rate_low_pass_weight(metrics.frequency_hz * period_s)
        )
        composite = self._for_rate.push(slopes[:, :1].copy(), triggers, period_s)[0][:, 0]
        ignored = np.isnan(composite)
        composite[ignored] = 0.0
        self._alternate.expect(metrics.clear_period_s, metrics.periodicity)
        self._alternate.noise_floor = NOISE_FLOOR * metrics.noise
        for pulse in self._alternate.push(composite, ignored.astype(np.float64)):
            self._rate.take_alternate(pulse, self._now_s)

    def _average_for_saturation(
        self, slopes: Samples, metrics: Metrics, triggers: list[int], period_s: float
    ) -> None:
        """Average both colours' beats, divided by one factor so that their ratio is kept."""
        if not self._for_saturation:
            return
        self._for_saturation.steer_low_pass(
            averager.saturation_low_pass_weight(
                metrics.frequency_hz * period_s, metrics.long_ror_var, metrics.smoothed_ror_var
            )
        )
        normalised = slopes / (metrics.short_modulation + TINY)
        composite, ages_s = self._for_saturation.push(normalised, triggers, period_s)
        self._composite.push(composite)
        ages_s = ages_s[~np.isnan(ages_s)]
        if len(ages_s) > self._delay / 2:
            length = max(self._delay, round(period_s * self._fs))
            ratio, ror_var, _ = ratio_of_ratios(self._composite.latest(length), 1.0)
            age_s = float(ages_s.sum()) / len(ages_s) + length / self._fs / 2
            if ror_var < UNRELATED_ROR_VAR:
                self._ratio.take(ratio, ror_var, age_s, self._now_s)


class RateFilter:
    """A geometric average of periods that trusts runs of like beats."""

    def __init__(self) -> None:
        self.period_s = 0.0
        self._centre_s = 0.0  # the mean time of the beats behind `period_s`
        self._consecutive = self._total = 0
        self._rates: deque[float] = deque(maxlen=4)

    def age_s(self, now_s: float) -> float:
        return now_s - self._centre_s

    def take(self, pulse: ScoredPulse, now_s: float) -> None:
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

    def take_primary(self, pulse: ScoredPulse, now_s: float) -> None:
        # A rejection breaks the run only if it comes from the source in use.
        if pulse.accepted or not self._primary_rejected:
            self._take(pulse, now_s)
        self._primary_rejected = not pulse.accepted

    def take_alternate(self, pulse: ScoredPulse, now_s: float) -> None:
        if self._primary_rejected:
            self._take(pulse, now_s)

    def _take(self, pulse: ScoredPulse, now_s: float) -> None:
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
