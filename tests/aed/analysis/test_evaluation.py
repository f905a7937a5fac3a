import logging
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

from aed.analysis.evaluation.annotations import RhythmClass, read_episodes
from aed.analysis.evaluation.mixing import ArtifactSource, mix
from aed.analysis.evaluation.segments import Database
from aed.analysis.evaluation.table import class_table, lower_limit, summary_table
from aed.analysis.evaluation.trial import CLEAN, Condition, Outcome
from aed.cli.app import build_app
from devices.errors import InputError
from devices.ports import Channel
from scenarios.patient import Vitals, simulate, strokes

FS = 250
SCRIPT = [("sinus", "(N", 20), ("vf", "(VF", 20), ("vt", "(VT", 16), ("asystole", "(ASYS", 16)]


def write_record(folder, name, signals, units):
    samples = np.column_stack(list(signals.values()))
    formats = ["16"] * len(units)
    wfdb.wrsamp(name, FS, units, list(signals), samples, fmt=formats, write_dir=str(folder))


def annotate(folder, times_s, symbols, notes):
    samples = np.array(times_s) * FS
    wfdb.wrann("one", "atr", samples, symbols, aux_note=notes, write_dir=str(folder))


@pytest.fixture
def download(tmp_path):
    """A folder as PhysioNet gives it: signals and annotations, and no list of segments."""
    folder = tmp_path / "db"
    folder.mkdir()
    parts = [simulate(Vitals().with_rhythm(name), s)[Channel.ECG] for name, _, s in SCRIPT]
    write_record(folder, "one", {"ECG": np.concatenate(parts)}, ["mV"])
    annotate(folder, [0, 20, 40, 56], ["+"] * 4, [note + "\0" for _, note, _ in SCRIPT])
    return folder


def evaluate(*arguments):
    return CliRunner().invoke(build_app(), ["evaluate", *map(str, arguments)])


def cells(table, first):
    row = next(line for line in table.splitlines() if line.startswith(f"| {first}"))
    return [cell.strip() for cell in row.strip("|").split("|")][1:]


def test_segments_take_their_class_from_the_annotations(download):
    [record] = Database(download)
    assert [segment.kind for segment in record.segments] == [
        *["other"] * 2, "transition", *["coarse_vf"] * 2, *["rapid_vt"] * 2, *["asystole"] * 2
    ]  # fmt: skip


def test_brackets_enclose_vf(tmp_path):
    annotate(tmp_path, [1, 10, 30, 31], ["N", "[", "]", "N"], [""] * 4)
    assert read_episodes(tmp_path / "one", FS, 40) == [(0, 10, ""), (10, 30, "VF"), (30, 40, "")]


def test_a_plain_download_is_scored_with_simulated_artifact(download, caplog):
    with caplog.at_level(logging.WARNING):
        report = evaluate(download, "--snr", "0").stdout
    assert "Artifact: simulated" in report
    assert cells(report, "Clean ECG")[::2] == ["100.0 % (4/4)", "100.0 % (4/4)", "0.0 %"]
    assert "CPR at 0 dB, with PSAA" in report
    assert "CPR at 0 dB, without PSAA" in report
    assert "trained on" in caplog.text


def test_the_artifact_can_come_from_a_recording(download, tmp_path):
    cpr = simulate(Vitals().with_rhythm("asystole"), 20, compressions=strokes(0, 20))
    write_record(tmp_path, "cpr", {"ECG": cpr[Channel.ECG], "ACC": cpr[Channel.ACC_Z]}, ["mV", "g"])
    result = evaluate(download, "--snr", "0", "--artifact", tmp_path / "cpr")
    assert "Artifact: recorded (cpr, 0 to 20 s)" in result.stdout
    with pytest.raises(InputError, match="16 s or more"):
        ArtifactSource.from_recording(tmp_path / "cpr", 10, None)
    with pytest.raises(InputError, match="CPR sensor"):
        ArtifactSource.from_recording(download / "one", 0, None)


def test_a_list_of_segments_replaces_the_annotations(download):
    text = "record;start_s;end_s;class\r\none;8;16;sinus\r\n\r\n"
    (download / "segments.csv").write_bytes(text.encode("utf-8-sig"))
    assert next(iter(Database(download))).segments == [(8, 16, RhythmClass.SINUS)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("one,0,8,sinnus", "line 2.*Did you mean 'sinus'"),
        ("one,0,eight,sinus", "line 2.*seconds"),
        ("one,8,0,sinus", "line 2.*later"),
        ("one,992,1000,sinus", "only 72 s long"),
    ],
)
def test_a_bad_row_is_named(download, row, message):
    (download / "segments.csv").write_text(f"record,start_s,end_s,class\n{row}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        list(Database(download))


def test_a_folder_without_annotations_says_how_to_get_some(tmp_path):
    with pytest.raises(InputError, match="dl_database"):
        Database(tmp_path)


def test_mixing_reaches_the_stated_snr():
    t = np.arange(16 * FS) / FS
    ecg = 0.3 * np.sin(2 * np.pi * 5 * t)
    added = mix(ecg, 7 * np.sin(2 * np.pi * 2 * t), -6, over=8 * FS) - ecg
    assert 20 * np.log10(ecg.std() / added.std()) == pytest.approx(-6, abs=0.1)


def test_the_lower_limit_is_the_exact_one():
    assert lower_limit(22, 22) == pytest.approx(0.1 ** (1 / 22))
    assert lower_limit(1, 10) == pytest.approx(1 - 0.9 ** (1 / 10))
    assert lower_limit(0, 10) == 0


def test_undecided_is_a_miss_on_clean_ecg_and_left_out_during_cpr():
    during_cpr, counts = Condition(-6, psaa=True), Counter()
    for condition in (CLEAN, during_cpr):
        counts[Outcome(condition, RhythmClass.COARSE_VF, "shock")] = 8
        counts[Outcome(condition, RhythmClass.COARSE_VF, "undecided")] = 2
    assert cells(summary_table(counts), "Clean")[0] == "80.0 % (8/10)"
    assert cells(summary_table(counts), "CPR")[::4] == ["100.0 % (8/8)", "20.0 %"]
    assert cells(class_table(counts, CLEAN), "Coarse VF")[-1] == "> 90 %: MISSED"


def test_your_own_analyser_is_set_beside_the_built_in_one(download, tmp_path):
    (tmp_path / "eager.py").write_text("def advise(window): return 'shock'\n", encoding="utf-8")
    own = ["--analyser", f"{tmp_path / 'eager.py'}:advise", "--plot", tmp_path / "strips.png"]
    report = evaluate(download, "--snr", "0", *own).stdout
    assert cells(report, "Clean ECG: yours")[:3:2] == ["100.0 % (4/4)", "0.0 % (0/4)"]
    assert cells(report, "Clean ECG: built-in")[:3:2] == ["100.0 % (4/4)", "100.0 % (4/4)"]
    assert cells(report.partition("only one of the two")[2], "Clean ECG") == ["0", "4"]
    assert (tmp_path / "strips.png").stat().st_size > 10_000


def test_evaluating_loads_no_matplotlib_until_there_is_something_to_draw():
    program = "import sys, aed.analysis.evaluation; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
