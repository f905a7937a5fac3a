"""How far the artifact trails its reference: the peak of a remembered cross-correlation."""

import numpy as np

from aed.dsp import TINY, Places, Samples, vector_kernel
from aed.psaa.settings import Grid
from aed.psaa.windows import FIT_START, FIT_STOP

MEMORY_S = 8.0
# Compressions repeat, so their correlation has peaks of much the same height. A new peak must
# clearly beat all that the estimator can reach from where it is.
CLEARLY_HIGHER = 1.3
LEAST_CORRELATION = 0.3


class LagFinder:
    """Follows the lag between a signal and its reference from window to window."""

    def __init__(self, grid: Grid, reach: int) -> None:
        self._grid = grid
        self._reach = reach
        self._correlation = np.zeros(len(grid.lags))
        self._chosen = np.array([min(max(0, grid.lags[0]), grid.lags[-1]) - grid.lags[0]])

    @property
    def lag_s(self) -> float:
        """Positive where the artifact comes later than the reference."""
        if not self._correlation.any():
            return 0.0
        return self._grid.lags[int(np.abs(self._correlation).argmax())] / self._grid.fs

    def push(self, signal: Samples, reference: Samples, windows: Places) -> Places:
        """The lag by which to offset the reference in each window."""
        grid = self._grid
        return _follow(
            signal,
            reference,
            windows,
            self._correlation,
            self._chosen,
            grid.lags[0],
            self._reach,
            MEMORY_S * grid.fs * grid.overlap,
        )


@vector_kernel
def _follow(
    signal: Samples,
    reference: Samples,
    windows: Places,
    correlation: Samples,
    chosen: Places,
    earliest: int,
    reach: int,
    memory: float,
) -> Places:
    lags = np.empty(len(windows), dtype=np.int64)
    for w in range(len(windows)):
        start, stop = windows[w, FIT_START], windows[w, FIT_STOP]
        if start < stop:
            _correlate(signal[start:stop], reference, start - earliest, correlation, memory)
            peak, within_reach = 0, 0.0
            for k in range(len(correlation)):
                if abs(correlation[k]) > abs(correlation[peak]):
                    peak = k
                if abs(k - chosen[0]) <= reach:
                    within_reach = max(within_reach, abs(correlation[k]))
            to_beat = max(CLEARLY_HIGHER * within_reach, LEAST_CORRELATION) if reach else 0.0
            if abs(correlation[peak]) > to_beat:
                chosen[0] = peak
        lags[w] = earliest + chosen[0]
    return lags


@vector_kernel
def _correlate(
    signal: Samples, reference: Samples, start: int, correlation: Samples, memory: float
) -> None:
    """Each window counts alike, however large, so that no spike decides the lag."""
    mean = signal_power = reference_power = 0.0
    for n in range(len(signal)):
        mean += signal[n]
    mean /= len(signal)
    for n in range(len(signal)):
        signal_power += (signal[n] - mean) ** 2
    reached = reference[start - len(correlation) + 1 : start + len(signal)]
    for n in range(len(reached)):
        reference_power += reached[n] ** 2
    kept = np.exp(-len(signal) / memory)
    scale = (1 - kept) / (
        np.sqrt(signal_power * reference_power * len(signal) / len(reached)) + TINY
    )
    for k in range(len(correlation)):
        shifted = reference[start - k :]
        total = 0.0
        for n in range(len(signal)):
            total += (signal[n] - mean) * shifted[n]
        correlation[k] = kept * correlation[k] + scale * total
