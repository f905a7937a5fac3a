"""Stretches of time, and how lists of them are joined, shared and taken from each other."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Span(NamedTuple):
    """A stretch of a run's time."""

    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def holds(self, t: float) -> bool:
        return self.start_s <= t <= self.end_s

    def overlap_s(self, others: Sequence["Span"]) -> float:
        return total_s(shared([self], others))


def total_s(spans: Iterable[Span]) -> float:
    return sum(span.length_s for span in spans)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Merge spans that touch or overlap, and put them in order."""
    result: list[Span] = []
    for start_s, end_s in sorted(spans):
        if result and start_s <= result[-1].end_s:
            result[-1] = Span(result[-1].start_s, max(end_s, result[-1].end_s))
        else:
            result.append(Span(start_s, end_s))
    return result


def shared(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    """The time that lies in both. Each must be in order, and not overlap itself."""
    result, i, k = [], 0, 0
    while i < len(these) and k < len(those):
        (start_s, end_s), (other_start_s, other_end_s) = these[i], those[k]
        if start_s < other_end_s and other_start_s < end_s:
            result.append(Span(max(start_s, other_start_s), min(end_s, other_end_s)))
        i, k = (i + 1, k) if end_s < other_end_s else (i, k + 1)
    return result


def without(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    """The time that lies in these alone. Each must be in order, and not overlap itself."""
    edges_s = [-math.inf, *(t for span in those for t in span), math.inf]
    return shared(these, [Span(*ends) for ends in zip(edges_s[::2], edges_s[1::2], strict=True)])


def share(spans: Sequence[Span], of: Sequence[Span]) -> float:
    """How much of the second list's time the first one covers, from 0 to 1."""
    return total_s(shared(spans, of)) / total_s(of) if total_s(of) else 0.0


def any_holds(spans: Iterable[Span], t: float) -> bool:
    return any(span.holds(t) for span in spans)


def times_within(span: Span, times_s: Sequence[float]) -> Sequence[float]:
    """The times that lie in a span. They must be in order."""
    return times_s[bisect_left(times_s, span.start_s) : bisect_right(times_s, span.end_s)]
