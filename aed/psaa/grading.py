"""How far a cleaned stretch can be trusted."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import TINY, Filter, Samples, band_pass

GradeName = Literal["none", "mild", "moderate", "severe"]

BAND_HZ = (0.5, 30.0)
MILD_ABOVE_DB = 0.0
SEVERE_BELOW_DB = -10.0
# What is left of an artifact swings about as fast as the artifact itself.
ALIKE_CROSSINGS = 1.5
ALIKE_COSTS_DB = 3.0


@dataclass(frozen=True)
class Grade:
    """How large an artifact was beside the signal that is left.

    Attributes:
        name: `none`, `mild`, `moderate` or `severe`.
        snr_db: The cleaned signal's power over the artifact's; infinite where nothing was removed.
        signal_crossings_per_s: How often the cleaned signal crosses zero.
        artifact_crossings_per_s: How often the artifact does.
    """

    name: GradeName
    snr_db: float
    signal_crossings_per_s: float
    artifact_crossings_per_s: float


def grade(cleaned: ArrayLike, artifact: ArrayLike, fs: float) -> Grade:
    """Grade a few seconds of one channel by the size and the zero crossings of its two parts.

    Args:
        cleaned: The signal after cleaning. NaN marks a missing sample.
        artifact: What was removed from it, in the same unit.
        fs: Samples a second.

    Returns:
        The grade, and the measures behind it.

    Raises:
        ValueError: The two are not single channels of one length.
    """
    parts = np.asarray(cleaned, dtype=np.float64), np.asarray(artifact, dtype=np.float64)
    if parts[0].ndim != 1 or parts[0].shape != parts[1].shape:
        raise ValueError("Give one channel's cleaned signal and its artifact, equally long.")
    known = np.isfinite(parts[0] + parts[1])
    kept, removed = (Filter(_band(fs)).push(part)[known] for part in parts)
    crossings = _crossings_per_s(kept, fs), _crossings_per_s(removed, fs)
    if not removed.any():
        return Grade("none", np.inf, *crossings)
    snr_db = 10 * math.log10((kept @ kept + TINY) / (removed @ removed + TINY))
    judged_db = snr_db - ALIKE_COSTS_DB * (crossings[0] < ALIKE_CROSSINGS * crossings[1])
    if judged_db > MILD_ABOVE_DB:
        return Grade("mild", snr_db, *crossings)
    return Grade("severe" if judged_db < SEVERE_BELOW_DB else "moderate", snr_db, *crossings)


@lru_cache
def _band(fs: float) -> Samples:
    return band_pass(BAND_HZ[0], min(BAND_HZ[1], 0.4 * fs), fs)


def _crossings_per_s(samples: Samples, fs: float) -> float:
    is_above = samples > 0
    return np.count_nonzero(is_above[1:] != is_above[:-1]) * fs / max(len(samples), 1)
