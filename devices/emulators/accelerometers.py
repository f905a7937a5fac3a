"""The two accelerometers, emulated."""

import struct
from collections import deque
from collections.abc import Sequence
from random import Random

from devices.emulators.board import I2cChip, Signal, quantise


class ProofMass:
    """Three axes, each with the gain and the offset of one particular part."""

    def __init__(
        self,
        axes_g: Sequence[Signal],
        gain: Sequence[float] = (1, 1, 1),
        offset_g: Sequence[float] = (0, 0, 0),
        noise_g: float = 0.004,
    ) -> None:
        self._axes = list(zip(axes_g, gain, offset_g, strict=True))
        self._noise_g = noise_g
        self._random = Random(345)

    def counts(self, t: float, counts_per_g: float, range_g: int, noise: float = 1) -> list[int]:
        limit, gauss = round(counts_per_g * range_g), self._random.gauss
        return [
            quantise(
                gauss(gain * axis(t) + offset, noise * self._noise_g) * counts_per_g,
                -limit,
                limit - 1,
            )
            for axis, gain, offset in self._axes
        ]


RATE, POWER, FORMAT, DATA, FIFO_MODE, ENTRIES = 0x2C, 0x2D, 0x31, 0x32, 0x38, 0x39
BYPASS, STOP_WHEN_FULL = 0, 1
CAPACITY = 33  # the FIFO and the output registers


class Adxl345Emulator(I2cChip):
    """An ADXL345 on I2C."""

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


DIVIDER, FILTER, RANGE, FIFO_SOURCES, ACCEL_OUT = 0x19, 0x1A, 0x1C, 0x23, 0x3B
USER, PWR_MGMT, FIFO_COUNT, FIFO_DATA, IDENTITY = 0x6A, 0x6B, 0x72, 0x74, 0x75
ASLEEP, FIFO_ON, FIFO_RESET = 0x40, 0x40, 0x04
ACCEL_FILTER = 0x1D  # of the relatives only
UNFILTERED_NOISE = 3.3  # at 460 Hz of bandwidth, against 41 Hz


class Mpu6050Emulator(I2cChip):
    """An MPU-6050 without its gyroscope and thermometer or, by `identity`, a relative.

    A relative has half the FIFO, and keeps the accelerometer's filter in a register of its own.
    """

    def __init__(self, mass: ProofMass, clock_error: float = 0.0, identity: int = 0x68) -> None:
        super().__init__(clock_error)
        self._mass, self._identity = mass, identity
        self._capacity_bytes, self._filter = (
            (1024, FILTER) if identity == 0x68 else (512, ACCEL_FILTER)
        )

    def reset(self) -> None:
        self.registers = bytearray(256)
        self.registers[PWR_MGMT], self.registers[IDENTITY] = ASLEEP, self._identity
        self._fifo = bytearray()

    def store(self, register: int, value: int) -> None:
        registers = self.registers
        if register == PWR_MGMT and value & 0x80:
            self.reset()
        elif register == USER:
            if value & FIFO_RESET and not (registers[USER] | value) & FIFO_ON:
                self._fifo.clear()
            registers[USER] = value & ~FIFO_RESET
        elif register != IDENTITY:
            registers[register] = value
        base_hz = 8000 if self.registers[FILTER] & 7 in (0, 7) else 1000
        asleep = self.registers[PWR_MGMT] & ASLEEP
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
        noise = 1 if self.registers[self._filter] & 7 else UNFILTERED_NOISE
        data = struct.pack(">3h", *self._mass.counts(t, 16384 >> scale, 2 << scale, noise))
        self.registers[ACCEL_OUT : ACCEL_OUT + 6] = data
        if self.registers[USER] & FIFO_ON and self.registers[FIFO_SOURCES] & 0x08:
            self._fifo += data
            del self._fifo[: -self._capacity_bytes]
