"""The few streaming parts that all four signal packages share.

The filters are designed here and not by `scipy.signal`, whose import alone would take half of the
time allowed from power-on to the first prompt.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile a per-sample loop with numba, cached on disk, and keep its type."""
    return cast(F, numba.njit(cache=True)(function))


def butterworth(order: int, cutoff_hz: float, fs: float, kind: Literal["low", "high"]) -> Samples:
    """Second-order sections `b0 b1 b2 1 a1 a2` of a Butterworth filter of even order."""
    if order < 2 or order % 2:
        raise ValueError(f"The order must be even, not {order}.")
    if not 0 < cutoff_hz < fs / 2:
        raise ValueError(f"A cut-off of {cutoff_hz:g} Hz is out of reach at {fs:g} Hz.")
    angle = 2 * np.pi * cutoff_hz / fs
    sign = 1.0 if kind == "low" else -1.0
    zeros = (1 - sign * np.cos(angle)) / 2 * np.array([1, 2 * sign, 1])
    dampings = np.sin(angle) * np.sin(np.pi * np.arange(1, order, 2) / (2 * order))
    return np.array([np.r_[zeros, 1 + d, -2 * np.cos(angle), 1 - d] / (1 + d) for d in dampings])


def band_pass(low_hz: float, high_hz: float, fs: float, order: int = 2) -> Samples:
    return np.vstack(
        [butterworth(order, low_hz, fs, "high"), butterworth(order, high_hz, fs, "low")]
    )


class Filter:
    """A causal filter that starts settled on its first sample and survives gaps.

    A missing sample comes out as NaN, while the filter runs on the last good one.
    """

    def __init__(self, sections: Samples) -> None:
        self._sections = np.ascontiguousarray(sections, dtype=np.float64)
        self._state = np.zeros((len(sections), 2))
        self._held = np.full(1, np.nan)

    def push(self, samples: Samples) -> Samples:
        samples = np.ascontiguousarray(samples, dtype=np.float64)
        return _run_sections(self._sections, self._state, self._held, samples)

    def reset(self) -> None:
        """Settle on the next good sample, as after a step that means nothing."""
        self._held[0] = np.nan


@kernel
def _run_sections(sections: Samples, state: Samples, held: Samples, samples: Samples) -> Samples:
    output = np.full(len(samples), np.nan)
    for n in range(len(samples)):
        good = np.isfinite(samples[n])
        if good:
            if np.isnan(held[0]):
                _settle(sections, state, samples[n])
            held[0] = samples[n]
        x = held[0]
        if np.isnan(x):
            continue
        for k in range(len(sections)):
            y = sections[k, 0] * x + state[k, 0]
            state[k, 0] = sections[k, 1] * x - sections[k, 4] * y + state[k, 1]
            state[k, 1] = sections[k, 2] * x - sections[k, 5] * y
            # Decaying into subnormal numbers would make a long flat stretch slow.
            if abs(state[k, 0]) < 1e-100 and abs(state[k, 1]) < 1e-100:
                state[k, 0] = state[k, 1] = 0.0
            x = y
        if good:
            output[n] = x
    return output


@kernel
def _settle(sections: Samples, state: Samples, x: float) -> None:
    for k in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[k]
        y = x * (b0 + b1 + b2) / (1 + a1 + a2)
        state[k, 0] = y - b0 * x
        state[k, 1] = b2 * x - a2 * y
        x = y


class History:
    """The latest samples of a stream, addressed by their absolute count.

    Whatever was never pushed reads as NaN; so may what is older than `capacity`.
    """

    def __init__(self, capacity: int, width: int | None = None) -> None:
        self._capacity = capacity
        self._buffer = np.full((2 * capacity,) if width is None else (2 * capacity, width), np.nan)
        self._used = 0
        self.count = 0

    def push(self, samples: Samples) -> None:
        self.count += len(samples)
        if len(samples) >= self._capacity:
            samples, self._used = samples[-self._capacity :], 0
        elif self._used + len(samples) > len(self._buffer):
            self._buffer[: self._capacity] = self._buffer[self._used - self._capacity : self._used]
            self._used = self._capacity
        self._buffer[self._used : self._used + len(samples)] = samples
        self._used += len(samples)

    def between(self, start: int, stop: int) -> Samples:
        """A copy of the samples from `start` up to `stop`."""
        oldest = self.count - self._used
        if oldest <= start <= stop <= self.count:
            return self._buffer[start - oldest : stop - oldest].copy()
        window = np.full((max(stop - start, 0), *self._buffer.shape[1:]), np.nan)
        first, last = max(start, oldest), min(stop, self.count)
        if first < last:
            window[first - start : last - start] = self._buffer[first - oldest : last - oldest]
        return window

    def latest(self, length: int) -> Samples:
        return self.between(self.count - length, self.count)
