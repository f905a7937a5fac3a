"""A learner's phone as the CPR sensor of a virtual patient.

batches ─► PhoneReceiver ─► PhoneSensors ─► block
           (outlives a run)  └► scene.follow, so that the ECG's artifact follows the hands
"""

import math
import threading
from dataclasses import replace

import numpy as np

from devices.channels import ACCELERATION
from devices.commands import Compress
from devices.events import Event, FaultName, Input
from devices.network.batch import Batch
from devices.network.stream import LinkState, SampleStream
from devices.ports import BLOCK_S, LEAST_FOR_DEPTH_HZ, Block, Samples, Scene, Sensors

AT_REST_G = 0.08
PUSH_G = 0.08  # a change within one block that only a push gives
FELT_FOR_S = 1.0
JOINING_S = 0.6  # a gap after which the meter starts afresh, and forgets the last sensor's gravity
LOST = {FaultName.CPR_SENSOR: "the phone's link is lost"}
REMEMBERED_SENDERS = 16
# A phone at rest repeats one rounded value, which the monitor would take for a frozen sensor.
# Fresh stamps prove that it lives, so a noise far below its resolution is added.
DITHER_G = 1e-4


class PhoneReceiver:
    """Turns the batches that phones send to one station into blocks of motion.

    The phone that joined last is the sensor. One that it replaced is heard again once it is lost.
    Any thread may `put`. The attributes describe the present block, and change in `advance`.
    """

    def __init__(self) -> None:
        self.expected = False  # if so, CPR is not measured until a phone joins
        self._senders: list[str] = []  # the present one is the last
        self._lock = threading.Lock()
        self._noise = np.random.default_rng(0)
        self._since_push_s = FELT_FOR_S
        self._since_join_s = 0.0
        self._disconnect()

    def _disconnect(self) -> None:
        self._stream = SampleStream(ACCELERATION, rest_span=AT_REST_G)
        self.state: LinkState = "none"
        self.sender = ""
        self.rate_hz: float | None = None
        self.motion: Samples | None = None  # in g, one row for each axis
        self.is_moving = False  # it felt a push within the last second

    @property
    def measures_depth(self) -> bool:
        """Whether its samples come often enough to give a depth."""
        return self.rate_hz is not None and self.rate_hz >= LEAST_FOR_DEPTH_HZ

    def put(self, batch: Batch) -> int | None:
        """Take a batch. Returns how many samples were new, or None if another phone is in use."""
        self.expected = True
        with self._lock:
            is_another = self._senders[-1:] != [batch.sender]
            if is_another and batch.sender in self._senders and self._stream.state == "live":
                return None
            if is_another or self._stream.state == "none":
                self._since_join_s = 0.0
                self._senders = [*self._senders[-REMEMBERED_SENDERS:], batch.sender]
            return self._stream.put(batch.t_s, batch.rows(ACCELERATION), afresh=is_another)

    def advance(self) -> None:
        """Move on by one block. Call it during a pause too, or old motion would pile up."""
        if self._stream.state == "none":
            return
        axes = self._stream.read()
        self.motion = None
        self._since_push_s += BLOCK_S
        self._since_join_s += BLOCK_S
        if self._since_join_s > JOINING_S and not math.isnan(axes[0, 0]):
            self.motion = axes + self._noise.normal(0, DITHER_G, axes.shape)
            if any(max(axis) - min(axis) > PUSH_G for axis in axes.tolist()):
                self._since_push_s = 0.0
        self.state = self._stream.state
        self.sender = self._senders[-1]
        self.rate_hz = self._stream.rate_hz
        self.is_moving = self._since_push_s < FELT_FOR_S

    def catch_up(self, lost_s: float) -> None:
        """Leave out the motion of a time in which the station itself stood still."""
        self._stream.catch_up(lost_s)

    def dismiss_if_lost(self) -> None:
        """Forget a lost phone. One that left with the last learner is no fault of the next."""
        with self._lock:
            if self._stream.state == "lost":
                self._disconnect()


class PhoneSensors:
    """A virtual patient's sensors, with a phone's motion in place of the accelerometer's.

    While no phone is expected, or the virtual rescuer is at work, the blocks pass unchanged.
    It is a `Listener` too: compressions given by key serve while no phone sends any motion.

    Args:
        source: Gives every other channel. It is closed with these sensors.
        scene: The virtual patient, whose chest moves as the phone does.
    """

    def __init__(self, source: Sensors, scene: Scene) -> None:
        self.layout = source.layout
        self.receiver = PhoneReceiver()  # replace it to keep a phone from one run to the next
        self._source = source
        self._scene = scene
        self._is_keyed = False  # the last compressions came from a key

    @property
    def is_wanted(self) -> bool:
        """Whether the chest would follow a phone now."""
        return not self._scene.truth.virtual_rescuer

    @property
    def is_awaited(self) -> bool:
        """Whether a phone is expected, and neither it nor a key has given any compressions."""
        return self.receiver.expected and self.receiver.state == "none" and not self._is_keyed

    def read(self) -> Block:
        if not (self.receiver.expected and self.is_wanted):
            return self._source.read()
        if self.receiver.motion is None:
            return self._read_without_motion()
        self._is_keyed = False
        return self._read_following(self.receiver.motion)

    def hear(self, event: Event) -> None:
        if isinstance(event, Input) and isinstance(event.command, Compress):
            self._is_keyed = True

    def close(self) -> None:
        self._source.close()

    def _read_without_motion(self) -> Block:
        block = self._source.read()
        if self._is_keyed:
            return block
        faults = {**block.faults, **LOST} if self.receiver.state == "lost" else block.faults
        return replace(block, faults=faults, cpr_unseen=True)

    def _read_following(self, motion: Samples) -> Block:
        felt = dict(zip(ACCELERATION, motion, strict=True))
        self._scene.follow(Block(felt))
        block = self._source.read()
        samples = dict(block.samples)
        for axis in samples.keys() & felt.keys():
            is_cut_off = math.isnan(samples[axis][0])  # by a fault that the instructor injected
            if not is_cut_off:
                samples[axis] = felt[axis]
        return replace(block, samples=samples, depth_is_nominal=not self.receiver.measures_depth)
