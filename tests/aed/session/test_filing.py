"""The papers of a folder: each class has its own, and each attempt its own day's instructor."""

import csv
import io
import re
from datetime import datetime, timedelta

import pytest

from aed.rescue.settings import Learner
from aed.session import reader
from aed.session.register import database
from aed.session.register.filing import Filing
from aed.session.register.records import Papers
from devices.errors import InputError
from tests.aed.session.test_register import attempt, hold

EVENING = datetime.fromisoformat("2026-03-01T23:50:00+01:00")


def redate(path, started):
    header = reader.open_session(path).header
    reader.save_header(path, header.model_copy(update={"started": started}))


def summaries(files):
    """Each summary's learners, with the instructor of each."""
    return {
        name: [(row["learner"], row["instructor"]) for row in csv.DictReader(io.StringIO(text[1:]))]
        for name, text in files.items()
        if name.endswith(".csv")
    }


def test_two_courses_of_one_day_have_papers_of_their_own(tmp_path):
    morning = hold(tmp_path, [Learner("A"), Learner("B")])
    redate(attempt(morning, instructor="Morning"), EVENING - timedelta(hours=14))
    at_noon = summaries(Filing(tmp_path, None, {}).last_day())
    evening = hold(tmp_path, [Learner("A"), Learner("C")])
    redate(attempt(evening, instructor="Evening"), EVENING)
    filing = Filing(tmp_path, None, {})
    second = {"summary-2026-03-01-2.csv": [("A", "Evening"), ("C", "")]}
    assert at_noon == {"summary-2026-03-01.csv": [("A", "Morning"), ("B", "")]}
    assert summaries(filing.last_day()) == at_noon | second
    assert summaries(filing.one_set(evening.cohort.id[:8], None, [])) == second
    namesakes = summaries(filing.one_set("", None, ["A"]))
    assert namesakes == {"summary-2026-03-01.csv": [("A", "Morning"), ("A", "Evening")]}
    with pytest.raises(InputError, match="aed classes"):
        filing.one_set("no such class", None, [])


@pytest.mark.parametrize("kind", ["classroom", "lone"])
def test_a_class_across_midnight_is_printed_whole(tmp_path, kind):
    last_month = hold(tmp_path, [Learner("Z")])
    redate(attempt(last_month), EVENING - timedelta(days=30))
    held = hold(tmp_path, [Learner("A"), Learner("B")])
    held.change(lambda cohort: setattr(cohort, "kind", kind))
    for minutes in (0, 20):
        redate(attempt(held), EVENING + timedelta(minutes=minutes))
    files = Filing(tmp_path, None, {}).last_day()
    assert files["records-2026-03-02.html"].count("<article>") == 2
    assert list(summaries(files)) == ["summary-2026-03-02.csv"]


def test_an_instructor_entered_afterwards_signs_that_weeks_attempts_and_no_older_ones(tmp_path):
    held, now = (
        hold(tmp_path, [Learner("A"), Learner("B"), Learner("C")]),
        datetime.now().astimezone(),
    )
    redate(attempt(held), now - timedelta(days=30))
    redate(attempt(held), now - timedelta(days=1))
    attempt(held, instructor="Own")
    held.change(lambda cohort: cohort.choose({"instructor": "New", "instructor_number": "7"}))
    papers = Papers.of_class(held.cohort, held.register.attempts(), "en")
    signed = [(each.instructor, each.instructor_number) for each in papers.attempts]
    assert signed == [("", ""), ("New", "7"), ("Own", "")]


def test_self_service_practice_has_no_line_to_sign_and_hides_no_class(tmp_path, caplog):
    redate(attempt(hold(tmp_path, [Learner("A")])), EVENING)
    ward = hold(tmp_path, [Learner("B")])
    ward.change(lambda cohort: setattr(cohort, "kind", "self_service"))
    attempt(ward)
    filing = Filing(tmp_path, None, {})
    assert list(summaries(filing.last_day()).values()) == [[("A", "")]]
    assert f"--class {ward.cohort.id[:8]}" in caplog.text
    signed = Filing(tmp_path, None, {"instructor": "Officer"})
    *pages, table = signed.one_set(ward.cohort.id, None, []).values()
    assert all("Nobody watched" in page and "Instructor" not in page for page in pages)
    [row] = csv.DictReader(io.StringIO(table[1:]))
    assert (row["watched"], row["instructor"]) == ("False", "")


def test_the_records_are_in_the_classs_language_whatever_its_last_station_spoke(tmp_path):
    def language():
        records, *_summaries = Filing(tmp_path, None, {}).last_day().values()
        return re.search('lang="(.+?)"', records)[1]

    held = hold(tmp_path)
    attempt(held, language="de")
    assert language() == "en"
    held.change(lambda cohort: cohort.choose({"language": "fr"}))
    assert language() == "fr"
    (tmp_path / database.FILE).unlink()  # now only the run can tell
    assert language() == "de"
