"""PSAA as a stream, and over a whole array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Samples
from aed.psaa.resampling import Bridge
from aed.psaa.settings import PsaaSettings, grid_for
from aed.psaa.sources import own_reference
from aed.psaa.stitcher import Stitcher
from aed.psaa.tape import Tape

MOST_CHANNELS = 64
BATCH_S = 0.2
LARGEST_BATCH = 1 << 15  # stays in the processor's cache


@dataclass(frozen=True)
class Cleaned:
    """The samples from `start` on, shaped like the signal. `artifact` is exactly 0 in bypass."""

    start: int
    raw: Samples
    artifact: Samples
    lag_s: float  # of the first channel's artifact behind the reference, as last found

    @cached_property
    def cleaned(self) -> Samples:
        return self.raw - self.artifact


class Cleaner:
    """Removes from a signal what a reference explains. Results trail by at most `delay_s`."""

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
        """Each is one value a sample, or one row a sample with a column for each channel."""
        pair = self._checked(signal, reference)
        self._waiting_length += len(pair[0])
        if self._waiting_length < self._batch:
            self._waiting.append((pair[0].copy(), pair[1].copy()))
            return self._nothing
        self._waiting.append(pair)
        return self._advance(padding=0)

    def flush(self) -> Cleaned:
        """Ends the stream, and gives what was still held back."""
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
        self._raw = Tape(channels)
        self._shapes = signal_shape, reference_shape
        self._nothing = self._result(0, self._raw.rows, self._raw.rows)

    def _advance(self, padding: int) -> Cleaned:
        waiting, self._waiting, self._waiting_length = self._waiting, [], 0
        artifacts = [np.empty((len(self._raw.rows), 0))]
        if waiting:
            y, x = (_as_rows(parts) for parts in zip(*waiting, strict=True))
            self._raw.append(y)
            for start in range(0, y.shape[1], LARGEST_BATCH):
                piece = np.s_[:, start : start + LARGEST_BATCH]
                artifacts.append(self._estimate(y[piece], x[piece]))
        if padding:
            y, x = (np.full((bridge.channels, padding), np.nan) for bridge in self._bridges)
            artifacts.append(self._estimate(y, x))
        artifact, start = np.concatenate(artifacts, axis=1), self._raw.start
        raw = self._raw.take_until(start + artifact.shape[1])
        self._nothing = self._result(self._raw.start, raw[:, :0], raw[:, :0])
        return self._result(start, raw, artifact[:, : raw.shape[1]])

    def _estimate(self, signals: Samples, references: Samples) -> Samples:
        y = self._bridges[0].push(np.ascontiguousarray(signals))
        if self.settings.source == "shared":
            first, others = self._stitchers
            return np.vstack([first.push(y[:1], y[1:2]), others.push(y[1:], y[:1])])
        if self._source:
            return self._stitchers[0].push(y, self._source.push(y[:1]))
        return self._stitchers[0].push(y, self._bridges[1].push(np.ascontiguousarray(references)))

    def _result(self, start: int, raw: Samples, artifact: Samples) -> Cleaned:
        lag_s = self._stitchers[0].lag_finder.lag_s
        if self._shapes and self._shapes[0]:
            return Cleaned(start, raw.T, artifact.T, lag_s)
        return Cleaned(start, raw[0], artifact[0], lag_s)


def _as_rows(parts: tuple[Samples, ...]) -> Samples:
    return np.atleast_2d((parts[0] if len(parts) == 1 else np.concatenate(parts)).T)


def clean(
    signal: ArrayLike, reference: ArrayLike | None, fs: float, settings: PsaaSettings | None = None
) -> Cleaned:
    """A whole array, aligned in time with the input."""
    cleaner = Cleaner(fs, settings)
    body, tail = cleaner.push(signal, reference), cleaner.flush()
    artifact = np.concatenate([body.artifact, tail.artifact])
    return Cleaned(0, np.asarray(signal, dtype=np.float64), artifact, tail.lag_s)
