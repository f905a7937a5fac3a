"""A class that is hosted in one process, from its roster to its records."""

import csv
import io
import json
import os
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aed.console.choices import parse_body
from aed.console.classroom.actions import ClassAction
from aed.console.readings import state_json
from aed.console.reports import results
from aed.rescue.catalogue import load_catalogue
from aed.rescue.settings import Setup
from aed.session import list_sessions, read_results
from aed.session.register.filing import Filing
from aed.session.register.forgetting import Forgetting
from aed.session.register.lineup import Lineup
from aed.view.options import KINDS_OF_AED, class_options, option_values, with_options
from devices.errors import InputError

NAMES = ["Learner A", "Learner B", "Learner C", "학습자 D", "=Learner E"]


def test_the_clock_waits_for_the_briefing(hold_class, eventually, tmp_path):
    with hold_class() as teacher:
        board = teacher.act("load", name="two-shocks")
        assert board["briefing"]
        assert (teacher.each("t"), teacher.each("waiting")) == ([0, 0], [True, True])
        assert [each["label"] for each in board["controls"] if each["main"]] == ["Start all"]
        teacher.act("start", station="Station 2")
        eventually(lambda: teacher.each("t")[1] > 0)
        assert teacher.each("t")[0] == 0
    assert len(list_sessions(tmp_path)) == 1  # a run that never started is not kept


def test_a_round_moves_everyone_on_once_however_often_it_is_tapped(hold_class):
    with hold_class(roster=NAMES) as teacher:
        assert teacher.each("learner") == NAMES[:2]
        teacher.act("start")
        for _ in range(2):
            teacher.act("next_round", round=1)
        assert (teacher.each("learner"), teacher.each("waiting")) == (NAMES[2:4], [True, True])
        teacher.act("call", name="Learner A")
        teacher.act("place", name="학습자 D", station="Station 1")
        assert teacher.each("learner") == ["Learner A", "Learner B"]
        teacher.act("teams", on=True)
        assert teacher.each("learner") == ["Learner A, Learner C, 학습자 D", "Learner B"]


def test_a_team_swaps_and_each_member_has_a_sheet(hold_class, eventually):
    with hold_class(1, roster=NAMES[:2], sheet="lay-adult") as teacher:
        teacher.act("teams", on=True)
        teacher.act("start")
        [swap] = [each for each in teacher.each("view")[0]["controls"] if each["id"] == "swap"]
        assert teacher.ask("/stations/1/api/command", swap["command"])[1]["taken"]
        eventually(lambda: "Learner B on" in teacher.each("view")[0]["readings"]["marks"]["text"])
        sheet = "/stations/1/api/sheet?learner=Learner+"
        teacher.ask("/stations/1/api/command", teacher.get(sheet + "B")["lines"][0]["yes"])
        eventually(lambda: teacher.get(sheet + "B")["lines"][0]["done"])
        assert teacher.get(sheet + "A")["lines"][0]["done"] is None


def test_an_earlier_attempts_sheet_can_be_finished_in_a_later_round(hold_class, eventually):
    with hold_class(roster=NAMES, sheet="lay-adult") as teacher:
        teacher.attempt(eventually)
        teacher.act("next_round")
    with hold_class() as teacher:
        [attempt] = teacher.learners("sheets")["Learner B"]
        route = f"/{attempt['base']}api/sheet"
        earlier = f"{route}?session={attempt['value']}"
        sheet = teacher.get(earlier)
        assert (sheet["learner"], sheet["outcome"]) == ("Learner B", "incomplete")
        assert teacher.ask(earlier, sheet["lines"][0]["no"]) == (200, {"taken": True})
        assert teacher.learners("outcome")["Learner B"] == "needs_remediation"
        assert teacher.get(route)["lines"][0]["done"] is None  # the next learner's
        assert teacher.ask(earlier, {"command": "tick", "skill": "juggling"})[0] == 400
        assert teacher.ask(earlier, {"command": "finish"})[0] == 400
        assert teacher.ask(f"{route}?session=..", sheet["lines"][0]["no"])[0] == 404


