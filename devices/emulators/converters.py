"""The converters between volts and numbers, emulated."""

from devices.emulators.board import SUPPLY_V, I2cChip, Signal, SpiChip, nothing, quantise


class Mcp3008Emulator(SpiChip):
    """An MCP3008 whose reference is its supply."""

    modes = (0, 3)
    max_clock_hz = 1_350_000

    def __init__(self) -> None:
        super().__init__()
        self.inputs: list[Signal] = [nothing] * 8

    def transfer(self, data: bytes, clock_hz: int) -> bytes:
        # From the first 1:  start, single-ended, 3 input bits, a clock to sample | 0, 10 code bits
        request = int.from_bytes(data)
        undefined = (1 << 8 * len(data)) - 1
        reply_bits = request.bit_length() - 6
        if reply_bits < 1:
            return undefined.to_bytes(len(data))
        selection = request >> reply_bits + 1
        volts = self.inputs[selection & 0b111](self.now_s)
        if not selection & 0b1000:
            volts -= self.inputs[selection & 0b111 ^ 1](self.now_s)
        code = quantise(1024 * volts / SUPPLY_V, 0, 1023)
        reply = undefined >> reply_bits << reply_bits | code << reply_bits >> 11
        return reply.to_bytes(len(data))


RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3))
START, SINGLE_SHOT = 0x8000, 0x0100


class Ads1115Emulator(I2cChip):
    """An ADS1115, without its comparator."""

    def __init__(self, clock_error: float = 0.0) -> None:
        super().__init__(clock_error)
        self.inputs: list[Signal] = [nothing] * 4

    def reset(self) -> None:
        self._words = [0x0000, 0x0583, 0x8000, 0x7FFF]
        self._converting_with: int | None = None

    def write(self, data: bytes) -> None:
        register, word = data[0] & 3, int.from_bytes(data[1:3])
        if len(data) < 3 or register == 0:
            return
        self._words[register] = word & ~START if register == 1 else word
        # A conversion that is running finishes with its old settings.
        if register == 1 and self._converting_with is None:
            self._begin(word)

    def read(self, register: int, count: int) -> bytes:
        word = self._words[register & 3]
        if register & 3 == 1 and self._converting_with is None:
            word |= START
        return word.to_bytes(2)[:count]

    def sample(self, t: float) -> None:
        config = self._converting_with or 0
        middle_s = t - 0.5 / RATES_HZ[config >> 5 & 7]
        selection = config >> 12 & 7
        if selection >= 4:
            volts = self.inputs[selection - 4](middle_s)
        else:
            plus, minus = PAIRS[selection]
            volts = self.inputs[plus](middle_s) - self.inputs[minus](middle_s)
        code = quantise(32768 * volts / RANGES_V[config >> 9 & 7], -32768, 32767)
        self._words[0] = code & 0xFFFF
        self._begin(self._words[1])

    def _begin(self, config: int) -> None:
        converts = config & START or not config & SINGLE_SHOT
        self._converting_with = config if converts else None
        self.run_at(RATES_HZ[config >> 5 & 7] if converts else None)


class Mcp4725Emulator(I2cChip):
    """An MCP4725, with its EEPROM."""

    def __init__(self) -> None:
        super().__init__()
        self.eeprom_code = 2048
        self.reset()

    def reset(self) -> None:
        self._code, self._power_down = self.eeprom_code, 0

    @property
    def output_v(self) -> float:
        return 0.0 if self._power_down else SUPPLY_V * self._code / 4096

    def write(self, data: bytes) -> None:
        while len(data) >= 2 and data[0] < 0x40:
            self._power_down, self._code = divmod(int.from_bytes(data[:2]), 4096)
            data = data[2:]
        if len(data) >= 3:
            self._power_down, self._code = data[0] >> 1 & 3, int.from_bytes(data[1:3]) >> 4
            if data[0] & 0x20:
                self.eeprom_code = self._code
