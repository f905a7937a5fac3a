"""Files that users saved with a release. Never make these again: add one for each new format."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from aed.assembly import Workbench, build_station
from aed.assembly.classroom import open_class
from aed.assembly.recall import recall_options
from aed.console.classroom import ClassServer, read_class_file
from aed.rescue.settings import Setup
from aed.session import load_sheet, open_session, read_results
from aed.session.classbook import ClassBook
from aed.session.debrief.summary import debrief
from aed.session.register.store import Register
from aed.station import Engine
from devices.events import Decision
from devices.hardware import load_hardware
from scenarios.script import load_scenario

FILES = Path(__file__).parent / "files"
FORMAT_1 = FILES / "session-1"


def test_a_session_of_format_1_opens_whole(caplog):
    session = open_session(FORMAT_1)
    assert (session.settings.learner, session.settings.profile.cycle_s) == ("Learner 1", 120)
    assert (len(session.events), len(session.flags), session.duration_s) == (115, 4, 48)
    assert np.isnan(session.samples["ecg"][44 * 250])
    assert np.median(session.samples["acc_z"]) == pytest.approx(1, abs=0.2)
    assert debrief(session).first_shock_s == pytest.approx(40.28)
    assert not caplog.messages


def test_a_session_of_format_1_gets_an_outcome():
    assert debrief(open_session(FORMAT_1)).outcome == "passed"


def test_a_session_of_format_2_opens_whole(caplog):
    session = open_session(FILES / "session-2")
    settings = session.settings
    assert (session.header.version, len(session.events), session.duration_s) == (2, 67, 30)
    assert (settings.course, settings.instructor_number) == ("Course 1", "42")
    assert (settings.sheet.age, len(settings.sheet.step)) == ("adult", 19)
    assert [(each.learner, each.outcome) for each in debrief(session).members] == [
        ("Learner 1", "incomplete"),
        ("Learner 2", "needs_remediation"),
    ]
    assert not caplog.messages


def test_a_session_of_format_1_replays_to_its_decision():
    events = Workbench().from_session(FORMAT_1).run()
    assert [event.advice for event in events if isinstance(event, Decision)] == ["shock"]


def test_a_scenario_of_format_1_opens_whole():
    scenario = load_scenario(FILES / "scenario-1.toml")
    assert (scenario.title, scenario.duration_s) == ("A surprise", 720)
    with build_station(FILES / "scenario-1.toml", seed=1) as station:
        station.run(1)
        assert station.settings.profile.profile == "classic"
        assert station.status.truth.state in ("vf", "stubborn-vf", "vt", "pea", "asystole")


def test_a_profile_of_format_1_opens_whole():
    with build_station("vf", device={"profile": str(FILES / "profile-1.toml")}) as station:
        profile = station.settings.profile
    assert (profile.profile, profile.automatic, profile.disarm_s) == ("classic", True, 15)
    assert list(profile.energies_j) == [200, 300, 360]


def test_a_hardware_file_of_format_1_opens_whole():
    hardware = load_hardware(str(FILES / "hardware-1.toml"))
    assert hardware.has_real_sensors
    assert hardware.has_cpr_sensor
    assert (hardware.panel.lid, hardware.panel.shock_line) == (17, 6)


def test_a_class_file_of_format_1_opens_whole():
    stations = read_class_file(FILES / "class-1.toml")
    assert [(each.name, each.address.port, each.token) for each in stations] == [
        ("By the window", 8765, "0123456789abcdef"),
        ("Station 2", 8765, "fedcba9876543210"),
    ]


@pytest.mark.parametrize("path", sorted((FILES / "sheets-1").iterdir()), ids=lambda path: path.stem)
def test_a_sheet_of_format_1_opens_whole(path):
    written, sheet = tomllib.loads(path.read_text("utf-8")), load_sheet(path)
    assert sheet.model_dump(mode="json", exclude_unset=True) == written


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: shutil.copytree(FILES / name, tmp_path / name)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_teams_session_of_format_2_keeps_each_members_outcome():
    [path] = (FILES / "class-book-1").glob("*-202710-*")
    assert [(each.learner, each.outcome) for each in debrief(open_session(path)).members] == [
        ("Learner C", "passed"),
        ("Learner A", "needs_remediation"),
    ]


def test_a_class_book_of_format_1_is_taken_in_whole_and_left_in_place(copy_of, caplog):
    folder = copy_of("class-book-1")
    before, book = contents(folder), json.loads((folder / "class.json").read_bytes())
    with open_class(2, session_dir=folder) as server:
        engines = [routes.engine for routes in server._mounted.values()]
        assert [engine.status.settings.learner for engine in engines] == ["Learner A", "Learner B"]
        assert [engine.setup.protocol.get("guideline") for engine in engines] == [None, "erc"]
    cohort = Register(folder).current_class("classroom")
    enrolments = cohort.enrolments.values()
    assert {each.learner.name: each.station for each in enrolments} == book["roster"]
    assert [each.former_names for each in enrolments if each.former_names] == [["Lerner B"]]
    assert (cohort.round, cohort.options) == (3, book["options"])
    assert {name: each.token for name, each in cohort.places.items()} == {
        name: each["token"] for name, each in book["places"].items()
    }
    rows = read_results(folder)
    assert [(row["learner"], row["station"], row["outcome"]) for row in rows] == [
        ("Learner A", "Station 1", "incomplete"),
        ("Learner B", "Station 2", "needs_remediation"),
        ("Learner C", "Station 1", "passed"),
        ("Learner A", "Station 1", "needs_remediation"),
    ]
    assert all(row["class_id"] == cohort.id for row in rows)
    assert all(cohort.enrolments[row["learner_id"]].learner.name == row["learner"] for row in rows)
    after = contents(folder)
    assert after.pop(folder / "register.sqlite")
    after.pop(folder / "class.lock", None)
    assert after == before
    assert not caplog.messages


def test_the_terminals_book_of_format_1_is_taken_in(copy_of):
    engine = Engine(Workbench().from_scenario, Setup(), sessions_dir=copy_of("class-book-1"))
    recall_options(engine)
    setup = engine.setup
    assert (engine.roster, setup.learner) == (("Learner F", "Learner A"), "Learner F")
    assert (setup.language, setup.course, setup.cpr_sensor) == ("de", "Course 2", False)


def test_a_class_server_goes_on_with_a_book_that_it_is_given():
    book = ClassBook.open(FILES / "class-book-1")
    with (
        Workbench().engine(Setup()) as engine,
        ClassServer([], hosted={"Station 2": engine}, book=book),
    ):
        assert set(engine.roster) == {"Learner A", "Learner B", "Learner C", "학습자 D"}


def test_a_session_of_format_3_names_its_learner_and_class():
    [path] = (FILES / "register-1").glob("*/session.json")
    session = open_session(path)
    turn = session.settings.turn
    assert (session.header.version, turn.station, turn.round) == (3, "Station 1", 1)
    [(label, learner)] = turn.learners.items()
    assert (label, learner.name, learner.group) == ("Learner A (1)", "Learner A", "Ward 1")
    assert debrief(session).outcome == "needs_remediation"


def test_a_register_of_format_1_opens_whole(copy_of, caplog):
    folder = copy_of("register-1")
    cohort = Register(folder).current_class("classroom")
    assert list(cohort.labels().values()) == ["Learner A (1)", "Learner A (2)", "Learner B"]
    assert (cohort.round, cohort.options["course"]) == (2, "Course 3")
    assert list(cohort.turn("Station 1").learners) == ["Learner A (2)"]
    [row] = read_results(folder)
    assert (row["learner_id"], row["class_id"]) == (cohort.roster[0].id, cohort.id)
    assert not caplog.messages
