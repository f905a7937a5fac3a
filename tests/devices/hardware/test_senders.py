"""Sensors that send their own samples: line by line in made-up time, then through a real port."""

import math
import os
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aed import build_station
from aed.monitor import Monitor
from devices.acquisition import link
from devices.acquisition.serial_port import SerialSensor, parse_line
from devices.events import Compression
from devices.files.config import ConfigError
from devices.hardware import Rig
from devices.hardware.mixer import LinkFeed
from devices.hardware.origins import Role
from devices.hardware.selftest import Dummy, self_test
from devices.ports import Channel, Layout

XYZ = ["acc_x", "acc_y", "acc_z"]
OMEGA = math.tau * 110 / 60


def table(port="none", role="cpr", columns=XYZ, more=""):
    return f'[{role}]\nsource = "serial"\nport = "{port}"\ncolumns = {columns}\n{more}\n'


def pushing(t):
    """Compressions of 50 mm at 110 a minute."""
    return f"0.01,-0.02,{1 - 0.025 * OMEGA**2 * math.cos(OMEGA * t) / 9.81:.3f}"


@pytest.mark.parametrize(
    "line",
    [b"1,-2.5,3e-1", b" 1\t-2.5\t0.3 ", b"1;-2,5;0,3", b"x:1, y: -2.5, az=.3", b"(1, -2.5, 0.3),"],
)
def test_lines_are_read_as_boards_print_them(line):
    assert parse_line(line, XYZ) == [1, -2.5, 0.3]
    assert parse_line(b"ACC " + line, ["", *XYZ]) == [1, -2.5, 0.3]


@pytest.mark.parametrize(
    ("line", "cause"),
    [(b"\xf8\x80x\x00\xfe", "baud"), (b"1,2", "names 3"), (b"1,nan,ovf", "not all numbers")],
)
def test_a_line_that_cannot_be_read_says_why(line, cause):
    with pytest.raises(ValueError, match=cause):
        parse_line(line, XYZ)


LINES = st.binary(max_size=40) | st.text("0123456789.,;-e xinfa:", max_size=30).map(str.encode)


@given(LINES)
def test_any_line_gives_finite_numbers_or_a_cause(line):
    with suppress(ValueError):
        numbers = parse_line(line, ["t_ms", "", "ecg"])
        assert len(numbers) == 2
        assert np.isfinite(numbers).all()


class Bench:
    """A board whose lines arrive 20 ms at a time, in front of a monitor."""

    def __init__(self, hardware, monkeypatch):
        ((role, sender),) = hardware.senders.items()
        self.now_s, self.sensor = 0.0, sender.sensor()
        monkeypatch.setattr(link, "time", self)
        self.feed = LinkFeed(role, "Board", self.sensor.link)
        self.monitor = Monitor(Layout(self.feed.channels))

    def monotonic(self):
        return self.now_s

    def run(self, line_at, seconds, hz=100, stalls=()):
        """`line_at` gives the line of a time, or None. During a stall, lines pile up."""
        seen, waiting = [], []
        for poll in range(round(self.now_s * 50), round((self.now_s + seconds) * 50)):
            self.now_s = (poll + 1) / 50
            due = range(math.ceil(poll * hz / 50), math.ceil((poll + 1) * hz / 50))
            waiting += [line.encode("latin-1") for n in due if (line := line_at(n / hz))]
            if not any(start <= self.now_s < start + 0.1 for start in stalls):
                self.sensor.take(waiting, self.now_s)
                waiting = []
            if poll % 2:
                seen.append(self.monitor.push(self.feed.read(None)))
        return seen


@pytest.fixture
def bench(hardware_of, monkeypatch):
    return lambda **keys: Bench(hardware_of(table(**keys)), monkeypatch)


def sensor_faults(seen):
    return {name for each in seen for name in each.faults} - {"pads_off"}


