"""The default estimator: regularised least squares, window by window.

A short window follows the artifact closely, but also fits some of the heart's own signal. So each
window starts from the response that the last seconds agree on, and moves towards its own fit only
as far as the artifact outweighs what is left. Both fits share their factorisation among channels.

Skin and electrodes do not answer a push and a release alike. Beside the taps on the reference there
are half as many on its rectified fundamental, which supplies the even harmonics.
"""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.psaa.linear import dot, factorise, solve, trace
from aed.psaa.settings import Grid, PsaaSettings
from aed.psaa.tape import Places, vector_kernel
from aed.psaa.windows import FIT_START, FIT_STOP, taper

MEMORY_S = 5.0
MEMORY_RIDGE = 0.003
WINDOW_RIDGE = 0.03
CAUTION = (
    4.0  # a window's own fit counts half when the artifact has this many times the rest's power
)
FRESH_START = 20.0  # motion with this many times the remembered power has nothing to learn from it
OUTLIER = 5.0  # in power; a spike must not fill the memory
NEGLIGIBLE = 0.08  # share of the signal's power, beyond chance
CHANCE_MARGIN = 2.5
TINY = 1e-200


class Memory(NamedTuple):
    """Fading sums over past windows."""

    gram: Samples  # taps by taps
    cross: Samples  # channels by taps
    power: Samples  # of each channel
    residue: Samples  # what each channel's fits left of it
    weight: Samples  # one number: the samples behind the sums
    lag: Places  # one number: the offset at which they hold


class LeastSquares:
    def __init__(self, settings: PsaaSettings, grid: Grid, channels: int, sensors: int) -> None:
        shifts = np.arange(settings.taps) - settings.taps // 2
        linear = [(2 * sensor, shift) for sensor in range(sensors) for shift in shifts]
        rectified = [(2 * sensor + 1, shift) for sensor in range(sensors) for shift in shifts[1::2]]
        self.taps = np.array(linear + rectified, dtype=np.int64)
        self.reach = settings.taps // 2
        size = len(self.taps)
        self._memory = Memory(
            np.zeros((size, size)),
            np.zeros((channels, size)),
            np.zeros(channels),
            np.zeros(channels),
            np.zeros(1),
            np.zeros(1, dtype=np.int64),
        )
        self._span = MEMORY_S * grid.fs * grid.overlap
        self._overlap = grid.overlap
        self._bypass = settings.bypass
        self._taper = taper("centre")

    def fit(self, signals: Samples, references: Samples, windows: Places, lags: Places) -> Samples:
        return _fit(
            signals,
            references,
            windows,
            lags,
            self.taps,
            self._taper,
            self._memory,
            self._span,
            self._overlap,
            self._bypass,
        )


@vector_kernel
def _fit(
    signals: Samples,
    references: Samples,
    windows: Places,
    lags: Places,
    taps: Places,
    taper: Samples,
    memory: Memory,
    span: float,
    overlap: int,
    bypass: bool,
) -> Samples:
    size = len(taps)
    responses = np.zeros((len(windows), len(signals), size))
    gram, cross = np.empty((size, size)), np.empty((len(signals), size))
    power = np.empty(len(signals))
    own, remembered, scratch = np.empty((size, size)), np.empty((size, size)), np.empty((2, size))
    for w in range(len(windows)):
        start, stop = windows[w, FIT_START], windows[w, FIT_STOP]
        if stop - start < 2:
            continue
        _correlations(signals, references, start, stop, lags[w], taps, taper, gram, cross, power)
        if not trace(gram) > TINY:
            continue
        kept = _share_kept(memory, gram, stop - start, lags[w], span)
        _remember(memory, kept, gram, cross, power, stop - start)
        factorise(memory.gram, MEMORY_RIDGE, remembered)
        factorise(gram, WINDOW_RIDGE, own)
        chance = CHANCE_MARGIN * _freedom(memory.gram) * overlap / memory.weight[0]
        for c in range(len(signals)):
            response = responses[w, c]
            solve(remembered, memory.cross[c], response)
            explained = dot(response, memory.cross[c]) / (memory.power[c] + TINY)
            memory.residue[c] += _own_correction(
                response, gram, own, cross[c], power[c], memory.power[c], scratch
            )
            artifact = max(memory.power[c] - memory.residue[c], 0.0)
            trust = artifact / (artifact + CAUTION * memory.residue[c] + TINY)
            gain = min(max((explained - chance) / NEGLIGIBLE - 1, 0.0), 1.0) if bypass else 1.0
            for k in range(size):
                response[k] = gain * (response[k] + trust * scratch[1, k])
    return responses


