"""The buses and pins that emulated chips hang on, and what all of the chips share."""

import math
from collections.abc import Callable
from typing import TypeAlias

from devices.drivers.board import FAST_I2C_HZ, ChipError, SpiLink

# Something physical, as a function of time.
Signal: TypeAlias = Callable[[float], float]

SUPPLY_V = 3.3


def nothing(_t: float) -> float:
    return 0.0


def quantise(value: float, lowest: int, highest: int) -> int:
    code = round(value)
    return lowest if code < lowest else highest if code > highest else code


class Chip:
    """A part that can be unplugged, by hand or by a signal, and is reset when its power returns."""

    def __init__(self, clock_error: float = 0.0) -> None:
        self.clock_error = clock_error  # +0.1 runs 10 % fast
        self.plugged = True
        self.cut: Signal = nothing
        self.now_s = 0.0
        self._powered = False
        self._next_sample_s = math.inf
        self._period_s = math.inf

    def reset(self) -> None:
        """Take the state of power-on."""

    def sample(self, t: float) -> None:
        """Make the conversion that is due at `t`."""

    def run_at(self, nominal_hz: float | None) -> None:
        """Start the sample clock at a rate, keep it running if it has that rate, or stop it."""
        period_s = 1 / (nominal_hz * (1 + self.clock_error)) if nominal_hz else math.inf
        if period_s != self._period_s:
            self._period_s, self._next_sample_s = period_s, self.now_s + period_s

    def catch_up(self, now_s: float) -> bool:
        """Do what the chip did since the last access. Returns whether it is there to answer."""
        self.now_s = now_s
        if not self.plugged or self.cut(now_s):
            self._powered = False
        elif not self._powered:
            self._powered = True
            self.run_at(None)
            self.reset()
        else:
            while (t := self._next_sample_s) <= now_s:
                self._next_sample_s += self._period_s
                self.sample(t)
        return self._powered


class I2cChip(Chip):
    """By default, 8-bit registers whose address counts up during a burst."""

    def __init__(self, clock_error: float = 0.0) -> None:
        super().__init__(clock_error)
        self.registers = bytearray(256)

    def write(self, data: bytes) -> None:
        for register, value in enumerate(data[1:], data[0]):
            self.store(register, value)

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value

    def read(self, register: int, count: int) -> bytes:
        return bytes(self.registers[register : register + count])


class SpiChip(Chip):
    """A chip that answers SPI transfers in certain modes, up to a clock rate."""

    modes: tuple[int, ...]
    max_clock_hz: int

    def transfer(self, data: bytes, clock_hz: int) -> bytes:
        raise NotImplementedError


class EmulatedBoard:
    """Stands where a `PiBoard` would. Whoever polls the drivers sets `now_s` first.

    Each I2C transfer moves `now_s` on by the time that it takes at `i2c_hz`.
    """

    def __init__(self, i2c_hz: int = FAST_I2C_HZ) -> None:
        self.now_s = 0.0
        self._i2c_hz = i2c_hz
        self.i2c: dict[int, I2cChip] = {}
        self.spi: dict[int, SpiChip] = {}
        self.inputs: dict[int, Signal] = {}
        self.outputs: dict[int, bool] = {}
        self.bus_errors = 0  # so many of the next transactions fail

    def i2c_write(self, address: int, data: bytes) -> None:
        self._addressed(address).write(data)
        self._clock_out(1 + len(data))

    def i2c_read(self, address: int, register: int, count: int) -> bytes:
        data = self._addressed(address).read(register, count)
        self._clock_out(3 + count)  # the address, the register, and the address again
        return data

    def spi_transfer(self, link: SpiLink, data: bytes) -> bytes:
        chip = self.spi.get(link.chip_select)
        if chip is None or not chip.catch_up(self.now_s):
            return bytes(len(data))  # SPI has no acknowledge: MISO just stays low
        if link.mode not in chip.modes or link.clock_hz > chip.max_clock_hz or self._fails():
            return b"\xff" * len(data)
        return chip.transfer(data, link.clock_hz)

    def read_pin(self, pin: int) -> bool:
        return bool(self.inputs.get(pin, nothing)(self.now_s))

    def write_pin(self, pin: int, high: bool) -> None:
        self.outputs[pin] = high

    def close(self) -> None:
        pass

    def _clock_out(self, count: int) -> None:
        self.now_s += (9 * count + 2) / self._i2c_hz  # an acknowledge a byte, a start and a stop

    def _addressed(self, address: int) -> I2cChip:
        chip = self.i2c.get(address)
        if chip is None or not chip.catch_up(self.now_s) or self._fails():
            raise ChipError(f"no answer at I2C address {address:#04x}")
        return chip

    def _fails(self) -> bool:
        if not self.bus_errors:
            return False
        self.bus_errors -= 1
        return True
