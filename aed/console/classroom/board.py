"""What the class's page is sent: the board of stations, and the list of learners."""

from collections.abc import Collection, Iterable, Sequence

from aed.console.classroom.course import Course
from aed.console.classroom.transport import ClassStation
from aed.console.progress import StationProgress
from aed.console.stream import Document
from aed.rescue.settings import ScenarioCard, Setup
from aed.session.register.attempts import (
    OUTCOME_NAMES,
    Attempt,
    Standing,
    find_standings,
    rank_drills,
)
from aed.view.classroom import class_controls, question_before_ending, tile
from aed.view.options import library_menu, option_values, options_form, remembered
from aed.words import Words

NO_RESULT = {"outcome": "", "text": "", "advice": ""}


def board_json(course: Course) -> Document:
    """Return the stations as they are now. It reads no file, and is sent several times a second."""
    cohort, _, labels = course.cohort, course.words, course.cohort.labels()
    runs, in_use = _runs(course), {each.name for each in course.in_use()}
    tiles: list[Document] = [
        _tile(course, each, runs.get(each.name), each.name in in_use, labels) | {"number": number}
        for number, each in enumerate(course.stations, start=1)
    ]
    stages = [progress.stage for name, progress in runs.items() if name in in_use]
    every_stage = [progress.stage for progress in runs.values()]
    stages += [each for each in every_stage if each in ("running", "paused")]  # a leaver's too
    if every_stage and not stages:
        stages = ["ended"]  # all rest until the next round
    calls = [each["label"] for each in tiles if each["level"] == "urgent"]
    up = sum(not station.problem for station in course.stations)
    summary = _(
        "Round {round} · {up} of {all} stations up", round=cohort.round, up=up, all=len(tiles)
    )
    return {
        "language": _.language,
        "changes": course.changes,
        "title": cohort.options.get("course") or _("Class"),
        "summary": summary,
        "calls": _("Needs help: {stations}", stations=", ".join(calls)) if calls else "",
        "briefing": _shared_briefing([each for each in tiles if each["id"] in in_use]),
        "is_new": cohort.round == 1 and not cohort.roster and set(stages) == {"waiting"},
        "ask": question_before_ending(stages, _),
        "controls": class_controls(stages, cohort.round, _),
        "tiles": tiles,
    }


def _runs(course: Course) -> dict[str, StationProgress]:
    """How far each station has come, by its name. One that is down is left out."""
    return {each.name: progress for each in course.stations if (progress := each.progress)}


def _tile(
    course: Course,
    station: ClassStation,
    progress: StationProgress | None,
    is_in_use: bool,
    labels: dict[str, str],
) -> Document:
    _ = course.words
    on = progress.turn.learners if progress and progress.turn else {}
    names_now = {name: labels.get(each.id, name) for name, each in on.items()}
    shown = tile(station.state_for_tile(_.language), station.problem, names_now, _)
    if not on and progress and progress.stage == "waiting" and not is_in_use:
        shown["note"] = _("Nobody is on here in this round.")
    coming = course.cohort.places[station.name].on
    coming = coming + [each.id for each in course.cohort.queue(station.name)]
    present = {each.id for each in on.values()}
    waiting = [labels[id] for id in coming if id not in present and id in labels]
    return shown | {
        "id": station.name,
        "label": course.label(station.name),
        "session": progress and progress.session,
        "next": _("Next: {names}", names=_.listed(waiting)) if waiting else "",
    }


def _shared_briefing(tiles: Sequence[Document]) -> str:
    """Stations with scenarios of their own have their briefings on their own pages."""
    briefings = {each["briefing"] for each in tiles if each["briefing"]}
    return str(briefings.pop()) if len(briefings) == 1 else ""


