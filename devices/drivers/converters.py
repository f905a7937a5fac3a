"""Drivers for the converters between volts and numbers, and for a sensor that gives volts."""

from abc import ABC, abstractmethod

from devices.drivers.board import (
    NOTHING,
    SUPPLY_V,
    Board,
    ChipError,
    Converter,
    Polled,
    Row,
    SpiLink,
    StartUp,
)

# MCP3008: a 10-bit converter with eight inputs, on SPI. The host sets the timing.

START_BIT = 0x01
SINGLE_ENDED = 0x80
NULL_BIT = 0x04


class Mcp3008:
    """Reads one input of an MCP3008."""

    def __init__(self, board: Board, chip_select: int = 0, adc_input: int = 0) -> None:
        self._board = board
        self._link = SpiLink(chip_select, mode=0, clock_hz=1_000_000)
        self._request = bytes((START_BIT, SINGLE_ENDED | adc_input << 4, 0))

    def start(self) -> StartUp:
        yield from ()

    def convert(self, now_s: float) -> tuple[float, float]:
        # send  0000 0001  1ccc 0000  0000 0000     c: input
        # reply ???? ????  ???? ?0dd  dddd dddd     d: code
        _, high, low = self._board.spi_transfer(self._link, self._request)
        if high & NULL_BIT:
            raise ChipError(f"no MCP3008 answers on CE{self._link.chip_select}")
        return now_s, ((high & 0x03) << 8 | low) * SUPPLY_V / 1024


# ADS1115: a 16-bit converter with four inputs, on I2C.
#
# Its own clock is good to 10 % only, so it is never left to run free: each poll collects one
# conversion and starts the next. That needs no ready pin, and survives a brown-out.

CONVERSION, CONFIG = 0x00, 0x01

# 1 1ii 001 1 111 00011: start, input i against ground, ±4.096 V, single shot, 860/s, no comparator
SINGLE_SHOT = 0xC3E3
IDLE = 0x8000
VOLTS_PER_CODE = 4.096 / 32768
CONVERSION_S = 1 / 860


class Ads1115:
    """Reads one input of an ADS1115."""

    def __init__(self, board: Board, address: int = 0x48, adc_input: int = 0) -> None:
        self._board = board
        self._address = address
        self._config = SINGLE_SHOT | adc_input << 12
        self._request = bytes((CONFIG,)) + self._config.to_bytes(2)
        self._began_s: float | None = None

    def start(self) -> StartUp:
        self._began_s = None
        self._board.i2c_write(self._address, self._request)
        yield 0.15  # a conversion at the slowest rate may have been running
        # It has no identity register: a config word that reads back must serve.
        if self._read(CONFIG) & 0xFFFF != self._config:
            raise ChipError(f"the chip at I2C address {self._address:#04x} is no ADS1115")

    def convert(self, now_s: float) -> tuple[float, float] | None:
        config = self._read(CONFIG) & 0xFFFF
        if not config & IDLE:
            return None
        result = None
        if self._began_s is not None and config == self._config:
            result = self._began_s + CONVERSION_S / 2, self._read(CONVERSION) * VOLTS_PER_CODE
        self._board.i2c_write(self._address, self._request)
        self._began_s = now_s
        return result

    def _read(self, register: int) -> int:
        return int.from_bytes(self._board.i2c_read(self._address, register, 2), signed=True)


# Sensors whose voltage goes to one of those converters.


class AnalogueDriver(ABC):
    """The part of a driver that takes volts from a converter. A subclass says what they mean."""

    def __init__(self, converter: Converter) -> None:
        self._converter = converter

    def start(self) -> StartUp:
        return self._converter.start()

    def poll(self, now_s: float) -> Polled:
        conversion = self._converter.convert(now_s)
        if conversion is None:
            return NOTHING
        taken_s, volts = conversion
        return Polled([self._row(volts, now_s)], taken_s)

    @abstractmethod
    def _row(self, volts: float, now_s: float) -> Row: ...


# An input that is pulled down reads less than this once its sensor has come off.
GROUNDED_V = 0.03


class AnalogueSensor(AnalogueDriver):
    """Reads newtons from a force sensor, or millimetres from a depth sensor."""

    nominal_hz = 100.0
    poll_interval_s = 1 / nominal_hz
    is_noisy = False

    def __init__(self, converter: Converter, zero_v: float, units_per_volt: float) -> None:
        super().__init__(converter)
        self._zero_v = zero_v
        self._units_per_volt = units_per_volt
        # A sensor that rests at 0 V cannot be told from none.
        self._rests_above_ground = zero_v > 3 * GROUNDED_V

    def _row(self, volts: float, now_s: float) -> Row:
        if volts < GROUNDED_V and self._rests_above_ground:
            raise ChipError(f"its output reads 0 V, where it should rest at {self._zero_v:g} V")
        return ((volts - self._zero_v) * self._units_per_volt,)


# MCP4725: a 12-bit voltage output on I2C. Its EEPROM is never written.

CODES = 4096


class Mcp4725:
    """Sets the output voltage of an MCP4725."""

    def __init__(self, board: Board, address: int = 0x60) -> None:
        self._board = board
        self._address = address

    def write(self, volts: float) -> bool:
        """Set the output, or the nearest that it can give. Returns whether it was in range."""
        wanted = round(volts / SUPPLY_V * CODES)
        code = max(0, min(wanted, CODES - 1))
        # Fast write: 00pp dddd  dddd dddd     p: power down, d: code
        self._board.i2c_write(self._address, code.to_bytes(2))
        return code == wanted
