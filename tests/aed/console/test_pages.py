"""The pages in a real browser, at the size of a phone."""

import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest

import aed.console
from aed.assembly.classroom import open_class
from aed.console import ConsoleServer
from tests.aed.console.conftest import Instructor
from tools.phone import chromium, find_chromium, phone_page

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, opened):
    """Opens a client's page. It must raise no error, and ask nothing of any other address."""
    errors, requests = [], []
    with ExitStack() as pages:

        def go(client):
            page = phone_page(browser)
            pages.callback(page.context.close)
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda line: "Policy" in line.text and errors.append(line.text))
            page.on("request", lambda request: requests.append((request.url, client.address)))
            page.goto(client.url)
            return page

        yield go
    assert errors == []
    assert [url for url, address in requests if not url.startswith(f"http://{address}/")] == []


def tap(within, name, role="button"):
    within.get_by_role(role, name=name, exact=True).tap()


def test_the_instructor_changes_the_rhythm_and_injects_a_pad_fault(serve, visit):
    station = serve("asystole", at_s=30)
    page = visit(station)
    tap(page, "Patient", "tab")
    expect(page.locator("#truth .value")).to_have_text("Asystole")
    expect(page.locator("#rate .value")).to_contain_text("/min")
    page.wait_for_function("() => scope.traces[0]?.samples.some((mv) => mv)")

    page.get_by_label("Rate of the next rhythm").fill("180")
    tap(page, "VT")
    expect(page.locator("#truth .note")).to_contain_text("180/min, no pulse")
    assert station.engine.status.truth.rhythm == "vt"

    station.give("virtual_rescuer", on=False)  # who would mend the fault
    tap(page, "Pad comes off")
    expect(page.locator("#alerts")).to_contain_text("pads off")
    assert station.engine.status.faults == ("pads_off",)
    page.wait_for_timeout(700)  # any sooner, and it is a double tap
    tap(page, "Pad comes off")
    expect(page.locator("#alerts")).not_to_contain_text("pads off")

    battery = page.get_by_role("button", name="Low battery")
    battery.dblclick()
    expect(battery).to_have_attribute("aria-pressed", "true")
    page.wait_for_timeout(700)
    battery.tap()
    expect(battery).to_have_attribute("aria-pressed", "false")


def test_the_instructor_ticks_a_skill_and_opens_the_debrief(serve, visit):
    station = serve(at_s=45, learner=MARKUP)
    page = visit(station)
    tap(page, "Skills", "tab")
    tap(page, "Calls for help: no")
    expect(page.get_by_label("Calls for help: no")).to_have_attribute("aria-pressed", "true")
    tap(page, "End")
    expect(page.locator("#phase")).to_have_text(f"Ended · {MARKUP}")

    tap(page, "Debrief", "tab")
    result = station.get("/api/debrief")
    assert {each["id"]: each["done"] for each in result["checklist"]}["help"] is False
    expect(page.locator("#score")).to_have_text(f"{result['score']} / 100")
    expect(page.locator("#timeline")).to_contain_text("Shock, 150 J")
    assert page.locator("img[onerror]").count() == 0
    with page.expect_download() as download:
        tap(page, "Save the full report")
    assert "Shock, 150 J" in download.value.path().read_text(encoding="utf-8")

    expect(page.get_by_role("button", name="Pause")).to_be_disabled()
    tap(page, "Set up", "tab")
    page.locator("#load").select_option(label="Four shocks")
    expect(page.locator("#title")).to_have_text("Four shocks")
    assert station.engine.status.waiting


def test_a_tick_is_cleared_by_a_tap_that_comes_before_the_sheet_is_read_again(serve, visit):
    page = visit(serve())
    tap(page, "Skills", "tab")
    button = page.get_by_label("Calls for help: yes")
    button.wait_for()
    page.evaluate("Sheet.prototype.refresh = () => {}")
    for is_lit in ("true", "false", "true"):
        button.tap()
        expect(button).to_have_attribute("aria-pressed", is_lit)
        page.wait_for_timeout(700)  # any sooner, and it is a double tap


