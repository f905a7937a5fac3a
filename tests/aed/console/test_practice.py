"""Self-service stations: whole runs on a simulated clock, the routes, and phones in Chromium."""

import json
from dataclasses import replace
from http.client import IncompleteRead

import numpy as np
import pytest

from aed.assembly.practice import keep_serving, open_practice, practice_engine
from aed.console import tls_context
from aed.console.guard import LEARNER_ROUTES
from aed.console.practice.desk import VisitorAction, act
from aed.console.practice.exercises import EXERCISES
from aed.console.practice.server import PracticeServer
from aed.console.practice.station import PracticeStation
from aed.rescue.settings import Learner
from aed.session import open_session
from aed.session.debrief import debrief, html_report
from aed.session.debrief.wording import NOBODY_WATCHED, remarks
from aed.session.register.lineup import OpenClass
from aed.session.register.store import Register
from aed.station.saving import SavingState
from devices import commands
from devices.channels import ACCELERATION
from devices.errors import AedError, InputError
from devices.network import parse_batch
from tests.aed.console.conftest import Client, Instructor
from tests.aed.station.test_troubles import failing_disk
from tools import phone
from tools.motion import TILTED, compressions

STAFF = [Learner("Anna Meier", "1001"), Learner("Bo Li", "1002"), Learner("Cem Kaya")]
STATION = "Station 1"


@pytest.fixture(autouse=True)
def short_exercises(monkeypatch, cards):
    monkeypatch.setitem(EXERCISES, "drill", replace(EXERCISES["drill"], device={"drill_s": 30}))
    monkeypatch.setitem(EXERCISES, "rescue", replace(EXERCISES["rescue"], device={"cycle_s": 30}))


def feel(engine, depth_mm, sender="phone", **fields):
    """Go on by a fifth of a second, with a phone's motion unless the depth is None."""
    if depth_mm is not None:
        t_s = engine.phone.now_s + np.arange(12) / 60
        rows = np.outer(compressions(depth_mm, 110, end_s=1e4)(t_s) + 1, TILTED)
        axes = dict(zip(map(str, ACCELERATION), rows.T.tolist(), strict=True))
        batch = {"t_s": t_s.tolist(), "sender": sender, **fields, **axes}
        engine.phone.put(parse_batch(batch, ACCELERATION))
    for _ in range(5):
        engine.step()


class Visitor:
    def __init__(self, ward, **typed):
        self.ward, self.state, self.motion_fields = ward, {}, {}
        self.act("sign_in", **typed)

    def act(self, action="stay", **fields):
        asked = VisitorAction(action=action, **fields)
        self.state = act(self.ward.station, self.ward.held, self.state.get("visitor", ""), asked)
        return self.state

    def wait(self, seconds, depth_mm=0, until=None):
        """With the page open. `depth_mm` may be a function of the station's status."""
        engine = self.ward.engine
        for _ in range(5 * seconds):
            is_on = self.ward.station.is_open_to(self.state.get("visitor", ""))
            depth = depth_mm(engine.status) if callable(depth_mm) else depth_mm
            feel(engine, depth if is_on else None, str(id(self)), **self.motion_fields)
            if self.act()["stage"] == until:
                break
        return self.state

    def start(self, exercise="drill"):
        self.act("choose", exercise=exercise)
        self.act("prepare")
        self.wait(2)
        assert self.act("start")["stage"] == "running"
        return self

    def drill(self, depth_mm=55):
        return self.start().wait(60, while_cpr_is_due(depth_mm), until="result")


def while_cpr_is_due(depth_mm):
    return lambda status: depth_mm if status.state == "cpr" else 0


