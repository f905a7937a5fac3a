"""Suggests when the patient had a circulation. No signal here proves a pulse.

The evidence is the crew's own: they left an organised rhythm alone for far longer than a check of
the pulse takes. A rise in CO2 speaks for it, since CO2 falls in a pause with no flow. A rhythm too
slow to perfuse, or next to no CO2, speaks against it, as when a resuscitation has been stopped.
"""

from collections.abc import Sequence
from statistics import median

from aed.capnography import Breath
from aed.review.rhythms import RhythmSpan, spans_of
from aed.rhythm.analyser import WINDOW_S
from aed.session.debrief.spans import Span, joined, shared, without

SHORTEST_S = 60.0
SHORTEST_WITH_RISE_S = 30.0
RISE_MMHG, RISE_OVER_S = 10.0, 120.0
LEAST_ORGANISED = 1 / 3  # of the time; on the move, much of an ECG cannot be read
LEAST_RATE_PER_MIN = 35.0
LEAST_ETCO2_MMHG = 10.0
SETTLING_S = 2 * WINDOW_S  # from the last compression or a shock, until a rhythm can have held


def suggest_circulation(
    whole: Span,
    cpr: Sequence[Span],
    shocks_s: Sequence[float],
    rhythms: Sequence[RhythmSpan],
    breaths: Sequence[Breath],
    unseen: Sequence[Span] = (),
) -> list[Span]:
    """Return the stretches with no treatment in which the heart seems to have pumped.

    None covers VF or asystole, or a time in which a sensor or the ECG was lost.
    """
    treated = joined([*cpr, *(Span(t, t) for t in shocks_s)])
    organised = spans_of(rhythms, "organised")
    pulseless = spans_of(rhythms, "shockable", "asystole")
    # A few seconds of these may be noise: unless the crew acted, both sides count as one.
    arrested = [
        span
        for span in pulseless
        if span.length_s > SETTLING_S
        or any(0 <= each.start_s - span.end_s < SETTLING_S for each in treated)
    ]
    suggested = []
    for quiet in without([whole], joined([*treated, *arrested, *unseen])):
        if not (seen := shared([quiet], organised)):
            continue
        is_from_start = seen[0].start_s - quiet.start_s <= SETTLING_S
        span = Span(quiet.start_s if is_from_start else seen[0].start_s, quiet.end_s)
        if (
            span.length_s >= (SHORTEST_WITH_RISE_S if _co2_rose(span, breaths) else SHORTEST_S)
            and span.overlap_s(organised) >= LEAST_ORGANISED * span.length_s
            and _could_perfuse(span, rhythms, breaths)
        ):
            suggested.append(span)
    return [span for span in without(suggested, pulseless) if span.overlap_s(organised)]


def _could_perfuse(span: Span, rhythms: Sequence[RhythmSpan], breaths: Sequence[Breath]) -> bool:
    rates = [
        each.heart_rate_per_min
        for each in rhythms
        if each.heart_rate_per_min and span.overlap_s([each.span])
    ]
    etco2_mmhg = _etco2_mmhg(span, breaths)
    is_exhaled = etco2_mmhg is None or etco2_mmhg >= LEAST_ETCO2_MMHG
    return is_exhaled and max(rates, default=0) >= LEAST_RATE_PER_MIN


def _co2_rose(span: Span, breaths: Sequence[Breath]) -> bool:
    before = _etco2_mmhg(Span(span.start_s - RISE_OVER_S, span.start_s), breaths)
    during = _etco2_mmhg(span, breaths)
    return before is not None and during is not None and during - before >= RISE_MMHG


def _etco2_mmhg(span: Span, breaths: Sequence[Breath]) -> float | None:
    values = [breath.etco2_mmhg for breath in breaths if span.holds(breath.t_s)]
    return median(values) if values else None
