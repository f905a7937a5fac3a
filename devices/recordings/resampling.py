"""Changes the sampling rate of any stretch of a signal, with no state between stretches."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devices.ports import Samples

_LOBES = 6  # of the sinc, on each side
_KAISER_BETA = 5.0
_PHASES = 512  # an output sample's place between two inputs is rounded to this many steps


class Resampler:
    """Output sample `n` is the band-limited signal at `n / to_hz - delay_s`.

    With `ringing=False` the kernel is a triangle, which never overshoots at a step.
    """

    def __init__(self, from_hz: float, to_hz: float, *, ringing: bool, delay_s: float) -> None:
        self._step = from_hz / to_hz
        self._shift = delay_s * from_hz
        self._weights = _kernel(self._step, ringing)
        self._reach = self._weights.shape[1] // 2

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        """The stretch of input for the outputs from `start` up to `stop`."""
        first, last = self._places(np.array([start, stop - 1])) // _PHASES
        return int(first) - self._reach + 1, int(last) + self._reach + 1

    def apply(self, samples: Samples, start: int, stop: int) -> Samples:
        """Resample what `needs` asked for. A gap stays a gap, and grows no wider."""
        before, phases = np.divmod(self._places(np.arange(start, stop)), _PHASES)
        taps = sliding_window_view(samples, 2 * self._reach)[before - before[0]]
        nearest = taps[np.arange(len(taps)), self._reach - 1 + (phases > _PHASES // 2)]
        # Working on differences keeps a constant exactly constant.
        taps -= nearest[:, None]
        taps[np.isnan(taps)] = 0.0
        return np.asarray(nearest + np.einsum("ij,ij->i", taps, self._weights[phases]))

    def _places(self, outputs: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(np.rint((outputs * self._step - self._shift) * _PHASES), dtype=np.int64)


def look_ahead_s(from_hz: float, to_hz: float, *, ringing: bool) -> float:
    """How far past an output sample's own time its inputs reach."""
    if from_hz == to_hz:
        return 0.0
    return (_LOBES if ringing else 1) / min(from_hz, to_hz)


@lru_cache(maxsize=16)
def _kernel(step: float, ringing: bool) -> Samples:
    """One row of weights for each phase."""
    stretch = max(step, 1.0)
    lobes = _LOBES if ringing else 1
    reach = math.ceil(lobes * stretch)
    x = (np.arange(1 - reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES) / stretch
    if ringing:
        window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (x / lobes) ** 2, 0, None)))
        weights = np.sinc(x) * window
    else:
        weights = 1 - np.abs(x)
    weights[np.abs(x) >= lobes] = 0.0
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
