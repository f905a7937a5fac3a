"""What an instructor can ask of a class, in one table."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, Field

from aed.console.choices import LearnerName
from aed.console.classroom.course import Course, Refusals
from aed.console.classroom.transport import ClassStation, for_each, insist
from aed.console.classroom.ward import ACTIONS_OF_A_TAUGHT_CLASS, NOBODY_IS_PUT_ON
from aed.rescue.settings import Learner, Setup
from aed.session.classbook import Choices
from aed.session.register.attempts import STRUCK_OUT
from aed.session.register.cohort import Cohort
from aed.session.register.corrections import merge_learners, sign_anew, signed_otherwise, strike_out
from aed.session.register.names import correct_saved_runs
from aed.session.register.roster import MAX_DETAIL_LENGTH, MAX_LEARNERS, require_room
from aed.view.classroom import Stage
from aed.view.options import option_values, with_options
from aed.words import N_
from aed.words.names import clean_name, number_key
from devices import commands
from devices.errors import InputError, unknown_value
from devices.files.config import Settings

WAIT_AFRESH = commands.Reset(start=False)

Detail = Annotated[str, Field(max_length=MAX_DETAIL_LENGTH), AfterValidator(clean_name)]


def _known_action(name: str) -> str:
    if name not in ACTIONS:
        raise ValueError(unknown_value(name, ACTIONS))
    return name


class RosterLine(Settings):
    """A learner with what tells them from a namesake."""

    name: LearnerName
    staff_number: Detail = ""
    group: Detail = ""
    learner_id: str = ""  # of the learner whom this line spells anew


class ClassAction(Settings):
    """What the instructor asks of a class. Without `station` it goes for all of them."""

    action: Annotated[str, AfterValidator(_known_action)]
    station: str | None = None
    round: int | None = None  # as the page saw it, so that a second tap moves nobody on
    name: LearnerName = ""  # of a learner or a scenario
    learner_id: str = ""  # in place of a learner's name
    into: str = ""  # the name or the id of the learner whom a merge keeps
    session: str = ""
    class_id: str = ""
    new_name: LearnerName = ""
    staff_number: Detail = ""
    group: Detail = ""
    names: list[LearnerName] = Field([], max_length=MAX_LEARNERS)
    learners: list[RosterLine] = Field([], max_length=MAX_LEARNERS)  # in place of `names`
    options: Choices = Field({})
    on: bool = True


async def act(course: Course, asked: ClassAction) -> Refusals:
    """Carry out an action. Returns why it failed, for each station at which it did."""
    if course.cohort.kind == "self_service" and asked.action in ACTIONS_OF_A_TAUGHT_CLASS:
        raise InputError(NOBODY_IS_PUT_ON)
    async with course.acting():
        return await ACTIONS[asked.action](course, asked)


async def start_anyhow(course: Course, stations: Sequence[ClassStation]) -> Refusals:
    """Start these stations, with a fresh run where none is under way."""

    async def start(station: ClassStation) -> None:
        for action in "again", "start":
            asked = ClassAction(action=action, station=station.name)
            if refused := await ACTIONS[action](course, asked):
                raise InputError(refused[station.name])

    async with course.acting():
        return await for_each(stations, start)


# The runs


async def _start(course: Course, asked: ClassAction) -> Refusals:
    stations = course.in_use() if asked.station is None else _chosen(course, asked)
    return await _give(stations, commands.Resume(), at=("waiting", "paused"))


async def _pause(course: Course, asked: ClassAction) -> Refusals:
    return await _give(_chosen(course, asked), commands.Pause(), at=("running",))


async def _end(course: Course, asked: ClassAction) -> Refusals:
    return await _give(_chosen(course, asked), commands.Finish(), at=("running", "paused"))


async def _again(course: Course, asked: ClassAction) -> Refusals:
    return await _give(_chosen(course, asked), WAIT_AFRESH, at=("idle", "ended"))


async def _load(course: Course, asked: ClassAction) -> Refusals:
    stations = _chosen(course, asked)
    refused = await _give(stations, commands.LoadScenario(asked.name, start=False))
    if asked.station is None and len(refused) < len(stations):
        await course.change(lambda cohort: cohort.options.update(scenario=asked.name))
    return refused


async def _choose_options(course: Course, asked: ClassAction) -> Refusals:
    with_options(Setup(), asked.options, course.own_sheet)  # refused whole, or taken whole
    stations = _chosen(course, asked)
    await course.change(lambda cohort: cohort.choose(asked.options, asked.station))
    return await for_each(stations, lambda station: station.configure(asked.options))


async def _new_card(course: Course, asked: ClassAction) -> Refusals:
    return await for_each(_chosen(course, asked), lambda station: station.join_url(renew=True))


# The turns


async def _next_round(course: Course, asked: ClassAction) -> Refusals:
    stations, station = _chosen(course, asked), asked.station
    if asked.round not in (None, course.cohort.round):
        return {}
    if any(course.sheet_titles().values()):
        await course.attempts()  # who has passed by now
    if station is None:
        await course.change(Cohort.next_round)
    else:
        await course.change(lambda cohort: cohort.move_on(station))
    return await _wait_afresh(course, stations)


async def _call(course: Course, asked: ClassAction) -> Refusals:
    learner = _listed(course, asked)
    if (station := course.cohort.enrolments[learner.id].station) is None:
        raise InputError(course.words("Give {name} a station first.", name=learner.name))
    await course.change(lambda cohort: cohort.call(learner.id, station))
    return await _wait_afresh(course, [course.named(station)])


async def _set_teams(course: Course, asked: ClassAction) -> Refusals:
    await course.change(lambda cohort: cohort.set_teams(asked.on))
    return await course.hand_over(course.stations)


async def _new_class(course: Course, asked: ClassAction) -> Refusals:
    await asyncio.to_thread(course.held.begin_anew)
    await course.hand_over(course.stations)
    return await _give(course.stations, WAIT_AFRESH)  # even one that waits dates from the last


async def _open_class(course: Course, asked: ClassAction) -> Refusals:
    earlier = await course.earlier_class(asked.class_id)
    if earlier.kind != course.cohort.kind:
        raise InputError("That class was not held in this way. Its papers can still be printed.")
    if earlier.id == course.cohort.id:
        return {}
    # An option that the earlier class never chose goes back to the usual.
    usual = option_values(Setup())
    await asyncio.to_thread(course.held.go_back_to, earlier)
    options = {each.name: usual | course.cohort.options_at(each.name) for each in course.stations}

    async def go_back(station: ClassStation) -> None:
        del options[station.name]["scenario"]
        await station.configure(options[station.name])

    refused = await for_each(course.stations, go_back)
    await course.hand_over(course.stations)
    return refused | await _give(course.stations, WAIT_AFRESH)


# The learners


async def _take_roster(course: Course, asked: ClassAction) -> Refusals:
    learners = [Learner(name) for name in asked.names]
    learners += [Learner(e.name, e.staff_number, e.group, e.learner_id) for e in asked.learners]
    learners = [each for each in learners if each.name]
    require_room(len(learners), course.words)
    respelt = [each for each in learners if each.id]
    if len({each.id for each in respelt} & course.cohort.enrolments.keys()) < len(respelt):
        raise InputError(course.words("The roster has changed meanwhile. Show the names again."))
    for each in respelt:
        await _correct(course, each)
    return await _enrol(course, learners)


async def _add(course: Course, asked: ClassAction) -> Refusals:
    learner = Learner(asked.name, asked.staff_number, asked.group)
    if asked.learner_id:  # one who had left
        learner = _learner(course, asked.learner_id)
    _require_own_name(course, learner, course.cohort.roster)
    _require_own_number(course, learner)
    require_room(len(course.cohort.roster) + 1, course.words)
    return await _enrol(course, [*course.cohort.roster, learner])


async def _remove(course: Course, asked: ClassAction) -> Refusals:
    leaver = _listed(course, asked)
    return await _enrol(course, [each for each in course.cohort.roster if each != leaver])


async def _place(course: Course, asked: ClassAction) -> Refusals:
    learner = _listed(course, asked)
    station = None if asked.station is None else course.named(asked.station).name
    await course.change(lambda cohort: cohort.move(learner.id, station))
    return await course.hand_over(course.stations)


async def _rename(course: Course, asked: ClassAction) -> Refusals:
    learner = _learner(course, asked.learner_id or asked.name)
    details = asked.model_dump(include={"staff_number", "group"}, exclude_unset=True)
    if "new_name" in asked.model_fields_set or not details:
        details["name"] = asked.new_name
    corrected = replace(learner, **details)  # only what is given: another page may change the rest
    if corrected == learner:
        return {}
    others = [each.learner for each in course.cohort.enrolments.values() if each.learner != learner]
    _require_own_name(course, corrected, others)
    if corrected.staff_number != learner.staff_number:
        _require_own_number(course, corrected)
    await _correct(course, corrected)
    return await course.hand_over(course.stations)


async def _merge(course: Course, asked: ClassAction) -> Refusals:
    register = course.held.register

    def find(who: str) -> Learner:
        return register.find_learner(who) or _learner(course, who)  # an id may be another class's

    gone = await asyncio.to_thread(find, asked.learner_id or asked.name)
    kept = await asyncio.to_thread(find, asked.into)
    if gone.id == kept.id:
        raise InputError(course.words("Choose two different learners."))
    await asyncio.to_thread(merge_learners, register, gone, kept)
    await asyncio.to_thread(course.held.catch_up)
    return await course.hand_over(course.stations)


# The attempts


async def _void(course: Course, asked: ClassAction) -> Refusals:
    attempts, _missing = await course.attempts(session=asked.session)
    meant = [each for each in attempts if asked.station in (None, each.station)]
    if len({each.station for each in meant}) > 1:
        raise InputError("Several stations have a run of that name. Give the station too.")
    if who := asked.learner_id or asked.name:  # one member of a team
        meant = [each for each in meant if each.learner_id == _learner(course, who).id]
    if not meant:
        raise InputError(
            f"session: this class has no attempt {asked.session[:60]!r}. See api/results.csv."
        )
    for attempt in meant:
        await asyncio.to_thread(strike_out, course.held.register, attempt, asked.on)
    if asked.on and course.cohort.kind == "classroom":
        attempts, _missing = await course.attempts()
        tested = {e.learner_id for e in attempts if e.sheet and e.outcome != STRUCK_OUT}
        owed = {each.learner_id for each in meant if each.sheet} - tested
        await course.change(lambda cohort: cohort.owe_the_test(owed))
    return {}


async def _sign_anew(course: Course, asked: ClassAction) -> Refusals:
    attempts, _missing = await course.attempts()
    others = signed_otherwise(course.cohort, attempts)
    await asyncio.to_thread(sign_anew, course.held.register, others, course.cohort.signature)
    return {}


ACTIONS: dict[str, Callable[[Course, ClassAction], Awaitable[Refusals]]] = {
    "start": _start,
    "pause": _pause,
    "end": _end,
    "again": _again,
    "load": _load,
    "options": _choose_options,
    "new_card": _new_card,
    "next_round": _next_round,
    "call": _call,
    "teams": _set_teams,
    "new_class": _new_class,
    "open_class": _open_class,
    "roster": _take_roster,
    "add": _add,
    "remove": _remove,
    "place": _place,
    "rename": _rename,
    "merge": _merge,
    "void": _void,
    "sign_anew": _sign_anew,
}


def _chosen(course: Course, asked: ClassAction) -> list[ClassStation]:
    return course.stations if asked.station is None else [course.named(asked.station)]


def _learner(course: Course, who: str) -> Learner:
    """The learner of this class who has this id, or is called this."""
    enrolment = course.cohort.enrolments.get(who)
    if learner := enrolment.learner if enrolment else course.cohort.find(clean_name(who)):
        return learner
    raise InputError(course.words("{name} is not on the roster.", name=who[:80] or "?"))


def _listed(course: Course, asked: ClassAction) -> Learner:
    learner = _learner(course, asked.learner_id or asked.name)
    if not course.cohort.enrolments[learner.id].is_listed:
        raise InputError(course.words("{name} is not on the roster.", name=learner.name))
    return learner


def _require_own_name(course: Course, learner: Learner, others: Sequence[Learner]) -> None:
    """Namesakes need a staff number or a group that differs."""
    if not learner.name or any(replace(each, id=learner.id) == learner for each in others):
        raise InputError(course.words("Give a name that nobody else in the class has."))


def _require_own_number(course: Course, learner: Learner) -> None:
    number = number_key(learner.staff_number)
    for other in course.cohort.roster:
        if number and number_key(other.staff_number) == number and other.id != learner.id:
            taken = N_("{name} has this staff number. If they are one person, merge the two.")
            raise InputError(course.words(taken, name=other.name))


async def _correct(course: Course, learner: Learner) -> None:
    await course.change(lambda cohort: cohort.correct(learner))
    await asyncio.to_thread(correct_saved_runs, course.held.register, learner)


async def _enrol(course: Course, learners: Sequence[Learner]) -> Refusals:
    await asyncio.to_thread(course.held.enrol, learners)
    return await course.hand_over(course.stations)


async def _wait_afresh(course: Course, stations: Sequence[ClassStation]) -> Refusals:
    """End the runs at these stations, and have each wait at 0:00 for whoever is on now."""
    refused = await course.hand_over(course.stations)
    ready = [each for each in stations if each.name not in refused]
    refused = {each.name: refused[each.name] for each in stations if each.name in refused}
    return refused | await _give(ready, WAIT_AFRESH, at=("idle", "running", "paused", "ended"))


async def _give(
    stations: Sequence[ClassStation], command: commands.Command, at: Sequence[Stage] = ()
) -> Refusals:
    """Give a command to the stations that are at one of these stages. One that is down says so."""

    async def give(station: ClassStation) -> None:
        progress = station.progress
        if not at or progress is None or progress.stage in at:
            await insist(station, command)

    return await for_each(stations, give)
