"""The pages in a real browser, at the size of a phone."""

import json
from contextlib import ExitStack
from typing import get_args

import pytest

from aed.console import ConsoleServer
from devices.commands import COMMANDS, InjectedFault, RhythmName, parse_command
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
    expect(page.locator("#truth")).to_have_text("Asystole")
    expect(page.locator("#rate .value")).to_contain_text("/min")
    expect(page.locator("#raw-label")).to_contain_text("mV")

    page.get_by_label("Rate of the next rhythm").fill("180")
    tap(page, "VT")
    expect(page.locator("#truth-detail")).to_have_text("180/min, no pulse")
    assert station.engine.status.truth.rhythm == "vt"

    station.give("virtual_rescuer", on=False)  # who would mend the fault
    tap(page, "Pads off")
    expect(page.locator("#alerts")).to_contain_text("Pads off")
    assert station.engine.status.faults == ("pads_off",)
    tap(page, "Pads off")
    expect(page.locator("#alerts")).not_to_contain_text("Pads off")


def test_the_instructor_ticks_a_skill_and_opens_the_debrief(serve, visit):
    station = serve(at_s=45, learner=MARKUP)
    page = visit(station)
    tap(page, "Skills", "tab")
    tap(page, "Calls for help: no")
    expect(page.get_by_label("Calls for help: no")).to_have_attribute("aria-pressed", "true")
    tap(page, "Scenario", "tab")
    tap(page, "Finish")
    expect(page.locator("#phase")).to_have_text(f"Ended · {MARKUP}")

    tap(page, "Debrief", "tab")
    result = station.get("/api/debrief")
    assert {each["id"]: each["done"] for each in result["checklist"]}["help"] is False
    expect(page.locator("#score")).to_have_text(f"{result['score']} / 100")
    expect(page.locator("#timeline")).to_contain_text("Shock, 150 J")
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        tap(page, "Save the full report")
    assert "Shock, 150 J" in download.value.path().read_text(encoding="utf-8")

    tap(page, "Pause")
    expect(page.locator("#notice")).to_contain_text("The run has ended")
    tap(page, "Scenario", "tab")
    page.get_by_role("button", name="Four shocks").tap()
    expect(page.locator("#title")).to_have_text("Four shocks")


def test_every_command_has_a_large_button_that_fits_a_small_phone(serve, visit):
    page = visit(serve(running=False))
    page.set_viewport_size({"width": 320, "height": 568})
    expect(page.locator("#library button").first).to_be_attached()
    given = page.evaluate(
        """() => JSON.stringify(Object.values(CONTROLS).flat().flatMap(
            (control) => [resolve(control.command), control.off ?? []].flat()))"""
    )
    commands = [parse_command(each).to_json() for each in json.loads(given)]
    # The first two are made from the station's own lists, and the third is a wire's edge.
    others = {"load_scenario", "tick", "shock_button"}
    assert {each["command"] for each in commands} | others == set(COMMANDS)
    assert {each.get("rhythm") for each in commands} >= set(get_args(RhythmName))
    assert {each.get("fault") for each in commands} >= set(get_args(InjectedFault))
    for tab in page.get_by_role("tab").all():
        tab.tap()
        sizes = page.locator("button:visible").evaluate_all(
            "(all) => all.map((each) => Math.min(each.offsetWidth, each.offsetHeight))"
        )
        assert min(sizes) >= 44
        assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_page_says_when_the_link_is_lost_and_reconnects(serve, visit, opened):
    station = serve()
    page = visit(station)
    expect(page.locator("#truth")).to_have_text("VF")
    station.server.close()
    expect(page.get_by_role("alert")).to_contain_text("Link lost")
    opened.enter_context(ConsoleServer(station.engine, station.token)).listen(*station.address)
    expect(page.get_by_role("alert")).to_be_hidden()
    tap(page, "Pause")
    expect(page.locator("#phase")).to_have_text("Paused")


def test_a_link_that_only_falls_silent_counts_as_lost(serve, visit):
    station = serve()
    page = visit(station)
    expect(page.locator("#truth")).to_have_text("VF")
    with station.engine._lock:
        page.wait_for_function("() => document.body.classList.contains('offline')")
        page.wait_for_timeout(1500)  # the port still answers, but that is no news
        assert page.get_by_role("alert").is_visible()
    expect(page.get_by_role("alert")).to_be_hidden()


def test_the_class_view_pauses_one_of_three_stations(serve, serve_class, unplugged, visit):
    stations = [serve(at_s=5) for _ in range(3)]
    entries = [each.entry(name) for each, name in zip(stations, ("A", MARKUP, "C"), strict=True)]
    page = visit(serve_class(*entries, unplugged))
    cards = page.locator("article")
    expect(page.locator("#count")).to_have_text("3 of 4 stations up")
    expect(cards.nth(3)).to_contain_text("Down. No answer")
    expect(cards.nth(1).locator("h2")).to_have_text(MARKUP)

    tap(cards.nth(1), "Pause")
    expect(cards.nth(1).locator(".phase")).to_have_text("Paused")
    assert [each.engine.paused for each in stations] == [False, True, False]
    tap(page, "Start all")
    expect(page.locator("#notice")).to_contain_text("Unplugged: No answer")
    assert not stations[1].engine.paused
    with page.expect_download() as download:
        tap(page, "Export results")
    assert len(download.value.path().read_text(encoding="utf-8-sig").splitlines()) == 5

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_label("Load a scenario at all stations").select_option("pea")
    expect(cards.nth(2).locator(".truth")).to_have_text("PEA")
    tap(cards.nth(2), "Open", "link")
    tap(page, "Sinus")
    expect(page.locator("#truth")).to_have_text("Sinus")
    assert [each.engine.status.truth.rhythm for each in stations] == ["pea", "pea", "sinus"]
