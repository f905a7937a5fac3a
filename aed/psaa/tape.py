"""A buffer for PSAA's stages. Inside the package, a signal is one row a channel."""

import numpy as np

from aed.dsp import Samples


class Tape:
    """A stretch of a stream, addressed by absolute count. Before the stream there were zeros."""

    def __init__(self, channels: int, lead_in: int = 0) -> None:
        self.rows = np.zeros((channels, lead_in))
        self.start = -lead_in

    @property
    def stop(self) -> int:
        return self.start + int(self.rows.shape[1])

    def append(self, rows: Samples) -> None:
        joined = np.empty((len(self.rows), self.rows.shape[1] + rows.shape[1]))
        self.rows = np.concatenate([self.rows, rows], axis=1, out=joined)

    def extend_to(self, stop: int) -> None:
        if stop > self.stop:
            self.append(np.zeros((len(self.rows), stop - self.stop)))

    def take_until(self, stop: int) -> Samples:
        """Removes and returns what lies before `stop`."""
        length = min(max(stop - self.start, 0), self.rows.shape[1])
        taken, self.rows = self.rows[:, :length], self.rows[:, length:].copy()
        self.start += length
        return taken
