"""The linear stage as a stream: checks and batches the samples, and finds their artifact."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Backlog, Samples, kernel
from aed.psaa.settings import PsaaSettings, grid_for
from aed.psaa.sources import own_reference
from aed.psaa.stitcher import Stitcher

MOST_CHANNELS = 64
BATCH_S = 0.2
LARGEST_BATCH = 1 << 15  # stays in the processor's cache


@dataclass(frozen=True)
class Cleaned:
    """A stretch of a signal, split into the artifact and the rest. Arrays have the signal's shape.

    Attributes:
        start: The number of the stretch's first sample in the stream.
        raw: The signal as it was given.
        artifact: What was removed, in the signal's unit. It is exactly 0 where there was none.
        lag_s: How far the first channel's artifact trails the reference, as last found.
        steady: What the second stage needs from the first: the artifact as the last seconds agree
            on it. None in a finished result.
    """

    start: int
    raw: Samples
    artifact: Samples
    lag_s: float
    steady: Samples | None = field(default=None, repr=False)

    @cached_property
    def cleaned(self) -> Samples:
        """The signal without the artifact."""
        return self.raw - self.artifact


class LinearStage:
    """The first stage of a `Cleaner`, with the same methods: removes what a reference explains."""

    def __init__(self, fs: float, settings: PsaaSettings | None = None) -> None:
        self.fs = fs
        self.settings = settings or PsaaSettings()
        self._grid = grid_for(self.settings, fs)
        self._source = own_reference(self.settings.source, fs)
        self._batch = round(BATCH_S * fs)
        self._delay = Stitcher(self.settings, self._grid, 1, 1).delay
        self._delay += self._source.delay if self._source else 0
        self.delay_s = (self._delay + self._batch) / fs
        self._shapes: tuple[tuple[int, ...], tuple[int, ...]] | None = None
        self._waiting: list[tuple[Samples, Samples]] = []
        self._waiting_length = 0
        self._is_flushed = False

    def push(self, signal: ArrayLike, reference: ArrayLike | None = None) -> Cleaned:
        pair = self._checked(signal, reference)
        self._waiting_length += len(pair[0])
        if self._waiting_length < self._batch:
            self._waiting.append((pair[0].copy(), pair[1].copy()))
            return self._nothing
        self._waiting.append(pair)
        return self._advance(padding=0)

    def flush(self) -> Cleaned:
        if self._shapes is None:
            return Cleaned(0, np.empty(0), np.empty(0), 0.0)
        if self._is_flushed:
            return self._nothing
        self._is_flushed = True
        return self._advance(padding=self._delay)

    def _checked(self, signal: ArrayLike, reference: ArrayLike | None) -> tuple[Samples, Samples]:
        if self._is_flushed:
            raise ValueError("The stream has been flushed. Make a new Cleaner.")
        if (reference is None) == (self.settings.source == "sensor"):
            raise ValueError(
                "Give either a reference, or a `source` of 'harmonics', 'low-band' or 'shared'."
            )
        y = np.asarray(signal, dtype=np.float64)
        x = y if reference is None else np.asarray(reference, dtype=np.float64)
        if not (1 <= y.ndim <= 2 and 1 <= x.ndim <= 2 and len(x) == len(y)):
            raise ValueError(f"Give one row a sample of both, not shapes {y.shape} and {x.shape}.")
        if self._shapes is None:
            self._connect(y.shape[1:], x.shape[1:])
        elif self._shapes != (y.shape[1:], x.shape[1:]):
            raise ValueError("The number of channels cannot change within a stream.")
        return y, x

    def _connect(self, signal_shape: tuple[int, ...], reference_shape: tuple[int, ...]) -> None:
        (channels,), (sensors,) = signal_shape or (1,), reference_shape or (1,)
        settings = self.settings
        if not (1 <= channels <= MOST_CHANNELS and 1 <= sensors <= MOST_CHANNELS):
            raise ValueError(f"Give one row a sample, with 1 to {MOST_CHANNELS} columns.")
        if settings.source == "shared" and channels < 2:
            raise ValueError("To find what signals share, give two or more columns.")
        if settings.source == "sensor" and settings.method != "least-squares" and sensors > 1:
            raise ValueError(f"The {settings.method} method takes one reference, not {sensors}.")
        groups = [1, channels - 1] if settings.source == "shared" else [channels]
        used = sensors if settings.source == "sensor" else 1
        self._stitchers = [Stitcher(settings, self._grid, group, used) for group in groups]
        self._bridges = Bridge(channels), Bridge(sensors)
        self._raw = Backlog(channels)
        self._shapes = signal_shape, reference_shape
        self._no_estimates = np.empty((channels * self._stitchers[0].estimates, 0))
        self._nothing = self._result(0, self._raw.rows, self._no_estimates)

    def _advance(self, padding: int) -> Cleaned:
        waiting, self._waiting, self._waiting_length = self._waiting, [], 0
        artifacts = [self._no_estimates]
        if waiting:
            y, x = (as_rows(np.concatenate(parts)) for parts in zip(*waiting, strict=True))
            self._raw.append(y)
            for start in range(0, y.shape[1], LARGEST_BATCH):
                piece = np.s_[:, start : start + LARGEST_BATCH]
                artifacts.append(self._estimate(y[piece], x[piece]))
        if padding:
            y, x = (np.full((bridge.channels, padding), np.nan) for bridge in self._bridges)
            artifacts.append(self._estimate(y, x))
        artifact, start = np.concatenate(artifacts, axis=1), self._raw.start
        raw = self._raw.take_until(start + artifact.shape[1])
        result = self._result(start, raw, artifact[:, : raw.shape[1]])
        empty = self._nothing.raw
        self._nothing = Cleaned(self._raw.start, empty, empty, result.lag_s, self._nothing.steady)
        return result

    def _estimate(self, signals: Samples, references: Samples) -> Samples:
        y = self._bridges[0].push(np.ascontiguousarray(signals))
        if self.settings.source == "shared":
            first, others = self._stitchers
            of_first, of_others = first.push(y[:1], y[1:2]), others.push(y[1:], y[:1])
            pairs = zip(of_first, np.split(of_others, others.estimates), strict=True)
            return np.vstack([rows for pair in pairs for rows in pair])
        if self._source:
            return self._stitchers[0].push(y, self._source.push(y[:1]))
        return self._stitchers[0].push(y, self._bridges[1].push(np.ascontiguousarray(references)))

    def _result(self, start: int, raw: Samples, estimates: Samples) -> Cleaned:
        def shaped(rows: Samples) -> Samples:
            return rows.T if self._shapes and self._shapes[0] else rows[0]

        artifact, *others = (
            shaped(estimates[first : first + len(raw)])
            for first in range(0, len(estimates), len(raw))
        )
        return Cleaned(start, shaped(raw), artifact, self._stitchers[0].lag_finder.lag_s, *others)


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


def estimates_of(result: Cleaned) -> list[Samples]:
    """The artifact, and then the steady one if the result has it."""
    return [result.artifact] if result.steady is None else [result.artifact, result.steady]


def as_rows(samples: Samples) -> Samples:
    """One row a channel, as the stages work, from one row a sample."""
    return samples[None] if samples.ndim == 1 else samples.T
