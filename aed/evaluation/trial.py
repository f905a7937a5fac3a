"""Streams records through the monitor's motion and rhythm stages, and counts their advice."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.evaluation.annotations import RhythmClass
from aed.evaluation.mixing import EXCERPT_S, ArtifactSource, mix
from aed.evaluation.segments import Record, Segment
from aed.monitor.motion import MotionStage
from aed.monitor.observation import Advice, MonitorSettings, RhythmReading
from aed.monitor.rhythm import RhythmStage
from aed.rhythm import Network
from aed.rhythm.analyser import AGREEMENT_S
from devices.ports import CORE_HZ, Block, Channel, Layout

SNRS_DB = (0.0, -6.0, -12.0)
PLENTIFUL = (RhythmClass.SINUS, RhythmClass.OTHER)
WITHOUT_TRUTH = (RhythmClass.NOISE, RhythmClass.TRANSITION)


class Condition(NamedTuple):
    snr_db: float | None = None  # None is clean ECG
    psaa: bool = False  # the AED has the CPR sensor's signal


CLEAN = Condition()


class Outcome(NamedTuple):
    condition: Condition
    kind: RhythmClass
    advice: Advice


@dataclass(frozen=True)
class Trial:
    artifact: ArtifactSource
    snrs_db: tuple[float, ...] = SNRS_DB
    every: int = 10  # of the plentiful non-shockable segments, one in this many is mixed
    settings: MonitorSettings = field(default_factory=MonitorSettings)

    def run(self, record: Record, network: Network | None = None) -> Counter[Outcome]:
        return Counter([*self._clean(record, network), *self._mixed(record, network)])

    def _clean(self, record: Record, network: Network | None) -> Iterator[Outcome]:
        ends_s = sorted({segment.end_s for segment in record.segments})
        readings = read_rhythm({Channel.ECG: record.ecg_mv}, ends_s, self.settings, network)
        for segment in record.segments:
            yield Outcome(CLEAN, segment.kind, readings[segment.end_s].advice)

    def _mixed(self, record: Record, network: Network | None) -> Iterator[Outcome]:
        # Only the last few verdicts have a say in the last one.
        times_s = range(EXCERPT_S - int(AGREEMENT_S), EXCERPT_S + 1)
        for segment in self._chosen(record.segments) if self.snrs_db else ():
            rng = np.random.default_rng([zlib.crc32(record.name.encode()), segment.end_s])
            cpr = self.artifact.excerpt(rng)
            ecg = record.ecg_mv[(segment.end_s - EXCERPT_S) * CORE_HZ : segment.end_s * CORE_HZ]
            for snr_db in self.snrs_db:
                mixed = mix(
                    ecg, cpr.artifact_mv, snr_db, (segment.end_s - segment.start_s) * CORE_HZ
                )
                for psaa, sensors in ((True, cpr.sensors), (False, {})):
                    samples = {Channel.ECG: mixed, **sensors}
                    last = read_rhythm(samples, times_s, self.settings, network)[EXCERPT_S]
                    yield Outcome(Condition(snr_db, psaa), segment.kind, last.advice)

    def _chosen(self, segments: list[Segment]) -> list[Segment]:
        usable = [s for s in segments if s.end_s >= EXCERPT_S and s.kind not in WITHOUT_TRUTH]
        plentiful = [s for s in usable if s.kind in PLENTIFUL]
        return [s for s in usable if s.kind not in PLENTIFUL] + plentiful[:: self.every]


def read_rhythm(
    samples: Mapping[Channel, Samples],
    times_s: Iterable[int],
    settings: MonitorSettings | None = None,
    network: Network | None = None,
) -> dict[int, RhythmReading]:
    """The monitor's reading at each of the given seconds, streamed from the first sample."""
    layout, settings = Layout(frozenset(samples)), settings or MonitorSettings()
    motion, rhythm = MotionStage(layout), RhythmStage(layout, settings, network)
    readings, start = {}, 0
    for t in times_s:
        block = Block({name: values[start : t * CORE_HZ] for name, values in samples.items()})
        readings[t], start = rhythm.push(block, motion.push(block)), t * CORE_HZ
    return readings
