"""The sensors of one run: each role from its own origin, and all of them aligned.

real CPR sensor ─► scene.follow ─► source ─┬─► emulated chips ─────┬─► block
real sensors, recordings ──────────────────┴─► delayed as much ────┘
"""

import logging
from collections import Counter, deque
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from devices.acquisition.exchange import electrodes_off
from devices.acquisition.link import Link
from devices.acquisition.sampler import Acquisition
from devices.events import FaultName
from devices.hardware.file import Hardware
from devices.hardware.origins import Absent, FromChip, FromRecording, Role
from devices.ports import (
    BLOCK_SAMPLES,
    LEAST_FOR_DEPTH_HZ,
    Block,
    Channel,
    Layout,
    Scene,
    Sensors,
)

log = logging.getLogger(__name__)


_EMPTY = Block({})
_NONE_OFF = np.zeros(1)
_ONE_ELECTRODE_OFF = {FaultName.POOR_CONTACT: "one electrode has no contact"}


class ChipFeed:
    """Blocks from the tape of one chip."""

    def __init__(
        self,
        role: Role,
        chip: FromChip,
        acquisition: Acquisition,
        sensor: int,
        wanted: Collection[Channel],
    ) -> None:
        self.channels = frozenset(chip.channels).intersection(wanted)
        self.late_samples = 0
        self._role, self._title = role, chip.title
        self._columns = [(n, c) for n, c in enumerate(chip.channels) if c in self.channels]
        self._acquisition, self._sensor = acquisition, sensor
        self._tape = acquisition.exchange.tapes[sensor]
        self._electrodes_column = len(chip.channels)  # an ECG driver's rows end with it
        self._cause = ""

    def read(self, first_tick: int | None) -> Block:
        columns = self._tape.read(
            -BLOCK_SAMPLES if first_tick is None else first_tick, BLOCK_SAMPLES
        )
        missing = int(np.count_nonzero(np.isnan(columns[0])))
        off = columns[self._electrodes_column] if missing and self._role is Role.ECG else _NONE_OFF
        lead_off = bool((off > 0).any())
        # A fault is told at once, and lasts until the samples from after it have come through.
        unexplained = missing and not lead_off
        self._cause = self._acquisition.fault(self._sensor) or (self._cause if unexplained else "")
        if unexplained and not self._cause:
            self.late_samples += missing
        faults = {self._role.fault: f"{self._title}: {self._cause}"} if self._cause else {}
        if lead_off and (off == 1).all():
            faults |= _ONE_ELECTRODE_OFF
        return Block({channel: columns[n] for n, channel in self._columns}, lead_off, faults=faults)


class LinkFeed:
    """Blocks from a sensor on a serial port or on the network."""

    late_samples = 0

    def __init__(self, role: Role, title: str, link: Link) -> None:
        self.channels = frozenset(link.channels)
        self._role, self._title, self._link = role, title, link
        self._lead_off, self._cause = False, ""

    def read(self, first_tick: int | None) -> Block:
        link, rows = self._link, self._link.read()
        health, is_missing = link.health, bool(np.isnan(rows[0, 0]))
        # Each lasts until the samples from after it have come through.
        self._cause = health.fault or (self._cause if is_missing and not link.lead_off else "")
        self._lead_off = link.lead_off or (self._lead_off and is_missing)
        return Block(
            dict(zip(link.channels, rows, strict=True)),
            lead_off=self._lead_off,
            depth_is_nominal=self._role is Role.CPR and 0 < health.rate_hz < LEAST_FOR_DEPTH_HZ,
            faults={self._role.fault: f"{self._title}: {self._cause}"} if self._cause else {},
        )


