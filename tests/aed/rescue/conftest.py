"""Drives the rescue machine with made-up observations, under the eye of the safety rules."""

import pytest

from aed.monitor.observation import CprReading, Observation, Pads, RhythmReading
from aed.rescue import CprProtocol, Profile, machine
from aed.rescue.state import Device
from devices.commands import OpenLid
from devices.events import Compression, FaultName, Prompt
from devices.ports import BLOCK_S, Channel
from tools.safety_rules import SafetyRules

PAD_FAULTS = {
    Pads.GOOD: {},
    Pads.POOR: {FaultName.POOR_CONTACT: ""},
    Pads.OFF: {FaultName.PADS_OFF: ""},
}
RHYTHMS = {"shock": "shockable", "no_shock": "organised", "undecided": "unknown"}


class Rescue:
    def __init__(self, language="en", protocol=None, **profile):
        model = Profile(**profile)
        self.device = Device(model, CprProtocol(**protocol or {}), model.catalogue(language))
        self.state = machine.initial_state(self.device)
        self.rules = SafetyRules(self.device.profile)
        self.events = []
        self.blocks = 0
        self.last_compression_s = None
        self.world = {
            "advice": "shock",
            "advice_during_cpr": None,
            "pads": Pads.GOOD,
            "rate": None,
            "depth_mm": 55.0,
            "leaning_mm": None,
            "handling": False,
            "cpr_sensor": True,
            "cpr_in_ecg": False,
            "ecg_fault": False,
        }

    @property
    def t(self):
        return self.blocks * BLOCK_S

    def run(self, seconds=BLOCK_S, *commands, **world):
        """Returns the new events. Changes to the world last."""
        assert world.keys() <= self.world.keys()
        self.world.update(world)
        known = len(self.events)
        for _ in range(round(seconds / BLOCK_S)):
            self.blocks += 1
            seen = self._observe()
            self.state, events = machine.advance(self.state, seen, commands, self.device)
            self.rules.check(seen, commands, events)
            self.events += events
            commands = ()
        return self.events[known:]

    def until(self, state, **world):
        if not self.state.lid_open:
            self.run(BLOCK_S, OpenLid(), **world)
        self.world.update(world)
        for _ in range(round(300 / BLOCK_S)):
            if self.state.name == state:
                return self
            self.run()
        pytest.fail(f"never reached {state}; now {self.state.name}")

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def said(self, since_s=0.0):
        return [prompt.id for prompt in self.of(Prompt) if prompt.t >= since_s]

    def times(self, prompt_id):
        return [prompt.t for prompt in self.of(Prompt) if prompt.id == prompt_id]

    def _observe(self):
        world, t, new = self.world, self.t, ()
        rate = world["rate"] if world["cpr_sensor"] else None
        last_s = self.last_compression_s
        if rate and (last_s is None or t - last_s >= 60 / rate):
            last_s = last_s + 60 / rate if last_s and t - last_s < 60 / rate + 2 * BLOCK_S else t
            new = (Compression(last_s, world["depth_mm"], rate, world["leaning_mm"]),)
        self.last_compression_s = last_s
        still_s = t if last_s is None else t - last_s
        hands_off = still_s >= 3.5 and not (world["handling"] or world["cpr_in_ecg"])
        advice = world["advice"] if hands_off else world["advice_during_cpr"] or world["advice"]
        active = last_s is not None and still_s < 1.5
        sensor = Channel.ACC_Z if world["cpr_sensor"] else None
        return Observation(
            t,
            world["pads"],
            {FaultName.ECG_SENSOR: "bus error"}
            if world["ecg_fault"]
            else PAD_FAULTS[world["pads"]],
            CprReading(sensor, active, last_s, rate, world["depth_mm"], world["handling"], new),
            RhythmReading(
                advice,
                RHYTHMS[advice],
                "made up",
                hands_off,
                min(still_s, 8.0),
                compressions_in_ecg=world["cpr_in_ecg"],
            ),
        )


@pytest.fixture(scope="session")
def rescue():
    return Rescue