def test_a_restart_loses_nothing_and_the_cards_still_work(hold_class, eventually, tmp_path):
    with hold_class(roster=NAMES) as teacher:
        teacher.act("options", options={"course": "First aid", "guideline": "erc"})
        teacher.act("options", options={"test_mode": True}, station="Station 2")
        teacher.act("load", name="pea")
        teacher.attempt(eventually)
        teacher.act("next_round")
        teacher.act("new_card", station="Station 1")
        before, card = teacher.get("/api/class"), teacher.get("/stations/1/api/join")
    with hold_class() as teacher:
        assert teacher.get("/api/class") == before
        assert (teacher.each("learner"), teacher.each("scenario")) == (NAMES[2:4], ["pea"] * 2)
        assert [each["values"]["test_mode"] for each in before["stations"]] == [False, True]
        assert teacher.learners("attempts")["Learner B"] == "1 attempt"
        as_learner = {"Authorization": f"Bearer {card['token']}"}
        assert teacher.ask("/stations/1/api/learner", **as_learner)[0] == 200
        for route in ("/api/class", "/api/cards", "/records", "/stations/2/api/learner"):
            assert teacher.ask(route, **as_learner)[0] in (401, 403)
        teacher.act("new_class")
        assert teacher.learners("attempts") == {}
        assert teacher.get("/api/class")["values"]["course"] == "First aid"
    assert os.name == "nt" or (tmp_path / "register.sqlite").stat().st_mode & 0o077 == 0


def test_a_corrected_name_reaches_the_saved_runs_and_the_papers(hold_class, eventually, tmp_path):
    with hold_class(roster=["Lerner A", "=Learner B"]) as teacher:
        teacher.attempt(eventually)
        teacher.act("rename", name="Lerner A", new_name="Learner <A>")
        teacher.act("options", options={"instructor": "Instructor Z"})
        records = teacher.get("/records")
        assert "Learner &lt;A&gt;" in records
        assert "Instructor Z" in records
        assert "Lerner" not in records + teacher.get("/summary")
        rows = csv.DictReader(io.StringIO(teacher.get("/api/results.csv")[1:]))
        assert {row["learner"]: row["station"] for row in rows} == {
            "Learner <A>": "Station 1",
            "'=Learner B": "Station 2",
        }
        taken = {"action": "rename", "name": "=Learner B", "new_name": "Learner <A>"}
        assert teacher.ask("/api/class", taken)[0] == 400
    assert "Learner <A>" in {each.settings.learner for each in list_sessions(tmp_path)}


def test_a_pi_stands_in_the_same_class(hold_class, serve, eventually):
    pi = serve(demo=False)
    with hold_class(1, [pi.entry("Pi")], roster=NAMES[:2], language="es") as teacher:
        eventually(lambda: pi.engine.setup.learner == "Learner B")
        teacher.act("load", name="pea")
        assert teacher.each("learner") == NAMES[:2]
        assert pi.engine.status.settings.language == "es"
        teacher.attempt(eventually)
        assert all(teacher.learners("attempts").values())
        urls = [card["url"] for card in teacher.get("/api/cards")["cards"]]
        assert [url.split("/")[2] for url in urls] == [str(teacher.address), str(pi.address)]


def test_a_long_roster_in_an_old_encoding_is_shown_before_it_is_used(hold_class):
    names = [f"Élève {chr(65 + n % 26)}{chr(97 + n // 26)}" for n in range(400)]
    with hold_class() as teacher:
        status, preview = teacher.ask("/api/roster", "\r\n".join(names).encode("cp1252"))
        assert (status, preview["names"], teacher.learners("station")) == (200, names, {})
        assert "Check the spelling" in preview["warning"]
        assert teacher.ask("/api/roster", names[0].encode())[1]["warning"] == ""
        teacher.act("roster", names=preview["names"])
        assert list(teacher.learners("station").values()) == ["Station 1", "Station 2"] * 200


@pytest.mark.parametrize(
    "options",
    [{"sheet": "my.toml"}, {"profile": "my.toml"}, {"test_mode": "yes"}, {"langauge": "es"}],
)
def test_an_option_that_is_not_offered_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        with_options(Setup(), options)


def test_every_option_survives_being_remembered(tmp_path):
    for key, option in class_options().items():
        for value in option.choices or (["text"] if option.is_text else [True, False]):
            setup = with_options(Setup(), {key: value})
            lineup = Lineup.alone(tmp_path)
            lineup.remember(option_values(setup))
            options = dict(Lineup.recalled(tmp_path).held.cohort.options)
            del options["scenario"]
            assert with_options(Setup(), options) == setup


def test_a_damaged_book_is_named_and_left_alone_until_it_is_mended(hold_class, tmp_path):
    path = tmp_path / "class.json"
    path.write_text('{"round": 2, "roster": {"Lea')
    with pytest.raises(InputError, match=r"class\.json.*move it away"), hold_class():
        pass
    assert path.read_text().endswith("Lea")
    path.write_text('{"round": 2, "roster": {"Learner A": "Station 1"}}')
    with hold_class(1) as teacher:
        assert teacher.each("learner") == ["Learner A"]