async def class_json(course: Course, cards: Sequence[ScenarioCard]) -> Document:
    """Return the learners with their results, and all that can be chosen for the class."""
    runs = _runs(course)  # first, so that a run that has ended by now is judged whole
    attempts, missing = await course.attempts()
    cohort, _, labels = course.cohort, course.words, course.cohort.labels()
    defaults = option_values(remembered(Setup(), cohort.options))
    stations: list[Document] = [
        {
            "name": each.name,
            "label": course.label(each.name),
            "values": defaults | cohort.places[each.name].options,
        }
        for each in course.stations
    ]
    latest: dict[str, Standing] = {}  # a learner who took two sheets stands twice
    for each in find_standings(attempts, cohort.roster):
        latest[each.learner.id] = max(each, latest.get(each.learner.id, each), key=_lateness)
    on_now = _ids_on(runs.values())
    scenarios = {progress.scenario for progress in runs.values()} - {None}
    problems = [
        _("{station}: results are missing. {why}", station=course.label(name), why=_(why))
        for name, why in missing.items()
    ]
    return {
        "class_id": cohort.id,
        "roster": [labels[each.id] for each in cohort.roster],
        "learners": [_learner(course, each, labels, on_now) for id, each in latest.items() if id],
        "latest": {
            name: _result_of_run(progress.session, name, attempts, labels, _)
            for name, progress in runs.items()
            if progress.session and progress.stage != "waiting"
        },
        "ranking": [
            [
                rank,
                labels.get(each.learner_id, each.learner),
                each.score,
                _.percent(each.depth_in_range or 0),
                _.percent(each.rate_in_range or 0),
            ]
            for rank, each in rank_drills(attempts)
        ],
        "missing": " ".join(problems),
        "notices": " ".join(map(_, course.held.register.notices)),
        "begun": _(
            "This class began on {date}", date=_.date(str(cohort.begun.astimezone().date()))
        ),
        "teams": cohort.teams,
        "stations": stations,
        "options": options_form(_, course.own_sheet),
        "values": defaults,
        "library": library_menu(cards, _),
        "scenario": scenarios.pop() if len(scenarios) == 1 else None,
    }


def _lateness(standing: Standing) -> tuple[bool, float]:
    attempt = standing.attempt
    return (not attempt.idle, attempt.started_s) if attempt else (False, 0.0)


def _result(attempt: Attempt, _: Words) -> Document:
    outcome = _(OUTCOME_NAMES[attempt.outcome])
    return {
        "outcome": attempt.outcome,
        "text": outcome if attempt.score is None else f"{outcome} · {attempt.score}",
        "advice": attempt.failure or "",
    }


def _result_of_run(
    session: str, station: str, attempts: Sequence[Attempt], labels: dict[str, str], _: Words
) -> Document:
    """What a tile shows once its run has ended: that run's result, and never an earlier one's."""
    members = [each for each in attempts if (each.session, each.station) == (session, station)]
    if not members:
        return NO_RESULT | {"session": session, "text": _("Nothing done"), "members": []}
    worst = min(members, key=lambda each: list(OUTCOME_NAMES).index(each.outcome))
    result = _result(worst, _) | {"session": session, "members": []}
    if worst.team:
        lines = [
            _result(each, _) | {"id": labels.get(each.learner_id, each.learner)} for each in members
        ]
        text = _.listed(f"{each['id']}: {each['text']}" for each in lines)
        result |= {"members": lines, "text": text}
    return result


def _learner(
    course: Course, standing: Standing, labels: dict[str, str], on_now: Collection[str]
) -> Document:
    cohort, _, learner = course.cohort, course.words, standing.learner
    enrolment, count = cohort.enrolments.get(learner.id), len(standing.attempts)
    station = enrolment and enrolment.station
    is_on = learner.id in on_now
    return {
        **(_result(standing.attempt, _) if standing.attempt else NO_RESULT),
        "id": labels.get(learner.id, learner.name),
        "learner_id": learner.id,
        "name": learner.name,
        "attempts": _.ngettext("{count} attempt", "{count} attempts", count) if count else "",
        "sheets": _sheets(course, standing.attempts),
        "is_listed": bool(enrolment and enrolment.is_listed),
        "station": station,
        "call": _("On now") if is_on else _("Put on"),
        "can_call": bool(station) and not is_on,
    }


def _ids_on(runs: Iterable[StationProgress]) -> set[str]:
    """The ids of the learners whose run waits or is under way."""
    turns = [run.turn for run in runs if run.turn and run.stage != "ended"]
    return {learner.id for turn in turns for learner in turn.learners.values()}


def _sheets(course: Course, attempts: Sequence[Attempt]) -> list[Document]:
    """Where the skills sheet of each attempt is to be had, the latest first, but idle ones last."""
    numbers = {each.name: number for number, each in enumerate(course.stations, start=1)}
    counted = sorted(enumerate(attempts, start=1), key=lambda each: not each[1].idle)
    return [
        {
            "value": each.session,
            "label": f"{count} · {each.started[11:16]} · {course.words(each.title)}",
            "base": f"stations/{numbers.get(each.station, 1)}/",
            "learner": each.saved_as if each.team else "",
        }
        for count, each in reversed(counted)
    ]
