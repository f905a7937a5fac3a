"""The skills that a sheet may name, each with its judge. A new one is a row of `SKILLS`.

A judge answers done, not done or not seen. It asks how much was seen before it gives either of the
first two: doubt is never a pass, and never the learner's fault.
"""

import statistics
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.account import STRAY_COMPRESSIONS, Account
from aed.session.debrief.judging import conduct, score
from aed.session.debrief.judging.conduct import TIME_TO_BEGIN_S, Delay, ErrorKind
from aed.session.debrief.judging.cpr import (
    ENOUGH_SEEN,
    FEWEST_TO_FAIL,
    CprMeasures,
    Quality,
    falls_short,
)
from aed.session.debrief.judging.evidence import DONE, NOT_SEEN, Sighting, SkillEvidence, Witness
from aed.session.debrief.spans import Span, any_holds, share, shared, total_s, without
from aed.words import N_

Judge = Callable[[SkillEvidence], Sighting]
CprJudge = Callable[[SkillEvidence, CprMeasures], Sighting]
When = Callable[[SkillEvidence], bool]

SET_TOLERANCE = 0.15
BREATHS_CUE = "breaths"


# Compressions.


def _rate(e: SkillEvidence) -> Sighting:
    sensed = _in_each_arrest(e, lambda e, cpr: _in_range(e, cpr, cpr.rate, "rate"))
    return _sensed_or_marked(sensed, _marked_quality(e))


def _depth(e: SkillEvidence) -> Sighting:
    sensed = _in_each_arrest(e, lambda e, cpr: _in_range(e, cpr, cpr.depth_mm, "depth"))
    return _sensed_or_marked(sensed, _marked_quality(e))


def _recoil(e: SkillEvidence) -> Sighting:
    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        return _in_range(e, cpr, cpr.leaning_mm, "recoil") if cpr.leaning_mm else NOT_SEEN

    return _in_each_arrest(e, judge)


def _ratio(e: SkillEvidence) -> Sighting:
    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        own_size = e.account.facts.protocol.compressions_per_set
        if not (cpr.sets and own_size):
            return NOT_SEEN
        sizes, given = e.limits.set_sizes or (own_size,), statistics.median(cpr.sets)
        is_right = any(abs(given - size) <= SET_TOLERANCE * size for size in sizes)
        if is_right or cpr.seen_share < ENOUGH_SEEN or cpr.count < FEWEST_TO_FAIL:
            return _if_enough_was_seen(e, cpr, cpr.seen_share, is_right)
        note = N_("Give breaths after every {size} compressions: you gave about {count}.")
        size = own_size if own_size in sizes else sizes[0]
        return Sighting(False, e.words(note, size=size, count=round(given)))

    return _in_each_arrest(e, judge)


def _back_on_chest(e: SkillEvidence) -> Sighting:
    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        if cpr.count == 0:
            return Sighting(False, e.words(score.NONE_FELT))
        if cpr.pauses_too_much:
            return Sighting(False, _advice(e, cpr, "hands_on"))
        return _if_enough_was_seen(e, cpr, 0.0 if cpr.may_hide_long_pause else cpr.seen_share)

    if long_s := [each for each in _marked_pauses_s(e.account) if each > MAX_PAUSE_S]:
        marked = Sighting(False, score.long_pause_advice(long_s, e.words), "instructor")
    elif (quality := _marked_quality(e)).done:
        marked = quality
    else:
        marked = NOT_SEEN  # a mark of poor CPR says nothing of its pauses
    return _sensed_or_marked(_in_each_arrest(e, judge), marked)


def _in_each_arrest(e: SkillEvidence, judge: CprJudge) -> Sighting:
    """Judge all the CPR at once, but let no arrest make up for a fault in another."""
    if e.cpr is None:
        return NOT_SEEN
    whole = judge(e, e.cpr)
    each = {number: judge(e, cpr) for number, cpr in enumerate(e.cpr_by_arrest, start=1) if cpr}
    failed = [number for number, sighting in each.items() if sighting.done is False]
    if not failed or (whole.done is False and len(failed) == len(each)):
        return whole
    first = failed[0]
    note = e.words(N_("Arrest {number}: {advice}"), number=first, advice=each[first].note)
    return Sighting(False, note)


def _in_range(e: SkillEvidence, cpr: CprMeasures, quality: Quality | None, part: str) -> Sighting:
    """Judge one measure of the compressions by the share of them that lay in its band."""
    needed = e.limits.in_range_share
    if cpr.count == 0 and falls_short(0.0, needed, cpr.seen_share):
        return Sighting(False, e.words(score.NONE_FELT))
    if quality is None:
        return NOT_SEEN
    measured, in_band = len(quality.values), quality.share_in_band
    seen_share = cpr.seen_share * measured / cpr.count
    if measured >= FEWEST_TO_FAIL and falls_short(in_band, needed, seen_share):
        return Sighting(False, _advice(e, cpr, part))
    return _if_enough_was_seen(e, cpr, seen_share, in_band >= needed)


