"""The default estimator: regularised least squares, window by window.

A short window follows the artifact closely, but also fits some of the heart's own signal. So each
window starts from the response that the last seconds agree on, and moves towards its own fit only
as far as the artifact outweighs what is left. Both fits share their factorisation among channels.

Skin and electrodes do not answer a push and a release alike. Beside the taps on the reference there
are half as many on its rectified fundamental, which supplies the even harmonics.
"""

from typing import NamedTuple

import numpy as np

from aed.dsp import TINY, Places, Samples, vector_kernel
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

# All are ratios of power, between a window and what is remembered.
FRESH_START = 12.0  # such motion has nothing to learn from the quiet before it
OUTLIER = 3.0  # a spike is taken in at this size, or it would fill the memory
LULL = 2.5  # a memory this much louder than the present fades at once


class Correlations(NamedTuple):
    """The sums from which a response is solved: those of one window, or a fading memory."""

    gram: Samples  # of the taps with each other
    cross: Samples  # of each channel with the taps
    power: Samples  # of each channel
    residue: Samples  # what the fits left of that power
    length: Samples  # one number: the samples behind these sums

    @classmethod
    def zeros(cls, taps: int, channels: int) -> "Correlations":
        shapes = (taps, taps), (channels, taps), (channels,), (channels,), (1,)
        return cls(*(np.zeros(shape) for shape in shapes))


class LeastSquares:
    """Fits each window's impulse response, with a memory of the windows before it."""

    def __init__(self, settings: PsaaSettings, grid: Grid, channels: int, sensors: int) -> None:
        self._gives_steady = settings.refine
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
        """The impulse response for each window and channel; to refine, the steady ones follow."""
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
            self._gives_steady,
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
    gives_steady: bool,
) -> Samples:
    window, memory, size = Correlations(*window_sums), Correlations(*memory_sums), len(taps)
    responses = np.zeros((len(windows), len(signals) * (1 + gives_steady), size))
    own_factor, memory_factor = np.zeros((size, size)), np.zeros((size, size))
    shares, correction = np.empty(len(signals)), np.empty(size)
    for w in range(len(windows)):
        start, stop = windows[w, FIT_START], windows[w, FIT_STOP]
        if stop - start < 2:
            continue
        _correlate(signals, references, start, stop, lags[w], taps, root_taper, window)
        if not _trace(window.gram) > TINY:
            continue
        kept = np.exp((start - stop) / overlap / memory_length)
        _remember(memory, window, kept if lags[w] == remembered_lag[0] else 0.0, shares)
        remembered_lag[0] = lags[w]
        _factorise(memory.gram, MEMORY_RIDGE, memory_factor)
        _factorise(window.gram, WINDOW_RIDGE, own_factor)
        chance = CHANCE_MARGIN * _freedom(memory.gram) * overlap / memory.length[0]
        for c in range(len(signals)):
            response = responses[w, c]
            _solve(memory_factor, memory.cross[c], response)
            memory.residue[c] += shares[c] * _correct(response, window, c, own_factor, correction)
            trust = _trust(memory.power[c], memory.residue[c])
            explained = _dot(response, memory.cross[c]) / (memory.power[c] + TINY)
            gain = _significance(explained, chance, trust) if bypass else 1.0
            for k in range(size):
                if gives_steady:
                    responses[w, len(signals) + c, k] = gain * response[k]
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
    _solve(factor, unexplained, correction)
    ridge = WINDOW_RIDGE * _trace(gram) / len(gram)
    left = window.power[channel] - _dot(response, cross) - _dot(response, unexplained)
    left -= _dot(correction, unexplained) + ridge * _dot(correction, correction)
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


