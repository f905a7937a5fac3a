"""Everything that is measured on one window of ECG."""

from dataclasses import dataclass

import numpy as np

from aed.dsp import Samples
from aed.rhythm.conditioning import condition
from aed.rhythm.measures import repetition, sustained_amplitude_mv
from aed.rhythm.network import Scores
from aed.rhythm.verdict import RhythmSettings

MONOMORPHIC_LIKENESS = 0.8
SAME_RATE = 0.03
FASTEST_CPR_PER_MIN = 135.0
NOMINAL_MV = 1.0  # the size given to an ECG in raw counts
GRADES_BY_SNR_DB = ((0.0, "mild"), (-10.0, "moderate"), (-np.inf, "severe"))


@dataclass(frozen=True)
class Evidence:
    ecg_mv: Samples  # conditioned
    scores: Scores
    amplitude_mv: float
    regular_rate_per_min: float | None  # only where each cycle is like the last
    artifact_grade: str

    def shock_probability(self, vt_cutoff_per_min: float) -> float:
        """The network finds VF and VT; where VT has a clear rate, the cut-off decides."""
        if self.regular_rate_per_min is None:
            return self.scores.shockable
        if self.regular_rate_per_min < vt_cutoff_per_min:
            return 0.0
        return self.scores.shockable + self.scores.slow_vt


def gather(
    ecg_mv: Samples, artifact_mv: Samples | None, fs: float, settings: RhythmSettings
) -> Evidence:
    ecg = condition(ecg_mv, fs)
    artifact = np.zeros(len(ecg)) if artifact_mv is None else condition(artifact_mv, fs)
    if not settings.has_scale and (span := np.ptp(ecg)) > 1e-6:
        ecg, artifact = ecg * NOMINAL_MV / span, artifact * NOMINAL_MV / span
    return Evidence(
        ecg_mv=ecg,
        scores=settings.network.score(ecg, artifact),
        amplitude_mv=sustained_amplitude_mv(ecg),
        regular_rate_per_min=_regular_rate(ecg, artifact),
        artifact_grade=_grade(ecg, artifact),
    )


def _regular_rate(ecg_mv: Samples, artifact_mv: Samples) -> float | None:
    """None also for the compressions' own rate: that is their residue, not the heart."""
    cycle = repetition(ecg_mv)
    if cycle is None or cycle.likeness < MONOMORPHIC_LIKENESS:
        return None
    if cycle.rate_per_min < FASTEST_CPR_PER_MIN and (compressions := repetition(artifact_mv)):
        is_residue = abs(compressions.rate_per_min / cycle.rate_per_min - 1) < SAME_RATE
        return None if is_residue else cycle.rate_per_min
    return cycle.rate_per_min


def _grade(ecg_mv: Samples, artifact_mv: Samples) -> str:
    if not artifact_mv.any():
        return "none"
    snr_db = 10 * np.log10((ecg_mv @ ecg_mv + 1e-12) / (artifact_mv @ artifact_mv + 1e-12))
    return next(grade for floor_db, grade in GRADES_BY_SNR_DB if snr_db >= floor_db)
