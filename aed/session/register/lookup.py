"""Finds the learner who has typed a name or a staff number at a self-service station."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count

from aed.rescue.settings import Learner
from aed.session.register.cohort import Cohort, Enrolment, id_from
from aed.session.register.store import Register
from aed.words.names import folded, name_key, number_key


class NoMatch(Enum):
    """Why what was typed means no one learner."""

    UNKNOWN = auto()
    NAMESAKES = auto()  # a staff number would tell which
    NAMESAKES_WITHOUT_NUMBERS = auto()
    SHARED_NUMBER = auto()  # a slip in the list
    ANOTHER_NAME = auto()  # than that of the number's owner
    ANOTHER_NUMBER = auto()  # than that of the name's bearer: a slip, or a new namesake
    NAME_NEEDED = auto()  # to go on as new


@dataclass(frozen=True)
class Typed:
    """What a learner has said of themselves. Either text may be empty."""

    name: str = ""
    staff_number: str = ""
    has_no_number: bool = False  # tells them from namesakes who have one
    is_new: bool = False  # if nobody is found


@dataclass(frozen=True)
class Identity:
    """A learner who was found, or is new."""

    learner: Learner
    typed: Typed  # all that they may be told of themselves

    @property
    def lacks_number(self) -> bool:
        """Whether the learner has a staff number, and it was not given."""
        own, given = self.learner.staff_number, self.typed.staff_number
        return bool(own) and not (given and number_key(own) == number_key(given))


def identify(register: Register, cohort: Cohort, typed: Typed) -> Identity | NoMatch:
    """Look for a number in the whole register, and for a name alone in the standing class."""
    if typed.staff_number:
        return _by_number(register, cohort, typed)
    bearers = _bearers(cohort, typed.name)
    if not bearers:  # a number may have gone into the field for the name
        as_number = _by_number(register, cohort, Typed(staff_number=typed.name))
        return as_number if isinstance(as_number, Identity) else _new(cohort, typed)
    if len(bearers) > 1 and not typed.has_no_number:
        has_numbers = any(each.staff_number for each in bearers)
        return NoMatch.NAMESAKES if has_numbers else NoMatch.NAMESAKES_WITHOUT_NUMBERS
    if typed.has_no_number:
        bearers = [each for each in bearers if not each.staff_number]
    if len(bearers) > 1:
        return NoMatch.NAMESAKES_WITHOUT_NUMBERS
    return Identity(bearers[0], typed) if bearers else _new(cohort, typed)


def put_on_the_list(cohort: Cohort, learner: Learner) -> None:
    """List someone who has made an attempt. By their id alone, since a namesake is not them."""
    enrolment = cohort.enrolments.setdefault(learner.id, Enrolment(learner))
    if not enrolment.learner.staff_number:
        enrolment.learner = replace(enrolment.learner, staff_number=learner.staff_number)
    enrolment.is_listed, enrolment.last_turn = True, max(enrolment.last_turn, 1)


def _by_number(register: Register, cohort: Cohort, typed: Typed) -> Identity | NoMatch:
    number, name = folded(typed.staff_number), name_key(typed.name)
    owners = [
        each
        for each in register.numbered_learners()
        if number_key(each.staff_number) == number_key(number)
    ]
    owners = [each for each in owners if each.id in cohort.enrolments] or owners
    owners = [each for each in owners if folded(each.staff_number) == number] or owners
    bearers = _bearers(cohort, typed.name)
    if owners:
        if name:  # a slip in the number must not put the attempt on a colleague's record
            ids = {each.id for each in bearers}
            owners = [each for each in owners if each.id in ids or name_key(each.name) == name]
        here = _listed_first([cohort.enrolments[e.id] for e in owners if e.id in cohort.enrolments])
        if len({folded(each.name) for each in here}) > 1:
            return NoMatch.SHARED_NUMBER
        return Identity((here or owners)[0], typed) if owners else NoMatch.ANOTHER_NAME
    if len(bearers) == 1 and not bearers[0].staff_number:  # the list has only their name
        return Identity(replace(bearers[0], staff_number=typed.staff_number), typed)
    if bearers and not typed.is_new:
        return NoMatch.ANOTHER_NUMBER
    return _new(cohort, typed)


def _bearers(cohort: Cohort, name: str) -> list[Learner]:
    """Those who are called this. Failing that, those who were, or whose name differs slightly."""
    if not (wanted := folded(name)):
        return []
    everyone = cohort.enrolments.values()
    called = [each for each in everyone if folded(each.learner.name) == wanted]
    called = called or [each for each in everyone if wanted in map(folded, each.former_names)]
    key = name_key(name)
    return _listed_first(called or [e for e in everyone if name_key(e.learner.name) == key])


def _listed_first(enrolments: list[Enrolment]) -> list[Learner]:
    """Someone who was taken off the list counts only if nobody on it does."""
    return [each.learner for each in [e for e in enrolments if e.is_listed] or enrolments]


def _new(cohort: Cohort, typed: Typed) -> Identity | NoMatch:
    if not typed.is_new:
        return NoMatch.UNKNOWN
    if not any(each.isalpha() for each in typed.name):
        return NoMatch.NAME_NEEDED
    # The same on two phones, or in two tries, while the list does not have them yet.
    ids = (
        id_from(cohort.id, "new", folded(typed.name), folded(typed.staff_number), n)
        for n in count()
    )
    id = next(id for id in ids if id not in cohort.enrolments)
    return Identity(Learner(typed.name, typed.staff_number, id=id), typed)
