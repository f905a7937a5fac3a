"""The default estimator: regularised least squares, window by window.

A short window follows the artifact closely, but also fits some of the heart's own signal. So each
window starts from the response that the last seconds agree on, and moves towards its own fit only
as far as the artifact outweighs what is left. Both fits share their factorisation among channels.

Skin and electrodes do not answer a push and a release alike. Beside the taps on the reference there
are half as many on its rectified fundamental, which supplies the even harmonics.
"""

import numpy as np

from aed.dsp import Samples
from aed.psaa.correlations import Correlations, correlate, remember
from aed.psaa.kernels import Places, vector_kernel
from aed.psaa.linear import TINY, dot, factorise, freedom, solve, trace
from aed.psaa.settings import Grid, PsaaSettings
from aed.psaa.windows import FIT_START, FIT_STOP, taper

MEMORY_S = 7.0
MEMORY_RIDGE = 0.005
WINDOW_RIDGE = 0.04
CAUTION = 6.0  # the artifact's power over the rest's, at which a window's own fit counts half

NEGLIGIBLE = 0.1  # share of the signal's power that the reference explains, beyond chance
CHANCE_MARGIN = 2.5
TELLING_TRUST = 0.35
MOST_CHANCE = 0.3


class LeastSquares:
    def __init__(self, settings: PsaaSettings, grid: Grid, channels: int, sensors: int) -> None:
        shifts = np.arange(settings.taps) - settings.taps // 2
        linear = [(2 * sensor, shift) for sensor in range(sensors) for shift in shifts]
        rectified = [(2 * sensor + 1, shift) for sensor in range(sensors) for shift in shifts[1::2]]
        self.taps = np.array(linear + rectified, dtype=np.int64)  # row of the references, shift
        self.reach = settings.taps // 2
        self._window = Correlations.zeros(len(self.taps), channels)
        self._memory = Correlations.zeros(len(self.taps), channels)
        self._remembered_lag = np.zeros(1, dtype=np.int64)
        self._grid = grid
        self._bypass = settings.bypass
        self._root_taper = np.sqrt(taper("centre"))

    def fit(self, signals: Samples, references: Samples, windows: Places, lags: Places) -> Samples:
        """The impulse response for each window and channel."""
        return _fit(
            signals,
            references,
            windows,
            lags,
            self.taps,
            self._root_taper,
            tuple(self._window),  # numba is slow to recognise a named tuple
            tuple(self._memory),
            self._remembered_lag,
            MEMORY_S * self._grid.fs,
            self._grid.overlap,
            self._bypass,
        )


@vector_kernel
def _fit(
    signals: Samples,
    references: Samples,
    windows: Places,
    lags: Places,
    taps: Places,
    root_taper: Samples,
    window_sums: tuple[Samples, ...],
    memory_sums: tuple[Samples, ...],
    remembered_lag: Places,
    memory_length: float,
    overlap: int,
    bypass: bool,
) -> Samples:
    window, memory, size = Correlations(*window_sums), Correlations(*memory_sums), len(taps)
    responses = np.zeros((len(windows), len(signals), size))
    own_factor, memory_factor = np.zeros((size, size)), np.zeros((size, size))
    shares, correction = np.empty(len(signals)), np.empty(size)
    for w in range(len(windows)):
        start, stop = windows[w, FIT_START], windows[w, FIT_STOP]
        if stop - start < 2:
            continue
        correlate(signals, references, start, stop, lags[w], taps, root_taper, window)
        if not trace(window.gram) > TINY:
            continue
        kept = np.exp((start - stop) / overlap / memory_length)
        remember(memory, window, kept if lags[w] == remembered_lag[0] else 0.0, shares)
        remembered_lag[0] = lags[w]
        factorise(memory.gram, MEMORY_RIDGE, memory_factor)
        factorise(window.gram, WINDOW_RIDGE, own_factor)
        chance = CHANCE_MARGIN * freedom(memory.gram) * overlap / memory.length[0]
        for c in range(len(signals)):
            response = responses[w, c]
            solve(memory_factor, memory.cross[c], response)
            memory.residue[c] += shares[c] * _correct(response, window, c, own_factor, correction)
            trust = _trust(memory.power[c], memory.residue[c])
            explained = dot(response, memory.cross[c]) / (memory.power[c] + TINY)
            gain = _significance(explained, chance, trust) if bypass else 1.0
            for k in range(size):
                response[k] = gain * (response[k] + trust * correction[k])
    return responses


@vector_kernel
def _correct(
    response: Samples, window: Correlations, channel: int, factor: Samples, correction: Samples
) -> float:
    """Sets `correction` to what this window alone would add. Returns the power then left."""
    gram, cross = window.gram, window.cross[channel]
    unexplained = np.empty(len(gram))
    for i in range(len(gram)):
        rest = cross[i]
        for k in range(len(gram)):
            rest -= gram[i, k] * response[k]
        unexplained[i] = rest
    solve(factor, unexplained, correction)
    ridge = WINDOW_RIDGE * trace(gram) / len(gram)
    left = window.power[channel] - dot(response, cross) - dot(response, unexplained)
    left -= dot(correction, unexplained) + ridge * dot(correction, correction)
    return float(max(left, 0.0))


@vector_kernel
def _trust(power: float, residue: float) -> float:
    """The weight of a window's own fit: near 1 where the artifact dwarfs everything else."""
    ratio = CAUTION * residue / (max(power - residue, 0.0) + TINY)
    return 1 / (1 + ratio * ratio)


@vector_kernel
def _significance(explained: float, chance: float, trust: float) -> float:
    """0 for bypass, up to 1. An artifact shows as a steady response, or in very close fits."""
    evidence = (explained - chance) / NEGLIGIBLE
    if chance < MOST_CHANCE:
        evidence = max(evidence, trust / TELLING_TRUST)
    return min(max(evidence - 1, 0.0), 1.0)
