"""Drivers for the two accelerometers."""

import struct
from dataclasses import dataclass
from typing import TypeAlias

from devices.drivers.board import (
    FIFO_POLL_PERIODS,
    Board,
    Polled,
    Registers,
    Row,
    StartUp,
    require_identity,
)

# What both accelerometers share.

Axes: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class AxisCalibration:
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


UNCALIBRATED = AxisCalibration()


class Accelerometer:
    """Three axes at 100 Hz, through a FIFO."""

    nominal_hz = 100.0
    poll_interval_s = FIFO_POLL_PERIODS / nominal_hz
    is_noisy = True

    def __init__(
        self, board: Board, address: int, calibration: AxisCalibration = UNCALIBRATED
    ) -> None:
        self._registers = Registers(board, address)
        self._calibration = calibration


# ADXL345: an accelerometer on I2C, with a FIFO of 32 samples.

DEVID, BW_RATE, POWER_CTL, DATA_FORMAT = 0x00, 0x2C, 0x2D, 0x31
DATAX0, FIFO_CTL, FIFO_STATUS = 0x32, 0x38, 0x39

FIFO_SAMPLES = 32
ADXL345_COUNTS_PER_G = 256


class Adxl345(Accelerometer):
    """Reads three axes of acceleration from an ADXL345."""

    def start(self) -> StartUp:
        registers = self._registers
        require_identity("an ADXL345", registers[DEVID], 0xE5)
        registers[POWER_CTL] = 0x00  # stand by
        registers[FIFO_CTL] = 0x00  # bypass, which empties the FIFO
        registers[BW_RATE] = 0x0A  # 100 samples a second
        registers[DATA_FORMAT] = 0x09  # full resolution, ±4 g
        registers[FIFO_CTL] = 0x80  # stream: when full, drop the oldest
        registers[POWER_CTL] = 0x08  # measure
        yield 0.012

    def poll(self, now_s: float) -> Polled:
        waiting = self._registers[FIFO_STATUS] & 0x3F
        # One burst takes one sample: X, Y and Z, each low byte first.
        counts = [struct.unpack("<3h", self._registers.burst(DATAX0, 6)) for _ in range(waiting)]
        rows = [self._calibration.to_g(sample, ADXL345_COUNTS_PER_G) for sample in counts]
        return Polled(rows, overran=waiting >= FIFO_SAMPLES)


# MPU-6050: an accelerometer on I2C, with a FIFO. Its gyroscope is not used.

SMPLRT_DIV, CONFIG, ACCEL_CONFIG, FIFO_EN = 0x19, 0x1A, 0x1C, 0x23
USER_CTRL, PWR_MGMT_1, FIFO_COUNT, FIFO_R_W, WHO_AM_I = 0x6A, 0x6B, 0x72, 0x74, 0x75

# Many boards carry a clone, or an MPU-6500, MPU-9250, MPU-9255 or ICM-20689. Those filter the
# accelerometer by a register of its own, and have half of the MPU-6050's FIFO.
RELATIVES = (0x70, 0x71, 0x72, 0x73, 0x98)
ACCEL_CONFIG_2 = 0x1D
FIFO_BYTES = 512
SAMPLE = struct.Struct(">3h")
MPU6050_COUNTS_PER_G = 8192


class Mpu6050(Accelerometer):
    """Reads three axes of acceleration from an MPU-6050."""

    def start(self) -> StartUp:
        registers = self._registers
        identity = registers[WHO_AM_I]
        require_identity("an MPU-6050", identity, 0x68, *RELATIVES)
        registers[PWR_MGMT_1] = 0x80  # reset
        yield 0.1
        registers[PWR_MGMT_1] = 0x01  # awake, on the gyroscope's clock
        registers[CONFIG] = 0x03  # 44 Hz filter, which makes the base rate 1 kHz
        if identity in RELATIVES:
            registers[ACCEL_CONFIG_2] = 0x03  # 41 Hz
        registers[SMPLRT_DIV] = 9
        registers[ACCEL_CONFIG] = 0x08  # ±4 g
        yield 0.05
        self._restart_fifo()

    def poll(self, now_s: float) -> Polled:
        waiting = int.from_bytes(self._registers.burst(FIFO_COUNT, 2))
        if waiting >= FIFO_BYTES:
            # It drops bytes, not samples, so what is left no longer begins with X.
            self._restart_fifo()
            return Polled(overran=True)
        whole = waiting - waiting % SAMPLE.size
        data = self._registers.burst(FIFO_R_W, whole) if whole else b""
        return Polled(
            [self._calibration.to_g(c, MPU6050_COUNTS_PER_G) for c in SAMPLE.iter_unpack(data)]
        )

    def _restart_fifo(self) -> None:
        self._registers[USER_CTRL] = 0x00  # it resets only while it is off
        self._registers[USER_CTRL] = 0x04
        self._registers[FIFO_EN] = 0x08  # the accelerometer alone
        self._registers[USER_CTRL] = 0x40
