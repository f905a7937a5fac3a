"""The skills that a sheet may name, each with its judge. A new one is a row of `SKILLS`.

A judge answers done, not done or not seen. It asks how much was seen before it gives either of the
first two: doubt is never a pass, and never the learner's fault.
"""

import statistics
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.account import LEAST_SHOWN_SHARE, STRAY_COMPRESSIONS, Account
from aed.session.debrief.judging import conduct, doubts, score, team
from aed.session.debrief.judging.conduct import TIME_TO_BEGIN_S, Delay, ErrorKind
from aed.session.debrief.judging.cpr import (
    ENOUGH_SEEN,
    FEWEST_TO_FAIL,
    SHORTEST_JUDGED_S,
    CprMeasures,
    falls_short,
)
from aed.session.debrief.judging.evidence import DONE, NOT_SEEN, Sighting, SkillEvidence, Witness
from aed.session.debrief.judging.quality import Quality
from aed.session.debrief.spans import Span, any_holds, share, shared, total_s, without
from aed.words import N_

Judge = Callable[[SkillEvidence], Sighting]
CprJudge = Callable[[SkillEvidence, CprMeasures], Sighting]
TeamJudge = Callable[[SkillEvidence], Sighting | None]
When = Callable[[SkillEvidence], bool]

SET_TOLERANCE = 2  # compressions, which a sensor may miscount
TWO_RESCUERS_SET = 15
SECOND_RESCUER = "two_rescuer_ratio"
BREATHS_CUE = "breaths"
CHILD_IN_ADULT_MODE = N_(
    "A child was shocked in adult mode. Use child mode under 8 years or 25 kg."
)


# Compressions.


def _rate(e: SkillEvidence) -> Sighting:
    sensed = _in_each_arrest(e, lambda e, cpr: _in_range(e, cpr, cpr.rate, "rate"))
    return _sensed_or_marked(sensed, _marked_quality(e))


def _depth(e: SkillEvidence) -> Sighting:
    sensed = _in_each_arrest(e, lambda e, cpr: _in_range(e, cpr, cpr.depth_mm, "depth"))
    return _sensed_or_marked(sensed, _marked_quality(e))


def _recoil(e: SkillEvidence) -> Sighting:
    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        if cpr.count == 0:  # the other steps of CPR fail for that
            return doubts.because(e, doubts.NO_COMPRESSIONS)
        return _in_range(e, cpr, cpr.leaning_mm, "recoil")

    return _in_each_arrest(e, judge)


def _ratio(e: SkillEvidence) -> Sighting:
    sizes = _right_set_sizes(e)

    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        sets = cpr.sets
        if any(step.id == SECOND_RESCUER for step in e.limits.step):
            # The sets change when the second rescuer joins, and that is a step of its own.
            sets = (
                tuple(takewhile(lambda count: not _fits(count, [TWO_RESCUERS_SET]), sets)) or sets
            )
        if not (sets and sizes):
            return doubts.no_cpr_seen(e)
        wrong = [count for count in sets if not _fits(count, sizes)]
        if len(wrong) <= len(sets) / 2:
            return _if_enough_was_seen(e, cpr)
        if cpr.seen_share < ENOUGH_SEEN or cpr.count < FEWEST_TO_FAIL:
            return doubts.no_cpr_seen(e)
        note = N_("Give breaths after every {size} compressions: you gave about {count}.")
        return Sighting(False, e.words(note, size=sizes[0], count=statistics.median_low(wrong)))

    return _in_each_arrest(e, judge)


def _right_set_sizes(e: SkillEvidence) -> list[int]:
    """The sizes of a set that pass, the one to advise first."""
    protocol = e.account.facts.protocol
    taught = e.limits.fit(protocol).compressions_per_set
    if e.limits.set_sizes:
        return sorted(e.limits.set_sizes, key=lambda size: size != taught)
    # Nobody fails for giving breaths when the AED called for them.
    coached = protocol.compressions_per_set if protocol.coaching else None
    return [size for size in (taught, coached) if size]


