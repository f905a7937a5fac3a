"""How the chest was compressed, and when it was not."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from aed.rescue.guidance import COMPRESSING, HANDS_OFF
from aed.rescue.protocol import (
    MAX_LEANING_MM,
    MAX_PAUSE_S,
    METRONOME_PER_MIN,
    RATE_PER_MIN,
    TWO_BREATHS_S,
    Band,
    CprProtocol,
)
from aed.session.debrief.story import Span, Story
from devices.events import Shock

PAUSE_S = 1.0
NEAR_MISS_CREDIT = 0.6
SHORTEST_JUDGED_S = 10.0  # of CPR asked for, before a lack of compressions counts


@dataclass(frozen=True)
class Quality:
    """One measure of the compressions against its band."""

    values: tuple[float, ...]
    band: Band

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def share_in_band(self) -> float:
        return statistics.fmean(self.band.holds(value) for value in self.values)

    def credit(self, worthless_beyond: float) -> float:
        """Each compression earns 1 inside the band; outside it, less the further off it lies."""
        misses = (max(self.band.low - value, value - self.band.high, 0) for value in self.values)
        return statistics.fmean(
            NEAR_MISS_CREDIT * max(1 - miss / worthless_beyond, 0) if miss else 1.0
            for miss in misses
        )


@dataclass(frozen=True)
class Pause:
    start_s: float
    length_s: float
    kind: Literal["shock", "analysis", "breaths", "other"]
    too_long: bool  # by the rescuer's choice: the AED's own time does not count
    before_shock_s: float | None = None
    after_shock_s: float | None = None


@dataclass(frozen=True)
class CprMeasures:
    count: int
    depth_mm: Quality | None
    rate: Quality | None
    leaning_mm: Quality | None
    pauses: tuple[Pause, ...]
    fraction: float  # of all the time from the first compression
    fraction_when_asked: float  # of the time that the AED asked for CPR, once it was started
    fraction_allowed: float  # by the ratio


def measure_cpr(story: Story) -> CprMeasures | None:
    """None if no sensor could have felt it, or if none was given and none was asked for."""
    compressions, protocol = story.compressions, story.settings.protocol
    asked = story.while_in(COMPRESSING)
    is_judged = compressions or story.scored.overlap_s(asked) >= SHORTEST_JUDGED_S
    if not (story.has_cpr_sensor and is_judged):
        return None
    times_s = [each.t for each in compressions]
    runs = _runs(times_s)
    under_way = _once_started(asked, times_s)
    return CprMeasures(
        count=len(compressions),
        depth_mm=_quality([each.depth_mm for each in compressions], protocol.depth_mm),
        rate=_quality([each.rate for each in compressions], RATE_PER_MIN),
        leaning_mm=_quality([each.leaning_mm for each in compressions], Band(0, MAX_LEANING_MM)),
        pauses=tuple(_pauses(story, times_s, under_way)),
        fraction=_share(runs, [Span(times_s[0], story.scored.end_s)] if times_s else []),
        fraction_when_asked=_share(runs, under_way or runs),
        fraction_allowed=allowed_fraction(protocol),
    )


def allowed_fraction(protocol: CprProtocol) -> float:
    """What flawless CPR reaches: 0.77 at 30:2."""
    if protocol.compressions_per_set is None:
        return 1.0
    set_s = protocol.compressions_per_set * 60 / METRONOME_PER_MIN
    return set_s / (set_s + TWO_BREATHS_S)


def _quality(values: Sequence[float | None], band: Band) -> Quality | None:
    measured = tuple(value for value in values if value is not None)
    return Quality(measured, band) if measured else None


def _runs(times_s: Sequence[float]) -> list[Span]:
    """Unbroken stretches of compressions, from the start of the first to the end of the last."""
    half_stroke_s = 30 / METRONOME_PER_MIN
    runs: list[Span] = []
    for t in times_s:
        goes_on = runs and t - (runs[-1].end_s - half_stroke_s) < PAUSE_S
        runs.append(Span(runs.pop().start_s if goes_on else t - half_stroke_s, t + half_stroke_s))
    return runs


def _once_started(asked: Sequence[Span], times_s: Sequence[float]) -> list[Span]:
    """A slow start is judged as promptness, and must not count a second time."""
    return [
        Span(next((t for t in times_s if span.holds(t)), span.start_s), span.end_s)
        for span in asked
    ]


def _share(runs: Sequence[Span], within: Sequence[Span]) -> float:
    total_s = sum(span.length_s for span in within)
    return sum(span.overlap_s(runs) for span in within) / total_s if total_s else 0.0


def _pauses(story: Story, times_s: Sequence[float], under_way: Sequence[Span]) -> list[Pause]:
    hands_off = story.while_in(HANDS_OFF)
    shocks_s = [shock.t for shock in story.of(Shock)]
    set_size = story.settings.protocol.compressions_per_set
    pauses, run_length = [], 0
    for gap in (Span(*ends) for ends in pairwise([*times_s, story.scored.end_s])):
        run_length += 1
        if gap.length_s < PAUSE_S:
            continue
        too_long = gap.overlap_s(under_way) > MAX_PAUSE_S
        if within_s := [t for t in shocks_s if gap.holds(t)]:
            around_s = within_s[0] - gap.start_s, gap.end_s - within_s[-1]
            pauses.append(Pause(gap.start_s, gap.length_s, "shock", too_long, *around_s))
        elif gap.overlap_s(hands_off):
            pauses.append(Pause(gap.start_s, gap.length_s, "analysis", too_long))
        else:
            ends_a_set = set_size is not None and run_length >= 0.8 * set_size
            kind: Literal["breaths", "other"] = "breaths" if ends_a_set else "other"
            pauses.append(Pause(gap.start_s, gap.length_s, kind, too_long))
        run_length = 0
    return pauses