def _if_enough_was_seen(
    e: SkillEvidence, cpr: CprMeasures, seen_share: float, looks_right: bool = True
) -> Sighting:
    """Pass a step of CPR that did not fail, or say why the sensor cannot tell."""
    if seen_share < ENOUGH_SEEN:
        return Sighting(None, e.words(N_("The sensor missed too much of the CPR to tell.")))
    if cpr.count < e.limits.min_compressions or not looks_right:
        too_few = N_("Too few compressions were measured: {count}, of {needed} needed.")
        return Sighting(None, e.words(too_few, count=cpr.count, needed=e.limits.min_compressions))
    return DONE


def _advice(e: SkillEvidence, cpr: CprMeasures, part: str) -> str:
    _credit, advice = dict(score.cpr_credits(cpr, e.words))[part]
    return advice


def _sensed_or_marked(sensed: Sighting, marked: Sighting) -> Sighting:
    """The instructor's marks of CPR count where no sensor has judged."""
    return marked if sensed.done is None and marked.done is not None else sensed


def _marked_quality(e: SkillEvidence) -> Sighting:
    """The last mark in each arrest stands for it. One made between two is for the earlier."""
    account = e.account
    later_starts_s = [arrest.start_s for arrest in account.arrests[1:]]
    is_good = {bisect_right(later_starts_s, t): good for t, good in account.quality_marks}
    if not all(is_good.values()):
        return Sighting(False, e.words(score.MARKED_POOR), "instructor")
    own_cpr = shared(account.cpr_expected, account.turns)
    worked_in = {bisect_right(later_starts_s, span.start_s) for span in own_cpr}
    return Sighting(True, "", "instructor") if is_good and worked_in <= set(is_good) else NOT_SEEN


def _marked_pauses_s(account: Account) -> list[float]:
    """How long each stop that the instructor marked lasted, while CPR was expected."""
    return [
        pause.length_s
        for _start_s, stop_s in account.marked_cpr
        for expected in account.cpr_expected
        if expected.holds(stop_s) and account.is_own(stop_s)
        for pause in without([Span(stop_s, expected.end_s)], account.marked_cpr)[:1]
    ]


# A patient who has a pulse.


def _no_compressions(e: SkillEvidence) -> Sighting:
    account, spared = e.account, e.account.needed_no_cpr
    sensed_s = [each.t for each in account.needless_compressions]
    if len(sensed_s) > STRAY_COMPRESSIONS:
        return Sighting(False, _why_no_cpr(e, sensed_s[0]))
    # Only a start counts: an instructor may forget to mark the stop when the patient recovers.
    for start_s, _stop_s in account.marked_cpr:
        if any_holds(spared, start_s) and account.is_own(start_s):
            return Sighting(False, _why_no_cpr(e, start_s), "instructor")
    is_seen = spared and 1 - share(account.unseen, of=spared) >= ENOUGH_SEEN
    return DONE if is_seen else NOT_SEEN


def _why_no_cpr(e: SkillEvidence, t: float) -> str:
    if any_holds(e.account.needed("breaths"), t):
        return e.words(N_("Give no compressions: this patient had a pulse."))
    return e.words(N_("Give no compressions to a patient who breathes normally."))


def _rescue_breaths(e: SkillEvidence) -> Sighting:
    if any(key == BREATHS_CUE for _t, key in e.account.cues):
        return Sighting(True, "", "instructor")
    arrests_s = {arrest.start_s for arrest in e.account.arrests}
    for span in e.account.needed("breaths"):
        if span.end_s in arrests_s and span.length_s >= TIME_TO_BEGIN_S:
            too_late = N_("Give rescue breaths at once: without them the heart stopped.")
            return Sighting(False, e.words(too_late))
    return NOT_SEEN


# The AED. A safety error fails its step whatever the judge says: see `SkillRule.error`.


def _power_on(e: SkillEvidence) -> Sighting:
    account = e.account
    if not account.switched_on:
        had_time = total_s(account.cpr_due) >= TIME_TO_BEGIN_S
        return Sighting(False, e.words(score.NEVER_BEGAN)) if had_time else NOT_SEEN
    pulseless = without(account.cpr_due, account.with_pulse)
    if any(off.length_s > MAX_PAUSE_S for off in shared(account.switched_off, pulseless)):
        return Sighting(False, e.words(N_("Leave the AED on until help takes over.")))
    if undone := [delay for delay in e.delays_of("power") if not delay.done]:
        return Sighting(False, score.delay_advice(undone[0], e.words))
    return DONE


