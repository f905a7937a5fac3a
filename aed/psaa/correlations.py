"""The correlation equations of one window, and a fading memory of them."""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.psaa.kernels import Places, vector_kernel
from aed.psaa.linear import TINY, dot, trace

# All are ratios of power, between a window and what is remembered.
FRESH_START = 12.0  # such motion has nothing to learn from the quiet before it
OUTLIER = 3.0  # a spike is taken in at this size, or it would fill the memory
LULL = 2.5  # a memory this much louder than the present fades at once


class Correlations(NamedTuple):
    gram: Samples  # of the taps with each other
    cross: Samples  # of each channel with the taps
    power: Samples  # of each channel
    residue: Samples  # what the fits left of that power
    length: Samples  # one number: the samples behind these sums

    @classmethod
    def zeros(cls, taps: int, channels: int) -> "Correlations":
        shapes = (taps, taps), (channels, taps), (channels,), (channels,), (1,)
        return cls(*(np.zeros(shape) for shape in shapes))


@vector_kernel
def correlate(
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
    norm = dot(root, root)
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
        power[c] = dot(rows[size + c], rows[size + c])


@vector_kernel
def remember(memory: Correlations, window: Correlations, kept: float, shares: Samples) -> None:
    """Adds a window to the memory. `shares` is set to how much of each channel's power went in."""
    per_window = window.length[0] / (memory.length[0] + TINY)
    motion = trace(window.gram) / (trace(memory.gram) * per_window + TINY)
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
