"""AD8232: an analogue ECG amplifier with lead-off pins, read through a converter."""

import math
from collections.abc import Sequence

from devices.drivers.board import NOTHING, SUPPLY_V, Board, ChipError, Converter, Reading, StartUp

# Its output stays 0.1 V from each rail. Anything nearer is a missing board or converter.
RAIL_MARGIN_V = 0.03
RESTORE_S = 0.3  # the high-pass filter recovering, after the pads go on


class Ad8232:
    """Like any ECG driver, it gives rows of millivolts and of how many electrodes are off."""

    nominal_hz = 250.0
    poll_interval_s = 1 / nominal_hz
    is_noisy = True

    def __init__(
        self, board: Board, converter: Converter, lead_off_pins: Sequence[int], gain: float = 1100
    ) -> None:
        self._board = board
        self._converter = converter
        self._lead_off_pins = lead_off_pins
        self._mv_per_volt = 1000 / gain
        self._restored_s = -math.inf
        self._electrodes_off = 0.0

    def start(self) -> StartUp:
        return self._converter.start()

    def poll(self, now_s: float) -> Reading:
        conversion = self._converter.convert(now_s)
        if conversion is None:
            return NOTHING
        taken_s, volts = conversion
        if high := sum(map(self._board.read_pin, self._lead_off_pins)):
            self._electrodes_off = 2 * high / len(self._lead_off_pins)  # a lone pin speaks for both
            self._restored_s = now_s + RESTORE_S
        if now_s < self._restored_s:
            return Reading([(math.nan, self._electrodes_off)], taken_s)
        if not RAIL_MARGIN_V < volts < SUPPLY_V - RAIL_MARGIN_V:
            raise ChipError(f"its output reads {volts:.2f} V, which a powered AD8232 never gives")
        return Reading([((volts - SUPPLY_V / 2) * self._mv_per_volt, 0.0)], taken_s)
