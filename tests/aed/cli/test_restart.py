"""What a start takes from the last one, and from the names on its command line."""

import unicodedata

import pytest

from aed.cli import launch
from aed.session import list_sessions
from aed.session.register.lineup import Lineup
from devices.files.folders import user_folder

KEPT = {"cpr_sensor": True, "course": "First aid", "language": "es"}


@pytest.fixture
def setups(monkeypatch):
    """Lists the setup with which each command would have begun, at a terminal."""
    Lineup.keep_options(user_folder("sessions"), KEPT)
    begun = []
    monkeypatch.setattr(launch, "has_terminal", lambda: True)
    monkeypatch.setattr(launch, "warm_up", lambda load: None)
    monkeypatch.setattr(launch.Launch, "drive", lambda _, e, load=True: begun.append(e.setup) or ())
    monkeypatch.setattr("aed.assembly.suite.mismatches", lambda script, events: [])
    monkeypatch.setattr("aed.assembly.service.serve", lambda e, workbench: begun.append(e.setup))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return begun


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("", (False, "First aid", "es")),
        ("--language en", (False, "First aid", "en")),
        ("run vf --console 0", (False, "First aid", "es")),
        ("run vf --console 0 --course Other --language en", (False, "Other", "en")),
        ("serve --hardware emulated --console 0", (False, "First aid", "es")),
        ("run vf", (True, "", "en")),
        ("run vf --console 0 --demo", (True, "", "en")),
        ("run vf --console 0 --headless", (True, "", "en")),
    ],
)
def test_a_station_with_a_page_goes_on_with_its_options_and_a_script_does_not(
    aed, setups, command, expected
):
    outcome = aed(*command.split())
    [setup] = setups
    assert (setup.cpr_sensor, setup.course, setup.language) == expected
    assert ("First aid" in outcome.err) == (setup.course == "First aid")


@pytest.mark.parametrize("flags", [["--learner"], ["--team", "A", "--team"]])
def test_a_name_of_81_characters_is_refused(aed, flags):
    assert aed("run", "vf", "--fast", *flags, "n" * 81)[::2] == (
        2,
        "aed: A name has at most 80 characters.\n",
    )


def test_a_name_is_saved_in_one_form(aed):
    aed("run", "asystole", "--fast", "--learner", unicodedata.normalize("NFD", "Zoë\u202e"))
    assert [each.settings.learner for each in list_sessions()] == ["Zoë"]
