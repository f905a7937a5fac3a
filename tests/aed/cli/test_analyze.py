import json
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from aed.analysis import write_analysis
from aed.analysis.plot import Envelope
from aed.cli.app import build_app
from devices.recordings import open_recording

FS = 200
T = np.arange(round(20.5 * FS)) / FS
BEAT = T % 0.8


def bump(at_s, width_s):
    return np.exp(-(((BEAT - at_s) / width_s) ** 2))


SIGNALS = {
    "ecg": 1.2 * bump(0.2, 0.012) + 0.25 * bump(0.45, 0.05),
    "depth_mm": 25 * (1 - np.cos(2 * np.pi * 2 * T)),
    "red": 1e5 * (1 - 0.005 * np.sin(2 * np.pi * BEAT / 0.8)),
    "ir": 1e5 * (1 - 0.01 * np.sin(2 * np.pi * BEAT / 0.8)),
}  # fmt: skip
LAST_ROW = {
    "t": 20,
    "advice": "no_shock",
    "rhythm": "organised",
    "cpr": False,
    "heart_rate": pytest.approx(75, abs=2),
    **dict.fromkeys(["compression_rate", "compression_depth_mm", "pulse_rate", "spo2"]),
}


@pytest.fixture
def save(tmp_path):
    def save(*names, **others):
        columns = {"t": T, **{name: SIGNALS[name] for name in names}, **others}
        path = tmp_path / "$case$.csv"
        table = np.column_stack(list(columns.values()))
        np.savetxt(path, table, "%.9g", ",", header=",".join(columns), comments="")
        return path

    return save


def analyze(*arguments):
    return CliRunner().invoke(build_app(), ["analyze", *map(str, arguments)])


