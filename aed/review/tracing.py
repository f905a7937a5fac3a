"""Keeps the raw and the cleaned ECG of a whole case, small enough to go into its report."""

import math
import zlib

import numpy as np

from aed.session.debrief.spans import Span
from devices.ports import CORE_HZ, Samples

TRACE_HZ = CORE_HZ // 2  # a defibrillator's pads pass little above 40 Hz
STEP_MV = 0.01
TILE_S = 60
MISSING = -(2**15)


class Tracing:
    """The ECG and its artifact, in tiles of a minute that each unpack alone.

    A tile is the ECG's row and then the artifact's: differences of 16-bit counts of `STEP_MV`,
    deflated, with all their low bytes before the high ones. `review.js` reads them too.
    """

    def __init__(self, start_s: float) -> None:
        self.start_s = start_s
        self.tiles: list[bytes] = []
        self._waiting = np.empty((2, 0))

    def push(self, raw_mv: Samples, artifact_mv: Samples) -> None:
        """Take the next samples, at the AED's rate."""
        self._waiting = np.hstack([self._waiting, [raw_mv, artifact_mv]])
        while self._waiting.shape[1] >= TILE_S * CORE_HZ:
            tile, self._waiting = np.hsplit(self._waiting, [TILE_S * CORE_HZ])
            self.tiles.append(_packed(tile.reshape(2, TILE_S * TRACE_HZ, -1).mean(axis=2)))

    def flush(self) -> None:
        """Fill the last tile up with missing samples."""
        rest = np.full(-self._waiting.shape[1] % (TILE_S * CORE_HZ), np.nan)
        self.push(rest, rest)

    def span_of(self, tile: int) -> Span:
        return Span(self.start_s + tile * TILE_S, self.start_s + (tile + 1) * TILE_S)

    def read(self, span: Span) -> tuple[Samples, Samples]:
        """Return the raw and the cleaned ECG in mV at `TRACE_HZ`, with NaN where there is none."""
        size = TILE_S * TRACE_HZ
        start = round((span.start_s - self.start_s) * TRACE_HZ)
        length = round(span.length_s * TRACE_HZ)
        tiles = [
            _unpacked(self.tiles[n]) if 0 <= n < len(self.tiles) else np.full((2, size), np.nan)
            for n in range(start // size, math.ceil((start + length) / size))
        ]
        raw_mv, artifact_mv = np.hstack(tiles)[:, start % size :][:, :length]
        return raw_mv, raw_mv - artifact_mv


def _packed(rows_mv: Samples) -> bytes:
    counts = np.clip(np.round(rows_mv.ravel() / STEP_MV), MISSING + 1, -MISSING - 1)
    steps = np.diff(np.nan_to_num(counts, nan=MISSING), prepend=0).astype(np.int64)
    # With half a byte added, a small step down has the same high byte as one up.
    return zlib.compress((steps + 128).astype("<u2").view(np.uint8).reshape(-1, 2).T.tobytes())


def _unpacked(tile: bytes) -> Samples:
    low, high = np.frombuffer(zlib.decompress(tile), np.uint8).reshape(2, -1).astype(np.int64)
    counts = np.cumsum(low + 256 * high - 128).astype(np.int16)
    return np.where(counts == MISSING, np.nan, counts * STEP_MV).reshape(2, -1)
