"""The CPR meter on the best sensor that is alive."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from aed.cpr import Meter, MeterReading, MeterSettings
from aed.cpr.runs import ACTIVE_S
from aed.cpr.sensors import SensorKind
from aed.monitor.observation import CprReading
from devices.events import Compression
from devices.ports import ACCELERATION, Block, Channel, Samples

DEAD_AFTER_S = 0.5
ALIVE_AFTER_S = 1.0
SAME_COMPRESSION_S = 0.25

BEST_FIRST: tuple[tuple[SensorKind, tuple[Channel, ...]], ...] = (
    ("other", (Channel.REFERENCE,)),
    ("depth", (Channel.DEPTH,)),
    ("force", (Channel.FORCE,)),
    ("acceleration", ACCELERATION),
    ("impedance", (Channel.IMP_AC,)),
    ("impedance", (Channel.IMP,)),
)


@dataclass
class _Candidate:
    kind: SensorKind
    channels: tuple[Channel, ...]
    is_alive: bool = True
    contrary: int = 0  # samples in a row that say otherwise

    def rows(self, samples: Mapping[Channel, Samples]) -> Samples:
        return np.array([samples[channel] for channel in self.channels]).T

    def changes(self, samples: Mapping[Channel, Samples], fs: float) -> Iterator[int]:
        """The places in this block at which the sensor dies or comes back."""
        good = np.isfinite(sum(samples[channel] for channel in self.channels))
        if np.count_nonzero(good) == (good.size if self.is_alive else 0):
            self.contrary = 0
            return
        is_alive = self.is_alive
        for place, is_good in enumerate(good.tolist()):
            self.contrary = 0 if is_good == is_alive else self.contrary + 1
            if self.contrary >= (DEAD_AFTER_S if is_alive else ALIVE_AFTER_S) * fs:
                is_alive, self.contrary = not is_alive, 0
                yield place


class CprSensor:
    def __init__(self, channels: frozenset[Channel], fs: float) -> None:
        self._fs = fs
        self._candidates = [
            _Candidate(kind, present)
            for kind, wanted in BEST_FIRST
            if (present := tuple(channel for channel in wanted if channel in channels))
        ]
        self._count = 0
        self._last_compression_s: float | None = None
        self._in_use: _Candidate | None = None
        self._meter: Meter | None = None
        self._meter_start_s = 0.0
        self._choose()

    @property
    def is_fitted(self) -> bool:
        return bool(self._candidates)

    def push(self, block: Block) -> tuple[CprReading, Samples, Samples]:
        """The reading after this block, and the block's reference and position."""
        length = len(block)
        reference, position = np.full((2, length), np.nan)
        changes = [
            (place, candidate)
            for candidate in self._candidates
            if length
            for place in candidate.changes(block.samples, self._fs)
        ]
        compressions: list[Compression] = []
        reading, start = None, 0
        for stop, changed in [*sorted(changes, key=lambda change: change[0]), (length, None)]:
            reading = None
            if self._in_use and self._meter:
                reading = self._meter.push(self._in_use.rows(block.samples)[start:stop])
                reference[start:stop], position[start:stop] = reading.reference, reading.position
                compressions += self._events(reading, block.depth_is_nominal)
            self._count, start = self._count + stop - start, stop
            if changed:
                changed.is_alive = not changed.is_alive
                self._choose()
        return self._report(reading, compressions, block.depth_is_nominal), reference, position

    def _choose(self) -> None:
        best = next((each for each in self._candidates if each.is_alive), None)
        if best is not self._in_use:
            self._in_use, self._meter_start_s = best, self._count / self._fs
            self._meter = Meter(self._fs, MeterSettings(best.kind)) if best else None

    def _events(self, reading: MeterReading, is_nominal: bool) -> Iterator[Compression]:
        for found in reading.compressions:
            t, last_s = self._meter_start_s + found.t, self._last_compression_s
            if last_s is None or t - last_s >= SAME_COMPRESSION_S:
                self._last_compression_s = t
                if is_nominal:
                    yield Compression(t, None, found.rate_per_min)
                else:
                    yield Compression(t, found.depth_mm, found.rate_per_min, found.leaning_mm)

    def _report(
        self, reading: MeterReading | None, compressions: list[Compression], is_nominal: bool
    ) -> CprReading:
        last_s = self._last_compression_s
        return CprReading(
            sensor=self._in_use.channels[-1] if self._in_use else None,
            active=last_s is not None and self._count / self._fs - last_s < ACTIVE_S,
            last_compression_s=last_s,
            rate_per_min=reading.rate_per_min if reading else None,
            depth_mm=reading.depth_mm if reading and not is_nominal else None,
            handling=bool(reading and reading.handling),
            compressions=tuple(compressions),
        )
