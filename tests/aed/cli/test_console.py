"""`--console`, `aed pair` and `aed classroom`, on 127.0.0.1 alone."""

import json
import re
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest
from typer.testing import CliRunner

from aed.cli.app import build_app
from aed.cli.console_options import open_console
from aed.console import qr_text
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from devices.errors import InputError


@pytest.fixture(autouse=True)
def no_lasting_token(monkeypatch):
    monkeypatch.delenv("AED_TOKEN", raising=False)


@pytest.fixture
def engine():
    return Engine(lambda setup: pytest.fail("nothing is loaded here"), Setup())


@contextmanager
def started(*arguments):
    """Yields the process, and a function that calls the console whose address it printed."""
    command = [sys.executable, "-m", "aed", *arguments, "--console", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            lines = (re.search(r"127.0.0.1:(\d+)/\?token=(\w+)", line) for line in process.stderr)
            port, token = next(filter(None, lines)).groups()

            def call(route, body=None):
                with closing(HTTPConnection("127.0.0.1", int(port), timeout=60)) as connection:
                    headers = {"Authorization": f"Bearer {token}"}
                    connection.request("POST" if body else "GET", f"/api/{route}", body, headers)
                    return json.load(connection.getresponse())

            yield process, call
        finally:
            process.terminate()


def test_a_script_drives_a_headless_run_from_its_first_moment():
    with started("run", "vf", "--headless") as (process, call):
        assert call("state").keys() >= {"t", "state", "paused"}
        assert call("command", '{"command": "pause"}')["paused"]
        assert call("command", '{"command": "finish"}')["ended"]
        assert process.wait(60) == 1  # no shock was given


def test_the_demo_class_runs_until_it_is_stopped():
    with started("classroom", "--demo", "2") as (process, call):
        while any(each["problem"] for each in call("state")["stations"]):
            assert process.poll() is None
        stations = call("command", '{"command": "pause", "station": "Station 2"}')["stations"]
        assert [each["state"]["paused"] for each in stations] == [False, True]
        process.terminate()
        assert "Traceback" not in process.stderr.read()


def test_a_lasting_token_is_used_but_never_printed(engine, monkeypatch, capsys):
    monkeypatch.setenv("AED_TOKEN", "lasting-secret")
    with open_console(engine, "0") as server:
        assert server.token == "lasting-secret"
    printed = capsys.readouterr()
    assert f"http://127.0.0.1:{server.addresses[0].port}/" in printed.err
    assert "lasting-secret" not in printed.err + printed.out


def test_a_busy_port_is_bad_input(engine):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = str(busy.getsockname()[1])
        with pytest.raises(InputError, match="Another program has"), open_console(engine, port):
            pass


def test_the_pairing_card_names_the_address_that_a_phone_can_reach(monkeypatch):
    monkeypatch.setattr("aed.console.address.network_host", lambda: "192.168.4.7")
    result = CliRunner().invoke(
        build_app(), ["pair", "--console", "0.0.0.0:8765"], env={"AED_TOKEN": "abc"}
    )
    url = "http://192.168.4.7:8765/?token=abc"
    assert result.exit_code == 0
    assert url in result.stdout
    assert qr_text(url) in result.stdout


@pytest.mark.parametrize(
    ("arguments", "token", "message"),
    [
        ("pair --console 8765", None, "Set AED_TOKEN"),
        ("pair --console 8765", "two words", "AED_TOKEN: A token is"),
        ("pair --console 0", "abc", "a fixed port"),
        ("classroom", None, "Give either a class file"),
        ("classroom class.toml --demo 2", None, "Give either a class file"),
        ("classroom absent.toml", None, "absent.toml"),
    ],
)
def test_bad_usage_is_refused(arguments, token, message):
    result = CliRunner().invoke(build_app(), arguments.split(), env={"AED_TOKEN": token})
    assert result.exit_code == 2
    assert message in result.stderr
