"""What an instructor files: a page to sign for each learner, and a summary of the class."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

from aed.rescue.settings import Learner
from aed.session.debrief import OUTCOMES
from aed.session.debrief.report import render_page
from aed.session.register.attempts import (
    KINDS,
    OUTCOME_NAMES,
    Attempt,
    Row,
    Standing,
    find_standings,
    rank_drills,
)
from aed.session.register.cohort import SIGNED_WITH, Cohort
from aed.session.register.results import attempts_in, learners_named, results_csv
from aed.session.register.roster_change import LONGEST_BREAK
from aed.words import words

ATTEMPTS_SHOWN = 8  # more would not fit on the learner's page
SUMMARY_COLUMNS = (
    "learner", "outcome", "passed", "sheet", "title", "started", "attempts", "score", "failure",
    "not_done", "not_seen", "overruled", "depth_mm", "depth_in_range", "rate", "rate_in_range",
    "compression_fraction", "longest_pause_s", "drill_rank", "performer",
    "course", "instructor", "instructor_number", "session",
    "learner_id", "class_id", "staff_number", "group", "watched",
)  # fmt: skip


@dataclass(frozen=True)
class Papers:
    """The papers of a class.

    Attributes:
        attempts: The oldest first, judged in `language`.
        roster: The papers keep its order, and the summary lists those with no attempt too.
        language: The code of the language.
        signature: The course, the instructor and their number, for a learner with no attempt.
        class_id: Of the class that the roster is from, if it is from one.
    """

    attempts: Sequence[Attempt]
    roster: Sequence[Learner] = ()
    language: str = "en"
    signature: Mapping[str, object] = field(default_factory=dict)
    class_id: str = ""

    @classmethod
    def of_class(cls, cohort: Cohort, attempts: Sequence[Attempt], language: str) -> Self:
        """Make the papers of a class of the register."""
        signed = [_with_blanks_filled(each, cohort) for each in attempts]
        return cls(signed, cohort.roster, language, cohort.signature, cohort.id)

    def records_html(self) -> str:
        """Write a page to sign for each learner and skills sheet."""
        records = [each for each in find_standings(self.attempts, self.roster) if each.attempt]
        return render_page(
            "records.html",
            words(self.language),
            standings=records,
            shown=ATTEMPTS_SHOWN,
            outcomes=OUTCOME_NAMES,
        )

    def summary_html(self) -> str:
        """Write where each learner stands, and the ranking of the drill."""
        _, standings = words(self.language), self._standings()
        standing = [each.attempt for each in standings if each.attempt]
        signature = {}
        for key in SIGNED_WITH:
            texts = dict.fromkeys(filter(None, (getattr(each, key) for each in standing)))
            signature[key] = "; ".join(texts) or self.signature.get(key) or ""
        days = sorted({each.started[:10] for each in self.attempts})
        counts = Counter((each.kind, each.outcome) for each in standing)
        rows = [
            (_("{label}: {text}", label=_(kind), text=_(OUTCOMES[outcome])), count)
            for kind in KINDS
            for outcome in reversed(OUTCOMES)
            if (count := counts[kind, outcome])
        ]
        if self._has_tests and len(standing) < len(standings):
            rows.append((_("Not tested"), len(standings) - len(standing)))
        return render_page(
            "summary.html",
            _,
            details=signature,
            days=" – ".join(map(_.date, dict.fromkeys(days[:1] + days[-1:]))),
            standings=standings,
            outcomes=OUTCOME_NAMES,
            listed={each.id for each in self.roster} if self.class_id else set(),
            was_watched=not self.attempts or any(each.watched for each in self.attempts),
            untested=_("Not tested") if self._has_tests else _("No attempt"),
            counts=rows,
            ranking=rank_drills(self.attempts),
        )

    def summary_csv(self) -> str:
        """Write a row for each learner and skills sheet."""
        ranks = {each.learner_id: rank for rank, each in rank_drills(self.attempts)}
        rows = []
        for each in self._standings():
            learner = each.learner
            row = (
                each.attempt.to_row()
                if each.attempt
                else {**self.signature, "class_id": self.class_id}
            )
            row |= {"learner": learner.name, "learner_id": learner.id, "group": learner.group}
            row |= {"staff_number": learner.staff_number, "attempts": len(each.counted)}
            rows.append(row | {"drill_rank": ranks.get(learner.id)})
        return results_csv(rows, SUMMARY_COLUMNS)

    @property
    def day(self) -> str:
        """That of the last attempt, as ISO 8601 writes it."""
        return self.attempts[-1].started[:10]

    def files(self, number: int = 1) -> dict[str, str]:
        """Return the name and the text of each paper, to be saved as UTF-8.

        `number` is the class's among those of its day, so that no class overwrites another.
        """
        if not self.attempts:
            return {}
        name = self.day if number == 1 else f"{self.day}-{number}"
        return {
            f"records-{name}.html": self.records_html(),
            f"summary-{name}.html": self.summary_html(),
            f"summary-{name}.csv": "\ufeff" + self.summary_csv(),
        }

    @property
    def _has_tests(self) -> bool:
        return any(each.sheet and each.outcome in OUTCOMES for each in self.attempts)

    def _standings(self) -> list[Standing]:
        """Where a class has held a test, nobody's practice stands in for theirs."""
        standings = find_standings(self.attempts, self.roster)
        if not (self.class_id and self._has_tests):
            return standings
        return [
            each if each.attempt and each.attempt.sheet else replace(each, attempt=None)
            for each in standings
        ]


