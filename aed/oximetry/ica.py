"""Measures the ratio of ratios through motion: by ICA of red and infrared, and by its baselines.

ICA is independent component analysis. Signals are rows of (infrared, red), each over its level.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from aed.dsp import Filter, Samples, kernel
from aed.oximetry.front_end import Snapshot
from aed.oximetry.metrics import TINY, burst_damping
from aed.oximetry.settings import Estimate, OximeterSettings

MEDIAN_OF = 7  # seconds
LEAST_RATIOS = 5
LEAST_PERIODS = 2
LURCH_POWER = 2.0
FARTHEST_FROM_PEAKS = 0.35  # motion seldom moves the spectral peaks' ratio further
WAVE_CORNER_HZ = 1.0


MOST_ITERATIONS = 30
TOLERANCE = 1e-6
SEED = 0
PREDICTOR_SAMPLES = 5
BOTH_PERIODIC = 0.6
ONE_SOURCE = 1e-6  # a second eigenvalue below this share of the first is rounding


def plain_ratio(slopes: Samples) -> float:
    """Return the ratio of the two colours' RMS."""
    ir_power, red_power = (slopes**2).sum(axis=0)
    return float(np.sqrt(red_power / (ir_power + TINY)))


def fft_ratio(slopes: Samples, period: float) -> float:
    """Return the ratio of the colours' spectral peaks at the pulse's `period`, in samples."""
    tone = np.hanning(len(slopes)) * np.exp(-2j * np.pi * np.arange(len(slopes)) / period)
    ir, red = np.abs(tone @ slopes)
    return float(red / (ir + TINY))


class BufferRatio:
    """The median of the last few buffers' ratios."""

    def __init__(self, fs: float, settings: OximeterSettings) -> None:
        self._fs = fs
        self._settings = settings
        leak = np.exp(-2 * np.pi * WAVE_CORNER_HZ / fs)
        self._to_wave = np.array([[1.0, 0.0, 0.0, 1.0, -leak, 0.0]])
        self._recent: deque[tuple[float, float]] = deque()

    def estimate(self, second: Snapshot, period_s: float, usable_s: float) -> Estimate | None:
        """Estimate the ratio of ratios from the last `usable_s`, which surely hold a pulse."""
        slopes = second.frames[-round(usable_s * self._fs) :, :2]
        if len(slopes) <= LEAST_PERIODS * period_s * self._fs + 1:
            return None
        if self._settings.method == "combined":
            slopes = slopes * burst_damping(slopes[:, 0], self._fs, LURCH_POWER)[:, None] ** 2
        ratio, source = self._measure(slopes, period_s * self._fs)
        middle = self.median_with(Estimate(ratio, len(slopes) / self._fs / 2, source), second.t_s)
        # The first buffers are short, and may still hold the probe's coming on.
        return middle if len(self._recent) >= LEAST_RATIOS else None

    def median_with(self, newest: Estimate, t_s: float) -> Estimate:
        self._recent.append((t_s, newest.value))
        while self._recent[0][0] < t_s - MEDIAN_OF + 0.5:
            self._recent.popleft()
        age_s = newest.age_s + (t_s - self._recent[0][0]) / 2
        return Estimate(median(ratio for _, ratio in self._recent), age_s, newest.source)

    def restore(self, second: Snapshot, period_s: float) -> tuple[tuple[float, float, float], ...]:
        """Return the pulse alone for the last second, as rows of time, infrared and red."""
        period, count = period_s * self._fs, round(self._fs)
        if len(second.frames) <= max(LEAST_PERIODS * period + 1, 2 * count):
            return ()
        waves = self._waves(second.frames[:, :2]) * 100 / self._fs
        pulse = separate(waves, period, innovation=self._settings.innovation).restored[-count:]
        times_s = second.t_s - np.arange(len(pulse), 0, -1) / self._fs
        return tuple(zip(times_s.tolist(), *pulse.T.tolist(), strict=True))

    def _waves(self, slopes: Samples) -> Samples:
        """Turn slopes back into waves, in which fast motion does not outweigh the pulse."""
        waves = np.column_stack([Filter(self._to_wave).push(slope) for slope in slopes.T])
        return np.asarray(waves - waves.mean(axis=0))

    def _measure(self, slopes: Samples, period: float) -> tuple[float, str]:
        method = self._settings.method
        if method in ("ratio", "embedding"):
            return plain_ratio(slopes), "ratio"
        if method == "fft":
            return fft_ratio(slopes, period), "fft"
        waves = self._waves(slopes)
        found = separate(
            waves, period, innovation=self._settings.innovation, rotate=method != "pca"
        )
        takes_over = found.converged and found.periodicity > found.input_periodicity
        if method == "combined":
            peaks = fft_ratio(slopes, period)
            if not takes_over or abs(found.ratio - peaks) > FARTHEST_FROM_PEAKS:
                return peaks, "fft"
        if takes_over:
            return found.ratio, "pca" if method == "pca" else "ica"
        return averaged_ratio(waves, period), "interleaved average"


class Separation(NamedTuple):
    ratio: float
    mixing: Samples  # a column for each component, the pulse first
    restored: Samples  # the pulse alone, in both colours
    converged: bool  # if not, the rest comes from the interleaved average
    periodicity: float  # of the pulse component
    input_periodicity: float


