"""Blocks E1 and E2: a running average of whole beats, and the rules that weigh each new beat."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from aed.dsp import History, Samples, kernel
from aed.oximetry.metrics import bound
from aed.oximetry.qualification import ScoredPulse

DELAY_S = 1.0
BUFFER_S = 60 / 20 * 1.1
LONGEST_GAP_S = 5.0
BLENDED_SAMPLES = 4
KEPT_WEIGHTS = 4


STEADY_ROR_VAR = 0.05
LEAST_LOW_PASS_WEIGHT = 0.1
LOW_PASS_RISE = 0.05


class EnsembleAverager:
    """Averages each sample with those at the same point of earlier beats.

    Samples wait `DELAY_S`, so that the weight worked out from a pulse applies to that pulse. All
    positions count input samples.
    """

    def __init__(self, fs: float, width: int, blend_threshold: float = 0.0) -> None:
        self._fs = fs
        self._blend_threshold = float(blend_threshold)
        self.delay = round(DELAY_S * fs)
        self.low_pass_weight = 1.0
        self._smoothed = np.full(width, np.nan)
        self._line = History(2 * self.delay, width)
        self._weights: deque[tuple[int, float]] = deque(maxlen=KEPT_WEIGHTS)
        # For each entry: the average of each channel, its age, and when it was last updated.
        self._buffer = np.full((round(BUFFER_S * fs), width + 2), np.nan)
        self._indices = np.array([-1, -1, 0, 0])

    def steer_low_pass(self, wanted: float) -> None:
        self.low_pass_weight = next_low_pass_weight(self.low_pass_weight, wanted)

    def weigh(self, position: int, weight: float) -> None:
        """Set the weight for the samples up to `position`."""
        self._weights.append((position, float(weight)))

    def push(
        self, samples: Samples, triggers: Sequence[int], period_s: float
    ) -> tuple[Samples, Samples]:
        """Take at most `DELAY_S` of samples, NaN where they are to be ignored.

        `triggers` are the starts of beats among the samples that now leave the delay line.
        Returns the averaged samples from `DELAY_S` ago, and the age of each in seconds.
        """
        start = self._line.count - self.delay
        self._line.push(_low_pass(samples, self.low_pass_weight, self._smoothed))
        delayed = self._line.between(start, start + len(samples))
        starts = np.zeros(len(samples), dtype=np.bool_)
        for trigger in triggers:
            starts[trigger - start] = True
        ages_s = _average(
            delayed,
            starts,
            self._weights_from(start, len(samples)),
            start / self._fs,
            self._fs,
            round(period_s * self._fs),
            self._blend_threshold,
            self._buffer,
            self._indices,
        )
        return delayed, ages_s

    def _weights_from(self, start: int, length: int) -> Samples:
        """For each sample the oldest weight that is not older than itself, or else the newest."""
        weights = np.full(length, self._weights[-1][1] if self._weights else 1.0)
        for position, weight in reversed(self._weights):
            weights[: max(position + 1 - start, 0)] = weight
        return weights


@kernel
def _low_pass(samples: Samples, weight: float, smoothed: Samples) -> Samples:
    output = np.empty(samples.shape)
    for n in range(len(samples)):
        for k in range(len(smoothed)):
            x = samples[n, k]
            smoothed[k] = x if np.isnan(smoothed[k]) else smoothed[k] + weight * (x - smoothed[k])
            output[n, k] = smoothed[k]
    return output


@kernel
def _average(
    samples: Samples,
    starts: np.ndarray,
    weights: Samples,
    first_s: float,
    fs: float,
    period: int,
    threshold: float,
    buffer: Samples,
    indices: np.ndarray,
) -> Samples:
    """Replace the samples by their ensemble averages, and return the ages. An idle index is -1."""
    ages_s = np.full(len(samples), np.nan)
    i, j, previous_length, gap = indices
    longest = LONGEST_GAP_S * fs
    for n in range(len(samples)):
        if np.isnan(samples[n, 0]):
            gap += 1
            continue
        if (gap and (period == 0 or gap >= longest)) or i > longest:
            buffer[:] = np.nan
            i, j, previous_length = -1, -1, 0
        elif gap and i >= 0:
            i = (i + gap) % period
            j = i + previous_length if previous_length else -1
        gap = 0
        if starts[n]:
            previous_length = max(i, 0)
            i, j = 0, (i if i > 0 else -1)
        ages_s[n] = DELAY_S
        if 0 <= i < len(buffer):
            _update(buffer[i], samples[n], weights[n], first_s + n / fs)
            ages_s[n] = buffer[i, -2]
            has_j = 0 <= j < len(buffer)
            if has_j:
                _update(buffer[j], samples[n], weights[n], first_s + n / fs)
            _blend(samples[n], buffer[i], buffer[j] if has_j else samples[n], i, threshold)
        i, j = i + (i >= 0), j + (j >= 0)
    for k, value in enumerate((i, j, previous_length, gap)):
        indices[k] = value
    return ages_s


@kernel
def _update(entry: Samples, sample: Samples, weight: float, t_s: float) -> None:
    is_new = np.isnan(entry[-1])
    for k in range(len(sample)):
        entry[k] = sample[k] if is_new else entry[k] + weight * (sample[k] - entry[k])
    age_s = DELAY_S if is_new else entry[-2] + t_s - entry[-1]
    entry[-2], entry[-1] = age_s + weight * (DELAY_S - age_s), t_s


@kernel
def _blend(output: Samples, average: Samples, tail: Samples, i: int, threshold: float) -> None:
    """Ease from the end of one beat into the start of the next: 80, 60, 40, 20 % of the tail."""
    share = max(BLENDED_SAMPLES - i, 0) / (BLENDED_SAMPLES + 1)
    if threshold and abs(tail[0] - average[0]) <= threshold:
        share = 0.0
    for k in range(len(output)):
        output[k] = average[k] + share * (tail[k] - average[k])


def ror_weight(pulse: ScoredPulse, short_ror_var: float, pulse_ror_var: float) -> float:
    unrest = max(short_ror_var, pulse_ror_var / 1.5) * max(pulse.long_amp_ratio, 1)
    return 0.5 * STEADY_ROR_VAR / max(STEADY_ROR_VAR, unrest)


def saturation_weight(pulse: ScoredPulse, w_ror: float, short_ror_var: float) -> float:
    arrhythmia = (pulse.period_var - 0.1 * short_ror_var - 0.09) / (0.25 - 0.09)
    return min(1.0, _qualified(pulse, w_ror, arrhythmia))


def rate_weight(pulse: ScoredPulse, w_ror: float, average_period_s: float) -> float:
    weight = _qualified(pulse, w_ror, (pulse.period_var - 0.07) / (0.20 - 0.07))
    if pulse.short_amp_ratio * pulse.long_amp_ratio < 1:
        weight /= pulse.short_amp_ratio
    if average_period_s > 0:
        weight *= bound(pulse.score * pulse.period_s / average_period_s, 1, 3)
    return min(weight, 1.0)


def _qualified(pulse: ScoredPulse, w_ror: float, arrhythmia: float) -> float:
    """Unlike beats must not be averaged, and good ones need not be."""
    return max(w_ror, 0.05 + 0.5 * bound(arrhythmia, 0, 1)) * (1 + pulse.score)


def rate_low_pass_weight(frequency_content: float) -> float:
    """Smooth once the signal's mean frequency is more than a pulse's harmonics explain."""
    return bound((3 / max(frequency_content, 1)) ** 2, LEAST_LOW_PASS_WEIGHT, 1)


def saturation_low_pass_weight(frequency_content: float, ror_var: float, smoothed: float) -> float:
    """Smooth further where that steadies the ratio: `smoothed` is `ror_var` after a low-pass."""
    gain = min(1, max(smoothed, STEADY_ROR_VAR) / max(ror_var, STEADY_ROR_VAR))
    return bound(rate_low_pass_weight(frequency_content) * gain**2, LEAST_LOW_PASS_WEIGHT, 1)


def next_low_pass_weight(current: float, wanted: float) -> float:
    return bound(min(wanted, current + LOW_PASS_RISE), LEAST_LOW_PASS_WEIGHT, 1)
