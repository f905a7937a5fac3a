"""A long signal, thinned for drawing, without losing a peak."""

import math

import numpy as np

from devices.ports import Samples

_BINS = 8000


class Envelope:
    """The lowest and the highest sample of each of a fixed number of bins."""

    def __init__(self, start_s: float, end_s: float, fs: float) -> None:
        length = math.ceil((end_s - start_s) * fs) + 1
        self._bin = math.ceil(length / _BINS)
        self._t = start_s + (np.arange(0, length, self._bin) + (self._bin - 1) / 2) / fs
        self._low = np.full(len(self._t), np.nan)
        self._high = self._low.copy()
        self._count = 0

    def extend(self, samples: Samples) -> None:
        bins = np.arange(self._count, self._count + len(samples)) // self._bin
        self._count += len(samples)
        inside = bins < len(self._t)
        np.fmin.at(self._low, bins[inside], samples[inside])
        np.fmax.at(self._high, bins[inside], samples[inside])

    @property
    def is_empty(self) -> bool:
        return not np.isfinite(self._low).any()

    def line(self) -> tuple[Samples, Samples]:
        """A line that visits both ends of every bin."""
        return np.repeat(self._t, 2), np.column_stack([self._low, self._high]).ravel()

    def limits(self) -> tuple[float, float]:
        """A range that shows the signal, though not a rare spike such as a shock."""
        if self.is_empty:
            return -1.0, 1.0
        low, high = np.nanpercentile(self._low, 1), np.nanpercentile(self._high, 99)
        spread = high - low
        low = max(low - spread, np.nanmin(self._low))
        high = min(high + spread, np.nanmax(self._high))
        margin = 0.05 * (high - low) or 1.0
        return float(low - margin), float(high + margin)
