"""Down to the grid of the fit and back, by linear-phase filters that keep the time exact.

An artifact has little above 12 Hz. At about 31 Hz, 16 adjacent taps span a whole compression, and
the fit costs the same whatever the input's rate.
"""

from functools import cache

import numpy as np

from aed.dsp import Samples, kernel
from aed.psaa.kernels import vector_kernel
from aed.psaa.tape import Tape

REACH = 4  # grid samples on either side


def low_pass(cutoff: float, reach: int) -> Samples:
    """A symmetric FIR filter; `cutoff` is in cycles a sample."""
    taps: Samples = np.sinc(2 * cutoff * np.arange(-reach, reach + 1)) * np.kaiser(2 * reach + 1, 5)
    return taps / float(taps.sum())


class Bridge:
    """Holds the last good value over a gap, and starts each channel from zero."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self._first_and_last = np.full((channels, 2), np.nan)

    def push(self, rows: Samples) -> Samples:
        return _bridge(rows, self._first_and_last)


@kernel
def _bridge(rows: Samples, first_and_last: Samples) -> Samples:
    bridged = np.zeros(rows.shape)
    for channel in range(len(rows)):
        first, last = first_and_last[channel, 0], first_and_last[channel, 1]
        for n in range(rows.shape[1]):
            if np.isfinite(rows[channel, n]):
                last = rows[channel, n]
                if np.isnan(first):
                    first = last
            if not np.isnan(first):
                bridged[channel, n] = last - first
        first_and_last[channel, 0], first_and_last[channel, 1] = first, last
    return bridged


class Decimator:
    """Output `k` is the filter centred on input `k * step`."""

    def __init__(self, channels: int, step: int, taps: Samples | None = None) -> None:
        self._step = step
        self._taps = _anti_alias(step) if taps is None else taps
        self.delay = len(self._taps) // 2
        self._tape = Tape(channels, lead_in=self.delay)

    def push(self, rows: Samples) -> Samples:
        self._tape.append(rows)
        decimated = _decimate(self._tape.rows, self._taps, self._step)
        self._tape.take_until(self._tape.start + decimated.shape[1] * self._step)
        return decimated


class Interpolator:
    """The way back from a `Decimator`."""

    def __init__(self, channels: int, step: int) -> None:
        reach = REACH if step > 1 else 0
        taps = np.concatenate([np.zeros(step - 1), step * _anti_alias(step)])
        self._phases = taps[::-1].reshape(-1, step)[::-1].T.copy()
        self.delay = reach * step
        self._tape = Tape(channels, lead_in=reach)

    def push(self, rows: Samples) -> Samples:
        self._tape.append(rows)
        interpolated = _interpolate(self._tape.rows, self._phases)
        self._tape.take_until(self._tape.start + interpolated.shape[1] // len(self._phases))
        return interpolated


@cache
def _anti_alias(step: int) -> Samples:
    return low_pass(0.5 / step, REACH * step) if step > 1 else np.ones(1)


@vector_kernel
def _decimate(rows: Samples, taps: Samples, step: int) -> Samples:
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
