"""Who is due to practise: everyone's last pass, and the date that follows from it."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from operator import attrgetter
from sqlite3 import Connection
from typing import Literal, Self

from aed.rescue.settings import Learner
from aed.session.register.attempts import Attempt, Row
from aed.session.register.classes import learner_of
from aed.session.register.results import results_csv
from aed.session.register.store import Register
from aed.session.register.verdicts import latest_attempts
from aed.words import N_, Words, words
from devices.errors import InputError

USUAL_DAYS = 30
MOST_DAYS = 3650
INTERVAL = "due_every_days"  # its name among the register's settings
BAD_INTERVAL = N_("The interval must be a whole number of days, from 1 to 3650.")
DUE_COLUMNS = (
    "learner", "staff_number", "group", "last_pass", "passed_in", "due", "days_overdue", "status",
    "passed_in_text", "status_text", "learner_id",
)  # fmt: skip

Status = Literal["never_passed", "overdue", "due_today", "in_date"]
Occasion = Literal["test", "watched_practice", "unwatched_practice"]
OCCASIONS: dict[Occasion, str] = {
    "test": N_("Test"),
    "watched_practice": N_("Watched practice"),
    "unwatched_practice": N_("Unwatched practice"),
}

# A ward's latest list has the last word on whoever was ever on one. Anyone else is followed if
# they are on a roster, or have made an attempt.
FOLLOWED = """
    SELECT * FROM learner WHERE COALESCE(
        (SELECT is_listed FROM enrolment JOIN class ON class.id = class_id
            WHERE learner_id = learner.id AND kind = 'self_service' ORDER BY begun DESC LIMIT 1),
        EXISTS (SELECT 1 FROM enrolment WHERE learner_id = learner.id AND is_listed)
            OR EXISTS (SELECT 1 FROM attempt WHERE learner_id = learner.id))
"""


def is_own_pass(attempt: Attempt) -> bool:
    """Tell whether an attempt renews a learner's date: they passed, with no virtual rescuer."""
    return attempt.passed and attempt.performer == "learner"


def occasion_of(attempt: Attempt) -> Occasion:
    """Say what kind of attempt it was. One that nobody watched is never a test."""
    if not attempt.watched:
        return "unwatched_practice"
    return "test" if attempt.sheet else "watched_practice"


@dataclass(frozen=True)
class Renewal:
    """When one learner is to practise next, as it stands on one day."""

    learner: Learner
    passed: Attempt | None  # their latest pass
    every_days: int
    today: date

    @property
    def last_pass(self) -> date | None:
        """The day of their latest pass, where it was made."""
        return date.fromisoformat(self.passed.started[:10]) if self.passed else None

    @property
    def due(self) -> date | None:
        """None if they have never passed, and so are due now."""
        interval = timedelta(self.every_days)
        return min(self.last_pass, date.max - interval) + interval if self.last_pass else None

    @property
    def days_overdue(self) -> int | None:
        """Negative while they are in date."""
        return (self.today - self.due).days if self.due else None

    @property
    def status(self) -> Status:
        if (days := self.days_overdue) is None:
            return "never_passed"
        if days == 0:
            return "due_today"
        return "overdue" if days > 0 else "in_date"

    @property
    def is_due(self) -> bool:
        return self.status != "in_date"

    def occasion_text(self, _: Words) -> str:
        """Say what kind of attempt their last pass was."""
        return _(OCCASIONS[occasion_of(self.passed)]) if self.passed else ""

    def status_text(self, _: Words) -> str:
        if (days := self.days_overdue) is None:
            return _("Not passed yet: due now")
        if days > 0:
            return _.ngettext("{count} day overdue", "{count} days overdue", days)
        if days < 0:
            return _.ngettext("Due in {count} day", "Due in {count} days", -days)
        return _("Due today")

    def to_row(self, _: Words) -> Row:
        """Return it as scripts get it. Only the keys that end in `_text` are translated."""
        last_pass, due = self.last_pass, self.due
        return {
            "learner": self.learner.name,
            "learner_id": self.learner.id,
            "last_pass": last_pass and last_pass.isoformat(),
            "due": due and due.isoformat(),
            "staff_number": self.learner.staff_number,
            "group": self.learner.group,
            "days_overdue": self.days_overdue,
            "status": self.status,
            "status_text": self.status_text(_),
            "passed_in": self.passed and occasion_of(self.passed),
            "passed_in_text": self.occasion_text(_),
        }