def test_a_remembered_scenario_that_has_gone_does_not_stop_the_class(hold_class, tmp_path, caplog):
    (tmp_path / "class.json").write_text(json.dumps({"options": {"scenario": "gone"}}))
    with hold_class(1) as teacher:
        assert teacher.each("scenario") == ["one-shock"]
    assert "gone" in caplog.text


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=8) | st.just("options"),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*ClassAction.model_fields, *class_options()]), inner)
    ),
    max_leaves=6,
)


@given(JSON)
def test_any_request_is_understood_or_refused_as_bad_input(document):
    for parse in (
        lambda: parse_body(ClassAction, document),
        lambda: isinstance(document, dict) and with_options(Setup(), document),
    ):
        try:
            parse()
        except InputError as error:
            assert str(error)  # noqa: PT017


def test_every_shipped_kind_of_aed_has_a_name_in_words():
    assert class_options()["profile"].choices.keys() - {None} == KINDS_OF_AED.keys()


def test_names_with_commas_stay_apart_and_a_stray_card_is_refused_in_words(hold_class):
    with hold_class(1, roster=["A", "Roe, B", "C"], language="fr") as teacher:
        [tile] = teacher.act("pause")["tiles"]
        assert tile["next"].split() == ["Ensuite", ":", "Roe,", "B", ";", "C"]
        status, page = teacher.ask("/stations/2/learner?token=old", Authorization=None)
        assert (status, "Scan the QR code on your station" in page) == (401, True)


def rows_of(teacher, route="/api/results.csv"):
    return list(csv.DictReader(io.StringIO(teacher.get(route)[1:])))


def test_an_attempt_keeps_its_instructor_and_an_export_holds_its_own_class(hold_class, eventually):
    with hold_class(1, roster=["A"]) as teacher:
        teacher.act("options", options={"instructor": "First", "instructor_number": "1"})
        teacher.attempt(eventually)
        teacher.act("options", options={"instructor": "Second"})
        assert "First" in teacher.get("/records")
        assert "Second" not in teacher.get("/records") + teacher.get("/summary")
        teacher.act("new_class")
        teacher.act("roster", names=["A"])
        assert rows_of(teacher) == []
        teacher.attempt(eventually)
        assert [row["instructor"] for row in rows_of(teacher)] == ["Second"]
        both = rows_of(teacher, "/api/results.csv?hours=1")
        assert [len({row[key] for row in both}) for key in ("learner_id", "class_id")] == [2, 2]


def test_a_stations_own_page_moves_on_by_the_classs_turns(hold_class, eventually):
    def next_learner(**fields):
        command = {"command": "next_learner", "start": False, **fields}
        return teacher.ask("/stations/1/api/command", command)[1]["learner"]

    with hold_class(1, roster=["A", "B", "C"]) as teacher:
        assert [next_learner(), next_learner(name="Guest")] == ["B", "Guest"]
        teacher.attempt(eventually)
        teacher.act("next_round")
        assert teacher.each("learner") == ["B"]  # who gave way to the guest
        assert teacher.learners("is_listed") == {"A": True, "B": True, "C": True, "Guest": False}


def test_a_pis_attempts_have_the_classs_ids_and_stay_when_it_is_off(
    hold_class, serve, eventually, tmp_path
):
    pi = serve(demo=False)
    pi.give("finish")
    with hold_class(0, [pi.entry("Pi")], roster=["Lerner A", "B", "C"]) as teacher:
        eventually(lambda: pi.engine.setup.learner == "Lerner A")
        teacher.act("again")
        teacher.attempt(eventually)
        assert pi.give("next_learner", start=False)["learner"] == "B"  # on its own page
        eventually(lambda: teacher.each("learner") == ["B"])
        teacher.attempt(eventually)
        teacher.act("rename", name="Lerner A", new_name="A")
        teacher.act("next_round")
        assert teacher.each("learner") == ["C"]
        ids, before = teacher.learners("learner_id"), rows_of(teacher)
        assert [(row["learner"], row["learner_id"]) for row in before] == [
            (name, ids[name]) for name in "AB"
        ]
        pi.server.close()
        eventually(lambda: teacher.get("/api/state")["stations"][0]["problem"])
        assert rows_of(teacher)[:2] == before
    records, *_summaries = Filing(tmp_path, None, {}).last_day().values()
    assert re.findall("<h1>(?:<bdi>)?(.)", records) == ["A", "B"]


def test_a_pi_that_was_off_gets_the_options_that_it_missed(hold_class, serve, opened, eventually):
    pi = serve(demo=False)
    with hold_class(0, [pi.entry("Pi")], roster=["A"]) as teacher:
        eventually(lambda: pi.engine.setup.learner == "A")
        pi.server.close()
        eventually(lambda: teacher.get("/api/state")["stations"][0]["problem"])
        teacher.ask("/api/class", {"action": "options", "options": {"course": "Late"}})
        opened.enter_context(type(pi.server)(pi.engine, pi.token)).listen(*pi.address)
        eventually(lambda: pi.engine.setup.course == "Late")


