"""The one loop: inputs, sensors, monitor, rescue machine, outputs. Time is its count of blocks."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, Protocol, Self

import numpy as np

from aed.monitor import Analyser, Monitor, MonitorSettings, Observation
from aed.monitor.motion import Motion
from aed.rescue import machine
from aed.rescue.guidance import is_spent
from aed.rescue.modes import mode_of
from aed.rescue.settings import RunSettings
from aed.rescue.state import Device
from aed.rescue.watching import blinded_by
from aed.station.pace import PaceWatch
from aed.station.status import Heard, Scope, Status, Traces
from devices import commands
from devices.commands import Command, parse_command
from devices.errors import AedError
from devices.events import End, Event, Input, Patient, Prompt, StateName
from devices.ports import BLOCK_S, Block, Layout, Listener, Panel, Scene, Sensors
from devices.prompts import PromptId

log = logging.getLogger(__name__)

Ending = Literal["completed", "finished", "interrupted"]

# Kept for the moment of resuming, these would act on a situation that nobody was looking at.
VOID_WHILE_PAUSED = (commands.PressShock(), commands.ShockButton(down=True), commands.Compress())
_told_of_the_patient = attrgetter("state", "rhythm", "pulse", "breathing", "signs", "needs")


class Recorder(Listener, Protocol):
    """Saves a run. It hears every event, and is given every block of samples."""

    @property
    def path(self) -> Path | None: ...

    def record(self, block: Block, motion: Motion) -> None: ...

    def amend(self, event: Input) -> None:
        """Add what an instructor marks after the run has ended."""

    def discard(self) -> None:
        """Remove what was saved of a run that never started."""


def monitor_for(settings: RunSettings, layout: Layout, analyser: Analyser | None = None) -> Monitor:
    """Build the monitor that a run's profile asks for."""
    profile = settings.profile
    chosen = MonitorSettings(
        profile.vt_cutoff,
        profile.oximeter,
        profile.oximeter_response,
        profile.oximeter_bandwidth,
        profile.oximeter_innovation,
        oximeter_restore=True,
        finds_beats=profile.is_manual,
    )
    return Monitor(layout, chosen, analyser)


