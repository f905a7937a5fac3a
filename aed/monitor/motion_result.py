"""What the monitor's motion stage hands to its rhythm and pulse stages."""

from collections.abc import Mapping
from dataclasses import dataclass

from aed.monitor.observation import CprReading
from devices.ports import Channel, Samples


@dataclass(frozen=True)
class Motion:
    """The chest's motion during one block, and the signals with its artifact removed.

    `cleaned` and `artifact` continue where the last ones ended, from sample `cleaned_start`. They
    trail the block by PSAA's delay and may be empty. They hold the ECG and the optical channels of
    the layout, and pass unchanged while nobody compresses.
    """

    cpr: CprReading
    displacement: Samples  # as long as the block; into the chest, in mm where that is known
    cleaned_start: int
    cleaned: Mapping[Channel, Samples]
    artifact: Mapping[Channel, Samples]
