import json

import pytest
from typer.testing import CliRunner

from aed.cli.app import build_app
from devices.hardware import load_hardware

ACCELEROMETER = """\
emulated = true
[cpr]  # in the manikin
source = "mpu6050"
gain = [1.5, 1.5, 1.5]
[cpr.emulator]
gain = [0.9, 1.0, 1.1]
offset_g = [0.15, -0.1, 0.25]
"""


def aed(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)))


@pytest.fixture
def write(tmp_path):
    def write(text, name="rig.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_the_emulated_self_test_passes_every_driver():
    result = aed("selftest", "--hardware", "emulated")
    assert result.exit_code == 0
    for chip in ("MCP3008", "ADS1115", "ADS1292R", "ADXL345", "MPU-6050", "MAX30102", "MCP4725"):
        assert chip in result.stdout


@pytest.mark.parametrize(
    ("flaw", "found", "detail", "check"),
    [
        ("plugged = false", False, "no answer at I2C address 0x53", "SDA"),
        ("clock_error_pct = -50", True, "100 Hz", "clock"),
        ("gain = [1, 1, 2]", True, "2.05 g", "gain"),
    ],
)
def test_a_failed_self_test_exits_1_and_says_what_to_check(write, flaw, found, detail, check):
    path = write(f'emulated = true\n[cpr]\nsource = "adxl345"\n[cpr.emulator]\n{flaw}')
    result = aed("selftest", "--hardware", path, "--json")
    (finding,) = json.loads(result.stdout)
    assert (result.exit_code, finding["found"], finding["passed"]) == (1, found, False)
    assert detail in finding["detail"]
    assert check in finding["check"]


def test_calibration_finds_the_parts_errors_and_keeps_the_rest_of_the_file(write):
    path = write(ACCELEROMETER)
    assert aed("calibrate", "--hardware", path).exit_code == 0
    chip = load_hardware(path).chips["cpr"]
    assert chip.gain == pytest.approx((0.9, 1.0, 1.1), abs=0.002)
    assert chip.offset_g == pytest.approx((0.15, -0.1, 0.25), abs=0.002)
    lines = path.read_text(encoding="utf-8").splitlines()
    assert lines[:3] + lines[5:] == [x for x in ACCELEROMETER.splitlines() if "1.5" not in x]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('emulated = true\ncpr = { source = "adxl345" }', "Put the two lines under"),
        (ACCELEROMETER + "plugged = false", "no answer at I2C address 0x68"),
        ('[cpr]\nsource = "none"', "Only an accelerometer"),
    ],
)
def test_a_calibration_that_fails_leaves_the_file_alone(write, text, message):
    path = write(text)
    result = aed("calibrate", "--hardware", path)
    assert (result.exit_code, path.read_text(encoding="utf-8")) == (2, text)
    assert message in result.stderr


def test_calibration_does_not_overwrite_another_file(write):
    other = write("mine", "other.toml")
    assert aed("calibrate", "--hardware", "emulated", "-o", other).exit_code == 2
    assert other.read_text(encoding="utf-8") == "mine"


def test_emit_logs_a_recordings_gap_in_the_recordings_time(write):
    rows = (f"{n / 250},{'' if 500 <= n < 750 else n % 50 / 50}" for n in range(1000))
    path = write("\n".join(["t,ecg_mv", *rows]), "strip.csv")
    result = aed("emit", path, "--hardware", "emulated", "--fast", "--json", "--start", 1)
    assert list(map(json.loads, result.stdout.splitlines())) == [
        {"t": 2.0, "event": "no_signal", "active": True},
        {"t": 3.0, "event": "no_signal", "active": False},
        {"t": 3.996, "event": "end"},
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["vf", "--hardware", "classroom"], "no [emit] table"),
        (["vf", "--hardware", "bench", "--fast"], "real time only"),
        (["vff", "--hardware", "emulated"], "Did you mean 'vf'"),
        (["vf", "--hardware", "emulated", "--start", "5"], "for recordings"),
        (["vf", "--hardware", "emulated", "--end", "nan"], "number of seconds"),
    ],
)
def test_emit_refuses_with_the_cause(arguments, message):
    result = aed("emit", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
