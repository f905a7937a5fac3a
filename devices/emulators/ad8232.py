"""An AD8232 wired as a cardiac monitor: 0.5 to 40 Hz, centred on half its supply."""

import math
from random import Random

from devices.emulators.board import SUPPLY_V, Signal

STEP_HZ = 250
HEADROOM_V = 0.1
NOISE_MV = 0.003
LONGEST_CATCH_UP_STEPS = 2 * STEP_HZ


class TwoPoles:
    """A second-order Butterworth section in state-variable form, with both of its outputs."""

    def __init__(self, corner_hz: float) -> None:
        self._g = math.tan(math.pi * corner_hz / STEP_HZ)
        self.settle(0.0)

    def settle(self, x: float) -> None:
        self._band, self._low = 0.0, x

    def step(self, x: float) -> tuple[float, float]:
        """The high-pass and the low-pass output."""
        g, damping = self._g, self._g + math.sqrt(2)
        high = (x - damping * self._band - self._low) / (1 + g * damping)
        band = g * high + self._band
        low = g * band + self._low
        self._band, self._low = band + g * high, low + g * band
        return high, low


class Ad8232Emulator:
    def __init__(
        self, ecg_mv: Signal, electrodes_off: Signal, cut: Signal, gain: float = 1100
    ) -> None:
        self._ecg_mv, self._electrodes_off, self._cut = ecg_mv, electrodes_off, cut
        self._volts_per_mv = gain / 1000
        self._high_pass, self._low_pass = TwoPoles(0.5), TwoPoles(40)
        self._step = -math.inf
        self._before_mv = self._after_mv = 0.0
        self._random = Random(8232)

    def lead_off_pin(self, electrode: int) -> Signal:
        """LO+ (0) or LO- (1)."""
        return lambda t: self._electrodes_off(t) > electrode and not self._cut(t)

    def output_v(self, t: float) -> float:
        if self._cut(t):
            return 0.0
        if self._electrodes_off(t):
            self._step = -math.inf
            return SUPPLY_V - HEADROOM_V
        volts = SUPPLY_V / 2 + self._volts_per_mv * self._filtered_mv(t * STEP_HZ)
        return max(HEADROOM_V, min(volts, SUPPLY_V - HEADROOM_V))

    def _filtered_mv(self, position: float) -> float:
        if position - self._step > LONGEST_CATCH_UP_STEPS:
            self._step = math.floor(position)
            self._high_pass.settle(self._ecg_mv(self._step / STEP_HZ))  # its fast restore
        while self._step < position:
            self._step += 1
            high, _ = self._high_pass.step(self._ecg_mv(self._step / STEP_HZ))
            self._before_mv, (_, self._after_mv) = self._after_mv, self._low_pass.step(high)
        mv = self._after_mv + (self._before_mv - self._after_mv) * (self._step - position)
        return mv + self._random.gauss(0, NOISE_MV)
