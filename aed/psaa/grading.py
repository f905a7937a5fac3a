"""How far a cleaned stretch can be trusted."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Filter, Samples, band_pass
from aed.psaa.linear import TINY

GradeName = Literal["none", "mild", "moderate", "severe"]

BAND_HZ = (0.5, 30.0)
MILD_ABOVE_DB = 0.0
SEVERE_BELOW_DB = -10.0
# What is left of an artifact swings about as fast as the artifact itself.
ALIKE_CROSSINGS = 1.5
ALIKE_COSTS_DB = 3.0


@dataclass(frozen=True)
class Grade:
    name: GradeName
    snr_db: float  # of the cleaned signal over the artifact; infinite in bypass
    signal_crossings_per_s: float
    artifact_crossings_per_s: float


def grade(cleaned: ArrayLike, artifact: ArrayLike, fs: float) -> Grade:
    """Grades a few seconds of one channel by the size and the zero crossings of its two parts."""
    parts = np.asarray(cleaned, dtype=np.float64), np.asarray(artifact, dtype=np.float64)
    if parts[0].ndim != 1 or parts[0].shape != parts[1].shape:
        raise ValueError("Give one channel's cleaned signal and its artifact, equally long.")
    known = np.isfinite(parts[0] + parts[1])
    sections = band_pass(BAND_HZ[0], min(BAND_HZ[1], 0.4 * fs), fs)
    kept, removed = (Filter(sections).push(part)[known] for part in parts)
    crossings = _crossings_per_s(kept, fs), _crossings_per_s(removed, fs)
    if not removed.any():
        return Grade("none", np.inf, *crossings)
    snr_db = float(10 * np.log10((np.sum(kept**2) + TINY) / (np.sum(removed**2) + TINY)))
    judged_db = snr_db - ALIKE_COSTS_DB * (crossings[0] < ALIKE_CROSSINGS * crossings[1])
    if judged_db > MILD_ABOVE_DB:
        return Grade("mild", snr_db, *crossings)
    return Grade("severe" if judged_db < SEVERE_BELOW_DB else "moderate", snr_db, *crossings)


def _crossings_per_s(samples: Samples, fs: float) -> float:
    return np.count_nonzero(np.diff(samples > 0)) * fs / max(len(samples), 1)