@vector_kernel
def _correlate(
    signals: Samples,
    references: Samples,
    start: int,
    stop: int,
    lag: int,
    taps: Places,
    root_taper: Samples,
    window: Correlations,
) -> None:
    """Fills `window` from the samples between `start` and `stop`: tapered, their means removed."""
    length, size = stop - start, len(taps)
    # Zeros pad each row to whole vector registers.
    root, rows = np.empty(length), np.zeros((size + len(signals), (length + 15) // 16 * 16))
    for n in range(length):
        root[n] = root_taper[int((n + 0.5) * (len(root_taper) / length))]
    norm = _dot(root, root)
    for i in range(len(rows)):
        if i < size:
            source = references[taps[i, 0], start - lag - taps[i, 1] :]
        else:
            source = signals[i - size, start:]
        mean = 0.0
        for n in range(length):
            mean += source[n] * root[n] * root[n]
        mean /= norm
        for n in range(length):
            rows[i, n] = (source[n] - mean) * root[n]
    _multiply(rows, window)
    window.length[0] = length


@vector_kernel
def _multiply(rows: Samples, window: Correlations) -> None:
    gram, cross, power = window.gram, window.cross, window.power
    size = len(gram)
    for i in range(len(rows)):
        for j in range(min(i + 1, size)):
            total = 0.0
            for n in range(rows.shape[1]):
                total += rows[i, n] * rows[j, n]
            if i < size:
                gram[i, j] = gram[j, i] = total
            else:
                cross[i - size, j] = total
    for c in range(len(power)):
        power[c] = _dot(rows[size + c], rows[size + c])


@vector_kernel
def _remember(memory: Correlations, window: Correlations, kept: float, shares: Samples) -> None:
    """Adds a window to the memory. `shares` is set to how much of each channel's power went in."""
    per_window = window.length[0] / (memory.length[0] + TINY)
    motion = _trace(window.gram) / (_trace(memory.gram) * per_window + TINY)
    kept = 0.0 if motion > FRESH_START else min(kept, motion * LULL)
    gram, cross, new_gram, new_cross = memory.gram, memory.cross, window.gram, window.cross
    for i in range(len(gram)):
        for j in range(len(gram)):
            gram[i, j] = kept * gram[i, j] + new_gram[i, j]
    for c in range(len(cross)):
        usual = memory.power[c] * per_window
        loudness = window.power[c] / usual if kept and usual > TINY else 1.0
        past = kept * min(max(loudness * LULL, 1 / LULL), 1.0)
        shares[c] = min(OUTLIER / (loudness + TINY), 1.0)
        old, new = np.sqrt(kept * past), np.sqrt(shares[c])
        for k in range(len(gram)):
            cross[c, k] = old * cross[c, k] + new * new_cross[c, k]
        memory.power[c] = past * memory.power[c] + shares[c] * window.power[c]
        memory.residue[c] *= past
    memory.length[0] = kept * memory.length[0] + window.length[0]


@vector_kernel
def _dot(left: Samples, right: Samples) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@vector_kernel
def _trace(matrix: Samples) -> float:
    total = 0.0
    for k in range(len(matrix)):
        total += matrix[k, k]
    return total


@vector_kernel
def _freedom(matrix: Samples) -> float:
    """About how many of its eigenvalues matter."""
    squares = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            squares += matrix[i, j] * matrix[i, j]
    return _trace(matrix) ** 2 / squares


@vector_kernel
def _factorise(matrix: Samples, ridge: float, lower: Samples) -> None:
    """Cholesky factor of `matrix` plus `ridge` times its mean diagonal, its diagonal inverted."""
    added = ridge * _trace(matrix) / len(matrix)
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            rest = matrix[i, j]
            for k in range(i):
                rest -= lower[i, k] * lower[j, k]
            lower[j, i] = 1 / np.sqrt(rest + added) if i == j else rest * lower[i, i]


@vector_kernel
def _solve(lower: Samples, right_side: Samples, solution: Samples) -> None:
    for i in range(len(lower)):
        rest = right_side[i]
        for k in range(i):
            rest -= lower[i, k] * solution[k]
        solution[i] = rest * lower[i, i]
    for i in range(len(lower) - 1, -1, -1):
        solution[i] *= lower[i, i]
        known = solution[i]
        for k in range(i):
            solution[k] -= lower[i, k] * known
