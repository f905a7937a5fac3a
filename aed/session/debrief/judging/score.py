"""Turns the measures into points, each part with the one thing that would have earned more."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from aed.session.debrief.judging import technique
from aed.session.debrief.judging.conduct import Delay, SafetyError
from aed.session.debrief.judging.cpr import FEWEST_TO_FAIL, CprMeasures
from aed.session.debrief.judging.quality import Quality
from aed.words import N_, Words

PARTS = {  # the label and the points of each
    "depth": (N_("Depth"), 25),
    "rate": (N_("Rate"), 20),
    "recoil": (N_("Recoil"), 10),
    "hands_on": (N_("Hands on the chest"), 15),
    "promptness": (N_("Promptness"), 20),
    "safety": (N_("Safety"), 10),
    "care": (N_("The right care"), 30),
}
CPR_PARTS = ("depth", "rate", "recoil", "hands_on")

DEPTH_WORTHLESS_MM = 12.0
RATE_WORTHLESS_PER_MIN = 15.0
LEANING_WORTHLESS_MM = 6.0
FLAWLESS_CREDIT = 0.95  # no human lands every compression in the band
FRACTION_CREDIT = (0.5, 0.93)  # none and full, as shares of what the ratio allows
LONG_PAUSE_COST = 0.2
SAFETY_COST = 0.5

NEVER_BEGAN = N_("Switch the AED on, and attach the pads.")
MARKED_POOR = N_("Practise the compressions: the instructor marked them as poor.")
SAFETY_ADVICE = {
    "touched_shock": N_('Look, and call "Clear!" before every shock.'),
    "missed_shock": N_("Stand clear, and give the shock as soon as the AED asks."),
    "touched_analysis": N_("Stay clear until it tells you to go on."),
    "wrong_mode": N_("Child mode is for under 8 years or 25 kg."),
    "needless_shock": N_("Read the rhythm with the hands off before each shock."),
    "no_sync": N_("Press Sync before each cardioversion, and look for its marks."),
}
DELAY_ADVICE = {
    "power": N_("Switch the AED on at once."),
    "pads": N_("Get the pads on sooner."),
    "press": N_("Press the shock button as soon as everyone is clear."),
    "cpr": N_("Start compressions as soon as the AED asks."),
    "collapse": N_("Start compressions as soon as the patient stops breathing normally."),
}
NONE_FELT = N_("Give compressions when the patient needs CPR: none were felt.")


@dataclass(frozen=True)
class Part:
    """One part of the score, with the one thing that would have earned more."""

    id: str
    label: str
    weight: int  # the points that it can earn
    credit: float  # the share of them that it did earn, 0 to 1
    advice: str
    seen: bool = True  # False if it rests on too little to be shown

    @property
    def points_lost(self) -> float:
        return self.weight * (1 - self.credit)


Credit = tuple[float, str]  # and the advice


def total(parts: Sequence[Part]) -> int:
    """The share earned of these parts' points, from 0 to 100."""
    earned = sum(part.weight * part.credit for part in parts)
    return round(100 * earned / (sum(part.weight for part in parts) or 1))


def score_parts(
    cpr: CprMeasures | None,
    by_arrest: Sequence[CprMeasures],
    delays: Sequence[Delay] | None,
    errors: Sequence[SafetyError],
    was_shocked: bool,
    care: Sequence[bool],
    _: Words,
) -> tuple[Part, ...]:
    """Score each part that was measured. With no pads on, nothing was done safely yet.

    `delays` is None where no AED was needed; `care` holds the steps for a patient with a pulse.
    """
    credits = dict(_mean_over_arrests(cpr, by_arrest, _)) if cpr else {}
    if care:
        credits["care"] = statistics.fmean(care), ""
    if delays and any(delay.task == "pads" and delay.done for delay in delays):
        credits |= {"promptness": _promptness(delays, _), "safety": _safety(errors, _)}
    elif delays is not None:
        credits["promptness"] = 0.0, _(NEVER_BEGAN)
    if was_shocked:  # a shock must be safe, whatever the patient needed
        credits["safety"] = _safety(errors, _)
    return tuple(Part(id, _(PARTS[id][0]), PARTS[id][1], *each) for id, each in credits.items())