def separate(
    signals: Samples,
    period: float,
    *,
    innovation: bool = False,
    rotate: bool = True,
    iterations: int = MOST_ITERATIONS,
) -> Separation:
    """Work on the last whole periods (`period` is in samples). Without `rotate` it is PCA."""
    smooth = smooth_across_periods(signals, period)
    smooth -= smooth.mean(axis=0)
    sources = innovations(smooth) if innovation else smooth
    variances, axes = np.linalg.eigh(sources.T @ sources / len(sources))
    input_periodicity = periodicity(signals[:, 0], period)
    unmixing = None
    if variances[0] > ONE_SOURCE * variances[1] > 0:
        whitening = axes / np.sqrt(variances)
        unmixing = fast_ica(sources @ whitening, iterations) if rotate else np.eye(2)
    if unmixing is None:
        averaged = averaged_ratio(signals, period)
        return Separation(averaged, np.eye(2), smooth, False, input_periodicity, input_periodicity)
    mixing = axes * np.sqrt(variances) @ unmixing.T
    to_components = whitening @ unmixing.T
    # Judged before the smoothing, which makes anything somewhat periodic.
    components = signals @ to_components
    scores = [periodicity(component, period) for component in components.T]
    pulse = int(scores[1] > scores[0])
    if min(scores) > BOTH_PERIODIC:
        # Motion in step with the pulse is the component that changes both colours alike.
        pulse = int(np.argmax(np.abs(mixing[1] - mixing[0]) / np.hypot(*mixing)))
    restored = np.outer(smooth @ to_components[:, pulse], mixing[:, pulse])
    ratio = _ratio_a_period_apart(signals, components[:, pulse], round(period))
    return Separation(
        ratio, mixing[:, [pulse, 1 - pulse]], restored, True, scores[pulse], input_periodicity
    )


def _ratio_a_period_apart(signals: Samples, component: Samples, lag: int) -> float:
    """Return the ratio of red to infrared in one independent component.

    The mixing matrix's column is the covariance of the colours with the component. Taken a period
    apart, it is the same for the pulse, but motion left in the component drops out.
    """
    ir, red = component[:-lag] @ signals[lag:] + component[lag:] @ signals[:-lag]
    return float(red / ir) if ir else 0.0


def averaged_ratio(signals: Samples, period: float) -> float:
    """The fall-back: the ratio in the interleaved average."""
    ir, red = smooth_across_periods(signals, period).T
    return float(ir @ red / max(ir @ ir, 1e-60))


def smooth_across_periods(signals: Samples, period: float) -> Samples:
    """Interleave the periods, take a 3-point mean, and de-interleave.

    Each period starts at its nearest sample, so that a fractional period does not drift.
    """
    length, count = round(period), int((len(signals) - 1) / period)
    starts = len(signals) - length - np.round(period * np.arange(count)[::-1]).astype(int)
    order = (np.arange(length)[:, None] + starts).ravel()
    interleaved: Samples = signals[order]
    interleaved[1:-1] = (interleaved[:-2] + interleaved[1:-1] + interleaved[2:]) / 3
    return interleaved.reshape(length, count, 2).swapaxes(0, 1).reshape(-1, 2)


def innovations(signals: Samples) -> Samples:
    """What the mean of the past few samples does not predict: one filter for both colours."""
    sums = np.cumsum(np.vstack([np.zeros(2), signals[:-1]]), axis=0)
    past: Samples = (sums[PREDICTOR_SAMPLES:] - sums[:-PREDICTOR_SAMPLES]) / PREDICTOR_SAMPLES
    return signals[PREDICTOR_SAMPLES:] - past


def fast_ica(white: Samples, iterations: int = MOST_ITERATIONS) -> Samples | None:
    """The rotation whose rows unmix whitened signals, or None if it does not converge."""
    a, b, converged = _fixed_point(white, _START[0], _START[1], iterations)
    # In two dimensions, deflation leaves one direction.
    return np.array([[a, b], [-b, a]]) if converged else None


_START = np.random.default_rng(SEED).standard_normal(2)
_START /= np.hypot(*_START)


@kernel
def _fixed_point(white: Samples, a: float, b: float, iterations: int) -> tuple[float, float, bool]:
    """w+ = E{v g(w'v)} - E{g'(w'v)} w, with g(u) = u exp(-u²/2)."""
    for _ in range(iterations):
        next_a = next_b = 0.0
        for n in range(len(white)):
            u = a * white[n, 0] + b * white[n, 1]
            bell = np.exp(-u * u / 2)
            next_a += (white[n, 0] * u - (1 - u * u) * a) * bell
            next_b += (white[n, 1] * u - (1 - u * u) * b) * bell
        norm = np.hypot(next_a, next_b) + 1e-60
        agreement = abs(a * next_a + b * next_b) / norm
        a, b = next_a / norm, next_b / norm
        if agreement > 1 - TOLERANCE:
            return a, b, True
    return a, b, False


def periodicity(signal: Samples, period: float) -> float:
    """The correlation of a signal with itself one period later."""
    early, late = signal[: -round(period)], signal[round(period) :]
    return float(early @ late / (np.sqrt((early @ early) * (late @ late)) + 1e-60))
