"""The three things that an AED senses. A hardware file names an origin for each."""

from enum import StrEnum, auto

from devices.events import FaultName
from devices.ports import ACCELERATION, Channel


class Role(StrEnum):
    ECG = auto()
    CPR = auto()
    OXIMETER = auto()

    @property
    def channels(self) -> frozenset[Channel]:
        return _CHANNELS[self]

    @property
    def fault(self) -> FaultName:
        return _FAULTS[self][0]

    @property
    def faults(self) -> tuple[FaultName, ...]:
        return _FAULTS[self]


_CHANNELS = {
    Role.ECG: frozenset({Channel.ECG, Channel.IMP}),
    Role.CPR: frozenset(
        {*ACCELERATION, Channel.DEPTH, Channel.FORCE, Channel.IMP_AC, Channel.REFERENCE}
    ),
    Role.OXIMETER: frozenset({Channel.RED, Channel.IR, Channel.PLETH}),
}
_FAULTS = {
    Role.ECG: (FaultName.ECG_SENSOR, FaultName.PADS_OFF, FaultName.POOR_CONTACT),
    Role.CPR: (FaultName.CPR_SENSOR,),
    Role.OXIMETER: (FaultName.OXIMETER,),
}