def test_a_plain_manikin_is_chosen_and_marked_on_one_screen_of_a_phone(serve, visit, eventually):
    station = serve("one-shock", demo=False)
    station.give("reset", start=False)
    page = visit(station)
    tap(page, "Set up", "tab")
    page.get_by_label("Plain manikin, no sensor").check()
    eventually(lambda: not station.engine.status.has_cpr_sensor)
    tap(page, "Rescue", "tab")
    expect(page.locator("#briefing")).to_be_visible()
    expect(page.get_by_role("button", name="CPR started")).to_be_disabled()
    tap(page, "Start")
    expect(page.locator("#briefing")).to_be_hidden()
    page.evaluate("scrollTo(0, 0)")
    for name in ("Open lid", "Pads on", "Shock", "CPR started", "Poor CPR", "Signs of life"):
        box = page.get_by_role("button", name=name, exact=True).bounding_box()
        assert box["y"] + box["height"] < page.locator("#bar").bounding_box()["y"]
    tap(page, "CPR started")
    tap(page, "Poor CPR")
    expect(page.locator("#marked")).to_contain_text("Marked: CPR on, Poor CPR 0:")


def test_marks_and_cues_light_with_their_time_and_nothing_moves(serve, visit):
    station = serve("instructor-led", at_s=30)
    page = visit(station)
    expect(page.locator("#phase")).to_have_text("CPR")
    buttons = page.locator("#rescue [data-group]:not([data-group=take_back]) button")
    places = "(all) => all.map((each) => [each.offsetLeft, each.offsetTop, each.offsetHeight])"
    before = buttons.evaluate_all(places)
    for name in ("Let the next shock work", "Touched", "Signs of life"):
        tap(page, name)
        timed = re.compile(rf"^{name} ?\d:\d\d")
        expect(page.get_by_role("button", name=timed, pressed=True)).to_be_visible()
        expect(page.locator("#marked")).to_contain_text(name)
    expect(page.locator("#phase")).to_have_text("Monitoring")
    assert buttons.evaluate_all(places) == before

    page.get_by_role("button", name="Take back: Touched").tap()
    expect(page.locator("#marked")).not_to_contain_text("Touched")
    page.get_by_role("button", name="Signs of life", pressed=True).tap()
    expect(page.locator("#phase")).to_have_text("CPR")


def test_a_stray_mark_shows_after_the_end_and_the_pass_comes_back_without_it(serve, visit):
    station = serve("one-shock", at_s=60)
    station.give("signs_of_life")
    station.give("finish")
    page = visit(station)
    tap(page, "Touched")
    lit = page.locator("[data-group=marks] [aria-pressed=true]")
    expect(lit).to_have_text(["Touched", "Signs of life"])
    assert station.get("/api/debrief")["outcome"] == "needs_remediation"
    page.get_by_role("button", name="Take back: Signs of life").tap()
    expect(lit).to_have_text(["Touched"])
    lit.tap()
    expect(lit).to_have_count(0)
    result = station.get("/api/debrief")
    assert result["outcome"] == "passed"
    assert "Signs of life" not in str(result["timeline"])


def test_every_command_has_a_large_button_that_fits_a_small_phone(serve, visit):
    station = serve(running=False)
    page = visit(station)
    page.set_viewport_size({"width": 320, "height": 568})
    view = station.get("/api/state")["view"]
    expect(page.locator("[data-group] button")).to_have_count(len(view["controls"]))
    for tab in page.get_by_role("tab").all():
        tab.tap()
        expect(tab).to_have_attribute("aria-selected", "true")
        sizes = page.locator("button:visible").evaluate_all(
            "(all) => all.map((each) => Math.min(each.offsetWidth, each.offsetHeight))"
        )
        assert min(sizes) >= 44
        assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_page_says_when_the_link_is_lost_and_reconnects(serve, visit, opened):
    station = serve()
    page = visit(station)
    expect(page.locator("#truth .value")).to_have_text("VF")
    station.server.close()
    expect(page.get_by_role("alert")).to_contain_text("Link lost")
    opened.enter_context(ConsoleServer(station.engine, station.token)).listen(*station.address)
    expect(page.get_by_role("alert")).to_be_hidden()
    tap(page, "Pause")
    expect(page.locator("#phase")).to_have_text("Paused")


