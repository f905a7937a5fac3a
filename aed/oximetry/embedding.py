"""Beats and their intervals by delay embedding, from a pleth, an ECG or impedance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Filter, Samples
from aed.oximetry.conditioning import Decimator, as_samples, slope_filter
from aed.oximetry.cut_lines import VOTE_S, CutLines

LOW_PASS_HZ = {"pleth": 6.0, "ecg": 8.0, "impedance": 5.0}
# What rises with each beat: blood lowers the impedance, and a QRS may point either way.
RISES: Mapping[str, np.ufunc] = {"pleth": np.positive, "ecg": np.abs, "impedance": np.negative}
MOST_DIMENSIONS = 8


@dataclass(frozen=True)
class EmbeddingSettings:
    signal: Literal["pleth", "ecg", "impedance"] = "pleth"
    dimensions: int = 2
    flat_floor: float = 1e-12  # in the input's unit

    def __post_init__(self) -> None:
        if self.signal not in LOW_PASS_HZ:
            raise ValueError(f"The signal must be one of {', '.join(LOW_PASS_HZ)}.")
        if self.dimensions not in range(2, MOST_DIMENSIONS + 1):
            raise ValueError(f"Embed in 2 to {MOST_DIMENSIONS} dimensions, not {self.dimensions}.")


class Beats(NamedTuple):
    times_s: Samples  # the steepest point of each upstroke, or the middle of each QRS
    intervals_s: Samples  # from the beat before: the members' median. NaN after a fault
    spreads_s: Samples  # the range of the members' intervals: the smaller, the surer
    fault: str | None  # at the last sample: start-up, flat, motion, outlier or missing


class Variability(NamedTuple):
    rate_per_min: float
    rmssd_ms: float
    sdnn_ms: float


class BeatFinder:
    """Nine cut lines through the embedded signal vote on each beat."""

    def __init__(self, fs: float, settings: EmbeddingSettings | None = None) -> None:
        self._settings = settings = settings or EmbeddingSettings()
        self._decimator = Decimator(fs, 1)
        self._fs = self._decimator.fs
        sections, filter_delay_s = slope_filter(LOW_PASS_HZ[settings.signal], self._fs)
        self._first_s = self._decimator.first_s - filter_delay_s - 0.5 / self._fs
        self.delay_s = VOTE_S - self._first_s
        self._filter = Filter(sections)
        self._filter.push(np.zeros(1))
        self._last = np.full(1, np.nan)
        self._lines = CutLines(self._fs, settings.dimensions, settings.flat_floor)

    def push(self, samples: ArrayLike, *, motion: bool = False) -> Beats:
        """`motion` marks all of these samples as disturbed."""
        values = self._decimator.push(as_samples(samples, "samples")[:, None])[:, 0]
        joined = np.concatenate([self._last, values])
        changes, self._last = joined[1:] - joined[:-1], joined[-1:]
        slope = self._filter.push(RISES[self._settings.signal](changes))
        times_s, intervals_s, spreads_s = self._lines.push(changes, slope, motion)
        return Beats(times_s + self._first_s, intervals_s, spreads_s, self._lines.fault)

    def flush(self) -> Beats:
        """The beat whose vote is still open, if any."""
        return self.push(
            np.full(round(self.delay_s * self._fs) * self._decimator.factor, self._last[0])
        )


def find_beats(samples: ArrayLike, fs: float, settings: EmbeddingSettings | None = None) -> Beats:
    finder = BeatFinder(fs, settings)
    body, tail = finder.push(samples), finder.flush()
    times_s, intervals_s, spreads_s = np.hstack([body[:3], tail[:3]])
    return Beats(times_s, intervals_s, spreads_s, body.fault)


def variability(intervals_s: ArrayLike) -> Variability | None:
    """None without two intervals in a row. No difference is taken across a NaN."""
    intervals_ms = 1000 * as_samples(intervals_s, "intervals_s")
    changes_ms = np.diff(intervals_ms)
    if np.isnan(changes_ms).all():
        return None
    return Variability(
        rate_per_min=60_000 / float(np.nanmean(intervals_ms)),
        rmssd_ms=float(np.sqrt(np.nanmean(changes_ms**2))),
        sdnn_ms=float(np.nanstd(intervals_ms, ddof=1)),
    )
