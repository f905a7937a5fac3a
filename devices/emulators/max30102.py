"""A MAX30102 in its two-LED mode, or one of the boards that have the LEDs swapped."""

from devices.emulators.board import I2cChip, Signal, quantise

WRITE, OVERFLOWS, READ, DATA, FIFO, MODE, LIGHT, LED1 = 4, 5, 6, 7, 8, 9, 0x0A, 0x0C
RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)
FASTEST_HZ = (1600, 1000, 800, 400)  # by pulse width
SLOTS = 32
UNUSED_BITS = 0xFC0000  # set, to catch a driver that forgets the mask


class Max30102Emulator(I2cChip):
    """`red` and `ir` are the counts that the finger gives at 7 mA in the 4096 nA range."""

    def __init__(
        self, red: Signal, ir: Signal, clock_error: float = 0.0, swapped_leds: bool = False
    ) -> None:
        super().__init__(clock_error)
        self._lights = (ir, red) if swapped_leds else (red, ir)

    def reset(self) -> None:
        self.registers = bytearray(256)
        self.registers[0x00], self.registers[0xFF] = 0x01, 0x15
        self._slots = [bytes(6)] * SLOTS
        self._full = False

    def store(self, register: int, value: int) -> None:
        if register == MODE and value & 0x40:
            self.reset()
        elif register in (WRITE, OVERFLOWS, READ):
            self.registers[register], self._full = value % SLOTS, False
        elif register != 0xFF:
            self.registers[register] = value
        light, averaged = self.registers[LIGHT], 1 << min(self.registers[FIFO] >> 5, 5)
        rate_hz = min(RATES_HZ[light >> 2 & 7], FASTEST_HZ[light & 3]) / averaged
        self.run_at(rate_hz if self.registers[MODE] & 0x87 == 0x03 else None)

    def read(self, register: int, count: int) -> bytes:
        if register != DATA:
            return super().read(register, count)
        return b"".join(self._take() for _ in range(0, count, 6))[:count]

    def sample(self, t: float) -> None:
        registers = self.registers
        if self._full:
            registers[OVERFLOWS] = min(registers[OVERFLOWS] + 1, 31)
            if not registers[FIFO] & 0x10:
                return
            registers[READ] = (registers[READ] + 1) % SLOTS
        self._slots[registers[WRITE]] = self._measure(0, t) + self._measure(1, t)
        registers[WRITE] = (registers[WRITE] + 1) % SLOTS
        self._full = registers[WRITE] == registers[READ]

    def _measure(self, led: int, t: float) -> bytes:
        light = self.registers[LIGHT]
        scale = self.registers[LED1 + led] / 0x23 * 2 / (1 << (light >> 5 & 3))
        coarse_bits = 3 - (light & 3)
        counts = quantise(self._lights[led](t) * scale, 0, 0x3FFFF) >> coarse_bits << coarse_bits
        return (UNUSED_BITS | counts).to_bytes(3)

    def _take(self) -> bytes:
        registers = self.registers
        data = self._slots[registers[READ]]
        if self._full or registers[READ] != registers[WRITE]:
            registers[READ] = (registers[READ] + 1) % SLOTS
            registers[OVERFLOWS], self._full = 0, False
        return data
