"""Chooses the strips of ECG that a report prints, and draws them."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from aed.review.case import CasePause, ReviewedCase
from aed.review.tracing import TRACE_HZ
from aed.review.wording import CaseEvent, events
from aed.session.debrief.spans import Span
from aed.words import Words
from devices.ports import Samples

STRIP_S = 14  # across a page, about 12.5 mm a second
BEFORE_SHOCK_S, BEFORE_PAUSE_S = 8, 7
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


def strips(case: ReviewedCase, _: Words) -> list[EcgStrip]:
    """One for each shock and long pause, in order. Of too many, the shortest pauses go first."""

    def weight_s(event: CaseEvent) -> float:
        return event.what.span.length_s if isinstance(event.what, CasePause) else math.inf

    chosen = heapq.nlargest(MAX_STRIPS, events(case, _), key=weight_s)
    drawn = (_strip(case, event) for event in sorted(chosen, key=lambda each: each.t))
    return [strip for strip in drawn if strip]


def _strip(case: ReviewedCase, event: CaseEvent) -> EcgStrip | None:
    t, title, is_shock = event.t, event.title, not isinstance(event.what, CasePause)
    start_s = t - (BEFORE_SHOCK_S if is_shock else BEFORE_PAUSE_S)
    span = Span(start_s, start_s + STRIP_S)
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
