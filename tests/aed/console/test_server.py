import csv
import io
import json
import threading

import numpy as np

from aed.session import open_session
from devices.commands import AttachPads, Finish, SetRhythm
from devices.events import Input


def read_until(stream, wanted):
    documents = [json.loads(stream.readline())]
    while documents[-1]["event"] != wanted:
        documents.append(json.loads(stream.readline()))
    return documents


def test_the_state_straight_after_a_command_shows_its_effect(serve):
    station = serve()
    for _ in range(3):
        assert station.give("pause")["taken"]
        assert station.get("/api/state")["paused"] is True
        station.give("resume")
        assert station.get("/api/state")["paused"] is False
    assert station.give("set_rhythm", rhythm="asystole")["truth"]["rhythm"] == "asystole"


def test_a_command_is_saved_as_an_input(serve):
    station = serve()
    station.give("set_rhythm", rhythm="vt", rate=180)
    assert station.give("finish")["ended"]
    events = open_session(station.engine.last_session).events
    assert SetRhythm("vt", 180) in [each.command for each in events if isinstance(each, Input)]


def test_a_command_that_the_loop_drops_is_not_called_taken(serve, monkeypatch):
    station = serve()
    station.give("pause")
    monkeypatch.setattr("aed.console.routes.TAKEN_WITHIN_S", 0.2)
    assert station.give("press_shock")["taken"] is False


def test_there_is_a_state_before_any_scenario_is_loaded(serve, monkeypatch):
    monkeypatch.setattr("aed.console.routes.FIRST_LOAD_S", 0)
    station = serve(loaded=False)
    state = station.get("/api/state")
    assert (state["t"], state["state"], state["paused"]) == (0, "off", False)
    assert station.ask("/api/command", {"command": "pause"})[0] == 400
    assert station.give("load_scenario", name="pea")["scenario"] == "pea"


def test_a_command_that_comes_just_before_the_first_load_waits_for_it(serve, monkeypatch):
    monkeypatch.setattr("aed.console.routes.FIRST_LOAD_S", 20)
    station = serve(loaded=False)
    threading.Timer(0.2, station.engine.load).start()
    assert station.give("pause")["paused"]


def test_a_bad_command_gets_400_and_a_reason(serve):
    station = serve()
    for body, reason in [
        ({"command": "paus"}, "Did you mean 'pause'?"),
        ({"command": "set_rhythm"}, "'rhythm' is missing"),
        ({"command": "set_rhythm", "rhythm": "vf", "rate": float("nan")}, "rate must be"),
        ({"command": "tick", "skill": "halp"}, "Did you mean 'help'?"),
        ({"command": "load_scenario", "name": "../library/vf.toml"}, "No scenario is named"),
        ("[]", "Expected an object"),
        ("pause", "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        ("[" * 4000, "not JSON"),
    ]:
        status, answer = station.ask("/api/command", body)
        assert status == 400
        assert reason in answer["error"]


def test_a_bad_choice_in_the_address_gets_400(serve):
    station = serve(running=False)
    for path in ("events?with=wave", "debrief?run=../x", "results?hours=nan", "results?hours=x"):
        assert station.ask(f"/api/{path}")[0] == 400


def test_the_plain_stream_holds_the_events_and_nothing_else(serve):
    station = serve(running=False)
    stream = station.open("/api/events")
    events = [event for _ in range(250) for event in station.engine.step()]
    expected = json.loads(json.dumps([event.to_json() for event in events]))
    assert [json.loads(stream.readline()) for _ in expected] == expected
    assert "prompt" in {each["event"] for each in expected}


def test_the_end_reaches_a_client_although_the_port_closes_at_once(serve):
    station = serve(running=False)
    stream = station.open("/api/events")
    station.engine.submit(Finish())
    station.engine.step()
    station.server.close()
    assert json.loads(stream.read().splitlines()[-1])["event"] == "end"


def test_server_sent_events_are_there_for_those_who_ask(serve):
    stream = serve().open("/api/events?with=readings", Accept="text/event-stream")
    assert stream.readline().startswith(b"data: {")
    assert stream.readline() == b"\n"


def test_the_waveforms_join_up_to_the_stations_own(serve):
    station = serve(at_s=2, running=False)
    station.engine.submit(AttachPads())
    stream = station.open("/api/events?with=waveforms")
    ecg_mv = read_until(stream, "waveforms")[-1]["ecg_mv"]
    for _ in range(3 * 25):
        station.engine.step()
    while len(ecg_mv) < 5 * 250:
        ecg_mv += read_until(stream, "waveforms")[-1]["ecg_mv"]
    expected = station.engine.traces(5).ecg_mv
    assert np.isnan(expected).any()  # before the pads are on
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(np.array(ecg_mv, dtype=float), expected, atol=1e-3)


def test_the_debrief_of_the_last_run_outlives_a_reset(serve):
    station = serve(at_s=45, learner="Learner 1")
    assert station.ask("/api/debrief?run=last")[0] == 404
    station.give("tick", skill="help")
    assert station.give("next_learner")["learner"] == "Learner 2"
    last = station.get("/api/debrief?run=last")
    assert (last["learner"], last["shocks"], last["under_way"]) == ("Learner 1", 1, False)
    assert {each["id"]: each["done"] for each in last["checklist"]}["help"] is True
    assert "Learner 1" in station.get("/api/debrief.html?run=last")
    assert station.get("/api/debrief")["under_way"]


def test_results_are_recent_and_safe_for_a_spreadsheet(serve):
    station = serve(at_s=10, learner="=Élève 1")
    station.give("finish")
    text = station.get("/api/results.csv")
    assert text.startswith("\ufeff")
    assert [row["learner"] for row in csv.DictReader(io.StringIO(text[1:]))] == ["'=Élève 1"]
    assert station.get("/api/results?hours=1e-9") == []


def test_a_station_that_saves_nothing_says_so(serve):
    station = serve(folder=None, running=False)
    assert "No run is being saved" in station.ask("/api/debrief")[1]["error"]
    assert "saves no sessions" in station.ask("/api/results")[1]["error"]
