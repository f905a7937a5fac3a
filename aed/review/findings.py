"""Runs the monitor over a recording once, and keeps what a review needs of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from aed.capnography import Breath
from aed.monitor import Monitor, MonitorSettings
from aed.monitor.cpr_sensor import CprSensor
from aed.monitor.observation import Observation
from aed.review.tracing import Tracing
from aed.rhythm import Rhythm
from aed.session.debrief.spans import Span
from devices.channels import CPR_CHANNELS, LIGHT, Channel
from devices.events import Compression
from devices.ports import CORE_HZ, Block
from devices.recordings import Recording

RHYTHM_EVERY_S = 2  # the analyser takes most of the time, and its windows are 8 s long
DRAIN_S = 8  # more than the cleaner holds back
IMPEDANCES = (Channel.IMP_AC, Channel.IMP)


class Look(NamedTuple):
    """What the analyser made of one window of ECG."""

    window: Span
    rhythm: Rhythm
    hands_off: bool
    heart_rate_per_min: float | None


@dataclass
class Findings:
    """What the monitor found, on the recording's own clock."""

    tracing: Tracing
    compressions: list[Compression] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    breaths: list[Breath] = field(default_factory=list)
    blind: list[Span] = field(default_factory=list)  # no sensor could have felt compressions
    no_ecg: list[Span] = field(default_factory=list)
    in_impedance: list[Compression] = field(default_factory=list)  # if there is a better sensor


def examine(
    recording: Recording,
    whole: Span,
    on_progress: Callable[[float], None],
    by_impedance: Sequence[Span] = (),
) -> Findings:
    """Find the compressions, the rhythm and the breaths in a stretch, and clean its ECG.

    During `by_impedance`, the better CPR sensors are ignored.
    """
    layout = replace(recording.layout, channels=recording.layout.channels - set(LIGHT))
    monitor = Monitor(layout, MonitorSettings(rhythm_every_s=RHYTHM_EVERY_S))
    impedances = layout.channels.intersection(IMPEDANCES)
    better = layout.channels.intersection(CPR_CHANNELS) - impedances
    has_both = impedances and better and Channel.REFERENCE not in layout.channels
    second = CprSensor(impedances, CORE_HZ) if has_both else None
    origin_s = math.ceil(round(whole.start_s * CORE_HZ, 6)) / CORE_HZ - recording.delay_s
    found = Findings(Tracing(origin_s))

    def push(block: Block) -> Observation:
        seen = monitor.push(block.with_samples({c: block.samples[c] for c in layout.channels}))
        found.compressions += (replace(each, t=origin_s + each.t) for each in seen.cpr.compressions)
        found.breaths += (replace(each, t_s=origin_s + each.t_s) for each in seen.breaths.breaths)
        found.tracing.push(monitor.motion.ecg.raw, monitor.motion.ecg.artifact)
        return seen

    before_s, latest = whole.start_s, None
    for block in recording.blocks(*whole, CORE_HZ):
        if second:
            strokes = second.push(block).cpr.compressions
            found.in_impedance += (replace(each, t=origin_s + each.t) for each in strokes)
        seen = push(_blanked(block, better, before_s, by_impedance))
        t = origin_s + seen.t
        if seen.rhythm is not latest:
            latest = seen.rhythm
            window = Span(t - latest.window_s, t)
            found.looks.append(
                Look(window, latest.rhythm, latest.hands_off, latest.heart_rate_per_min)
            )
        if not (seen.cpr.is_measured or seen.cpr.active):
            _extend(found.blind, Span(before_s, t))
        if not np.isfinite(block.samples.get(Channel.ECG, np.nan)).any():
            _extend(found.no_ecg, Span(before_s, t))
        before_s = t
        on_progress(seen.t / whole.length_s)
    for _ in range(DRAIN_S):
        push(Block(dict.fromkeys(layout.channels, np.full(CORE_HZ, np.nan))))
    found.tracing.flush()
    return found


def _blanked(block: Block, channels: frozenset[Channel], t: float, spans: Sequence[Span]) -> Block:
    """The block that begins at `t`, with these channels missing during the spans."""
    if not spans:
        return block
    is_within = np.searchsorted(np.ravel(spans), t + np.arange(len(block)) / CORE_HZ) % 2
    missing = {each: np.where(is_within, np.nan, block.samples[each]) for each in channels}
    return block.with_samples({**block.samples, **missing})


def _extend(spans: list[Span], span: Span) -> None:
    is_continued = spans and spans[-1].end_s == span.start_s
    spans.append(Span(spans.pop().start_s, span.end_s) if is_continued else span)
