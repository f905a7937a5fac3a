"""What both accelerometers share."""

from dataclasses import dataclass
from typing import TypeAlias

from devices.drivers.board import FIFO_POLL_PERIODS, Board, Registers, Row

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


class Accelerometer:
    """Three axes at 100 Hz, through a FIFO."""

    nominal_hz = 100.0
    poll_interval_s = FIFO_POLL_PERIODS / nominal_hz
    is_noisy = True

    def __init__(self, board: Board, address: int, calibration: Calibration = UNCALIBRATED) -> None:
        self._registers = Registers(board, address)
        self._calibration = calibration
