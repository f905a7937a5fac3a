"""A class with uneven groups, leavers, latecomers, slips and a second course, through its API."""

import csv
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from aed.rescue.settings import Learner
from aed.session import list_sessions, read_results, result_rows
from aed.session.register import database
from devices.errors import InputError
from tests.aed.session.test_filing import redate

TEST = {"sheet": "lay-adult", "cpr_sensor": False}


def table(teacher, route="results.csv"):
    return list(csv.DictReader(io.StringIO(teacher.get(f"/api/{route}")[1:])))


def play(teacher, eventually, failing=""):
    """Start all and End all. The instructor ticks every step, as not done for those `failing`."""
    teacher.act("start")
    states = teacher.get("/api/state")["stations"]
    running = [each for each in states if not (each["state"]["waiting"] or each["state"]["ended"])]
    for station in running:
        api, name = f"/stations/{station['number']}/api", station["state"]["learner"]
        teacher.ask(f"{api}/command", {"command": "open_lid"})
        eventually(lambda api=api: teacher.get(f"{api}/state")["state"] != "off")
        for command in ("signs_of_life", "finish"):
            teacher.ask(f"{api}/command", {"command": command})
        for line in teacher.get(f"{api}/sheet")["lines"]:
            assert teacher.ask(f"{api}/sheet", line["no" if name in failing else "yes"])[0] == 200
    return [each["state"]["learner"] for each in running]


@pytest.fixture(autouse=True)
def _quick_runs(monkeypatch):
    monkeypatch.setattr("aed.session.debrief.judging.verdict.SHORTEST_WATCH_S", 0)
    monkeypatch.setattr("aed.console.limits.COMMANDS_PER_S", 1000)


def test_seven_learners_at_three_stations_are_each_tested_once_and_then_retaken(
    hold_class, eventually
):
    with hold_class(3, roster=list("ABCDEFG")) as teacher:
        teacher.act("options", options=TEST)
        assert play(teacher, eventually, failing="B") == list("ABC")
        teacher.act("next_round")
        assert play(teacher, eventually) == list("DEF")
        assert teacher.get("/api/class")["to_do"] == [
            "Still to be tested: G",
            "To be tested again: B",
        ]
    with hold_class(3) as teacher:  # the restart begins the next round
        assert play(teacher, eventually) == ["G"]
        teacher.act("next_round")
        assert play(teacher, eventually) == ["B"]
        board = teacher.act("next_round")
        assert [each["learner"] for each in board["tiles"]] == [""] * 3
        assert teacher.get("/api/class")["to_do"] == ["Everyone has passed the test."]
        rows = table(teacher, "summary.csv")
        assert {(row["outcome"], row["attempts"]) for row in rows if row["learner"] != "B"} == {
            ("passed", "1")
        }
        teacher.act("options", options={"sheet": ""})  # in practice everyone goes on
        assert "" not in teacher.act("next_round")["tiles"][2]["learner"].split(", ")


def test_practice_never_stands_in_for_a_test(hold_class, eventually):
    with hold_class(roster=list("ABCD")) as teacher:
        teacher.act("options", options={"cpr_sensor": False})
        play(teacher, eventually)
        assert teacher.learners("text")["A"].startswith("Practice: Passed")
        teacher.act("options", options=TEST)
        teacher.act("next_round")
        play(teacher, eventually)
        outcomes = {"A": "", "B": "", "C": "passed", "D": "passed"}
        assert teacher.learners("outcome") == outcomes
        assert {row["learner"]: row["outcome"] for row in table(teacher, "summary.csv")} == outcomes
        assert teacher.get("/api/class")["to_be_tested"] == ["A", "B"]
        assert teacher.get("/summary").count("Passed") == 3  # two learners, and their count


def test_a_tile_never_shows_the_pass_of_the_learner_before(hold_class, eventually):
    with hold_class(1, roster=list("AB")) as teacher:
        teacher.act("options", options=TEST)
        play(teacher, eventually)
        for action in ("next_round", "start"):
            teacher.act(action)
        assert not teacher.get("/api/class")["latest"]["Station 1"]["has_ended"]
        teacher.act("end")
        assert teacher.get("/api/class")["latest"]["Station 1"]["text"] == "Nothing done"


def test_an_attempt_is_struck_out_stays_visible_and_can_count_again(
    hold_class, eventually, tmp_path
):
    with hold_class(1, roster=["A"]) as teacher:
        teacher.act("options", options=TEST)
        play(teacher, eventually)
        teacher.act("again")
        play(teacher, eventually, failing="A")
        _first, second = (row["session"] for row in table(teacher))
        teacher.act("void", session=second)
        assert [(row["outcome"], row["passed"], bool(row["score"])) for row in table(teacher)][
            1:
        ] == [("struck_out", "False", False)]
        assert teacher.learners("outcome") == {"A": "passed"}
        assert teacher.learners("attempts") == {"A": "1 attempt, 1 struck out"}
        assert "Struck out" in teacher.get("/records")
        assert "has struck this attempt out" in teacher.get("/stations/1/api/debrief.html")
        (tmp_path / database.FILE).unlink()  # the session alone must tell
        for rows in read_results(tmp_path), result_rows(list_sessions(tmp_path)):
            assert [row["outcome"] for row in rows] == ["passed", "struck_out"]
        teacher.act("void", session=second, on=False)
        assert teacher.learners("outcome") == {"A": "needs_remediation"}
        for stray in ({"session": "../elsewhere"}, {}, {"session": second, "name": "B"}):
            assert teacher.ask("/api/class", {"action": "void", **stray})[0] == 400


