"""What a monitor's page is sent, what it is never sent, and its hold on the shock button."""

import json
import re
from dataclasses import replace

from aed.console.guard import LEARNER_ROUTES
from devices import commands as c
from devices.events import Input

MANUAL = {"demo": False, "device": {"profile": "manual"}}


def learner_of(station):
    return replace(station, token=station.get("/api/join")["token"])


def advance(station, seconds, *commands):
    for command in commands:
        station.engine.submit(command)
    for _ in range(round(25 * seconds)):
        station.engine.step()


def documents(stream):
    return map(json.loads, stream)


def test_only_a_page_that_asks_gets_traces_and_they_begin_anew_with_the_next_run(serve):
    station = serve("svt", **MANUAL)
    learner = learner_of(station)
    plain, drawn = (learner.open(f"/api/learner/events{ask}") for ask in ("", "?with=traces"))
    traces = (each for each in documents(drawn) if each.get("event") == "traces")
    for run in 1, 2:
        learner.give("open_lid")
        first, second = next(each for each in traces if each["run"] == run), next(traces)
        assert second["start_s"] == first["end_s"]
        assert set(second["rows"]["ecg"]["samples"]) == {None}  # the pads are off
        station.give("reset")
    for view in documents(plain):
        assert "event" not in view
        if view["run"] == 3:
            break
    assert learner.ask("/api/learner/events?with=waveforms")[0] == 400


def test_nothing_that_a_learners_token_opens_holds_the_truth(serve, tmp_path, monkeypatch):
    script = tmp_path / "secret-file.toml"
    script.write_text(
        'title = "Secret title"\ngoal = "Secret goal"\n'
        '[[state]]\nname = "secret_state"\nrhythm = "vt"\nrate = 187.654\npulse = true\n'
        'spo2 = 93.456\nbp = [87.654, 43.21]\netco2_mmhg = 31.234\nsays = "Secret words"\n'
    )
    station = serve(str(script), running=False, **MANUAL)
    learner = learner_of(station)
    advance(station, 12, c.OpenLid(), c.AttachPads(), c.MeasureBp())
    seen = station.get("/api/state")
    assert (seen["advice"], seen["truth"]["state"]) == ("shock", "secret_state")
    station.engine.start()
    stream = documents(learner.open("/api/learner/events?with=traces"))
    told = [next(stream) for _ in range(4)]
    assert "traces" in [each.get("event") for each in told]
    told.append(learner.give("give", what="oxygen"))
    for route in LEARNER_ROUTES:
        if not route.endswith("events"):
            told += [learner.ask(route), learner.ask(route, {"command": "nothing"})]
    text = json.dumps(told, ensure_ascii=False)
    assert "Heart rate high" in text
    for secret in (
        "secret",
        r"\bvt\b",
        "shock advised",
        "187.65",
        "93.45",
        re.escape(seen["reason"]),
    ):
        assert not re.search(secret, text, re.IGNORECASE), secret
    for command in "set_vitals", "cuff_report":
        assert learner.ask("/api/command", {"command": command, "bp": [120, 80]})[0] == 403


def test_a_hold_ends_with_its_release_or_in_silence_and_a_late_press_is_void(
    serve, eventually, monkeypatch
):
    def move(hold, down):
        body = {"command": "shock_button", "down": down}
        return learner.ask(f"/api/command?hold={hold}", body)[1]["taken"]

    def moves():
        return [each.command.down for each in events.take() if isinstance(each, Input)]

    station = serve(**MANUAL)
    learner, events = learner_of(station), station.engine.subscribe()
    monkeypatch.setattr("aed.console.shock_key.HOLD_LASTS_S", 60)
    assert [move("a", down) for down in (True, True, False, False)] == [True] * 4
    assert moves() == [True, False]
    assert [move("overtaken", False), move("overtaken", True), move("a", True)] == [1, 0, 0]
    assert moves() == []
    monkeypatch.setattr("aed.console.shock_key.HOLD_LASTS_S", 0.1)
    move("silent", True)
    eventually(lambda: False in moves())
    assert not move("silent", True)
