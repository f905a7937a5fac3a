"""Chooses the strips of ECG that a report prints, and draws them."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aed.review.case import CasePause, ReviewedCase
from aed.review.tracing import TRACE_HZ
from aed.review.wording import CaseEvent, events, seconds
from aed.session.debrief.spans import Span, any_holds
from aed.words import Words
from devices.ports import Samples

STRIP_S = 14  # across a page, about 12.5 mm a second
BEFORE_SHOCK_S, BEFORE_PAUSE_S = 8, 7
LEAST_AFTER_S = 1  # of a restart, for a strip to show it
MAX_STRIPS = 60
HALF_HEIGHT = 100  # in the SVG's units, of which a sample is one
FULL_SCALES_MV = (0.5, 1.0, 2.0, 4.0, 8.0)
HEADROOM, SHOCK_HEADROOM = 1.2, 2.0  # the baseline swings after a shock


class EcgStrip(NamedTuple):
    """The raw and the cleaned ECG around a moment, as SVG paths on one scale."""

    t: float
    title: str
    is_shock: bool
    span: Span
    full_scale_mv: float
    raw: str
    cleaned: str
    compressions_s: list[float]


def moments(case: ReviewedCase, _: Words) -> list[CaseEvent]:
    """Each shock and long pause, and the end of each pause that their strips would not show."""
    found = events(case, _)
    shown = [Span(span.start_s, span.end_s - LEAST_AFTER_S) for span in map(_span, found)]
    for pause in case.long_pauses:
        if not any_holds(shown, pause.span.end_s):
            title = _("End of the pause of {length}", length=seconds(pause.span.length_s, _))
            found.append(CaseEvent(pause.span.end_s, title, pause))
    return found


def strips(case: ReviewedCase, wanted: Sequence[CaseEvent]) -> list[EcgStrip]:
    """One for each moment, in order. Of too many, those of the shortest pauses go first."""

    def weight_s(event: CaseEvent) -> float:
        return event.what.span.length_s if isinstance(event.what, CasePause) else math.inf

    chosen = heapq.nlargest(MAX_STRIPS, wanted, key=weight_s)
    drawn = (_strip(case, event) for event in sorted(chosen, key=lambda each: each.t))
    return [strip for strip in drawn if strip]


def _span(event: CaseEvent) -> Span:
    start_s = event.t - (BEFORE_PAUSE_S if isinstance(event.what, CasePause) else BEFORE_SHOCK_S)
    return Span(start_s, start_s + STRIP_S)


def _strip(case: ReviewedCase, event: CaseEvent) -> EcgStrip | None:
    t, title, is_shock = event.t, event.title, not isinstance(event.what, CasePause)
    span = _span(event)
    both_mv = np.array(case.tracing.read(span))
    # On a scale that held all of the swing, the rhythm before the shock would be flat.
    telling = both_mv[:, : BEFORE_SHOCK_S * TRACE_HZ] if is_shock else both_mv
    if not np.isfinite(telling).any():
        return None
    level_mv = np.nanmedian(telling)
    headroom = SHOCK_HEADROOM if is_shock else HEADROOM
    peak_mv = headroom * np.nanpercentile(np.abs(telling - level_mv), 99)
    scale_mv = next((mv for mv in FULL_SCALES_MV if mv >= peak_mv), FULL_SCALES_MV[-1])
    raw, cleaned = map(_path, (both_mv - level_mv) / scale_mv)
    given_s = [each.t for run in case.runs for each in run.compressions if span.holds(each.t)]
    return EcgStrip(t, title, is_shock, span, scale_mv, raw, cleaned, given_s)


def _path(values: Samples) -> str:
    """From -1 to 1, in whole steps, which are short to write. The pen lifts over a gap."""
    heights = np.round(-HALF_HEIGHT * np.clip(values, -1.1, 1.1))
    edges = np.flatnonzero(np.diff(np.isfinite(heights), prepend=False, append=False))
    return "".join(
        f"M{start} {heights[start]:.0f}l0 0"
        + "".join(f" 1 {step}" for step in np.diff(heights[start:stop]).astype(int))
        for start, stop in edges.reshape(-1, 2)
    )
