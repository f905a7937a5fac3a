"""Streaming filters, rate changers and buffers, shared by the signal packages.

The filters are designed here and not by `scipy.signal`, whose import alone would take half of the
time allowed from power-on to the first prompt.
"""

import math
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aed.dsp.kernels import kernel as kernel
from aed.dsp.kernels import vector_kernel as vector_kernel

Samples: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.int64]

TINY = 1e-200  # added to a divisor that may be 0
FEW = 32  # samples
ANTI_ALIAS_REACH = 4  # samples at the lower rate, on either side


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


def low_pass(cutoff: float, reach: int) -> Samples:
    """A symmetric FIR filter; `cutoff` is in cycles a sample."""
    taps: Samples = np.sinc(2 * cutoff * np.arange(-reach, reach + 1)) * np.kaiser(2 * reach + 1, 5)
    return taps / float(taps.sum())


def has_gaps(samples: Samples) -> bool:
    """Whether a sample may be missing. For a few, plain floats are faster than numpy."""
    if len(samples) <= FEW:
        return not math.isfinite(sum(samples.tolist()))
    return bool(np.count_nonzero(np.isfinite(samples)) < len(samples))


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
    """A ring buffer: the latest samples of a stream, addressed by their absolute count.

    Whatever was never pushed reads as NaN; so may what is older than `capacity`.
    """

    def __init__(self, capacity: int, width: int | None = None) -> None:
        self._capacity = capacity
        self._buffer = np.full((2 * capacity,) if width is None else (2 * capacity, width), np.nan)
        self._used = 0
        self.count = 0

    def push(self, samples: Samples) -> None:
        length, used, capacity = len(samples), self._used, self._capacity
        if not length:
            return
        self.count += length
        if length >= capacity:
            samples, length, used = samples[-capacity:], capacity, 0
        elif used + length > 2 * capacity:
            self._buffer[:capacity], used = self._buffer[used - capacity : used], capacity
        self._used = used + length
        self._buffer[used : self._used] = samples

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


class Backlog:
    """A queue of samples that wait to be used, with one row a channel.

    `start` and `stop` count from the stream's first sample, before which lie `lead_in` zeros.
    """

    def __init__(self, channels: int, lead_in: int = 0) -> None:
        self.rows = np.zeros((channels, lead_in))
        self.start = -lead_in

    @property
    def stop(self) -> int:
        return self.start + int(self.rows.shape[1])

    def append(self, rows: Samples) -> None:
        self.rows = _joined(self.rows, rows)

    def extend_to(self, stop: int) -> None:
        self.append(np.zeros((len(self.rows), max(stop - self.stop, 0))))

    def take_until(self, stop: int) -> Samples:
        """Removes and returns what lies before `stop`."""
        length = min(max(stop - self.start, 0), self.rows.shape[1])
        taken, self.rows = self.rows[:, :length], self.rows[:, length:]
        self.start += length
        return taken


class Decimator:
    """Keeps one sample in `step` of a stream with one row a channel, after an FIR filter.

    Output `k` is the filter centred on input `k * step`, or, if not `centred`, starting there. The
    default `taps` remove what would alias.
    """

    def __init__(
        self, channels: int, step: int, taps: Samples | None = None, centred: bool = True
    ) -> None:
        self._step = step
        self._taps = _anti_alias(step) if taps is None else taps
        self.delay = len(self._taps) // 2
        self._held = np.zeros((channels, self.delay if centred else 0))

    def push(self, rows: Samples) -> Samples:
        rows = _joined(self._held, rows)
        decimated = decimate(rows, self._taps, self._step)
        self._held = rows[:, decimated.shape[1] * self._step :]
        return decimated


class Interpolator:
    """Raises the rate of a stream `step` times, which undoes a `Decimator`."""

    def __init__(self, channels: int, step: int) -> None:
        reach = ANTI_ALIAS_REACH if step > 1 else 0
        taps = np.concatenate([np.zeros(step - 1), step * _anti_alias(step)])
        self._phases = taps[::-1].reshape(-1, step)[::-1].T.copy()
        self.delay = reach * step
        self._held = np.zeros((channels, reach))

    def push(self, rows: Samples) -> Samples:
        rows = _joined(self._held, rows)
        interpolated = _interpolate(rows, self._phases)
        self._held = rows[:, interpolated.shape[1] // len(self._phases) :]
        return interpolated


def _joined(earlier: Samples, later: Samples) -> Samples:
    """Always in C order, so that a kernel needs only one compiled form."""
    held = earlier.shape[1]
    joined = np.empty((len(earlier), held + later.shape[1]))
    joined[:, :held], joined[:, held:] = earlier, later
    return joined


@cache
def _anti_alias(step: int) -> Samples:
    return low_pass(0.5 / step, ANTI_ALIAS_REACH * step) if step > 1 else np.ones(1)


@vector_kernel
def decimate(rows: Samples, taps: Samples, step: int) -> Samples:
    """Each row's sums of `taps` times its samples, from every `step`th place where they fit."""
    decimated = np.empty((len(rows), max((rows.shape[1] - len(taps)) // step + 1, 0)))
    for channel in range(len(rows)):
        for k in range(decimated.shape[1]):
            stretch = rows[channel, k * step :]
            total = 0.0
            for tap in range(len(taps)):
                total += taps[tap] * stretch[tap]
            decimated[channel, k] = total
    return decimated


@vector_kernel
def _interpolate(rows: Samples, phases: Samples) -> Samples:
    step, taps = phases.shape
    length = max(rows.shape[1] - taps + 1, 0)
    interpolated, total = np.empty((len(rows), length * step)), np.empty(length)
    for channel in range(len(rows)):
        for phase in range(step):
            total[:] = 0.0
            for tap in range(taps):
                weight, shifted = phases[phase, tap], rows[channel, tap:]
                for k in range(length):
                    total[k] += weight * shifted[k]
            for k in range(length):
                interpolated[channel, k * step + phase] = total[k]
    return interpolated
