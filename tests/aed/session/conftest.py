import json
import shutil

import pytest

from aed.assembly import Workbench
from aed.rescue.settings import Setup
from aed.session import open_session
from aed.session.debrief import debrief
from devices.commands import Swap

SCENARIO = """
title = "Score"
duration_s = {duration_s}
[device]
profile = "classic"
[sensors]
cpr = "{sensor}"
oximeter = false
[rescuer]
{rescuer}
flaws = {flaws}
[[state]]
name = "arrest"
rhythm = "vf"
"""


@pytest.fixture
def start(tmp_path):
    def station(*flaws, duration_s=110, sensor="accelerometer", demo=True, rescuer="", **choices):
        path = tmp_path / "score.toml"
        text = SCENARIO.format(
            flaws=list(flaws), duration_s=duration_s, sensor=sensor, rescuer=rescuer
        )
        path.write_text(text, encoding="utf-8")
        return Workbench(session_dir=tmp_path).from_scenario(Setup(str(path), 2, demo, **choices))

    return station


class Saved:
    """A copy of a saved run, to be changed as another learner or a mishap would have."""

    def __init__(self, path):
        self.path = path
        self.events = [json.loads(line) for line in (path / "events.jsonl").open()]

    def add(self, t, command):
        self.events.append({"t": t, "event": "input", **command.to_json()})
        self.events.sort(key=lambda event: event["t"])
        return self

    def compressions(self, start_s, end_s):
        return [e for e in self.events if e["event"] == "compression" and start_s <= e["t"] < end_s]

    def stop(self, start_s, end_s):
        dropped = self.compressions(start_s, end_s)
        self.events = [event for event in self.events if event not in dropped]
        return self

    def lose_link(self, start_s, end_s):
        with (self.path / "sensors.jsonl").open("a") as file:
            for t, unseen in ((start_s, True), (end_s, False)):
                print(json.dumps({"block": round(t * 25), "cpr_unseen": unseen}), file=file)
        return self.stop(start_s, end_s + 2)

    def set(self, **settings):
        header = json.loads((self.path / "session.json").read_text("utf-8"))
        header["settings"] |= settings
        (self.path / "session.json").write_text(json.dumps(header), "utf-8")
        return self

    def judge(self, learner=None):
        lines = (f"{json.dumps(event)}\n" for event in self.events)
        (self.path / "events.jsonl").write_text("".join(lines))
        return debrief(open_session(self.path), learner=learner)


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """A flawless rescue of 120 s with an early shock: measured, and on a plain manikin."""
    paths = {}
    for has_sensor in (True, False):
        workbench = Workbench(session_dir=tmp_path_factory.mktemp("sessions"))
        setup = Setup("one-shock", 2, demo=True, learner="A", cpr_sensor=has_sensor)
        with workbench.from_scenario(setup) as station:
            station.run(120)
        paths[has_sensor] = station.recorder.path
    return paths


@pytest.fixture
def flawless(originals, tmp_path):
    return Saved(shutil.copytree(originals[True], tmp_path / "measured"))


@pytest.fixture
def manikin(originals, tmp_path):
    saved = Saved(shutil.copytree(originals[False], tmp_path / "plain"))
    saved.shock_s = next(event["t"] for event in saved.events if event["event"] == "shock")
    return saved


@pytest.fixture
def team(flawless):
    """B takes over in the second pause for breaths, and the instructor taps 2 s late."""
    change_s = flawless.compressions(0, 120)[60]["t"]
    for compression in flawless.compressions(change_s, 120):
        compression["depth_mm"] = 40
    return flawless.set(team=["A", "B"], learner="A, B").add(change_s + 2, Swap())