class Ward:
    def __init__(self, folder, opened, options):
        self.folder = folder
        self.held = OpenClass.resumed(Register(folder), "self_service", [STATION], options)
        self.held.enrol(STAFF)
        self.engine = engine = opened.enter_context(practice_engine(self.held, STATION))
        self.station = PracticeStation(STATION, engine, self.held, lambda: engine.phone.now_s)
        self.station.advance()

    def stand_empty(self, seconds):
        for _ in range(5 * seconds):
            feel(self.engine, None)
            self.station.advance()

    def attempts(self):
        return [(each.learner, each.outcome) for each in self.held.register.attempts()]

    def assert_is_clear(self):
        """No name waits on it, and nothing is left of a run but the one that waits for nobody."""
        assert (self.engine.status.waiting, self.engine.status.settings.learner) == (True, "")
        assert len(list(self.folder.glob("under-way/*/*"))) == 1


@pytest.fixture
def ward(tmp_path, opened):
    return Ward(tmp_path / "ward", opened, {})


def test_a_drill_starts_and_ends_with_no_instructor_and_says_that_nobody_watched(ward):
    anna = Visitor(ward, name="anna meier")
    anna.act("choose")
    anna.act("prepare")
    with pytest.raises(InputError, match="no motion"):
        anna.act("start")
    anna.wait(60)
    assert ward.engine.status.t == 0  # there is time to fix the phone
    result = anna.drill()["result"]
    assert (result["headline"], result["lines"][-1]) == ("Passed", NOBODY_WATCHED)
    ward.assert_is_clear()
    [attempt] = ward.held.register.attempts()
    assert (attempt.learner, attempt.passed, attempt.watched) == ("Anna Meier", True, False)
    judged = debrief(open_session(ward.folder / attempt.session))
    assert NOBODY_WATCHED in remarks(judged)
    assert NOBODY_WATCHED in html_report(judged)
    assert "instructor" not in html_report(judged)
    assert all(skill.judged_by == "sensors" for skill in judged.checklist)


def test_a_station_that_a_learner_has_left_misses_no_phone(ward):
    anna = Visitor(ward, name="Anna Meier").start()
    ward.engine.phone.page_is_open()
    anna.act("stop")
    ward.stand_empty(10)
    assert (ward.engine.phone.state, ward.engine.phone.page.state) == ("none", "none")


@pytest.mark.parametrize("typed", ["Siobhan O\u2019Brien", "OBrien, Siobhán"])
def test_a_name_is_found_as_a_phone_types_it(ward, typed):
    ward.held.enrol([Learner("Siobhán O'Brien", "0417")])
    for number in ("", "417"):
        visit = ward.station.visits.find(
            Visitor(ward, name=typed, staff_number=number).state["visitor"]
        )
        assert visit.identity.learner == ward.held.cohort.roster[0]


def rescuer(engine):
    def work(status):
        if status.state == "off":
            engine.submit(commands.OpenLid())
        elif status.state == "awaiting_pads":
            engine.submit(commands.AttachPads())
        elif status.state == "armed" and not status.ended:
            engine.submit(commands.PressShock())
        return 55 if status.state == "cpr" and status.heard.decision.advice == "shock" else 0

    return work


def test_a_short_rescue_is_coached_and_passed_whatever_a_taught_class_would_choose(
    tmp_path, opened
):
    options = {"sheet": "bls-adult", "test_mode": True, "cpr_sensor": True, "guideline": "erc"}
    ward = Ward(tmp_path, opened, options)
    bo = Visitor(ward, staff_number="1002", language="de").start("rescue")
    settings = ward.engine.status.settings
    assert (settings.sheet, settings.protocol.coaching) == (None, True)
    assert (settings.protocol.guideline, settings.language) == ("erc", "de")
    assert ward.engine.setup.language == "en"
    state = bo.wait(120, rescuer(ward.engine), until="result")
    assert state["result"]["headline"] == "Bestanden"
    assert "Bo" not in json.dumps(state)
    assert [(each.shocks, each.sheet) for each in ward.held.register.attempts()] == [(1, None)]


