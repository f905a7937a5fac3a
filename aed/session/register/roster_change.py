"""What a new roster would do to a class, so that the instructor can be asked first."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date, timedelta
from difflib import get_close_matches
from typing import Self

from aed.rescue.settings import Learner
from aed.session.register.cohort import Cohort
from aed.words.names import name_key, number_key

LONGEST_BREAK = timedelta(days=7)  # between two days of one course
MOST_RESPELT = 20  # with more leavers than this, nobody is correcting spellings
LIKENESS = 0.75


@dataclass(frozen=True)
class RosterChange:
    """The difference between a class's roster and another.

    Attributes:
        leaving: Those whom the new roster lacks.
        joining: Those whom the class does not know, as the new roster has them.
        has_results: Whether anyone has made a run in the class.
        looks_like_another_class: It has results, and they are old or most of its learners go.
    """

    leaving: list[Learner]
    joining: list[Learner]
    has_results: bool
    looks_like_another_class: bool

    @classmethod
    def of(cls, cohort: Cohort, learners: Sequence[Learner], last_day: date | None) -> Self:
        """Compare a class, whose last run was on `last_day`, with a roster."""
        after = deepcopy(cohort)
        after.enrol(learners)
        staying = {each.id for each in after.roster}
        leaving = [each for each in cohort.roster if each.id not in staying]
        joining = [
            given
            for given, enrolled in zip(dict.fromkeys(learners), after.roster, strict=True)
            if enrolled.id not in cohort.enrolments
        ]
        if last_day is None or cohort.kind == "self_service":  # a ward's staff come and go
            return cls(leaving, joining, False, False)
        is_old = date.today() - last_day > LONGEST_BREAK
        return cls(leaving, joining, True, is_old or 2 * len(leaving) > len(cohort.roster))

    def respelt(self) -> list[tuple[Learner, Learner]]:
        """Pair each leaver with the newcomer who may be the same person. Only a person can tell."""
        numbered = {number_key(e.staff_number): e for e in self.joining if e.staff_number}
        pairs = [
            (each, numbered.pop(number))
            for each in self.leaving
            if (number := number_key(each.staff_number)) in numbered
        ]
        paired = {learner for pair in pairs for learner in pair}
        leaving = [each for each in self.leaving if each not in paired]
        joining = [each for each in self.joining if each not in paired]
        is_one_for_one = len(leaving) == len(joining) == 1
        for leaver in leaving if len(leaving) <= MOST_RESPELT else ():
            others = {
                name_key(e.name): e for e in joining if not (e.staff_number and leaver.staff_number)
            }
            likeness = 0.0 if is_one_for_one else LIKENESS
            if close := get_close_matches(name_key(leaver.name), others, 1, likeness):
                pairs.append((leaver, others[close[0]]))
                joining.remove(others[close[0]])
        return pairs
