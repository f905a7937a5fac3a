"""Measures a stretch of a case: all of it, or one minute."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from statistics import median

from aed.rescue.protocol import Band
from aed.review.case import ReviewedCase
from aed.review.rhythms import telling_rhythms
from aed.review.runs import PAUSE_S, CprRun
from aed.rhythm import Rhythm
from aed.session.debrief.spans import Span, joined, share, shared, total_s
from devices.recordings.device_log import LoggedCompression

MINUTE_S = 60.0
FEWEST = 5  # values, for a median
VENTILATED_S = 60.0  # after a longer wait for a breath, the CO2 line is taken to be off
SHORTEST_FOR_BREATHS_S = 20.0


@dataclass(frozen=True)
class BandShares:
    """The median of some values, and the shares of them below, within and above a band."""

    median: float
    below: float
    within: float
    above: float


@dataclass(frozen=True)
class RunFigures:
    """The compressions by hand, or those by machine."""

    seconds: float
    compressions: int
    rate_per_min: BandShares | None
    depth_mm: BandShares | None


@dataclass(frozen=True)
class StretchFigures:
    """The figures of a stretch. What was not measured in it is None."""

    span: Span
    compression_fraction: float | None
    manual: RunFigures
    machine: RunFigures
    circulation_s: float | None
    etco2_mmhg: float | None
    breaths_per_min: float | None
    rhythms: Sequence[Rhythm]

    @property
    def rhythm(self) -> Rhythm:
        """The one that matters most."""
        return "shockable" if "shockable" in self.rhythms else next(iter(self.rhythms), "unknown")

    @property
    def compressions(self) -> int:
        return self.manual.compressions + self.machine.compressions

    @property
    def had_circulation(self) -> bool:
        """For most of the stretch."""
        return (self.circulation_s or 0) > self.span.length_s / 2


@dataclass(frozen=True)
class LoggedFigures:
    """The device's count, how much of it lies outside CPR, and its median depth by hand."""

    compressions: int
    stray_compressions: int
    depth_mm: float | None


def overall(case: ReviewedCase) -> StretchFigures:
    """The figures of the whole case. Those of the breaths are for the arrests alone."""
    return _measure(case, case.whole, breaths_in=case.arrests)


def by_minute(case: ReviewedCase, minutes: int = 1) -> list[StretchFigures]:
    """The figures for each minute, or each few, from the first treatment to the last."""
    (start_s, end_s), step_s = tabled(case), minutes * MINUTE_S
    starts_s = [start_s + n * step_s for n in range(math.ceil((end_s - start_s) / step_s))]
    spans = [Span(t, min(t + step_s, case.whole.end_s)) for t in starts_s]
    return [_measure(case, span, breaths_in=[span]) for span in spans]


def tabled(case: ReviewedCase) -> Span:
    """The episode, or the whole stretch if it has no length."""
    return case.episode if case.episode and case.episode.length_s else case.whole


def logged_figures(case: ReviewedCase) -> LoggedFigures | None:
    """The device's own figures, where they are a second opinion on ours."""
    if not (case.log and case.log.compressions and case.compression_source == "signal"):
        return None
    logged = [each for each in case.log.compressions if case.whole.holds(each.t)]

    def during(runs: Iterable[CprRun]) -> list[LoggedCompression]:
        spans = joined(Span(run.span.start_s - PAUSE_S, run.span.end_s + PAUSE_S) for run in runs)
        place = partial(bisect_left, logged, key=lambda each: each.t)
        return [each for span in spans for each in logged[place(span.start_s) : place(span.end_s)]]

    manual = during(run for run in case.runs if not run.by_machine)
    depths_mm = [each.depth_mm for each in manual if each.depth_mm is not None]
    strays = len(logged) - len(during(case.runs))
    return LoggedFigures(len(logged), strays, median(depths_mm) if depths_mm else None)


def _measure(case: ReviewedCase, span: Span, breaths_in: Sequence[Span]) -> StretchFigures:
    due = shared(case.cpr_due, [span])
    etco2_mmhg = [
        each.etco2_mmhg for part in breaths_in for each in case.breaths if part.holds(each.t_s)
    ]
    return StretchFigures(
        span=span,
        compression_fraction=share(case.cpr, of=due) if total_s(due) else None,
        manual=_run_figures(case, span, by_machine=False),
        machine=_run_figures(case, span, by_machine=True),
        circulation_s=span.overlap_s(case.circulation) if case.knows_circulation else None,
        etco2_mmhg=median(etco2_mmhg) if etco2_mmhg else None,
        breaths_per_min=_breaths_per_min(case, breaths_in),
        rhythms=telling_rhythms(case.rhythms, span, any(span.holds(t) for t, *_ in case.fired)),
    )


def _run_figures(case: ReviewedCase, span: Span, by_machine: bool) -> RunFigures:
    runs = [run for run in case.runs if run.by_machine == by_machine and span.overlap_s([run.span])]
    given = [
        each for run in runs for each in run.compressions if span.start_s <= each.t < span.end_s
    ]
    return RunFigures(
        seconds=span.overlap_s([run.span for run in runs]),
        compressions=len(given),
        rate_per_min=_band_shares((each.rate for each in given), case.targets.rate_per_min),
        depth_mm=_band_shares((each.depth_mm for each in given), case.targets.depth_mm),
    )


def _band_shares(measured: Iterable[float | None], band: Band) -> BandShares | None:
    values = [value for value in measured if value is not None]
    if len(values) < FEWEST:
        return None
    below = sum(value < band.low for value in values) / len(values)
    above = sum(value > band.high for value in values) / len(values)
    return BandShares(median(values), below, 1 - below - above, above)


def _breaths_per_min(case: ReviewedCase, within: Sequence[Span]) -> float | None:
    """Each breath counts by the share of its length that lies in the stretches."""
    if not within:
        return None
    cycles = [
        Span(one.t_s, other.t_s)
        for one, other in pairwise(case.breaths)
        if other.t_s > within[0].start_s
        and one.t_s < within[-1].end_s
        and other.t_s - one.t_s <= VENTILATED_S
    ]
    ventilated_s = total_s(shared(joined(cycles), within))
    if ventilated_s < SHORTEST_FOR_BREATHS_S:
        return None
    return MINUTE_S * sum(share(within, of=[cycle]) for cycle in cycles) / ventilated_s
