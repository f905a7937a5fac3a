"""Blocks B and I: find each candidate pulse, and have a small network score it."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from math import exp, log
from statistics import median
from typing import NamedTuple

import numpy as np

from aed.dsp import Samples, kernel
from aed.oximetry.metrics import STEADY_PERIODICITY, bound
from aed.oximetry.network import Perceptron
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

FOOT, ENVELOPE_S = 0.08, 2.0  # an upstroke starts at this share of the recent steepest slope
RIPPLE = 0.3  # of the usual steepness
# A second peak is less steep than its pulse by this factor, and comes within this many periods.
SECOND_PEAK, SECOND_PEAK_PERIODS = 0.9, 0.65
# Later than this, and out of a steady rhythm, a fairly steep one is rather a premature beat.
LATE_S, LATE_SECOND_PEAK = 0.48, 0.45
FORGETTING_S = 1.5
VOUCHED_SCORE = 0.8
ABOVE_NOISE = 8.0
MEMORY = 5  # pulses


@dataclass(frozen=True)
class ScoredPulse:
    """The verdict on one candidate pulse."""

    t_s: float  # the steepest point of its upstroke
    verdict_s: float
    period_s: float  # since the previous candidate
    amplitude: float
    is_beat: bool  # the heart made it, though its period may be wrong
    score: float  # 0 to 1: it is a beat, and so was the candidate before it
    period_var: float  # mean difference of consecutive periods, over the average period
    short_amp_ratio: float  # to the previous pulse
    long_amp_ratio: float  # to the accepted pulses of the past
    features: tuple[float, ...] = ()  # what the network saw

    @property
    def accepted(self) -> bool:
        return self.score >= 0.5


class Upstroke(NamedTuple):
    """One stretch of positive slope."""

    t_s: float  # its steepest point
    end_s: float
    steepness: float
    rise: float
    duration_s: float
    fall: float  # since the upstroke before
    steepest_fall: float
    ignored: float  # samples, from the upstroke before to the end of this one


class PulseQualifier:
    """Finds candidate pulses in a slope, and scores each as soon as it has peaked."""

    def __init__(self, fs: float, first_s: float, network: Perceptron) -> None:
        self._expected_period_s = self._periodicity = 0.0
        self.noise_floor = 0.0  # no slope below this is a pulse
        self._fs = fs
        self._first_s = first_s
        self._count = 0
        self._state = np.zeros(10)
        self._network = network
        self._forget()

    def expect(self, period_s: float, periodicity: float) -> None:
        """Tell it the autocorrelation's period; 0 where that is unclear."""
        self._expected_period_s, self._periodicity = period_s, periodicity

    def _forget(self) -> None:
        self._recent: deque[Upstroke] = deque(maxlen=MEMORY)
        self._periods: deque[float] = deque(maxlen=MEMORY)
        self._usual_steepness = self._usual_rise = 0.0
        self._strongest_skipped = self._ignored = 0.0

    def push(self, slope: Samples, ignored: Samples) -> list[ScoredPulse]:
        first_s = self._first_s + self._count / self._fs
        self._count += len(slope)
        pulses = []
        for row in _upstrokes(slope, ignored, first_s, self._fs, self._state).tolist():
            upstroke = Upstroke(*row)
            self._ignored += upstroke.ignored
            if self._is_candidate(upstroke):
                pulses.append(self._judge(upstroke))
            else:
                self._strongest_skipped = max(self._strongest_skipped, upstroke.steepness)
        return pulses

    def _is_candidate(self, upstroke: Upstroke) -> bool:
        """True unless the upstroke is noise, a ripple or a dicrotic wave."""
        if upstroke.steepness <= max(self.noise_floor, 1e-30):
            return False
        if not self._recent:
            return True
        last = self._recent[-1]
        elapsed_s = upstroke.t_s - last.t_s
        early_s = max(SECOND_PEAK_PERIODS * self._expected_period_s, SHORTEST_PERIOD_S)
        is_late = elapsed_s > LATE_S and self._periodicity < STEADY_PERIODICITY
        limit = LATE_SECOND_PEAK if is_late else SECOND_PEAK
        if elapsed_s < early_s and upstroke.steepness < limit * last.steepness:
            return False
        overdue_s = max(0, elapsed_s - 1.2 * (self._expected_period_s or 2.0))
        return upstroke.steepness > RIPPLE * self._usual_steepness * exp(-overdue_s / FORGETTING_S)

    def _starts_afresh(self, upstroke: Upstroke) -> bool:
        """True after a long silence, or if all the recent candidates prove to have been noise."""
        is_late = upstroke.t_s - self._recent[-1].t_s > 2 * LONGEST_PERIOD_S
        return is_late or upstroke.steepness > ABOVE_NOISE * max(
            each.steepness for each in self._recent
        )

    def _judge(self, upstroke: Upstroke) -> ScoredPulse:
        if self._recent and self._starts_afresh(upstroke):
            self._forget()
        last = self._recent[-1] if self._recent else upstroke
        period_s = upstroke.t_s - last.t_s
        features = self._features(upstroke, last, period_s)
        is_beat, score = self._network(features)
        if self._continues_rhythm(upstroke, last):
            is_beat, score = max(is_beat, VOUCHED_SCORE), max(score, VOUCHED_SCORE)
        if SHORTEST_PERIOD_S <= period_s <= LONGEST_PERIOD_S:
            self._periods.append(period_s)
        else:
            score = 0.0
        pulse = ScoredPulse(
            t_s=upstroke.t_s,
            verdict_s=upstroke.end_s,
            period_s=period_s,
            amplitude=upstroke.rise,
            is_beat=is_beat >= 0.5,
            score=score,
            period_var=self._period_var(),
            short_amp_ratio=upstroke.rise / last.rise,
            long_amp_ratio=upstroke.rise / (self._usual_rise or upstroke.rise),
            features=features,
        )
        if pulse.accepted:
            weight = 0.1 if self._usual_rise else 1
            self._usual_rise += (upstroke.rise - self._usual_rise) * weight
        self._recent.append(upstroke)
        # The second steepest, so that neither one artifact nor every second peak sets the scale.
        steepest = sorted(each.steepness for each in self._recent)[-2:]
        self._usual_steepness = steepest[0] if len(self._recent) > 2 else steepest[-1]
        self._strongest_skipped = self._ignored = 0.0
        return pulse

    def _continues_rhythm(self, new: Upstroke, last: Upstroke) -> bool:
        """True if an upstroke is on time and like the last.

        That is enough to accept it, even in a shape that the network has not met.
        """
        return (
            self._periodicity > STEADY_PERIODICITY
            and abs(new.t_s - last.t_s - self._expected_period_s) < 0.1 * self._expected_period_s
            and abs(_log_ratio(new.steepness, last.steepness)) < 0.3
        )

    def _period_var(self) -> float:
        if len(self._periods) < 2:
            return 0.0
        changes = [abs(a - b) for a, b in pairwise(self._periods)]
        return sum(changes) / len(changes) / (sum(self._periods) / len(self._periods))

    def _features(self, new: Upstroke, last: Upstroke, period_s: float) -> tuple[float, ...]:
        usual_s = median(self._periods) if self._periods else period_s
        against_usual = _log_ratio(period_s, usual_s)
        against_expected = _log_ratio(period_s, self._expected_period_s)
        return (
            _log_ratio(new.steepness, self._usual_steepness),
            _log_ratio(last.steepness, self._usual_steepness),
            _log_ratio(new.rise, last.rise),
            _log_ratio(new.duration_s, last.duration_s),
            _log_ratio(new.steepness, new.steepest_fall),
            _log_ratio(new.rise, new.fall),
            _log_ratio(new.rise / new.steepness, 0.1),
            _log_ratio(last.rise / last.steepness, 0.1),
            _log_ratio(period_s, 0.8),
            against_usual,
            abs(against_usual),
            against_expected,
            abs(against_expected),
            self._periodicity,
            max(against_usual, 0) * self._periodicity,
            self._period_var(),
            min(self._strongest_skipped / new.steepness, 2.0),
            min(self._ignored / self._fs * 5, 1.0),
            len(self._recent) / MEMORY,
        )


