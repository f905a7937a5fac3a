"""One station's names and options: what is typed takes effect, and nothing else is lost by it."""

import unicodedata
from dataclasses import replace

import pytest

from aed.assembly import Workbench
from aed.assembly.classroom import open_class
from aed.assembly.recall import recall_options
from aed.console.choices import choices_json, choose
from aed.session import open_session, read_results, results_csv
from aed.session.debrief import debrief, html_report
from aed.session.register.lineup import Lineup
from aed.station import Setup
from devices import commands
from devices.files.textfile import displayable
from tests.aed.console.conftest import Instructor

HEBREW = "שרה כהן"
CHOSEN = {"cpr_sensor": True, "sheet": "lay-adult", "course": "First aid", "language": "es"}


def choose_on(station, **choices):
    status, answer = station.ask("/api/options", choices)
    assert status == 200, answer


@pytest.fixture
def teacher(opened, cards, tmp_path):
    server = opened.enter_context(open_class(2, session_dir=tmp_path, roster=["A", "B"]))
    return Instructor(server.listen(), server.token, opened, server)


@pytest.mark.parametrize("before", ["finish", "reset"], ids=["ended", "waiting"])
def test_the_name_typed_before_next_learner_is_the_next_learner(serve, before):
    station = serve(at_s=1, learner="A")
    station.give(before, **({"start": False} if before == "reset" else {}))
    choose_on(station, learners=["B"])
    assert station.give("next_learner", start=False)["learner"] == "B"
    assert station.give("next_learner", start=False)["learner"] != "B"


def test_a_name_that_has_had_its_run_is_not_put_on_again(serve):
    station = serve(at_s=1, learner="A")
    station.give("reset", start=False)
    choose_on(station, learners=["B"])
    station.give("resume")
    station.give("finish")
    assert station.give("next_learner", start=False)["learner"] == "Learner 2"


@pytest.mark.parametrize("choice", [{"learners": ["B"]}, {"course": "First aid"}], ids=str)
def test_a_waiting_run_keeps_its_ticks_its_faults_and_the_last_debrief(serve, eventually, choice):
    station = serve(at_s=20, learner="A")
    station.give("next_learner", start=False)
    station.give("tick", skill="help", done=False)
    station.give("inject_fault", fault="low_battery")
    station.give("force_advice", advice="no_shock")
    station.give("set_rhythm", rhythm="pea")
    set_up = station.get("/api/state")
    choose_on(station, **choice)
    choose_on(station, instructor="C")
    assert station.get("/api/debrief?run=last")["learner"] == "A"
    assert station.get("/api/sheet?run=last")["learner"] == "A"
    state = station.give("pause")
    assert state["run"] == set_up["run"] + 2
    assert (state["waiting"], state["forced_advice"]) == (True, "no_shock")
    assert (state["battery_pct"], state["truth"]) == (set_up["battery_pct"], set_up["truth"])
    eventually(lambda: [e for e in station.get("/api/sheet")["lines"] if e["done"] is False])


def test_a_start_that_is_still_queued_outlasts_a_new_name(cards):
    with Workbench().engine(Setup()) as engine:
        engine.load(start=False)
        engine.submit(commands.Resume())
        engine.put_on(["B"])
        engine.step()
        assert (engine.status.waiting, engine.status.settings.learner) == (False, "B")


def test_the_last_run_of_a_former_class_is_not_shown_in_the_next(teacher, eventually):
    teacher.attempt(eventually)
    teacher.act("next_round")
    assert teacher.get("/stations/1/api/debrief?run=last")["learner"] == "A"
    teacher.act("new_class")
    for route in ("debrief", "debrief.html", "sheet"):
        assert teacher.ask(f"/stations/1/api/{route}?run=last")[0] == 404


def test_a_learner_in_mid_run_cannot_be_put_on_at_another_station(teacher):
    teacher.act("start", station="Station 1")
    for route, body in (
        ("options", {"learners": ["A"]}),
        ("command", {"command": "next_learner", "name": "A"}),
    ):
        status, answer = teacher.ask(f"/stations/2/api/{route}", body)
        assert (status, answer["error"][:34]) == (400, "A is in a run at another station. ")
    assert teacher.each("learner") == ["A", "B"]
    teacher.act("end", station="Station 1")
    assert teacher.ask("/stations/2/api/options", {"learners": ["A"]})[0] == 200


def test_a_corrected_name_shows_on_the_phone_of_a_run_that_has_ended(teacher, eventually):
    teacher.act("add", name="C")
    teacher.act("teams", on=True)
    teacher.attempt(eventually)

    def shown():
        members = teacher.get("/stations/1/api/learner/debrief")["members"]
        return teacher.get("/stations/1/api/learner")["learner"], [e["learner"] for e in members]

    assert shown() == ("A, C", ["A", "C"])
    teacher.act("rename", name="A", new_name="Ann")
    assert shown() == ("Ann, C", ["Ann", "C"])
    assert teacher.get("/stations/1/api/state")["view"]["learner"] == "Ann, C"


