"""Runs a scenario: the virtual patient, the virtual rescuer and the sensors on the patient."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from devices.commands import (
    AttachPads,
    ClearFault,
    Command,
    Compress,
    InjectedFault,
    InjectFault,
    MarkCpr,
    MarkQuality,
    RemovePads,
    SignsOfLife,
    VirtualRescuer,
)
from devices.events import Compressor, Cuff, Event, Input, PacerPulse, Pacing, Shock
from devices.ports import (
    ACCELERATION,
    BLOCK_S,
    BLOCK_SAMPLES,
    Block,
    Channel,
    Layout,
    Samples,
    Truth,
)
from scenarios.breaths import GivenBreaths, OwnBreaths
from scenarios.compressions import Effort, Keyboard, Machine
from scenarios.course import PatientCourse
from scenarios.cuff import VirtualCuff
from scenarios.patient import Body, Stroke
from scenarios.patient.body import CHANNELS, DEPTH, ECG, IMP
from scenarios.patient.capnogram import Capnogram
from scenarios.patient.chest import Follower
from scenarios.patient.physiology import Physiology
from scenarios.rescuer import Rescuer, Training
from scenarios.schema import SensorSettings
from scenarios.script import Scenario
from scenarios.team import Team

__all__ = ["Training", "World"]

REMEMBERED_COMPRESSIONS = 20_000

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


class World:
    """The patient, rescuer and sensors of one run of a scenario: a `devices.ports.Scene`.

    For each block, call `poll`, then `read`, then `hear` with each event.

    Args:
        scenario: The script to play.
        seed: Fixes everything that is random: the patient's build, the noise, the rescuer's delays.
        virtual_rescuer: Whether the virtual rescuer performs from the start.
        training: The technique that the virtual rescuer uses.
        cpr_sensor: False for a plain manikin, which gives no motion, impedance or artifact.
        compressor: Whether a machine compresses. None follows the scenario's `[device]` table.
        monitor: Whether the device is a monitor-defibrillator. Then there is a capnogram, the
            truth has `signs`, a shock on a T wave can start VF, and the virtual rescuer is a team.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int,
        virtual_rescuer: bool,
        training: Training,
        cpr_sensor: bool = True,
        compressor: bool | None = None,
        monitor: bool = False,
    ) -> None:
        script = scenario.script
        # A new stream goes at the end, so that a seed keeps giving the same run.
        lots, build, habits, *later = np.random.SeedSequence(seed).spawn(7)
        dice, constitution, airway, arm = map(np.random.default_rng, later)
        self._is_monitored = monitor
        has_co2 = monitor if script.sensors.capnograph is None else script.sensors.capnograph
        self._capnogram = Capnogram(airway) if monitor or has_co2 else None
        self._physiology = Physiology(constitution, feels_distress=monitor)
        self._course = PatientCourse(scenario, self._physiology, np.random.default_rng(lots), dice)
        self._body = Body(
            self._course.vitals,
            build,
            artifact_mv=script.patient.artifact_mv if cpr_sensor else 0.0,
            impedance_ohm=script.patient.impedance_ohm,
            capnogram=self._capnogram,
        )
        self._own_breaths = OwnBreaths(self._body)
        self._given_breaths = self._capnogram and GivenBreaths(
            self._body, self._capnogram, is_hands_only=not training.compressions_per_set
        )
        self._cuff = VirtualCuff(arm)
        sensors = (
            script.sensors if cpr_sensor else script.sensors.model_copy(update={"cpr": "none"})
        )
        self._leads = Leads(sensors, has_co2)
        self._care = script.care
        performer = Team if monitor else Rescuer
        self._rescuer = performer(
            script.rescuer, training, self._body, np.random.default_rng(habits)
        )
        if virtual_rescuer and script.rescuer.present:
            self._rescuer.take_over(0.0)
        if compressor is None:
            compressor = scenario.device.get("compressor", "none") != "none"
        self._machine = Machine(training.depth_mm) if compressor else None
        self._aed_lets_machine_run = True
        self._keyboard = Keyboard(training.depth_mm)
        self._follower = Follower()
        self._effort = Effort(training.depth_mm)
        self._depth_is_nominal = False
        self._blocks = 0
        self._followed_s = -math.inf
        self._known: tuple[object, Truth] | None = None
        self.compressions: deque[Stroke] = deque(maxlen=REMEMBERED_COMPRESSIONS)
        """Every compression as it really was: `t` is its deepest point, `depth_mm` its depth."""

    @property
    def layout(self) -> Layout:
        """The channels that `read` delivers."""
        return self._leads.layout

    @property
    def truth(self) -> Truth:
        """The patient as they really are, for the instructor. The AED never sees it."""
        course, physiology, leads = self._course, self._physiology, self._leads
        co2 = physiology.etco2_mmhg
        # It is asked for often, but it changes only with one of these.
        facts = (
            course.state.name,
            course.vitals,
            course.breathing,
            course.cues,
            physiology.rate(course.vitals),
            co2 and round(co2),
            leads.pads_attached,
            tuple(leads.faults),
            self._rescuer.is_active,
        )
        if self._known is None or self._known[0] != facts:
            self._known = facts, self._find_truth()
        return self._known[1]

    def poll(self) -> Sequence[Command]:
        """Advance the script and the rescuer to the present.

        Returns:
            The commands that are due.
        """
        now_s, course, rescuer = self._now_s, self._course, self._rescuer
        due = [
            each.command for each in course.poll(now_s) if rescuer.is_active or not each.by_rescuer
        ]
        if now_s >= self._cuff.due_s:
            due.append(self._cuff.report(self._physiology.bp(course.vitals)))
        if isinstance(rescuer, Team):
            return due + rescuer.poll(self.truth, now_s)
        if not course.vitals.pulse:
            self._care = "cpr_and_aed"  # from now on, even if the pulse returns
        if self._care == "breaths" and course.breathing != "normal":
            return due + rescuer.give_rescue_breaths(now_s)
        return due if self._care in ("breaths", "watch") else due + rescuer.poll(now_s)

    def read(self) -> Block:
        """Simulate the next 40 ms.

        Returns:
            The samples of every channel in `layout`.
        """
        now_s = self._now_s
        if self._body.vitals is not self._course.vitals:
            self._body.vitals = self._course.vitals
        if stroke := (self._machine or self._rescuer).stroke(now_s):
            self._compress(stroke, from_key=False)
        if self._effort.is_active(now_s):
            self._course.credit_cpr(BLOCK_S, self._effort.is_good(now_s))
        self._leads.expire(now_s)
        self._blocks += 1
        self._breathe(now_s)
        signals = self._body.take(BLOCK_SAMPLES, self._leads.disturbances)
        co2 = self._exhale(self._capnogram, now_s, signals[DEPTH]) if self._capnogram else None
        return self._leads.deliver(signals, co2, self._depth_is_nominal)

    def follow(self, motion: Block) -> None:
        """Move the chest as a real sensor felt it move, so that the artifact follows a learner.

        Args:
            motion: The coming block of acceleration in g, depth in mm or force in N.
        """
        if not len(motion):
            return
        depth_mm = self._follower.depth_mm(motion)
        self._body.move(depth_mm)
        self._followed_s = self._now_s
        if stroke := self._follower.stroke(depth_mm, self._now_s):
            self._feel(stroke, is_real=True)

    def hear(self, event: Event) -> None:
        """React to something that the AED said or did, or to a command.

        Args:
            event: The next event of the run.
        """
        self._course.hear(event, self._now_s, self._falls_on_t_wave(event))
        match event:
            case Input(command=command):
                self._obey(command)
            case Shock():
                self._body.shock()
            case Pacing(on=on, rate=rate):
                self._physiology.set_pacer(rate if on else 0.0)
            case PacerPulse():
                self._pace(event)
            case Cuff():
                self._cuff.hear(event, self._now_s)
            case Compressor(paused=paused) if self._machine:
                self._machine.is_running = self._aed_lets_machine_run = not paused
        self._rescuer.hear(event, self._now_s)

    def close(self) -> None:
        """Do nothing: there is nothing to release."""

    @property
    def _now_s(self) -> float:
        return self._blocks * BLOCK_S

    def _find_truth(self) -> Truth:
        course, physiology, vitals = self._course, self._physiology, self._course.vitals
        bp, co2 = physiology.bp(vitals), physiology.etco2_mmhg
        return Truth(
            state=course.state.name,
            rhythm=vitals.rhythm,
            rate_per_min=physiology.rate(vitals),
            pulse=bp is not None,
            spo2_pct=vitals.spo2 if bp else None,
            pads_attached=self._leads.pads_attached,
            virtual_rescuer=self._rescuer.is_active,
            faults=tuple(self._leads.faults),
            breathing=course.breathing,
            cues=course.cues,
            bp_mmhg=(round(bp[0]), round(bp[1])) if bp else None,
            etco2_mmhg=None if co2 is None else round(co2),
            resp_rate=round(physiology.resp_rate(vitals, course.breathing)),
            signs=physiology.signs(vitals) if self._is_monitored else (),
            needs=course.state.needs if self._is_monitored else (),
            says=course.state.says if bp else "",
        )

    def _breathe(self, now_s: float) -> None:
        course, vitals = self._course, self._course.vitals
        own_per_min = self._physiology.resp_rate(vitals, course.breathing)
        if team := self._given_breaths:
            if team.bag(course.given, self._physiology.has_pulse(vitals), own_per_min):
                return
            if course.breathing != "normal":
                team.fill_pauses(now_s, self._effort)
        if own_per_min:
            self._own_breaths.step(now_s, own_per_min, is_stated=vitals.resp_rate is not None)

    def _exhale(self, capnogram: Capnogram, now_s: float, chest_mm: Samples) -> Samples:
        course, depth_mm = self._course, self._effort.depth_mm(now_s)
        etco2_mmhg = self._physiology.advance(
            course.vitals, course.breathing, depth_mm, capnogram.breaths_per_min
        )
        return capnogram.take(etco2_mmhg, chest_mm)

    def _pace(self, pulse: PacerPulse) -> None:
        needed_ma = self._physiology.capture_ma(self._course.vitals)
        is_enough = needed_ma is not None and pulse.current_ma >= needed_ma
        captured = self._body.pace(pulse.current_ma, pulse.after_s, is_enough)
        self._physiology.feel_pacer(is_enough, captured)

    def _falls_on_t_wave(self, event: Event) -> bool:
        if not (self._is_monitored and isinstance(event, Shock)) or event.t_exact is None:
            return False
        return self._body.was_on_t_wave(ago_s=event.t - event.t_exact)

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
            case MarkQuality():
                self._effort.marked_good = self._course.marks.is_good
            case SignsOfLife(take_back=take_back) if self._machine:
                self._machine.is_running = take_back and self._aed_lets_machine_run
            case _:
                self._leads.obey(command, self._now_s)

    def _chest_is_moving(self) -> bool:
        last = self.compressions[-1] if self.compressions else None
        return last is not None and self._now_s < last.start_s + last.period_s + BLOCK_S

    def _compress(self, stroke: Stroke, from_key: bool) -> None:
        if self._now_s - self._followed_s > 2 * BLOCK_S:
            self._body.compress(stroke)  # else a real sensor moves the chest, and nothing besides
        self._feel(stroke, is_real=from_key)
        self.compressions.append(stroke)
        self._depth_is_nominal = from_key

    def _feel(self, stroke: Stroke, is_real: bool) -> None:
        self._effort.feel(stroke, self._now_s)
        if is_real and self._given_breaths:
            self._given_breaths.count_compression()


class Leads:
    """The pads, sensors and faults that lie between the patient and the AED."""

    def __init__(self, sensors: SensorSettings, has_co2: bool) -> None:
        channels = (Channel.ECG, *CPR_CHANNELS[sensors.cpr], *(LIGHT if sensors.oximeter else ()))
        self.layout = Layout(frozenset((*channels, Channel.CO2) if has_co2 else channels))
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

    def deliver(self, signals: Samples, co2: Samples | None, depth_is_nominal: bool) -> Block:
        """What the AED's sensors make of the patient's signals."""
        lead_off = not self.pads_attached
        if lead_off:
            signals[ECG], signals[IMP] = np.nan, OPEN_CIRCUIT_OHM
        elif "poor_contact" in self.faults:
            lead_off = Channel.IMP not in self.layout.channels  # the only way left to show it
        samples = {channel: signals[row] for channel, row in self._rows}
        if co2 is not None and Channel.CO2 in self.layout.channels:
            samples[Channel.CO2] = co2
        for fault in self.faults:
            for channel in samples.keys() & SILENCED.get(fault, ()):
                samples[channel].fill(np.nan)
        return Block(samples, lead_off, depth_is_nominal)
