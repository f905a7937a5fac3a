from pathlib import Path

import numpy as np
import pytest

from devices.commands import Command
from devices.events import Input, Prompt
from devices.files.config import ConfigFile
from devices.ports import BLOCK_S
from devices.prompts import PromptId
from scenarios.script import scenario_from_file
from scenarios.world import Training, World

ASYSTOLE = '[[state]]\nname = "arrest"\nrhythm = "asystole"\n'


def _parse(text, path=Path("test.toml")):
    text = 'title = "Test"\n' + text + ("" if "[[state]]" in text else "\n" + ASYSTOLE)
    return scenario_from_file(ConfigFile.from_text(text, path))


class Stage:
    """Stands in for the station: it steps a world, and the test speaks for the AED."""

    def __init__(self, text="", *, seed=1, virtual_rescuer=True, training=None, **options):
        self.world = World(
            _parse(text),
            seed=seed,
            virtual_rescuer=virtual_rescuer,
            training=training or Training(),
            **options,
        )
        self.t = 0.0
        self.inputs = []
        self.block = None

    def tell(self, *news):
        for item in news:
            if isinstance(item, str):
                item = Prompt(self.t, PromptId(item), "", 1.0)
            elif isinstance(item, Command):
                item = Input(self.t, item)
                self.inputs.append(item)
            self.world.hear(item)
        return self

    def run(self, seconds):
        blocks = []
        for _ in range(round(seconds / BLOCK_S)):
            self.tell(*self.world.poll())
            self.block = self.world.read()
            blocks.append(self.block.samples)
            self.t += BLOCK_S
        return {channel: np.concatenate([b[channel] for b in blocks]) for channel in blocks[0]}

    def times_of(self, kind):
        return [entry.t for entry in self.inputs if isinstance(entry.command, kind)]

    @property
    def state(self):
        return self.world.truth.state

    @property
    def stroke_times(self):
        return np.array([stroke.t for stroke in self.world.compressions])


@pytest.fixture
def parse():
    """Reads a scenario from its text, adding a title and, if it has none, a state."""
    return _parse


@pytest.fixture
def stage():
    return Stage
