"""An MCP3008 whose reference is its supply."""

from devices.emulators.board import SUPPLY_V, Signal, SpiChip, nothing, quantise


class Mcp3008Emulator(SpiChip):
    modes = (0, 3)
    max_clock_hz = 1_350_000

    def __init__(self) -> None:
        super().__init__()
        self.inputs: list[Signal] = [nothing] * 8

    def transfer(self, data: bytes) -> bytes:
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
