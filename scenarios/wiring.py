"""The pads, sensors and faults that lie between the patient and the AED."""

import math

import numpy as np

from devices.commands import AttachPads, ClearFault, Command, InjectedFault, InjectFault, RemovePads
from devices.events import FaultName
from devices.ports import ACCELERATION, Block, Channel, Layout, Samples
from scenarios.patient.body import CHANNELS, ECG, IMP
from scenarios.schema import SensorSettings

OPEN_CIRCUIT_OHM = 2000.0
MOTION = (*ACCELERATION, Channel.DEPTH, Channel.FORCE)
LIGHT = (Channel.RED, Channel.IR)
CPR_CHANNELS: dict[str, tuple[Channel, ...]] = {
    "accelerometer": (*ACCELERATION, Channel.IMP),
    "depth": (*ACCELERATION, Channel.IMP, Channel.DEPTH),
    "force": (*ACCELERATION, Channel.IMP, Channel.FORCE),
    "impedance": (Channel.IMP,),
    "none": (),
}
SILENCED: dict[InjectedFault, tuple[Channel, ...]] = {
    "ecg_sensor": (Channel.ECG,),
    "cpr_sensor": MOTION,
    "oximeter": LIGHT,
}
DISTURBANCES = ("motion", "poor_contact", "mains_hum", "finger_motion", "probe_off")
BATTERY = ("low_battery", "empty_battery")  # the AED's own affair


class Wiring:
    def __init__(self, sensors: SensorSettings) -> None:
        channels = (Channel.ECG, *CPR_CHANNELS[sensors.cpr], *(LIGHT if sensors.oximeter else ()))
        self.layout = Layout(frozenset(channels))
        self._rows = [(channel, CHANNELS.index(channel)) for channel in channels]
        self._pads_placed = False
        self.faults: dict[InjectedFault, float] = {}  # each with the time at which it ends

    @property
    def pads_attached(self) -> bool:
        return self._pads_placed and "pads_off" not in self.faults

    @property
    def disturbances(self) -> list[InjectedFault]:
        return [fault for fault in self.faults if fault in DISTURBANCES]

    def obey(self, command: Command, now_s: float) -> None:
        match command:
            case AttachPads():
                self._pads_placed = True
                self.faults.pop("pads_off", None)
                self.faults.pop("poor_contact", None)
            case RemovePads():
                self._pads_placed = False
            case InjectFault(fault=fault, duration_s=duration_s) if fault not in BATTERY:
                self.faults[fault] = now_s + (duration_s or math.inf)
            case ClearFault(fault=None):
                self.faults.clear()
            case ClearFault(fault=fault) if fault:
                self.faults.pop(fault, None)

    def expire(self, now_s: float) -> None:
        if self.faults:
            self.faults = {fault: end_s for fault, end_s in self.faults.items() if now_s < end_s}

    def deliver(self, signals: Samples, depth_is_nominal: bool) -> Block:
        """What the AED's sensors make of the patient's signals."""
        lead_off = not self.pads_attached
        if lead_off:
            signals[ECG], signals[IMP] = np.nan, OPEN_CIRCUIT_OHM
        elif "poor_contact" in self.faults:
            lead_off = Channel.IMP not in self.layout.channels  # the only way left to show it
        samples = {channel: signals[row] for channel, row in self._rows}
        failures = {}
        for fault in self.faults:
            for channel in samples.keys() & SILENCED.get(fault, ()):
                samples[channel].fill(np.nan)
                failures[FaultName(fault)] = "injected fault"
        return Block(samples, lead_off, depth_is_nominal, failures)