def test_one_whose_test_is_struck_out_is_owed_it_before_anyones_retake(hold_class, eventually):
    with hold_class(2, roster=list("ABC")) as teacher:
        teacher.act("options", options=TEST)
        play(teacher, eventually, failing="AB")
        [stray] = (row["session"] for row in table(teacher) if row["learner"] == "B")
        teacher.act("void", session=stray)
        assert [each["learner"] for each in teacher.act("next_round")["tiles"]] == ["C", "B"]


def test_a_wrong_instructor_is_told_of_and_corrected_only_when_asked(hold_class, eventually):
    with hold_class(1, roster=["A"]) as teacher:
        teacher.act("options", options={"course": "Morning", "instructor": "Wrong"})
        teacher.attempt(eventually)
        teacher.act("options", options={"instructor": "Right"})
        assert "Morning, Wrong" in teacher.get("/api/class")["signed_otherwise"]
        assert [row["instructor"] for row in table(teacher)] == ["Wrong"]
        teacher.act("sign_anew")
        assert [row["instructor"] for row in table(teacher)] == ["Right"]
        assert teacher.get("/api/class")["signed_otherwise"] == ""


def test_a_staff_number_is_not_given_to_a_second_learner(hold_class):
    with hold_class(roster=[Learner("A", "7"), Learner("B")]) as teacher:
        for action, name in ("add", "C"), ("rename", "B"):
            asked = {"action": action, "name": name, "staff_number": "7"}
            assert "A has this staff number" in teacher.ask("/api/class", asked)[1]["error"]


def test_a_learner_can_be_removed_from_a_roster_that_has_grown_past_its_limit(hold_class):
    with hold_class(1, roster=[f"Learner {n}" for n in range(502)]) as teacher:
        teacher.act("remove", name="Learner 7")
        assert teacher.ask("/api/class", {"action": "add", "name": "One more"})[0] == 400


def test_one_member_of_a_team_is_struck_out_and_two_of_one_team_are_never_merged(
    hold_class, eventually
):
    with hold_class(1, roster=list("AB")) as teacher:
        teacher.act("teams", on=True)
        teacher.attempt(eventually)
        teacher.act("void", session=table(teacher)[0]["session"], name="B")
        assert [row["outcome"] == "struck_out" for row in table(teacher)] == [False, True]
        status, answer = teacher.ask("/api/class", {"action": "merge", "name": "A", "into": "B"})
        assert (status, "one team" in answer["error"]) == (400, True)


def test_a_strike_on_a_pis_attempt_outlasts_its_next_report(hold_class, serve, eventually):
    pi = serve(demo=False)
    pi.give("reset", start=False)
    with hold_class(0, [pi.entry("Pi")], roster=["A"]) as teacher:
        eventually(lambda: pi.get("/api/state")["learner"] == "A")
        teacher.attempt(eventually)
        teacher.act("void", session=table(teacher)[0]["session"])
        assert [row["outcome"] for row in table(teacher)] == ["struck_out"]


def test_two_learners_are_merged_with_all_their_attempts_for_good(hold_class, eventually, tmp_path):
    with hold_class(roster=["Lerner A", "Learner A", "B"]) as teacher:
        teacher.attempt(eventually)
        teacher.act("merge", name="Lerner A", into="Learner A")
        assert teacher.learners("attempts") == {"Learner A": "2 attempts", "B": ""}
        assert teacher.get("/records").count("<article>") == 1
        earlier_id = teacher.learners("learner_id")["Learner A"]
        teacher.act("new_class")
        teacher.act("add", name="Learner A", staff_number="7")
        play(teacher, eventually)
        teacher.act("merge", learner_id=earlier_id, into="Learner A")  # across the two classes
        [kept] = teacher.learners("learner_id").values()
    before = read_results(tmp_path)
    assert [(row["learner_id"], row["staff_number"]) for row in before if row["learner"]] == [
        (kept, "7")
    ] * 3
    (tmp_path / database.FILE).unlink()
    assert read_results(tmp_path) == before


