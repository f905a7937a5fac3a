"""Measures one window of ECG: the network's scores, its size, its rate and its artifact."""

from dataclasses import dataclass

import numpy as np

from aed.dsp import Samples
from aed.psaa import compression_harmonics, grade
from aed.rhythm.conditioning import ANALYSIS_HZ, condition, pacing_spikes
from aed.rhythm.measures import (
    Repetition,
    is_flutter,
    paced_rate_per_min,
    repetition,
    sustained_amplitude_mv,
)
from aed.rhythm.network import Network, Scores

REGULAR_LIKENESS = 0.8
MONOMORPHIC_LIKENESS = 0.92
CLOCKWORK_LIKENESS = 0.95  # no hands compress this evenly, and no machine as fast as VT
FASTEST_PISTON_PER_MIN = 125.0
SLOW_PER_MIN = 150.0
SAME_RATE = 0.03
SIMILAR_RATE = 0.15
PART = round(2.3 * ANALYSIS_HZ)
SHORTEST_FOR_HARMONICS = round(4.3 * ANALYSIS_HZ)
CLEARLY_ORGANISED = 0.95
MAY_BE_FLUTTER = 0.02
STILL_FLUTTER_SHARE = 0.8  # a window's end is too short for a sharp spectrum
SUSTAINED = 0.95
MAY_BE_VENTRICULAR = 0.08
MAY_BE_FAST = 0.3
DISTURBED = 0.5
DISTURBED_IF_SHORT = 0.3
DISTURBED_THOUGH_STILL = 0.8
DISTURBED_THOUGH_SLOW = 0.9
NOMINAL_MV = 1.0  # the size given to an ECG in raw counts


@dataclass(frozen=True)
class Evidence:
    """Everything that is measured on one window of ECG."""

    ecg_mv: Samples  # conditioned
    scores: Scores
    amplitude_mv: float
    regular_rate_per_min: float | None  # only where each cycle is like the last, up to the end
    is_monomorphic: bool  # more alike than VF is, even for a while
    paced_rate_per_min: float | None  # of a fast pacemaker that captures
    artifact_grade: str
    is_disturbed: bool  # by an artifact that nothing has removed
    compressions_in_ecg: bool
    # The analyser adds these two during CPR, from what it knows beyond the window.
    was_flat: bool = False  # lately, as in a pause for breaths
    share_in_step: float = 0.0  # of the cleaned ECG's power, with the compressions

    def shock_probability(self, vt_cutoff_per_min: float) -> float:
        """The network finds VF and VT; where VT has a clear rate, the cut-off decides."""
        if self.paced_rate_per_min or (self.regular_rate_per_min or np.inf) < vt_cutoff_per_min:
            return 0.0
        return self.scores.ventricular if self.regular_rate_per_min else self.scores.shockable


def gather(
    ecg_mv: Samples,
    artifact_mv: Samples,
    fs: float,
    network: Network,
    *,
    has_scale: bool,
    known_still: bool,
) -> Evidence:
    """Condition a window and measure it. Compressions that only the ECG shows are removed first."""
    ecg = condition(ecg_mv, fs)
    artifact = condition(artifact_mv, fs) if artifact_mv.any() else np.zeros(len(ecg))
    if not has_scale and (span := np.ptp(ecg)) > 1e-6:
        ecg, artifact = ecg * NOMINAL_MV / span, artifact * NOMINAL_MV / span
    scores, cycle = network.score(ecg, artifact), _regular_cycle(ecg, artifact)
    is_disturbed = compressions_in_ecg = False
    is_short = len(ecg) < SHORTEST_FOR_HARMONICS
    if not artifact.any():
        scores = _checked_in_parts(_as_the_hearts_own(scores, cycle), ecg, network)
        if scores.organised > 0.3 and scores.shockable > MAY_BE_FLUTTER and _ends_in_flutter(ecg):
            scores = Scores(1.0, 0.0, 0.0, 0.0, scores.disturbed, 1.0)
        is_disturbed = _is_disturbed(scores, cycle, known_still, is_short)
    if is_disturbed and not is_short and (found := compression_harmonics(ecg, ANALYSIS_HZ)):
        ecg, artifact = ecg - found.artifact, found.artifact
        scores, cycle = network.score(ecg, artifact), _regular_cycle(ecg, artifact)
        is_disturbed, compressions_in_ecg = False, True
    may_be_paced = scores.ventricular > MAY_BE_VENTRICULAR or is_disturbed
    return Evidence(
        ecg_mv=ecg,
        scores=scores,
        amplitude_mv=sustained_amplitude_mv(ecg),
        regular_rate_per_min=cycle.rate_per_min if cycle else None,
        is_monomorphic=cycle is not None and cycle.likeness > MONOMORPHIC_LIKENESS,
        paced_rate_per_min=_paced_rate(ecg, cycle, ecg_mv, fs) if may_be_paced else None,
        artifact_grade=grade(ecg, artifact, ANALYSIS_HZ).name if artifact.any() else "none",
        is_disturbed=is_disturbed,
        compressions_in_ecg=compressions_in_ecg,
    )


