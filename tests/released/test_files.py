"""Files that users saved with a release. Never make these again: add one for each new format."""

from pathlib import Path

import numpy as np
import pytest

from aed.assembly import Workbench, build_station
from aed.console.classroom import read_class_file
from aed.session import open_session
from aed.session.debrief.summary import debrief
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
