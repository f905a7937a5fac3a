"""Endless signals, rendered ahead in chunks so that reading one block is only a slice.

Time runs along the last axis, at `CORE_HZ`.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from devices.ports import CORE_HZ, Samples

Rng: TypeAlias = np.random.Generator
Chunks: TypeAlias = Iterator[Samples]

CHUNK = 4 * CORE_HZ

_CUBIC_SPLINE = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_SPLINE_RMS = np.sqrt(151 / 315)  # of a cubic B-spline through white knots


def count(duration_s: float) -> int:
    return round(duration_s * CORE_HZ)


def times(duration_s: float) -> Samples:
    return np.arange(count(duration_s), dtype=np.float64) / CORE_HZ


def bell(t: Samples, centre_s: float, width_s: float) -> Samples:
    return np.exp(-0.5 * ((t - centre_s) / width_s) ** 2)


def ease(fraction: Samples) -> Samples:
    """A smooth step from 0 to 1."""
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(np.maximum(fraction, 0.0), 1.0))


class Stream:
    """Cuts chunks of any length into pieces of the length asked for."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._buffer = next(chunks)
        self._position = 0

    def take(self, length: int) -> Samples:
        while self._position + length > self._buffer.shape[-1]:
            rest = self._buffer[..., self._position :]
            self._buffer, self._position = np.concatenate([rest, next(self._chunks)], axis=-1), 0
        self._position += length
        return self._buffer[..., self._position - length : self._position]


class Overlay:
    """Sums overlapping waves that start now or later, and plays them out in order."""

    def __init__(self, rows: int) -> None:
        self._ahead = np.zeros((rows, 0))

    def add(self, wave: Samples, delay: int = 0, row: int | slice = slice(None)) -> None:
        self._extend(delay + wave.shape[-1])
        self._ahead[row, delay : delay + wave.shape[-1]] += wave

    def take(self, length: int) -> Samples:
        self._extend(length)
        taken, self._ahead = self._ahead[:, :length], self._ahead[:, length:]
        return taken

    def _extend(self, length: int) -> None:
        rows, held = self._ahead.shape
        if length > held:
            self._ahead = np.hstack([self._ahead, np.zeros((rows, length - held + CHUNK))])


def wander(rng: Rng, timescale_s: float, rows: int = 1) -> Chunks:
    """Smooth noise of unit RMS that forgets itself in about twice `timescale_s`.

    It is a spline through random knots, and has little power above `0.4 / timescale_s` Hz.
    """
    step = max(count(timescale_s), 1)
    spans = -(-CHUNK // step)
    basis = _CUBIC_SPLINE @ (np.arange(step) / step) ** np.arange(4)[:, None] / _SPLINE_RMS
    neighbours = np.arange(spans)[:, None] + np.arange(4)

    def pieces() -> Chunks:
        knots = rng.standard_normal((rows, 3))
        while True:
            knots = np.hstack([knots[:, -3:], rng.standard_normal((rows, spans))])
            yield (knots[:, neighbours] @ basis).reshape(rows, -1)

    stream = Stream(pieces())
    while True:
        yield stream.take(CHUNK)


def oscillator(rates_hz: Chunks) -> Chunks:
    """The phase, in radians, of something whose frequency changes."""
    phase = np.zeros(1)
    for rate_hz in rates_hz:
        phase = phase[..., -1:] + np.cumsum(rate_hz, axis=-1) * (2 * np.pi / CORE_HZ)
        yield phase
