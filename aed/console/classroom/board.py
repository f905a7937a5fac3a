"""What the class's page is sent: the board of stations, and the list of learners."""

from collections.abc import Sequence

from aed.console.classroom.course import Course
from aed.console.classroom.hosted import HostedStation
from aed.console.stream import Document
from aed.rescue.settings import ScenarioCard, Setup
from aed.session import drill_ranking, standings
from aed.session.debrief.summary import DECIDED
from aed.view.classroom import class_controls, question_before_ending, stage, tile
from aed.view.options import library_menu, option_values, options_form, remembered
from aed.words import Words


def board_json(course: Course) -> Document:
    """Return the stations as they are now. It reads no file, and is sent several times a second."""
    book, _ = course.book, course.words
    in_use, tiles, stages = course.in_use(), [], []
    for number, station in enumerate(course.stations, start=1):
        state = station.tile_state if isinstance(station, HostedStation) else station.state
        shown = tile(state, station.problem, _)
        waiting = book.queue(station.name)[len(book.on_now(station.name)) :]
        shown["learner"] = book.corrections.get(shown["learner"], shown["learner"])
        shown["next"] = _("Next: {names}", names=_.listed(waiting)) if waiting else ""
        tiles.append(
            {"id": station.name, "label": course.label(station.name), "number": number, **shown}
        )
        stages += [stage(state)] if state and station in in_use else []
    calls = [each["label"] for each in tiles if each["level"] == "urgent"]
    up = sum(not station.problem for station in course.stations)
    summary = _(
        "Round {round} · {up} of {all} stations up", round=book.round, up=up, all=len(tiles)
    )
    return {
        "language": _.language,
        "changes": course.changes,
        "title": book.options.get("course") or _("Class"),
        "summary": summary,
        "calls": _("Needs help: {stations}", stations=", ".join(calls)) if calls else "",
        "briefing": _shared_briefing([t for t in tiles if course.named(t["id"]) in in_use]),
        "is_new": book.round == 1 and not book.roster and set(stages) == {"waiting"},
        "ask": question_before_ending(stages, _),
        "controls": class_controls(stages, book.round, _),
        "tiles": tiles,
    }


def _shared_briefing(tiles: Sequence[Document]) -> str:
    """Stations with scenarios of their own have their briefings on their own pages."""
    briefings = {each["briefing"] for each in tiles if each["briefing"]}
    return str(briefings.pop()) if len(briefings) == 1 else ""


async def class_json(course: Course, cards: Sequence[ScenarioCard]) -> Document:
    """Return the learners with their results, and all that can be chosen for the class."""
    rows, missing = await course.results()
    book, _ = course.book, course.words
    defaults = option_values(remembered(Setup(), book.options))
    stations: list[Document] = [
        {
            "name": each.name,
            "label": course.label(each.name),
            "values": {**defaults, **book.place(each.name).options},
        }
        for each in course.stations
    ]
    latest: dict[str, Document] = {}  # a learner who took two sheets stands twice
    for row in standings(rows, list(book.roster)):
        other = latest.get(row["learner"], row)
        latest[row["learner"]] = max(row, other, key=_lateness)
    scenarios = {(each.progress or {}).get("scenario") for each in course.stations} - {None}
    return {
        "roster": list(book.roster),
        "learners": [_learner(course, row) for name, row in latest.items() if name],
        "latest": {row["station"]: _result(row) for row in rows},
        "ranking": [
            [row["rank"], row["learner"], row["score"], *(_percent(share, _) for share in shares)]
            for row in drill_ranking(rows)
            for shares in [(row["depth_in_range"], row["rate_in_range"])]
        ],
        "missing": " ".join(
            _("{station}: results are missing. {why}", station=course.label(name), why=_(why))
            for name, why in missing.items()
        ),
        "begun": _("This class began on {date}", date=_.date(str(book.begun.astimezone().date()))),
        "teams": book.teams,
        "stations": stations,
        "options": options_form(_, course.own_sheet),
        "values": defaults,
        "library": library_menu(cards, _),
        "scenario": scenarios.pop() if len(scenarios) == 1 else None,
    }


def _lateness(row: Document) -> tuple[bool, float]:
    return not row.get("idle"), row.get("started_s", 0)


def _result(row: Document) -> Document:
    outcome, score = row.get("outcome_text") or "", row.get("score")
    is_scored = score is not None and row.get("outcome") in DECIDED  # or 100 would hide a gap
    return {
        "outcome": row.get("outcome") or "",
        "text": f"{outcome} · {score}" if is_scored else outcome,
        "advice": row.get("failure") or "",
    }


def _learner(course: Course, row: Document) -> Document:
    book, _, name = course.book, course.words, row["learner"]
    at = book.roster.get(name)
    station = next((each for each in course.stations if each.name == at), None)
    is_on = station and name in book.on_now(station.name) and stage(station.progress) != "ended"
    attempts = len(row["attempts"])
    return {
        **_result(row),
        "id": name,
        "attempts": _.ngettext("{count} attempt", "{count} attempts", attempts) if attempts else "",
        "sheets": _sheets(course, row["attempts"]),
        "is_listed": name in book.roster,
        "station": at,
        "call": _("On now") if is_on else _("Put on"),
        "can_call": bool(station) and not is_on,
    }


def _sheets(course: Course, attempts: Sequence[Document]) -> list[Document]:
    """Where the skills sheet of each attempt is to be had, the latest first, but idle ones last."""
    numbers = {each.name: number for number, each in enumerate(course.stations, start=1)}
    counted = sorted(enumerate(attempts, start=1), key=lambda each: not each[1].get("idle"))
    return [
        {
            "value": row["session"],
            "label": f"{count} · {row['started'][11:16]} · {course.words(row['title'])}",
            "base": f"stations/{numbers.get(row['station'], 1)}/",
            "learner": row["learner"] if row.get("team") else "",
        }
        for count, row in reversed(counted)
    ]


def _percent(share: object, _: Words) -> str:
    return _.percent(share) if isinstance(share, float | int) else "--"
