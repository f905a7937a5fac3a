"""`aed review`: its options, its outputs, and an audit of many files."""

import csv
import json
import shutil

import pytest

from aed import review
from devices.recordings import DeviceLog
from devices.recordings.device_log import LoggedShock
from tests.aed.review.cases import SHOCK_S, resuscitation, write_csv
from tests.devices.recordings.exports import IDENTIFIERS, LAST_NAME, SERIAL, write_zoll


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    signals = {channel: samples[: 60 * 250] for channel, samples in resuscitation().items()}
    return write_csv(tmp_path_factory.mktemp("cases") / "case.csv", signals)


def test_the_summary_says_where_each_figure_comes_from(aed, case, tmp_path):
    options = "--circulation", "0:32-0:40", "--depth", "30-40", "--csv", tmp_path / "case.csv"
    out = aed("review", case, *options).out
    assert "Circulation: 0:32–0:40 (set by the reviewer)" in out
    assert "(measured; target 30–40 mm; 0% within it)" in out
    assert "0:44  Shock 1; Pause before: 4.0 s" in out


def test_the_reviewer_may_say_that_there_was_no_circulation(aed, case):
    data = json.loads(aed("review", case, "--json", "--circulation", "none").out)
    assert (data["circulation"], data["sources"]["circulation"]) == ([], "reviewer")


def test_no_name_or_number_from_an_export_is_in_any_output(aed, tmp_path):
    log = DeviceLog("ZOLL", shocks=(LoggedShock(SHOCK_S, 150),))
    export = write_zoll(
        tmp_path / f"{LAST_NAME}_{SERIAL}.json", resuscitation(), log, duration_s=60
    )
    html, table = tmp_path / "out.html", tmp_path / "out.csv"
    outputs = aed("review", export, "--json", "--html", html, "--csv", table).out
    outputs += html.read_text(encoding="utf-8") + table.read_text(encoding="utf-8")
    assert "150 J" in outputs
    assert aed("review", export, export, "--start", 99, "--csv", table).status == 2
    outputs += table.read_text(encoding="utf-8")
    assert [each for each in IDENTIFIERS if each in outputs] == []


def test_a_bad_file_costs_only_its_own_row(aed, case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(case, "=SUM(1).csv")
    (tmp_path / "scan.pdf").write_bytes(b"%PDF-1.4")
    for _ in range(2):  # an earlier audit may be replaced
        done = aed("review", "scan.pdf", "=SUM(1).csv", "gone", "--csv", "audit.csv")
        assert (done.status, done.out) == (0, "")
    assert "2 of 3: =SUM(1).csv" in done.err
    assert "2 of 3 files could not be reviewed" in done.err
    with (tmp_path / "audit.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["file"], row["error"][:13], row["shocks"]) for row in rows] == [
        ("scan.pdf", "this is a PDF", ""),
        ("'=SUM(1).csv", "", "1"),
        ("gone", "no such file,", ""),
    ]


def test_ctrl_c_keeps_the_finished_rows(aed, case, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    calls = iter([review.review_recording, interrupted])
    monkeypatch.setattr(review, "review_recording", lambda *a, **k: next(calls)(*a, **k))
    done = aed("review", case, case, case, "--csv", table := tmp_path / "audit.csv")
    assert (done.status, len(table.read_text(encoding="utf-8").splitlines())) == (130, 2)
    assert "Stopped after 1 of 3 files" in done.err


def test_no_output_replaces_a_recording(aed, case, tmp_path):
    other, samples = shutil.copy(case, tmp_path / "other.csv"), tmp_path / "record.dat"
    samples.write_bytes(b"\1\2")
    for option, output in (
        ("--csv", case),
        ("--html", case),
        ("--csv", other),
        ("--html", samples),
    ):
        before = output.read_bytes()
        done = aed("review", case, option, output)
        assert (done.status, output.read_bytes()) == (2, before)
        assert "could overwrite a recording" in done.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--start nan", "--start nan: give a time"),
        ("--start 1:75", "--start 1:75: give a time"),
        ("--start 1:30", "--start 90 lies outside the recording"),
        ("--start 30 --end 20", "--end 20 must come after --start 30"),
        ("--circulation 40", "--circulation 40: give two values"),
        ("--circulation 40-30", "the lower first"),
        ("--circulation 100-200", "lies outside the recording"),
        ("--circulation none --circulation 1-2", "Keep one"),
        ("--fraction 0.8", "give a percentage"),
        ("--pause 0", "above 0"),
        ("--language xx", "--language"),
        ("--html nowhere/out.html", "there is no folder nowhere"),
        ("second.csv --html out.html", "--html is for one case"),
        ("--html out --csv out", "Give each its own file"),
    ],
)
def test_a_bad_option_is_named(aed, case, options, message):
    done = aed("review", case, *options.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err
