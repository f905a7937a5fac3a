import errno
import json
import logging
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from aed.assembly import Workbench
from aed.rescue.settings import Setup
from aed.session import list_sessions, open_session
from devices import commands
from devices.errors import InputError
from devices.events import End, Input, Patient, Shock
from devices.ports import Channel


def as_json(events):
    """Without the truth, which a replay does not have, and the pauses, which took no time."""
    lines = [event.to_json() for event in events if not isinstance(event, Patient | End)]
    return [line for line in lines if line.get("command") not in ("pause", "resume")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    workbench = Workbench(session_dir=tmp_path_factory.mktemp("sessions"))
    events = []
    with workbench.from_scenario(Setup("vf", seed=5, demo=True, learner="학습자 [1]")) as station:
        for command in (
            commands.InjectFault("oximeter", duration_s=3),
            commands.Pause(),
            commands.ChildMode(),
            commands.Resume(),
            commands.InjectFault("pads_off", duration_s=2),
            commands.Tick("response"),
        ):
            events += station.run(10)
            station.submit(command)
        events += station.run(30)
        ecg_mv = station.traces(5).ecg_mv
        events += station.finish()
    return station.recorder.path, events, ecg_mv


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run[0], tmp_path / "copy")


def test_a_session_holds_the_settings_the_events_and_the_samples(run):
    path, events, ecg_mv = run
    session = open_session(path)
    assert (session.settings.seed, session.settings.learner) == (5, "학습자 [1]")
    assert [each.to_json() for each in session.events] == [each.to_json() for each in events]
    assert session.duration_s == pytest.approx(70)
    np.testing.assert_array_equal(session.samples[Channel.ECG][-len(ecg_mv) :], ecg_mv)
    assert [each.path for each in list_sessions(path.parent)] == [path]


def test_a_replay_gives_the_same_events(run):
    path, events, _ = run
    assert any(isinstance(event, Shock) for event in events)
    assert as_json(Workbench().from_session(path).run()) == as_json(events)


def test_a_session_with_every_file_torn_still_opens_and_replays(copy, caplog):
    for path in [*copy.glob("*.f32"), copy / "events.jsonl"]:
        os.truncate(path, path.stat().st_size - 13)
    with (copy / "sensors.jsonl").open("ab") as file:
        file.write(b'{"block": 17\0\0\0')
    assert open_session(copy).duration_s == pytest.approx(70 - 0.04)
    assert any(isinstance(event, Shock) for event in Workbench().from_session(copy).run())
    assert not caplog.messages


def test_a_kill_loses_at_most_the_last_second(tmp_path):
    program = f"""
import os, pathlib, time
from aed.assembly import Workbench
from aed.session import open_session
from aed.rescue.settings import Setup
workbench = Workbench(session_dir=pathlib.Path({str(tmp_path)!r}))
station = workbench.from_scenario(Setup("vf", demo=True))
station.run(10.2)
for _ in range(400):  # in real time, the disk would have had those ten seconds
    if open_session(station.recorder.path).duration_s >= 9.2:
        break
    time.sleep(0.05)
os._exit(9)
"""
    subprocess.run([sys.executable, "-c", program], check=False, timeout=300)
    (session,) = list_sessions(tmp_path)
    assert 9.2 <= session.duration_s <= 10.2
    assert not any(isinstance(event, End) for event in session.events)


def test_a_full_disk_warns_once_and_the_rescue_goes_on(tmp_path, monkeypatch, caplog):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with caplog.at_level(logging.WARNING):
        station = Workbench(session_dir=tmp_path).from_scenario(Setup("vf", demo=True))
        monkeypatch.setattr(os, "fsync", full)
        with station:
            station.run_until(Shock)
    assert len(caplog.messages) == 1
    assert "No space left on device. The rescue goes on" in caplog.messages[0]
    assert open_session(station.recorder.path).settings.scenario == "vf"


def test_a_folder_that_cannot_be_made_warns_and_the_rescue_goes_on(tmp_path, caplog):
    (tmp_path / "file").touch()
    with Workbench(session_dir=tmp_path / "file").from_scenario(Setup("vf", demo=True)) as station:
        assert station.run(2)
    assert station.recorder.path is None
    assert "not saved" in caplog.text


def test_a_mark_after_the_end_is_kept(tmp_path):
    with Workbench(session_dir=tmp_path).from_scenario(Setup("vf")) as station:
        station.run(1)
    station.recorder.amend(Input(1.0, commands.MarkTouch()))
    assert open_session(station.recorder.path).events[-1] == Input(1.0, commands.MarkTouch())


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "format 99.*Upgrade"), ({"channels": ["eeg"]}, "damaged: channels.0")],
)
def test_a_header_that_cannot_be_used_is_named(copy, change, message):
    header = copy / "session.json"
    header.write_text(json.dumps(json.loads(header.read_bytes()) | change), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        open_session(copy)
