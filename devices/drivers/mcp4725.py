"""MCP4725: a 12-bit voltage output on I2C. Its EEPROM is never written."""

from devices.drivers.board import SUPPLY_V, Board

CODES = 4096


class Mcp4725:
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
