"""Two learners and an instructor go through a round, in Chromium over HTTPS."""

import pytest

from aed.assembly.classroom import open_class
from aed.console import tls_context
from aed.session import open_session
from aed.session.debrief import debrief
from tools.phone import HOST, Learner, chromium, find_chromium, phone_page

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


def tap(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).tap()


def test_a_whole_round_from_the_roster_to_the_records(tmp_path, monkeypatch, eventually):
    monkeypatch.setenv("AED_HOME", str(tmp_path))
    folder, errors = tmp_path / "class", []
    with open_class(2, session_dir=folder, tls=tls_context()) as server, chromium() as browser:
        teacher = phone_page(browser)
        teacher.on("pageerror", lambda error: errors.append(error))
        teacher.on("dialog", lambda dialog: dialog.accept())
        teacher.goto(f"https://{HOST}:{server.listen().port}/?token={server.token}")
        first, second = (routes.engine for routes in server._mounted.values())

        tap(teacher, "Learners", "tab")
        teacher.locator("#pasted").fill("Learner A\nLearner B\nLearner C\n")
        tap(teacher, "Show the names")
        expect(teacher.locator("#names li")).to_have_count(3)
        tap(teacher, "Use these names")
        expect(teacher.locator(".person")).to_have_count(3)
        tap(teacher, "Cards", "tab")
        expect(teacher.locator(".join-card a")).to_have_count(2)
        a, b = learners = [
            Learner(browser, url) for url in teacher.locator(".join-card a").all_inner_texts()
        ]
        expect(b.page.locator("#whose")).to_have_text("Station 2 · Learner B")
        for learner in learners:
            learner.page.emulate_media(reduced_motion="reduce")  # drawing costs more than all else
            learner.join()

        tap(teacher, "Stations", "tab")
        teacher.locator("#load").select_option("two-shocks")
        expect(teacher.locator(".tile .about")).to_have_text(["Two shocks"] * 2)
        expect(teacher.locator("#briefing")).to_be_visible()
        expect(teacher.locator(".tile .learner")).to_have_text(["Learner A", "Learner B"])
        assert first.status.t == 0
        teacher.get_by_role("button", name="Start all").dblclick()
        for learner in learners:
            learner.switch_on_and_attach_pads()
        for learner in learners:
            expect(learner.page.locator("#fire")).to_be_enabled()
            learner.page.locator("#fire").tap(force=True)  # it flashes, and never stands still

        def pauses(engine):
            return debrief(open_session(engine.session)).cpr.pauses

        of_a, of_b = teacher.locator(".tile .phase").all()
        a.keep_compressing(30)
        b.keep_compressing(55)
        expect(of_a).to_contain_text("Too shallow")
        eventually(lambda: second.status.observation.cpr.depth_mm)

        b.keep_compressing(0)
        stopped_s = second.status.t
        a.page.context.set_offline(True)
        expect(of_a).to_contain_text("Link lost")
        lost_s = first.status.t
        expect(a.page.locator("#sensor")).to_have_attribute("data-state", "lost")
        expect(of_b).to_contain_text("No CPR for")
        expect(teacher.locator("#calls")).to_have_text("Needs help: Station 1, Station 2")
        back_s = first.status.t
        a.page.context.set_offline(False)
        a.keep_compressing(55)
        expect(a.page.locator("#depth .verdict")).to_have_text("Good")
        eventually(lambda: second.status.t > stopped_s + 18)
        tap(teacher, "End all")

        expect(of_b).to_contain_text("Needs remediation")
        expect(b.page.locator("#debrief")).to_be_visible()
        assert any(each.length_s > 10 and each.start_s > stopped_s - 5 for each in pauses(second))
        halfway_s = (lost_s + back_s) / 2
        assert not any(0 < halfway_s - each.start_s < each.length_s for each in pauses(first))

        teacher.get_by_role("button", name="Next round").dblclick()
        expect(a.page.locator("#learner")).to_have_text("Learner C")
        assert first.status.waiting
        tap(teacher, "Learners", "tab")
        expect(teacher.locator(".person .attempts")).to_have_text(["1 attempt", "1 attempt", ""])
        teacher.locator(".person .skills").first.tap()
        expect(teacher.locator("#sheet-title")).to_contain_text("Learner A")
        tap(teacher, "Calls for help: no")
        expect(teacher.locator("#sheet-verdict")).to_contain_text("Calls for help")
        tap(teacher, "Back")
        expect(teacher.locator(".person .advice").first).to_contain_text("Calls for help")
        with teacher.expect_popup() as records:
            tap(teacher, "Print the records", "link")
        expect(records.value.locator("body")).to_contain_text("Learner B")
    assert errors == []
