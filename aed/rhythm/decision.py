"""Turns the evidence from one window into advice. An earlier rule overrules a later one."""

from dataclasses import dataclass, field, replace

import numpy as np

from aed.reasons import Reason, Why
from aed.rhythm.conditioning import ANALYSIS_HZ
from aed.rhythm.evidence import Evidence
from aed.rhythm.measures import beat_rate_per_min, mean_frequency_hz
from aed.rhythm.network import Network
from aed.rhythm.verdict import Verdict

VT_CUTOFFS_PER_MIN = (120.0, 230.0)
ASYSTOLE_MV = 0.1
FINEST_VF_MV = 0.12  # the same limit, with room for the noise that rides on it
ATRIAL_MV = 0.25  # waves up to this size may be the atria's, between slow beats
SLOWEST_BEAT_S = 4.0
IMPLAUSIBLE_MV = 15.0
LONG_ENOUGH_S = 6.0
SHORTEST_WITH_ARTIFACT_S = 4.5
FASTEST_VT_PER_MIN = 310.0  # beyond it, a regular stretch is VF being orderly for a while
FASTEST_VF_HZ = 13.0  # recorded VF, a pig's too, stays under 11; white noise is over 14
HEART_RATES_PER_MIN = (15.0, 330.0)

# Between the two probabilities of a pair, the analyser is undecided.
STILL = (0.5, 0.5)
STILL_BUT_SHORT = (0.3, 0.6)  # a second more will tell
BY_GRADE = {"mild": (0.35, 0.6), "moderate": (0.3, 0.65), "severe": (0.3, 0.7)}
NO_SHOCK_WITHOUT_SENSOR = 0.12
IN_STEP = 0.4
NOT_ASYSTOLE = 0.2
MAY_BE_ASYSTOLE = 0.3
NO_FINE_VF = 0.025
TURNING_SHOCKABLE = 0.7

HIDES_RHYTHM = {
    "mild": Why.MILD_ARTIFACT,
    "moderate": Why.MODERATE_ARTIFACT,
    "severe": Why.SEVERE_ARTIFACT,
}
COULD_HIDE_FINE_VF = {
    "mild": Why.MILD_ARTIFACT_OR_FINE_VF,
    "moderate": Why.MODERATE_ARTIFACT_OR_FINE_VF,
    "severe": Why.SEVERE_ARTIFACT_OR_FINE_VF,
}


@dataclass(frozen=True)
class RhythmSettings:
    """The choices that a rhythm analyser offers.

    Args:
        vt_cutoff_per_min: Regular VT slower than this is not shocked. From 120 to 230 a minute.
        has_scale: False for an ECG in raw counts, which gets a heart rate but never shock advice.
        network: The trained network; by default the shipped one.

    Raises:
        ValueError: The cut-off is out of range.
    """

    vt_cutoff_per_min: float = 150.0
    has_scale: bool = True
    network: Network = field(default_factory=Network.shipped, repr=False)

    def __post_init__(self) -> None:
        lowest, highest = VT_CUTOFFS_PER_MIN
        if not lowest <= self.vt_cutoff_per_min <= highest:
            raise ValueError(
                f"The VT cut-off must be {lowest:g} to {highest:g} a minute, "
                f"not {self.vt_cutoff_per_min:g}."
            )


def decide(
    blank: Verdict, evidence: Evidence, probability: float, settings: RhythmSettings
) -> Verdict:
    """Return the advice for one window of ECG, whose time and length `blank` gives."""
    if not settings.has_scale:
        organised = probability < STILL[1] and evidence.scores.asystole < 0.5
        return replace(
            blank,
            reason=Reason(Why.NO_SCALE),
            rhythm="organised" if organised else "unknown",
            heart_rate_per_min=_heart_rate(evidence) if organised else None,
        )
    measured = Verdict(
        blank.t,
        blank.window_s,
        "",
        probability=probability,
        amplitude_mv=evidence.amplitude_mv,
        artifact_grade=evidence.artifact_grade,
        compressions_in_ecg=evidence.compressions_in_ecg,
    )
    if evidence.amplitude_mv > IMPLAUSIBLE_MV:
        reason = Reason(Why.TOO_LARGE, size_mv=evidence.amplitude_mv)
        return replace(measured, reason=reason, probability=None)
    if rate := evidence.paced_rate_per_min:
        return _organised(measured, Reason(Why.PACED, rate=rate), rate)
    judge = _hands_off if evidence.artifact_grade == "none" else _under_cpr
    return judge(measured, evidence, probability, settings)


