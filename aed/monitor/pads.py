"""Are the pads on, and is the ECG arriving? A lost signal is a named fault, never asystole."""

import math

from aed.monitor.observation import Pads
from devices.events import FaultName
from devices.ports import CORE_HZ, Block, Channel, Samples

GOOD_OHM = (25.0, 180.0)
OPEN_CIRCUIT_OHM = 1000.0
LOST_AFTER_S = 1.0  # shorter gaps, as where an amplifier clips, are the analyser's to bridge
SETTLE_S = 1.0  # pads that are being pressed on make and break contact


class PadStage:
    """Bad contact counts at once; good contact counts once it has lasted."""

    def __init__(self) -> None:
        self._pads = Pads.OFF
        self._faults: dict[FaultName, str] = {}
        self._impedance_ohm: float | None = None
        self._without_impedance_s = 0.0
        self._without_ecg_s = 0.0
        self._good_s = 0.0

    def push(self, block: Block) -> tuple[Pads, dict[FaultName, str]]:
        length_s = len(block) / CORE_HZ
        has_ecg = _level(block.samples.get(Channel.ECG)) is not None
        self._without_ecg_s = 0.0 if has_ecg else self._without_ecg_s + length_s
        self._follow_impedance(_level(block.samples.get(Channel.IMP)), length_s)

        pads, faults = self._judge(block)
        if pads is not Pads.GOOD or faults:
            self._good_s = 0.0
            self._pads, self._faults = pads, faults
        elif has_ecg:
            self._good_s += length_s
            if self._good_s >= SETTLE_S:
                self._pads, self._faults = pads, faults
        return self._pads, self._faults

    def _follow_impedance(self, level_ohm: float | None, length_s: float) -> None:
        self._without_impedance_s = self._without_impedance_s + length_s if level_ohm is None else 0
        if level_ohm is not None or self._without_impedance_s >= LOST_AFTER_S:
            self._impedance_ohm = level_ohm

    def _judge(self, block: Block) -> tuple[Pads, dict[FaultName, str]]:
        ohm = self._impedance_ohm
        if FaultName.ECG_SENSOR in block.faults:
            return self._pads, {FaultName.ECG_SENSOR: block.faults[FaultName.ECG_SENSOR]}
        if FaultName.POOR_CONTACT in block.faults:
            return Pads.POOR, {FaultName.POOR_CONTACT: block.faults[FaultName.POOR_CONTACT]}
        if block.lead_off or (ohm is not None and ohm >= OPEN_CIRCUIT_OHM):
            return Pads.OFF, {FaultName.PADS_OFF: "no contact between the pads"}
        if ohm is not None and not GOOD_OHM[0] <= ohm <= GOOD_OHM[1]:
            return Pads.POOR, {FaultName.POOR_CONTACT: f"{ohm:.0f} ohm between the pads"}
        if self._without_ecg_s < LOST_AFTER_S:
            return Pads.GOOD, {}
        if ohm is None:
            return Pads.OFF, {FaultName.PADS_OFF: "no ECG samples arrive"}
        return self._pads, {FaultName.ECG_SENSOR: "the pads are on, but no ECG samples arrive"}


def _level(samples: Samples | None) -> float | None:
    """The last sample that is not missing."""
    if samples is None:
        return None
    return next((float(value) for value in samples[::-1] if not math.isnan(value)), None)