def test_poor_cpr_fails_and_a_depth_that_was_not_measured_is_no_pass(ward):
    cem = Visitor(ward, name="Cem Kaya")
    assert cem.drill(depth_mm=30)["result"]["headline"] == "Needs remediation"
    cem.motion_fields = {"check": "failed"}
    result = cem.drill()["result"]
    assert result["headline"] == "Not assessed"
    assert "instructor" not in json.dumps(result)


@pytest.mark.parametrize("page", ["left open", "closed"])
@pytest.mark.parametrize("after_s", [0, 5, 18], ids=["at once", "early", "near the end"])
def test_a_walk_away_leaves_no_attempt_and_no_name(ward, page, after_s):
    new = Visitor(ward, name="New Nurse", is_new=True).start()
    new.wait(after_s, 30)
    assert ward.attempts() == []  # as when the ward's page is open meanwhile
    if page == "closed":
        ward.stand_empty(50)
    assert new.wait(1 if page == "closed" else 25, until="name")["stage"] == "name"
    ward.assert_is_clear()
    assert ward.attempts() == []
    assert len(ward.held.cohort.enrolments) == len(STAFF)


def test_a_rescue_that_is_left_before_the_shock_is_cleared_too(ward):
    anna = Visitor(ward, name="Anna Meier").start("rescue")
    ward.engine.submit(commands.OpenLid())
    ward.engine.submit(commands.AttachPads())
    assert anna.wait(90, until="name")["stage"] == "name"
    assert ward.attempts() == []


def test_the_next_persons_cpr_goes_under_their_own_name(ward):
    anna, new = Visitor(ward, name="Anna Meier").start(), Visitor(ward, name="Di", is_new=True)
    anna.wait(8, 30)
    assert new.act("choose")["crowd"] == "You are number 1 in the queue."
    assert "Anna" not in json.dumps(new.state)
    assert new.act("start")["stage"] == "queued"
    anna.act("stop")
    assert new.act()["stage"] == "called"
    new.drill()
    assert ward.attempts() == [("Di", "passed")]
    assert ward.held.cohort.roster[-1].name == "Di"


def test_earlier_results_take_an_attempt_and_the_staff_number(ward):
    anna = Visitor(ward, name="Anna Meier")
    assert not anna.act("give_number", staff_number="1001")["has_earlier"]
    assert not anna.drill()["has_earlier"]
    with pytest.raises(InputError, match="not the staff number"):
        anna.act("give_number", staff_number="1002")
    assert anna.act("give_number", staff_number="1001")["has_earlier"]
    assert not anna.act("choose")["has_earlier"]
    anna.act("leave")
    assert Visitor(ward, name="Cem Kaya").drill()["has_earlier"]  # who has no number


def test_a_change_of_options_does_not_take_a_waiting_run_from_its_learner(ward):
    anna = Visitor(ward, name="Anna Meier")
    anna.act("choose")
    ward.engine.change(lambda setup: replace(setup, course="Ward 5"))
    anna.drill()
    assert [(e.learner, e.course) for e in ward.held.register.attempts()] == [
        ("Anna Meier", "Ward 5")
    ]


def test_a_full_disk_is_told_before_a_turn_and_the_station_goes_on_once_there_is_room(
    ward, eventually
):
    anna = Visitor(ward, name="Anna Meier").start()
    with failing_disk():
        state = anna.wait(60, while_cpr_is_due(55), until="choosing")
        assert "could not run or save" in state["notice"]
        with pytest.raises(InputError, match="could not run or save"):
            anna.act("choose")
    ward.engine.saving.look()
    eventually(lambda: ward.engine.saving.state == SavingState())
    assert anna.drill()["stage"] == "result"
    assert ward.attempts() == [("Anna Meier", "passed")]


# Through the routes


class Card(Client):
    key = ""

    def send(self, route, body=None):
        return self.ask(f"/stations/1{route}", body, Visitor=self.key)

    def act(self, action="stay", **fields):
        status, state = self.send("/api/practice", {"action": action, **fields})
        assert status == 200, state
        self.key = state.get("visitor", "")
        return state


