"""What the emulated chips feel: blocks of any `Sensors`, played out as functions of time."""

import numpy as np

from devices.acquisition.tape import TAPE_TICKS, Tape
from devices.emulators.board import Signal
from devices.events import FaultName
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel

# No chip measures impedance. A pad that sticks this badly shows as one electrode off instead.
LEAD_OFF_OHM = 180.0

# A chip's last sample before a stretch is resampled into it, so it must already have its level.
LEAD_IN_TICKS = 5

_CABLES = {
    FaultName.ECG_SENSOR: (Channel.ECG,),
    FaultName.CPR_SENSOR: (*ACCELERATION, Channel.DEPTH, Channel.FORCE),
    FaultName.OXIMETER: (Channel.RED, Channel.IR),
}
_OFF = "electrodes_off"
_NAMES = (*(channel for channels in _CABLES.values() for channel in channels), *_CABLES, _OFF)
_COLUMNS = {name: column for column, name in enumerate(_NAMES)}
STIMULUS_WIDTH = len(_NAMES)


def electrodes_off(block: Block) -> int:
    """What a front end that cannot measure impedance would find: 0, 1 or 2."""
    if block.lead_off:
        return 2
    return int(Channel.IMP in block.samples and block.samples[Channel.IMP].min() > LEAD_OFF_OHM)


class Stimulus:
    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._cells = tape.rows.reshape(-1).data  # indexing this is five times as fast as numpy

    def play(self, first_tick: int, block: Block) -> None:
        """A sensor that the block reports as faulty, or that gives nothing, is unplugged."""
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
        """Between samples it is a straight line. Where there are none it holds its last value."""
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
