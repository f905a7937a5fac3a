"""The memory that the sampler shares with the AED."""

from dataclasses import dataclass
from mmap import mmap

import numpy as np

from devices.acquisition.stimulus import STIMULUS_WIDTH, Stimulus
from devices.acquisition.tape import TAPE_TICKS, Tape

WIDEST_ROW = 3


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
    """A view of zeroed memory. Its ticks start above zero, so zeros read as unwritten."""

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
