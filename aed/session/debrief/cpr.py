"""How the chest was compressed, and when it was not."""

import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from aed.rescue.protocol import (
    MAX_LEANING_MM,
    MAX_PAUSE_S,
    METRONOME_PER_MIN,
    RATE_PER_MIN,
    TWO_BREATHS_S,
    Band,
    CprProtocol,
)
from aed.session.debrief.story import Span, Story, shared, total_s, without
from devices.events import Shock

LEAST_FRACTION = 0.6
SHORTEST_FRACTION_S = 30.0  # over less, one pause for breaths would decide it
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
class CprPause:
    """A gap of a second or more between two compressions."""

    start_s: float
    length_s: float
    kind: Literal["shock", "analysis", "breaths", "other"]
    too_long: bool  # by the rescuer's choice: the AED's own time does not count
    before_shock_s: float | None = None
    after_shock_s: float | None = None


@dataclass(frozen=True)
class CprMeasures:
    """What the sensor measured of all the compressions of an attempt."""

    count: int
    depth_mm: Quality | None
    rate: Quality | None
    leaning_mm: Quality | None
    pauses: tuple[CprPause, ...]
    fraction: float  # of all the time from the first compression
    fraction_when_asked: float  # of the time that the AED asked for CPR, once it was started
    fraction_allowed: float  # by the ratio
    pauses_too_much: bool  # one pause was too long, or the many short ones add up
    sets: tuple[int, ...]  # the compressions from one pause to the next
    seen_share: float  # of the time that the AED asked for CPR
    may_hide_long_pause: bool  # the sensor was lost for long enough


def measure_cpr(story: Story) -> CprMeasures | None:
    """Measure the CPR that a sensor saw. None if it saw neither CPR nor a lack of it."""
    compressions, protocol = story.compressions, story.settings.protocol
    asked = shared(story.asked, story.turns)
    seen = without(asked, story.unseen)
    is_judged = compressions or any(span.length_s >= SHORTEST_JUDGED_S for span in seen)
    if not (is_judged and (story.is_arrest or story.settings.care == "compressions")):
        return None
    times_s = [each.t for each in story.all_compressions]
    runs = _runs(story)
    under_way = _once_started(story.asked, times_s)
    gaps = [gap for gap in story.gaps if times_s and gap.start_s >= times_s[0]]
    gaps = [gap for gap in gaps if story.is_own((gap.start_s + gap.end_s) / 2)]
    pauses = [
        _pause(story, part, under_way, times_s)
        for gap in gaps
        for part in without([gap], story.unseen)
        if part == gap or part.length_s > MAX_PAUSE_S
    ]

    def own_and_seen(spans: Sequence[Span]) -> list[Span]:
        return without(shared(spans, story.turns), story.unseen)

    working = own_and_seen(under_way or runs)
    fraction_when_asked = _share(runs, working)
    # 15:2 with the longest pauses that are allowed comes to less than the usual floor.
    floor = min(LEAST_FRACTION, allowed_fraction(protocol, MAX_PAUSE_S))
    is_sparse = fraction_when_asked < floor and total_s(working) >= SHORTEST_FRACTION_S
    since_first = [Span(times_s[0], story.scored.end_s)] if times_s else []
    return CprMeasures(
        count=len(compressions),
        depth_mm=_quality([each.depth_mm for each in compressions], protocol.depth_mm),
        rate=_quality([each.rate for each in compressions], RATE_PER_MIN),
        leaning_mm=_quality([each.leaning_mm for each in compressions], Band(0, MAX_LEANING_MM)),
        pauses=tuple(pauses),
        fraction=_share(runs, own_and_seen(since_first)),
        fraction_when_asked=fraction_when_asked,
        fraction_allowed=allowed_fraction(protocol),
        pauses_too_much=is_sparse or any(pause.too_long for pause in pauses),
        sets=tuple(_sets(story, runs, times_s)),
        seen_share=_share(seen, asked) if asked else 1.0,
        may_hide_long_pause=any(
            gap.overlap_s(story.unseen) and gap.overlap_s(asked) > MAX_PAUSE_S for gap in story.gaps
        ),
    )


def allowed_fraction(protocol: CprProtocol, breaths_s: float = TWO_BREATHS_S) -> float:
    """Return the compression fraction that flawless CPR reaches: 0.77 at 30:2."""
    if protocol.compressions_per_set is None:
        return 1.0
    set_s = protocol.compressions_per_set * 60 / METRONOME_PER_MIN
    return set_s / (set_s + breaths_s)


def _quality(values: Sequence[float | None], band: Band) -> Quality | None:
    measured = tuple(value for value in values if value is not None)
    return Quality(measured, band) if measured else None


def _runs(story: Story) -> list[Span]:
    """Unbroken stretches of compressions, from the start of the first to the end of the last."""
    half_stroke_s = 30 / METRONOME_PER_MIN
    rests = [Span(gap.start_s + half_stroke_s, gap.end_s - half_stroke_s) for gap in story.gaps]
    times_s = [each.t for each in story.all_compressions]
    whole = [Span(times_s[0] - half_stroke_s, times_s[-1] + half_stroke_s)] if times_s else []
    return without(whole, rests)


def _once_started(asked: Sequence[Span], times_s: Sequence[float]) -> list[Span]:
    """A slow start is judged as promptness, and must not count a second time."""
    return [Span(next(iter(_within(span, times_s)), span.start_s), span.end_s) for span in asked]


def _within(span: Span, times_s: Sequence[float]) -> Sequence[float]:
    return times_s[bisect_left(times_s, span.start_s) : bisect_right(times_s, span.end_s)]


def _share(spans: Sequence[Span], within: Sequence[Span]) -> float:
    return total_s(shared(spans, within)) / total_s(within) if total_s(within) else 0.0


def _sets(story: Story, runs: Sequence[Span], times_s: Sequence[float]) -> Iterator[int]:
    """A run that the AED, the end or a lost sensor cut off counts only if it was too long."""
    size = story.settings.protocol.compressions_per_set or 0
    free = without(story.asked, story.unseen)
    for run in runs:
        count, around = len(_within(run, times_s)), Span(run.start_s, run.end_s + TWO_BREATHS_S / 2)
        is_whole = not without([around], free)
        if story.is_own((run.start_s + run.end_s) / 2) and (is_whole or count > size):
            yield count


def _pause(story: Story, gap: Span, under_way: Sequence[Span], times_s: list[float]) -> CprPause:
    too_long = gap.overlap_s(under_way) > MAX_PAUSE_S
    if shocks_s := [shock.t for shock in story.of(Shock) if gap.holds(shock.t)]:
        around_s = shocks_s[0] - gap.start_s, gap.end_s - shocks_s[-1]
        return CprPause(gap.start_s, gap.length_s, "shock", too_long, *around_s)
    if gap.overlap_s(story.hands_off):
        return CprPause(gap.start_s, gap.length_s, "analysis", too_long)
    set_size = story.settings.protocol.compressions_per_set
    last = bisect_left(story.gaps, (gap.start_s,)) - 1
    run = Span(story.gaps[last].end_s if last >= 0 else story.scored.start_s, gap.start_s)
    ends_a_set = set_size is not None and len(_within(run, times_s)) >= 0.8 * set_size
    return CprPause(gap.start_s, gap.length_s, "breaths" if ends_a_set else "other", too_long)