def _fits(count: int, sizes: Sequence[int]) -> bool:
    return any(abs(count - size) <= SET_TOLERANCE for size in sizes)


def _back_on_chest(e: SkillEvidence) -> Sighting:
    def judge(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
        if cpr.count == 0:
            return Sighting(False, e.words(score.NONE_FELT))
        if cpr.pauses_too_much:
            return Sighting(False, _advice(e, cpr, "hands_on"))
        if cpr.has_slow_handover:
            return doubts.because(e, doubts.SLOW_HANDOVER)
        return doubts.sensor_missed(e) if cpr.may_hide_long_pause else _if_enough_was_seen(e, cpr)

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
        return doubts.no_cpr_seen(e)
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
    if cpr.count == 0:
        return doubts.no_cpr_seen(e)
    if quality is None or not quality.is_telling:
        return doubts.unmeasured(e, cpr, quality, part)
    measured, in_band = len(quality.values), quality.share_in_band
    seen_share = cpr.seen_share * quality.covered_share
    if measured >= FEWEST_TO_FAIL and falls_short(in_band, needed, seen_share):
        return Sighting(False, _advice(e, cpr, part))
    sighting = _if_enough_was_seen(e, cpr)
    if sighting.done and (seen_share < ENOUGH_SEEN or in_band < needed):
        is_blank = measured < cpr.count
        return doubts.unmeasured(e, cpr, quality, part) if is_blank else doubts.no_cpr_seen(e)
    return sighting


def _if_enough_was_seen(e: SkillEvidence, cpr: CprMeasures) -> Sighting:
    """Pass a step of CPR that did not fail, or say why the sensor cannot tell."""
    if cpr.seen_share < ENOUGH_SEEN:
        return doubts.sensor_missed(e)
    if cpr.count < e.limits.min_compressions:
        too_few = N_("Too few compressions were measured: {count}, of {needed} needed.")
        note = e.words(too_few, count=cpr.count, needed=e.limits.min_compressions)
        if cpr.pauses_too_much:  # there was time for more
            return Sighting(None, note)
        was_enough = cpr.count / cpr.seen_share >= e.limits.min_compressions  # if all had been seen
        cause = doubts.sensor_missed(e) if was_enough else doubts.too_short(e)
        return Sighting(None, f"{cause.note} {note}")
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
    if is_seen:
        return DONE
    return doubts.too_little(e, spared) if spared else NOT_SEEN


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
        return Sighting(False, e.words(score.NEVER_BEGAN)) if had_time else _did_not_arise(e)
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
    return DONE if delays else _did_not_arise(e)


def _shocked(e: SkillEvidence) -> Sighting:
    if e.account.shocks:
        return DONE
    return doubts.because(e, doubts.CUT_OFF if _link_cost_a_shock(e) else doubts.NO_SHOCK)


def _child_mode(e: SkillEvidence) -> Sighting:
    """Only the instructor knows whether a child was small enough to need child mode."""
    account = e.account
    is_child = account.facts.protocol.age == "child"
    if is_child and not all(account.was_in_child_mode(shock.t) for shock in account.shocks):
        return doubts.because(e, CHILD_IN_ADULT_MODE)
    return _shocked(e)


def _clear_to_analyse(e: SkillEvidence) -> Sighting:
    account = e.account
    unseen_s = total_s(shared(account.must_be_clear, account.unseen))
    if not account.must_be_clear:
        return doubts.because(e, doubts.NO_ANALYSIS)
    was_told = total_s(account.told_to_clear) >= LEAST_SHOWN_SHARE * total_s(account.must_be_clear)
    if not (was_told or shared(account.told_to_clear, account.gaps)):
        return doubts.because(e, doubts.CUT_OFF)
    is_seen = account.has_cpr_sensor and unseen_s < MAX_PAUSE_S / 2
    return DONE if is_seen else doubts.sensor_missed(e)


def _clear_to_shock(e: SkillEvidence) -> Sighting:
    if any(any_holds(e.account.unseen, shock.t) for shock in e.account.shocks):
        return doubts.sensor_missed(e)
    if any(shock.touching for shock in e.account.unannounced_shocks):
        return doubts.because(e, doubts.CUT_OFF)
    return _shocked(e)


def _resume(e: SkillEvidence) -> Sighting:
    account, starts = e.account, e.delays_of("cpr", "collapse")
    if late := [each for each in starts if each.is_late]:
        worst = max(late, key=lambda each: each.length_s)
        return Sighting(False, score.delay_advice(worst, e.words), _witness_of([worst]))
    if not account.is_arrest or not account.own_arrests:
        return doubts.no_cpr_seen(e)
    if conduct.has_unseen_start(account):
        return doubts.sensor_missed(e)
    since_s = account.whole.start_s
    last = account.own_arrests[-1]
    if last.holds(account.whole.end_s) and not account.is_over:
        # A start in an earlier arrest, or before this one's first shock, does not show it.
        shocks_s = (each.t for each in account.shocks if last.holds(each.t))
        since_s = min(shocks_s, default=last.start_s)
    resumed = [each for each in starts if each.done and each.asked_s >= since_s]
    return Sighting(True, "", _witness_of(resumed)) if resumed else _did_not_arise(e)


def _did_not_arise(e: SkillEvidence) -> Sighting:
    return doubts.because(e, doubts.TOO_SOON) if e.account.arrests else doubts.no_cpr_seen(e)


def _witness_of(delays: Sequence[Delay]) -> Witness:
    return "instructor" if any(delay.marked for delay in delays) else "sensors"


def _left_to_the_instructor(e: SkillEvidence) -> Sighting:
    return NOT_SEEN


# When a step arises. In practice, the patient and the course of the rescue decide that.


def _never(e: SkillEvidence) -> bool:
    return False


def _always(e: SkillEvidence) -> bool:
    return True


def _is_basic_care(e: SkillEvidence) -> bool:
    return not (e.account.is_drill or e.account.is_advanced)


def _was_only_to_be_watched(e: SkillEvidence) -> bool:
    """Nobody can see the virtual rescuer look at a patient, so it is not asked to."""
    account = e.account
    is_well = account.needed("nothing") == [account.whole]
    return _is_basic_care(e) and is_well and account.performer != "virtual_rescuer"


def _began_with_no_need_of_cpr(e: SkillEvidence) -> bool:
    arrests = e.account.arrests
    began_well = not arrests or arrests[0].start_s - e.account.whole.start_s >= MAX_PAUSE_S
    return began_well and not e.account.is_advanced


def _needed_breaths(e: SkillEvidence) -> bool:
    """After a moment of it that an arrest cut short, there was no time to give any."""
    spans = [] if e.account.is_advanced else e.account.needed("breaths")
    return bool(spans) and (not e.account.arrests or total_s(spans) >= TIME_TO_BEGIN_S)


def _needed_cpr(e: SkillEvidence) -> bool:
    return bool(e.account.arrests)


def _could_not_do_without_cpr(e: SkillEvidence) -> bool:
    """False too where the heart never stopped, and signs of life have shown it."""
    account = e.account
    if account.is_advanced:  # a quick shock may end an arrest before any CPR
        return total_s(account.cpr_expected) >= SHORTEST_JUDGED_S
    never_stopped = account.is_over and account.with_pulse == [account.whole]
    return account.is_drill or (_needed_cpr(e) and not never_stopped)


def _needed_the_aed(e: SkillEvidence) -> bool:
    return e.account.is_arrest and not e.account.is_advanced


def _could_attach_the_pads(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) and bool(e.delays_of("pads") or not e.account.broken)


def _had_to_stand_clear(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) and bool(e.account.must_be_clear)


def _had_a_shock(e: SkillEvidence) -> bool:
    return (_needed_the_aed(e) or e.account.is_advanced) and bool(e.account.shocks)


def _link_cost_a_shock(e: SkillEvidence) -> bool:
    return any(cause == "link" and any_holds(e.account.cpr_due, t) for t, cause in e.account.dumps)


def _had_a_shock_to_give(e: SkillEvidence) -> bool:
    return not e.account.is_advanced and (_had_a_shock(e) or _link_cost_a_shock(e))


def _needed_or_got_a_shock(e: SkillEvidence) -> bool:
    return _needed_the_aed(e) or bool(e.account.shocks)


def _had_to_resume(e: SkillEvidence) -> bool:
    had_the_chance = not e.account.is_over or bool(e.delays_of("cpr", "collapse"))
    return _needed_the_aed(e) and _could_not_do_without_cpr(e) and had_the_chance


def _gives_breaths(e: SkillEvidence) -> bool:
    return e.account.facts.protocol.compressions_per_set is not None


def _starts_with_five_breaths(e: SkillEvidence) -> bool:
    return e.account.facts.protocol.starts_with_five_breaths


def _calls_first(e: SkillEvidence) -> bool:
    return e.account.facts.protocol.calls_first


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
        needs_aed: It has no place on a sheet of CPR alone.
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
    needs_aed: bool = False

    @property
    def needs_a_witness(self) -> bool:
        """Whether only an instructor can see that it was done."""
        return self.judge in (_left_to_the_instructor, _rescue_breaths)


def _for_a_team(id: str, text: str, judge: TeamJudge, *, in_any_case: bool = False) -> SkillRule:
    """Make the rule of a step with a monitor-defibrillator. Practice requires it if it arises.

    If it does not arise it is left off a sheet, or with `in_any_case` stays there as not seen.
    In an AED's run it is left to the instructor, like a sheet's own step.
    """

    def arises(e: SkillEvidence) -> bool:
        return e.account.is_advanced and judge(e) is not None

    def sighting(e: SkillEvidence) -> Sighting:
        if not e.account.is_advanced:
            return NOT_SEEN
        return judge(e) or doubts.because(e, doubts.DID_NOT_ARISE)

    def applies(e: SkillEvidence) -> bool:
        return in_any_case or not e.account.is_advanced or arises(e)

    return SkillRule(id, text, sighting, required=arises, applies=applies, part="care", gravity=1)


def _safety_of_a_team(id: str, text: str, judge: TeamJudge, error: ErrorKind) -> SkillRule:
    rule = _for_a_team(id, text, judge)
    return replace(rule, error=error, part="safety", gravity=4, on_any_sheet=True)


# In the order of a rescue.
_ROWS = (
    SkillRule("scene_safe", N_("Checks that the scene is safe")),
    SkillRule(
        "response",
        N_("Checks for a response and for breathing"),
        listed=_is_basic_care,
        required=_was_only_to_be_watched,
    ),
    SkillRule("help", N_("Calls for help"), listed=_is_basic_care),
    SkillRule(
        "help_first",
        N_("Calls for help before checking the breathing"),
        listed=_is_basic_care,
        applies=_calls_first,
    ),
    SkillRule("breathing_check", N_("Looks for normal breathing, for 5 to 10 s")),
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
    SkillRule(
        "first_breaths",
        N_("Gives five breaths before the first compression"),
        listed=_needed_the_aed,
        applies=_starts_with_five_breaths,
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
        N_("With a barrier device, gives breaths that raise the chest"),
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
        SECOND_RESCUER,
        N_("With a second rescuer, gives 15 compressions and 2 breaths"),
        applies=_gives_breaths,
    ),
    SkillRule(
        "power_on",
        N_("Switches the AED on"),
        _power_on,
        required=_needed_the_aed,
        part="promptness",
        gravity=1,
        needs_aed=True,
    ),
    SkillRule(
        "child_mode",
        N_("Uses the AED's right mode for the patient's age"),
        _child_mode,
        listed=_needed_the_aed,
        error="wrong_mode",
        part="safety",
        gravity=1,
        needs_aed=True,
    ),
    SkillRule(
        "pads",
        N_("Attaches the pads"),
        _pads,
        listed=_needed_the_aed,
        required=_could_attach_the_pads,
        part="promptness",
        needs_aed=True,
    ),
    SkillRule(
        "pad_position", N_("Places the pads correctly"), listed=_needed_the_aed, needs_aed=True
    ),
    SkillRule(
        "clear_to_analyse",
        N_("Clears the patient for the analysis, aloud and with a gesture"),
        _clear_to_analyse,
        listed=_needed_the_aed,
        required=_had_to_stand_clear,
        error="touched_analysis",
        part="safety",
        gravity=2,
        needs_aed=True,
    ),
    SkillRule(
        conduct.CLEAR_TO_SHOCK,
        N_("Clears the patient for the shock, aloud and with a gesture"),
        _clear_to_shock,
        listed=_needed_or_got_a_shock,
        required=_had_a_shock,
        error="touched_shock",
        part="safety",
        gravity=4,
        on_any_sheet=True,
        needs_aed=True,
    ),
    SkillRule(
        "shock",
        N_("Gives the advised shock"),
        _shocked,
        listed=_needed_the_aed,
        required=_had_a_shock_to_give,
        error="missed_shock",
        part="safety",
        gravity=3,
        needs_aed=True,
    ),
    SkillRule(
        "resume",
        N_("Resumes CPR at once"),
        _resume,
        listed=_needed_the_aed,
        required=_had_to_resume,
        part="promptness",
        needs_aed=True,
    ),
)
_TEAM_ROWS = (
    _for_a_team("monitor_on", N_("Attaches the monitor within a minute"), team.monitor_on),
    _for_a_team("measures_bp", N_("Measures the blood pressure"), team.measures_bp),
    _for_a_team("treats_hypoxia", N_("Gives oxygen for a low saturation"), team.treats_hypoxia),
    _for_a_team("treats_pressure", N_("Treats a low blood pressure"), team.treats_pressure),
    _for_a_team(
        "treats_rate", N_("Treats a fast or slow pulse in time"), team.treats_rate, in_any_case=True
    ),
    _safety_of_a_team("uses_sync", N_("Cardioverts in sync"), team.uses_sync, "no_sync"),
    _for_a_team("confirms_capture", N_("Confirms capture by the pulse"), team.confirms_capture),
    _for_a_team("pacer_rate", N_("Paces at a fitting rate"), team.pacer_rate),
    _for_a_team("starts_cpr", N_("Starts CPR within 20 s"), team.starts_cpr, in_any_case=True),
    _for_a_team(
        "shocks_in_time",
        N_("Defibrillates early, and after each cycle"),
        team.shocks_in_time,
        in_any_case=True,
    ),
    _for_a_team("checks_rhythm", N_("Checks the rhythm after each cycle"), team.checks_rhythm),
    _for_a_team("right_energy", N_("Chooses the right energy"), team.right_energy),
    _for_a_team("shock_pause", N_("Pauses for under 10 s around a shock"), team.shock_pause),
    _safety_of_a_team(
        "no_needless_shock",
        N_("Gives no shock that is not needed"),
        team.no_needless_shock,
        "needless_shock",
    ),
    _for_a_team(
        "adrenaline_in_time",
        N_("Gives adrenaline on time"),
        team.adrenaline_in_time,
        in_any_case=True,
    ),
    _for_a_team("amiodarone_in_time", N_("Gives amiodarone on time"), team.amiodarone_in_time),
    _for_a_team("treats_cause", N_("Treats the cause"), team.treats_cause),
    _for_a_team("right_drugs", N_("Gives the right drugs and doses"), team.right_drugs),
)
SKILLS = {rule.id: rule for rule in (*_ROWS, *_TEAM_ROWS)}
TEAM_SKILLS = frozenset(rule.id for rule in _TEAM_ROWS)


def rule_of(step: str) -> SkillRule:
    """A known skill's rule. A sheet's own step gets one that leaves it to the instructor."""
    return SKILLS.get(step) or SkillRule(step, step)
