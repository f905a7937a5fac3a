"""What an instructor files: a page to sign for each learner, and a summary of the class."""

from collections import Counter
from collections.abc import Iterable, Sequence

from aed.session.debrief import OUTCOMES
from aed.session.debrief.report import render_page
from aed.session.debrief.summary import DECIDED
from aed.session.register.results import Row, drill_ranking, results_csv, standings
from aed.words import words

ATTEMPTS_SHOWN = 8  # more would not fit on the learner's page
SUMMARY_COLUMNS = (
    "learner", "outcome", "passed", "sheet", "title", "started", "attempts", "score", "failure",
    "not_done", "not_seen", "overruled", "depth_mm", "depth_in_range", "rate", "rate_in_range",
    "compression_fraction", "longest_pause_s", "drill_rank", "performer",
    "course", "instructor", "instructor_number", "session",
)  # fmt: skip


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
    given = _given(course=course, instructor=instructor, instructor_number=instructor_number)
    records = [row | given for row in standings(_whole(rows))]
    return render_page("records.html", words(language), records=records, shown=ATTEMPTS_SHOWN)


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
    _, rows = words(language), _whole(rows)
    saved = {
        key: "; ".join(dict.fromkeys(row[key] for row in rows if row[key]))
        for key in ("course", "instructor", "instructor_number")
    }
    given = _given(course=course, instructor=instructor, instructor_number=instructor_number)
    learners, days = standings(rows, roster), sorted({row["started"][:10] for row in rows})
    counts = Counter(row.get("outcome") for row in learners)
    return render_page(
        "summary.html",
        _,
        details=saved | given,
        days=" – ".join(map(_.date, dict.fromkeys(days[:1] + days[-1:]))),
        learners=learners,
        counts=[(_(OUTCOMES[each]), counts[each]) for each in reversed(OUTCOMES) if counts[each]],
        ranking=drill_ranking(rows),
        decided=DECIDED,
    )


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
    rows = _whole(rows)
    given = _given(course=course, instructor=instructor, instructor_number=instructor_number)
    ranks = {row["learner"]: row["rank"] for row in drill_ranking(rows)}
    summary = (
        row | given | {"attempts": len(row["attempts"]), "drill_rank": ranks.get(row["learner"])}
        for row in standings(rows, roster)
    )
    return results_csv(summary, SUMMARY_COLUMNS)


def record_files(
    rows: Sequence[Row], language: str, roster: Sequence[str] = (), **details: str
) -> dict[str, str]:
    """The name and the text of the records and of both summaries, to be saved as UTF-8."""
    if not rows:
        return {}
    day, place = rows[-1]["started"][:10], {name: n for n, name in enumerate(roster)}
    in_order = sorted(rows, key=lambda row: place.get(row["learner"], len(place)))
    return {
        f"records-{day}.html": records_html(in_order, language, **details),
        f"summary-{day}.html": summary_html(rows, language, roster=roster, **details),
        f"summary-{day}.csv": "\ufeff" + summary_csv(rows, roster, **details),
    }


def _given(**details: str) -> dict[str, str]:
    return {key: text for key, text in details.items() if text}


def _whole(rows: Iterable[Row]) -> list[Row]:
    """Fill in the fields that an older station does not send. Its attempts are not assessed."""
    older: Row = dict.fromkeys(("sheet", "team", "course", "instructor", "instructor_number"), "")
    older |= {"steps": [], "figures": [], "overruled": ""}
    unjudged = {"outcome": "not_assessed", "passed": False, "failure": None}
    return [older | row | ({} if "outcome" in row else unjudged) for row in rows]