def _pads(e: SkillEvidence) -> Sighting:
    delays = e.delays_of("pads")
    if undone := [delay for delay in delays if not delay.done]:
        return Sighting(False, score.delay_advice(undone[0], e.words))
    return DONE if delays else NOT_SEEN


def _shocked(e: SkillEvidence) -> Sighting:
    return DONE if e.account.shocks else NOT_SEEN


def _clear_to_analyse(e: SkillEvidence) -> Sighting:
    account = e.account
    unseen_s = total_s(shared(account.must_be_clear, account.unseen))
    is_seen = account.must_be_clear and account.has_cpr_sensor and unseen_s < MAX_PAUSE_S / 2
    return DONE if is_seen else NOT_SEEN


def _clear_to_shock(e: SkillEvidence) -> Sighting:
    shocks = e.account.shocks
    is_seen = shocks and not any(any_holds(e.account.unseen, shock.t) for shock in shocks)
    return DONE if is_seen else NOT_SEEN


def _resume(e: SkillEvidence) -> Sighting:
    account, starts = e.account, e.delays_of("cpr", "collapse")
    if late := [each for each in starts if each.is_late]:
        worst = max(late, key=lambda each: each.length_s)
        return Sighting(False, score.delay_advice(worst, e.words), _witness_of([worst]))
    if not account.is_arrest or not account.own_arrests or conduct.has_unseen_start(account):
        return NOT_SEEN
    since_s, unseen = account.whole.start_s, NOT_SEEN
    last = account.own_arrests[-1]
    if last.holds(account.whole.end_s) and not account.is_over:
        # A start in an earlier arrest, or before this one's first shock, does not show it.
        shocks_s = (each.t for each in account.shocks if last.holds(each.t))
        since_s = min(shocks_s, default=last.start_s)
        unseen = Sighting(None, e.words(N_("The run ended too soon to tell.")))
    resumed = [each for each in starts if each.done and each.asked_s >= since_s]
    return Sighting(True, "", _witness_of(resumed)) if resumed else unseen


def _witness_of(delays: Sequence[Delay]) -> Witness:
    return "instructor" if any(delay.marked for delay in delays) else "sensors"


def _left_to_the_instructor(e: SkillEvidence) -> Sighting:
    return NOT_SEEN


# When a step arises. In practice, the patient and the course of the rescue decide that.


def _never(e: SkillEvidence) -> bool:
    return False


def _always(e: SkillEvidence) -> bool:
    return True


def _has_a_patient(e: SkillEvidence) -> bool:
    return not e.account.is_drill


def _was_only_to_be_watched(e: SkillEvidence) -> bool:
    """Nobody can see the virtual rescuer look at a patient, so it is not asked to."""
    account = e.account
    return account.needed("nothing") == [account.whole] and account.performer != "virtual_rescuer"


def _began_with_no_need_of_cpr(e: SkillEvidence) -> bool:
    arrests = e.account.arrests
    return not arrests or arrests[0].start_s - e.account.whole.start_s >= MAX_PAUSE_S


def _needed_breaths(e: SkillEvidence) -> bool:
    """After a moment of it that an arrest cut short, there was no time to give any."""
    spans = e.account.needed("breaths")
    return bool(spans) and (not e.account.arrests or total_s(spans) >= TIME_TO_BEGIN_S)


def _needed_cpr(e: SkillEvidence) -> bool:
    return bool(e.account.arrests)


def _could_not_do_without_cpr(e: SkillEvidence) -> bool:
    """False too where the heart never stopped, and signs of life have shown it."""
    account = e.account
    never_stopped = account.is_over and account.with_pulse == [account.whole]
    return account.is_drill or (_needed_cpr(e) and not never_stopped)


def _needed_the_aed(e: SkillEvidence) -> bool:
    return e.account.is_arrest


def _could_attach_the_pads(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) and bool(e.delays_of("pads") or not e.account.broken)


def _had_to_stand_clear(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) and bool(e.account.must_be_clear)


def _had_a_shock(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) and bool(e.account.shocks)


def _needed_or_got_a_shock(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) or bool(e.account.shocks)


def _had_to_resume(e: SkillEvidence) -> bool:
    had_the_chance = not e.account.is_over or bool(e.delays_of("cpr", "collapse"))
    return _needed_the_aed(e) and _could_not_do_without_cpr(e) and had_the_chance


def _gives_breaths(e: SkillEvidence) -> bool:
    return e.account.facts.protocol.compressions_per_set is not None


