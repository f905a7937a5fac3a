"""ADS1115: a 16-bit converter with four inputs, on I2C.

Its own clock is good to 10 % only, so it is never left to run free: each poll collects one
conversion and starts the next. That needs no ready pin, and a chip that browned out needs no care.
"""

from devices.drivers.board import Board, ChipError, StartUp

CONVERSION, CONFIG = 0x00, 0x01

# 1 1ii 001 1 111 00011: start, input i against ground, ±4.096 V, single shot, 860/s, no comparator
SINGLE_SHOT = 0xC3E3
IDLE = 0x8000
VOLTS_PER_CODE = 4.096 / 32768
CONVERSION_S = 1 / 860


class Ads1115:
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
