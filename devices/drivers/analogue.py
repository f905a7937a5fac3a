"""A force or depth sensor whose voltage goes to a converter."""

from devices.drivers.board import NOTHING, ChipError, Converter, Reading, StartUp

# An input that is pulled down reads less than this once its sensor has come off.
GROUNDED_V = 0.03


class AnalogueSensor:
    nominal_hz = 100.0
    poll_interval_s = 1 / nominal_hz
    is_noisy = False

    def __init__(self, converter: Converter, zero_v: float, units_per_volt: float) -> None:
        self._converter = converter
        self._zero_v = zero_v
        self._units_per_volt = units_per_volt
        # A sensor that rests at 0 V cannot be told from none.
        self._rests_above_ground = zero_v > 3 * GROUNDED_V

    def start(self) -> StartUp:
        return self._converter.start()

    def poll(self, now_s: float) -> Reading:
        conversion = self._converter.convert(now_s)
        if conversion is None:
            return NOTHING
        taken_s, volts = conversion
        if volts < GROUNDED_V and self._rests_above_ground:
            raise ChipError(f"its output reads 0 V, where it should rest at {self._zero_v:g} V")
        return Reading([((volts - self._zero_v) * self._units_per_volt,)], taken_s)
