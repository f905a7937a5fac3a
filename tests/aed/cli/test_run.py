import json
import os
import select
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from aed.cli.app import build_app
from aed.session import list_sessions
from devices.events import End
from devices.files.folders import user_folder

MINIMAL = 'title = "VF"\nduration_s = 45\n[[state]]\nname = "arrest"\nrhythm = "vf"\n'


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def events_in(out):
    return [json.loads(line) for line in out.splitlines()]


def test_without_a_terminal_the_trainer_prints_a_rescue_through_to_a_pulse(aed):
    status, out, _ = aed()
    assert status == 0
    before, after = out.split("shock       joules=150")
    assert "oximetry    pulse spo2" not in before
    assert "oximetry    pulse spo2=9" in after
    assert len(list_sessions()) == 1


def test_json_events_have_the_promised_shape(aed, tmp_path):
    status, out, _ = aed("run", write(tmp_path / "s.toml", MINIMAL), "--fast", "--json")
    events = events_in(out)
    first = {event["event"]: event for event in reversed(events)}
    assert status == 0
    assert {"t", "id", "text"} <= first["prompt"].keys()
    assert first["shock"]["joules"] == 150
    assert first["armed"]["t"] < first["shock"]["t"] < first["cpr"]["t"]
    assert (events[-1]["event"], events[-1]["t"]) == ("end", 45)


def test_a_missed_expectation_exits_with_1(aed, tmp_path):
    path = write(tmp_path / "s.toml", MINIMAL + "[expect]\nshocks = 3\n")
    status, _, err = aed("run", path, "--headless", "--fast")
    assert status == 1
    assert "3" in err


def test_a_compression_can_be_expected_though_it_is_not_printed(aed, tmp_path):
    path = write(tmp_path / "s.toml", MINIMAL + '[expect]\nevents = [{ event = "compression" }]\n')
    assert aed("run", path, "--fast", "--no-session").status == 0


def test_a_name_typed_in_another_encoding_is_saved(aed, tmp_path):
    path = write(tmp_path / "s.toml", MINIMAL.replace("45", "1"))
    assert aed("run", path, "--fast", "--learner", "Seat \udcd6ne").status == 0
    assert list_sessions()[0].settings.learner == "Seat ?ne"
    assert "Seat ?ne" in aed("results", "--since", "0001-01-01").out


def test_a_profile_with_only_a_misspelt_key_is_still_checked_as_a_profile(aed, tmp_path):
    path = write(tmp_path / "p.toml", "automatc = true\n")
    assert aed("check", path).err == f"{path}:1: automatc: Unknown key. Did you mean 'automatic'?\n"


def test_a_class_file_is_checked_as_one(aed, tmp_path):
    path = write(tmp_path / "c.toml", '[[station]]\naddress = "localhost"\ntoken = "0123abcd"\n')
    assert aed("check", path).out == f"{path}: a valid class file\n"
    assert "Did you mean 'address'" in aed("check", write(path, "[[station]]\nadress = 1\n")).err


