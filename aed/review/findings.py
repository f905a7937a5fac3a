"""Runs the monitor over a recording once, and keeps what a review needs of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from aed.capnography import Breath
from aed.monitor import Monitor, MonitorSettings
from aed.monitor.observation import Observation
from aed.review.tracing import Tracing
from aed.rhythm import Rhythm
from aed.session.debrief.spans import Span
from devices.channels import LIGHT
from devices.events import Compression
from devices.ports import CORE_HZ, Block
from devices.recordings import Recording

RHYTHM_EVERY_S = 2  # the analyser takes most of the time, and its windows are 8 s long
DRAIN_S = 8  # more than the cleaner holds back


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


def examine(recording: Recording, whole: Span, on_progress: Callable[[float], None]) -> Findings:
    """Find the compressions, the rhythm and the breaths in a stretch, and clean its ECG."""
    layout = replace(recording.layout, channels=recording.layout.channels - set(LIGHT))
    monitor = Monitor(layout, MonitorSettings(rhythm_every_s=RHYTHM_EVERY_S))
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
        seen = push(block)
        t = origin_s + seen.t
        if seen.rhythm is not latest:
            latest = seen.rhythm
            window = Span(t - latest.window_s, t)
            found.looks.append(
                Look(window, latest.rhythm, latest.hands_off, latest.heart_rate_per_min)
            )
        if not (seen.cpr.is_measured or seen.cpr.active):
            is_continued = found.blind and found.blind[-1].end_s == before_s
            found.blind.append(Span(found.blind.pop().start_s if is_continued else before_s, t))
        before_s = t
        on_progress(seen.t / whole.length_s)
    for _ in range(DRAIN_S):
        push(Block(dict.fromkeys(layout.channels, np.full(CORE_HZ, np.nan))))
    found.tracing.flush()
    return found