def _is_disturbed(
    scores: Scores, cycle: Repetition | None, known_still: bool, is_short: bool
) -> bool:
    """Whether artifact hides the ECG.

    A wave that is far too slow for the fast rhythm that the network sees is not the heart's. Other
    slow waves mostly are, where a CPR sensor feels nothing, though it may lie beside the chest.
    """
    rate_per_min = cycle.rate_per_min if cycle else np.inf
    looks_fast = scores.shockable > max(scores.slow_vt, MAY_BE_FAST)
    if looks_fast and rate_per_min < FASTEST_PISTON_PER_MIN:
        return True
    if known_still:
        is_slow = rate_per_min < SLOW_PER_MIN
        return scores.disturbed > (DISTURBED_THOUGH_SLOW if is_slow else DISTURBED_THOUGH_STILL)
    return scores.disturbed > (DISTURBED_IF_SHORT if is_short else DISTURBED)


def _checked_in_parts(scores: Scores, ecg_mv: Samples, network: Network) -> Scores:
    """Reads the end of the window alone, where the whole may hide a change of rhythm.

    A short run of VT dominates its window, and VF that has just begun hardly shows in it.
    """
    is_ventricular = scores.ventricular >= 0.5
    if len(ecg_mv) <= PART or not (is_ventricular or scores.ends_shockable > MAY_BE_VENTRICULAR):
        return scores
    last = network.score(ecg_mv[-PART:], np.zeros(PART))
    if is_ventricular and len(ecg_mv) >= 2 * PART:
        if last.organised > CLEARLY_ORGANISED:
            scores = last
        elif last.ventricular < SUSTAINED or scores.ventricular < SUSTAINED:
            before = network.score(ecg_mv[-2 * PART : -PART], np.zeros(PART))
            scores = before if before.organised > CLEARLY_ORGANISED else scores
    return scores._replace(ends_shockable=last.shockable)


def _as_the_hearts_own(scores: Scores, cycle: Repetition | None) -> Scores:
    """Count a wave as shockable if it is regular and too fast for compressions.

    The network may take smooth VT for compressions on asystole.
    """
    if not cycle or cycle.likeness < CLOCKWORK_LIKENESS:
        return scores
    if cycle.rate_per_min < FASTEST_PISTON_PER_MIN:
        return scores
    return scores._replace(shockable=scores.shockable + scores.asystole, asystole=0, disturbed=0)


def _ends_in_flutter(ecg_mv: Samples) -> bool:
    """Flutter outweighs the small beats that follow it, so the end is read alone too."""
    return is_flutter(ecg_mv) and is_flutter(ecg_mv[-PART:], STILL_FLUTTER_SHARE)


def _regular_cycle(ecg_mv: Samples, artifact_mv: Samples) -> Repetition | None:
    """None for a rhythm that has ended, and for the residue of compressions."""
    cycle = repetition(ecg_mv)
    if cycle is None or cycle.likeness < REGULAR_LIKENESS:
        return None
    if len(ecg_mv) > PART and not _is_near(repetition(ecg_mv[-PART:]), cycle, SIMILAR_RATE):
        return None
    is_residue = artifact_mv.any() and _is_near(repetition(artifact_mv), cycle, SAME_RATE)
    return None if is_residue else cycle


def _is_near(other: Repetition | None, cycle: Repetition, tolerance: float) -> bool:
    if other is None or other.likeness < REGULAR_LIKENESS / 2:
        return False
    return abs(other.rate_per_min / cycle.rate_per_min - 1) < tolerance


def _paced_rate(
    ecg_mv: Samples, cycle: Repetition | None, with_spikes_mv: Samples, fs: float
) -> float | None:
    """None also for VT that happens to beat twice for each spike."""
    rate = paced_rate_per_min(ecg_mv, pacing_spikes(with_spikes_mv, fs))
    return None if rate and cycle and cycle.rate_per_min > (1 + SIMILAR_RATE) * rate else rate
