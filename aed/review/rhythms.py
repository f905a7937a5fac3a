"""Keeps of the analyser's verdicts only those that hold, as stretches of one rhythm."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from aed.review.findings import Look
from aed.rhythm import Rhythm
from aed.rhythm.analyser import WINDOW_S
from aed.session.debrief.spans import Span

BRIDGED_S = 2 * WINDOW_S  # of doubt, between two stretches of the same rhythm


class RhythmSpan(NamedTuple):
    """A stretch in which the analyser kept to one rhythm. It is an estimate."""

    span: Span
    rhythm: Rhythm
    heart_rate_per_min: float | None = None  # of an organised rhythm, with hands off


def held_rhythms(looks: Sequence[Look], shocks_s: Sequence[float] = ()) -> list[RhythmSpan]:
    """Return the rhythms that held, in order. None runs through a shock."""
    held: list[tuple[Span, list[Look]]] = []
    for streak in _streaks(looks, shocks_s):
        # A change shows once it fills about half of the window.
        span = Span(sum(streak[0].window) / 2, streak[-1].window.end_s)
        if held:
            last, earlier = held[-1]
            span = Span(max(span.start_s, last.end_s), span.end_s)
            between = Span(last.end_s, span.start_s)
            is_same = earlier[0].rhythm == streak[0].rhythm
            if is_same and between.length_s <= BRIDGED_S and not any(map(between.holds, shocks_s)):
                held.pop()
                span, streak = Span(last.start_s, span.end_s), earlier + streak
        held.append((span, streak))
    return [RhythmSpan(span, streak[0].rhythm, _heart_rate(streak)) for span, streak in held]


def _streaks(looks: Sequence[Look], shocks_s: Sequence[float]) -> Iterator[list[Look]]:
    """The runs of equal verdicts that one blip in the ECG cannot explain.

    A blip stays in the window for its whole length, so a run must outlast the window. Two verdicts
    are enough with hands off, but not for an organised rhythm, since any blip looks like a beat.
    One is enough for VF that the crew then shocked.
    """

    def rhythm_of(look: Look) -> Rhythm:
        return "unknown" if any(map(look.window.holds, shocks_s)) else look.rhythm

    for rhythm, group in groupby(looks, rhythm_of):
        streak = list(group)
        end_s = streak[-1].window.end_s
        outlasts = end_s - streak[0].window.end_s > WINDOW_S
        is_plain = rhythm != "organised" and any(
            one.hands_off and other.hands_off for one, other in pairwise(streak)
        )
        was_shocked = rhythm == "shockable" and any(0 < t - end_s < WINDOW_S for t in shocks_s)
        if rhythm != "unknown" and (outlasts or is_plain or was_shocked):
            yield streak


def _heart_rate(streak: Sequence[Look]) -> float | None:
    rates = [
        look.heart_rate_per_min
        for look in streak
        if look.rhythm == "organised" and look.hands_off and look.heart_rate_per_min
    ]
    return median(rates) if rates else None


def spans_of(rhythms: Sequence[RhythmSpan], *wanted: Rhythm) -> list[Span]:
    return [each.span for each in rhythms if each.rhythm in wanted]


def telling_rhythms(rhythms: Sequence[RhythmSpan], within: Span, was_shocked: bool) -> list[Rhythm]:
    """What to say of a stretch: the rhythm that fills most of it, if that fills a third.

    With VF in it, each in order. With a shock and no VF, none, as the one that matters was missed.
    """
    seen = list(dict.fromkeys(each.rhythm for each in rhythms if within.overlap_s([each.span])))
    if "shockable" in seen:
        return seen
    lengths_s = {name: within.overlap_s(spans_of(rhythms, name)) for name in seen}
    usual = sorted(seen, key=lengths_s.__getitem__)[-1:]
    return [name for name in usual if lengths_s[name] > within.length_s / 3 and not was_shocked]


def shockable_since_s(rhythms: Sequence[RhythmSpan], within: Span) -> float | None:
    """When VF or VT was first seen, if no other rhythm held from then to the end of a stretch.

    Doubt in between does not end it, since VF seldom stops without a shock.
    """
    since_s = None
    for each in rhythms:
        if within.start_s <= each.span.start_s < within.end_s:
            if each.rhythm != "shockable":
                since_s = None
            elif since_s is None:
                since_s = each.span.start_s
    return since_s