class Mixer:
    """Joins chips, recordings and the virtual patient into one set of aligned sensors."""

    def __init__(
        self,
        hardware: Hardware,
        acquisition: Acquisition | None,
        source: Sensors,
        scene: Scene | None,
        links: Mapping[Role, Link] | None = None,
    ) -> None:
        self._acquisition, self._source, self._scene = acquisition, source, scene
        self._real: dict[Role, ChipFeed | LinkFeed] = {
            role: LinkFeed(role, hardware.senders[role].title, link)
            for role, link in (links or {}).items()
        }
        self._emulated: dict[Role, ChipFeed] = {}
        self._recordings = {
            role: origin.open()
            for role, origin in hardware.origins.items()
            if isinstance(origin, FromRecording)
        }
        self._absent = [role for role, each in hardware.origins.items() if isinstance(each, Absent)]
        for sensor, (role, chip) in enumerate(hardware.chips.items()):
            assert acquisition
            self._connect(role, chip, acquisition, sensor)
        self._in_flight: deque[tuple[int | None, Block]] = deque()
        self.layout = self._layout(hardware)

    @property
    def late_samples(self) -> Counter[Role]:
        """Count the samples that came too late, with no fault or lead-off to account for it."""
        return Counter({r: feed.late_samples for r, feed in (self._real | self._emulated).items()})

    def read(self) -> Block:
        tick = self._acquisition.next_block() if self._acquisition else None
        parts = {role: feed.read(tick) for role, feed in self._real.items()}
        for role, recording in self._recordings.items():
            parts[role] = _only(recording.read(), role)
        if self._scene and Role.CPR in parts:
            self._scene.follow(parts[Role.CPR])
        virtual = self._source.read()
        block = _replaced(virtual, parts | dict.fromkeys(self._absent, _EMPTY))
        if self._emulated:
            block = self._through_emulators(tick, virtual, block)
        if Channel.IMP in block.samples and Channel.IMP not in self.layout.channels:
            samples = {channel: block.samples[channel] for channel in self.layout.channels}
            off = electrodes_off(block)
            faults = {**block.faults, **_ONE_ELECTRODE_OFF} if off == 1 else block.faults
            block = replace(block, samples=samples, lead_off=off > 0, faults=faults)
        return block

    def close(self) -> None:
        for sensors in (self._source, *self._recordings.values()):
            sensors.close()

    def _connect(self, role: Role, chip: FromChip, acquisition: Acquisition, sensor: int) -> None:
        layout = self._source.layout
        if not chip.emulated:
            self._real[role] = ChipFeed(role, chip, acquisition, sensor, chip.channels)
        elif role is Role.ECG and not layout.ecg_has_scale:
            log.warning("The emulated %s is left out: this ECG has no unit.", chip.title)
        elif layout.channels.intersection(chip.channels):
            self._emulated[role] = ChipFeed(role, chip, acquisition, sensor, layout.channels)
        elif layout.channels & role.channels:
            log.warning(
                "The emulated %s is left out: no %s is there to feed it.",
                chip.title,
                chip.channels[-1],
            )

    def _layout(self, hardware: Hardware) -> Layout:
        layout = self._source.layout
        given = {role: feed.channels for role, feed in (self._real | self._emulated).items()}
        given |= {r: each.layout.channels & r.channels for r, each in self._recordings.items()}
        given |= dict.fromkeys(self._absent, frozenset())
        channels = layout.channels.difference(*(r.channels for r in given)).union(*given.values())
        if Role.CPR in self._absent:
            channels -= {Channel.IMP}  # or it would serve as a CPR sensor
        has_scale, calibration = layout.ecg_has_scale, layout.spo2_calibration
        if Role.ECG in self._recordings:
            has_scale = self._recordings[Role.ECG].layout.ecg_has_scale
        if Role.OXIMETER in self._real or Role.OXIMETER in self._recordings:
            calibration = None  # the source's curve is that of another sensor
        calibration = (
            getattr(hardware.origins[Role.OXIMETER], "spo2_calibration", None) or calibration
        )
        limit_mv = (
            getattr(hardware.origins[Role.ECG], "limit_mv", None) if Role.ECG in given else None
        )
        return Layout(channels, has_scale or Role.ECG in self._real, calibration, limit_mv)

    def _through_emulators(self, tick: int | None, virtual: Block, block: Block) -> Block:
        """Plays this block to the emulators, and gives the one that has now come through them."""
        acquisition = self._acquisition
        assert acquisition
        played = None
        if tick is not None:
            played = tick + acquisition.emulation_blocks * BLOCK_SAMPLES
            acquisition.exchange.stimulus.play(played, virtual)
            acquisition.sample_until(played + BLOCK_SAMPLES)
            self._in_flight.append((played, block))
            if len(self._in_flight) <= acquisition.emulation_blocks:
                return self._before_the_first(self._in_flight[0][1])
            played, block = self._in_flight.popleft()
        parts = {role: feed.read(played) for role, feed in self._emulated.items()}
        return replace(_replaced(block, parts), depth_is_nominal=block.depth_is_nominal)

    def _before_the_first(self, first: Block) -> Block:
        """Make a block for while the first is on its way: no ECG, and other channels at rest."""
        samples = {c: np.full(BLOCK_SAMPLES, first.samples[c][0]) for c in self.layout.channels}
        if Channel.ECG in samples:
            samples[Channel.ECG].fill(np.nan)
        return replace(first, samples=samples)


def _only(block: Block, role: Role) -> Block:
    samples = {c: values for c, values in block.samples.items() if c in role.channels}
    return replace(block, samples=samples)


def _replaced(block: Block, parts: dict[Role, Block]) -> Block:
    """Replace the samples and faults of these roles with those of their own blocks."""
    if not parts:
        return block
    samples, faults = dict(block.samples), dict(block.faults)
    for role, part in parts.items():
        for channel in role.channels:
            samples.pop(channel, None)
        for fault in role.faults:
            faults.pop(fault, None)
        samples |= part.samples
        faults |= part.faults
    lead_off = parts.get(Role.ECG, block).lead_off
    return Block(samples, lead_off, parts.get(Role.CPR, block).depth_is_nominal, faults)
