"""Holds a parsed table in a temporary file, so that memory stays flat."""

from tempfile import SpooledTemporaryFile

import numpy as np

from devices.ports import Samples

_KEPT_IN_MEMORY_BYTES = 2**24


class Spool:
    def __init__(self, width: int) -> None:
        self._file = SpooledTemporaryFile(_KEPT_IN_MEMORY_BYTES)  # noqa: SIM115 (see `close`)
        self._width = width
        self._row_bytes = width * np.dtype(np.float64).itemsize
        self.length = 0
        self.filled = np.zeros(width, dtype=np.int64)  # values in each column
        self.lonely = np.zeros(width, dtype=np.int64)  # those with none in the next row

    def append(self, rows: Samples) -> None:
        self._file.seek(self.length * self._row_bytes)
        self._file.write(rows.tobytes())
        self.length += len(rows)
        present = np.isfinite(rows)
        self.filled += present.sum(axis=0)
        self.lonely += (present[:-1] & ~present[1:]).sum(axis=0)

    def read(self, start: int, stop: int) -> Samples:
        self._file.seek(start * self._row_bytes)
        content = self._file.read((stop - start) * self._row_bytes)
        return np.frombuffer(content).reshape(-1, self._width)

    def close(self) -> None:
        self._file.close()
