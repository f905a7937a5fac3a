"""An ADS1292R with electrodes on channel 2. Respiration and the test signal are left out."""

from random import Random

from devices.emulators.board import Signal, SpiChip, quantise

RESET_VALUES = bytes.fromhex("73 02 80 10 00 00 00 00 00 00 02 0C")
CONFIG1, CONFIG2, CH2SET, LOFF_SENS = 0x01, 0x02, 0x05, 0x07
GAINS = (6, 1, 2, 3, 4, 8, 12, 12)
LEAD_OFF_BITS = (0x00, 0x04, 0x0C)  # with neither electrode off, IN2P, or both
FULL_SCALE = 2**23 - 1
NOISE_MV = 0.001


class Ads1292rEmulator(SpiChip):
    modes = (1,)
    max_clock_hz = 1_024_000

    def __init__(
        self,
        ecg_mv: Signal,
        electrodes_off: Signal,
        clock_error: float = 0.0,
        electrode_offset_mv: float = 30.0,
    ) -> None:
        super().__init__(clock_error)
        self._ecg_mv, self._electrodes_off = ecg_mv, electrodes_off
        self._electrode_offset_mv = electrode_offset_mv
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

    def transfer(self, data: bytes) -> bytes:
        command = data[0]
        reply = self._frame if self._streaming else b""
        self._ready = False
        if command == 0x06:
            self.reset()
        elif command in (0x08, 0x0A):
            self.run_at(125 << (self.registers[CONFIG1] & 7) if command == 0x08 else None)
        elif command in (0x10, 0x11):
            self._streaming = command == 0x10
        elif command >= 0x20 and not self._streaming:
            reply = self._access_registers(data)
        return reply.ljust(len(data), b"\0")[: len(data)]

    def sample(self, t: float) -> None:
        registers = self.registers
        off = int(self._electrodes_off(t))
        flags = registers[LOFF_SENS] & LEAD_OFF_BITS[off] if registers[CONFIG2] & 0x40 else 0
        status = 0xC00000 | flags << 15
        code = FULL_SCALE if off else self._convert(t)
        self._frame = status.to_bytes(3) + bytes(3) + code.to_bytes(3, signed=True)
        self._ready = True

    def _convert(self, t: float) -> int:
        config2, channel = self.registers[CONFIG2], self.registers[CH2SET]
        if not config2 & 0x20 or channel & 0x8F:  # no reference, or not on the electrodes
            return 0
        mv = self._ecg_mv(t) + self._electrode_offset_mv + self._random.gauss(0, NOISE_MV)
        reference_mv = 4033 if config2 & 0x10 else 2420
        code = mv * GAINS[channel >> 4] * FULL_SCALE / reference_mv
        return quantise(code, -FULL_SCALE - 1, FULL_SCALE)

    def _access_registers(self, data: bytes) -> bytes:
        first, count = data[0] & 0x1F, data[1] + 1
        if data[0] & 0x20:
            return bytes(2) + self.registers[first : first + count]
        for register, value in enumerate(data[2 : 2 + count], first):
            if 0 < register < len(self.registers):
                self.registers[register] = value
        return b""
