"""MCP3008: a 10-bit converter with eight inputs, on SPI. The host sets the timing."""

from devices.drivers.board import SUPPLY_V, Board, ChipError, SpiLink, StartUp

START_BIT = 0x01
SINGLE_ENDED = 0x80
NULL_BIT = 0x04


class Mcp3008:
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
