"""An ADXL345 on I2C."""

import struct
from collections import deque

from devices.emulators.accelerometer import ProofMass
from devices.emulators.board import I2cChip

RATE, POWER, FORMAT, DATA, FIFO_MODE, ENTRIES = 0x2C, 0x2D, 0x31, 0x32, 0x38, 0x39
BYPASS, STOP_WHEN_FULL = 0, 1
CAPACITY = 33  # the FIFO and the output registers


class Adxl345Emulator(I2cChip):
    def __init__(self, mass: ProofMass, clock_error: float = 0.0) -> None:
        super().__init__(clock_error)
        self._mass = mass

    def reset(self) -> None:
        self.registers = bytearray(256)
        self.registers[0x00], self.registers[RATE] = 0xE5, 0x0A
        self._fifo: deque[bytes] = deque(maxlen=CAPACITY)

    def store(self, register: int, value: int) -> None:
        if register in (RATE, POWER, FORMAT, FIFO_MODE):
            self.registers[register] = value
        if self.registers[FIFO_MODE] >> 6 == BYPASS:
            self._fifo.clear()
        rate_hz = 3200 / 2 ** (15 - (self.registers[RATE] & 0x0F))
        self.run_at(rate_hz if self.registers[POWER] & 0x08 else None)

    def read(self, register: int, count: int) -> bytes:
        self.registers[ENTRIES] = len(self._fifo)
        # Any read of the data takes a whole sample, however few of its bytes were wanted.
        if DATA <= register < DATA + 6 and self._fifo:
            self.registers[DATA : DATA + 6] = self._fifo.popleft()
        return super().read(register, count)

    def sample(self, t: float) -> None:
        form, mode = self.registers[FORMAT], self.registers[FIFO_MODE] >> 6
        counts_per_g = 256 if form & 0x08 else 256 >> (form & 3)
        data = struct.pack("<3h", *self._mass.counts(t, counts_per_g, 2 << (form & 3)))
        if mode == BYPASS:
            self.registers[DATA : DATA + 6] = data
        elif mode != STOP_WHEN_FULL or len(self._fifo) < CAPACITY:
            self._fifo.append(data)
