"""The one loop: inputs, sensors, monitor, rescue machine, outputs. Time is its count of blocks."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, Protocol, Self

import numpy as np

from aed.monitor import Monitor, MonitorSettings, Observation
from aed.monitor.motion_result import Motion
from aed.rescue import machine
from aed.rescue.catalogue import load_catalogue
from aed.rescue.guidance import is_spent
from aed.rescue.state import Device
from aed.setup import RunSettings
from aed.status import Scope, Status, Traces
from devices import commands
from devices.commands import Command, parse_command
from devices.errors import AedError
from devices.events import End, Event, Input, Patient, Prompt, StateName
from devices.ports import BLOCK_S, Block, Listener, Panel, Scene, Sensors
from devices.prompts import PromptId

log = logging.getLogger(__name__)

# Kept for the moment of resuming, these would act on a situation that nobody was looking at.
VOID_WHILE_PAUSED = (commands.PressShock(), commands.ShockButton(down=True), commands.Compress())


class Recorder(Listener, Protocol):
    """The event memory: it hears every event, and is shown every block."""

    @property
    def path(self) -> Path | None: ...

    def record(self, block: Block, motion: Motion) -> None: ...

    def amend(self, event: Input) -> None:
        """Add what an instructor marks after the run has ended."""


class Station:
    """One AED for one run. It closes its sensors and its recorder; the rest may outlive it."""

    def __init__(
        self,
        settings: RunSettings,
        sensors: Sensors,
        *,
        scene: Scene | None = None,
        panels: Iterable[Panel] = (),
        listeners: Iterable[Listener] = (),
        recorder: Recorder | None = None,
    ) -> None:
        self.settings = settings
        self.recorder = recorder
        self.paused = False
        self.ended = False
        self._sensors = sensors
        self._scene = scene
        self._panels = [*panels, *([scene] if scene else [])]
        self._listeners = [*([recorder] if recorder else []), *self._panels, *listeners]
        self._monitor = Monitor(sensors.layout, MonitorSettings(settings.profile.vt_cutoff))
        self._device = Device(
            settings.profile, settings.protocol, load_catalogue(settings.language)
        )
        self._rescue = machine.initial_state(self._device)
        self._scope = Scope()
        self._blocks = 0
        self._submitted: deque[Command] = deque()
        self._for_machine: list[Command] = []
        self._observation = Observation(t=0.0)
        self._prompt: Prompt | None = None
        self._patient: tuple[str, str, bool] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.finish("interrupted" if exception[0] else "finished")

    @property
    def t(self) -> float:
        return self.settings.start_s + self._blocks * BLOCK_S

    def submit(self, command: Command | Mapping[str, object]) -> None:
        """Queue a command, or its JSON form, for the next step. Any thread may call this."""
        self._submitted.append(command if isinstance(command, Command) else parse_command(command))

    def step(self) -> list[Event]:
        """Take the inputs and, unless paused, run one block. Returns what happened."""
        if self.ended:
            return []
        events = self._take_inputs()
        if commands.Finish() in self._for_machine:
            return events + self.finish()
        if not self.paused:
            events += self._publish(self._run_block())
            if self._blocks >= round(self.settings.duration_s / BLOCK_S):
                events += self.finish("completed")
        return events

    def run(self, seconds: float | None = None) -> list[Event]:
        """Step for a time or to the end, as fast as the machine can."""
        steps = round((self.settings.duration_s if seconds is None else seconds) / BLOCK_S)
        return [event for _ in range(steps) for event in self.step()]

    def run_until(
        self, wanted: type[Event] | Callable[[Event], bool], timeout_s: float = 300.0
    ) -> list[Event]:
        """Step until such an event, which ends the list's block; raises `AedError` without one."""
        events: list[Event] = []
        for _ in range(round(timeout_s / BLOCK_S)):
            latest = self.step()
            events += latest
            if any(
                isinstance(e, wanted) if isinstance(wanted, type) else wanted(e) for e in latest
            ):
                return events
        raise AedError(f"No such event came by {self.t:.2f} s; the state is {self._rescue.name}.")

    def finish(
        self, reason: Literal["completed", "finished", "interrupted"] = "finished"
    ) -> list[Event]:
        """End the run: outputs go low, and the session is closed."""
        if self.ended:
            return []
        self.ended = True
        events = self._publish([End(self.t, reason)])
        if self.recorder:
            self.recorder.close()
        self._sensors.close()
        return events

    @property
    def status(self) -> Status:
        rescue, profile, now_s = self._rescue, self.settings.profile, self._observation.t
        charge = rescue.charge
        return Status(
            settings=self.settings,
            t=self.t,
            state=rescue.name,
            paused=self.paused,
            ended=self.ended,
            prompt=self._standing_prompt(),
            child_mode=rescue.child_mode,
            shocks=rescue.shocks,
            joules=charge.joules if charge else profile.energy_j(rescue.shocks, rescue.child_mode),
            charge_share=min((now_s - charge.begun_s) / profile.charge_s, 1.0) if charge else None,
            cycle_left_s=rescue.cycle_left_s(now_s),
            metronome=rescue.metronome,
            battery_pct=rescue.battery.percent(now_s),
            forced_advice=rescue.forced_advice,
            faults=tuple(sorted(rescue.faults)),
            observation=self._observation,
            truth=self._scene.truth if self._scene else None,
        )

    def traces(self, seconds: float) -> Traces:
        return self._scope.traces(seconds)

    def _standing_prompt(self) -> Prompt | None:
        if self._prompt and is_spent(self._rescue, self._observation.t):
            line = self._device.catalogue[PromptId.CONTINUE_CPR]
            return Prompt(self._prompt.t, PromptId.CONTINUE_CPR, line.text, line.length_s)
        return None if self._rescue.name is StateName.OFF else self._prompt

    def _take_inputs(self) -> list[Event]:
        for panel in self._panels:
            if not (self.paused and panel is self._scene):
                self._submitted.extend(panel.poll())
        events: list[Event] = []
        while self._submitted:
            command = self._submitted.popleft()
            if self.paused and command in VOID_WHILE_PAUSED:
                continue
            if isinstance(command, commands.Pause | commands.Resume):
                self.paused = isinstance(command, commands.Pause)
            self._for_machine.append(command)
            events.append(Input(self.t, command))
        return self._publish(events)

    def _run_block(self) -> list[Event]:
        block = _as_stored(self._sensors.read())
        self._blocks += 1
        self._observation = self._monitor.push(block)
        self._scope.push(block, self._monitor.motion)
        if self.recorder:
            self.recorder.record(block, self._monitor.motion)
        self._rescue, events = machine.advance(
            self._rescue, self._observation, self._for_machine, self._device
        )
        self._for_machine = []
        if self.settings.start_s:
            events = [replace(event, t=event.t + self.settings.start_s) for event in events]
        return self._patient_news() + events

    def _patient_news(self) -> list[Event]:
        if self._scene is None:
            return []
        truth = self._scene.truth
        known, self._patient = self._patient, (truth.state, truth.rhythm, truth.pulse)
        return [] if known == self._patient else [Patient(self.t, *self._patient)]

    def _publish(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, Prompt):
                self._prompt = event
            for listener in tuple(self._listeners):
                self._tell(listener, event)
        return events

    def _tell(self, listener: Listener, event: Event) -> None:
        try:
            listener.hear(event)
        except Exception as error:
            if listener is self._scene:
                raise  # without its patient the run means nothing
            self._listeners.remove(listener)
            log.warning("%s failed; the rescue goes on: %s", type(listener).__name__, error)


def _as_stored(block: Block) -> Block:
    """In single precision, as a session keeps it, so that a replay decides on the same numbers."""
    stored = np.array(tuple(block.samples.values()), dtype=np.float32).astype(np.float64)
    samples = dict(zip(block.samples, stored, strict=True))
    return Block(samples, block.lead_off, block.depth_is_nominal, block.faults)
