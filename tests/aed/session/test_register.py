"""The register's file: what a loss, a kill or a full disk costs, and what `forget` leaves."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from aed.assembly import Workbench
from aed.rescue.settings import Learner, Setup
from aed.session import read_results, reader, rename_learner
from aed.session.register import database, verdicts
from aed.session.register.cohort import Cohort
from aed.session.register.forgetting import Forgetting
from aed.session.register.lineup import OpenClass
from aed.session.register.names import correct_saved_runs
from aed.session.register.store import Register
from devices.commands import OpenLid, Tick
from devices.errors import InputError

RELEASED = Path(__file__).parents[2] / "released" / "files" / "class-book-1"
ROSTER = [Learner("Namesake", "4711", "Ward"), Learner("Namesake", "4712"), Learner("Absentee")]


def hold(folder, learners=ROSTER, teams=False):
    held = OpenClass(Register(folder), Cohort(teams=teams), is_current=True)
    held.change(lambda cohort: cohort.resume(["Station 1"]))
    held.enrol(learners)
    return held


def attempt(held, *commands, **choices):
    turn = held.cohort.turn("Station 1")
    setup = Setup("vf", **choices).for_turn(turn)
    with Workbench(session_dir=held.register.folder).from_scenario(setup) as station:
        for command in (OpenLid(), *commands):
            station.submit(command)
        station.step()
    held.change(lambda cohort: cohort.note(turn, "done"))
    held.change(Cohort.next_round)
    return station.recorder.path


@pytest.fixture
def held(tmp_path):
    """A class in which each of two namesakes has made an attempt."""
    held = hold(tmp_path)
    attempt(held, Tick("help", done=False))
    attempt(held)
    return held


def all_bytes(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def overwrite_the_middle(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xa5" * (len(content) - 8192) + content[-4096:])


def drop_a_table(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("DROP TABLE attempt")


@pytest.mark.parametrize(
    "harm",
    [
        Path.unlink,
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(b"not a register" * 100),
        lambda path: path.write_bytes(path.read_bytes()[:20_000]),
        overwrite_the_middle,
        drop_a_table,
    ],
)
def test_a_lost_register_is_rebuilt_with_the_same_ids_and_says_what_is_gone(
    held, tmp_path, harm, caplog
):
    before = read_results(tmp_path, details=True)
    harm(tmp_path / database.FILE)
    assert read_results(tmp_path, details=True) == before
    assert "its learners with no attempt are lost" in caplog.text
    rebuilt = Register(tmp_path).current_class("classroom")
    assert (rebuilt.id, rebuilt.roster) == (held.cohort.id, held.cohort.roster[:2])


def test_a_class_that_is_going_on_loses_nothing_with_its_register(held, tmp_path):
    (tmp_path / database.FILE).unlink()
    held.catch_up()
    assert Register(tmp_path).current_class("classroom") == held.cohort
    assert len(held.cohort.roster) == 3


def test_a_damaged_verdict_is_judged_again(held, tmp_path):
    before = read_results(tmp_path)
    path = tmp_path / database.FILE
    path.write_bytes(path.read_bytes().replace(b'"passed": false', b'"passed":  true'))
    assert read_results(tmp_path) == before


def test_a_run_is_judged_once_for_each_language(held, tmp_path, monkeypatch):
    judged, judge = [], verdicts.judge
    monkeypatch.setattr(verdicts, "judge", lambda *given: judged.append(given[1]) or judge(*given))
    for language in None, "de", None, "de", "en":
        read_results(tmp_path, language=language)
    assert judged == [None, None, "de", "de"]


def test_a_later_releases_register_is_refused_and_left_alone(held, tmp_path):
    with closing(sqlite3.connect(tmp_path / database.FILE)) as db:
        db.execute("PRAGMA user_version = 2")
    before = all_bytes(tmp_path)
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_results(tmp_path)
    assert all_bytes(tmp_path) == before


def test_a_folder_with_nothing_in_it_gets_no_register(tmp_path):
    assert read_results(tmp_path) == read_results(tmp_path / "absent") == []
    assert list(tmp_path.iterdir()) == []


KILLED = """
import os, pathlib, sys
from aed.session.register import database
from aed.session.register.lineup import OpenClass
from aed.session.register.store import Register

def work():
    register = Register(folder)
    held = OpenClass(register, register.current_class("classroom"))
    held.change(lambda cohort: cohort.next_round())

connect = database._connect
def dying(path):
    def count(statement):
        left[0] -= 1
        if left[0] == 0:
            os.kill(os.getpid(), 9)
    db = connect(path)
    db.execute("PRAGMA cache_size = 1")  # so that half a transaction reaches the file
    db.set_trace_callback(count)
    return db