def _with_blanks_filled(attempt: Attempt, cohort: Cohort) -> Attempt:
    """An attempt keeps its own course and instructor. If it has none, it gets those entered next.

    Those entered long after it are another course's.
    """
    day = date.fromisoformat(attempt.started[:10])
    entered = [
        signature
        for when, signature in sorted(cohort.signatures.items())
        if day <= date.fromisoformat(when) <= day + LONGEST_BREAK
    ]
    for signature in entered if cohort.signatures else [cohort.signature]:
        blanks: Row = {key: text for key, text in signature.items() if not getattr(attempt, key)}
        if attempt.instructor not in ("", signature["instructor"]):
            blanks.pop("instructor_number", None)  # it is another instructor's
        if any(blanks.values()):
            attempt = replace(attempt, **blanks)
    return attempt


def signed_by(attempts: Iterable[Attempt], signature: Mapping[str, str]) -> list[Attempt]:
    """Put another course, instructor or number on attempts. An empty one changes nothing.

    An attempt that nobody watched gets no instructor.
    """
    given: Row = {key: text for key, text in signature.items() if text}
    course: Row = {key: given[key] for key in given.keys() & {"course"}}
    return [replace(e, **(given if e.watched else course)) if given else e for e in attempts]


def records_html(
    rows: Iterable[Row],
    language: str = "en",
    *,
    course: str = "",
    instructor: str = "",
    instructor_number: str = "",
) -> str:
    """Write a record for each learner, to be printed one to a page and signed.

    Args:
        rows: From `read_results` with `details=True`, in the same language.
        language: The code of the language.
        course: The course's name. Empty for the one saved with each attempt.
        instructor: The instructor's name, likewise.
        instructor_number: The instructor's number, likewise.

    Returns:
        One HTML document, with no script and no outside resource.
    """
    return _papers(rows, (), language, course, instructor, instructor_number).records_html()


def summary_html(
    rows: Iterable[Row],
    language: str = "en",
    *,
    roster: Sequence[str] = (),
    course: str = "",
    instructor: str = "",
    instructor_number: str = "",
) -> str:
    """Write the summary of a class: where each learner stands, and the ranking of the drill.

    Args:
        rows: From `read_results`, in the same language.
        language: The code of the language.
        roster: The class, so that those with no attempt are listed too.
        course: The course's name. Empty for the one saved with the attempts.
        instructor: The instructor's name, likewise.
        instructor_number: The instructor's number, likewise.

    Returns:
        One HTML document, with no script and no outside resource.
    """
    return _papers(rows, roster, language, course, instructor, instructor_number).summary_html()


def summary_csv(
    rows: Iterable[Row],
    roster: Sequence[str] = (),
    *,
    course: str = "",
    instructor: str = "",
    instructor_number: str = "",
) -> str:
    """Write the summary of a class as CSV, with a row for each learner and skills sheet.

    Args:
        rows: From `read_results`.
        roster: The class, so that those with no attempt are listed too, with no outcome.
        course: The course's name. Empty for the one saved with each attempt.
        instructor: The instructor's name, likewise.
        instructor_number: The instructor's number, likewise.

    Returns:
        The text. Save it as `utf-8-sig`, or Excel will misread names that are not English.
    """
    return _papers(rows, roster, "en", course, instructor, instructor_number).summary_csv()


def _papers(rows: Iterable[Row], roster: Sequence[str], language: str, *signed_with: str) -> Papers:
    signature = dict(zip(SIGNED_WITH, signed_with, strict=True))
    attempts = signed_by(attempts_in(rows), signature)
    return Papers(attempts, learners_named(roster, attempts), language, signature)