CLOCKS = {
    "no stamps": None,
    "true": lambda t: 1000 * t,
    "wraps at 16 bits": lambda t: (58_000 + 1000 * t) % 2**16,
    "wraps at 32 bits": lambda t: (2**32 - 9000 + 1000 * t) % 2**32,
    "5 % fast": lambda t: 1050 * t,
    "5 % slow": lambda t: 950 * t,
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_rate_and_depth_are_right_whatever_the_clock_of_the_board(bench, clock):
    board = bench(columns=["t_ms", *XYZ] if clock else XYZ)
    line_at = (lambda t: f"{clock(t):.0f},{pushing(t)}") if clock else pushing
    seen = board.run(line_at, 20, hz=104, stalls=(3, 8.5, 14))[150:]
    assert not sensor_faults(seen)
    assert all(each.cpr.active for each in seen)
    assert seen[-1].cpr.rate_per_min == pytest.approx(110, abs=1)
    assert seen[-1].cpr.depth_mm == pytest.approx(50, abs=2)
    health = board.sensor.link.health
    assert (health.rate_hz, health.lost) == (pytest.approx(104, rel=0.01), 0)


@pytest.mark.parametrize("stamped", [False, True])
def test_a_banner_is_passed_over_and_half_lines_are_bridged_and_counted(bench, stamped):
    def line_at(t):
        line = f"{1000 * t:.0f}," * stamped + pushing(t)
        return "rst:0x1 (POWERON) boot 2" if t < 0.1 else line[:9] if t * 100 % 50 < 0.5 else line

    board = bench(columns=["t_ms"] * stamped + XYZ)
    seen = board.run(line_at, 10.2)[50:]
    assert not sensor_faults(seen)
    assert seen[-1].cpr.depth_mm == pytest.approx(50, abs=2)
    health = board.sensor.link.health
    assert health.bridged == health.lost == pytest.approx(19, abs=1)


def vf(t):
    return f"{512 + 200 * math.sin(30 * t) + 90 * math.sin(41 * t):.0f}"


ECG = {"role": "ecg", "columns": ["ecg"], "more": 'unit = "2.9uV"\nzero = 512'}


@pytest.mark.parametrize(
    ("line_at", "hz", "cause"),
    [
        (lambda t: None, 250, "stopped printing"),
        (lambda t: "\xf8\x80x\xfe", 250, "baud"),
        (lambda t: "512,0", 250, "columns names 1"),
        (lambda t: "512", 250, "stuck"),
        (vf, 40, "needs 100"),
    ],
    ids=["silent", "wrong baud", "other columns", "frozen", "too slow"],
)
def test_a_serial_ecg_that_fails_is_named_never_asystole_and_comes_back(bench, line_at, hz, cause):
    board = bench(**ECG)
    seen = board.run(vf, 5, 250)
    assert not seen[-1].faults
    seen += board.run(line_at, 12, hz)
    assert cause in seen[-1].faults["ecg_sensor"]
    seen += board.run(vf, 14, 250)
    assert not seen[-1].faults
    assert seen[-1].rhythm.amplitude_mv > 0.5
    assert not [(each.t, each.rhythm) for each in seen if each.rhythm.rhythm == "asystole"]


def test_a_lead_off_column_is_pads_off_and_no_loss(bench):
    board = bench(**ECG | {"columns": ["t_ms", "ecg", "lead_off"]})
    seen = board.run(lambda t: f"{1000 * t:.0f},{vf(t)},{int(3 < t < 6)}", 9, 250)
    assert [seen[n].pads for n in (70, 140, -1)] == ["good", "off", "good"]
    assert not sensor_faults(seen[25:])
    assert board.sensor.link.health.lost == 0


@given(st.lists(st.lists(LINES | st.floats().map(lambda x: f"{x},1".encode()), max_size=5)))
def test_no_run_of_lines_stops_a_sensor(batches):
    sensor = SerialSensor(["t_ms", "ecg"], {Channel.ECG: 1.0}, 0.0)
    for poll, lines in enumerate(batches):
        sensor.take(lines, poll / 2)
        assert not np.isinf(sensor.link.read()).any()


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        (table(columns=["acc_x", "accz"]), r"4: cpr.columns: .*Did you mean 'acc_z'"),
        (table(columns=["ecg"]), r"\[cpr\] has no column 'ecg'"),
        (table(columns=["t_ms", ""]), "Name its signal"),
        (table(columns=["depth", "depth"]), "twice"),
        (table(more='unit = "mV"'), r"5: cpr.unit: .*m/s2"),
        (table() + table(role="ecg", columns=["ecg"], more="baud = 9600"), "already taken"),
        ('[cpr]\nsource = "network"\ncolumns = ["t_ms"]', "no column 't_ms'"),
    ],
)
def test_a_mistake_in_the_table_is_told_with_its_line(hardware_of, text, mistake):
    with pytest.raises(ConfigError, match=mistake):
        hardware_of(text)


