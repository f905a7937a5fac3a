"""The algorithm itself: plan windows, fit each, stitch their estimates."""

import numpy as np

from aed.dsp import (
    Backlog,
    Decimator,
    Filter,
    Interpolator,
    Places,
    Samples,
    butterworth,
    vector_kernel,
)
from aed.psaa.lag import LagFinder
from aed.psaa.least_squares import LeastSquares
from aed.psaa.patent import Recursive
from aed.psaa.settings import Grid, PsaaSettings
from aed.psaa.windows import START, STOP, Planner, taper

FUNDAMENTAL_HZ = 1.5
RECTIFIED_GAIN = 1.5


class Stitcher:
    """Gives the artifact in `signals` that `references` explain. Neither may have gaps.

    The references may arrive later than the signals; both are counted from their first sample.
    If the settings ask to refine, a second set of rows follows: the steady artifact, which is what
    the last seconds agree on, without any window's own fit.
    """

    def __init__(self, settings: PsaaSettings, grid: Grid, channels: int, sensors: int) -> None:
        self._estimator = (
            LeastSquares(settings, grid, channels, sensors)
            if settings.method == "least-squares"
            else Recursive(settings)
        )
        shifts = self._estimator.taps[:, 1]
        self._ahead = max(-grid.lags[0] - min(int(shifts.min()), 0), 0)
        self._behind = max(grid.lags[-1] + int(shifts.max()), 0)
        self._window = grid.window
        self._down = Decimator(channels, grid.step), Decimator(sensors, grid.step)
        self.estimates = 1 + settings.refine  # of each signal's artifact
        rows = channels * self.estimates
        self._up = Interpolator(rows, grid.step)
        self._shapers = [_Shaper(grid.lowest_hz, grid.fs) for _ in range(sensors)]
        self._planner = Planner(grid)
        self.lag_finder = LagFinder(grid, self._estimator.reach)
        self._taper = taper(settings.stitching)
        self._signals = Backlog(channels, self._behind)
        self._references = Backlog(2 * sensors, self._behind)
        self._fundamental = Backlog(1)
        self._sums = Backlog(rows + 1)  # the last row sums the weights
        self.delay = (
            (self._ahead + grid.window + 1) * grid.step + self._down[0].delay + self._up.delay
        )

    def push(self, signals: Samples, references: Samples) -> Samples:
        self._signals.append(self._down[0].push(signals))
        shaped = [
            shaper.push(row)
            for shaper, row in zip(self._shapers, self._down[1].push(references), strict=True)
        ]
        self._references.append(np.array([row for rows in shaped for row in rows[:2]]))
        self._fundamental.append(shaped[0][2][None])
        self._fit_new_windows()
        finished = self._fundamental.start - self._window
        sums = self._sums.take_until(finished)
        self._signals.take_until(finished - self._behind)
        self._references.take_until(finished - self._behind)
        return self._up.push(sums[:-1] / sums[-1])

    def _fit_new_windows(self) -> None:
        origin, first = self._references.start, self._fundamental.start
        fundamental = self._fundamental.take_until(self._references.stop - self._ahead)[0]
        signals, references = self._signals.rows, self._references.rows
        windows = self._planner.push(
            references[0, first - origin :][: len(fundamental)], fundamental
        )
        if not len(windows):
            return
        self._sums.extend_to(int(windows[-1, STOP]))
        windows -= origin
        lags = self.lag_finder.push(signals[0], references[0], windows)
        responses = self._estimator.fit(signals, references, windows, lags)
        _stitch(
            references,
            windows,
            lags,
            self._estimator.taps,
            responses,
            self._taper,
            self._sums.rows,
            self._sums.start - origin,
        )


class _Shaper:
    """Frees a reference of its offset, and draws out its fundamental."""

    def __init__(self, low_hz: float, fs: float) -> None:
        self._high_pass = Filter(butterworth(2, low_hz, fs, "high"))
        self._low_pass = Filter(butterworth(2, min(FUNDAMENTAL_HZ, fs / 4), fs, "low"))
        self._centre = Filter(butterworth(2, low_hz, fs, "high"))

    def push(self, reference: Samples) -> tuple[Samples, Samples, Samples]:
        varying = self._high_pass.push(reference)
        fundamental = self._low_pass.push(varying)
        return varying, RECTIFIED_GAIN * self._centre.push(np.abs(fundamental)), fundamental


@vector_kernel
def _stitch(
    references: Samples,
    windows: Places,
    lags: Places,
    taps: Places,
    responses: Samples,
    taper: Samples,
    sums: Samples,
    sums_start: int,
) -> None:
    """Convolves each window's responses with the reference, and adds them up by weight."""
    for w in range(len(windows)):
        start, length = windows[w, START], windows[w, STOP] - windows[w, START]
        weights = np.empty(length)
        for n in range(length):
            weights[n] = taper[int((n + 0.5) * (len(taper) / length))]
            sums[-1, start - sums_start + n] += weights[n]
        for c in range(responses.shape[1]):
            total = sums[c, start - sums_start :]
            for k in range(len(taps)):
                gain, shifted = (
                    responses[w, c, k],
                    references[taps[k, 0], start - lags[w] - taps[k, 1] :],
                )
                for n in range(length):
                    total[n] += gain * weights[n] * shifted[n]
