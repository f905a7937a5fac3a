"""ADS1292R: a 24-bit ECG front end on SPI. It holds one frame, and signals it on DRDY."""

import math

from devices.drivers.board import (
    NOTHING,
    Board,
    ChipError,
    Reading,
    Row,
    SpiLink,
    StartUp,
    require_identity,
)

RESET, START, RDATAC, SDATAC, RREG, WREG = 0x06, 0x08, 0x10, 0x11, 0x20, 0x40
ID, CONFIG1, RESP1 = 0x00, 0x01, 0x09

SET_UP = bytes(
    (
        0x01,  # CONFIG1: 250 samples a second
        0xE0,  # CONFIG2: lead-off comparators and the 2.42 V reference on
        0x10,  # LOFF: 6 nA, direct current
        0x81,  # CH1SET: off and shorted
        0x00,  # CH2SET: the electrodes, at gain 6
        0x2C,  # RLD_SENS: right-leg drive from channel 2
        0x0C,  # LOFF_SENS: both electrodes of channel 2
    )
)
RESPIRATION_OFF = bytes((0x02, 0x03))

FULL_SCALE = 2**23 - 1
MV_PER_CODE = 2420 / (6 * FULL_SCALE)
REFERENCE_SETTLING_S = 0.15
FILTER_SETTLING_S = 0.02
HIGH_PASS_HZ = 0.15  # the input is DC-coupled, and electrodes add up to 300 mV


class Ads1292r:
    nominal_hz = 250.0
    poll_interval_s = 0.382 / nominal_hz
    is_noisy = True

    def __init__(self, board: Board, chip_select: int, ready_pin: int) -> None:
        self._board = board
        self._link = SpiLink(chip_select, mode=1, clock_hz=500_000)
        self._ready_pin = ready_pin
        self._offset_mv: float | None = None
        self._last_mv = math.nan
        self._polled_s = -math.inf

    def start(self) -> StartUp:
        self._send(RESET)
        yield 0.01
        self._send(SDATAC)  # it wakes up streaming, and deaf to register commands
        require_identity("an ADS1292R", self._read(ID, 1)[0], 0x73, 0x53)
        self._write(CONFIG1, SET_UP)
        self._write(RESP1, RESPIRATION_OFF)
        if self._read(CONFIG1, len(SET_UP)) != SET_UP:
            raise ChipError("its registers do not keep what is written to them")
        yield REFERENCE_SETTLING_S
        self._send(START)
        self._send(RDATAC)
        self._offset_mv = None
        yield FILTER_SETTLING_S

    def poll(self, now_s: float) -> Reading:
        # The chip flags no overrun: a poll that comes nearly a period after the last is suspect.
        late = now_s - self._polled_s > 0.85 / self.nominal_hz
        self._polled_s = now_s
        if self._board.read_pin(self._ready_pin):
            return NOTHING
        return Reading([self._decode(self._send(*bytes(9)))], overran=late)

    def _decode(self, frame: bytes) -> Row:
        # 1100 rnpn p... .... .... ....  channel 1  channel 2
        #       ^^ channel 2's electrodes, 1 when off
        if frame[0] >> 4 != 0b1100:
            raise ChipError(f"a frame begins with {frame[0]:#04x}, not with its status bits")
        code = int.from_bytes(frame[6:9], signed=True)
        # Only a bad contact saturates it.
        if electrodes_off := (frame[0] & 0x06).bit_count() or abs(code) >= FULL_SCALE:
            self._offset_mv = None
            return math.nan, electrodes_off
        return self._without_offset(code * MV_PER_CODE), 0.0

    def _without_offset(self, mv: float) -> float:
        if self._offset_mv is None:
            self._offset_mv = mv
        elif mv != self._last_mv:  # a frozen code must stay frozen, not fade like asystole
            self._offset_mv += (mv - self._offset_mv) * math.tau * HIGH_PASS_HZ / self.nominal_hz
        self._last_mv = mv
        return mv - self._offset_mv

    def _read(self, register: int, count: int) -> bytes:
        return self._send(RREG | register, count - 1, *bytes(count))[2:]

    def _write(self, register: int, values: bytes) -> None:
        self._send(WREG | register, len(values) - 1, *values)

    def _send(self, *data: int) -> bytes:
        return self._board.spi_transfer(self._link, bytes(data))
