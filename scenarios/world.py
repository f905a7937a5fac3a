"""A scenario come to life: the patient, the rescuer and the sensors between them and the AED."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from devices.commands import Command, Compress, MarkCpr, MarkQuality, SignsOfLife, VirtualRescuer
from devices.events import Compressor, Event, Input, Shock
from devices.ports import BLOCK_S, BLOCK_SAMPLES, Block, Layout, Truth
from scenarios.compressions import Effort, Keyboard, Machine
from scenarios.course import Course
from scenarios.patient import Body, Stroke
from scenarios.patient.follower import Follower
from scenarios.rescuer import Rescuer
from scenarios.script import Scenario
from scenarios.technique import Training
from scenarios.timetable import Timetable
from scenarios.wiring import Wiring

__all__ = ["Training", "World"]

REMEMBERED_COMPRESSIONS = 20_000


class World:
    """A `devices.ports.Scene`. Each block: `poll`, `read`, then `hear` for each event.

    Without `cpr_sensor` it stands for a plain manikin: no motion, impedance or artifact.
    With `compressor`, a machine does the compressions.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int,
        virtual_rescuer: bool,
        training: Training,
        cpr_sensor: bool = True,
        compressor: bool | None = None,  # None: as the scenario's own [device] has it
    ) -> None:
        script = scenario.script
        lots, build, habits = np.random.SeedSequence(seed).spawn(3)
        self._course = Course(scenario, np.random.default_rng(lots))
        self._body = Body(
            self._course.vitals,
            build,
            artifact_mv=script.patient.artifact_mv if cpr_sensor else 0.0,
            impedance_ohm=script.patient.impedance_ohm,
        )
        sensors = (
            script.sensors if cpr_sensor else script.sensors.model_copy(update={"cpr": "none"})
        )
        self._wiring = Wiring(sensors)
        self._timetable = Timetable(script.input, 0.0)
        self._rescuer = Rescuer(script.rescuer, training, self._body, np.random.default_rng(habits))
        if virtual_rescuer and script.rescuer.present:
            self._rescuer.take_over(0.0)
        if compressor is None:
            compressor = scenario.device.get("compressor", "none") != "none"
        self._machine = Machine(training.depth_mm) if compressor else None
        self._keyboard = Keyboard(training.depth_mm)
        self._follower = Follower()
        self._effort = Effort(training.depth_mm)
        self._depth_is_nominal = False
        self._blocks = 0
        self.compressions: deque[Stroke] = deque(maxlen=REMEMBERED_COMPRESSIONS)
        """Every compression as it really was: `t` is its deepest point, `depth_mm` its depth."""

    @property
    def layout(self) -> Layout:
        return self._wiring.layout

    @property
    def truth(self) -> Truth:
        vitals = self._course.vitals
        return Truth(
            state=self._course.state.name,
            rhythm=vitals.rhythm,
            rate_per_min=vitals.rate,
            pulse=vitals.pulse,
            spo2_pct=vitals.spo2 if vitals.pulse else None,
            pads_attached=self._wiring.pads_attached,
            virtual_rescuer=self._rescuer.is_active,
            faults=tuple(self._wiring.faults),
        )

    def poll(self) -> Sequence[Command]:
        now_s = self._now_s
        return self._timetable.poll(now_s) + self._course.poll(now_s) + self._rescuer.poll(now_s)

    def read(self) -> Block:
        now_s = self._now_s
        if self._body.vitals is not self._course.vitals:
            self._body.vitals = self._course.vitals
        if stroke := (self._machine or self._rescuer).stroke(now_s):
            self._compress(stroke, from_key=False)
        if self._effort.is_active(now_s):
            self._course.credit_cpr(BLOCK_S, self._effort.is_good(now_s))
        self._wiring.expire(now_s)
        self._blocks += 1
        signals = self._body.take(BLOCK_SAMPLES, self._wiring.disturbances)
        return self._wiring.deliver(signals, self._depth_is_nominal)

    def follow(self, motion: Block) -> None:
        if not len(motion):
            return
        depth_mm = self._follower.depth_mm(motion)
        self._body.move(depth_mm)
        if stroke := self._follower.stroke(depth_mm, self._now_s):
            self._effort.feel(stroke, self._now_s)

    def hear(self, event: Event) -> None:
        match event:
            case Input(command=command):
                self._obey(command)
            case Shock():
                self._body.shock()
            case Compressor(paused=paused) if self._machine:
                self._machine.is_running = not paused
        for listener in (self._course, self._timetable, self._rescuer):
            listener.hear(event, self._now_s)

    def close(self) -> None:
        """There is nothing to release."""

    @property
    def _now_s(self) -> float:
        return self._blocks * BLOCK_S

    def _obey(self, command: Command) -> None:
        match command:
            case Compress() if self._depth_is_nominal or not self._chest_is_moving():
                if stroke := self._keyboard.stroke(self._now_s):
                    self._compress(stroke, from_key=True)
            case VirtualRescuer(on=True):
                self._rescuer.take_over(self._now_s)
            case VirtualRescuer():
                self._rescuer.step_back(self._now_s)
            case MarkCpr(active=active):
                self._effort.marked_active = active
            case MarkQuality(good=good):
                self._effort.marked_good = good
            case SignsOfLife() if self._machine:
                self._machine.is_running = False
            case _:
                self._wiring.obey(command, self._now_s)

    def _chest_is_moving(self) -> bool:
        last = self.compressions[-1] if self.compressions else None
        return last is not None and self._now_s < last.start_s + last.period_s + BLOCK_S

    def _compress(self, stroke: Stroke, from_key: bool) -> None:
        self._body.compress(stroke)
        self._effort.feel(stroke, self._now_s)
        self.compressions.append(stroke)
        self._depth_is_nominal = from_key