@vector_kernel
def _correlations(
    signals: Samples,
    references: Samples,
    start: int,
    stop: int,
    lag: int,
    taps: Places,
    taper: Samples,
    gram: Samples,
    cross: Samples,
    power: Samples,
) -> None:
    """Of the taps with each other and with each channel; tapered, and with the means removed."""
    length, size = stop - start, len(taps)
    root = np.empty(length)
    for n in range(length):
        root[n] = np.sqrt(taper[int((n + 0.5) * (len(taper) / length))])
    rows, norm = np.empty((size + len(signals), length)), dot(root, root)
    for i in range(len(rows)):
        source = (
            references[taps[i, 0], start - lag - taps[i, 1] :]
            if i < size
            else signals[i - size, start:]
        )
        mean = 0.0
        for n in range(length):
            mean += source[n] * root[n] * root[n]
        mean /= norm
        for n in range(length):
            rows[i, n] = (source[n] - mean) * root[n]
    for i in range(len(rows)):
        for j in range(min(i + 1, size)):
            total = 0.0
            for n in range(length):
                total += rows[i, n] * rows[j, n]
            if i < size:
                gram[i, j] = gram[j, i] = total
            else:
                cross[i - size, j] = total
    for c in range(len(signals)):
        power[c] = dot(rows[size + c], rows[size + c])


@vector_kernel
def _share_kept(memory: Memory, gram: Samples, length: int, lag: int, span: float) -> float:
    ratio = trace(gram) * memory.weight[0] / (length * trace(memory.gram) + TINY)
    realigned, memory.lag[0] = lag != memory.lag[0], lag
    if realigned or not 1 / FRESH_START**2 < ratio < FRESH_START:
        return 0.0
    return float(np.exp(-length / span))


@vector_kernel
def _remember(
    memory: Memory, kept: float, gram: Samples, cross: Samples, power: Samples, length: int
) -> None:
    for i in range(len(gram)):
        for j in range(len(gram)):
            memory.gram[i, j] = kept * memory.gram[i, j] + gram[i, j]
    for c in range(len(cross)):
        most = OUTLIER * memory.power[c] * length / (memory.weight[0] + TINY)
        if kept and power[c] > most > TINY:
            scale = np.sqrt(most / power[c])
        else:
            scale = 1.0
        for k in range(len(gram)):
            memory.cross[c, k] = kept * memory.cross[c, k] + scale * cross[c, k]
        memory.power[c] = kept * memory.power[c] + scale**2 * power[c]
        memory.residue[c] *= kept
    memory.weight[0] = kept * memory.weight[0] + length


@vector_kernel
def _freedom(gram: Samples) -> float:
    """How many independent directions the taps really have."""
    squares = 0.0
    for i in range(len(gram)):
        squares += dot(gram[i], gram[i])
    return trace(gram) ** 2 / squares


@vector_kernel
def _own_correction(
    response: Samples,
    gram: Samples,
    factor: Samples,
    cross: Samples,
    power: float,
    most: float,
    scratch: Samples,
) -> float:
    """Leaves in `scratch[1]` what this window alone would add; returns the power then left."""
    unexplained, correction = scratch[0], scratch[1]
    for k in range(len(gram)):
        unexplained[k] = cross[k] - dot(gram[k], response)
    solve(factor, unexplained, correction)
    ridge = WINDOW_RIDGE * trace(gram) / len(gram)
    left = power - dot(response, cross) - dot(response, unexplained)
    left -= dot(correction, unexplained) + ridge * dot(correction, correction)
    return min(max(left, 0.0), most / 2)
