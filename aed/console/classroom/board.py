"""What the class's page is sent: the board of stations, and all that it shows beside them."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from aed.console.classroom.course import Course
from aed.console.classroom.learners import NO_RESULT, learners_json, result_json, roster_text
from aed.console.classroom.transport import ClassStation
from aed.console.classroom.ward import OPTIONS_OF_A_TAUGHT_CLASS, RECENT, ward_board
from aed.console.progress import StationProgress
from aed.console.stream import Document
from aed.rescue.settings import ScenarioCard, Setup
from aed.session.classbook import Choices
from aed.session.register.attempts import OUTCOME_NAMES, STRUCK_OUT, Attempt, rank_drills
from aed.session.register.cohort import SIGNED_WITH, Cohort
from aed.session.register.corrections import signed_otherwise
from aed.session.register.store import NOT_SAVED, REBUILT, ClassInBrief
from aed.view.classroom import class_controls, question_before_ending, tile
from aed.view.options import (
    card_named,
    library_menu,
    misfits,
    option_values,
    options_form,
    remembered,
    unfit_sheets,
)
from aed.words import N_, Words

CLASS_KINDS = {
    "classroom": N_("Class"),
    "lone": N_("One station"),
    "self_service": N_("Self-service"),
}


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
    board: Document = {
        "language": _.language,
        "changes": course.changes,
        "title": cohort.options.get("course") or _("Class"),
        "summary": summary,
        "calls": _("Needs help: {stations}", stations=", ".join(calls)) if calls else "",
        "troubles": _troubles(course, tiles),
        "briefing": _shared_briefing([each for each in tiles if each["id"] in in_use]),
        "is_new": cohort.round == 1 and not cohort.roster and set(stages) == {"waiting"},
        "ask": question_before_ending(stages, _),
        "controls": class_controls(stages, cohort.round, _),
        "tiles": tiles,
    }
    return ward_board(board, cohort, _) if cohort.kind == "self_service" else board


def _troubles(course: Course, tiles: Sequence[Document]) -> list[str]:
    """What is wrong with a computer or its disk. Stations with the same trouble share a line."""
    _ = course.words
    stations: dict[str, list[str]] = {}
    for each in tiles:
        for text in each["troubles"]:
            stations.setdefault(text, []).append(each["label"])
    lines = [_(NOT_SAVED)] if NOT_SAVED in course.held.register.notices else []
    for text, labels in stations.items():
        is_everywhere = len(labels) == len(tiles)
        lines.append(
            text if is_everywhere else _("{label}: {text}", label=_.listed(labels), text=text)
        )
    return lines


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
        shown |= {
            "phase": _("Resting"),
            "note": _("Nobody is on here in this round."),
            "controls": [],
        }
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
    since = datetime.now(UTC) - RECENT if course.cohort.kind == "self_service" else None
    attempts, missing = await course.attempts(since)
    cohort, _, labels = course.cohort, course.words, course.cohort.labels()
    setup = remembered(Setup(), cohort.options)
    defaults = option_values(setup)
    scenarios = {progress.scenario for progress in runs.values()} - {None}
    scenario = scenarios.pop() if len(scenarios) == 1 else None
    setups = {name: remembered(Setup(), cohort.options_at(name)) for name in runs}
    unfit = unfit_sheets(card_named(scenario, cards), [setup, *setups.values()])
    form = options_form(_, course.own_sheet, unfit)
    if cohort.kind == "self_service":
        form = [each for each in form if each["id"] not in OPTIONS_OF_A_TAUGHT_CLASS]
    stations: list[Document] = []
    for station in course.stations:
        values = defaults | cohort.places[station.name].options
        stations.append(
            {
                "name": station.name,
                "label": course.label(station.name),
                "values": values,
                "own_options": _own_options(values, defaults, form, _),
            }
        )
    mismatches = dict.fromkeys(
        text
        for name, progress in runs.items()
        for text in misfits(card_named(progress.scenario, cards), setups[name], _)
    )
    problems = [
        _("{station}: results are missing. {why}", station=course.label(name), why=_(why))
        for name, why in missing.items()
    ]
    return {
        "class_id": cohort.id,
        "roster": [labels[each.id] for each in cohort.roster],
        "roster_text": roster_text(course),
        **learners_json(course, attempts, runs.values()),
        "latest": {
            name: _result_of_run(progress.session, name, attempts, labels, _)
            | {"has_ended": progress.stage == "ended"}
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
        "notices": _(REBUILT) if REBUILT in course.held.register.notices else "",
        "begun": _(
            "This class began on {date}", date=_.date(str(cohort.begun.astimezone().date()))
        ),
        "earlier_day": _earlier_day(attempts, _) if cohort.kind == "classroom" else "",
        "signed_otherwise": _signed_otherwise(cohort, attempts, _),
        "teams": cohort.teams,
        "stations": stations,
        "options": form,
        "values": defaults,
        "library": library_menu(cards, _),
        "scenario": scenario,
        "misfits": " ".join(mismatches),
    }


def _result_of_run(
    session: str, station: str, attempts: Sequence[Attempt], labels: dict[str, str], _: Words
) -> Document:
    """What a tile shows once its run has ended: that run's result, and never an earlier one's."""
    members = [each for each in attempts if (each.session, each.station) == (session, station)]
    if all(each.is_blank for each in members):
        return NO_RESULT | {"session": session, "text": _("Nothing done"), "members": []}
    worst = min(members, key=lambda each: list(OUTCOME_NAMES).index(each.outcome))
    result = result_json(worst, _) | {"session": session, "members": []}
    if worst.outcome == STRUCK_OUT:
        result["text"] = _(OUTCOME_NAMES[STRUCK_OUT])
    if worst.team:
        lines = [
            result_json(each, _) | {"id": labels.get(each.learner_id, each.learner)}
            for each in members
        ]
        text = _.listed(f"{each['id']}: {each['text']}" for each in lines)
        result |= {"members": lines, "text": text}
    return result


def _own_options(values: Choices, defaults: Choices, form: Sequence[Document], _: Words) -> str:
    """Say how a station's options differ from the class's, lest they be carried over unseen."""
    differences = []
    for option in form:
        if (value := values[option["id"]]) == defaults[option["id"]]:
            continue
        text = {each["value"]: each["label"] for each in option["choices"]}.get(value, value)
        if option["kind"] == "switch":
            text = _("yes") if value else _("no")
        differences.append(_("{label}: {text}", label=option["label"], text=text or "–"))
    return _("Own options: {options}", options="; ".join(differences)) if differences else ""


def _earlier_day(attempts: Sequence[Attempt], _: Words) -> str:
    """Ask whether a class that was last held on another day is still the right one."""
    if not attempts or attempts[-1].started[:10] >= date.today().isoformat():
        return ""
    return _(
        "This class was last held on {date}. For another course, begin a new class first.",
        date=_.date(attempts[-1].started[:10]),
    )


def _signed_otherwise(cohort: Cohort, attempts: Sequence[Attempt], _: Words) -> str:
    """Say so if some records would not name the course and the instructor that are entered now."""
    others = signed_otherwise(cohort, attempts) if cohort.kind == "classroom" else []
    texts = (
        ", ".join(filter(None, (getattr(each, key) for key in SIGNED_WITH))) for each in others
    )
    if not (named := _.listed(dict.fromkeys(texts))):
        return ""
    return _("Earlier attempts name another course or instructor: {names}.", names=named)


def classes_json(course: Course) -> list[Document]:
    """Return the register's other classes, the latest first."""
    _ = course.words
    return [
        {
            "id": each.id,
            "title": each.course or _(CLASS_KINDS[each.kind]),
            "about": " · ".join(filter(None, [_days(each, _), each.instructor, _count(each, _)])),
            "can_open": each.kind == course.cohort.kind,
        }
        for each in course.held.register.classes()
        if each.id != course.cohort.id
    ]


def _days(held: ClassInBrief, _: Words) -> str:
    days = _.date(held.begun.isoformat())
    if held.last_day != held.begun.date():
        days += f" – {_.date(held.last_day.isoformat())}"
    return days


def _count(held: ClassInBrief, _: Words) -> str:
    return _.ngettext("{count} learner", "{count} learners", held.learners)
