"""Every command takes a defibrillator's export, and repeats no name or number from it."""

import json

import numpy as np
import pytest

from aed.session import list_sessions
from devices.ports import Channel
from tests.devices.recordings.exports import (
    IDENTIFIERS,
    LAST_NAME,
    SERIAL,
    write_lifepak,
    write_zoll,
)

T = np.arange(20 * 250) / 250
BEATS = {Channel.ECG: np.exp(-(((T % 0.8 - 0.4) / 0.015) ** 2))}
SCENARIO = """title = "A real case"
duration_s = 5
[[state]]
name = "arrest"
rhythm = "vf"
recording = {{ path = {path} }}
"""


@pytest.fixture(params=["zoll", "lifepak"])
def case(request, tmp_path):
    if request.param == "zoll":
        return write_zoll(tmp_path / f"{LAST_NAME} {SERIAL}.json", BEATS)
    return next(write_lifepak(tmp_path / "case", BEATS).glob("*Waveform.xml"))


def identifiers_in(text):
    return [each for each in IDENTIFIERS if each.lower()[-7:] in text.lower()]


def test_commands_read_an_export_and_name_nobody(aed, case, tmp_path):
    (out := tmp_path / "out").mkdir()
    scenario = tmp_path / "real.toml"
    scenario.write_text(SCENARIO.format(path=json.dumps(str(case))), encoding="utf-8")
    results = [
        aed("analyze", case, "--plot", out / "plot.svg"),
        aed("clean", case, "-o", out / "clean.csv"),
        aed("run", scenario, "--fast"),
        aed("replay", case, "--fast"),
        aed("debrief", "--html", out / "report.html"),
        aed("debrief", "--json"),
    ]
    assert [result.status for result in results] == [0] * len(results)
    assert "'Pads'), 250 Hz, in mV" in results[0].out
    files = [*out.iterdir(), *(f for each in list_sessions() for f in each.path.iterdir())]
    saved = [f"{path} {path.read_bytes().decode(errors='replace')}" for path in files]
    assert identifiers_in(str([results, saved])) == []


def test_warnings_and_refusals_name_nobody(aed, case):
    results = [aed("analyze", case, "--start", 99), aed("analyze", case, "--channel", "ecg=x")]
    content = case.read_bytes()
    for length in (len(content) // 2, content.index(SERIAL.encode()) + 150):
        case.write_bytes(content[:length])
        results.append(aed("analyze", case))
        assert "cut off" in results[-1].err
    assert [result.status for result in results] == [2, 2, 0, 2]
    assert identifiers_in(str(results)) == []
