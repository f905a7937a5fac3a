"""MPU-6050: an accelerometer on I2C, with a FIFO of 1,024 bytes. Its gyroscope is not used."""

import struct

from devices.drivers.accelerometer import Accelerometer
from devices.drivers.board import Reading, StartUp, require_identity

SMPLRT_DIV, CONFIG, ACCEL_CONFIG, FIFO_EN = 0x19, 0x1A, 0x1C, 0x23
USER_CTRL, PWR_MGMT_1, FIFO_COUNT, FIFO_R_W, WHO_AM_I = 0x6A, 0x6B, 0x72, 0x74, 0x75

FIFO_BYTES = 1024
SAMPLE = struct.Struct(">3h")
COUNTS_PER_G = 8192


class Mpu6050(Accelerometer):
    def start(self) -> StartUp:
        registers = self._registers
        require_identity("an MPU-6050", registers[WHO_AM_I], 0x68)
        registers[PWR_MGMT_1] = 0x80  # reset
        yield 0.1
        registers[PWR_MGMT_1] = 0x01  # awake, on the gyroscope's clock
        registers[CONFIG] = 0x03  # 44 Hz filter, which makes the base rate 1 kHz
        registers[SMPLRT_DIV] = 9
        registers[ACCEL_CONFIG] = 0x08  # ±4 g
        yield 0.05
        self._restart_fifo()

    def poll(self, now_s: float) -> Reading:
        waiting = int.from_bytes(self._registers.burst(FIFO_COUNT, 2))
        if waiting >= FIFO_BYTES:
            # It drops bytes, not samples, so what is left no longer begins with X.
            self._restart_fifo()
            return Reading(overran=True)
        whole = waiting - waiting % SAMPLE.size
        data = self._registers.burst(FIFO_R_W, whole) if whole else b""
        return Reading([self._calibration.to_g(c, COUNTS_PER_G) for c in SAMPLE.iter_unpack(data)])

    def _restart_fifo(self) -> None:
        self._registers[USER_CTRL] = 0x00  # it resets only while it is off
        self._registers[USER_CTRL] = 0x04
        self._registers[FIFO_EN] = 0x08  # the accelerometer alone
        self._registers[USER_CTRL] = 0x40
