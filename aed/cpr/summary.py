"""The meter over a whole recording: compressions, pauses and compression fraction."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from numpy.typing import ArrayLike

from aed.cpr.meter import Compression, Meter, MeterSettings

PAUSE_S = 1.0


@dataclass(frozen=True)
class Summary:
    compressions: tuple[Compression, ...]
    duration_s: float

    @property
    def rate_per_min(self) -> float | None:
        """The median within runs."""
        return _median([each.rate_per_min for each in self.compressions])

    @property
    def depth_mm(self) -> float | None:
        """The median."""
        return _median([each.depth_mm for each in self.compressions])

    @property
    def pauses(self) -> list[tuple[float, float]]:
        """From and to, for each gap of a second or more between two compressions."""
        times = [each.t for each in self.compressions]
        return [(last, first) for last, first in pairwise(times) if first - last >= PAUSE_S]

    @property
    def compression_fraction(self) -> float:
        """The share of the whole recording that lies within runs of compressions."""
        if not self.compressions:
            return 0.0
        span_s = self.compressions[-1].t - self.compressions[0].t
        return (span_s - sum(end - start for start, end in self.pauses)) / self.duration_s


def measure(samples: ArrayLike, fs: float, settings: MeterSettings | None = None) -> Summary:
    """Every compression in a whole array."""
    meter = Meter(fs, settings)
    body = meter.push(samples)
    return Summary(body.compressions + meter.flush().compressions, len(body.position) / fs)


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
