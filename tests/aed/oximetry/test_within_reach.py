"""Each method of the sources, as a user of `aed analyze` or of a profile reaches it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from aed import build_station
from aed.cli.app import build_app
from tools.train_oximetry import signals

FS, DURATION_S = 50, 32
T = np.arange(FS * DURATION_S) / FS
WAVE = signals.pulse_wave(np.arange(0.3, DURATION_S, 0.8), DURATION_S, FS)


def light(spo2_pct=95, **more):
    ir, red = signals.light(np.random.default_rng(0), WAVE, spo2_pct, **more)
    return {"ir": ir, "red": red}


@pytest.fixture
def analyze(tmp_path):
    def analyze(columns, *options):
        path = tmp_path / "finger.csv"
        table = np.column_stack([T, *columns.values()])
        np.savetxt(path, table, delimiter=",", header=",".join(["time_s", *columns]), comments="")
        result = CliRunner().invoke(build_app(), ["analyze", str(path), *options])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in options else result.stdout

    return analyze


def second(report, t=DURATION_S - 2):
    return report["seconds"][t - 1]


def test_fast_response_follows_a_fall_sooner(analyze):
    columns = light(np.where(T < 20, 97, 80))
    normal, fast = (
        second(
            analyze(columns, "--json", "--oximeter", "ensemble", "--oximeter-response", each), 25
        )
        for each in ("normal", "fast")
    )
    assert fast["spo2"] < normal["spo2"] - 1
    assert fast["spo2_age_s"] < normal["spo2_age_s"]


@pytest.mark.parametrize("option", ["--oximeter-bandwidth=narrow", "--oximeter-innovation"])
def test_an_option_changes_the_result_and_keeps_it_right(analyze, option):
    columns = light(moved=0.6 * WAVE.std() * signals.motion(np.random.default_rng(1), len(T), FS))
    usual, chosen = (analyze(columns, "--json", "--oximeter=ica", *each) for each in ([], [option]))
    assert chosen["seconds"] != usual["seconds"]
    assert second(chosen)["spo2"] == pytest.approx(95, abs=4)


def test_ambient_light_is_subtracted_once_its_column_is_named(analyze):
    columns = light(92)
    columns = {"ir": columns["ir"] + 2e5, "red": columns["red"] + 2e5, "room": 0 * T + 2e5}
    assert abs(second(analyze(columns, "--json"))["spo2"] - 92) > 2
    named = analyze(columns, "--json", "--channel", "ambient=room")
    assert second(named)["spo2"] == pytest.approx(92, abs=0.5)


def test_venous_pulsation_is_reported(analyze):
    columns = light()
    assert "venous pulsation" not in analyze(columns)
    assert "venous pulsation" in analyze({**columns, "red": np.roll(columns["red"], 3)})


def test_the_restored_waveforms_keep_the_pulse_and_lose_the_motion(analyze):
    moved = WAVE.std() * signals.motion(np.random.default_rng(1), len(T), FS)
    still, moving = (
        np.array([list(row.values()) for row in report["restored"] if 15 < row["t"] < 30])
        for report in (analyze(light(98, moved=m), "--json", "--restored") for m in (0, moved))
    )
    assert (
        np.corrcoef(np.interp(moving[:, 0], *still[:, :2].T), moving[:, 1])[0, 1] > 0.8
    )  # 0.71 before
    assert np.median(moving[:, 2] / moving[:, 1]) == pytest.approx(0.48, abs=0.12)


def test_beat_intervals_and_their_variability_are_reported(analyze):
    last = second(analyze(light(), "--json"))
    assert last["beat_intervals_s"][0] == pytest.approx(0.8, abs=0.01)
    assert last["rmssd_ms"] < 10


def test_a_profile_chooses_the_method():
    with build_station("breathing-normally", device={"oximeter": "fft"}) as station:
        while station.status.t < 20:
            station.step()
        assert station.status.observation.pulse.spo2_source == "fft"