def test_settings_and_language_reach_the_run(aed, tmp_path):
    path = write(tmp_path / "s.toml", MINIMAL)
    arguments = ["--set", "energies_j=[120]", "--profile", "classic", "--language", "de"]
    events = events_in(aed("run", path, "--fast", "--json", "--no-session", *arguments).out)
    assert [event["joules"] for event in events if event["event"] == "shock"] == [120]
    assert "Schock" in next(e["text"] for e in events if e.get("id") == "shock_advised")
    assert not list_sessions()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "vff", "--fast"], "Did you mean 'vf'"),
        (["run", "missing.toml", "--fast"], "missing.toml"),
        (["run", "vf", "--fast", "--set", "cycle=30"], "Did you mean 'cycle_s'"),
        (["run", "vf", "--fast", "--set", "cycle_s"], "KEY=VALUE"),
        (["run", "vf", "--fast", "--language", "xx"], "xx"),
        (["run", "vf", "--fast", "--hardware", "nothing.toml"], "nothing.toml"),
        (["replay", "missing.csv", "--fast"], "missing.csv"),
        (["test", "missing"], "no such folder"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(aed, arguments, message):
    status, out, err = aed(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) == 1


def test_the_library_is_listed_as_json(aed):
    cards = json.loads(aed("scenarios", "--json").out)
    assert len(cards) >= 24
    assert all(card["name"] and card["title"] for card in cards)


def test_check_tells_each_kind_of_file_and_every_mistake(aed, tmp_path):
    good = write(tmp_path / "good.toml", MINIMAL)
    profile = write(tmp_path / "profile.toml", "automatic = true\n")
    assert aed("check", good, profile).out.split("\n")[:2] == [
        f"{good}: a valid scenario",
        f"{profile}: a valid profile",
    ]
    bad = write(tmp_path / "bad.toml", MINIMAL + "puls = true\n[device]\ncycle = 30\n")
    status, _, err = aed("check", good, bad)
    assert status == 2
    assert err.splitlines() == [
        f"{bad}:6: state.puls: Unknown key. Did you mean 'pulse'?",
        f"{bad}:8: device.cycle: Unknown key. Did you mean 'cycle_s'?",
    ]


def test_a_folder_runs_as_a_suite_with_a_junit_report(aed, tmp_path):
    write(tmp_path / "passes.toml", MINIMAL + "[expect]\nshocks = 1\n")
    write(tmp_path / "fails & co.toml", MINIMAL + "[expect]\nshocks = 0\n")
    write(tmp_path / "profile.toml", "automatic = true\n")
    status, out, _ = aed("test", tmp_path, "--junit", tmp_path / "report.xml")
    assert (status, out.splitlines()[-1]) == (1, "1 passed, 1 failed")
    cases = ElementTree.parse(tmp_path / "report.xml").findall("testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [("fails & co", 1), ("passes", 0)]


def test_a_saved_session_replays_from_the_command_line(aed, tmp_path):
    first = events_in(aed("run", write(tmp_path / "s.toml", MINIMAL), "--fast", "--json").out)
    again = events_in(aed("replay", list_sessions()[0].path, "--fast", "--json").out)
    assert again == [event for event in first if event["event"] != "patient"]


def test_a_session_refuses_a_calibration_that_it_would_ignore(aed, tmp_path):
    aed("run", write(tmp_path / "s.toml", MINIMAL), "--fast")
    status, _, err = aed("replay", list_sessions()[0].path, "--spo2-calibration", "110,-25")
    assert status == 2
    assert "with its own settings" in err


@pytest.mark.parametrize("option", ["--cert", "--key", "--hardware"])
def test_an_option_before_the_command_is_refused_and_not_lost(aed, option):
    status, _, err = aed(option, "file", "scenarios")
    assert status == 2
    assert "after the command" in err


def test_a_real_arrest_gets_no_shock_before_its_vf(aed, data_dir):
    record = data_dir / "cpr" / "human_arrest"
    out = aed("replay", record, "--start", 135, "--end", 905, "--fast", "--json").out
    kinds = [event.get("id", event["event"]) for event in events_in(out)]
    assert not {"armed", "shock"} & set(kinds)
    assert kinds.count("no_shock_advised") >= 5


def test_a_real_arrests_vf_is_advised_within_seconds(aed, data_dir):
    record = data_dir / "cpr" / "human_arrest"
    out = aed("replay", record, "--start", 880, "--end", 924, "--fast", "--json").out
    (advised_s,) = [event["t"] for event in events_in(out) if event.get("id") == "shock_advised"]
    assert 908 <= advised_s <= 920


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("ending", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("pipe", 141)])
def test_a_signal_or_a_closed_pipe_ends_cleanly_with_the_session_saved(program, ending, status):
    with subprocess.Popen(
        [*program, "run", "vf", "--headless"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        if ending == "pipe":
            process.stdout.close()
        else:
            process.send_signal(getattr(signal, ending))
        assert process.wait(60) == status
        assert "Traceback" not in process.stderr.read()
    last = list_sessions()[0].events[-1]
    assert last == End(last.t, "interrupted")


@pytest.mark.skipif(sys.platform == "win32", reason="a POSIX terminal")
def test_the_screen_is_drawn_though_standard_error_is_redirected(program):
    import pty

    outer, inner = pty.openpty()
    with subprocess.Popen(program, stdin=inner, stdout=inner, stderr=subprocess.DEVNULL) as process:
        drawn = b""
        while b"Choose a scenario" not in drawn and select.select([outer], [], [], 120)[0]:
            drawn += os.read(outer, 65536)
        process.kill()
    os.close(inner)
    os.close(outer)
    assert b"Choose a scenario" in drawn


def test_help_imports_nothing_heavy():
    program = "from aed.cli.app import build_app; import sys; build_app(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "numba", "pydantic", "textual", "aiohttp"} & set(modules)


def test_a_start_builds_only_the_command_that_it_names():
    def names(asked):
        return [each.name for each in build_app(asked).registered_commands]

    assert names("calibrate-spo2") == ["calibrate-spo2"]
    assert names("--help") == names("analyz") == names("")  # for the help, and for suggestions


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (MINIMAL + 'briefing = "Go."\n', "Move it to the top of the file"),
        (MINIMAL + '[device]\nbriefing = "Go."\n', "Move it to the top of the file"),
        (MINIMAL + "shocks = 1\n", "It belongs in 'state.on' or 'expect'."),
        ("drowning = true\n" + MINIMAL, "It belongs in 'protocol'."),
        (MINIMAL + "[protocol]\nautomatic = true\n", "It belongs in 'device'."),
        (MINIMAL + 'on = { shocks = 1, goto = "a" }\n', "write [{ ... }]"),
    ],
)
def test_check_says_where_a_misplaced_key_belongs(aed, tmp_path, text, mend):
    (line,) = aed("check", write(tmp_path / "s.toml", text)).err.splitlines()
    assert mend in line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sheet.toml"], "Give a skills sheet to --sheet"),
        (["profile.toml"], "a profile to --profile"),
        (["vf", "--sheet", "pool.toml"], "a scenario, not a skills sheet"),
        (["vf", "--profile", "pool.toml"], "a scenario, not a profile"),
        (["pool"], "Did you mean pool.toml?"),
        (["notepad.toml"], "Did you mean notepad.toml.txt?"),
    ],
)
def test_a_file_in_the_wrong_place_gets_one_line(aed, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "sheet.toml", 'title = "Sheet"\n[[step]]\nid = "rate"\n')
    write(tmp_path / "profile.toml", "automatic = true\ncycle_s = 30\n")
    write(tmp_path / "pool.toml", MINIMAL)
    write(tmp_path / "notepad.toml.txt", MINIMAL)
    status, _, err = aed("run", *arguments, "--fast")
    assert (status, len(err.splitlines())) == (2, 1)
    assert message in err


@pytest.mark.parametrize("command", ["check", "test", "scenarios"])
def test_a_file_that_notepad_renamed_is_not_skipped_in_silence(aed, caplog, command):
    folder = user_folder("scenarios")
    folder.mkdir(parents=True)
    write(folder / "short.toml", MINIMAL.replace("45", "1"))
    write(folder / "pool.toml.txt", MINIMAL)
    status, out, err = aed(command, *[folder] * (command != "scenarios"))
    assert (status, "short" in out) == (0, True)
    assert "pool.toml.txt. Take .txt off" in err + caplog.text
