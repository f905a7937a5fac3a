"""Polls all the sensors of a rig, in real time or in emulated time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Protocol, TypeAlias

from devices.acquisition.exchange import Exchange, Stimulus, exchange_bytes
from devices.acquisition.tap import Tap
from devices.acquisition.tape import TapeWriter
from devices.drivers.board import Board, Driver
from devices.emulators.board import EmulatedBoard
from devices.ports import BLOCK_SAMPLES, CORE_HZ

WARM_UP_TICKS = 2 * CORE_HZ

_due_s, _interval_s = attrgetter("due_s"), attrgetter("driver.poll_interval_s")


@dataclass(frozen=True)
class Connections:
    """Each driver with the board that it hangs on."""

    sensors: Sequence[tuple[Driver, Board]]
    emulated_board: EmulatedBoard


# It may be called in another process, so it must survive pickling.
Wire: TypeAlias = Callable[[Stimulus], Connections]


class Sampler:
    """Polls the drivers of one rig, and publishes their samples and their health."""

    def __init__(self, wire: Wire, exchange: Exchange) -> None:
        self.connections = wire(exchange.stimulus)
        self._exchange = exchange
        self.taps = []
        for index, (driver, board) in enumerate(self.connections.sensors):
            played = exchange.stimulus.tape if board is self.connections.emulated_board else None
            writer = TapeWriter(exchange.tapes[index], only_where=played)
            self.taps.append(Tap(driver, writer, exchange.health(index)))

    def next_tap(self, now_s: float) -> Tap:
        """Choose the tap to poll: of those overdue the most urgent, or else the next one due."""
        overdue = [tap for tap in self.taps if tap.due_s <= now_s]
        return min(overdue, key=_interval_s) if overdue else min(self.taps, key=_due_s)

    def poll(self, tap: Tap, now_s: float) -> None:
        self.connections.emulated_board.now_s = now_s
        tap.poll(now_s)

    def publish(self, now_s: float) -> None:
        for tap in self.taps:
            tap.writer.flush()
        self._exchange.report(now_s, [tap.health for tap in self.taps])


class Acquisition(Protocol):
    """A sampler as the AED's loop sees it, whether it runs in real or in emulated time."""

    exchange: Exchange
    emulation_blocks: int  # from playing a block to the emulators to reading it from their tapes

    def begin_run(self) -> None: ...

    def next_block(self) -> int | None:
        """The first tick of the block to read now; `None` if it has not been sampled yet."""

    def sample_until(self, tick: int) -> None:
        """Let the emulators measure up to this tick. All before it has been played to them."""

    def fault(self, sensor: int) -> str: ...

    def close(self) -> None: ...


class LoopAcquisition:
    """Samples emulated chips in emulated time, as fast as they are read. Each run resets them."""

    emulation_blocks = 2

    def __init__(self, wire: Wire, sensors: int) -> None:
        self._wire, self._sensors = wire, sensors
        self.begin_run()

    def begin_run(self) -> None:
        self.exchange = Exchange(bytearray(exchange_bytes(self._sensors)), self._sensors)
        self.sampler = Sampler(self._wire, self.exchange)
        self._tick = WARM_UP_TICKS
        self.sample_until(WARM_UP_TICKS)

    def next_block(self) -> int:
        self._tick += BLOCK_SAMPLES
        return self._tick

    def sample_until(self, tick: int) -> None:
        until_s, sampler = (tick - 1) / CORE_HZ, self.sampler
        board = sampler.connections.emulated_board  # its time runs on while its bus is busy
        while True:
            tap = sampler.next_tap(board.now_s)
            if (start_s := max(tap.due_s, board.now_s)) > until_s:
                break
            sampler.poll(tap, start_s)
        sampler.publish(until_s)

    def fault(self, sensor: int) -> str:
        return self.sampler.taps[sensor].health.fault

    def close(self) -> None:
        pass
