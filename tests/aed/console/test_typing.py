"""Typing and tapping at once, in a real browser, with a request that is slow on its way."""

import pytest

from aed.assembly.classroom import open_class
from aed.assembly.recall import recall_options
from aed.session.register.lineup import Lineup
from tests.aed.console.conftest import Instructor
from tests.aed.console.test_lone_station import HEBREW
from tests.aed.console.test_pages import browser, expect, pytestmark, tap, visit  # noqa: F401
from tests.aed.station.test_troubles import failing_disk

# Holds back each request with typed text on its way out, and each reading on its way back.
SLOW_LINK = """() => {
  const quick = fetch;
  window.fetch = async (url, options) => {
    if (/learners|course/.test(options.body)) await sleep(500);
    const response = await quick(url, options);
    if (!options.body) await sleep(300);
    return response;
  };
}"""


@pytest.fixture
def set_up(serve, visit):  # noqa: F811
    """A station that waits for A, and its page on the tab Set up."""
    station = serve("one-shock", demo=False, learner="A")
    station.give("reset", start=False)
    page = visit(station)
    tap(page, "Set up", "tab")
    expect(page.locator("#learner")).to_have_value("A")
    page.evaluate(SLOW_LINK)
    return station.engine, page


@pytest.mark.parametrize("leaves_the_field", [True, False], ids=["chrome", "safari"])
def test_a_name_and_start_at_once_start_under_that_name(set_up, leaves_the_field):
    engine, page = set_up
    page.locator("#learner").fill("B")
    start = page.get_by_role("button", name="Start", exact=True)
    start.tap() if leaves_the_field else start.dispatch_event("click")
    expect(page.locator("#phase")).to_have_text("AED off · B")
    assert (engine.status.waiting, engine.status.settings.learner) == (False, "B")


def test_a_name_a_switch_and_more_typing_all_take_effect(set_up, eventually):
    engine, page = set_up
    page.locator("#learner").fill("B")
    page.get_by_label("Plain manikin, no sensor").tap()
    page.get_by_label("Course").press_sequentially("First aid at work", delay=80)
    expect(page.get_by_label("Plain manikin, no sensor")).to_be_checked(timeout=1)
    page.get_by_label("Test mode").tap()
    tap(page, "Start")
    expect(page.locator("#phase")).to_have_text("AED off · B")
    run = engine.status
    assert (run.settings.course, run.settings.test_mode) == ("First aid at work", True)
    assert not run.has_cpr_sensor
    expect(page.get_by_label("Course")).to_have_value("First aid at work")


def test_a_start_after_a_refused_name_does_not_run_under_the_former_one(set_up):
    engine, page = set_up
    page.locator("#learner").fill("n" * 81)
    tap(page, "Start")
    expect(page.locator("#notice")).to_have_text("A name has at most 80 characters.")
    expect(page.locator("#learner")).to_have_value("A")
    assert engine.status.waiting


def test_the_next_name_and_next_learner_at_once(set_up):
    _engine, page = set_up
    tap(page, "Start")
    expect(page.locator("#phase")).to_have_text("AED off · A")
    tap(page, "End")
    expect(page.locator("#phase")).to_have_text("Ended · A")
    page.locator("#learner").fill("B")
    tap(page, "Rescue", "tab")
    tap(page, "Next learner")
    expect(page.locator("#phase")).to_have_text("Ready · B")
    tap(page, "Debrief", "tab")
    tap(page, "Last ended run")
    expect(page.locator("#attempt")).to_contain_text("A · ")


def test_a_course_and_start_all_at_once_on_the_class_page(visit, opened, cards, tmp_path):  # noqa: F811
    server = opened.enter_context(open_class(2, session_dir=tmp_path, roster=["A", "B"]))
    teacher = Instructor(server.listen(), server.token, opened, server)
    page = visit(teacher)
    tap(page, "Set up", "tab")
    page.get_by_label("Course").wait_for()
    page.evaluate(SLOW_LINK)
    page.get_by_label("Course").fill("First aid")
    page.get_by_label("Test mode").tap()
    tap(page, "Start all")
    expect(page.get_by_role("button", name="Pause all")).to_be_enabled()
    expect(page.get_by_label("Test mode")).to_be_checked()
    headers = [each.read_text("utf-8") for each in tmp_path.glob("*/session.json")]
    assert ['"First aid"' in each and '"test_mode": true' in each for each in headers] == [True] * 2


def test_a_right_to_left_name_leaves_the_figure_after_it_in_place(serve, visit):  # noqa: F811
    page = visit(serve(learner=f"\u202e{HEBREW} 2"))
    expect(page.locator("#phase")).to_contain_text(HEBREW)
    name_x, figure_x = page.locator("#phase").evaluate(
        """({ firstChild: text }, letter) => [letter, "2"].map((sign) => {
          const range = new Range();
          range.setStart(text, text.data.indexOf(sign));
          range.setEnd(text, text.data.indexOf(sign) + 1);
          return range.getBoundingClientRect().x;
        })""",
        HEBREW[0],
    )
    assert name_x < figure_x


def test_the_page_says_what_was_carried_over_and_what_is_not_saved(serve, visit):  # noqa: F811
    station = serve(loaded=False, learner="A")
    Lineup.keep_options(station.engine.sessions_dir, {"cpr_sensor": True})
    recall_options(station.engine, roster=False)
    station.engine.load()
    page = visit(station)
    expect(page.locator("#carried-over")).to_contain_text("Plain manikin")
    tap(page, "Got it")
    expect(page.locator("#carried-over")).to_be_hidden()
    with failing_disk():
        expect(page.locator("#troubles")).to_contain_text("Not saved yet: the attempt of A at")
    expect(page.locator("#troubles")).to_be_hidden()
