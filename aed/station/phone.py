"""A learner's phone as a station's CPR sensor."""

import math
import threading
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from devices.channels import ACCELERATION
from devices.events import FaultName
from devices.network import Batch, LinkState, SampleStream
from devices.ports import BLOCK_S, LEAST_FOR_DEPTH_HZ, Block, Samples, Scene, Sensors

AT_REST_G = 0.08
PUSH_G = 0.08  # a change within one block that only a push gives
FELT_FOR_S = 1.0
PAGE_LOST_AFTER_S = 5.0
JOINING_S = 0.6  # a gap after which the meter starts afresh, and forgets the last sensor's gravity
LOST = {FaultName.CPR_SENSOR: "the phone's link is lost"}
REMEMBERED_SENDERS = 16
# A phone at rest repeats one rounded value, which the monitor would take for a frozen sensor.
# Fresh stamps prove that it lives, so a noise far below its resolution is added.
DITHER_G = 1e-4


@dataclass(frozen=True)
class PhoneLink:
    """The phone that is a station's CPR sensor, as screens see it."""

    state: LinkState = "none"
    rate_hz: float | None = None
    measures_depth: bool = False  # its samples come often enough
    moving: bool = False  # it felt a push within the last second
    sender: str = ""
    page: LinkState = "none"  # of the phone that shows the AED, which may be another one
    wanted: bool = False  # this run would follow a phone
    awaited: bool = False  # and measures no CPR until one joins


_link = lru_cache(maxsize=256)(PhoneLink)  # it is made for each block, but seldom changes


def as_wanted(link: PhoneLink, awaited: bool) -> PhoneLink:
    """The same link, as a run that would follow it sees it."""
    return _link(**{**vars(link), "wanted": True, "awaited": awaited})


class Phone:
    """Takes the motion that phones send to one station, from one run to the next.

    The phone that joined last is the sensor. One that it replaced is heard again once it is lost.
    """

    def __init__(self) -> None:
        self.expected = False  # if so, CPR is not measured until a phone joins
        self.link = PhoneLink()
        self.motion: Samples | None = None  # of the present block, one row for each axis
        self._stream = SampleStream(ACCELERATION, rest_span=AT_REST_G)
        self._senders: list[str] = []  # the present one is the last
        self._lock = threading.Lock()
        self._noise = np.random.default_rng(0)
        self._since_push_s = FELT_FOR_S
        self._since_page_s: float | None = None
        self._since_join_s = 0.0

    def put(self, batch: Batch) -> int | None:
        """Take a batch. Returns how many samples were new, or None if another phone is in use.

        An empty batch is how a page that shows the AED says that it is still there.
        """
        self.expected = True
        if not len(batch.t_s):
            self._since_page_s = 0.0
            return 0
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
        if self._since_page_s is not None:
            self._since_page_s += BLOCK_S
            page: LinkState = "live" if self._since_page_s < PAGE_LOST_AFTER_S else "lost"
            if page != self.link.page:
                self.link = replace(self.link, page=page)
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
        rate_hz = self._stream.rate_hz
        self.link = _link(
            self._stream.state,
            rate_hz,
            measures_depth=rate_hz is not None and rate_hz >= LEAST_FOR_DEPTH_HZ,
            moving=self._since_push_s < FELT_FOR_S,
            sender=self._senders[-1],
            page=self.link.page,
        )

    def catch_up(self, lost_s: float) -> None:
        """Leave out the motion of a time in which the station itself stood still."""
        self._stream.catch_up(lost_s)

    def dismiss_if_lost(self) -> None:
        """Before a new run: a phone that left with the last learner is no fault of this one's."""
        with self._lock:
            if self.link.page == "lost":
                self.link, self._since_page_s = replace(self.link, page="none"), None
            if self._stream.state == "lost":
                self._stream = SampleStream(ACCELERATION, rest_span=AT_REST_G)
                self.link, self.motion = PhoneLink(page=self.link.page), None

    def read(self, sensors: Sensors, scene: Scene, is_keyed: bool) -> Block:
        """Read the next block of a virtual patient whose chest follows this phone.

        `is_keyed` says that compressions were last given by key, which serves while no phone does.
        """
        if self.motion is None:
            block = sensors.read()
            if is_keyed:
                return block
            faults = {**block.faults, **LOST} if self.link.state == "lost" else block.faults
            return replace(block, faults=faults, cpr_unseen=True)
        felt = dict(zip(ACCELERATION, self.motion, strict=False))
        scene.follow(Block(felt))
        block = sensors.read()
        samples = dict(block.samples)
        for axis in samples.keys() & felt.keys():
            if not math.isnan(samples[axis][0]):  # or the instructor has cut the sensor off
                samples[axis] = felt[axis]
        return replace(block, samples=samples, depth_is_nominal=not self.link.measures_depth)
