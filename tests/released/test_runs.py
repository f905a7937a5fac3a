"""A released scenario and a seed give the run that they gave at `f5aae65`."""

import zlib

import numpy as np
import pytest

from aed.assembly import build_station
from devices.commands import AttachPads, SetRhythm
from devices.events import Input, Prompt, Shock
from devices.prompts import PromptId
from scenarios.script import load_scenario
from scenarios.world import Training, World


def event_checksum(name):
    with build_station(name, seed=1) as station:
        events = [event.to_json() for event in station.run()]
    told = [(each["t"], each["event"], each.get("id"), each.get("state")) for each in events]
    return zlib.crc32(repr([tuple(map(str, each)) for each in told]).encode())


def signal_sizes(name, rhythm):
    """The spread of three channels, through CPR, a shock and a change of rhythm."""
    world = World(load_scenario(name), seed=1, virtual_rescuer=True, training=Training())
    news = {
        0: Input(0, AttachPads()),
        25: Prompt(1, PromptId.START_CPR, "", 1.0),
        200: Shock(8, 150),
        400: Input(16, SetRhythm(rhythm)),
    }
    blocks = []
    for number in range(600):
        if number in news:
            world.hear(news[number])
        world.poll()
        blocks.append(world.read().samples)
    return [np.std([block[channel] for block in blocks]) for channel in ("ecg", "imp", "ir")]


@pytest.mark.parametrize(
    ("name", "checksum"), [("surprise", 3349132945), ("opioid-overdose", 2771662063)]
)
def test_the_same_events_come_at_the_same_times(name, checksum):
    assert event_checksum(name) == checksum


@pytest.mark.parametrize(
    ("name", "rhythm", "sizes"),
    [
        ("surprise", "af", [1.863764, 0.3613763, 1058.314]),
        ("gasping", "torsades", [1.877601, 0.3894466, 919.7043]),
        ("paced-vf", "paced", [1.867722, 0.3602151, 990.3766]),
        ("breathing-normally", "vt", [1.461678, 0.3549239, 844.0497]),
        ("respiratory-arrest", "pea", [1.434415, 0.3215774, 824.2304]),
        ("mechanical-cpr", "svt", [1.409511, 0.4351381, 1063.218]),
    ],
)
def test_the_patient_draws_the_same_samples(name, rhythm, sizes):
    assert signal_sizes(name, rhythm) == pytest.approx(sizes, rel=2e-6)