def _log_ratio(a: float, b: float) -> float:
    return bound(log(a / b), -2.5, 2.5) if a > 0 and b > 0 else 0.0


@kernel
def _upstrokes(
    slope: Samples, ignored: Samples, first_s: float, fs: float, state: Samples
) -> Samples:
    """Rows of `Upstroke`, for those that end within these samples."""
    rows = np.empty((len(slope) // 2 + 1, 8))
    found = 0
    before, last, peak_s, peak, rise, length, fall, trough, skipped, envelope = state
    for n in range(len(slope)):
        x, t_s = slope[n], first_s + n / fs
        skipped += ignored[n]
        if length and before <= last > x and last > peak:
            vertex = 0.5 * (before - x) / (before - 2 * last + x)
            peak, peak_s = last, t_s + (vertex - 1) / fs
        envelope = max(envelope * (1 - 1 / (ENVELOPE_S * fs)), x, 1e-100)
        if x > FOOT * envelope:
            rise, length = rise + x / fs, length + 1
        else:
            if length:
                for k, value in enumerate(
                    (peak_s, t_s, peak, rise, length / fs, fall, trough, skipped)
                ):
                    rows[found, k] = value
                found += 1
                peak = rise = length = fall = trough = skipped = 0.0
            fall, trough = fall - min(x, 0) / fs, max(trough, -x)
        before, last = last, x
    for k, value in enumerate(
        (before, last, peak_s, peak, rise, length, fall, trough, skipped, envelope)
    ):
        state[k] = value
    return rows[:found]
