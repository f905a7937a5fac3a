"""Turns the measures into points, each part with the one thing that would have earned more."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from aed.session.debrief.cpr import CprMeasures, Quality
from aed.session.debrief.promptness import Delay, Step
from aed.session.debrief.safety import SafetyError

PASS_MARK = 80
WEIGHTS = {"depth": 25, "rate": 20, "recoil": 10, "hands_on": 15, "promptness": 20, "safety": 10}
LABELS = {
    "depth": "Depth",
    "rate": "Rate",
    "recoil": "Recoil",
    "hands_on": "Hands on the chest",
    "promptness": "Promptness",
    "safety": "Safety",
}

DEPTH_WORTHLESS_MM = 12.0
RATE_WORTHLESS_PER_MIN = 15.0
LEANING_WORTHLESS_MM = 6.0
FLAWLESS_CREDIT = 0.95  # no human lands every compression in the band
FRACTION_CREDIT = (0.5, 0.93)  # none and full, as shares of what the ratio allows
LONG_PAUSE_COST = 0.2
SAFETY_COST = 0.5
TIRING_MM = 6.0

SAFETY_ADVICE = {
    "touched_shock": 'Look, and call "Clear!" before every shock.',
    "missed_shock": "Stand clear, and give the shock as soon as the AED asks.",
    "touched_analysis": "Stay clear until it tells you to go on.",
    "wrong_mode": "Child mode is for under 8 years or 25 kg.",
}
DELAY_ADVICE: dict[Step, str] = {
    "power": "Switch the AED on at once",
    "pads": "Get the pads on sooner",
    "press": "Press the shock button as soon as everyone is clear",
    "cpr": "Start compressions as soon as the AED asks",
}


@dataclass(frozen=True)
class Part:
    id: str
    credit: float  # 0 to 1
    advice: str

    @property
    def label(self) -> str:
        return LABELS[self.id]

    @property
    def weight(self) -> int:
        return WEIGHTS[self.id]

    @property
    def points_lost(self) -> float:
        return self.weight * (1 - self.credit)


def score_parts(
    cpr: CprMeasures | None, delays: Sequence[Delay], errors: Sequence[SafetyError]
) -> tuple[Part, ...]:
    """Only what was measured. With no pads on, nothing was done safely yet."""
    parts = list(_cpr_parts(cpr)) if cpr else []
    if not any(delay.step == "pads" and delay.done for delay in delays):
        return (*parts, Part("promptness", 0.0, "Switch the AED on, and attach the pads."))
    return (*parts, _promptness(delays), _safety(errors))


def total(parts: Sequence[Part]) -> int:
    earned = sum(part.weight * part.credit for part in parts)
    return round(100 * earned / sum(part.weight for part in parts))


def _cpr_parts(cpr: CprMeasures) -> Iterator[Part]:
    if cpr.count == 0:
        yield Part("depth", 0.0, "Give compressions when the AED asks for CPR: none were felt.")
        yield from (Part(id, 0.0, "") for id in ("rate", "hands_on"))
        return
    if cpr.depth_mm:
        yield Part("depth", _credit(cpr.depth_mm, DEPTH_WORTHLESS_MM), _depth_advice(cpr.depth_mm))
    if cpr.rate:
        advice = _band_advice(cpr.rate, "Push faster", "Push slower", "a minute")
        yield Part("rate", _credit(cpr.rate, RATE_WORTHLESS_PER_MIN), advice)
    if cpr.leaning_mm:
        advice = f"Let the chest rise fully: you leaned by {cpr.leaning_mm.median:.0f} mm."
        yield Part("recoil", _credit(cpr.leaning_mm, LEANING_WORTHLESS_MM), advice)
    yield _hands_on(cpr)


def _credit(quality: Quality, worthless_beyond: float) -> float:
    return min(quality.credit(worthless_beyond) / FLAWLESS_CREDIT, 1.0)


def _band_advice(quality: Quality, if_low: str, if_high: str, unit: str) -> str:
    low, high = quality.band
    under = [value for value in quality.values if value < low]
    over = [value for value in quality.values if value > high]
    advice, missed = (if_low, under) if len(under) >= len(over) else (if_high, over)
    if not missed:
        return ""
    share, typical = len(missed) / len(quality.values), statistics.median(missed)
    return f"{advice}: {share:.0%} were about {typical:.0f} {unit}; aim for {low:g} to {high:g}."


def _depth_advice(depth: Quality) -> str:
    # The first compressions against the shallowest tenth, since a rest restores the depth.
    fresh_mm = statistics.median(depth.values[:20])
    spent_mm = sorted(depth.values)[len(depth.values) // 10]
    if depth.band.holds(fresh_mm) and spent_mm < min(fresh_mm - TIRING_MM, depth.band.low):
        return (
            f"Keep the depth up as you tire: it fell from {fresh_mm:.0f} to {spent_mm:.0f} mm. "
            "Change rescuer if you can."
        )
    return _band_advice(depth, "Push harder", "Push less deeply", "mm deep")


def _hands_on(cpr: CprMeasures) -> Part:
    none, full = FRACTION_CREDIT
    reached = cpr.fraction_when_asked / cpr.fraction_allowed
    long_s = [pause.length_s for pause in cpr.pauses if pause.too_long]
    credit = min((reached - none) / (full - none), 1.0) - LONG_PAUSE_COST * len(long_s)
    if long_s:
        advice = f"Keep pauses under 10 s: {len(long_s)} ran over, the longest {max(long_s):.0f} s."
    else:
        advice = (
            f"Pause less: you compressed for {cpr.fraction_when_asked:.0%} of the time asked, "
            f"and {cpr.fraction_allowed:.0%} is possible."
        )
    return Part("hands_on", max(credit, 0.0), advice)


def _promptness(delays: Sequence[Delay]) -> Part:
    """Each kind of step weighs the same, however often it came."""
    steps = {delay.step for delay in delays}
    credit = statistics.fmean(
        statistics.fmean(delay.credit for delay in delays if delay.step == step) for step in steps
    )
    worst = min(delays, key=lambda delay: (delay.credit, -delay.length_s))
    outcome = "it took" if worst.done else "it was not done in"
    advice = f"{DELAY_ADVICE[worst.step]}: {outcome} {worst.length_s:.0f} s."
    return Part("promptness", credit, advice)


def _safety(errors: Sequence[SafetyError]) -> Part:
    if not errors:
        return Part("safety", 1.0, "")
    gravest = errors[0]
    credit = 0.0 if gravest.kind == "touched_shock" else max(1 - SAFETY_COST * len(errors), 0.0)
    return Part("safety", credit, f"{gravest.text} {SAFETY_ADVICE[gravest.kind]}")
