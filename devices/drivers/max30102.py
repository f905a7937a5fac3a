"""MAX30102: red and infrared light through a finger, on I2C, with a FIFO of 32 samples.

Each LED's current is steered to keep its reading in range. The rows are scaled back to one current,
so that a change of current is no step in the pleth.
"""

from devices.drivers.board import (
    FIFO_POLL_PERIODS,
    Board,
    Polled,
    Registers,
    Row,
    StartUp,
    require_identity,
)

FIFO_WR_PTR, OVF_COUNTER, FIFO_RD_PTR, FIFO_DATA = 0x04, 0x05, 0x06, 0x07
FIFO_CONFIG, MODE_CONFIG, SPO2_CONFIG, LED1_PA, PART_ID = 0x08, 0x09, 0x0A, 0x0C, 0xFF

FIFO_SAMPLES = 32
FULL_SCALE = 0x3FFFF
USUAL_CURRENT = 0x23  # 7 mA
MAX_CURRENT = 0xFF

LOWEST, TARGET, HIGHEST = 0.2 * FULL_SCALE, 0.5 * FULL_SCALE, 0.9 * FULL_SCALE
NO_FINGER = 0.02 * FULL_SCALE  # at the usual current: more would only light the room
STEERING_INTERVAL_S = 0.25


def steer(current: int, counts: int) -> int:
    """The LED current to use next, given the reading at this one."""
    if counts * USUAL_CURRENT / current < NO_FINGER:
        return USUAL_CURRENT
    if LOWEST <= counts <= HIGHEST:
        return current
    return max(1, min(round(current * TARGET / counts), MAX_CURRENT))


class Max30102:
    """Reads red and infrared light from a MAX30102."""

    nominal_hz = 100.0
    poll_interval_s = FIFO_POLL_PERIODS / nominal_hz
    is_noisy = False  # it reads a steady zero in the dark

    def __init__(self, board: Board, swap_leds: bool = False) -> None:
        self._registers = Registers(board, 0x57)
        self._swap_leds = swap_leds
        self._currents = [USUAL_CURRENT, USUAL_CURRENT]
        self._steer_after_s = 0.0
        self._stand_in: Row | None = None

    def start(self) -> StartUp:
        registers = self._registers
        require_identity("a MAX30102", registers[PART_ID], 0x15)
        registers[MODE_CONFIG] = 0x40  # reset
        yield 0.01
        registers[FIFO_CONFIG] = 0x10  # no averaging; when full, drop the oldest
        registers[SPO2_CONFIG] = 0x27  # 4096 nA, 100 samples a second, 18 bits
        self._set_currents([USUAL_CURRENT, USUAL_CURRENT])
        self._stand_in = None
        for pointer in (FIFO_WR_PTR, OVF_COUNTER, FIFO_RD_PTR):
            registers[pointer] = 0
        registers[MODE_CONFIG] = 0x03  # both LEDs

    def poll(self, now_s: float) -> Polled:
        write, overflows, read = self._registers.burst(FIFO_WR_PTR, 3)
        waiting = FIFO_SAMPLES if overflows else (write - read) % FIFO_SAMPLES
        if not waiting:
            return Polled()
        # LED 1, then LED 2: three bytes each, of which the low 18 bits count.
        data = self._registers.burst(FIFO_DATA, 6 * waiting)
        counts = [int.from_bytes(data[at : at + 3]) & FULL_SCALE for at in range(0, len(data), 3)]
        rows = list(map(self._to_row, counts[0::2], counts[1::2]))
        if self._stand_in:
            rows[0], self._stand_in = self._stand_in, None
        currents = list(map(steer, self._currents, counts[-2:]))
        if currents != self._currents and now_s >= self._steer_after_s:
            self._set_currents(currents)
            self._steer_after_s = now_s + STEERING_INTERVAL_S
            self._stand_in = rows[-1]  # the next sample may be lit by either current
        return Polled(rows, overran=overflows > 0)

    def _to_row(self, first: int, second: int) -> Row:
        lights = (
            first * USUAL_CURRENT / self._currents[0],
            second * USUAL_CURRENT / self._currents[1],
        )
        return lights[::-1] if self._swap_leds else lights

    def _set_currents(self, currents: list[int]) -> None:
        for led, current in enumerate(currents):
            self._registers[LED1_PA + led] = current
        self._currents = currents
