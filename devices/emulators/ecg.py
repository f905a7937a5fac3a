"""The two ECG front ends, emulated."""

import math
from random import Random

from devices.emulators.board import SUPPLY_V, Signal, SpiChip, nothing, quantise

STEP_HZ = 250
HEADROOM_V = 0.02
AD8232_NOISE_MV = 0.003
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
    """An AD8232 wired as a cardiac monitor: 0.5 to 40 Hz, centred on half its supply."""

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
        return mv + self._random.gauss(0, AD8232_NOISE_MV)


RESET_VALUES = bytes.fromhex("73 02 80 10 00 00 00 00 00 00 02 0C")
CONFIG1, CONFIG2, CH1SET, CH2SET, LOFF_SENS, RESP1 = 0x01, 0x02, 0x04, 0x05, 0x07, 0x09
GAINS = (6, 1, 2, 3, 4, 8, 12, 12)
IN2N_OFF = 0x08
LEAD_OFF_BITS = (0x00, 0x04, 0x0C)  # with neither electrode off, IN2P, or both
FULL_SCALE = 2**23 - 1
ADS1292R_NOISE_MV = 0.001
MODULATION_MA = 0.03
DECODING_S = 4 / 512_000  # chip select must stay low for this long after a command


class Ads1292rEmulator(SpiChip):
    """An ADS1292R with electrodes on channel 2, and its respiration circuit across them.

    With `grounded_input`, ECG- is tied to ground, far outside the range of its inputs.
    """

    modes = (1,)
    max_clock_hz = 1_024_000

    def __init__(
        self,
        ecg_mv: Signal,
        electrodes_off: Signal,
        clock_error: float = 0.0,
        electrode_offset_mv: float = 30.0,
        impedance_ohm: Signal = nothing,
        grounded_input: bool = False,
    ) -> None:
        super().__init__(clock_error)
        self._ecg_mv, self._electrodes_off = ecg_mv, electrodes_off
        self._electrode_offset_mv = electrode_offset_mv
        self._impedance_ohm, self._grounded_input = impedance_ohm, grounded_input
        self._random = Random(1292)

    def reset(self) -> None:
        self.registers = bytearray(RESET_VALUES)
        self._streaming = True
        self._frame = bytes(9)
        self._ready = False
        self.run_at(None)

    def ready_pin(self, t: float) -> float:
        """DRDY: low while a frame waits, and without power."""
        return self.catch_up(t) and not self._ready

    def transfer(self, data: bytes, clock_hz: int) -> bytes:
        command, byte_s = data[0], 8 / clock_hz
        self._ready = False
        reply = self._stream(len(data), byte_s) if self._streaming else b""
        # The bytes that the chip had time to decode before chip select rose.
        decoded = data[: len(data) - math.ceil(DECODING_S / byte_s)]
        if not decoded:
            pass
        elif command == 0x06:
            self.reset()
        elif command in (0x08, 0x0A):
            self.run_at(125 << (self.registers[CONFIG1] & 7) if command == 0x08 else None)
        elif command in (0x10, 0x11):
            self._streaming = command == 0x10
        elif command == 0x12 and not self._streaming:
            reply = bytes(1) + self._frame
        elif command >= 0x20 and len(decoded) > 1 and not self._streaming:
            reply = self._access_registers(decoded)
        return reply.ljust(len(data), b"\0")[: len(data)]

    def sample(self, t: float) -> None:
        registers = self.registers
        off = int(self._electrodes_off(t))
        sensed = LEAD_OFF_BITS[off] | IN2N_OFF * self._grounded_input
        flags = registers[LOFF_SENS] & sensed if registers[CONFIG2] & 0x40 else 0
        first = second = FULL_SCALE
        if not sensed:
            is_modulating = registers[RESP1] & 0xC0 == 0xC0
            first = self._convert(CH1SET, is_modulating and self._impedance_ohm(t) * MODULATION_MA)
            second = self._convert(CH2SET, self._ecg_mv(t) + self._electrode_offset_mv)
        codes = first.to_bytes(3, signed=True) + second.to_bytes(3, signed=True)
        self._frame, self._ready = (0xC00000 | flags << 15).to_bytes(3) + codes, True

    def _stream(self, count: int, byte_s: float) -> bytes:
        """Read a frame in continuous mode, where a new one overwrites the one being read."""
        old = self._frame
        intact = min(count, (self._next_sample_s - self.now_s) / byte_s)
        self.catch_up(self.now_s + count * byte_s)
        return old[: int(intact)] + self._frame

    def _convert(self, register: int, mv: float) -> int:
        config2, channel = self.registers[CONFIG2], self.registers[register]
        if not config2 & 0x20 or channel & 0x8F:  # no reference, or not on the electrodes
            return 0
        reference_mv = 4033 if config2 & 0x10 else 2420
        share = self._random.gauss(mv, ADS1292R_NOISE_MV) * GAINS[channel >> 4] / reference_mv
        return quantise(share * FULL_SCALE, -FULL_SCALE - 1, FULL_SCALE)

    def _access_registers(self, data: bytes) -> bytes:
        first, count = data[0] & 0x1F, data[1] + 1
        if data[0] & 0x20:
            return bytes(2) + self.registers[first : first + count]
        for register, value in enumerate(data[2 : 2 + count], first):
            if 0 < register < len(self.registers):
                self.registers[register] = value
        return b""
