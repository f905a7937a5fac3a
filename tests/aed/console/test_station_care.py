"""The instructor's page with a monitor-defibrillator, in a real browser."""

from contextlib import closing

from devices import commands as c
from devices.events import Input
from tests.aed.console.test_pages import browser, expect, pytestmark, tap, visit  # noqa: F401


def test_the_instructor_treats_changes_the_signs_and_works_the_keys(serve, visit):  # noqa: F811
    station = serve("svt", demo=False, device={"profile": "manual"})
    with closing(station.engine.subscribe()) as events:

        def taken():
            inputs = (each.command for each in events.take() if isinstance(each, Input))
            return [each for each in inputs if isinstance(each, c.SetVitals | c.SetRhythm)]

        page = visit(station)
        tap(page, "Switch on")
        tap(page, "Pulse check")
        expect(page.locator("#say")).to_contain_text("pulse of")
        atropine = page.get_by_role("group", name="Atropine")
        tap(atropine, "0.5 mg")
        expect(atropine).to_contain_text("0.5 mg at 0:")
        expect(page.locator("#given tr").first).to_contain_text("Atropine 0.5 mg")

        page.get_by_text("The monitor's keys").tap()
        more = page.get_by_role("button", name="More current")
        more.evaluate("(button) => [1, 2, 3, 4].forEach(() => button.click())")
        expect(page.locator("#keys .settings")).to_contain_text("40 mA")

        tap(page, "Patient", "tab")
        page.get_by_label("SpO2").fill("140")
        page.get_by_label("Systolic").fill("80")
        tap(page, "Change")
        expect(page.locator("#notice")).to_contain_text("SpO2: give a number from 0 to 100.")
        expect(page.locator("#notice")).to_contain_text("Blood pressure: give two numbers")
        page.get_by_label("SpO2").fill("84")
        page.get_by_label("How soon").select_option("30")
        page.get_by_label("Diastolic").fill("45")
        time = page.locator("#time")
        expect(time).not_to_have_text(time.inner_text())
        assert (page.get_by_label("SpO2").input_value(), taken()) == ("84", [])
        tap(page, "VT with a pulse")
        expect(page.locator("#truth")).to_contain_text("200/min, a pulse")
        assert taken() == [c.SetVitals(84, bp=(80, 45), over_s=30), c.SetRhythm("vt", pulse=True)]
        expect(page.get_by_label("SpO2")).to_have_value("")


def test_an_aed_s_run_keeps_the_treatments_folded_and_tells_of_a_misfit(serve, visit):  # noqa: F811
    page = visit(serve("compression-drill", running=False, sheet="lay-adult"))
    expect(page.locator("#misfits")).to_contain_text("only practice")
    expect(page.get_by_role("group", name="Naloxone")).to_be_hidden()
    page.get_by_text("Treatments").tap()
    expect(page.get_by_role("group", name="Naloxone")).to_be_visible()
