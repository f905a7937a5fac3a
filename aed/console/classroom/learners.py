"""What the class's page is told of its learners: their results, who is left, and the roster."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict
from typing import Literal

from aed.console.classroom.course import Course
from aed.console.progress import StationProgress
from aed.console.stream import Document
from aed.rescue.settings import Learner
from aed.session.register.attempts import (
    OUTCOME_NAMES,
    STRUCK_OUT,
    Attempt,
    Standing,
    find_standings,
)
from aed.session.register.roster_change import RosterChange
from aed.words import N_, Words

NO_RESULT = {"outcome": "", "text": "", "advice": ""}
NOBODY_THERE = N_(
    "The record will say “Needs remediation”. If nobody was there, strike it out under Edit."
)

Need = Literal["test", "ticks", "retake"]
NEEDS: dict[Need, str] = {
    "test": N_("Still to be tested: {names}"),
    "ticks": N_("Not assessed, so finish the sheet or test again: {names}"),
    "retake": N_("To be tested again: {names}"),
}


def learners_json(
    course: Course, attempts: Sequence[Attempt], runs: Iterable[StationProgress]
) -> Document:
    """Return each learner with their result, and what is left to do in a test."""
    cohort, _, labels = course.cohort, course.words, course.cohort.labels()
    standings: dict[str, list[Standing]] = {}  # a learner who took two sheets stands twice
    for each in find_standings(attempts, cohort.roster):
        if each.learner.id or cohort.roster:  # a nameless attempt is listed, to be struck out
            standings.setdefault(each.learner.id, []).append(each)
    sheets = course.sheet_titles()
    is_a_test = any(sheets.values()) or any(e.sheet and e.outcome != STRUCK_OUT for e in attempts)
    on_now, learners = _ids_on(runs), []
    waiting: dict[Need, list[str]] = {need: [] for need in NEEDS}
    for id, theirs in standings.items():
        enrolment = cohort.enrolments.get(id)
        sheet = sheets.get(enrolment.station if enrolment else None, "")
        on_this_sheet = [each for each in theirs if each.attempt and each.attempt.sheet == sheet]
        standing = max(on_this_sheet or theirs, key=_lateness)
        learners.append(_learner(course, standing, labels, on_now, is_a_test))
        if is_a_test and enrolment and enrolment.is_listed and (need := _need(standing, sheet)):
            waiting[need].append(labels[id])
    to_do = [_(NEEDS[need], names=_.listed(names)) for need, names in waiting.items() if names]
    if is_a_test and cohort.roster and not to_do:
        to_do = [_("Everyone has passed the test.")]
    return {"learners": learners, "to_do": to_do, "to_be_tested": waiting["test"]}


def result_json(attempt: Attempt, _: Words) -> Document:
    """Return an attempt's outcome in a few words, with its reason."""
    if attempt.outcome == STRUCK_OUT:
        return {"outcome": STRUCK_OUT, "text": attempt.outcome_text, "advice": ""}
    outcome = _(OUTCOME_NAMES[attempt.outcome])
    return {
        "outcome": attempt.outcome,
        "text": outcome if attempt.score is None else f"{outcome} · {attempt.score}",
        "advice": attempt.failure or "",
    }


def roster_text(course: Course) -> str:
    """Write the roster as the page's box holds it, which gives the same learners if read again."""
    roster, _ = course.cohort.roster, course.words
    if not any(each.staff_number or each.group for each in roster):
        labels = course.cohort.labels()
        return "\n".join(labels[each.id] for each in roster)
    rows = [(each.name, each.staff_number, each.group) for each in roster]
    return "\n".join(map("\t".join, [(_("Name"), _("Staff number"), _("Group")), *rows]))


