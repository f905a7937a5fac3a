"""The CPR meter on the best sensor that is alive."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np

from aed.cpr import MeasuredCompression, Meter, MeterReading, MeterSettings
from aed.cpr.pauses import ACTIVE_S, SHORTEST_INTERVAL_S
from aed.cpr.strokes import SensorKind
from aed.dsp import has_gaps
from aed.monitor.observation import CprReading
from devices.channels import CPR_SENSORS
from devices.events import Compression
from devices.ports import Block, Channel, Samples

DEAD_AFTER_S = 0.5
ALIVE_AFTER_S = 1.0

_reading = lru_cache(maxsize=256, typed=True)(CprReading)  # the same between compressions


class Sensed(NamedTuple):
    """The CPR meter's results for one block: the reading, and the chest's motion."""

    cpr: CprReading  # at the end of the block
    found_s: list[float]  # when each of its compressions became known
    reference: Samples
    position: Samples


@dataclass
class _Candidate:
    channels: tuple[Channel, ...]
    is_alive: bool = True
    contrary: int = 0  # samples in a row that say otherwise

    def rows(self, samples: Mapping[Channel, Samples]) -> Samples:
        return np.array([samples[channel] for channel in self.channels]).T

    def is_plainly_alive(self, samples: Mapping[Channel, Samples]) -> bool:
        """Whether it was alive with no sample missing, and these samples do not change that."""
        for channel in self.channels:
            if has_gaps(samples[channel]):
                return False
        return self.is_alive and not self.contrary

    def changes(self, samples: Mapping[Channel, Samples], fs: float) -> Iterator[int]:
        """The places in this block at which the sensor dies or comes back."""
        good = np.isfinite(samples[self.channels[0]])
        for channel in self.channels[1:]:
            good &= np.isfinite(samples[channel])
        if np.count_nonzero(good) == (good.size if self.is_alive else 0):
            self.contrary = 0 if good.size else self.contrary
            return
        is_alive = self.is_alive
        for place, is_good in enumerate(good.tolist()):
            self.contrary = 0 if is_good == is_alive else self.contrary + 1
            if self.contrary >= (DEAD_AFTER_S if is_alive else ALIVE_AFTER_S) * fs:
                is_alive, self.contrary = not is_alive, 0
                yield place


class CprSensor:
    """Falls back to the next sensor while one gives only NaN, and returns once it is steady."""

    def __init__(self, channels: frozenset[Channel], fs: float) -> None:
        self._fs = fs
        self._candidates = [
            _Candidate(present)
            for wanted in CPR_SENSORS
            if (present := tuple(channel for channel in wanted if channel in channels))
        ]
        self._count = 0
        self._last_compression_s: float | None = None
        self._in_use: _Candidate | None = None
        self._meter: Meter | None = None
        self._meter_start_s = 0.0
        self._first_ohm: float | None = None
        self._choose()

    def push(self, block: Block) -> Sensed:
        changes = [
            (place, candidate)
            for candidate in self._candidates
            if not candidate.is_plainly_alive(block.samples)
            for place in candidate.changes(block.samples, self._fs)
        ]
        found: list[MeasuredCompression] = []
        earlier, start = [], 0  # the traces of the sensors that were in use before
        for stop, changed in sorted(changes, key=itemgetter(0)):
            earlier.append(self._measure(block, start, stop, found)[1:])
            changed.is_alive, start = not changed.is_alive, stop
            self._choose()
        reading, reference, position = self._measure(block, start, len(block), found)
        if earlier:
            reference, position = np.hstack([*earlier, (reference, position)])
        cpr = self._report(reading, found, block)
        return Sensed(cpr, [each.found_s for each in found], reference, position)

    def _measure(
        self, block: Block, start: int, stop: int, found: list[MeasuredCompression]
    ) -> tuple[MeterReading | None, Samples, Samples]:
        """Run the meter on a part of the block. Its reference and position follow the reading."""
        self._count += stop - start
        if not (self._in_use and self._meter):
            return None, np.full(stop - start, np.nan), np.full(stop - start, np.nan)
        reading = self._meter.push(self._in_use.rows(block.samples)[start:stop])
        if reading.compressions:
            found += self._new_compressions(reading)
        if self._in_use.channels[0] is Channel.IMP:
            return reading, self._varying(reading.reference, block.lead_off), reading.position
        return reading, reading.reference, reading.position

    def _varying(self, impedance_ohm: Samples, lead_off: bool) -> Samples:
        """The impedance less its first level, and NaN while the pads are off.

        Beside a step of many ohms, PSAA would take the compressions for stillness.
        """
        if lead_off:
            return np.full(len(impedance_ohm), np.nan)
        if self._first_ohm is None and len(known := impedance_ohm[np.isfinite(impedance_ohm)]):
            self._first_ohm = float(known[0])
        return impedance_ohm - (self._first_ohm or 0.0)

    def _choose(self) -> None:
        best = next((each for each in self._candidates if each.is_alive), None)
        if best is not self._in_use:
            self._in_use, self._meter_start_s = best, self._count / self._fs
            kind = cast(SensorKind | None, best and best.channels[0].kind)
            self._meter = Meter(self._fs, MeterSettings(kind)) if kind else None

    def _new_compressions(self, reading: MeterReading) -> Iterator[MeasuredCompression]:
        for each in reading.compressions:
            t, last_s = self._meter_start_s + each.t, self._last_compression_s
            if last_s is None or t - last_s >= SHORTEST_INTERVAL_S:
                self._last_compression_s = t
                yield replace(each, t=t, found_s=self._meter_start_s + each.found_s)

    def _report(
        self, reading: MeterReading | None, found: list[MeasuredCompression], block: Block
    ) -> CprReading:
        has_rate = not block.cpr_mistimed
        has_depth = has_rate and not block.depth_is_nominal
        events = tuple([_event(each, has_depth, has_rate) for each in found]) if found else ()
        last_s = self._last_compression_s  # perhaps from the sensor that was in use before
        is_recent = last_s is not None and self._count / self._fs - last_s < ACTIVE_S
        return _reading(
            sensor=self._in_use.channels[-1] if self._in_use else None,
            active=is_recent or bool(reading and reading.active),
            last_compression_s=last_s,
            rate_per_min=reading.rate_per_min if reading and has_rate else None,
            depth_mm=reading.depth_mm if reading and has_depth else None,
            handling=bool(reading and reading.handling) and not block.cpr_from_phone,
            compressions=events,
            unreadable=bool(reading and reading.unreadable) and not is_recent,
        )


def _event(each: MeasuredCompression, has_depth: bool, has_rate: bool) -> Compression:
    depth_mm, leaning_mm = (each.depth_mm, each.leaning_mm) if has_depth else (None, None)
    return Compression(each.t, depth_mm, each.rate_per_min if has_rate else None, leaning_mm)
