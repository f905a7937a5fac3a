"""`aed serve` as systemd runs it, with this test in systemd's place."""

import os
import socket
import subprocess
import sys

import pytest
from gpiozero.pins import mock

from aed.assembly import service
from aed.cli import serve as serve_module
from aed.rescue.settings import Setup
from aed.session import list_sessions
from aed.station.appliance import Watchdog

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
SERVE = [sys.executable, "-m", "aed", "serve", "--hardware"]


@pytest.fixture
def systemd(monkeypatch):
    name = f"aed-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    monkeypatch.setenv("WATCHDOG_USEC", "4000000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(120)
        yield listener


def test_pings_are_counted_in_turns_of_the_loop(systemd):
    watchdog = Watchdog()
    for _ in range(100):
        watchdog.turn()
    watchdog.ready()
    assert list(iter(lambda: systemd.recv(999), b"READY=1")) == [b"WATCHDOG=1"] * 4


def test_it_boots_into_a_rescue_under_an_open_lid_and_saves_it_when_stopped(
    systemd, tmp_path, monkeypatch
):
    box = tmp_path / "box.toml"
    box.write_text('emulated = true\n[panel]\nlid = 17\ninverted = ["lid"]')
    (tmp_path / "asound.conf").write_text("pcm.!default { type null }")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "asound.conf"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    with subprocess.Popen([*SERVE, box, "--console="], stderr=subprocess.PIPE, text=True) as serve:
        try:
            told = list(iter(lambda: systemd.recv(999), b"STATUS=Running one-shock"))
            assert systemd.recv(999) == b"WATCHDOG=1"
        finally:
            serve.terminate()
        journal = serve.communicate()[1]
    assert told.index(b"READY=1") < told.index(b"WATCHDOG=1")
    assert serve.returncode == 0
    assert "Self-test" not in journal
    [session] = list_sessions()
    assert (session.settings.scenario, session.events[-1].reason) == ("one-shock", "interrupted")


def test_a_missing_speaker_fails_the_self_test_and_is_logged_once(systemd, tmp_path, monkeypatch):
    box = tmp_path / "box.toml"
    box.write_text('emulated = true\naudio_device = "no such speaker"\n[panel]\nlid = 17')
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    with subprocess.Popen([*SERVE, box, "--console="], stderr=subprocess.PIPE, text=True) as serve:
        try:
            while not systemd.recv(999).startswith(b"STATUS=No sound"):
                pass
        finally:
            serve.terminate()
        assert serve.communicate()[1].count("No sound") == 1


def test_a_panel_without_a_lid_is_refused(tmp_path):
    (tmp_path / "box.toml").write_text("emulated = true\n[panel]\nbuzzer = 13")
    result = subprocess.run([*SERVE, tmp_path / "box.toml"], capture_output=True, text=True)
    assert result.returncode == 2
    assert "Give [panel] a lid pin" in result.stderr


def test_releasing_the_pins_makes_a_line_that_was_left_high_low(tmp_path, monkeypatch):
    (tmp_path / "box.toml").write_text("emulated = true\n[panel]\narmed_line = 5")
    factory = mock.MockFactory()
    line = factory.pin(5)
    line.output_with_state(True)
    monkeypatch.setattr(mock, "MockFactory", lambda: factory)
    serve_module.command(None, str(tmp_path / "box.toml"), release_pins=True)
    assert not line.state


def test_the_self_test_fails_when_no_shock_comes(monkeypatch):
    monkeypatch.setattr(service, "SELF_TEST_SCENARIO", "asystole")
    [problem] = service._rehearse(Setup())
    assert "was not shocked" in problem
