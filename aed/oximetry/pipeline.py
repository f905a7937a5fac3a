"""Blocks D to K of the ensemble pipeline, wired together and run once a second."""

import numpy as np

from aed.dsp import History, Samples
from aed.oximetry import columns, weights
from aed.oximetry.averager import EnsembleAverager
from aed.oximetry.averages import RateFilter, RatioFilter, TwoSourceRate
from aed.oximetry.front_end import Second
from aed.oximetry.metrics import SHORT_S, TINY, Metrics, ratio_of_ratios
from aed.oximetry.network import shipped
from aed.oximetry.qualification import PulseQualifier
from aed.oximetry.settings import Estimate
from aed.oximetry.triggers import Fundamental, Trigger, r_waves
from aed.oximetry.weights import Pulse

OLDEST_RATE_S = 15.0
OLDEST_RATIO_S = 20.0
UNRELATED_ROR_VAR = 1.0  # the colours share nothing, so they have no ratio
ECG_WINDOW_S = 6
NOISE_FLOOR = 0.25  # of the raw noise: about what the fixed low-pass leaves of it


class EnsemblePipeline:
    """Takes over from blocks A to C. To reinitialise it, make a new one.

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
        self.trigger = Trigger(fs)
        self.fundamental = Fundamental(fs)
        self._last_fundamental = np.zeros(self._delay)
        self._composite = History(SHORT_S * self._delay, 2)

    @property
    def _now_s(self) -> float:
        return self._first_s + self._count / self._fs

    @property
    def rate_per_min(self) -> Estimate | None:
        period_s, age_s = self._rate.filter.period_s, self._rate.filter.age_s(self._now_s)
        return (
            Estimate(60 / period_s, age_s, "ensemble")
            if period_s and age_s < OLDEST_RATE_S
            else None
        )

    @property
    def ratio(self) -> Estimate | None:
        ratio, age_s = self._ratio.ratio, self._ratio.age_s(self._now_s)
        return Estimate(ratio, age_s, "ensemble") if ratio and age_s < OLDEST_RATIO_S else None

    def push(self, second: Second) -> None:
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
        slopes[new[:, columns.IGNORED] > 0] = np.nan
        self._average_for_rate(slopes, metrics, triggers, period_s)
        self._average_for_saturation(slopes, metrics, triggers, period_s)

    def _weigh(self, pulse: Pulse, frames: Samples, metrics: Metrics) -> None:
        position = round((pulse.verdict_s - self._first_s) * self._fs)
        pulse_ror_var = 0.0
        if self._for_saturation:
            until_verdict = frames[: len(frames) - (self._count - position)]
            pulse_ror_var = ratio_of_ratios(until_verdict[-SHORT_S * self._delay :], 1.0)[1]
        w_ror = weights.ror_weight(pulse, metrics.short_ror_var, pulse_ror_var)
        self._for_rate.weigh(
            position, weights.rate_weight(pulse, w_ror, self._average_period.period_s)
        )
        if self._for_saturation:
            self._for_saturation.weigh(
                position, weights.saturation_weight(pulse, w_ror, metrics.short_ror_var)
            )

    def _triggers(self, frames: Samples, slopes: Samples, period_s: float) -> list[int]:
        marks = []
        if not np.isnan(frames[-self._delay - 1 :, columns.ECG][0]):
            ecg = frames[-ECG_WINDOW_S * self._delay :, columns.ECG].copy()
            marks = [self._count - len(ecg) + n for n in r_waves(ecg, self._fs, period_s)]
        delayed, self._last_fundamental = (
            self._last_fundamental,
            self.fundamental.push(slopes, period_s),
        )
        return self.trigger.between(self._count - 2 * self._delay, marks, delayed, period_s)

    def _average_for_rate(
        self, slopes: Samples, metrics: Metrics, triggers: list[int], period_s: float
    ) -> None:
        """Not normalised, so that a large artifact stays large and is rejected."""
        self._for_rate.steer_low_pass(weights.rate_low_pass_weight(metrics.frequency_hz * period_s))
        composite = self._for_rate.push(slopes[:, :1].copy(), triggers, period_s).samples[:, 0]
        ignored = np.isnan(composite)
        composite[ignored] = 0.0
        self._alternate.expect(metrics.clear_period_s, metrics.periodicity)
        self._alternate.noise_floor = NOISE_FLOOR * metrics.noise
        for pulse in self._alternate.push(composite, ignored.astype(np.float64)):
            self._rate.take_alternate(pulse, self._now_s)

    def _average_for_saturation(
        self, slopes: Samples, metrics: Metrics, triggers: list[int], period_s: float
    ) -> None:
        """Both colours are divided by one factor, which keeps their ratio."""
        if not self._for_saturation:
            return
        self._for_saturation.steer_low_pass(
            weights.saturation_low_pass_weight(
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
