"""Drivers for the two ECG front ends."""

import math
from collections.abc import Sequence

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
    require_identity,
)
from devices.drivers.converters import AnalogueDriver

# AD8232: an analogue ECG amplifier with lead-off pins, read through a converter.

# A tall complex takes its output to within 20 mV of a rail, but its high-pass filter brings it
# back. Only a missing board or converter stays there.
RAIL_MARGIN_V = 0.03
LONGEST_RAIL_S = 0.9
RESTORE_S = 0.3  # the high-pass filter recovering, after the pads go on


class Ad8232(AnalogueDriver):
    """Reads the ECG from an AD8232 through a converter, and how many electrodes are off."""

    nominal_hz = 250.0
    poll_interval_s = 1 / nominal_hz
    is_noisy = True

    def __init__(
        self, board: Board, converter: Converter, lead_off_pins: Sequence[int], gain: float = 1100
    ) -> None:
        super().__init__(converter)
        self._board = board
        self._lead_off_pins = lead_off_pins
        self._mv_per_volt = 1000 / gain
        self._restored_s = -math.inf
        self._electrodes_off = 0.0
        self._railed_from_s = math.inf

    def _row(self, volts: float, now_s: float) -> Row:
        if high := sum(map(self._board.read_pin, self._lead_off_pins)):
            self._electrodes_off = 2 * high / len(self._lead_off_pins)  # a lone pin speaks for both
            self._restored_s = now_s + RESTORE_S
        if now_s < self._restored_s:
            self._railed_from_s = math.inf
            return math.nan, self._electrodes_off
        is_railed = not RAIL_MARGIN_V < volts < SUPPLY_V - RAIL_MARGIN_V
        self._railed_from_s = min(self._railed_from_s, now_s) if is_railed else math.inf
        if now_s - self._railed_from_s > LONGEST_RAIL_S:
            raise ChipError(f"its output stays at {volts:.2f} V, where an AD8232 never rests")
        return (volts - SUPPLY_V / 2) * self._mv_per_volt, 0.0


# ADS1292R: a 24-bit ECG front end on SPI. It holds one frame, and signals it on DRDY.

RESET, START, SDATAC, RDATA, RREG, WREG = 0x06, 0x08, 0x11, 0x12, 0x20, 0x40
ID, CONFIG1, CH1SET, RESP1 = 0x00, 0x01, 0x04, 0x09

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
RESPIRATION_ON = bytes((0xEA, 0x03))  # modulating at 32 kHz, demodulating at 112.5 degrees
CHANNEL_1_ON = bytes((0x40,))  # at gain 4

FULL_SCALE = 2**23 - 1
MV_PER_CODE = 2420 / (6 * FULL_SCALE)
OHM_PER_CODE = 2.42 / (4 * FULL_SCALE) / 30e-6  # the datasheet's circuit drives 30 µA
REFERENCE_SETTLING_S = 0.15
FILTER_SETTLING_S = 0.02
HIGH_PASS_HZ = 0.15  # the input is DC-coupled, and electrodes add up to 300 mV


class Ads1292r:
    """Reads the ECG from an ADS1292R, and how many electrodes are off.

    Given `series_ohm`, the resistance of the board's own path, each row has the impedance between
    the pads in its middle.
    """

    nominal_hz = 250.0
    poll_interval_s = 0.382 / nominal_hz
    is_noisy = True

    def __init__(
        self, board: Board, chip_select: int, ready_pin: int, series_ohm: float | None = None
    ) -> None:
        self._board = board
        self._link = SpiLink(chip_select, mode=1, clock_hz=500_000)
        self._ready_pin, self._series_ohm = ready_pin, series_ohm
        self._offset_mv: float | None = None
        self._last_mv = math.nan
        self._polled_s = -math.inf

    def start(self) -> StartUp:
        self._send(RESET)
        yield 0.01
        self._send(SDATAC)  # it wakes up streaming, and deaf to register commands
        # The ADS1292, which is 0x53, lacks only the respiration circuit.
        identities = (0x73, 0x53) if self._series_ohm is None else (0x73,)
        require_identity("an ADS1292R", self._read(ID, 1)[0], *identities)
        self._write(CONFIG1, SET_UP)
        self._write(RESP1, RESPIRATION_OFF if self._series_ohm is None else RESPIRATION_ON)
        if self._read(CONFIG1, len(SET_UP)) != SET_UP:
            raise ChipError("its registers do not keep what is written to them")
        if self._series_ohm is not None:
            self._write(CH1SET, CHANNEL_1_ON)
        yield REFERENCE_SETTLING_S
        self._send(START)
        self._offset_mv = None
        yield FILTER_SETTLING_S

    def poll(self, now_s: float) -> Polled:
        # The chip flags no overrun: a poll that comes nearly a period after the last is suspect.
        late = now_s - self._polled_s > 0.85 / self.nominal_hz
        self._polled_s = now_s
        if self._board.read_pin(self._ready_pin):
            return NOTHING
        # In continuous mode, the next frame would overwrite one that is being read.
        return Polled([self._decode(self._send(RDATA, *bytes(9))[1:])], overran=late)

    def _decode(self, frame: bytes) -> Row:
        # 1100 rnpn p... .... .... ....  channel 1  channel 2
        #       ^^ channel 2's electrodes, 1 when off
        if frame[0] >> 4 != 0b1100:
            raise ChipError(f"a frame begins with {frame[0]:#04x}, not with its status bits")
        code = int.from_bytes(frame[6:9], signed=True)
        # Only a bad contact saturates it.
        if electrodes_off := (frame[0] & 0x06).bit_count() or abs(code) >= FULL_SCALE:
            self._offset_mv = None
            mv = ohm = math.nan
        else:
            mv = self._without_offset(code * MV_PER_CODE)
            ohm = abs(int.from_bytes(frame[3:6], signed=True)) * OHM_PER_CODE
        if self._series_ohm is None:
            return mv, electrodes_off
        return mv, ohm - self._series_ohm, electrodes_off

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
        """A last zero, which is no command, keeps chip select low while the rest is decoded."""
        return self._board.spi_transfer(self._link, bytes((*data, 0)))[:-1]