@dataclass(frozen=True)
class SkillRule:
    """One skill: its words, its judge, and its place in practice and in the score.

    Attributes:
        id: Its name on a sheet, and in the `tick` command.
        text: What the learner must do, in English.
        judge: Says what the account shows of it.
        listed: When practice lists it, to count once it has been judged.
        required: When practice cannot be passed without it.
        applies: When it makes sense at all. Otherwise it is left off every sheet.
        error: The kind of safety error that fails it.
        part: The part of the score that measures it.
        gravity: Of the steps not done, the one with the most is named first.
        on_any_sheet: When it fails, it is added to a sheet that does not name it.
    """

    id: str
    text: str
    judge: Judge = _left_to_the_instructor
    listed: When = _never
    required: When = _never
    applies: When = _always
    error: ErrorKind | None = None
    part: str | None = None
    gravity: int = 0
    on_any_sheet: bool = False


# In the order of a rescue.
_ROWS = (
    SkillRule("scene_safe", N_("Checks that the scene is safe")),
    SkillRule(
        "response",
        N_("Checks for a response and for breathing"),
        listed=_has_a_patient,
        required=_was_only_to_be_watched,
    ),
    SkillRule("help", N_("Calls for help"), listed=_has_a_patient),
    SkillRule("breathing_check", N_("Looks for normal breathing, for no more than 10 s")),
    SkillRule("pulse_check", N_("Feels for a pulse, for no more than 10 s")),
    SkillRule(
        "no_compressions",
        N_("Gives no compressions to a patient who needs none"),
        _no_compressions,
        required=_began_with_no_need_of_cpr,
        part="care",
        gravity=6,
        on_any_sheet=True,
    ),
    SkillRule(
        "rescue_breaths",
        N_("Gives rescue breaths to a patient with a pulse"),
        _rescue_breaths,
        required=_needed_breaths,
        part="care",
        gravity=5,
    ),
    SkillRule("hand_position", N_("Places the hands correctly"), listed=_needed_cpr),
    SkillRule(
        "rate",
        N_("Compresses 100 to 120 times a minute"),
        _rate,
        listed=_needed_cpr,
        required=_could_not_do_without_cpr,
        part="rate",
    ),
    SkillRule(
        "depth",
        N_("Compresses to the right depth"),
        _depth,
        listed=_needed_cpr,
        required=_could_not_do_without_cpr,
        part="depth",
    ),
    SkillRule(
        "recoil", N_("Lets the chest rise fully"), _recoil, listed=_needed_cpr, part="recoil"
    ),
    SkillRule(
        "ratio",
        N_("Gives the right number of compressions between breaths"),
        _ratio,
        applies=_gives_breaths,
    ),
    SkillRule(
        "breaths",
        N_("Gives breaths that raise the chest"),
        listed=_needed_the_aed,
        applies=_gives_breaths,
    ),
    SkillRule(
        "back_on_chest",
        N_("Is back on the chest within 10 s"),
        _back_on_chest,
        listed=_needed_cpr,
        required=_could_not_do_without_cpr,
        part="hands_on",
    ),
    SkillRule(
        "power_on",
        N_("Switches the AED on"),
        _power_on,
        required=_needed_the_aed,
        part="promptness",
        gravity=1,
    ),
    SkillRule(
        "child_mode",
        N_("Uses the AED's right mode for the patient's age"),
        _shocked,
        listed=_needed_the_aed,
        error="wrong_mode",
        part="safety",
        gravity=1,
    ),
    SkillRule(
        "pads",
        N_("Attaches the pads"),
        _pads,
        listed=_needed_the_aed,
        required=_could_attach_the_pads,
        part="promptness",
    ),
    SkillRule("pad_position", N_("Places the pads correctly"), listed=_needed_the_aed),
    SkillRule(
        "clear_to_analyse",
        N_("Clears the patient for the analysis"),
        _clear_to_analyse,
        listed=_needed_the_aed,
        required=_had_to_stand_clear,
        error="touched_analysis",
        part="safety",
        gravity=2,
    ),
    SkillRule(
        conduct.CLEAR_TO_SHOCK,
        N_("Clears the patient for the shock"),
        _clear_to_shock,
        listed=_needed_or_got_a_shock,
        required=_had_a_shock,
        error="touched_shock",
        part="safety",
        gravity=4,
        on_any_sheet=True,
    ),
    SkillRule(
        "shock",
        N_("Gives the advised shock"),
        _shocked,
        listed=_needed_the_aed,
        required=_had_a_shock,
        error="missed_shock",
        part="safety",
        gravity=3,
    ),
    SkillRule(
        "resume",
        N_("Resumes CPR at once"),
        _resume,
        listed=_needed_the_aed,
        required=_had_to_resume,
        part="promptness",
    ),
)
SKILLS = {rule.id: rule for rule in _ROWS}


def rule_of(step: str) -> SkillRule:
    """A known skill's rule. A sheet's own step gets one that leaves it to the instructor."""
    return SKILLS.get(step) or SkillRule(step, step)
