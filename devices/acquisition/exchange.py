"""The memory that the AED shares with the sampler: signals for the emulators, samples back."""

from dataclasses import dataclass
from itertools import chain
from mmap import mmap

import numpy as np

from devices.acquisition.tape import TAPE_TICKS, Tape
from devices.emulators.board import Signal
from devices.events import FaultName
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel

# To a chip that does not measure impedance, a pad that sticks this badly is one electrode off.
LEAD_OFF_OHM = 180.0

# A chip's last sample before a stretch is resampled into it, so it must already have its level.
LEAD_IN_TICKS = 5

_CABLES = {
    FaultName.ECG_SENSOR: (Channel.ECG,),
    FaultName.CPR_SENSOR: (*ACCELERATION, Channel.DEPTH, Channel.FORCE),
    FaultName.OXIMETER: (Channel.RED, Channel.IR),
}
_OFF = "electrodes_off"
_NAMES = (*chain(*_CABLES.values()), Channel.IMP, *_CABLES, _OFF)
_COLUMNS = {name: column for column, name in enumerate(_NAMES)}
STIMULUS_WIDTH = len(_NAMES)
WIDEST_ROW = 3


def electrodes_off(block: Block) -> int:
    """Count the loose electrodes, 0 to 2, as a front end that cannot measure impedance would."""
    if block.lead_off:
        return 2
    return int(Channel.IMP in block.samples and block.samples[Channel.IMP].min() > LEAD_OFF_OHM)


class Stimulus:
    """The signals that the emulated chips measure, as functions of time."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._cells = tape.rows.reshape(-1).data  # indexing this is five times as fast as numpy

    def play(self, first_tick: int, block: Block) -> None:
        """Hand a block to the emulators. A sensor that is faulty or silent in it is unplugged."""
        rows = np.zeros((len(block), STIMULUS_WIDTH))
        for channel, samples in block.samples.items():
            if channel in _COLUMNS:
                rows[:, _COLUMNS[channel]] = samples
        usable = np.isfinite(rows)
        rows[~usable] = np.nan
        alive = np.logical_or.reduce(usable).tolist()
        off = electrodes_off(block)
        alive[_COLUMNS[Channel.ECG]] |= off > 0
        for fault, channels in _CABLES.items():
            if fault in block.faults or not all(alive[_COLUMNS[c]] for c in channels):
                rows[:, _COLUMNS[fault]] = 1
        rows[:, _COLUMNS[_OFF]] = off
        self.tape.write(np.arange(first_tick, first_tick + len(rows)), rows)

    def signal(self, channel: Channel) -> Signal:
        """Return a channel as a function of time: straight between samples, and held in a gap."""
        cells, width, column = self._cells, 1 + STIMULUS_WIDTH, 1 + _COLUMNS[channel]
        held = 0.0

        def at(t: float) -> float:
            nonlocal held
            position = t * CORE_HZ + 1e-6
            tick = int(position)
            if cells[tick % TAPE_TICKS * width] != tick:
                position = tick = tick + LEAD_IN_TICKS
            this, following = tick % TAPE_TICKS * width, (tick + 1) % TAPE_TICKS * width
            if cells[this] == tick:
                value: float = cells[this + column]
                if cells[following] == tick + 1:
                    value += (cells[following + column] - value) * (position - tick)
                if value == value:  # not NaN
                    held = value
            return held

        return at

    def electrodes_off(self) -> Signal:
        return self._flag(_OFF)

    def cut(self, fault: FaultName) -> Signal:
        """True while the cable is out of the sensor that this fault names."""
        return self._flag(fault)

    def _flag(self, name: str) -> Signal:
        cells, width, column = self._cells, 1 + STIMULUS_WIDTH, 1 + _COLUMNS[name]

        def at(t: float) -> float:
            tick = int(t * CORE_HZ + 1e-6)
            row = tick % TAPE_TICKS * width
            return cells[row] == tick and cells[row + column]

        return at


@dataclass
class Health:
    """How one sensor has done since the rig was opened."""

    samples: int = 0
    lost: int = 0  # overwritten in the chip, or never converted, because a poll came late
    bridged: int = 0  # those of the lost that were filled in from their neighbours
    failures: int = 0
    rate_hz: float = 0.0
    fault: str = ""


_HEALTH = np.dtype(
    [
        *((count, "i8") for count in ("samples", "lost", "bridged", "failures")),
        ("rate_hz", "f8"),
        ("fault", "U200"),
    ]
)


def _layout(sensors: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("published_s", "f8"),
            ("stimulus", "f8", (TAPE_TICKS, 1 + STIMULUS_WIDTH)),
            ("tapes", "f8", (sensors, TAPE_TICKS, 1 + WIDEST_ROW)),
            ("health", _HEALTH, (sensors,)),
        ]
    )


def exchange_bytes(sensors: int) -> int:
    return _layout(sensors).itemsize


class Exchange:
    """The tapes and health reports, laid over shared memory that starts as zeros.

    Ticks start above zero, so those zeros read as unwritten.
    """

    def __init__(self, memory: bytearray | mmap, sensors: int) -> None:
        fields = np.frombuffer(memory, _layout(sensors), count=1)
        self.stimulus = Stimulus(Tape(fields["stimulus"][0]))
        self.tapes = [Tape(rows) for rows in fields["tapes"][0]]
        self._published_s = fields["published_s"]
        self._health = fields["health"][0]
        self._faults = self._health["fault"]

    @property
    def published_s(self) -> float:
        """The sampler's last sign of life."""
        return float(self._published_s[0])

    def fault(self, sensor: int) -> str:
        return str(self._faults[sensor])

    def health(self, sensor: int) -> Health:
        return Health(*self._health[sensor].item())

    def report(self, now_s: float, healths: list[Health]) -> None:
        for sensor, health in enumerate(healths):
            self._health[sensor] = tuple(vars(health).values())
        self._published_s[0] = now_s
