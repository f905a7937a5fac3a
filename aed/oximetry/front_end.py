"""Runs blocks A to C and the rate tracker, which work whether or not there is a pulse."""

from collections import deque
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from aed.dsp import History, Samples
from aed.oximetry.conditioning import ACC, IGNORED, IR, WIDTH, Conditioner
from aed.oximetry.metrics import (
    STEADY_PERIODICITY,
    WINDOW_S,
    Metrics,
    MetricsWindow,
    residue,
    typical_rate_per_min,
)
from aed.oximetry.network import Perceptron
from aed.oximetry.qualification import PulseQualifier, ScoredPulse
from aed.oximetry.tracker import RateTracker, TrackedRate

KEPT_S = 10
CLEAN_COVERAGE = 0.72
WRONG_WAY_SKEW = -0.3


@dataclass(frozen=True)
class Snapshot:
    """What the pulse search has seen, at the end of one second."""

    t_s: float  # of the next frame
    frames: Samples  # the last `KEPT_S`, or all that there are
    metrics: Metrics
    polarity: float  # -1 where a pulse is a dip in the frames
    new_pulses: list[ScoredPulse]
    pulses: list[ScoredPulse]  # of the last `WINDOW_S`
    beat_rate_per_min: float | None  # of those that were accepted
    coverage: float  # the share of the window that their periods fill
    track: TrackedRate | None  # None while the beats are clean


class PulseSearch:
    """Conditions the light, scores each candidate pulse, and sums up the signal once a second."""

    def __init__(self, fs: float, bandwidth: str, has_red: bool, pulse_network: Perceptron) -> None:
        self._conditioner = Conditioner(fs, bandwidth, has_red)
        self.fs = self._conditioner.fs
        self.delay_s = self._conditioner.delay_s
        self._per_second = round(self.fs)
        self._samples_per_second = self._per_second * self._conditioner.factor
        self.room = self._samples_per_second  # input samples until the end of this second
        self._frames = History(KEPT_S * self._per_second, WIDTH)
        self._qualifier = PulseQualifier(self.fs, -self.delay_s, pulse_network)
        self._meter = MetricsWindow(self.fs, has_red)
        self._tracker = RateTracker(self.fs)
        self._skew = 0.0
        self._polarity = 1.0
        self._new_pulses: list[ScoredPulse] = []
        self._pulses: deque[ScoredPulse] = deque()

    def push(self, rows: Samples) -> tuple[list[ScoredPulse], Snapshot | None]:
        """Take at most `room` rows. Gives their verdicts, and the second if it is over."""
        frames = self._conditioner.push(rows)
        self._frames.push(frames)
        pulses = self._qualifier.push(self._polarity * frames[:, IR], frames[:, IGNORED].copy())
        self._new_pulses += pulses
        self.room -= len(rows)
        if self.room:
            return pulses, None
        self.room = self._samples_per_second
        return pulses, self._close_second()

    def _close_second(self) -> Snapshot:
        frames = self._frames.latest(min(self._frames.count, KEPT_S * self._per_second))
        t_s = self._frames.count / self.fs - self.delay_s
        metrics = self._meter.measure(frames)
        new_pulses, self._new_pulses = self._new_pulses, []
        self._pulses += new_pulses
        while self._pulses and self._pulses[0].t_s - self._pulses[0].period_s / 2 < t_s - WINDOW_S:
            self._pulses.popleft()
        periods_s = [pulse.period_s for pulse in self._pulses if pulse.accepted]
        rate_per_min = typical_rate_per_min(periods_s)
        # The beat under way cannot have been judged yet.
        judged_s = min(t_s, WINDOW_S) - (30 / rate_per_min if rate_per_min else 0)
        coverage = min(sum(periods_s) / max(judged_s, 1.0), 1.0)
        track = None
        if (
            rate_per_min
            and coverage > CLEAN_COVERAGE
            and not (metrics.is_shaken or metrics.residue_leads)
        ):
            self._tracker.anchor(rate_per_min)
        else:
            track = self._track(frames, metrics)
        polarity, pulses = self._polarity, list(self._pulses)
        self._steer_qualifier(metrics)
        return Snapshot(
            t_s, frames, metrics, polarity, new_pulses, pulses, rate_per_min, coverage, track
        )

    def _track(self, frames: Samples, metrics: Metrics) -> TrackedRate:
        if self._pulses_repeat(metrics):
            # Narrow, slow pulses have harmonics that are stronger than their fundamental.
            self._tracker.anchor(60 / metrics.period_s)
        window = frames[-int(WINDOW_S * self.fs) :]
        slope = residue(window) if metrics.residue_leads else window[:, IR]
        return self._tracker.push(slope, window[:, ACC:] if metrics.is_shaken else None)

    def _pulses_repeat(self, metrics: Metrics) -> bool:
        """The candidates, though not accepted, come at the autocorrelation's clear period."""
        if metrics.is_shaken or metrics.ir_periodicity < STEADY_PERIODICITY or not self._pulses:
            return False
        usual_s = median_high(pulse.period_s for pulse in self._pulses)
        return abs(usual_s - metrics.period_s) < 0.15 * metrics.period_s

    def _steer_qualifier(self, metrics: Metrics) -> None:
        self._qualifier.expect(metrics.clear_period_s, metrics.periodicity)
        # Only a periodic signal can show which way up it is.
        if metrics.clear_period_s and not metrics.is_shaken:
            self._skew += 0.3 * (float(np.clip(metrics.skew, -1.5, 1.5)) - self._skew)
            if self._polarity * self._skew < (WRONG_WAY_SKEW if self._polarity > 0 else 0):
                self._polarity = -self._polarity
