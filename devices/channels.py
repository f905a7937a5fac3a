"""The table of channels. Reading, saving, exporting and drawing all follow it."""

from enum import StrEnum
from typing import Literal, Self, TypeAlias

__all__ = ["ACCELERATION", "CPR_SENSORS", "LIGHT", "Channel", "ChannelKind"]

# "waveform" is read, saved and drawn, but decides nothing; "other" is any CPR reference.
ChannelKind: TypeAlias = Literal[
    "ecg", "acceleration", "depth", "force", "impedance", "light", "waveform", "other"
]

_ACC = "acc, accl, accel, acceleration, accelerometer, gforce"


class Channel(StrEnum):
    """One signal that sensors can deliver. To add a signal, add a row.

    Attributes:
        label: What a screen or a plot calls it, in English.
        unit: Its unit inside the AED; empty where the scale means nothing.
        kind: What it measures, which decides how the AED uses it.
        names_in_files: The words by which a recording's column is taken for it.
    """

    label: str
    unit: str
    kind: ChannelKind
    names_in_files: tuple[str, ...]

    ECG = "ecg", "ECG", "mV", "ecg", "ecg, ekg, electrocardiogram, lead"
    ACC_X = "acc_x", "Acceleration X", "g", "acceleration", _ACC
    ACC_Y = "acc_y", "Acceleration Y", "g", "acceleration", _ACC
    # Also the lone axis of an accelerometer. Gravity may be included or not.
    ACC_Z = "acc_z", "Acceleration Z", "g", "acceleration", _ACC
    # Positive into the chest.
    DEPTH = "depth", "Depth", "mm", "depth", "depth, displacement"
    FORCE = "force", "Force", "N", "force", "force"
    # The whole impedance between the pads, and its varying part alone.
    IMP = "imp", "Impedance", "ohm", "impedance", "imp, impedance, tti"
    IMP_AC = "imp_ac", "Impedance change", "ohm", "impedance", "imp ac, impedance ac, tti ac"
    ABP = "abp", "Arterial pressure", "mmHg", "waveform", "abp, art, arterial"
    CO2 = "co2", "CO2", "mmHg", "waveform", "co2, capno, capnogram, capnography"
    # Raw light with its steady part, so that a pulse is a dip.
    RED = "red", "Red", "", "light", "red"
    IR = "ir", "Infrared", "", "light", "ir, infrared, infra, infra red"
    PLETH = "pleth", "Pleth", "", "light", "pleth, ppg, bvp, plethysmogram, photoplethysmogram"
    # The light with both LEDs off, which the oximeter subtracts from each colour.
    AMBIENT = "ambient", "Ambient light", "", "waveform", "dark"
    # Any signal that the user names as the CPR reference.
    REFERENCE = "reference", "Reference", "", "other", "reference"

    def __new__(
        cls,
        name: str,
        label: str = "",
        unit: str = "",
        kind: ChannelKind = "other",
        names: str = "",
    ) -> Self:
        channel = str.__new__(cls, name)
        channel._value_ = name
        channel.label, channel.unit, channel.kind = label, unit, kind
        channel.names_in_files = tuple(names.split(", "))
        return channel


def channels_of(*kinds: ChannelKind) -> tuple[Channel, ...]:
    """Return the channels of these kinds, in the table's order."""
    return tuple(channel for channel in Channel if channel.kind in kinds)


ACCELERATION = channels_of("acceleration")
LIGHT = channels_of("light")

# The sensors that can show compressions, the best first, each with its channels.
CPR_SENSORS: tuple[tuple[Channel, ...], ...] = (
    (Channel.REFERENCE,),
    (Channel.DEPTH,),
    (Channel.FORCE,),
    ACCELERATION,
    (Channel.IMP_AC,),
    (Channel.IMP,),
)
# The same in one row, without the reference that only a user can name.
CPR_CHANNELS = tuple(channel for sensor in CPR_SENSORS[1:] for channel in sensor)
