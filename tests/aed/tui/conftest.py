from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest

from aed.assembly import Workbench, scenario_cards
from aed.monitor.observation import (
    CprReading,
    Observation,
    Pads,
    PulseReading,
    PulseState,
    RhythmReading,
)
from aed.rescue import CprProtocol, Profile
from aed.rescue.settings import RunSettings, Setup
from aed.station.runner import Engine
from aed.station.status import TRACE_S, Heard, Status, Traces
from aed.tui.app import TrainerApp
from aed.tui.desk import Desk, Frame
from devices.events import Input, Metronome, Prompt, StateName
from devices.ports import BLOCK_S, CORE_HZ, Channel, Layout, Truth
from devices.prompts import PromptId


class User:
    """Someone at the app, while the test steps the engine and keeps the time."""

    def __init__(self, engine, console):
        self.engine = engine
        self.now_s = 0.0
        self.app = TrainerApp(Desk(engine, console=console), clock=lambda: self.now_s)
        self.pilot = None
        self._events = engine.subscribe()

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def sees(self):
        return " ".join(" ".join(self.lines).split())

    def commands(self):
        """Those that entered the loop since the last call."""
        return [event.command for event in self._events.take() if isinstance(event, Input)]

    async def wait(self, seconds=BLOCK_S):
        for _ in range(round(seconds / BLOCK_S)):
            self.engine.step()
        self.now_s += seconds
        self.app.call_later(self.app.tick)
        await self.pilot.pause()
        await self.pilot.pause()

    async def wait_for(self, reached):
        while not reached(self.engine.status):
            assert not self.engine.status.ended
            self.engine.step()
        await self.wait()

    async def wait_to_see(self, words):
        """For what the app does in its own time."""
        for _ in range(200):
            if words in self.sees:
                return
            await self.pilot.pause(0.02)
        pytest.fail(f"{words!r} never came:\n" + "\n".join(self.lines))

    async def press(self, *keys):
        for key in keys:
            self.now_s += 2.0  # a new press, and no repeat of the last
            await self.pilot.press(key)
            await self.wait()

    async def click(self, words, times=1):
        row = next(n for n, line in enumerate(self.lines) if words in line)
        await self.pilot.click(offset=(self.lines[row].index(words) + 1, row), times=times)
        await self.wait()


@pytest.fixture(scope="session")
def cards():
    return scenario_cards()


@pytest.fixture
def sit_down(cards, tmp_path):
    """Opens the app: on a run with this setup, or else on the picker."""

    @asynccontextmanager
    async def sit_down(setup=None, size=(80, 24), factory=None, scenarios=cards, console=None):
        factory = factory or Workbench(session_dir=tmp_path / "sessions").from_scenario
        with Engine(factory, setup or Setup(), scenarios) as engine:
            user = User(engine, console)
            if setup:
                engine.load()
            async with user.app.run_test(size=size, notifications=True) as user.pilot:
                await user.wait()
                yield user

    return sit_down


@pytest.fixture
def frame():
    """A moment of CPR, made up here so that no algorithm can change it."""
    t = np.arange(TRACE_S * CORE_HZ) / CORE_HZ
    chest = 27 * (1 - np.cos(2 * np.pi * t * 110 / 60))
    vf = 0.4 * np.sin(2 * np.pi * 4.7 * t) * (1 + 0.3 * np.sin(2 * np.pi * 0.6 * t))
    cleaned = np.where(t < TRACE_S - 2.5, vf, np.nan)
    channels = frozenset({Channel.ECG, Channel.ACC_Z, Channel.RED, Channel.IR})
    settings = RunSettings(
        scenario="example",
        title="Coarse VF",
        learner="Learner 1",
        duration_s=300,
        profile=Profile(),
        protocol=CprProtocol(),
        layout=Layout(channels),
    )
    seen = Observation(
        t=75.0,
        pads=Pads.GOOD,
        cpr=CprReading(Channel.ACC_Z, True, 74.8, 110.0, 43.0),
        rhythm=RhythmReading("shock", "shockable", "VF of 0.8 mV"),
        pulse=PulseReading(PulseState.CPR_GENERATED, "", 81.0, 110.0, 0.7),
    )
    status = Status(
        settings=settings,
        t=75.0,
        state=StateName.CPR,
        paused=False,
        ended=False,
        prompt=Prompt(74.0, PromptId.PUSH_HARDER, "Push harder.", 1.0),
        child_mode=False,
        shocks=1,
        joules=150,
        charge_share=None,
        cycle_left_s=83.0,
        metronome=True,
        battery_pct=97.0,
        forced_advice=None,
        faults=(),
        observation=seen,
        heard=Heard(Metronome(0.0, 110.0)),
        truth=Truth("arrest", "vf", None, False, None, True, False),
    )
    return Frame(status, Traces(len(t), vf + chest / 30, cleaned, chest, chest - 5000))


@pytest.fixture
def changed(frame):
    """That moment with other values in its status, or else in its observation."""

    def changed(**values):
        seen = {key: values.pop(key) for key in ("cpr", "rhythm", "pulse", "pads") if key in values}
        observation = replace(frame.status.observation, **seen)
        return replace(frame, status=replace(frame.status, observation=observation, **values))

    return changed