def test_a_pi_of_the_second_release_is_told_names_and_its_attempts_get_ids(
    hold_class, serve, eventually, monkeypatch
):
    def without(keys, document):
        return {key: value for key, value in document.items() if key not in keys}

    def older_state(engine):
        return without(["progress"], state_json(engine))

    def older_results(*given, **choices):
        newer = ("learner_id", "class_id", "staff_number", "group", "saved_as", "seat", "station")
        return [without(newer, row) for row in results(*given, **choices)]

    for module in "routes", "readings":
        monkeypatch.setattr(f"aed.console.{module}.state_json", older_state)
    monkeypatch.setattr("aed.console.reports.results", older_results)
    pi = serve(demo=False, loaded=False)
    with hold_class(0, [pi.entry("Pi")], roster=["A", "B", "C"]) as teacher:
        eventually(lambda: pi.engine.setup.learner == "A")
        teacher.act("teams", on=True)
        teacher.act("again")
        teacher.attempt(eventually)
        shown = eventually(lambda: teacher.get("/api/class")["latest"].get("Pi"))
        assert [each["id"] for each in shown["members"]] == ["A", "B", "C"]
        teacher.act("teams", on=False)
        pi.give("next_learner", name="B", start=False)  # on its own page
        eventually(lambda: teacher.each("learner") == ["B"])  # B was on in the team too
        eventually(lambda: teacher.learners("call")["B"] == "On now")
        teacher.act("next_round")
        eventually(lambda: teacher.each("learner") != ["B"])  # the Pi tells it a moment later
        ids = teacher.learners("learner_id")
        assert {row["learner"]: row["learner_id"] for row in rows_of(teacher)} == ids


def test_a_tick_after_the_end_tells_the_page_to_look_again(hold_class, eventually):
    with hold_class(1, roster=["A"]) as teacher:
        teacher.attempt(eventually)
        board = teacher.open("/api/board")
        seen = [json.loads(board.readline())["changes"] for _ in range(3)][-1]
        teacher.ask("/stations/1/api/command", {"command": "tick", "skill": "help", "done": False})
        eventually(lambda: json.loads(board.readline())["changes"] > seen)


def test_a_name_that_is_typed_after_a_run_is_the_next_learner(hold_class, eventually):
    with hold_class(1, roster=["A", "B"]) as teacher:
        teacher.attempt(eventually)
        teacher.ask("/stations/1/api/options", {"learners": ["Guest"]})
        for name in "Guest", "B":
            teacher.give("next_learner")
            assert teacher.each("learner") == [name]


def test_the_page_tells_of_a_rebuild_even_if_another_command_made_it(
    hold_class, eventually, tmp_path
):
    with hold_class(1, roster=NAMES) as teacher:
        teacher.attempt(eventually)
        assert teacher.get("/api/class")["notices"] == ""
    (tmp_path / "register.sqlite").unlink()
    read_results(tmp_path)
    with hold_class(1) as teacher:
        assert "were rebuilt" in teacher.get("/api/class")["notices"]
    with hold_class(1) as teacher:
        assert teacher.get("/api/class")["notices"] == ""


def test_a_learner_forgotten_after_their_run_has_no_debrief_and_costs_nobody_a_turn(
    hold_class, eventually, tmp_path
):
    with hold_class(1, roster=NAMES[:3]) as teacher:
        teacher.attempt(eventually)
        assert teacher.ask("/stations/1/api/learner/debrief")[0] == 200
        Forgetting(tmp_path, "Learner A", None).carry_out()
        assert teacher.ask("/stations/1/api/learner/debrief")[0] == 404
        teacher.act("next_round")
        assert teacher.each("learner") == ["Learner B"]


def test_a_tile_is_in_the_class_s_language_though_its_station_has_its_own(
    hold_class, serve, eventually
):
    with hold_class(1, [serve("one-shock", demo=False).entry("Far")]) as teacher:
        for name in ("Station 1", "Far"):
            teacher.act("options", station=name, options={"language": "de"})
        teacher.act("load", name="one-shock")
        teacher.act("start")
        teacher.give("open_lid")
        teacher.give("skip")

        def tiles():
            shown = teacher.act("teams", on=False)["tiles"]
            return [(each["phase"], each["note"], each["controls"][-1]["label"]) for each in shown]

        asked = load_catalogue("en")["attach_pads"].text
        eventually(lambda: tiles() == [("Waiting for pads", asked, "End")] * 2)
        assert [each["language"] for each in teacher.each("view")] == ["de", "de"]