@pytest.fixture
def served(tmp_path, opened):
    """The ward's page, and a maker of phones with its card. The test steps the engine."""
    held = OpenClass.resumed(Register(tmp_path), "self_service", [STATION], {})
    held.enrol(STAFF)
    engine = opened.enter_context(practice_engine(held, STATION))
    server = opened.enter_context(PracticeServer({STATION: engine}, held))
    keeper = Instructor(server.listen(), server.token, opened, server, engine)
    token = keeper.get("/stations/1/api/join")["token"]
    return keeper, lambda: Card(keeper.address, token, opened)


def test_the_card_alone_opens_no_route_to_anothers_run_name_or_result(served, eventually):
    keeper, scan = served
    anna, bo, stranger, engine = scan(), scan(), scan(), keeper.engine
    told = [anna.act("sign_in", staff_number="1001"), anna.act("choose"), anna.act("prepare")]
    bo.act("sign_in", name="Bo Li")
    assert bo.act("choose")["stage"] == "queued"
    told.append(anna.send("/api/learner")[1])
    stream = anna.open("/stations/1/api/learner/events", Visitor=anna.key)
    told.append(json.loads(stream.readline()))

    def assert_shut_out(phone):
        for route in {*LEARNER_ROUTES, "/api/practice/earlier", "/api/state"} - {"/learner"}:
            assert {phone.send(route)[0], phone.send(route, {})[0]} <= {403, 405}, route
        for route in "/my-progress", "/reminder.ics":
            assert phone.send(f"{route}?visitor={phone.key}")[0] == 303
        assert "Meier" not in str([phone.act(), phone.send("/learner"), phone.send("/practice")])

    assert_shut_out(bo)
    assert_shut_out(stranger)
    assert anna.send("/api/practice/earlier")[0] == 403
    for _ in range(10):
        feel(engine, 0)
    anna.act("start")
    while not engine.ended:
        feel(engine, 55)
    eventually(lambda: bo.act() and anna.act()["stage"] == "result")
    with pytest.raises((IncompleteRead, ConnectionError)):
        told.append(stream.read())
    assert anna.send("/api/learner")[0] == 403
    assert_shut_out(stranger)
    assert bo.act()["stage"] == "called"
    assert bo.send("/api/learner/debrief")[0] == 404
    own = [
        anna.send("/api/practice/earlier"),
        anna.send(f"/my-progress?visitor={anna.key}"),
        anna.send(f"/reminder.ics?visitor={anna.key}"),
    ]
    assert [status for status, _ in own] == [200] * 3
    assert own[0][1]["attempts"][0]["outcome"] == "Passed"
    assert "Meier" not in str([*told, *own, anna.act()])  # a number is never answered with a name
    key = anna.key
    anna.act("leave")
    assert anna.send(f"/my-progress?visitor={key}")[0] == 303


def test_guessing_is_cut_short(served):
    phone = served[1]()
    guesses = [{"action": "sign_in", "staff_number": str(number)} for number in range(16)]
    assert [phone.send("/api/practice", each)[0] for each in guesses] == [200] * 15 + [429]


def test_whoever_runs_the_ward_keeps_the_list_but_puts_nobody_on(served):
    keeper, scan = served
    anna = scan()
    anna.act("sign_in", name="Anna Meier")
    anna.act("choose")
    keeper.act("roster", names=[f"Nurse {number}" for number in range(500)])
    keeper.act("options", options={"language": "fr"})
    assert anna.act()["stage"] == "called"
    assert keeper.each("learner") == ["Anna Meier"]
    for route, body in [
        ("/api/class", {"action": "next_round"}),
        ("/api/class", {"action": "start"}),
        ("/api/command", {"command": "start"}),
        ("/stations/1/api/command", {"command": "tick", "skill": "depth", "done": True}),
    ]:
        assert keeper.ask(route, body)[0] in (400, 409)
    anna.act("leave")
    assert keeper.each("learner") == [""]
    assert "Qui s" in scan().send("/practice")[1]