@dataclass(frozen=True)
class DueList:
    """Everyone's next date, the most overdue first. Those who never passed come before them."""

    renewals: list[Renewal]
    every_days: int
    language: str
    unchecked: Collection[str] = ()  # the ids of those whose dates may still change

    @classmethod
    def of(
        cls,
        register: Register,
        language: str = "en",
        every_days: int | None = None,
        today: date | None = None,
        patience_s: float = math.inf,
    ) -> Self:
        """List a register's learners. `every_days` stands in for its own interval.

        After an upgrade each last pass is judged again. Whoever is not reached within `patience_s`
        keeps their earlier dates and is `unchecked`, and the next listing goes on with them.

        Raises:
            InputError: The interval is out of range, or the register cannot be read.
        """
        every_days = interval_of(register) if every_days is None else checked_interval(every_days)
        if register.is_bare:
            return cls([], every_days, language)
        register.catch_up()
        learners = register.file.run(lambda db: [*map(learner_of, db.execute(FOLLOWED))])
        ids, today = {each.id for each in learners}, today or date.today()
        passes, unchecked = latest_attempts(register.file, ids, is_own_pass, language, patience_s)
        renewals = [Renewal(each, passes.get(each.id), every_days, today) for each in learners]
        return cls(sorted(renewals, key=_urgency), every_days, language, unchecked)

    def rows(self) -> list[Row]:
        _ = words(self.language)
        return [each.to_row(_) for each in self.renewals]

    def csv(self) -> str:
        """Write a row for each learner. Save it as `utf-8-sig`."""
        return results_csv(self.rows(), DUE_COLUMNS)

    def groups(self) -> Iterator[tuple[str, list[Renewal]]]:
        """Yield each group's heading and members. Where nobody has a group, it has no heading."""
        _, group_of = words(self.language), attrgetter("learner.group")
        names = sorted({*map(group_of, self.renewals)}, key=_group_order)
        places = {name: place for place, name in enumerate(names)}
        in_order = sorted(self.renewals, key=lambda each: places[group_of(each)])
        for name, members in groupby(in_order, key=group_of):
            yield name or (_("No group") if len(names) > 1 else ""), list(members)

    def summary(self, group: list[Renewal] | None = None) -> str:
        """Say how many are due, of everyone or of one group."""
        _, renewals = words(self.language), group or self.renewals
        if not renewals:
            return _("Nobody is listed yet.")
        due = sum(each.is_due for each in renewals)
        return _("Due now: {count} of {all}", count=due, all=len(renewals))


def checked_interval(days: object) -> int:
    """Return a number of days, or raise `InputError` if it cannot be an interval."""
    if isinstance(days, bool) or not isinstance(days, int) or not 1 <= days <= MOST_DAYS:
        raise InputError(BAD_INTERVAL)
    return days


def interval_of(register: Register) -> int:
    """Return the days from a pass to the next practice."""

    def read(db: Connection) -> int:
        row = db.execute("SELECT value FROM setting WHERE name = ?", [INTERVAL]).fetchone()
        return int(row["value"]) if row else USUAL_DAYS

    return USUAL_DAYS if register.is_bare else register.file.run(read)


def set_interval(register: Register, days: object) -> None:
    """Keep the days from a pass to the next practice, or raise `InputError`."""
    setting = INTERVAL, checked_interval(days)
    register.file.run(lambda db: db.execute("REPLACE INTO setting VALUES (?, ?)", setting))


def _urgency(renewal: Renewal) -> tuple[date, str, str, str]:
    learner = renewal.learner
    return renewal.due or date.min, learner.name.casefold(), learner.staff_number, learner.id


def _group_order(name: str) -> tuple[bool, str, str]:
    """Ward 2 comes before Ward 10, and those with no group last."""
    return not name, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name
