"""An ADS1115, without its comparator."""

from devices.emulators.board import I2cChip, Signal, nothing, quantise

RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3))
START, SINGLE_SHOT = 0x8000, 0x0100


class Ads1115Emulator(I2cChip):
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
