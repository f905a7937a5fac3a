"""Streams records through the monitor's motion and rhythm stages, and counts their advice."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aed.analysis.evaluation.annotations import RhythmClass
from aed.analysis.evaluation.mixing import EXCERPT_S, ArtifactSource, mix
from aed.analysis.evaluation.segments import Record, Segment
from aed.dsp import Samples
from aed.monitor.motion import Motion, MotionStage
from aed.monitor.observation import Advice, MonitorSettings, RhythmReading
from aed.monitor.own_analyser import Analyser, OwnAnalyserStage, Window
from aed.monitor.rhythm import RhythmStage
from aed.rhythm import Network
from aed.rhythm.analyser import AGREEMENT_S
from devices.ports import CORE_HZ, Block, Channel, Layout

SNRS_DB = (0.0, -6.0, -12.0)
PLENTIFUL = (RhythmClass.SINUS, RhythmClass.OTHER)
WITHOUT_TRUTH = (RhythmClass.NOISE, RhythmClass.TRANSITION)


class Condition(NamedTuple):
    """Clean ECG, or ECG under artifact of one size."""

    snr_db: float | None = None  # None is clean ECG
    psaa: bool = False  # the AED has the CPR sensor's signal


CLEAN = Condition()


class Outcome(NamedTuple):
    """The advice given on one segment."""

    condition: Condition
    kind: RhythmClass
    advice: Advice


class Strip(NamedTuple):
    """One segment under one condition, and the advice on it."""

    condition: Condition
    segment: Segment
    advice: Advice
    own_advice: Advice  # of the user's analyser; without one, the same
    window: Window | None  # what the user's analyser was shown, if it was asked


@dataclass(frozen=True)
class Trial:
    """Judges each segment of a record, clean and with artifact mixed in."""

    artifact: ArtifactSource
    snrs_db: tuple[float, ...] = SNRS_DB
    every: int = 10  # of the plentiful non-shockable segments, one in this many is mixed
    settings: MonitorSettings = field(default_factory=MonitorSettings)
    analyser: Analyser | None = None

    def run(self, record: Record, network: Network | None = None) -> Counter[Outcome]:
        """Count the built-in analyser's advice."""
        strips = self.strips(record, network)
        return Counter(Outcome(each.condition, each.segment.kind, each.advice) for each in strips)

    def strips(self, record: Record, network: Network | None = None) -> Iterator[Strip]:
        """Judge a record's segments: all of them clean, then the chosen ones under CPR."""
        ends_s = sorted({segment.end_s for segment in record.segments})
        judged = self._judge({Channel.ECG: record.ecg_mv}, ends_s, network)
        for segment in record.segments:
            yield Strip(CLEAN, segment, *judged[segment.end_s])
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
                    judged = self._judge({Channel.ECG: mixed, **sensors}, times_s, network)
                    yield Strip(Condition(snr_db, psaa), segment, *judged[EXCERPT_S])

    def _judge(
        self, samples: Mapping[Channel, Samples], times_s: Iterable[int], network: Network | None
    ) -> dict[int, tuple[Advice, Advice, Window | None]]:
        own = self.analyser and OwnAnalyserStage(Layout(frozenset(samples)), self.analyser)
        judged: dict[int, tuple[Advice, Advice, Window | None]] = {}
        for t, block, motion, reading in _stream(samples, times_s, self.settings, network):
            own_reading = own.push(block, motion, reading) if own else reading
            judged[t] = reading.advice, own_reading.advice, own.window if own else None
        return judged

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
    stream = _stream(samples, times_s, settings or MonitorSettings(), network)
    return {t: reading for t, _, _, reading in stream}


def _stream(
    samples: Mapping[Channel, Samples],
    times_s: Iterable[int],
    settings: MonitorSettings,
    network: Network | None,
) -> Iterator[tuple[int, Block, Motion, RhythmReading]]:
    layout = Layout(frozenset(samples))
    motion_stage, rhythm_stage = MotionStage(layout), RhythmStage(layout, settings, network)
    for start, t in pairwise([0, *times_s]):
        span = slice(start * CORE_HZ, t * CORE_HZ)
        block = Block({name: values[span] for name, values in samples.items()})
        motion = motion_stage.push(block)
        yield t, block, motion, rhythm_stage.push(block, motion)