database._connect = dying
for folder in pathlib.Path(sys.argv[1]).iterdir():
    if (child := os.fork()) == 0:
        left = [int(folder.name)]
        work()
        os._exit(0)
    print(os.waitpid(child, 0)[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_kill_at_any_moment_leaves_the_register_whole(tmp_path, caplog):
    short_runs = shutil.ignore_patterns("*-202710-*")
    folders = [
        shutil.copytree(RELEASED, tmp_path / "killed" / str(statement), ignore=short_runs)
        for statement in range(1, 170, 7)
    ]
    command = [sys.executable, "-c", KILLED, tmp_path / "killed"]
    ends = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert ends.count("9") > 10
    assert "0" in ends  # so the kills reach to the last statement
    rounds = set()
    for folder in folders:
        cohort = Register(folder).current_class("classroom")
        rounds.add(cohort.round)
        assert len(cohort.roster) == 5
        assert [row["class_id"] for row in read_results(folder)] == [cohort.id] * 2
    assert (rounds, caplog.messages) == ({3, 4}, [])


def test_on_a_full_disk_the_class_goes_on_and_is_saved_once_there_is_room(
    held, tmp_path, monkeypatch, caplog
):
    def full(path):
        db = connect(path)
        if path != ":memory:":
            db.execute("PRAGMA max_page_count = 1")  # no more than it has
        return db

    connect, many = database._connect, [Learner(f"Learner {n}") for n in range(300)]
    with monkeypatch.context() as patch:
        patch.setattr(database, "_connect", full)
        held.enrol(many)
        held.change(Cohort.next_round)
        assert len(held.register.attempts()) == 2
        assert (len(held.cohort.roster), len(held.register.notices)) == (300, 1)
    assert caplog.text.count("cannot be saved") == 1
    held.catch_up()
    assert Register(tmp_path).current_class("classroom") == held.cohort
    assert held.register.notices == []


def test_a_name_and_staff_number_are_one_learner_in_every_class_but_a_name_alone_is_not(
    held, tmp_path
):
    later = hold(tmp_path, [replace(ROSTER[0], group=""), Learner("Another", "4712"), ROSTER[2]])
    earlier = held.cohort.roster
    assert later.cohort.roster[0] == earlier[0]
    assert {each.id for each in later.cohort.roster[1:]}.isdisjoint(each.id for each in earlier)


def test_a_staff_number_means_the_same_learner_with_or_without_its_zeros(tmp_path):
    first = hold(tmp_path, [Learner("Zoë Sample", "000417")])
    attempt(first)
    [known] = first.cohort.roster
    first.enrol([Learner("Zoë Sample", "417")])
    assert (
        first.cohort.roster
        == hold(tmp_path, [Learner("Sample, Zoe", "417")]).cohort.roster
        == [known]
    )
    assert len(Forgetting(tmp_path, "417", None).removals) == 1


def test_a_corrected_name_survives_a_rebuild_even_on_a_released_run(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    register = Register(folder)
    held = OpenClass(register, register.current_class("classroom"))
    learner = replace(held.cohort.find("Learner A"), name="Learner Z")
    held.change(lambda cohort: cohort.rename(learner.id, learner.name))
    correct_saved_runs(register, learner)
    before = read_results(folder)
    assert [row["learner"] for row in before if row["learner_id"] == learner.id] == [
        "Learner Z"
    ] * 2
    (folder / database.FILE).unlink()
    assert read_results(folder) == before


def test_a_name_put_right_on_one_run_gives_that_run_to_its_bearer(held, tmp_path):
    first = tmp_path / read_results(tmp_path)[0]["session"]
    assert rename_learner(first, "Namesake (4711)", "Absentee")
    assert read_results(tmp_path)[0]["learner_id"] == held.cohort.roster[2].id


@pytest.mark.parametrize(
    ("asked", "gone", "left"),
    [
        ("absentee", [b"Absentee"], 2),
        ("4711", [b'"4711"', b"Ward"], 1),
        ("Namesake", [b"Namesake"], 0),
    ],
)
def test_forget_leaves_no_trace_in_any_file_even_of_a_class_that_goes_on(
    held, tmp_path, asked, gone, left
):
    read_results(tmp_path)
    shutil.copy(tmp_path / database.FILE, tmp_path / database.DAMAGED_FILE)
    found = Forgetting(tmp_path, asked, None)
    assert all(text in all_bytes(tmp_path) for text in gone)
    found.carry_out()
    held.change(Cohort.next_round)
    assert len(read_results(tmp_path)) == left
    assert [text for text in gone if text in all_bytes(tmp_path)] == []


@pytest.mark.parametrize(
    ("asked", "gone"),
    [
        ("Lerner B", ["Learner B", "Lerner B"]),
        ("Learner B", ["Learner B", "Lerner B"]),
        ("Learner A", ["Learner A"]),
        ("Learner F", ["Learner F"]),
    ],
)
def test_forget_reaches_the_class_books_and_every_spelling(tmp_path, asked, gone):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    Forgetting(folder, asked, None).carry_out()
    assert [name for name in gone if name.encode() in all_bytes(folder)] == []
    (folder / database.FILE).unlink()
    assert "Learner C" in [row["learner"] for row in read_results(folder) if row["passed"]]


def test_forget_by_date_takes_old_classes_whole_and_leaves_later_ones(held, tmp_path):
    assert Forgetting(tmp_path, None, date(2000, 1, 1)).count == 0
    Forgetting(tmp_path, None, date.max).carry_out()
    assert b"Namesake" not in all_bytes(tmp_path)
    assert b"Absentee" not in all_bytes(tmp_path)


def test_another_computer_cannot_bring_back_a_learner_who_was_forgotten(tmp_path):
    here, there = hold(tmp_path / "here"), tmp_path / "there"
    attempt(OpenClass(Register(there), here.cohort))
    for is_forgotten in False, True:
        here.register.receive(Register(there).attempts(), here.cohort.id, "Station 1")
        assert len(here.register.attempts(class_id=here.cohort.id)) == (0 if is_forgotten else 1)
        assert (b"4711" in all_bytes(tmp_path / "here")) != is_forgotten
        Forgetting(tmp_path / "here", "4711", None).carry_out()


def test_forget_names_a_numbered_namesake_whom_it_leaves(tmp_path, caplog):
    hold(tmp_path, [Learner("A"), Learner("A (2)")])
    assert Forgetting(tmp_path, "A", None).count == 1
    assert caplog.messages == ["A numbered namesake stays: 'A (2)'."]


@pytest.mark.parametrize("change", [{"class_begun": "2026-13-45"}, {"round": 10**30}])
def test_a_run_with_a_damaged_turn_costs_only_its_own_row(held, tmp_path, change, caplog):
    path = next(tmp_path.glob("*/session.json"))
    header = json.loads(path.read_bytes())
    header["settings"]["turn"] |= change
    path.write_text(json.dumps(header), "utf-8")
    assert len(read_results(tmp_path)) == 1
    assert f"damaged: settings.turn.{next(iter(change))}" in caplog.text


def test_forget_tells_namesakes_of_two_classes_apart(tmp_path, caplog):
    ids = []
    for course in "Morning", "Evening":
        held = hold(tmp_path, [Learner("A")])
        held.change(lambda cohort, course=course: cohort.choose({"course": course}))
        ids.append(held.cohort.roster[0].id)
    morning, evening = Forgetting(tmp_path, "A", None).describe()
    assert "Morning" in morning
    assert ids[0] in morning
    assert "Evening" in evening
    assert ids[1] in evening
    assert caplog.messages == ["2 learners have this name. To remove one, give their learner_id."]
    assert list(Forgetting(tmp_path, ids[1], None).describe()) == [evening]


def test_a_run_that_waited_overnight_is_dated_by_its_start(tmp_path, monkeypatch):
    times = iter(["2026-03-01T18:00:00", "2026-03-02T09:00:00"])
    clock = SimpleNamespace(now=lambda: datetime.fromisoformat(next(times)))
    monkeypatch.setattr("aed.session.writer.datetime", clock)
    attempt(hold(tmp_path))
    [row] = read_results(tmp_path)
    assert row["started"].startswith("2026-03-02T09:00:00")


def test_a_run_that_is_discarded_while_it_is_read_is_not_called_damaged(
    held, tmp_path, monkeypatch, caplog
):
    half_gone, replaced = sorted(path.parent for path in tmp_path.glob("*/session.json"))
    errors = {
        half_gone: FileNotFoundError("events.jsonl"),  # its header is the last file to go
        replaced: InputError(f"{replaced}: not a session."),  # and then the next run took its name
    }

    def open_session(path):
        if path in errors:
            raise errors.pop(path)
        return really_open(path)

    really_open = reader.open_session
    monkeypatch.setattr(reader, "open_session", open_session)
    assert read_results(tmp_path) == []
    assert (errors, caplog.text) == ({}, "")
    assert len(read_results(tmp_path)) == 2


def test_a_listing_passes_over_a_run_that_was_discarded_meanwhile(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(reader, "session_folders", lambda folder: [tmp_path / "gone"])
    assert (reader.list_sessions(tmp_path), caplog.text) == ([], "")