def _mean_over_arrests(
    cpr: CprMeasures, by_arrest: Sequence[CprMeasures], _: Words
) -> Iterator[tuple[str, Credit]]:
    """Each arrest weighs the same, or one with no CPR at all would cost nothing."""
    judged = [
        each
        for each in by_arrest
        if each.count == 0 or each.count >= FEWEST_TO_FAIL or each.pauses_too_much
    ]
    earned = [dict(cpr_credits(each, _)) for each in judged]
    for id, (overall, advice) in cpr_credits(cpr, _):
        credits = [each[id][0] for each in earned if id in each]
        yield id, (statistics.fmean(credits or [overall]), advice)


def cpr_credits(cpr: CprMeasures, _: Words) -> Iterator[tuple[str, Credit]]:
    if cpr.count == 0:
        yield "depth", (0.0, _(NONE_FELT))
        yield from ((id, (0.0, "")) for id in ("rate", "hands_on"))
        return
    if depth := cpr.depth_mm:
        yield "depth", (_credit(depth, DEPTH_WORTHLESS_MM), technique.depth_advice(cpr, depth, _))
    if rate := cpr.rate:
        yield "rate", (_credit(rate, RATE_WORTHLESS_PER_MIN), technique.rate_advice(rate, _))
    if leaning := cpr.leaning_mm:
        advice = technique.recoil_advice(leaning, _)
        yield "recoil", (_credit(leaning, LEANING_WORTHLESS_MM), advice)
    yield "hands_on", _hands_on(cpr, _)


def _credit(quality: Quality, worthless_beyond: float) -> float:
    return min(quality.credit(worthless_beyond) / FLAWLESS_CREDIT, 1.0)


def _hands_on(cpr: CprMeasures, _: Words) -> Credit:
    none, full = FRACTION_CREDIT
    reached, allowed = cpr.fraction_when_asked, cpr.fraction_allowed
    long_s = [pause.length_s for pause in cpr.pauses if pause.too_long]
    credit = min((reached / allowed - none) / (full - none), 1.0) - LONG_PAUSE_COST * len(long_s)
    if long_s:
        return max(credit, 0.0), long_pause_advice(long_s, _)
    # In seconds, since a second share beside the compression fraction would seem to contradict it.
    advice = N_("Pause less: the chest was still for {seconds} s while CPR was due.")
    return max(credit, 0.0), _(advice, seconds=round(cpr.idle_s))


def _promptness(delays: Sequence[Delay], _: Words) -> Credit:
    """Each kind of task weighs the same, however often it came. One cut short costs nothing."""
    delays = [delay for delay in delays if delay.done or delay.is_late]
    credit = statistics.fmean(
        statistics.fmean(delay.credit for delay in delays if delay.task == task)
        for task in {delay.task for delay in delays}
    )
    worst = min(delays, key=lambda delay: (delay.credit, -delay.length_s))
    return credit, delay_advice(worst, _)


def _safety(errors: Sequence[SafetyError], _: Words) -> Credit:
    if not errors:
        return 1.0, ""
    gravest = errors[0]
    credit = 0.0 if gravest.kind == "touched_shock" else max(1 - SAFETY_COST * len(errors), 0.0)
    return credit, safety_advice(gravest, _)


def long_pause_advice(lengths_s: Sequence[float], _: Words) -> str:
    advice = N_("Keep pauses under 10 s: {count} ran over, the longest {seconds} s.")
    return _(advice, count=len(lengths_s), seconds=_.figure(f"{max(lengths_s):.1f}"))


def delay_advice(delay: Delay, _: Words) -> str:
    return f"{_(DELAY_ADVICE[delay.task])} {time_taken(delay.length_s, delay.done, _)}"


def time_taken(length_s: float, was_done: bool, _: Words) -> str:
    took = N_("It took {seconds} s.") if was_done else N_("It was not done in {seconds} s.")
    return _(took, seconds=round(length_s))


def safety_advice(error: SafetyError, _: Words) -> str:
    return f"{_(error.text)} {_(SAFETY_ADVICE[error.kind])}"