def _hands_off(
    measured: Verdict, evidence: Evidence, probability: float, settings: RhythmSettings
) -> Verdict:
    if np.ptp(evidence.ecg_mv) < ASYSTOLE_MV:
        return _asystole(measured)
    if evidence.is_disturbed:
        return replace(measured, reason=Reason(Why.MOTION_OR_NOISE), artifact_grade="severe")
    no_shock_below, shock_from = STILL if measured.window_s >= LONG_ENOUGH_S else STILL_BUT_SHORT
    if probability >= no_shock_below and evidence.amplitude_mv < FINEST_VF_MV:
        return _asystole(measured)
    if probability < no_shock_below:
        ends_large = np.ptp(evidence.ecg_mv[-ANALYSIS_HZ:]) > FINEST_VF_MV
        is_turning = evidence.scores.ends_shockable > TURNING_SHOCKABLE and ends_large
        if is_turning and not evidence.regular_rate_per_min:
            return replace(measured, reason=Reason(Why.TURNING_SHOCKABLE))
        return _not_shockable(measured, evidence, settings)
    if probability < shock_from:
        return replace(measured, reason=Reason(Why.UNCLEAR))
    if evidence.share_in_step > IN_STEP:  # compressions are felt, but nothing was removed
        return replace(measured, reason=Reason(Why.KEEPS_TIME))
    if mean_frequency_hz(evidence.ecg_mv) > FASTEST_VF_HZ:
        return replace(measured, reason=Reason(Why.NOISE), artifact_grade="severe")
    if evidence.amplitude_mv < ATRIAL_MV and measured.window_s < SLOWEST_BEAT_S:
        return replace(measured, reason=Reason(Why.TOO_SHORT_FOR_FINE_VF))
    return _shockable(measured, evidence)


def _under_cpr(
    measured: Verdict, evidence: Evidence, probability: float, settings: RhythmSettings
) -> Verdict:
    grade = evidence.artifact_grade
    if measured.window_s < SHORTEST_WITH_ARTIFACT_S:
        return replace(measured, reason=Reason(Why.TOO_SHORT_FOR_ARTIFACT))
    no_shock_below, shock_from = BY_GRADE[grade]
    if evidence.compressions_in_ecg:  # their harmonics may have taken VT away with them
        no_shock_below = NO_SHOCK_WITHOUT_SENSOR
    if evidence.share_in_step > IN_STEP and not evidence.was_flat:
        return replace(measured, reason=Reason(Why.KEEPS_TIME))
    may_be_asystole = evidence.was_flat or evidence.scores.asystole >= NOT_ASYSTOLE
    if probability >= shock_from and not may_be_asystole:
        return _shockable(measured, evidence)
    if probability >= no_shock_below:
        return replace(measured, reason=Reason(HIDES_RHYTHM[grade]))
    # What is left of a full-sized artifact is as large as fine VF, and looks the same.
    is_ruled_out = evidence.was_flat or probability < NO_FINE_VF
    if evidence.scores.asystole > MAY_BE_ASYSTOLE and not is_ruled_out:
        return replace(measured, reason=Reason(COULD_HIDE_FINE_VF[grade]))
    if MAY_BE_ASYSTOLE < evidence.scores.asystole <= 0.5:
        return replace(measured, advice="no_shock", reason=Reason(Why.ASYSTOLE_OR_ORGANISED))
    return _not_shockable(measured, evidence, settings)


def _asystole(measured: Verdict) -> Verdict:
    return replace(measured, advice="no_shock", rhythm="asystole", reason=Reason(Why.ASYSTOLE))


def _organised(measured: Verdict, reason: Reason, rate_per_min: float | None) -> Verdict:
    return replace(
        measured,
        advice="no_shock",
        rhythm="organised",
        reason=reason,
        heart_rate_per_min=rate_per_min,
    )


def _shockable(measured: Verdict, evidence: Evidence) -> Verdict:
    rate = evidence.regular_rate_per_min
    if rate and evidence.is_monomorphic and rate <= FASTEST_VT_PER_MIN:
        reason = Reason(Why.VT, rate=rate)
    else:
        rate, reason = None, Reason(Why.VF_OR_VT, amplitude_mv=evidence.amplitude_mv)
    return replace(
        measured, advice="shock", rhythm="shockable", reason=reason, heart_rate_per_min=rate
    )


def _not_shockable(measured: Verdict, evidence: Evidence, settings: RhythmSettings) -> Verdict:
    beats = evidence.regular_rate_per_min and evidence.amplitude_mv > FINEST_VF_MV
    if evidence.scores.asystole > 0.5 and not beats:
        return _asystole(measured)
    rate = _heart_rate(evidence)
    if not rate:
        reason = Reason(Why.ORGANISED)
    elif beats and evidence.scores.ventricular > 0.5:
        reason = Reason(Why.SLOW_VT, rate=rate, cutoff=settings.vt_cutoff_per_min)
    else:
        reason = Reason(Why.ORGANISED_AT_RATE, rate=rate)
    return _organised(measured, reason, rate)


def _heart_rate(evidence: Evidence) -> float | None:
    if evidence.regular_rate_per_min:
        return evidence.regular_rate_per_min
    if evidence.artifact_grade not in ("none", "mild"):
        return None  # what is left of the compressions would be counted as beats
    rate = beat_rate_per_min(evidence.ecg_mv)
    return rate if rate and HEART_RATES_PER_MIN[0] <= rate <= HEART_RATES_PER_MIN[1] else None