def test_a_link_that_only_falls_silent_counts_as_lost(serve, visit):
    station = serve()
    page = visit(station)
    expect(page.locator("#truth .value")).to_have_text("VF")
    with station.engine._lock:
        page.wait_for_function("() => document.body.classList.contains('offline')")
        page.wait_for_timeout(1500)  # the port still answers, but that is no news
        assert page.get_by_role("alert").is_visible()
    expect(page.get_by_role("alert")).to_be_hidden()


def test_the_class_view_pauses_one_of_three_stations(serve, serve_class, unplugged, visit):
    stations = [serve(at_s=5) for _ in range(3)]
    entries = [each.entry(name) for each, name in zip(stations, ("A", MARKUP, "C"), strict=True)]
    page = visit(serve_class(*entries, unplugged))
    cards = page.locator(".tile")
    expect(page.locator("#count")).to_contain_text("3 of 4 stations up")
    expect(cards.nth(3)).to_contain_text("No answer")
    expect(cards.nth(1).locator("h2")).to_have_text(MARKUP)

    tap(cards.nth(1), "Pause")
    expect(cards.nth(1).locator(".phase")).to_have_text("Paused")
    assert [each.engine.paused for each in stations] == [False, True, False]
    tap(page, "Resume all")
    expect(page.locator("#notice")).to_contain_text("Unplugged: No answer")
    assert not stations[1].engine.paused
    tap(page, "Learners", "tab")
    with page.expect_download() as download:
        tap(page, "Export results")
    assert len(download.value.path().read_text(encoding="utf-8-sig").splitlines()) == 5

    page.on("dialog", lambda dialog: dialog.accept())
    tap(page, "Stations", "tab")
    page.locator("#load").select_option("pea")
    expect(cards.nth(2).locator(".truth .value")).to_have_text("PEA")
    tap(cards.nth(2), "Open", "link")
    tap(page, "Start")
    tap(page, "Patient", "tab")
    tap(page, "Sinus")
    expect(page.locator("#truth .value")).to_have_text("Sinus")
    assert [each.engine.status.truth.rhythm for each in stations] == ["pea", "pea", "sinus"]


def test_a_tile_names_its_whole_team_and_who_is_on_the_chest(visit, opened, cards, tmp_path):
    names = [f"Learner {each} Featherstonehaugh-Cholmondeley of Ward {each}" for each in "ABC"]
    server = opened.enter_context(open_class(1, session_dir=tmp_path, roster=names))
    teacher = Instructor(server.listen(), server.token, opened, server)
    teacher.act("teams", on=True)
    teacher.act("start")
    lines = visit(teacher).locator(".tile .team p")
    expect(lines).to_have_text([f"{names[0]} on the chest", *names[1:]])
    assert lines.evaluate_all("(all) => all.every((each) => each.scrollWidth <= each.clientWidth)")
    teacher.give("swap")
    expect(lines).to_have_text([names[0], f"{names[1]} on the chest", names[2]])


def test_no_two_scripts_of_a_page_define_the_same_function():
    static = Path(aed.console.__file__).with_name("static")
    for page in static.glob("*.html"):
        html = page.read_text(encoding="utf-8")
        while parent := re.search(r'{% extends "(.*?)" %}', html):
            html = html.replace(parent[0], (static / parent[1]).read_text(encoding="utf-8"))
        scripts = (static / name for name in set(re.findall(r'([\w-]+\.js)"', html)))
        code = "\n".join(each.read_text(encoding="utf-8") for each in scripts)
        names = Counter(re.findall(r"^(?:async )?function (\w+)", code, re.MULTILINE))
        assert [name for name, count in names.items() if count > 1] == [], page.name