def test_a_network_oximeter_is_a_fault_until_its_samples_come(hardware_of):
    with Rig(hardware_of('[oximeter]\nsource = "network"'), fast=False) as rig:
        sensors, (stream,) = rig.sensors(Dummy()), rig.network_streams
        assert "api/samples" in sensors.read().faults["oximeter"]
        stream.put(np.arange(100) / 50, np.tile([8e4, 11e4], (100, 1)))
        block = [sensors.read() for _ in range(20)][-1]
    assert (block.samples[Channel.RED][0], block.samples[Channel.IR][0]) == (8e4, 11e4)


class Cable:
    """A pseudo-terminal under a fixed name, with a board that prints 100 lines a second into it."""

    def __init__(self, name, line_at):
        self.name, self._line_at = name, line_at
        self.plug()

    def plug(self):
        import tty

        self._ends, self._pulled = os.openpty(), threading.Event()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.name.symlink_to(os.ttyname(self._ends[1]))
        self._thread = threading.Thread(target=self._print, daemon=True)
        self._thread.start()

    def pull(self):
        self._pulled.set()
        self._thread.join()
        self.name.unlink()
        for end in self._ends:
            os.close(end)

    def _print(self):
        began_s, count = time.monotonic(), 0
        while not self._pulled.wait(0.01):
            first, count = count, int((time.monotonic() - began_s) * 100)
            lines = "".join(f"{10 * n},{self._line_at(n / 100)}\r\n" for n in range(first, count))
            with suppress(BlockingIOError):
                os.write(self._ends[0], lines.encode())


@pytest.fixture
def cable(tmp_path):
    if sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    cables = []
    yield lambda line_at: cables.append(Cable(tmp_path / "ttyUSB0", line_at)) or cables[0]
    cables[0].pull()


def test_compressions_come_through_a_port_whose_cable_is_pulled_and_put_back(cable, tmp_path):
    board, file = cable(pushing), tmp_path / "rig.toml"
    file.write_text(table(board.name, columns=["t_ms", *XYZ], more='unit = "g"'), encoding="utf-8")

    def is_deep(event):
        return isinstance(event, Compression) and 45 < (event.depth_mm or 0) < 55

    with build_station("vf", virtual_rescuer=False, hardware=file) as station:
        station.run_until(is_deep, timeout_s=30)
        board.pull()
        station.run(2.5)
        assert "is the cable in?" in station.status.observation.faults["cpr_sensor"]
        board.plug()
        station.run_until(is_deep, timeout_s=30)
    assert not any(thread.name.startswith("serial") for thread in threading.enumerate())


def test_the_self_test_measures_each_sensor_on_a_shared_port(cable, hardware_of):
    port = cable(lambda t: f"0,0,9.8,{9e4 + 50 * math.sin(7 * t):.0f}").name
    text = table(port, columns=["t_ms", *XYZ, ""]) + table(
        port, "oximeter", ["t_ms", "", "", "", "ir"]
    )
    findings = {each.role: each for each in self_test(hardware_of(text))}
    assert findings[Role.OXIMETER].rate_hz == pytest.approx(100, rel=0.1)
    assert findings[Role.OXIMETER].lost_pct is not None
    assert not findings[Role.CPR].passed  # it prints m/s², and the table does not say so


def test_a_port_that_is_not_there_fails_the_self_test(hardware_of, tmp_path, monkeypatch):
    monkeypatch.setattr("devices.hardware.selftest.LISTEN_S", 0.1)
    (finding,) = self_test(hardware_of(table((tmp_path / "absent").as_posix())))
    assert (finding.found, finding.passed) == (False, False)
    assert "is not there" in finding.detail