def test_a_tick_for_one_who_waits_outlasts_a_new_spelling_but_goes_to_nobody_else(
    hold_class, eventually
):
    with hold_class(1, roster=["Lerner A", "B"], sheet="lay-adult") as teacher:
        sheet = "/stations/1/api/sheet"
        teacher.ask(sheet, teacher.get(sheet)["lines"][0]["yes"])
        teacher.act("rename", name="Lerner A", new_name="Learner A")
        assert eventually(lambda: teacher.get(sheet)["lines"][0]["done"])
        teacher.act("remove", name="Learner A")
        teacher.attempt(eventually)
        assert (teacher.get(sheet)["learner"], teacher.get(sheet)["lines"][0]["done"]) == (
            "B",
            None,
        )


def test_two_pages_that_rename_one_learner_at_once_leave_one_learner(hold_class):
    with hold_class(roster=["Lerner", "B"]) as teacher, ThreadPoolExecutor() as pages:
        renames = [{"action": "rename", "name": "Lerner", "new_name": each} for each in "XY"]
        answers = pages.map(lambda each: teacher.ask("/api/class", each)[0], renames)
        assert sorted(answers) == [200, 400]
        assert list(teacher.learners("station").values()) == ["Station 1", "Station 2"]


def test_an_earlier_class_is_listed_printed_and_opened_again(hold_class, eventually):
    with hold_class(1, roster=["A", "B"]) as teacher:
        teacher.act("options", options={"course": "Morning", "test_mode": True})
        teacher.attempt(eventually)
        card = teacher.get("/stations/1/api/join")
        teacher.act("new_class")
        teacher.act(
            "options", options={"course": "Evening", "test_mode": False, "guideline": "erc"}
        )
        teacher.act("add", name="A")
        assert (table(teacher), teacher.learners("attempts")) == ([], {"A": ""})
        [morning] = teacher.get("/api/classes")
        assert "Morning" in teacher.get(f"/records?class={morning['id']}")
        assert [row["course"] for row in table(teacher, f"results.csv?class={morning['id']}")] == [
            "Morning"
        ]
        assert teacher.ask("/summary?class=none")[0] == 400
        teacher.act("open_class", class_id=morning["id"])
        assert teacher.learners("attempts") == {"A": "1 attempt", "B": ""}
        values = teacher.get("/stations/1/api/options")["values"]
        assert (values["course"], values["test_mode"], values["guideline"]) == (
            "Morning",
            True,
            None,
        )
        assert (teacher.each("learner"), teacher.get("/stations/1/api/join")) == (["B"], card)
    with hold_class(1) as teacher:
        assert [each["title"] for each in teacher.get("/api/classes")] == ["Evening"]


def test_a_stations_own_options_show_in_the_next_class(hold_class):
    with hold_class() as teacher:
        teacher.act("options", options={"guideline": "erc", "test_mode": True}, station="Station 2")
        teacher.act("new_class")
        own = [each["own_options"] for each in teacher.get("/api/class")["stations"]]
        assert own == ["", "Own options: Guideline: ERC; Test mode: yes"]


def test_a_restart_with_the_same_roster_file_keeps_who_came_and_went(hold_class, eventually):
    with hold_class(roster=list("ABC")) as teacher:
        teacher.attempt(eventually)
        teacher.act("remove", name="C")
        teacher.act("add", name="D")
    with hold_class(roster=list("ABC")) as teacher:
        assert teacher.get("/api/class")["roster"] == list("ABD")
    with hold_class(roster=list("AXY")) as teacher:  # another course, with a namesake
        assert teacher.learners("attempts") == dict.fromkeys("AXY", "")
        assert len(teacher.get("/api/classes")) == 1


def test_a_month_later_the_page_asks_whether_this_is_still_the_class(
    hold_class, eventually, tmp_path
):
    with hold_class(1, roster=[Learner("A", "1", "Ward"), Learner("B")]) as teacher:
        teacher.attempt(eventually)
        book = teacher.get("/api/class")
        same = teacher.ask("/api/roster", book["roster_text"].encode())[1]
        assert (same["leaving"], same["offers_new_class"], book["earlier_day"]) == ([], False, "")
    [session] = list_sessions(tmp_path)
    redate(session.path, session.started - timedelta(days=30))
    with hold_class(1) as teacher:
        assert (len(table(teacher)), table(teacher, "results.csv?hours=12")) == (1, [])
        assert "last held on" in teacher.get("/api/class")["earlier_day"]
        assert teacher.ask("/api/roster", b"A\nB\nC")[1]["looks_like_another_class"]


def test_a_second_class_on_one_folder_is_refused_until_the_first_has_stopped(hold_class, tmp_path):
    command = ["classroom", "--stations", "1", "--console", "0", "--session-dir", str(tmp_path)]
    with hold_class(1, roster=["A"]) as teacher:
        second = subprocess.run(
            [sys.executable, "-m", "aed", *command], capture_output=True, text=True, timeout=120
        )
        assert (second.returncode, "another class" in second.stderr) == (2, True)
        with pytest.raises(InputError, match="--session-dir"), hold_class(1, roster=["B"]):
            pass
        assert teacher.get("/api/class")["roster"] == ["A"]
    with hold_class(1) as teacher:
        assert teacher.get("/api/class")["roster"] == ["A"]
