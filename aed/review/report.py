"""Draws a case as one HTML file: two pages and the strips in print, and a viewer on screen."""

import base64
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from aed.rescue.protocol import Band
from aed.review import figures, strips, tracing, wording
from aed.review.case import ReviewedCase
from aed.session.debrief.report import render_page
from aed.session.debrief.spans import Span
from aed.session.debrief.wording import clock
from aed.words import Words, words

MAX_BYTES = 4_900_000
MAX_MINUTES = 24 * 60  # that get a row each on screen
MAX_DOTS = 20_000  # in a lane; more are thinned out
TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400)
MOST_TICKS = 11
MARGIN = 0.03  # of the episode, on either side of it in the timeline
LANE_HEIGHT = 60

# What fits on two sheets of A4 or Letter.
ROWS_OF_MINUTES = 60
SHOCKS_ON_FIRST_PAGE = 8
LONGEST_PAUSES = 6


class DotLane(NamedTuple):
    """A lane of the timeline with a dot for each value."""

    label: str
    unit: str
    scale: Band
    marks: Sequence[float]  # its labelled levels
    band: Band | None
    dots: dict[str, str]  # an SVG path for each class

    def y(self, value: float) -> int:
        share = (self.scale.high - value) / (self.scale.high - self.scale.low)
        return round(LANE_HEIGHT * min(max(share, 0.02), 0.98))


def review_html(case: ReviewedCase, language: str = "en") -> str:
    """Write the report of a case, as `aed review --html` does.

    Args:
        case: From `review_recording`.
        language: A language's code, such as `de`.

    Returns:
        One HTML document of under 5 MB that fetches nothing.
    """
    _, view, overall = words(language), _printed_view(case), figures.overall(case)
    tick_s = next((s for s in TICKS_S if view.length_s / s <= MOST_TICKS), TICKS_S[-1])
    spilled = max(len(case.shocks) - SHOCKS_ON_FIRST_PAGE, 0)
    rows = max(ROWS_OF_MINUTES - 2 * spilled, ROWS_OF_MINUTES // 4)
    length_min = math.ceil(figures.tabled(case).length_s / figures.MINUTE_S)
    minutes_a_row = math.ceil(length_min / rows)
    longest = sorted(case.pauses, key=lambda each: -each.span.length_s)[:LONGEST_PAUSES]
    moments = strips.moments(case, _)
    page = partial(
        render_page,
        "review.html",
        _,
        package="aed.review",
        case=case,
        wording=wording,
        clock=clock,
        key_figures=wording.key_figures(case, overall, _),
        other_figures=list(wording.other_figures(case, overall, _)),
        longest_pauses=longest,
        has_machine=bool(overall.machine.compressions),
        spilled=spilled,
        view=view,
        ticks_s=range(math.ceil(view.start_s / tick_s) * tick_s, int(view.end_s) + 1, tick_s),
        lanes=_lanes(case, _),
        lane_height=LANE_HEIGHT,
        minutes=figures.by_minute(case) if rows < length_min <= MAX_MINUTES else [],
        minutes_a_row=minutes_a_row,
        printed_minutes=figures.by_minute(case, minutes_a_row),
        strips=strips.strips(case, moments),
        moments=len(moments),
        strip_s=strips.STRIP_S,
        half_height=strips.HALF_HEIGHT,
        hz=tracing.TRACE_HZ,
    )
    viewer = {
        "whole": case.whole,
        "view": view,
        "ticksS": TICKS_S,
        "startS": case.tracing.start_s,
        "hz": tracing.TRACE_HZ,
        "tileS": tracing.TILE_S,
        "stepMv": tracing.STEP_MV,
        "isInMv": case.has_ecg_in_mv,
        "missing": tracing.MISSING,
    }
    room = MAX_BYTES - len(page(viewer=viewer | {"tiles": []}).encode())
    return page(viewer=viewer | {"tiles": _tiles(case, room)})


def _printed_view(case: ReviewedCase) -> Span:
    episode = figures.tabled(case)
    margin_s = max(MARGIN * episode.length_s, 10.0)
    return Span(
        max(episode.start_s - margin_s, case.whole.start_s),
        min(episode.end_s + margin_s, case.whole.end_s),
    )


def _lanes(case: ReviewedCase, _: Words) -> list[DotLane]:
    """Those that have anything to show."""
    manual = [each for run in case.runs if not run.by_machine for each in run.compressions]
    machine = [each for run in case.runs if run.by_machine for each in run.compressions]
    depth_mm, rate = case.targets.depth_mm, case.targets.rate_per_min
    most_mmhg = 20 * math.ceil(max((each.etco2_mmhg for each in case.breaths), default=0) / 20)

    def filled(lane: DotLane, **points: list[tuple[float, float | None]]) -> DotLane:
        every = max(math.ceil(sum(map(len, points.values())) / MAX_DOTS), 1)
        dots = {
            name: "".join(f"M{t:.1f} {lane.y(v)}h0" for t, v in values[::every] if v is not None)
            for name, values in points.items()
        }
        return lane._replace(dots=dots)

    lanes = [
        filled(
            DotLane(
                _("Depth"),
                "mm",
                Band(depth_mm.low - 30, depth_mm.high + 25),
                depth_mm,
                depth_mm,
                {},
            ),
            manual=[(each.t, each.depth_mm) for each in manual],
        ),
        filled(
            DotLane(_("Rate"), _("/min"), Band(rate.low - 35, rate.high + 25), rate, rate, {}),
            manual=[(each.t, each.rate) for each in manual],
            machine=[(each.t, each.rate) for each in machine],
        ),
        filled(
            DotLane("EtCO₂", "mmHg", Band(0, most_mmhg + 10), (most_mmhg / 2, most_mmhg), None, {}),
            co2=[(each.t_s, each.etco2_mmhg) for each in case.breaths],
        ),
    ]
    return [lane for lane in lanes if any(lane.dots.values())]


def _tiles(case: ReviewedCase, room: int) -> list[str]:
    """The ECG for the viewer. What does not fit is left empty: the farthest from an event first."""
    events_s = [shock.t for shock in case.shocks]
    events_s += (t for pause in case.long_pauses for t in pause.span)
    events_s += case.episode or [case.whole.start_s]
    texts = [base64.b64encode(tile).decode() for tile in case.tracing.tiles]

    def distance_s(tile: int) -> float:
        middle_s = sum(case.tracing.span_of(tile)) / 2
        return min(abs(t - middle_s) for t in events_s)

    room -= len(texts) * len('"", ')
    for tile in sorted(range(len(texts)), key=distance_s):
        room -= len(texts[tile])
        if room < 0:
            texts[tile] = ""
    return texts
