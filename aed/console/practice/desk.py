"""What a visitor's page may ask of a self-service station, and all that it is told."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator

from aed.console.choices import LearnerName
from aed.console.classroom.actions import Detail
from aed.console.limits import RefusalError
from aed.console.practice.exercises import EXERCISES
from aed.console.practice.station import PracticeStation
from aed.console.practice.visits import WARNING_S, Visit, Visits
from aed.console.stream import Document
from aed.session.register.lineup import OpenClass
from aed.session.register.lookup import NoMatch, Typed, identify
from aed.words import N_, Words, words
from devices.errors import InputError, unknown_value
from devices.files.config import Settings

GUESSES_PER_PHONE = 15  # in a minute
GUESSES_IN_ALL = 60
TOO_MANY_GUESSES = N_("Too many tries. Wait a minute, and try again.")
NOTHING_TYPED = N_("Give your name or your staff number.")
WRONG_NUMBER = N_("That is not the staff number that goes with this name.")
NO_MATCH = {
    NoMatch.UNKNOWN: N_("Not found. Check what you typed, or go on as new."),
    NoMatch.NAMESAKES: N_("Several people have this name. Give your staff number too."),
    NoMatch.NAMESAKES_WITHOUT_NUMBERS: N_(
        "Several people have this name. Ask whoever looks after the station to tell you apart."
    ),
    NoMatch.SHARED_NUMBER: N_("Several people have this number. Give your name too."),
    NoMatch.ANOTHER_NAME: N_(
        "This name and this number do not go together. Check both, or give the number alone."
    ),
    NoMatch.ANOTHER_NUMBER: N_(
        "This name is listed with another number. Check yours or, as a namesake, go on as new."
    ),
    NoMatch.NAME_NEEDED: N_("To go on as new, give your name."),
}


def _known_exercise(name: str) -> str:
    if name not in EXERCISES:
        raise ValueError(unknown_value(name, EXERCISES))
    return name


class VisitorAction(Settings):
    """The body of `POST api/practice`. A page sends `stay` each second."""

    action: Literal[
        "stay", "sign_in", "choose", "prepare", "start", "stop", "give_number", "leave"
    ] = "stay"
    tapped: bool = False  # since the page last asked
    has_sent_all: bool = True  # of its motion
    language: str = ""  # empty for the ward's
    name: LearnerName = ""
    staff_number: Detail = ""
    has_no_number: bool = False
    is_new: bool = False
    exercise: Annotated[str, AfterValidator(_known_exercise)] = "drill"


class Guesses:
    """Limits the look-ups of names and numbers, right or wrong, since each tells of the list."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._recent: deque[tuple[float, str]] = deque()

    def admit(self, client: str) -> None:
        """Count a guess, or raise `RefusalError`."""
        now_s, recent = self._now(), self._recent
        while recent and recent[0][0] <= now_s - 60:
            recent.popleft()
        own = sum(who == client for _at_s, who in recent)
        if own >= GUESSES_PER_PHONE or len(recent) >= GUESSES_IN_ALL:
            raise RefusalError(429, TOO_MANY_GUESSES)
        recent.append((now_s, client))


def act(station: PracticeStation, held: OpenClass, key: str, asked: VisitorAction) -> Document:
    """Carry out what a page asks, and describe its visit. A repeated request does no more."""
    visits = station.visits
    visit, why = visits.find(key), None
    if visit:
        is_a_tap = asked.tapped or asked.action != "stay"
        visits.hear(visit, was_tapped=is_a_tap, has_sent_all=asked.has_sent_all)
    language = asked.language or station.engine.setup.language
    if visit is None and asked.action == "sign_in":
        if not (asked.name or asked.staff_number):
            raise InputError(NOTHING_TYPED)
        typed = Typed(asked.name, asked.staff_number, asked.has_no_number, asked.is_new)
        found = identify(held.register, held.cohort, typed)
        if isinstance(found, NoMatch):
            why = found
        else:
            visit = visits.open(found, language)
    elif visit:
        _act_in_a_visit(station, visit, asked)
    station.advance()
    visit = visit and visits.find(visit.key)
    if visit:
        return _visit_json(station, visit, words(visit.language))
    _ = words(language)
    return {
        "stage": "name",
        "no_match": why.name.lower() if why else "",
        "notice": _(NO_MATCH[why]) if why else "",
        "crowd": _crowd(visits, _),
    }


def called(visit: Visit) -> str:
    """What to call a visitor: what they typed, and never what the register has."""
    typed = visit.identity.typed
    _ = words(visit.language)
    return typed.name or _("Staff number {number}", number=typed.staff_number)


def may_see_earlier_results(visit: Visit) -> bool:
    """There are no passwords: it takes an attempt just made, and the staff number if any."""
    return visit.stage == "result" and not visit.identity.lacks_number


def _act_in_a_visit(station: PracticeStation, visit: Visit, asked: VisitorAction) -> None:
    visits = station.visits
    match asked.action:
        case "choose":
            station.ask_for_turn(visit, asked.exercise)
        case "prepare" if visit.stage == "called":
            visits.move(visit, "preparing")
        case "start":
            station.start(visit)
        case "stop":
            station.stop(visit)
        case "leave" if visit.stage != "ending":
            visits.close(visit)
        case "give_number" if visit.stage == "result" and visit.identity.lacks_number:
            typed = replace(visit.identity.typed, staff_number=asked.staff_number)
            identity = replace(visit.identity, typed=typed)
            if identity.lacks_number:
                raise InputError(WRONG_NUMBER)
            visit.identity = identity


def _visit_json(station: PracticeStation, visit: Visit, _: Words) -> Document:
    visits, exercise = station.visits, EXERCISES.get(visit.exercise)
    left_s, warning, crowd = visits.seconds_to_act(visit), "", _crowd(visits, _)
    if left_s <= WARNING_S and visit.stage != "running":
        warning = _("Still there? The station clears itself in {seconds} s.", seconds=round(left_s))
    if visit.stage == "queued":
        crowd = _("You are number {place} in the queue.", place=visits.queue.index(visit) + 1)
    return {
        "stage": visit.stage,
        "visitor": visit.key,
        "language": visit.language,
        "called": called(visit),
        "typed": visit.identity.typed.name or visit.identity.typed.staff_number,
        "notice": _(visit.notice),
        "warning": warning,
        "seconds_left": None if math.isinf(left_s) else round(left_s),
        "crowd": crowd,
        "exercise": exercise and {"label": _(exercise.label), "briefing": _(exercise.briefing)},
        "exercises": [
            {"id": id, "label": _(each.label), "about": _(each.about)}
            for id, each in EXERCISES.items()
        ],
        "chosen": visit.exercise,
        "result": visit.result if visit.stage == "result" else None,
        "has_earlier": may_see_earlier_results(visit),
    }


def _crowd(visits: Visits, _: Words) -> str:
    ahead = (visits.on is not None) + len(visits.queue)
    if not ahead:
        return ""
    return _("The station is in use. People ahead of you: {count}.", count=ahead)
