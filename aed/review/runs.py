"""Groups compressions into runs, and tells a machine's runs from those given by hand.

A machine keeps time by a crystal. Hands drift from one rate to another within a minute or, led by
a metronome, stray around its beat.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aed.session.debrief.spans import Span
from devices.events import Compression

PAUSE_S = 1.5  # a longer gap is a pause, as resuscitation studies count them
SHORTEST_RUN = 3  # fewer are knocks
RESTART_S = 15.0  # runs that are closer than this belong together
# A stretcher or a road shakes a sensor too, but only briefly, or unevenly and by a little.
SHORTEST_CPR = 8
SHALLOWEST_CPR_MM = 20.0
SUSTAINED = 20  # compressions
UNEVEN = 0.05  # of the period, by which the usual interval differs from it

BAR = 24  # compressions that are timed together
LOCKED_BARS = 5  # in a row; all but one must keep the same time
SAME_PERIOD = 0.0015
JITTER_S = 0.015  # of the meter itself on the impedance; it is less on an accelerometer
JITTER_WITH_DEPTH_S = 0.006
SIMILAR_PERIOD = 0.02


@dataclass(frozen=True)
class CprRun:
    """Compressions with no pause between them."""

    compressions: tuple[Compression, ...]
    by_machine: bool = False

    @property
    def span(self) -> Span:
        return Span(self.compressions[0].t, self.compressions[-1].t)

    @property
    def period_s(self) -> float:
        return float(np.median(np.diff([each.t for each in self.compressions])))


class _Bar(NamedTuple):
    run: int
    period_s: float
    roughness: float  # how far its compressions stray from that period, over the meter's jitter


def find_runs(compressions: Sequence[Compression]) -> list[CprRun]:
    """Return the runs of CPR in order. A machine's have no depth, as the meter reads it short."""
    runs = _bouts_with(_is_surely_cpr, compressions)
    machine = _with_short_neighbours(runs, _locked(runs))
    return [_by_machine(run) if n in machine else run for n, run in enumerate(runs)]


def sustained_runs(compressions: Sequence[Compression]) -> list[CprRun]:
    """Return the long and even runs, and those that belong with one."""
    return _bouts_with(_is_sustained, compressions)


def cut_to(span: Span, runs: Sequence[CprRun]) -> list[CprRun]:
    parts = ((run, tuple(c for c in run.compressions if span.holds(c.t))) for run in runs)
    return [replace(run, compressions=part) for run, part in parts if part]


def _bouts_with(
    is_sure: Callable[[CprRun], bool], compressions: Sequence[Compression]
) -> list[CprRun]:
    runs = []
    for bout in _split(compressions, RESTART_S):
        parts = [CprRun(part) for part in _split(bout, PAUSE_S) if len(part) >= SHORTEST_RUN]
        if any(map(is_sure, parts)):
            runs += parts
    return runs


def _split(compressions: Sequence[Compression], gap_s: float) -> list[tuple[Compression, ...]]:
    pairs = enumerate(pairwise(compressions), start=1)
    edges = [0, *(n for n, (one, other) in pairs if other.t - one.t > gap_s), len(compressions)]
    return [tuple(compressions[start:stop]) for start, stop in pairwise(edges)]


def _is_surely_cpr(run: CprRun) -> bool:
    depths_mm = [each.depth_mm for each in run.compressions if each.depth_mm is not None]
    is_deep = not depths_mm or np.median(depths_mm) >= SHALLOWEST_CPR_MM
    return bool(len(run.compressions) >= SHORTEST_CPR and is_deep) or _is_sustained(run)


def _is_sustained(run: CprRun) -> bool:
    periods = np.diff([each.t for each in run.compressions]) / run.period_s
    return bool(len(run.compressions) >= SUSTAINED and np.median(abs(periods - 1)) < UNEVEN)


def _by_machine(run: CprRun) -> CprRun:
    return CprRun(tuple(replace(each, depth_mm=None) for each in run.compressions), True)


def _locked(runs: Sequence[CprRun]) -> set[int]:
    """The runs of which most bars keep one time with their neighbours."""
    bars = [bar for n, run in enumerate(runs) for bar in _bars(n, run)]
    is_locked = np.zeros(len(bars), bool)
    for start in range(len(bars) - LOCKED_BARS + 1):
        _, periods_s, roughness = np.array(bars[start : start + LOCKED_BARS]).T
        agrees = np.abs(periods_s / np.median(periods_s) - 1) < SAME_PERIOD
        if agrees.sum() >= LOCKED_BARS - 1 and np.median(roughness) <= 1:
            is_locked[start : start + LOCKED_BARS] |= agrees
    votes: Counter[int] = Counter()
    for bar, vote in zip(bars, is_locked, strict=True):
        votes[bar.run] += 1 if vote else -1
    return set(+votes)


def _bars(number: int, run: CprRun) -> list[_Bar]:
    times_s = np.array([each.t for each in run.compressions])
    if len(times_s) < BAR / 2:
        return []
    # Counted by the clock, so that a compression which the meter missed shifts nothing.
    beats = np.cumsum(np.round(np.diff(times_s, prepend=times_s[0]) / run.period_s))
    has_depth = any(each.depth_mm is not None for each in run.compressions)
    jitter_s, bars = JITTER_WITH_DEPTH_S if has_depth else JITTER_S, []
    for part in np.array_split(np.arange(len(times_s)), max(len(times_s) // BAR, 1)):
        line = np.polyfit(beats[part], times_s[part], 1)
        stray_s = np.median(np.abs(times_s[part] - np.polyval(line, beats[part])))
        bars.append(_Bar(number, line[0], stray_s / jitter_s))
    return bars


def _with_short_neighbours(runs: Sequence[CprRun], machine: set[int]) -> set[int]:
    """Add each run that is too short to tell by itself, and goes on at a machine's pace."""
    onwards = list(pairwise(range(len(runs))))
    for known, other in [*onwards, *((later, earlier) for earlier, later in reversed(onwards))]:
        first, second = runs[min(known, other)], runs[max(known, other)]
        if (
            known in machine
            and len(runs[other].compressions) < 2 * BAR
            and second.span.start_s - first.span.end_s < RESTART_S
            and abs(first.period_s / second.period_s - 1) < SIMILAR_PERIOD
        ):
            machine = machine | {other}
    return machine
