import csv
import json
import re
import shutil

import edfio
import numpy as np
import pytest
import wfdb

from aed.assembly import Workbench
from aed.rescue.settings import Learner, Setup
from aed.session import list_sessions
from devices.ports import Channel
from devices.recordings import open_recording
from tests.aed.session.test_register import attempt, hold

NAME = '=HYPERLINK("x") <script>[red]\x1b[2J'
TITLE = "<b>VF</b> [bold]& co"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions")
    path = folder / "own.toml"
    path.write_text(f'title = "{TITLE}"\n[[state]]\nname = "a"\nrhythm = "vf"\n', encoding="utf-8")
    for learner, demo, seconds in [(NAME, True, 2), ("Idle", False, 2), (NAME, True, 45.2)]:
        setup = Setup(str(path), demo=demo, learner=learner)
        with Workbench(session_dir=folder).from_scenario(setup) as station:
            station.run(seconds)
    return folder


def test_the_debrief_of_the_last_run_keeps_names_as_text(aed, folder, tmp_path):
    status, out, _ = aed("debrief", "--session-dir", folder, "--html", tmp_path / "report.html")
    assert status == 0
    assert TITLE in out
    assert "<script>[red] [2J" in out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;VF&lt;/b&gt;" in page
    assert not re.search(r"<script|https?:|src=|href=", page)
    assert len(re.findall(r'class="ecg" d="M[^"]{5000}', page)) == 2


def test_a_session_is_found_by_name_by_path_or_as_the_last_of_a_folder(aed, folder):
    listed = json.loads(aed("sessions", "--json", "--session-dir", folder).out)
    assert [each["duration_s"] for each in listed] == [2, 2, 45.2]
    ways = [[listed[-1]["name"], "--session-dir", folder], [listed[-1]["path"]], [folder]]
    found = [json.loads(aed("debrief", *way, "--json").out) for way in ways]
    assert [(each["session"], each["shocks"]) for each in found] == [(listed[-1]["name"], 1)] * 3


def test_results_number_the_attempts_and_hold_no_formula(aed, folder, tmp_path):
    aed("results", "--session-dir", folder, "-o", tmp_path / "class.csv")
    with (tmp_path / "class.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["learner"][:3], row["attempt"]) for row in rows] == [("'=H", "1"), ("'=H", "2")]


@pytest.mark.parametrize("ending", ["edf", "hea", "csv"])
def test_an_export_reads_back_with_its_gaps_and_its_shock(aed, folder, tmp_path, ending):
    path = tmp_path / f"run.{ending}"
    assert aed("export", "--session-dir", folder, "-o", path).status == 0
    session = list_sessions(folder)[-1]
    with open_recording(path) as recording:
        assert recording.layout.channels == session.settings.layout.channels
        samples = recording.read().samples
    for channel, tolerance in [(Channel.ECG, 0.001), (Channel.ACC_Z, 0.001), (Channel.IR, 4)]:
        saved = session.samples[channel]
        np.testing.assert_allclose(samples[channel][: len(saved)], saved, atol=tolerance)

    if ending == "edf":
        edf = edfio.read_edf(path)
        notes = [(each.onset, each.text) for each in edf.annotations]
        # The pads are off at first. Other readers must see no signal there, and a note of why.
        assert (0, "BAD_missing ecg") in notes
        assert abs(edf.get_signal("ecg").data[:250]).max() < 0.001
    elif ending == "hea":
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        notes = list(zip(marks.sample / 250, marks.aux_note, strict=True))
    else:
        lines = (tmp_path / "run.events.csv").read_text(encoding="utf-8").splitlines()
        notes = list(csv.reader(lines[1:]))
    shocks_s = [float(t) for t, note in notes if note.startswith("shock joules=150")]
    assert shocks_s == [event.t for event in session.events if type(event).__name__ == "Shock"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["debrief"], "no session here yet"), (["debrief", "nothing"], "not a session")],
)
def test_a_missing_session_is_named(aed, arguments, message):
    status, _, err = aed(*arguments)
    assert status == 2
    assert message in err


def test_an_export_to_an_unknown_format_or_a_missing_folder_is_refused(aed, folder, tmp_path):
    assert ".edf" in aed("export", folder, "-o", tmp_path / "run.xlsx").err
    assert "No such file" in aed("export", folder, "-o", tmp_path / "missing" / "run.csv").err


def test_records_are_written_for_the_day_of_the_last_run(aed, folder, tmp_path):
    status, out, _ = aed("records", "--session-dir", folder, "-o", tmp_path, "--course", "Spring")
    assert (status, len(out.splitlines())) == (0, 3)
    assert all("Spring" in path.read_text("utf-8") for path in tmp_path.glob("summary-*"))


def test_any_class_is_listed_and_its_records_written_by_its_id(aed, tmp_path):
    for name in ("Morning", "Evening"):
        held = hold(tmp_path, [Learner(f"{name} learner")])
        held.change(lambda cohort, name=name: cohort.choose({"course": name}))
        attempt(held)
    morning, evening = json.loads(aed("classes", "--json", "--session-dir", tmp_path)[1])
    assert (morning["course"], evening["course"], evening["runs"]) == ("Morning", "Evening", 1)
    short_id = aed("classes", "--session-dir", tmp_path)[1].split()[0]
    aed("records", "--class", short_id, "--session-dir", tmp_path, "-o", tmp_path)
    [records] = tmp_path.glob("records-*")
    assert re.findall(r"\w+ing learner", records.read_text("utf-8")) == ["Morning learner"]


def test_forget_shows_what_it_would_remove_and_removes_it_only_with_yes(aed, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    names = [each.path.name for each in list_sessions(copy)]
    status, out, err = aed("forget", "--before", "2999-01-01", "--session-dir", copy)
    assert (status, [line.split()[0] for line in out.splitlines()]) == (0, sorted(names))
    assert "Nothing was removed" in err
    assert len(list_sessions(copy)) == len(names)
    aed("forget", "--before", "2999-01-01", "--session-dir", copy, "--yes")
    assert list_sessions(copy) == []
