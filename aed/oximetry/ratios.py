"""The ratio of ratios from a whole buffer: by ICA, and by the baselines beside it."""

from collections import deque
from statistics import median

import numpy as np

from aed.dsp import Filter, Samples
from aed.oximetry import ica
from aed.oximetry.front_end import Second
from aed.oximetry.metrics import TINY, burst_damping
from aed.oximetry.settings import Estimate, OximeterSettings

MEDIAN_OF = 7  # seconds
LEAST_RATIOS = 5
LEAST_PERIODS = 2
LURCH_POWER = 2.0
FARTHEST_FROM_PEAKS = 0.35  # motion seldom moves the spectral peaks' ratio further
WAVE_CORNER_HZ = 1.0


def plain_ratio(slopes: Samples) -> float:
    """Of the two colours' RMS."""
    ir_power, red_power = (slopes**2).sum(axis=0)
    return float(np.sqrt(red_power / (ir_power + TINY)))


def fft_ratio(slopes: Samples, period: float) -> float:
    """Of the two colours' spectral peaks at the pulse rate. `period` is in samples."""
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

    def estimate(self, second: Second, period_s: float, usable_s: float) -> Estimate | None:
        """Only the last `usable_s` are known to hold a pulse."""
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

    def _measure(self, slopes: Samples, period: float) -> tuple[float, str]:
        method = self._settings.method
        if method in ("ratio", "embedding"):
            return plain_ratio(slopes), "ratio"
        if method == "fft":
            return fft_ratio(slopes, period), "fft"
        # In the slopes, fast motion would outweigh the pulse's fundamental.
        waves = np.column_stack([Filter(self._to_wave).push(slope) for slope in slopes.T])
        waves -= waves.mean(axis=0)
        found = ica.separate(
            waves, period, innovation=self._settings.innovation, rotate=method != "pca"
        )
        takes_over = found.converged and found.periodicity > found.input_periodicity
        if method == "combined":
            peaks = fft_ratio(slopes, period)
            if not takes_over or abs(found.ratio - peaks) > FARTHEST_FROM_PEAKS:
                return peaks, "fft"
        if takes_over:
            return found.ratio, "pca" if method == "pca" else "ica"
        return ica.averaged_ratio(waves, period), "interleaved average"