def test_the_card_outlasts_a_restart_and_a_run_that_was_cut_off_does_not(tmp_path, opened):
    urls = []
    for _ in range(2):
        with open_practice(1, tmp_path / "ward", roster=STAFF) as server:
            keeper = Instructor(server.listen(), server.token, opened)
            urls.append(keeper.get("/api/cards")["cards"][0]["url"].partition("/stations/")[2])
            anna = Card(keeper.address, urls[-1].partition("token=")[2], opened)
            anna.act("sign_in", name="Anna Meier")
            assert anna.act("choose")["stage"] == "called"
    assert urls[0] == urls[1]
    assert urls[0].startswith("1/practice?token=")
    assert not list((tmp_path / "ward").glob("*/*"))
    assert Register(tmp_path / "ward").current_class("classroom") is None


def test_a_station_that_fails_ends_the_service_so_that_it_is_started_again(served):
    keeper, _scan = served
    keeper.engine.failure = RuntimeError("it broke")
    with pytest.raises(AedError, match="it broke"):
        keep_serving(keeper.server)


@pytest.mark.skipif(not phone.find_chromium(), reason="Chromium is not on PATH")
def test_two_phones_scan_one_card_and_take_turns(tmp_path, opened, monkeypatch):
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=30_000)
    monkeypatch.setitem(EXERCISES, "drill", replace(EXERCISES["drill"], device={"drill_s": 12}))
    server = opened.enter_context(open_practice(1, tmp_path, roster=STAFF, tls=tls_context()))
    keeper = Instructor(server.listen(), server.token, opened, server)
    browser, url = (
        opened.enter_context(phone.chromium()),
        keeper.get("/api/cards")["cards"][0]["url"],
    )
    first, second = phone.Learner(browser, url), phone.Learner(browser, url)
    anna, new, errors = first.page, second.page, []
    for page in anna, new:
        page.on("pageerror", errors.append)
    anna.fill("#name", "anna meier")
    anna.tap("#sign-in")
    anna.tap("#drill")
    anna.tap("#ready")

    new.select_option("#language", "de")
    expect(new.locator("html")).to_have_attribute("lang", "de")
    new.fill("#name", "<b>Di</b>")
    new.tap("#sign-in")
    new.tap("#as-new")
    new.tap("#rescue")
    new.reload()
    expect(new.locator("[data-stage=queued]")).to_contain_text("Nummer 1")

    anna.reload()
    anna.tap("#start")
    first.keep_compressing(55)
    expect(anna.locator("#depth .verdict")).to_have_text("Good")
    assert "meier" not in new.content().lower()
    expect(anna.locator("#lines")).to_contain_text("Nobody watched")
    anna.fill("#own-number", "1001")
    anna.tap("#prove button")
    expect(anna.locator("#earlier tbody")).to_contain_text("Compression drill")
    with anna.expect_download() as download:
        anna.tap("#reminder")
    assert "BEGIN:VEVENT" in download.value.path().read_text()
    anna.tap("#again")
    expect(anna.locator("[data-stage=queued]")).to_contain_text("number 1")

    expect(new.locator("#welcome .called")).to_have_text("<b>Di</b> · Kurze Rettung")
    new.tap("#ready")
    new.tap("#start")
    expect(new.locator("#check")).to_be_hidden()
    second.hold("#stop", lambda: new.wait_for_url("**/practice?*"))
    expect(new.locator("#why-back")).to_contain_text("zählt nicht")
    new.tap("[data-stage=choosing] .leaves")
    expect(new.locator("#name")).to_be_visible()
    assert "Di</b>" not in new.locator("body").text_content()
    expect(anna.locator("#ready")).to_be_visible()
    assert [each.learner for each in Register(tmp_path).attempts()] == ["Anna Meier"]
    assert errors == []
