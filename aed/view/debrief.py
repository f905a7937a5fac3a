"""What a learner's phone shows of their result, once the run has ended."""

from typing import Any

from aed.session.debrief import OUTCOMES, Debrief, wording


def learner_debrief(debrief: Debrief) -> dict[str, Any]:
    """Shorten a debrief for the learner's own phone.

    Args:
        debrief: The judgement of the run that has just ended.

    Returns:
        `passed`, the outcome as `headline`, the score or why there is none as `summary`, and
        `lines` that say what was measured, what was corrected and what to do better. A team's
        lines give each member's result in turn, and `members` has the same for each, with their
        `learner`. Nothing names the rhythm.
    """
    if not debrief.members:
        return _own_result(debrief) | {"members": []}
    _ = debrief.words
    members = [{"learner": each.learner, **_own_result(each)} for each in debrief.members]
    lines = []
    for each in members:
        result = f"{_.sentence(each['headline'])} {each['summary']}"
        lines += [f"{each['learner']}: {line}" for line in (result, *each["lines"])]
    is_shared = all(each.outcome == debrief.outcome for each in debrief.members)
    return {
        "passed": debrief.outcome == "passed",
        "headline": _(OUTCOMES[debrief.outcome]) if is_shared else _("Team"),
        "summary": _.listed(f"{each['learner']}: {each['headline']}" for each in members),
        "lines": lines,
        "members": members,
    }


def _own_result(debrief: Debrief) -> dict[str, Any]:
    remarks = filter(None, [wording.score_note(debrief), _measures(debrief), debrief.no_cpr_note])
    lines = [*remarks, *debrief.corrected, *debrief.to_do_better, *debrief.why_not_assessed]
    return {
        "passed": debrief.outcome == "passed",
        "headline": debrief.words(OUTCOMES[debrief.outcome]),
        "summary": _score_or_why_none(debrief),
        "lines": [*lines, *wording.caveats(debrief)],
    }


def _measures(debrief: Debrief) -> str:
    _, cpr, told = debrief.words, debrief.cpr, []
    if cpr and cpr.rate and wording.is_shown(cpr.rate):
        told.append(_("Rate: {rate}.", rate=wording.usual_text(cpr.rate, wording.A_MINUTE, _)))
    if cpr and cpr.depth_mm and wording.is_shown(cpr.depth_mm):
        told.append(_("Depth: {depth}.", depth=wording.usual_text(cpr.depth_mm, wording.IN_MM, _)))
    return " ".join(told)


def _score_or_why_none(debrief: Debrief) -> str:
    """The score leaves out what was not seen, so CPR that nobody measured could earn 100."""
    _ = debrief.words
    if debrief.shown_score is not None:
        return _("Score: {score} of 100", score=debrief.shown_score)
    if debrief.why_not_assessed:
        return _("Nothing failed, but some steps were not seen.")
    if why := debrief.failure:
        return _.sentence(why[:1].upper() + why[1:])
    return _("No score.")
