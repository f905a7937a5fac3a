"""From evidence to advice. The rules stand in the order in which they overrule each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aed.rhythm.evidence import Evidence
from aed.rhythm.measures import beat_rate_per_min, mean_frequency_hz
from aed.rhythm.verdict import RhythmSettings, Verdict

ASYSTOLE_MV = 0.1
FINEST_VF_MV = 0.12  # the same limit, with room for the noise that rides on it
KEPT_BY_CLEANING = 0.5  # PSAA takes about half of the heart away with a large artifact
SHORTEST_WITH_ARTIFACT_S = 4.5
IMPLAUSIBLE_MV = 15.0
DISTURBED = 0.5
MAY_BE_ASYSTOLE = 0.2
FASTEST_VT_PER_MIN = 310.0  # beyond it, a regular stretch is VF being orderly for a while
FASTEST_VF_HZ = 13.0  # recorded VF, a pig's too, stays under 11; white noise is over 14
HEART_RATES_PER_MIN = (15.0, 330.0)


class Band(NamedTuple):
    """Between these probabilities the analyser is undecided."""

    no_shock_below: float
    shock_from: float


STILL = Band(0.5, 0.5)
STILL_BUT_SHORT = Band(0.3, 0.6)  # a second more will tell
LONG_ENOUGH_S = 6.0
DURING_CPR = Band(0.25, 0.65)


def decide(
    blank: Verdict,
    evidence: Evidence,
    probability: float,
    settings: RhythmSettings,
    known_still: bool,
) -> Verdict:
    """Fill in `blank`, which holds the window's place in time."""
    grade = evidence.artifact_grade
    if not settings.has_scale:
        organised = probability < STILL.shock_from and evidence.scores.asystole < 0.5
        return replace(
            blank,
            reason="the ECG has no scale in millivolts, so no shock can be advised",
            rhythm="organised" if organised else "unknown",
            heart_rate_per_min=_heart_rate(evidence) if organised else None,
        )
    measured = replace(
        blank, probability=probability, amplitude_mv=evidence.amplitude_mv, artifact_grade=grade
    )
    if evidence.amplitude_mv > IMPLAUSIBLE_MV:
        reason = f"{evidence.amplitude_mv:.0f} mV is too large for an ECG: is the unit microvolts?"
        return replace(measured, reason=reason, probability=None)
    kept = 1.0 if grade == "none" else KEPT_BY_CLEANING
    if np.ptp(evidence.ecg_mv) < kept * ASYSTOLE_MV:
        return _asystole(measured)
    is_slow = (evidence.regular_rate_per_min or np.inf) < settings.vt_cutoff_per_min
    if evidence.scores.disturbed > DISTURBED and not (known_still and is_slow):
        return replace(measured, reason="motion or noise hides the ECG", artifact_grade="severe")
    if grade != "none" and blank.window_s < SHORTEST_WITH_ARTIFACT_S:
        return replace(measured, reason="too little ECG yet to see through the artifact")
    band = _band(grade, blank.window_s)
    if probability < band.no_shock_below:
        return _not_shockable(measured, evidence, settings)
    if evidence.amplitude_mv < kept * FINEST_VF_MV:
        return _asystole(measured)
    if probability >= band.shock_from:
        return _shockable(measured, evidence)
    unclear = "the rhythm is unclear" if grade == "none" else f"{grade} artifact hides the rhythm"
    return replace(measured, reason=unclear)


def _band(grade: str, window_s: float) -> Band:
    if grade != "none":
        return DURING_CPR
    return STILL if window_s >= LONG_ENOUGH_S else STILL_BUT_SHORT


def _asystole(measured: Verdict) -> Verdict:
    return replace(measured, advice="no_shock", rhythm="asystole", reason="asystole")


def _shockable(measured: Verdict, evidence: Evidence) -> Verdict:
    if evidence.artifact_grade == "none" and mean_frequency_hz(evidence.ecg_mv) > FASTEST_VF_HZ:
        return replace(measured, reason="noise hides the ECG", artifact_grade="severe")
    rate = evidence.regular_rate_per_min
    if not (rate and evidence.is_monomorphic and rate <= FASTEST_VT_PER_MIN):
        rate = None
    reason = f"VT at {rate:.0f} a minute" if rate else f"VF or VT of {evidence.amplitude_mv:.2f} mV"
    return replace(
        measured, advice="shock", rhythm="shockable", reason=reason, heart_rate_per_min=rate
    )


def _not_shockable(measured: Verdict, evidence: Evidence, settings: RhythmSettings) -> Verdict:
    scores = evidence.scores
    beats = evidence.regular_rate_per_min and evidence.amplitude_mv > FINEST_VF_MV
    if scores.asystole > 0.5 and not beats:
        return _asystole(measured)
    if evidence.artifact_grade != "none" and scores.asystole > MAY_BE_ASYSTOLE:
        return replace(measured, advice="no_shock", reason="asystole or a small organised rhythm")
    rate = _heart_rate(evidence)
    reason = f"organised rhythm at {rate:.0f} a minute" if rate else "organised rhythm"
    if scores.organised < 0.5 and beats:
        reason = f"VT at {rate:.0f} a minute, under the cut-off of {settings.vt_cutoff_per_min:g}"
    return replace(
        measured, advice="no_shock", rhythm="organised", reason=reason, heart_rate_per_min=rate
    )


def _heart_rate(evidence: Evidence) -> float | None:
    if evidence.regular_rate_per_min:
        return evidence.regular_rate_per_min
    if evidence.artifact_grade not in ("none", "mild"):
        return None  # what is left of the compressions would be counted as beats
    rate = beat_rate_per_min(evidence.ecg_mv)
    return rate if rate and HEART_RATES_PER_MIN[0] <= rate <= HEART_RATES_PER_MIN[1] else None
