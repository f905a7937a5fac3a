"""An MPU-6050, without its gyroscope and thermometer."""

import struct

from devices.emulators.accelerometer import ProofMass
from devices.emulators.board import I2cChip

DIVIDER, FILTER, RANGE, FIFO_SOURCES, DATA = 0x19, 0x1A, 0x1C, 0x23, 0x3B
USER, POWER, FIFO_COUNT, FIFO_DATA, IDENTITY = 0x6A, 0x6B, 0x72, 0x74, 0x75
ASLEEP, FIFO_ON, FIFO_RESET = 0x40, 0x40, 0x04
CAPACITY_BYTES = 1024


class Mpu6050Emulator(I2cChip):
    def __init__(self, mass: ProofMass, clock_error: float = 0.0) -> None:
        super().__init__(clock_error)
        self._mass = mass

    def reset(self) -> None:
        self.registers = bytearray(256)
        self.registers[POWER], self.registers[IDENTITY] = ASLEEP, 0x68
        self._fifo = bytearray()

    def store(self, register: int, value: int) -> None:
        registers = self.registers
        if register == POWER and value & 0x80:
            self.reset()
        elif register == USER:
            if value & FIFO_RESET and not (registers[USER] | value) & FIFO_ON:
                self._fifo.clear()
            registers[USER] = value & ~FIFO_RESET
        elif register != IDENTITY:
            registers[register] = value
        base_hz = 8000 if self.registers[FILTER] & 7 in (0, 7) else 1000
        asleep = self.registers[POWER] & ASLEEP
        self.run_at(None if asleep else base_hz / (1 + self.registers[DIVIDER]))

    def read(self, register: int, count: int) -> bytes:
        if register != FIFO_DATA:
            self.registers[FIFO_COUNT : FIFO_COUNT + 2] = len(self._fifo).to_bytes(2)
            return super().read(register, count)
        data = bytes(self._fifo[:count])
        del self._fifo[:count]
        if data:
            self.registers[FIFO_DATA] = data[-1]
        return data.ljust(count, self.registers[FIFO_DATA].to_bytes())  # empty, it repeats itself

    def sample(self, t: float) -> None:
        scale = self.registers[RANGE] >> 3 & 3
        data = struct.pack(">3h", *self._mass.counts(t, 16384 >> scale, 2 << scale))
        self.registers[DATA : DATA + 6] = data
        if self.registers[USER] & FIFO_ON and self.registers[FIFO_SOURCES] & 0x08:
            self._fifo += data
            del self._fifo[:-CAPACITY_BYTES]
