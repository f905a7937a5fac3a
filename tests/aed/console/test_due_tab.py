"""The tab Due and its routes, on a ward whose runs are copies of one simulated drill."""

import re
from datetime import date, datetime, timedelta
from itertools import count

import pytest

from aed.assembly import Workbench
from aed.console.classroom import ClassServer
from aed.rescue.settings import Learner, Setup
from aed.session.register.due import DueList, interval_of
from aed.session.register.store import Register
from tests.aed.console import test_pages
from tests.aed.console.conftest import Instructor
from tests.aed.console.test_pages import MARKUP, expect, tap
from tools.bench._ward import STATION, Ward, simulate

browser, visit, needs_chromium = test_pages.browser, test_pages.visit, test_pages.pytestmark
ROSTER = [
    Learner("Zoë", "1", "Ward 1"),
    Learner(MARKUP, "2", "Ward 1"),
    Learner("C", "3", "Ward 2"),
]


@pytest.fixture(scope="module")
def drill(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("runs"), "compression-drill")


@pytest.fixture
def ward(tmp_path, drill):
    ward = Ward(tmp_path, ROSTER)
    for learner, days_ago in zip(ward.learners, (10, 40), strict=False):
        ward.add(drill, datetime.now() - timedelta(days_ago), learner)
    return ward


@pytest.fixture
def instructor(ward, opened, cards):
    engine = opened.enter_context(Workbench(session_dir=ward.folder).engine(Setup(), cards))
    server = ClassServer([], hosted={STATION: engine}, cards=cards, held=ward.held)
    opened.enter_context(server)
    return Instructor(server.listen(), server.token, opened, server, engine)


def test_the_routes_are_the_instructors_alone_and_refuse_plainly(instructor, ward):
    learners_token = instructor.get("/api/cards")["cards"][0]["url"].rpartition("token=")[2]
    for route in "api/due", "api/due.csv", "progress", "api/progress.csv", "api/progress.ics":
        address = f"/{route}?learner={ward.learners[0].id}"
        assert "Zoë" in str(instructor.get(address))
        assert instructor.ask(address, Authorization=f"Bearer {learners_token}")[0] == 401
    assert instructor.ask("/progress?learner=Nobody")[0] == 400
    for body in {"every_days": 0}, {"every_days": "soon"}, {"days": 7}, "[7]":
        status, answer = instructor.ask("/api/due", body, **{"Accept-Language": "de"})
        assert (status, "von 1 bis 3650 Tagen" in answer["error"]) == (400, True)


def test_a_ward_judges_its_runs_though_nobody_asks(monkeypatch, request, ward, eventually):
    def unchecked():
        return DueList.of(Register(ward.folder), patience_s=0).unchecked

    assert len(unchecked()) == 2
    monkeypatch.setattr("aed.console.classroom.due.LOOK_EVERY_S", 0.01)
    request.getfixturevalue("instructor")
    eventually(lambda: not unchecked())


@needs_chromium
def test_rows_that_are_not_judged_yet_are_dimmed_until_they_are(instructor, visit, monkeypatch):
    with monkeypatch.context() as slow:
        slow.setattr("aed.console.classroom.due.PATIENCE_S", 0)
        # No verdict lasts, whoever else asks for one meanwhile.
        slow.setattr("aed.session.register.verdicts._rules_stamp", count().__next__)
        page = visit(instructor)
        tap(page, "Due", "tab")
        expect(page.locator("#due-checking")).to_contain_text("may still change: 2 left")
        expect(page.locator("#due .unchecked .status")).to_have_text(["Not judged yet"] * 2)
        expect(page.locator("#due-summary")).to_be_empty()
    expect(page.locator("#due-checking")).to_be_hidden()
    expect(page.locator("#due .unchecked")).to_have_count(0)


@needs_chromium
def test_the_instructor_finds_who_is_due_and_changes_the_interval(instructor, ward, visit):
    page = visit(instructor)
    tap(page, "Due", "tab")
    rows = page.locator("#due tbody tr:visible")
    expect(rows).to_contain_text(["10 days overdue", "Due in 20 days", "Not passed yet"])
    expect(rows.first).to_contain_text(MARKUP)
    page.get_by_label("Only those who are due").check()
    expect(rows).to_have_count(2)
    page.locator("#due").get_by_label("Find a name").fill("zoe ward")
    expect(page.get_by_text("Nobody matches.")).to_be_visible()

    every = page.get_by_label("Interval, days")
    every.fill("7")
    every.blur()
    expect(rows).to_contain_text(["3 days overdue"])
    assert interval_of(Register(ward.folder)) == 7
    every.fill("0")
    every.blur()
    expect(page.locator("#notice")).to_contain_text("from 1 to 3650")
    expect(every).to_have_value("7")

    tap(rows, "Zoë")
    with page.expect_popup() as progress:
        tap(page, "Progress", "link")
    expect(progress.value.locator("svg circle")).to_have_count(3)
    with page.expect_download() as reminder:
        tap(page, "Calendar reminder")
    assert f"DTSTART;VALUE=DATE:{date.today():%Y%m%d}" in reminder.value.path().read_text("utf-8")


@needs_chromium
def test_one_who_has_left_is_taken_off_the_wards_list_after_a_question(instructor, visit):
    page = visit(instructor)
    tap(page, "Due", "tab")
    names = page.locator("#due tbody button")
    for answer, left in ("dismiss", [MARKUP, "Zoë", "C"]), ("accept", [MARKUP, "C"]):
        page.once("dialog", lambda question, answer=answer: getattr(question, answer)())
        tap(page.locator("#due"), "Zoë")
        tap(page, "Take off the list")
        expect(names).to_have_text(left)


@needs_chromium
def test_one_person_in_two_classes_is_merged_after_a_question(instructor, ward, drill, visit):
    course, yesterday = (
        Ward(ward.folder, [Learner("c")], "classroom"),
        datetime.now() - timedelta(1),
    )
    course.add(drill, yesterday, course.learners[0])
    page, questions = visit(instructor), []
    page.on("dialog", lambda question: (questions.append(question.message), question.accept()))
    tap(page, "Due", "tab")
    tap(page.locator("#due"), "c")
    expect(page.get_by_role("button", name="Take off the list")).to_be_hidden()  # not of the ward
    page.get_by_label("Listed twice?").select_option(index=1)  # the namesake is offered first
    tap(page, "Merge")
    rows = page.locator("#due tbody tr")
    expect(rows).to_have_count(3)
    expect(rows.last).to_contain_text(re.compile("C.*Watched practice.*Due in 29 days", re.S))
    [question] = questions
    assert question.startswith(f"Make c ({yesterday.date()}) and C · 3 · Ward 2 one learner")


def test_a_wards_page_lists_the_last_week_and_its_csv_everything(instructor, ward, drill):
    ward.add(drill, datetime.now() - timedelta(6), ward.learners[1])
    assert instructor.learners("attempts") == {"Zoë": "", MARKUP: "1 attempt", "C": ""}
    assert instructor.get("/api/results.csv").count(",compression-drill,") == 3


@needs_chromium
def test_a_pass_that_was_anothers_is_struck_out_after_a_question(instructor, visit):
    page = visit(instructor)
    page.on("dialog", lambda question: question.accept())
    tap(page, "Due", "tab")
    tap(page.locator("#due"), "Zoë")
    tap(page, "Strike out the last pass")
    expect(page.locator("#due tbody tr").first).to_contain_text(re.compile("Zoë.*Not passed", re.S))
    assert "Struck out" in instructor.get("/progress?learner=1")
