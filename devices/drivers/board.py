"""What a driver may ask of a computer, and what the computer may ask of a driver."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from devices.errors import AedError

# One sample of each of a sensor's channels, in the AED's units.
Row: TypeAlias = tuple[float, ...]

# Brings a chip up from any state. Each value is a number of seconds to wait before going on.
StartUp: TypeAlias = Iterator[float]

SUPPLY_V = 3.3
FAST_I2C_HZ = 400_000  # a Pi starts with 100 kHz, which is too slow beside an ECG converter

# A FIFO is polled every 2.6 samples. At a whole number the poll would keep one phase against the
# chip's clock, and so tell nothing about when within a period the samples are taken.
FIFO_POLL_PERIODS = 2.618


class ChipError(AedError):
    """A chip or its bus does not behave. The message says what was seen."""


class SpiLink(NamedTuple):
    """The chip select and bus settings with which one SPI chip is addressed."""

    chip_select: int  # 0 for CE0, 1 for CE1
    mode: int
    clock_hz: int


class Board(Protocol):
    """The buses and pins of a Raspberry Pi, or of its emulation. Failures raise `ChipError`."""

    def i2c_write(self, address: int, data: bytes) -> None: ...

    def i2c_read(self, address: int, register: int, count: int) -> bytes: ...

    def spi_transfer(self, link: SpiLink, data: bytes) -> bytes: ...

    def read_pin(self, pin: int) -> bool:
        """Whether an input is high. It is pulled down."""

    def write_pin(self, pin: int, high: bool) -> None: ...

    def close(self) -> None: ...


class Polled(NamedTuple):
    """The samples that one poll found, oldest first."""

    rows: Sequence[Row] = ()
    taken_s: float | None = None  # known only where the host, not the chip, sets the timing
    overran: bool = False  # older samples may have been overwritten before this poll


NOTHING = Polled()


class Driver(Protocol):
    """Starts one sensor and collects its samples. It never waits, and reads no clock."""

    nominal_hz: float
    poll_interval_s: float
    is_noisy: bool  # so that a value which never changes means a stuck chip

    def start(self) -> StartUp: ...

    def poll(self, now_s: float) -> Polled: ...


class Converter(Protocol):
    """One input of an analogue-to-digital converter."""

    def start(self) -> StartUp: ...

    def convert(self, now_s: float) -> tuple[float, float] | None:
        """The time and the volts of a new conversion, if one is complete."""


def require_identity(chip: str, found: int, *expected: int) -> None:
    if found not in expected:
        raise ChipError(f"its identity reads {found:#04x}, where {chip} has {expected[0]:#04x}")


class Registers:
    """The 8-bit registers of an I2C chip."""

    def __init__(self, board: Board, address: int) -> None:
        self._board = board
        self._address = address

    def __getitem__(self, register: int) -> int:
        return self._board.i2c_read(self._address, register, 1)[0]

    def __setitem__(self, register: int, value: int) -> None:
        self._board.i2c_write(self._address, bytes((register, value)))

    def burst(self, register: int, count: int) -> bytes:
        return self._board.i2c_read(self._address, register, count)