def roster_change_json(course: Course, learners: Sequence[Learner]) -> Document:
    """Return what to ask before these learners replace the roster. It reads the register."""
    cohort, labels = course.cohort, course.cohort.labels()
    change = RosterChange.of(cohort, learners, course.held.register.last_day_of(cohort.id))
    is_in_doubt = change.looks_like_another_class or (change.has_results and change.leaving)
    return {
        "leaving": [{"learner_id": each.id, "label": labels[each.id]} for each in change.leaving],
        "respelt": [
            {"learner_id": was.id, "was": labels[was.id], "line": learners.index(now)}
            for was, now in change.respelt()
        ],
        "offers_new_class": bool(is_in_doubt),
        "looks_like_another_class": change.looks_like_another_class,
    }


def _lateness(standing: Standing) -> tuple[bool, float]:
    attempt = standing.attempt
    return (not attempt.idle, attempt.started_s) if attempt else (False, 0.0)


def _need(standing: Standing, sheet: str) -> Need | None:
    """What a learner lacks for a pass on this sheet, or on any if none is named."""
    attempt = standing.attempt
    if attempt is None or not attempt.sheet or sheet not in ("", attempt.sheet):
        return "test"
    if attempt.performer != "learner" or attempt.is_blank or attempt.outcome == "incomplete":
        return "test"
    if attempt.outcome == "not_assessed":
        return "ticks"
    return None if attempt.passed else "retake"


def _learner(
    course: Course,
    standing: Standing,
    labels: dict[str, str],
    on_now: Collection[str],
    is_a_test: bool,
) -> Document:
    _, learner = course.words, standing.learner
    enrolment = course.cohort.enrolments.get(learner.id)
    station, is_on = enrolment and enrolment.station, learner.id in on_now
    count, struck = len(standing.counted), len(standing.attempts) - len(standing.counted)
    counts = [_.ngettext("{count} attempt", "{count} attempts", count)] if count else []
    if struck:
        counts.append(_("{count} struck out", count=struck))
    return {
        **_where_they_stand(standing.attempt, is_a_test, _),
        **asdict(learner),
        "id": labels.get(learner.id, learner.name) or _("No name given"),
        "learner_id": learner.id,
        "attempts": ", ".join(counts),
        "has_record": standing.attempt is not None,
        "sheets": _attempts(course, standing.attempts),
        "is_listed": bool(enrolment and enrolment.is_listed),
        "station": station,
        "call": _("On now") if is_on else _("Put on"),
        "can_call": bool(station) and not is_on,
    }


def _where_they_stand(attempt: Attempt | None, is_a_test: bool, _: Words) -> Document:
    """Neither practice nor a demonstration may look like a test that was passed."""
    if attempt is None:
        return NO_RESULT | {"text": _("Not tested") if is_a_test else ""}
    result = result_json(attempt, _)
    text = _("{label}: {text}", label=_(attempt.kind), text=result["text"])
    if attempt.is_blank:
        text = _("{label}: {text}", label=_(attempt.kind), text=_("Nothing done"))
        return result | {"text": text, "advice": _(NOBODY_THERE)}
    if is_a_test and not attempt.sheet:
        return NO_RESULT | {"text": _("Not tested"), "advice": text}
    return result | {"text": text}


def _ids_on(runs: Iterable[StationProgress]) -> set[str]:
    """The ids of the learners whose run waits or is under way."""
    turns = [run.turn for run in runs if run.turn and run.stage != "ended"]
    return {learner.id for turn in turns for learner in turn.learners.values()}


def _attempts(course: Course, attempts: Sequence[Attempt]) -> list[Document]:
    """Each attempt, and where its sheet is to be had: the latest first, but empty ones last."""
    _ = course.words
    numbers = {each.name: number for number, each in enumerate(course.stations, start=1)}
    counted = list(enumerate(attempts, start=1))
    counted.sort(key=lambda each: not (each[1].idle or each[1].outcome == STRUCK_OUT))
    return [
        {
            "value": each.session,
            "label": f"{count} · {each.started[11:16]} · {_(each.title)}",
            "base": f"stations/{numbers.get(each.station, 1)}/",
            "learner": each.saved_as if each.team else "",
            "station": each.station,
            "when": f"{count} · {_.date(each.started)} · {_(each.title)}",
            "kind": _(each.kind),
            **result_json(each, _),
        }
        for count, each in reversed(counted)
    ]