def restarted(folder, asked=None, given=()):
    engine = Workbench(session_dir=folder).engine(asked or Setup())
    recall_options(engine, given, roster=False)
    return engine


def test_a_restart_has_the_options_of_the_page_and_says_so_but_not_those_of_flags(tmp_path):
    choose(restarted(tmp_path, Setup(test_mode=True)), CHOSEN, "", keep=True)
    engine = restarted(tmp_path)
    assert engine.setup == Setup(
        cpr_sensor=False, sheet="lay-adult", course="First aid", language="es"
    )
    choose(engine, {"language": "en"}, "", keep=True)
    said = choices_json(engine, "")["carried_over"]
    assert said.startswith("Carried over from last time: Course: First aid; Skills sheet: ")
    assert said.endswith("; Plain manikin, no sensor.")


def test_a_flag_wins_over_what_is_remembered_and_does_not_replace_it(tmp_path):
    choose(restarted(tmp_path), CHOSEN | {"ratio": "15:2"}, "", keep=True)
    asked = Setup(course="Other", protocol={"ratio": "hands-only"})
    assert restarted(tmp_path, asked, ["language", "sheet"]).setup == replace(
        asked, cpr_sensor=False
    )
    assert restarted(tmp_path).setup.course == "First aid"


def test_the_pages_options_leave_the_terminals_roster_and_a_lost_sheet_stops_nothing(tmp_path):
    lineup = Lineup.alone(tmp_path)
    lineup.enrol(["A", "B"], ())
    lineup.remember({"sheet": str(tmp_path / "gone.toml")})
    engine = restarted(tmp_path)
    assert (engine.setup.sheet, engine.setup.learner) == ("", "")
    choose(engine, {"course": "First aid"}, "", keep=True)
    assert Lineup.recalled(tmp_path).names == ("A", "B")


def test_what_a_class_sets_at_a_station_is_not_kept_as_its_own(serve, serve_class):
    station = serve(loaded=False)
    recall_options(station.engine, roster=False)
    choose_on(station, instructor="C")
    body = {"action": "options", "options": {"course": "First aid"}}
    assert serve_class(station.entry("Pi")).ask("/api/class", body)[0] == 200
    assert station.engine.setup.course == "First aid"
    assert Lineup.kept_options(station.engine.sessions_dir) == {"instructor": "C"}


def test_one_name_is_one_learner_however_it_was_typed(serve):
    station = serve(at_s=1)
    for typed in ("Zoë Núñez", unicodedata.normalize("NFD", "Zoë Núñez"), "Zoë\u202e  Núñez\u200f"):
        assert station.give("next_learner", name=typed)["learner"] == "Zoë Núñez"
        choose_on(station, learners=[typed, "B"])
        assert station.engine.setup.team == ("Zoë Núñez", "B")
        choose_on(station, learners=[])


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("options", lambda name: {"learners": [name]}),
        ("options", lambda name: {"roster": [name]}),
        ("command", lambda name: {"command": "next_learner", "name": name}),
    ],
)
def test_a_name_of_81_characters_is_refused_with_the_limit(serve, route, body):
    station = serve(learner="A")
    refusal = 400, {"error": "A name has at most 80 characters."}
    assert station.ask(f"/api/{route}", body("n" * 81)) == refusal
    assert station.engine.setup.learner == "A"
    assert station.ask(f"/api/{route}", body(unicodedata.normalize("NFD", "é" * 80)))[0] == 200


@pytest.mark.parametrize(
    "action",
    [{"action": "add", "name": "n" * 81}, {"action": "rename", "name": "A", "new_name": "n" * 81}],
)
def test_a_class_refuses_it_too(teacher, action):
    assert teacher.ask("/api/class", action)[1] == {"error": "A name has at most 80 characters."}


def test_a_name_turns_nothing_round_in_the_terminal_the_report_or_the_csv(tmp_path):
    setup = Setup(demo=True, learner=f"\u202eA {HEBREW}")  # as an earlier release saved it
    with Workbench(session_dir=tmp_path).from_scenario(setup) as station:
        station.run(5)
    report = html_report(debrief(open_session(station.recorder.path)))
    table = results_csv(read_results(tmp_path))
    assert "\u202e" not in report + table
    assert f"<b>A \u2068{HEBREW}\u2069</b>" in report
    assert f",A {HEBREW}," in f",{table}".replace("\n", ",")
    assert displayable(f"{setup.learner}: 98") == f"A \u2068{HEBREW}\u2069: 98"
