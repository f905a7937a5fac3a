"""The two estimators of the patent (KR101683908B1), which work at the input's own rate."""

import numpy as np

from aed.dsp import Places, Samples
from aed.psaa.settings import PsaaSettings
from aed.psaa.windows import FIT_START, FIT_STOP

NEGLIGIBLE = 0.05  # share of the signal's power


class Recursive:
    """`h[n] = (ryx[n] - Σ h[k] rxx[n - k]) / rxx[0]` over k < n.

    With one tap this is the regression `α x + β`. The signal keeps `β`, which is its own baseline.
    """

    reach = 0

    def __init__(self, settings: PsaaSettings) -> None:
        count = 1 if settings.method == "regression" else settings.taps
        self.taps = np.array([(0, shift) for shift in range(count)], dtype=np.int64)
        self._bypass = settings.bypass

    def fit(self, signals: Samples, references: Samples, windows: Places, lags: Places) -> Samples:
        responses = np.zeros((len(windows), len(signals), len(self.taps)))
        for response, (start, stop), lag in zip(
            responses, windows[:, [FIT_START, FIT_STOP]], lags, strict=True
        ):
            if stop - start > len(self.taps):
                self._fit(signals[:, start:stop], references[0, start - lag : stop - lag], response)
        return responses

    def _fit(self, y: Samples, x: Samples, h: Samples) -> None:
        x, y = x - x.mean(), y - y.mean(axis=1, keepdims=True)
        shifted = np.zeros((len(self.taps), len(x)))
        for shift, row in enumerate(shifted):
            row[shift:] = x[: len(x) - shift]
        rxx, ryx = shifted @ x, y @ shifted.T
        if rxx[0] <= 0:
            return
        for n in range(len(self.taps)):
            h[:, n] = (ryx[:, n] - h[:, :n] @ rxx[n:0:-1]) / rxx[0]
        if self._bypass:
            h[ryx[:, 0] ** 2 < NEGLIGIBLE * rxx[0] * np.sum(y**2, axis=1)] = 0.0
