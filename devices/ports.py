"""The interfaces through which samples and commands enter the AED, and events leave it.

A chip, a recording and a virtual patient all implement the same ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devices.channels import ACCELERATION as ACCELERATION
from devices.channels import Channel
from devices.commands import Breathing, Command
from devices.events import Event, FaultName, Sign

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
LEAST_FOR_DEPTH_HZ = 25.0  # a slower sensor still gives the rate of compressions
BLOCK_SAMPLES = 10
BLOCK_S = BLOCK_SAMPLES / CORE_HZ

Samples: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Layout:
    """What a set of sensors delivers. It does not change during a run."""

    channels: frozenset[Channel]
    ecg_has_scale: bool = True  # raw counts give a heart rate, but no shock advice
    spo2_calibration: tuple[float, ...] | None = None  # SpO2 = c0 + c1 R + c2 R² ...
    ecg_limit_mv: float | None = None  # the amplifier may clip beyond this, to either side
    delay_s: float = 0.0  # how late resampling makes the samples of a recording


@dataclass(frozen=True)
class Block:
    """The same stretch of every channel in the layout, at `CORE_HZ`. A missing sample is NaN."""

    samples: Mapping[Channel, Samples]
    lead_off: bool = False
    depth_is_nominal: bool = False  # the motion was made up from key presses
    faults: Mapping[FaultName, str] = field(default_factory=dict)  # each with its cause
    cpr_unseen: bool = False  # no CPR sensor is linked, so stillness says nothing of the rescuer
    cpr_from_phone: bool = False  # the rescuer may wear it, so only compressions are a touch
    cpr_mistimed: bool = False  # the computer is behind, so no depth or rate can be trusted

    def __len__(self) -> int:
        for values in self.samples.values():
            return len(values)
        return 0

    def with_samples(self, samples: Mapping[Channel, Samples]) -> "Block":
        """Make a block that differs from this one only in its samples.

        Args:
            samples: The new ones, of every channel.

        Returns:
            The new block.
        """
        return Block(**{**vars(self), "samples": samples})


class Sensors(Protocol):
    """A source of samples: a virtual patient, a recording or hardware."""

    @property
    def layout(self) -> Layout: ...

    def read(self) -> Block:
        """Take the next samples. This never waits and never fails.

        Returns:
            `BLOCK_SAMPLES` of each channel in the layout, with NaN for those that are missing.
        """

    def close(self) -> None:
        """Release the files or devices."""


class Listener(Protocol):
    """A consumer of events, such as a speaker. It must return at once."""

    def hear(self, event: Event) -> None:
        """Take one event, and return at once.

        Args:
            event: The next event of the run.
        """

    def close(self) -> None:
        """Release what the listener holds."""


class Panel(Listener, Protocol):
    """Something with buttons, or someone who presses them."""

    def poll(self) -> Sequence[Command]:
        """Collect what was pressed. This is called once a block, before the sensors are read.

        Returns:
            The commands since the last call.
        """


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
    breathing: Breathing = "none"
    cues: tuple[str, ...] = ()  # the keys of the instructor's cues that the scenario now waits for
    bp_mmhg: tuple[int, int] | None = None  # systolic and diastolic; None without a pulse
    etco2_mmhg: float | None = None
    resp_rate: float | None = None  # the patient's own breaths a minute
    signs: tuple[Sign, ...] = ()
    needs: tuple[str, ...] = ()  # the treatments of which any one would treat the cause
    says: str = ""  # words for the instructor to speak as the patient


class Scene(Sensors, Panel, Protocol):
    """A virtual patient and rescuer. Commands reach them as `Input` events."""

    @property
    def truth(self) -> Truth: ...

    def follow(self, motion: Block) -> None:
        """Move the chest in the next block as a real sensor felt it move (acceleration, depth or
        force), so that the artifact and the pleth follow a learner's hands."""


class Clock(Protocol):
    """Paces a run, in real time or as fast as it can go."""

    def tick(self) -> None:
        """Wait until the next block is due."""
