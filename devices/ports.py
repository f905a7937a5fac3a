"""The seams between the AED and the outside.

Behind them may be a chip, a recording or a virtual patient; the AED cannot tell which.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devices.commands import Command
from devices.events import Event, FaultName

__all__ = [
    "BLOCK_S",
    "BLOCK_SAMPLES",
    "CORE_HZ",
    "Block",
    "Channel",
    "Clock",
    "Layout",
    "Listener",
    "Panel",
    "Sensors",
]

CORE_HZ = 250
BLOCK_SAMPLES = 10
BLOCK_S = BLOCK_SAMPLES / CORE_HZ

Samples: TypeAlias = NDArray[np.float64]


class Channel(StrEnum):
    ECG = auto()
    ACC_X = auto()
    ACC_Y = auto()
    ACC_Z = auto()  # also a lone accelerometer axis; with or without gravity
    DEPTH = auto()  # positive into the chest
    FORCE = auto()
    IMP = auto()  # absolute impedance between the pads
    IMP_AC = auto()  # its varying part only
    ABP = auto()
    RED = auto()  # raw light, DC included: a pulse is a dip
    IR = auto()
    PLETH = auto()
    REFERENCE = auto()  # any signal that the user names as the CPR reference

    @property
    def unit(self) -> str:
        """The unit of this channel inside the AED; empty where the scale means nothing."""
        return _UNITS.get(self, "")


ACCELERATION = (Channel.ACC_X, Channel.ACC_Y, Channel.ACC_Z)
# The channels that can show compressions, the best first.
CPR_SENSORS = (Channel.DEPTH, Channel.FORCE, *ACCELERATION, Channel.IMP_AC, Channel.IMP)

_UNITS = {
    Channel.ECG: "mV",
    **dict.fromkeys(ACCELERATION, "g"),
    Channel.DEPTH: "mm",
    Channel.FORCE: "N",
    Channel.IMP: "ohm",
    Channel.IMP_AC: "ohm",
    Channel.ABP: "mmHg",
}


@dataclass(frozen=True)
class Layout:
    """What a set of sensors delivers. It does not change during a run."""

    channels: frozenset[Channel]
    ecg_has_scale: bool = True  # raw counts give a heart rate, but no shock advice
    spo2_calibration: tuple[float, ...] | None = None  # SpO2 = c0 + c1 R + c2 R² ...


@dataclass(frozen=True)
class Block:
    """The same stretch of every channel in the layout, at `CORE_HZ`. A missing sample is NaN."""

    samples: Mapping[Channel, Samples]
    lead_off: bool = False
    depth_is_nominal: bool = False  # the motion was made up from key presses
    faults: Mapping[FaultName, str] = field(default_factory=dict)  # each with its cause

    def __len__(self) -> int:
        return len(next(iter(self.samples.values()), ()))


class Sensors(Protocol):
    @property
    def layout(self) -> Layout: ...

    def read(self) -> Block:
        """The next `BLOCK_SAMPLES` of each channel. Never waits and never fails: it gives NaN."""

    def close(self) -> None: ...


class Listener(Protocol):
    """A consumer of events, such as a speaker. It must return at once."""

    def hear(self, event: Event) -> None: ...

    def close(self) -> None: ...


class Panel(Listener, Protocol):
    """Something with buttons, or someone who presses them."""

    def poll(self) -> Sequence[Command]:
        """The commands since the last call. Called once a block, before the sensors are read."""


@dataclass(frozen=True)
class Truth:
    """The virtual patient as it really is, for the instructor's eyes."""

    state: str
    rhythm: str
    rate_per_min: float | None
    pulse: bool
    spo2_pct: float | None
    pads_attached: bool
    virtual_rescuer: bool
    faults: tuple[str, ...] = ()


class Scene(Sensors, Panel, Protocol):
    """A virtual patient and rescuer. Commands reach them as `Input` events."""

    @property
    def truth(self) -> Truth: ...

    def follow(self, motion: Block) -> None:
        """Move the chest in the next block as a real sensor felt it move (acceleration, depth or
        force), so that the artifact and the pleth follow a learner's hands."""


class Clock(Protocol):
    def tick(self) -> None:
        """Wait until the next block is due."""
