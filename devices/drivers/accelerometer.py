"""What both accelerometers share."""

from dataclasses import dataclass
from typing import TypeAlias

from devices.drivers.board import Row

Axes: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class Calibration:
    """A part's own errors: it reads `gain * true + offset_g`."""

    gain: Axes = (1.0, 1.0, 1.0)
    offset_g: Axes = (0.0, 0.0, 0.0)

    def to_g(self, counts: tuple[int, ...], counts_per_g: int) -> Row:
        x, y, z = counts
        return (
            (x / counts_per_g - self.offset_g[0]) / self.gain[0],
            (y / counts_per_g - self.offset_g[1]) / self.gain[1],
            (z / counts_per_g - self.offset_g[2]) / self.gain[2],
        )


UNCALIBRATED = Calibration()
