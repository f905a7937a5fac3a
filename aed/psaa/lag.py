"""How far the artifact trails its reference: the peak of a remembered cross-correlation."""

import numpy as np

from aed.dsp import Samples
from aed.psaa.settings import Grid
from aed.psaa.tape import Places, vector_kernel
from aed.psaa.windows import FIT_START, FIT_STOP

MEMORY_S = 8.0
# Compressions repeat, so their correlation has peaks of much the same height. A new peak must
# clearly beat all that the estimator can reach from where it is.
CLEARLY_HIGHER = 1.3
LEAST_EVIDENCE_S = 3.0


class LagFinder:
    def __init__(self, grid: Grid, reach: int) -> None:
        self._grid = grid
        self._reach = reach
        self._correlation = np.zeros(len(grid.lags))
        self._state = np.array([min(max(0, grid.lags[0]), grid.lags[-1]) - grid.lags[0], 0])

    @property
    def lag_s(self) -> float:
        """Positive where the artifact comes later than the reference."""
        if not self._correlation.any():
            return 0.0
        return self._grid.lags[int(np.abs(self._correlation).argmax())] / self._grid.fs

    def push(self, signal: Samples, reference: Samples, windows: Places) -> Places:
        """The lag by which to offset the reference in each window."""
        grid = self._grid
        patience = round(LEAST_EVIDENCE_S * grid.fs * grid.overlap) if self._reach else 0
        return _follow(
            signal,
            reference,
            windows,
            self._correlation,
            self._state,
            grid.lags[0],
            self._reach,
            MEMORY_S * grid.fs * grid.overlap,
            patience,
        )


@vector_kernel
def _follow(
    signal: Samples,
    reference: Samples,
    windows: Places,
    correlation: Samples,
    state: Places,
    earliest: int,
    reach: int,
    memory: float,
    patience: int,
) -> Places:
    lags = np.empty(len(windows), dtype=np.int64)
    for w in range(len(windows)):
        start, stop = windows[w, FIT_START], windows[w, FIT_STOP]
        if start < stop:
            _correlate(signal[start:stop], reference, start - earliest, correlation, memory)
            state[1] += stop - start
            peak, within_reach = 0, 0.0
            for k in range(len(correlation)):
                if abs(correlation[k]) > abs(correlation[peak]):
                    peak = k
                if abs(k - state[0]) <= reach:
                    within_reach = max(within_reach, abs(correlation[k]))
            margin = CLEARLY_HIGHER if reach else 1.0
            if state[1] > patience and abs(correlation[peak]) > margin * within_reach:
                state[0] = peak
        lags[w] = earliest + state[0]
    return lags


@vector_kernel
def _correlate(
    signal: Samples, reference: Samples, start: int, correlation: Samples, memory: float
) -> None:
    mean = 0.0
    for n in range(len(signal)):
        mean += signal[n] / len(signal)
    kept = np.exp(-len(signal) / memory)
    for k in range(len(correlation)):
        shifted = reference[start - k :]
        total = 0.0
        for n in range(len(signal)):
            total += (signal[n] - mean) * shifted[n]
        correlation[k] = kept * correlation[k] + total
