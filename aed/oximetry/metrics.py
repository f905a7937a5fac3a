"""Block C: what the last few seconds of signal are like."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import median, median_low

import numpy as np

from aed.dsp import Samples, kernel
from aed.oximetry.conditioning import ACC, CHANGE, IGNORED, IR, RED
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

SHORT_S = 3
WINDOW_S = 8
LONG_S = 9
BURST_S = 1.5
TRIAL_LOW_PASS_WEIGHT = 0.3
TINY = 1e-60

# A slope stresses harmonics and noise. Above this corner it is turned back into the wave.
WAVE_CORNER_HZ = 1.5
NEARLY_AS_HIGH = 0.8  # of the highest autocorrelation peak: the first such peak is the period
CLEAR_PERIODICITY = 0.5
STEADY_PERIODICITY = 0.8
SUSPECT_ROR_VAR = 0.05
UNSTEADY_ROR_VAR = 0.12
MOVING_G = 0.06
OUTLYING_SCATTERS = 8


@dataclass(frozen=True)
class Metrics:
    """Over `WINDOW_S`, unless named short or long."""

    period_s: float  # at the autocorrelation's peak; 0 without one
    periodicity: float  # the height of that peak
    ir_periodicity: float
    residue_leads: bool  # infrared minus red is more periodic than infrared, and gave the period
    skew: float  # of the slope: a pulse rises fast and falls slowly
    frequency_hz: float  # the slope's mean frequency
    modulation: float  # RMS of the slope
    short_modulation: float
    noise: float  # RMS of what changes from one sample to the next, as a slope
    ratio: float
    correlation: float  # of red and infrared
    short_ror_var: float
    long_ror_var: float
    smoothed_ror_var: float  # the long one, after a trial low-pass
    ignored: float  # share of the samples
    acceleration_g: float

    @property
    def clear_period_s(self) -> float:
        return self.period_s if self.periodicity >= CLEAR_PERIODICITY else 0.0

    @property
    def colours_disagree(self) -> bool:
        return _colours_disagree(max(self.short_ror_var, self.long_ror_var), self.ir_periodicity)

    @property
    def is_shaken(self) -> bool:
        return self.acceleration_g > MOVING_G


def _colours_disagree(ror_var: float, ir_periodicity: float) -> bool:
    """True if the ratio of the two colours varies as it does under motion.

    Near a ratio of 1, motion hardly varies the ratio: then it shows as lost periodicity.
    """
    return ror_var > (UNSTEADY_ROR_VAR if ir_periodicity > STEADY_PERIODICITY else SUSPECT_ROR_VAR)


class MetricsWindow:
    """Measures the period, shape, noise and colour ratio of the latest frames."""

    def __init__(self, fs: float, has_red: bool) -> None:
        self._fs = fs
        self._has_red = has_red
        self._size = 1 << int(np.ceil(np.log2((WINDOW_S + LONGEST_PERIOD_S) * fs)))
        self._to_wave = 1 / (np.fft.rfftfreq(self._size, 1 / fs) ** 2 + WAVE_CORNER_HZ**2)

    def measure(self, frames: Samples) -> Metrics:
        """Compute the metrics of the latest conditioned frames."""
        short, window = round(SHORT_S * self._fs), frames[-round(WINDOW_S * self._fs) :]
        power, cube, change, noise, ignored, short_power, shaking = _moments(window, short)
        ratio = correlation = short_var = long_var = smoothed_var = 0.0
        if self._has_red:
            long = frames[-round(LONG_S * self._fs) :]
            ratio, long_var, correlation = ratio_of_ratios(long, 1.0)
            short_var = ratio_of_ratios(frames[-short:], 1.0)[1]
            smoothed_var = ratio_of_ratios(long, TRIAL_LOW_PASS_WEIGHT)[1]
        period_s, periodicity = self.period(window[:, IR])
        ir_periodicity, residue_leads = periodicity, False
        if _colours_disagree(long_var, ir_periodicity):
            residue_s, residue_periodicity = self.period(residue(window))
            # Rhythmic motion is periodic too, so a clear period in the residue always wins.
            if residue_leads := residue_periodicity > min(periodicity, CLEAR_PERIODICITY):
                period_s, periodicity = residue_s, residue_periodicity
        return Metrics(
            period_s=period_s,
            periodicity=periodicity,
            ir_periodicity=ir_periodicity,
            residue_leads=residue_leads,
            skew=cube / (power + TINY) ** 1.5,
            frequency_hz=sqrt(change / (power + TINY)) * self._fs / (2 * np.pi),
            modulation=sqrt(power),
            short_modulation=sqrt(short_power),
            noise=sqrt(noise) * self._fs,
            ratio=ratio,
            correlation=correlation,
            short_ror_var=short_var,
            long_ror_var=long_var,
            smoothed_ror_var=smoothed_var,
            ignored=ignored,
            acceleration_g=sqrt(shaking),
        )

    def period(self, slope: Samples) -> tuple[float, float]:
        """The period in seconds, and the autocorrelation there."""
        power = np.abs(np.fft.rfft(slope, self._size)) ** 2
        lags = np.fft.irfft(power * self._to_wave, self._size)
        longest = min(round(LONGEST_PERIOD_S * self._fs), int(0.6 * len(slope)))
        lag, height = _first_high_peak(lags, int(SHORTEST_PERIOD_S * self._fs), longest, len(slope))
        return lag / self._fs, height


def burst_damping(slope: Samples, fs: float, above: float = 1.0) -> Samples:
    """A gain that brings stretches louder than `above` times the median power down to that."""
    loudness = np.convolve(slope**2, np.ones(min(round(BURST_S * fs), len(slope))), "same")
    limit = above * np.partition(loudness, len(loudness) // 2)[len(loudness) // 2] + TINY
    damping: Samples = np.sqrt(limit / np.maximum(loudness, limit))
    return damping


def residue(frames: Samples) -> Samples:
    """Motion changes both colours about equally, so their difference holds little but the pulse."""
    return frames[:, IR] - frames[:, RED]


@kernel
def ratio_of_ratios(slopes: Samples, low_pass_weight: float) -> tuple[float, float, float]:
    """The ratio of red to infrared, its variance, and the correlation of the two.

    The variance is the mean relative distance of each sample's own ratio from the whole's, with
    each sample weighted by its size. Rows with NaN are left out.
    """
    smooth = np.zeros((len(slopes), 2))
    ir = red = ir_power = red_power = cross = distance = size = 0.0
    for n in range(len(slopes)):
        if not np.isnan(slopes[n, 0]):
            ir += low_pass_weight * (slopes[n, 0] - ir)
            red += low_pass_weight * (slopes[n, 1] - red)
            ir_power, red_power, cross = ir_power + ir * ir, red_power + red * red, cross + ir * red
            smooth[n, 0], smooth[n, 1] = ir, red
    ratio = cross / (ir_power + TINY)
    for n in range(len(slopes)):
        distance += abs(smooth[n, 1] - ratio * smooth[n, 0])
        size += abs(ratio * smooth[n, 0])
    correlation = cross / (np.sqrt(ir_power * red_power) + TINY)
    return ratio, min(distance / (size + TINY), 10.0), correlation


@kernel
def _moments(frames: Samples, short: int) -> tuple[float, float, float, float, float, float, float]:
    power = short_power = cube = change = noise = ignored = shaking = 0.0
    count = len(frames)
    for n in range(count):
        x = frames[n, IR]
        power, cube = power + x * x, cube + x * x * x
        short_power += x * x * (n >= count - short)
        ignored += frames[n, IGNORED]
        if n >= 2:
            change += (x - frames[n - 1, IR]) ** 2
            bend = frames[n, CHANGE] - 2 * frames[n - 1, CHANGE]
            noise += (bend + frames[n - 2, CHANGE]) ** 2 / 20
    for axis in range(ACC, ACC + 3):
        total = squares = known = 0.0
        for n in range(count):
            g = frames[n, axis]
            if not np.isnan(g):
                total, squares, known = total + g, squares + g * g, known + 1
        if known:
            shaking += max(squares / known - (total / known) ** 2, 0.0)
    means = power / count, cube / count, change / count, noise / count, ignored / count
    return (*means, short_power / min(short, count), shaking)


@kernel
def _first_high_peak(
    lags: Samples, shortest: int, longest: int, length: int
) -> tuple[float, float]:
    highest = 0.0
    for choosing in (False, True):
        for k in range(shortest, longest + 1):
            before, at, after = lags[k - 1], lags[k], lags[k + 1]
            if before <= at > after:
                vertex = 0.5 * (before - after) / (before - 2 * at + after)
                height = at - 0.25 * (before - after) * vertex
                if choosing and height >= NEARLY_AS_HIGH * highest > 0:
                    return k + vertex, min(height / lags[0] * length / (length - k), 1.0)
                highest = max(highest, height)
    return 0.0, 0.0


def bound(value: float, low: float, high: float) -> float:
    return float(low if value < low else high if value > high else value)


def typical_rate_per_min(periods_s: Sequence[float]) -> float | None:
    """The mean rate, without the periods that stand out from the rest: missed or extra beats."""
    if len(periods_s) < 2:
        return None
    usual_s = median_low(periods_s)
    scatter_s = median([abs(period_s - usual_s) for period_s in periods_s])
    limit_s = min(OUTLYING_SCATTERS * scatter_s + 0.03 * usual_s, 0.8 * usual_s)
    typical_s = [period_s for period_s in periods_s if abs(period_s - usual_s) <= limit_s]
    return 60 * len(typical_s) / sum(typical_s)


class RecentIntervals:
    """The beat intervals of the last `WINDOW_S`."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, float]] = []

    def add(self, ends_s: Samples, intervals_s: Samples) -> None:
        self._kept += zip((ends_s - intervals_s / 2).tolist(), intervals_s.tolist(), strict=True)

    def rate_per_min(self, now_s: float) -> float | None:
        self._kept = [each for each in self._kept if each[0] >= now_s - WINDOW_S]  # and not NaN
        return typical_rate_per_min([interval_s for _, interval_s in self._kept])
