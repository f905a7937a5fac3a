"""Lays out one figure of a learner's attempts over time. `progress.html` draws it as SVG."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from aed.rescue.protocol import Band
from aed.words import Words

# In the SVG's units, which are about a pixel each on a phone.
WIDTH, HEIGHT = 340, 150
LEFT, RIGHT, TOP, BOTTOM = 30, 336, 8, 128
INSET = 30  # keeps the first and the last label inside the picture
LONG_BREAK = timedelta(days=70)  # no line is drawn across it: a month or more was missed
BY_MONTHS = timedelta(days=62)  # a shorter time may hold only one first of a month
MOST_TICKS = 4


class DatedFigure(NamedTuple):
    """One attempt's figure, as it is shown. None if it was not measured."""

    when: datetime  # local, with no time zone
    value: float | None


class Dot(NamedTuple):
    x: float
    y: float
    is_within: bool


class AxisMark(NamedTuple):
    at: float
    label: str


@dataclass(frozen=True)
class TrendPlot:
    """A figure over time, in SVG units."""

    dots: list[Dot]
    lines: list[tuple[Dot, Dot]]
    band: tuple[float, float] | None  # its top and its height
    levels: list[AxisMark]
    times: list[AxisMark]

    @classmethod
    def of(
        cls,
        figures: Sequence[DatedFigure],
        band: Band | None,
        period: tuple[datetime, datetime],
        _: Words,
    ) -> "TrendPlot":
        """Lay out figures, of which one at least has a value. A page's plots share a period."""
        values = [each.value for each in figures if each.value is not None]
        levels = _levels([*values, *(band or ())])
        y_of = _scale(levels[0], levels[-1], BOTTOM, TOP)
        x_of_seconds = _scale(
            0, (period[1] - period[0]).total_seconds(), LEFT + INSET, RIGHT - INSET
        )

        def x_of(when: datetime) -> float:
            return x_of_seconds((when - period[0]).total_seconds())

        dots = [
            None if value is None else Dot(x_of(when), y_of(value), not band or band.holds(value))
            for when, value in figures
        ]
        return cls(
            dots=[dot for dot in dots if dot],
            lines=[
                (one, other)
                for (one, before), (other, after) in pairwise(zip(dots, figures, strict=True))
                if one and other and after.when - before.when <= LONG_BREAK
            ],
            band=band and (y_of(band.high), round(y_of(band.low) - y_of(band.high), 1)),
            levels=[AxisMark(y_of(level), str(level)) for level in levels],
            times=[AxisMark(x_of(when), label) for when, label in _times(*period, _)],
        )


def _scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    """With nothing between low and high, as for one attempt, all lies in the middle."""

    def place(value: float) -> float:
        share = (value - low) / (high - low) if high > low else 0.5
        return round(start + share * (end - start), 1)

    return place


def _levels(values: Sequence[float]) -> range:
    """Round numbers that take in the values, with some room around them."""
    low, high = max(min(values) - 1, 0), max(values) + 1
    steps = (digit * 10**power for power in range(20) for digit in (5, 10, 20))
    step = next(step for step in steps if high - low <= step * (MOST_TICKS + 1))
    return range(math.floor(low / step) * step, math.ceil(high / step) * step + 1, step)


def _times(first: datetime, last: datetime, _: Words) -> Iterator[tuple[datetime, str]]:
    """The first days of a few months or, for a short time, its two ends."""
    if last - first < BY_MONTHS:
        is_one_day = first.date() == last.date() and first != last
        for when in dict.fromkeys((first, last)):
            yield when, f"{when:%H:%M}" if is_one_day else _.date(when.date().isoformat())
        return
    months = range(first.year * 12 + first.month, last.year * 12 + last.month)  # after the first's
    for year, month in (divmod(n, 12) for n in months[:: math.ceil(len(months) / MOST_TICKS)]):
        day = datetime(year, month + 1, 1)
        # Translators: a month, in figures.
        yield day, _("{year}-{month}", year=year, month=str(day.month).zfill(2))
