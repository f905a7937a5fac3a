import json
import shutil
import subprocess
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

from aed import build_station
from aed.assembly import Workbench
from aed.monitor import Monitor, Window
from aed.plugins import Plugin, load_analyser
from aed.rescue import Setup
from aed.session import list_sessions
from devices.commands import InjectFault
from devices.errors import InputError
from devices.events import Armed, Decision, Disarm, Shock
from devices.ports import Block, Channel, Layout

EXAMPLES = Path(__file__).parents[2] / "examples" / "analysers"
FLAT = Window(np.zeros(1000), np.zeros(1000), np.zeros(1000), 250, cpr=False)


def first_advice(scenario, analyser):
    with build_station(scenario, seed=1, analyser=analyser) as station:
        events = station.run_until(Decision)
    return next(event.advice for event in events if isinstance(event, Decision))


def written(tmp_path, source):
    (tmp_path / "rule.py").write_text(source, encoding="utf-8")
    return f"{tmp_path / 'rule.py'}:advise"


@pytest.mark.parametrize("file", ["threshold.py", "threshold_c.py"])
def test_an_example_shocks_vf_and_spares_asystole(tmp_path, file):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    if file == "threshold_c.py":
        if not shutil.which("cc"):
            pytest.skip("no C compiler")
        build = (tmp_path / "threshold.c").read_text(encoding="utf-8").splitlines()[2].split()[1:]
        subprocess.run(build, cwd=tmp_path, check=True)
    with load_analyser(f"{tmp_path / file}:advise") as plugin:
        assert first_advice("one-shock", plugin) == "shock"
        assert first_advice("asystole", plugin) == "no_shock"


def test_the_safety_rules_stand_behind_an_analyser_that_always_shocks():
    with build_station("asystole", seed=1, analyser=lambda window: "shock") as station:
        station.run_until(Armed)
        station.submit(InjectFault("pads_off"))
        events = station.run(8)
    assert [event.reason for event in events if isinstance(event, Disarm)] == ["pads_off"]
    assert not any(isinstance(event, Shock | Armed) for event in events)


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("return 1 / 0", "line 3: the analyser raised ZeroDivisionError"),
        ("raise SystemExit", "line 3: the analyser raised SystemExit"),
        ("return window.ecg_mv[:2] > 0", "line 1: the analyser returned array([False, False])"),
        ("while True: pass", "line 3: the analyser gave no answer within 3 s"),
        ("__import__('os')._exit(7)", "line 1: the analyser crashed its process (exit status 7)"),
    ],
)
def test_a_fault_gives_undecided_and_one_message_with_its_line(tmp_path, caplog, capfd, body, told):
    spec = written(tmp_path, f"def advise(window):\n    print('thinking')\n    {body}\n")
    with load_analyser(spec) as plugin:
        assert [plugin(FLAT) for _ in range(3)] == ["undecided"] * 3
    [message] = caplog.messages
    assert f"rule.py, {told}" in message
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ("def advise(window)\n", r"rule.py, line 1: expected ':'"),
        ("\nimport missing_module\n", "line 2: loading it raised ModuleNotFoundError"),
        ("def advice(window): ...\n", "no function 'advise'. Did you mean 'advice'"),
    ],
)
def test_a_file_that_cannot_be_loaded_is_refused_with_the_cause(tmp_path, source, told):
    with pytest.raises(InputError, match=told):
        load_analyser(written(tmp_path, source))


def test_a_live_rescue_goes_on_while_the_analyser_thinks():
    release = threading.Event()
    plugin = Plugin(lambda window: release.wait() and "shock", live=True)
    with build_station("one-shock", seed=1, analyser=plugin) as station:
        events = station.run(60)
    release.set()
    assert not any(isinstance(event, Armed) for event in events)
    assert station.t == pytest.approx(60)


def test_a_replay_names_the_analyser_of_its_session_and_does_not_load_it(tmp_path, caplog):
    source = "open(__file__ + '.loads', 'a').write('x')\ndef advise(window): return 'no_shock'\n"
    with load_analyser(written(tmp_path, source)) as plugin:
        bench = Workbench(session_dir=tmp_path / "runs", analyser=plugin)
        with bench.from_scenario(Setup("one-shock", 1, demo=True)) as station:
            station.run(5)
    [session] = list_sessions(tmp_path / "runs")
    assert "rule.py:advise" in json.dumps(session.settings.model_dump(mode="json"))
    Workbench().from_session(session.path).run()
    assert "rule.py:advise decided in this session" in caplog.text
    assert (tmp_path / "rule.py.loads").read_text() == "x"


def advice_over_time(latency_s, answers=1000):
    """The advice in each block of 14 s, from an analyser that takes this long to say "shock"."""
    due = []

    def analyser(window):
        due.append((now_s + latency_s if len(due) < answers else np.inf, Future()))
        return due[-1][1]

    monitor, advice = Monitor(Layout(frozenset({Channel.ECG})), analyser=analyser), {}
    for t_s in np.arange(14 * 250).reshape(-1, 10) / 250:
        now_s = t_s[-1]
        if due and due[-1][0] <= now_s and not due[-1][1].done():
            due[-1][1].set_result("shock")
        advice[now_s] = monitor.push(Block({Channel.ECG: np.sin(30 * t_s)})).rhythm.advice
    return advice


@pytest.mark.parametrize("latency_s", [0.1, 1.2, 2.8])
def test_a_slow_analyser_gives_steady_advice(latency_s):
    assert {each for t_s, each in advice_over_time(latency_s).items() if t_s > 8} == {"shock"}


def test_advice_lapses_when_the_analyser_stops_answering():
    shock_s = [t_s for t_s, each in advice_over_time(0.1, answers=1).items() if each == "shock"]
    assert shock_s[-1] - shock_s[0] == pytest.approx(3, abs=0.1)


def test_an_answer_that_took_too_long_does_not_count():
    assert set(advice_over_time(3.3).values()) == {"undecided"}


@pytest.mark.parametrize("spec", ["rule.py:advise", "rule:advise"])
def test_files_in_the_working_folder_do_not_replace_the_programs_modules(
    tmp_path, monkeypatch, spec
):
    for name in ("signal", "devices", "aed"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    written(tmp_path, "def advise(window): return 'shock'\n")
    monkeypatch.chdir(tmp_path)
    with load_analyser(spec) as plugin:
        assert plugin(FLAT) == "shock"


def test_a_function_that_takes_no_window_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match=r"line 1: .*one argument.*advise\(window\)"):
        load_analyser(written(tmp_path, "def advise(ecg, fs): ...\n"))


def test_a_file_that_never_finishes_loading_is_named_and_ends_with_ctrl_c(
    tmp_path, monkeypatch, caplog
):
    processes = []

    def interrupt(plugin):
        processes.append(plugin._process)
        while not caplog.messages:
            time.sleep(0.01)
        raise KeyboardInterrupt

    monkeypatch.setattr("aed.plugins.SLOW_LOAD_S", 0)
    monkeypatch.setattr("aed.plugins.PluginProcess._receive", interrupt)
    with pytest.raises(KeyboardInterrupt):
        load_analyser(written(tmp_path, "while True: pass\n"))
    assert "rule.py:advise is still loading" in caplog.text
    assert processes[0].poll() is not None
