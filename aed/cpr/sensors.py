"""Each kind of CPR sensor, behind one face: a position to find strokes in, and their measure."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from aed.cpr.strokes import Stroke
from aed.dsp import Samples

SensorKind = Literal["acceleration", "depth", "force", "impedance", "other"]

NEAR_DEEPEST = 0.7
LONGEST_HALF_DEPTH_S = 0.56  # a breath, or drift, stays deep for longer


@dataclass(frozen=True)
class Measure:
    """A stroke that has the shape of a compression."""

    t: float  # its deepest point
    size: float  # in the sensor's own unit
    width_s: float  # at half its depth
    stands_out: bool  # from what went before, so that it needs no rhythm to be believed
    depth_mm: float | None = None
    leaning_mm: float | None = None
    knows_direction: bool = False  # that it went into the chest, and not out of it


class Sensor(Protocol):
    least_push: float
    priming: int  # samples at the start, whose position comes all at once
    settling: int  # samples that `measure` needs beyond the end of a stroke

    @property
    def is_agitated(self) -> bool: ...

    def push(self, samples: Samples) -> tuple[Samples, Samples]:
        """The reading along the compressions; and the position, which may drift or be inverted."""

    def measure(self, stroke: Stroke) -> Measure | None:
        """None for a stroke that is no compression."""


def half_depth_s(path: Samples, fs: float) -> float:
    return np.count_nonzero(path > path.max() / 2) / fs


def deepest_place(path: Samples) -> float:
    """The middle of a stroke's deepest part: steady even where a piston rests at the bottom."""
    weights = np.maximum(path - NEAR_DEEPEST * path.max(), 0.0)
    return float(weights @ np.arange(len(path)) / weights.sum())