def report(*arguments):
    result = analyze(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_there_is_one_row_for_each_whole_second(save):
    found = report(save("ecg"))
    assert [row["t"] for row in found["seconds"]] == list(range(1, 21))
    assert (found["compressions"], found["beats"]) == ([], [])
    assert {key: found["seconds"][-1][key] for key in LAST_ROW} == LAST_ROW


def test_times_are_the_recordings_wherever_the_analysis_starts(save):
    found = report(save("depth_mm"), "--start", 4.5, "--end", 15.7)
    assert [row["t"] for row in found["seconds"]] == list(range(5, 16))
    assert found["seconds"][-1]["compression_rate"] == pytest.approx(120, abs=1)
    assert len(found["compressions"]) >= 20
    for push in found["compressions"][2:]:
        assert push["t"] > 4.5
        assert push["t"] % 0.5 == pytest.approx(0.25, abs=0.015)
        assert push["depth_mm"] == pytest.approx(50, abs=2)


def test_a_row_does_not_know_what_follows_it(save):
    before = report(save("ecg", "depth_mm"))["seconds"]
    changed = {name: np.where(T < 12, SIGNALS[name], 0) for name in ("ecg", "depth_mm")}
    after = report(save(**changed))["seconds"]
    assert after[:12] == before[:12]
    assert after[-1] != before[-1]


def test_light_alone_gives_pulse_and_saturation_by_the_given_curve(save):
    found = report(save("red", "ir"), "--spo2-calibration", "100,-20")
    last = found["seconds"][-1]
    assert last["advice"] == "undecided"
    assert (last["pulse_rate"], last["spo2"]) == pytest.approx((75, 90), abs=2)
    assert np.diff([beat["t"] for beat in found["beats"][-5:]]) == pytest.approx(0.8, abs=0.05)


def test_raw_counts_give_a_heart_rate_and_name_the_option(save, caplog):
    found = report(save(ecg=np.rint(512 + 150 * SIGNALS["ecg"])))
    assert found["seconds"][-1]["heart_rate"] == pytest.approx(75, abs=2)
    assert "--scale ecg=" in caplog.text


def test_an_ecg_that_is_all_missing_is_undecided(save):
    assert {row["advice"] for row in report(save(ecg=T * np.nan))["seconds"]} == {"undecided"}


def test_the_summary_says_what_was_read_and_what_was_found(save):
    text = analyze(save("ecg")).stdout
    assert "column 2 ('ecg'), 200 Hz, taken as mV" in text
    assert "Heart rate  median 75 a minute" in text
    assert "less than a second" in analyze(save("ecg"), "--end", 0.5).stdout


@pytest.mark.parametrize(("names", "panels"), [(list(SIGNALS), 6), (["ir"], 2), (["depth_mm"], 3)])
def test_the_plot_shows_whichever_channels_there_are(save, tmp_path, names, panels):
    assert analyze(save(*names), "--plot", tmp_path / "out.png").exit_code == 0
    is_axis = (imread(tmp_path / "out.png")[:, 300:-100, :3].max(axis=2) < 0.3).all(axis=1)
    assert np.sum(np.diff(is_axis.astype(int)) == 1) >= panels


def test_a_thinned_signal_keeps_its_briefest_peak():
    envelope = Envelope(100, 3700, 250)
    for second in range(3600):
        envelope.extend(np.r_[5.0 * (second == 1234), np.zeros(249)])
    t, values = envelope.line()
    assert len(t) <= 16000
    assert (t[np.nanargmax(values)], np.nanmax(values)) == pytest.approx((1334, 5), abs=0.5)


@pytest.mark.parametrize(("options", "message"), [
    (["--oximeter", "icaa"], "Did you mean 'ica'"),
    (["--channel", "ecg"], "as in --channel ecg=2"),
    (["--channel", "ecg=1", "--channel", "ECG=2"], "twice"),
    (["--spo2-calibration", "110"], "two or more numbers"),
    (["--start", "99"], "from 0 to 20.5 s"),
    (["--plot", "out.doc"], ".png"),
    (["--plot", "nowhere/out.png"], "no folder nowhere"),
])  # fmt: skip
def test_a_bad_option_is_refused_before_any_output(save, options, message):
    result = analyze(save("ecg"), "--json", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_summary_names_only_the_sensor_that_felt_the_compressions(aed, data_dir):
    out = aed("analyze", data_dir / "cpr" / "mechanical_vf", "--end", 400).out
    assert "compressions by imp_ac," in out


def test_the_summary_names_the_unit_that_the_file_is_in(save):
    path = save(ecg_uv=1000 * SIGNALS["ecg"], **{"acc_z (m/s^2)": 9.81 + 0.01 * np.sin(T)})
    text = analyze(path, "--end", 1).stdout
    assert "200 Hz, in uV" in text
    assert "200 Hz, in m/s2" in text
    assert "in steps of 0.0032 mV" in analyze(path, "--end", 1, "--scale", "ecg=3.2uV").stdout


def test_the_plot_shows_the_whole_artifact_and_says_why_it_ends_early(save, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("aed.analysis.plot.save_figure", lambda figure, _: figures.append(figure))
    path = save("depth_mm", ecg=SIGNALS["ecg"] + SIGNALS["depth_mm"] / 40)
    assert analyze(path, "--plot", tmp_path / "out.png").exit_code == 0
    raw, artifact, cleaned, *_ = figures[0].axes
    assert artifact.get_ylim()[0] < np.nanpercentile(artifact.lines[0].get_ydata(), 1) < -0.4
    assert [len(axes.texts) for axes in (raw, artifact, cleaned)] == [0, 1, 1]


def test_the_plot_is_drawn_though_nobody_reads_the_report(save, tmp_path):
    pipe = Mock(**{"write.side_effect": BrokenPipeError})
    with open_recording(save("ecg")) as recording, pytest.raises(BrokenPipeError):
        write_analysis(recording, pipe, plot_path=tmp_path / "out.png", end_s=2)
    assert imread(tmp_path / "out.png").size