class Loop:
    """Runs one AED, a block at a time, on whatever `Sensors` it is given.

    Users meet it as `Station`, which describes the arguments.
    """

    def __init__(
        self,
        settings: RunSettings,
        sensors: Sensors,
        *,
        scene: Scene | None = None,
        panels: Iterable[Panel] = (),
        listeners: Iterable[Listener] = (),
        recorder: Recorder | None = None,
        monitor: Monitor | None = None,
    ) -> None:
        self.settings = settings
        self.recorder = recorder
        self.paused = False
        self.ended = False
        self.heard = Heard()
        self.pace = PaceWatch()  # an engine puts its own here
        self._is_held = False
        self._sensors = sensors
        self._scene = scene
        self._panels = list(panels)
        if scene:
            self._panels.append(scene)
        self._listeners = [*self._panels, *listeners]
        if recorder:
            self._listeners.insert(0, recorder)
        self._monitor = monitor or monitor_for(settings, sensors.layout)
        self.catalogue = settings.profile.catalogue(settings.language)
        self._device = Device(settings.profile, settings.protocol, self.catalogue)
        self._rescue = machine.initial_state(self._device)
        self._scope = Scope()
        self._blocks = 0
        self._submitted: deque[Command] = deque()
        self._for_machine: list[Command] = []
        self._observation = Observation(t=0.0)
        self._prompt: Prompt | None = None
        self._patient: tuple[Any, ...] | None = None  # the fields of its last event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.finish("interrupted" if exception[0] else "finished")

    @property
    def t(self) -> float:
        """The time of the run, in seconds."""
        return self.settings.start_s + self._blocks * BLOCK_S

    @property
    def is_held(self) -> bool:
        """Whether it was told to wait at 0:00, and has not been started since."""
        return self._is_held

    @property
    def commands_waiting(self) -> list[Command]:
        """Those that were given and that no block has acted on yet, the oldest first."""
        return [*self._for_machine, *self._submitted]

    def hold(self) -> None:
        """Wait at 0:00 for a `Resume` command. A run that ends without one is not saved."""
        self.paused = self._is_held = True

    def submit(self, command: Command | Mapping[str, object]) -> None:
        """Queue a command for the next step. Any thread may call this.

        Args:
            command: A command, or its JSON form, such as `{"command": "press_shock"}`.

        Raises:
            InputError: It is no command, or names a step or a learner that the run does not have.
        """
        command = command if isinstance(command, Command) else parse_command(command)
        self.settings.check(command)
        self._submitted.append(command)

    def step(self) -> list[Event]:
        """Take the queued commands and, unless paused, run one block of 40 ms.

        Returns:
            The events of that block.
        """
        if self.ended:
            return []
        events = self._take_inputs()
        if self._for_machine and commands.Finish() in self._for_machine:
            return events + self.finish()
        if not self.paused:
            events += self._publish(self._run_block())
            if self._blocks >= round(self.settings.duration_s / BLOCK_S):
                events += self.finish("completed")
        return events

    def run(self, seconds: float | None = None) -> list[Event]:
        """Step as fast as the computer can.

        Args:
            seconds: For how much of the run's time. None is to its end.

        Returns:
            The events of that time.
        """
        steps = round((self.settings.duration_s if seconds is None else seconds) / BLOCK_S)
        return [event for _ in range(steps) for event in self.step()]

    def run_until(
        self, wanted: type[Event] | Callable[[Event], bool], timeout_s: float = 300.0
    ) -> list[Event]:
        """Step until a certain event comes.

        Args:
            wanted: A class of event, or a function that recognises the event.
            timeout_s: How many seconds of the run's time to wait.

        Returns:
            The events up to the end of the block in which it came.

        Raises:
            AedError: It did not come in time.
        """
        events: list[Event] = []
        for _ in range(round(timeout_s / BLOCK_S)):
            latest = self.step()
            events += latest
            if any(
                isinstance(e, wanted) if isinstance(wanted, type) else wanted(e) for e in latest
            ):
                return events
        raise AedError(f"No such event came by {self.t:.2f} s; the state is {self._rescue.name}.")

    def finish(self, reason: Ending = "finished") -> list[Event]:
        """End the run: the outputs go low, and the session is saved.

        Args:
            reason: What the `End` event says.

        Returns:
            The `End` event, or nothing if the run had ended already.
        """
        if self.ended:
            return []
        self.ended = True
        events = self._publish([End(self.t, reason)])
        if self.recorder:
            self.recorder.close()
            if self._is_held:
                self.recorder.discard()
        self._sensors.close()
        return events

    @property
    def status(self) -> Status:
        """A copy of all that a screen shows, as of now."""
        rescue, profile, now_s = self._rescue, self.settings.profile, self._observation.t
        mode = mode_of(profile)
        charge, truth = rescue.charge, self._scene.truth if self._scene else None
        return Status(
            settings=self.settings,
            t=self.t,
            state=rescue.name,
            paused=self.paused,
            ended=self.ended,
            prompt=self._standing_prompt(),
            child_mode=rescue.child_mode,
            shocks=rescue.shocks,
            joules=charge.joules if charge else mode.next_joules(rescue, profile),
            charge_share=min((now_s - charge.begun_s) / profile.charge_s, 1.0) if charge else None,
            cycle_left_s=mode.cycle_left_s(rescue, now_s),
            metronome=rescue.metronome,
            battery_pct=rescue.battery.percent(now_s),
            forced_advice=rescue.forced_advice,
            faults=tuple(sorted(rescue.faults)),
            observation=self._observation,
            truth=truth,
            heard=self.heard,
            waiting=self._is_held and not self.ended,
            memory=rescue.memory,
        )

    def traces(self, seconds: float) -> Traces:
        """Copy the latest waveforms.

        Args:
            seconds: How far back, up to 16 s.

        Returns:
            The ECG, raw and cleaned, the chest's motion and the pleth.
        """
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
            if isinstance(command, commands.Pause):
                self.paused = True
            elif isinstance(command, commands.Resume):
                self.paused = self._is_held = False
            self._for_machine.append(command)
            events.append(Input(self.t, command))
        return self._publish(events)

    def _run_block(self) -> list[Event]:
        block = _as_stored(self._sensors.read())
        if self.pace.distorts(block) and self._is_a_person_at_work:
            block = replace(block, cpr_mistimed=True)
        self._blocks += 1
        self._observation = self._monitor.push(block)
        self._scope.push(block, self._monitor.motion, self._observation.pulse)
        if self.recorder:
            self.recorder.record(block, self._monitor.motion)
        self._rescue, events = machine.advance(
            self._rescue, self._observation, self._for_machine, self._device
        )
        self._for_machine = []
        for event in events:
            if blind := blinded_by(event):
                self._monitor.blank_ecg(*blind)
        if self.settings.start_s:
            events = [event.later_by(self.settings.start_s) for event in events]
        return self._patient_news() + events

    @property
    def _is_a_person_at_work(self) -> bool:
        """A virtual rescuer, a virtual machine and a recording all go by the loop's own time."""
        is_by_hand = self.settings.profile.compressor == "none"
        return is_by_hand and self._scene is not None and not self._scene.truth.virtual_rescuer

    def _patient_news(self) -> list[Event]:
        if self._scene is None:
            return []
        known, self._patient = self._patient, _told_of_the_patient(self._scene.truth)
        return [] if known == self._patient else [Patient(self.t, *self._patient)]

    def _publish(self, events: list[Event]) -> list[Event]:
        for event in events:
            self.heard = self.heard.after(event)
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
    """Round to single precision, as a session does, so that a replay gets the same numbers."""
    stored = np.array(tuple(block.samples.values()), dtype=np.float32).astype(np.float64)
    return block.with_samples(dict(zip(block.samples, stored, strict=False)))
