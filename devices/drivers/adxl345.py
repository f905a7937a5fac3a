"""ADXL345: an accelerometer on I2C, with a FIFO of 32 samples."""

import struct

from devices.drivers.accelerometer import Accelerometer
from devices.drivers.board import Reading, StartUp, require_identity

DEVID, BW_RATE, POWER_CTL, DATA_FORMAT = 0x00, 0x2C, 0x2D, 0x31
DATAX0, FIFO_CTL, FIFO_STATUS = 0x32, 0x38, 0x39

FIFO_SAMPLES = 32
COUNTS_PER_G = 256


class Adxl345(Accelerometer):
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

    def poll(self, now_s: float) -> Reading:
        waiting = self._registers[FIFO_STATUS] & 0x3F
        # One burst takes one sample: X, Y and Z, each low byte first.
        counts = [struct.unpack("<3h", self._registers.burst(DATAX0, 6)) for _ in range(waiting)]
        rows = [self._calibration.to_g(sample, COUNTS_PER_G) for sample in counts]
        return Reading(rows, overran=waiting >= FIFO_SAMPLES)
