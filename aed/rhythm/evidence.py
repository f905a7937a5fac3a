"""Everything that is measured on one window of ECG."""

from dataclasses import dataclass

import numpy as np

from aed.dsp import Samples
from aed.rhythm.conditioning import ANALYSIS_HZ, condition
from aed.rhythm.measures import Repetition, repetition, sustained_amplitude_mv
from aed.rhythm.network import Network, Scores
from aed.rhythm.verdict import RhythmSettings

REGULAR_LIKENESS = 0.8
MONOMORPHIC_LIKENESS = 0.92
CLOCKWORK_LIKENESS = 0.95  # no hands compress this evenly, and no machine as fast as VT
SAME_RATE = 0.03
FASTEST_CPR_PER_MIN = 135.0
PART = round(2.3 * ANALYSIS_HZ)
CLEARLY_ORGANISED = 0.95
NOMINAL_MV = 1.0  # the size given to an ECG in raw counts
GRADES_BY_SNR_DB = ((0.0, "mild"), (-10.0, "moderate"), (-np.inf, "severe"))


@dataclass(frozen=True)
class Evidence:
    ecg_mv: Samples  # conditioned
    scores: Scores
    amplitude_mv: float
    regular_rate_per_min: float | None  # only where each cycle is like the last
    is_monomorphic: bool  # more alike than VF is, even for a while
    artifact_grade: str

    def shock_probability(self, vt_cutoff_per_min: float) -> float:
        """The network finds VF and VT; where VT has a clear rate, the cut-off decides."""
        if self.regular_rate_per_min is None:
            return self.scores.shockable
        if self.regular_rate_per_min < vt_cutoff_per_min:
            return 0.0
        return self.scores.ventricular


def gather(
    ecg_mv: Samples, artifact_mv: Samples | None, fs: float, settings: RhythmSettings
) -> Evidence:
    ecg = condition(ecg_mv, fs)
    artifact = np.zeros(len(ecg)) if artifact_mv is None else condition(artifact_mv, fs)
    if not settings.has_scale and (span := np.ptp(ecg)) > 1e-6:
        ecg, artifact = ecg * NOMINAL_MV / span, artifact * NOMINAL_MV / span
    scores, cycle = settings.network.score(ecg, artifact), _regular_cycle(ecg, artifact)
    if artifact_mv is None:
        scores = _if_sustained(scores, ecg, settings.network)
        if cycle and cycle.likeness > CLOCKWORK_LIKENESS:
            scores = _as_the_hearts_own(scores, cycle, settings)
    return Evidence(
        ecg_mv=ecg,
        scores=scores,
        amplitude_mv=sustained_amplitude_mv(ecg),
        regular_rate_per_min=cycle.rate_per_min if cycle else None,
        is_monomorphic=cycle is not None and cycle.likeness > MONOMORPHIC_LIKENESS,
        artifact_grade=_grade(ecg, artifact),
    )


def _if_sustained(scores: Scores, ecg_mv: Samples, network: Network) -> Scores:
    """A short run of VT dominates its window, so each of the last two parts may overrule it."""
    if scores.ventricular < 0.5 or len(ecg_mv) < 2 * PART:
        return scores
    for part in (ecg_mv[-PART:], ecg_mv[-2 * PART : -PART]):
        of_part = network.score(part, np.zeros(PART))
        if of_part.organised > CLEARLY_ORGANISED:
            return of_part
    return scores


def _as_the_hearts_own(scores: Scores, cycle: Repetition, settings: RhythmSettings) -> Scores:
    """The network may take smooth VT for compressions on asystole."""
    if cycle.rate_per_min < settings.vt_cutoff_per_min:
        return scores
    return scores._replace(shockable=scores.shockable + scores.asystole, asystole=0, disturbed=0)


def _regular_cycle(ecg_mv: Samples, artifact_mv: Samples) -> Repetition | None:
    """None also at the compressions' own rate: that is their residue, not the heart."""
    cycle = repetition(ecg_mv)
    if cycle is None or cycle.likeness < REGULAR_LIKENESS:
        return None
    if cycle.rate_per_min < FASTEST_CPR_PER_MIN and (compressions := repetition(artifact_mv)):
        is_residue = abs(compressions.rate_per_min / cycle.rate_per_min - 1) < SAME_RATE
        return None if is_residue else cycle
    return cycle


def _grade(ecg_mv: Samples, artifact_mv: Samples) -> str:
    if not artifact_mv.any():
        return "none"
    snr_db = 10 * np.log10((ecg_mv @ ecg_mv + 1e-12) / (artifact_mv @ artifact_mv + 1e-12))
    return next(grade for floor_db, grade in GRADES_BY_SNR_DB if snr_db >= floor_db)
