import csv
import io
import json
import socket
from dataclasses import replace

import pytest

from aed.console.address import Address
from aed.console.classroom import StationEntry, read_class_file
from devices.errors import InputError


def states(answer, key):
    return [each["state"] and each["state"][key] for each in answer["stations"]]


def test_a_command_goes_to_all_or_to_one(serve, serve_class):
    classroom = serve_class(serve().entry("A"), serve().entry("B"))
    assert states(classroom.give("pause", station="B"), "paused") == [False, True]
    assert states(classroom.give("pause"), "paused") == [True, True]
    assert states(classroom.give("start", station="A"), "paused") == [False, True]
    assert states(classroom.give("reset"), "run") == [2, 2]
    status, answer = classroom.ask("/api/command", {"command": "pause", "station": "C"})
    assert (status, answer["error"]) == (400, "No station is named 'C'. Choose from: A, B.")
    assert classroom.ask("/api/command", {"command": "paws"})[0] == 400


def test_start_begins_a_run_only_where_none_is_under_way(serve, serve_class):
    idle, ended, running = serve(loaded=False), serve(), serve()
    ended.give("finish")
    classroom = serve_class(idle.entry("A"), ended.entry("B"), running.entry("C"))
    answer = classroom.give("start")
    assert (states(answer, "run"), answer["refused"]) == ([1, 2, 1], {})


def test_stations_that_are_down_are_marked_and_the_rest_obey(
    serve, serve_class, unplugged, opened, monkeypatch
):
    monkeypatch.setattr("aed.console.classroom.link.SILENCE_S", 1.5)
    frozen = opened.enter_context(socket.create_server(("127.0.0.1", 0)))  # never answers
    station = serve()
    classroom = serve_class(
        unplugged,
        StationEntry("Frozen", Address(*frozen.getsockname()), "token"),
        replace(station.entry("Mistyped"), token="wrong"),
        station.entry("Up"),
    )
    answer = classroom.give("pause")
    assert states(answer, "paused") == [None, None, None, True]
    assert answer["refused"]["Unplugged"] == f"No answer from {unplugged.address}."
    assert answer["refused"]["Frozen"].startswith("No answer")
    assert "refuses the token" in answer["refused"]["Mistyped"]
    assert classroom.ask("/stations/1/api/state")[0] == 502


def test_a_station_that_comes_back_is_followed_again(serve, serve_class, opened, eventually):
    station = serve()
    classroom = serve_class(station.entry("A"))
    station.server.close()
    eventually(lambda: states(classroom.get("/api/state"), "run") == [None])
    opened.enter_context(type(station.server)(station.engine, station.token)).listen(
        *station.address
    )
    eventually(lambda: states(classroom.get("/api/state"), "run") == [1])


def test_a_station_is_reached_through_the_class_without_its_token(serve, serve_class):
    station = serve()
    classroom = serve_class(station.entry("A"))
    answers = [
        *map(classroom.get, ("/", "/api/state", "/stations/1/", "/stations/1/api/debrief.html")),
        classroom.ask("/stations/1/api/command", {"command": "pause"}),
        json.loads(classroom.open("/api/events").readline()),
        json.loads(classroom.open("/stations/1/api/events").readline()),
    ]
    assert station.engine.paused
    assert station.token not in str(answers)
    assert classroom.ask("/stations/2/api/state")[0] == 404
    assert classroom.ask("/stations/1/api/debrief?run=last")[0] == 404


def test_the_export_has_each_attempt_once_and_names_a_missing_station(
    serve, serve_class, unplugged, tmp_path
):
    stations = [
        serve(at_s=8, learner="=1+1"),
        serve(at_s=8, learner="Learner 2", folder=tmp_path),
        serve(at_s=8, learner="Learner 3", folder=tmp_path),
    ]
    classroom = serve_class(*map(lambda s, name: s.entry(name), stations, "ABC"), unplugged)
    classroom.give("finish")
    rows = list(csv.DictReader(io.StringIO(classroom.get("/api/results.csv")[1:])))
    assert sorted(row["learner"] for row in rows) == ["", "'=1+1", "Learner 2", "Learner 3"]
    assert (rows[0]["station"], rows[-1]["station"]) == ("A", "Unplugged")
    assert rows[-1]["note"].startswith("Results are missing. No answer")


def test_a_class_file_takes_addresses_as_people_have_them(tmp_path):
    path = tmp_path / "class.toml"
    path.write_text(
        '[[station]]\nname = "Fenêtre"\naddress = "Pi-1.local"\ntoken = " abc "\n'
        '[[station]]\naddress = "http://192.168.1.22:9000/?token=a%26b"\n',
        encoding="utf-16",
    )
    assert read_class_file(path) == [
        StationEntry("Fenêtre", Address("pi-1.local", 8765), "abc"),
        StationEntry("Station 2", Address("192.168.1.22", 9000), "a&b"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: No station is listed"),
        ('[[station]]\naddress = "pi"', "The token is missing"),
        ('[[station]]\naddress = "pi"\ntoken = "se cret"', ":3: station.token: A token is"),
        ('[[station]]\naddress = "https://pi/?token=secret"', ':2: station.address: Write "HOST'),
        ('[[station]]\naddress = "8765"\ntoken = "t"', 'Write "HOST:PORT"'),
        ('[[station]]\naddress = "0.0.0.0:8765"\ntoken = "t"', "where a station listens"),
        ('[[station]]\nadress = "pi"', "Did you mean 'address'"),
        ('[[station]]\naddress = "pi?token=t"\n' * 2, ":4: station.address: An earlier station"),
    ],
)
def test_a_mistake_in_a_class_file_is_placed_and_quotes_no_token(tmp_path, text, message):
    path = tmp_path / "class.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_class_file(path)
    assert message in str(caught.value)
    assert "cret" not in str(caught.value)
