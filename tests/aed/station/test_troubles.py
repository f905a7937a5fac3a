"""A disk that fails and a computer that cannot keep up are told of at once, and only then."""

import errno
import os
import shutil
import time
from contextlib import contextmanager

import pytest

from aed.assembly import Workbench
from aed.console.readings import state_json
from aed.rescue.guidance import COMPRESSING
from aed.session import backlog, list_sessions, open_session
from aed.session.debrief import debrief, wording
from aed.station import Setup
from aed.view.classroom import TILE_BUTTONS
from devices import commands
from devices.acquisition import clock
from devices.errors import InputError
from devices.events import Input, Prompt

DEMO = Setup("one-shock", seed=1, demo=True, learner="Learner A")


@pytest.fixture
def engine(tmp_path):
    with Workbench(session_dir=tmp_path / "sessions").engine(DEMO) as engine:
        yield engine


@contextmanager
def failing_disk(code=errno.ENOSPC):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        yield


def troubles(engine, language=None):
    shown = state_json(engine, TILE_BUTTONS, language)["view"]
    return {each["id"]: each["text"] for each in shown["troubles"]}


def run(engine, seconds):
    return [event for _ in range(round(seconds * 25)) for event in engine.step()]


def finish(engine):
    engine.submit(commands.Finish())
    return engine.step()


def eventually(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s, "it never came true"
        time.sleep(0.01)


def test_an_attempt_that_the_disk_refuses_in_mid_run_is_named_and_later_saved_whole(engine):
    engine.load()
    events = run(engine, 20)
    assert troubles(engine) == {}
    with failing_disk():
        events += run(engine, 5)
        eventually(lambda: troubles(engine))
        assert troubles(engine)["not_saved"].startswith("The disk is full")
        assert state_json(engine)["view"]["concerns"][-1]["text"] == "Attempt not saved"
        events += run(engine, 35) + finish(engine)
        tick = commands.Tick("help")
        engine.submit(tick)
        engine.submit(commands.NextLearner("Learner B", start=False))
        engine.saving.look()
        assert "the attempt of Learner A at" in troubles(engine)["not_saved"]
        assert "Learner A" in troubles(engine, "ko")["not_saved"]
        assert "Learner B" not in troubles(engine)["not_saved"]  # who has not begun
    engine.saving.look()
    eventually(lambda: not troubles(engine))
    saved = open_session(engine.last_session)
    assert (len(saved.events), saved.events[-1]) == (len(events) + 1, Input(60.0, tick))
    assert (saved.duration_s, debrief(saved).outcome) == (60.0, "passed")


@pytest.mark.parametrize(
    ("code", "said"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "is read-only")]
)
def test_a_run_that_never_had_a_folder_gets_one_when_the_disk_is_back(engine, code, said):
    with failing_disk(code):
        engine.load(start=False)
        assert said in troubles(engine)["not_saved"]
        assert "Learner A" not in troubles(engine)["not_saved"]
        engine.submit(commands.Resume())
        run(engine, 3)
        finish(engine)
        assert "Learner A" in troubles(engine)["not_saved"]
        assert list(engine.sessions_dir.iterdir()) == []
    engine.saving.look()
    assert troubles(engine) == {}
    [saved] = list_sessions(engine.sessions_dir)
    assert (saved.path, saved.duration_s) == (engine.last_session, 3.0)


def test_a_late_tick_that_the_disk_refuses_says_so_and_does_not_damage_the_run(engine):
    engine.load()
    run(engine, 1)
    finish(engine)
    events = engine.session / "events.jsonl"
    before = events.read_bytes()
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 10, usual[1]))  # room for a part
    try:
        with pytest.raises(InputError, match="this mark is not saved"):
            engine.submit(commands.Tick("help"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert events.read_bytes() == before


def test_an_attempt_that_is_still_unsaved_at_the_exit_is_named(engine, caplog):
    with failing_disk():
        engine.load()
        run(engine, 1)
        engine.close()
    assert caplog.messages[-1].startswith("The attempt of Learner A at ")


def test_an_attempt_too_long_to_hold_is_called_lost(engine, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BYTES", 10_000)
    with failing_disk():
        engine.load()
        run(engine, 5)
        finish(engine)
    engine.saving.look()
    assert "Lost, and to be done again: the attempt of Learner A" in troubles(engine)["not_saved"]
    engine.load()
    engine.saving.look()
    assert troubles(engine) == {}


@pytest.mark.parametrize(
    ("free", "said"), [(0, "The disk is full"), (12_300_000, "nearly full: 12 MB"), (10**9, None)]
)
def test_too_little_room_is_told_before_any_run(engine, monkeypatch, free, said):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: (10**10, 0, free))
    engine.saving.look()
    assert said in troubles(engine)["not_saved"] if said else troubles(engine) == {}


class FakeTime:
    """Stands in for `time` in the wall clock."""

    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


def paced(engine, monkeypatch, seconds, block_costs_s, each_turn=lambda now_s: None):
    """Run by a fake clock, on which a block costs `block_costs_s(now_s)`. Lists when it is slow."""
    fake, slow_s = FakeTime(), []
    monkeypatch.setattr(clock, "time", fake)

    def turn():
        if engine.computer.is_too_slow:
            slow_s.append(fake.now_s)
        fake.now_s += block_costs_s(fake.now_s)
        each_turn(fake.now_s)
        if fake.now_s > seconds:
            engine.stop()

    engine.run(turn)
    return slow_s


@pytest.mark.parametrize(("cost_s", "within_s"), [(0.08, 2.5), (0.05, 5.5), (1.5, 3.5)])
def test_a_slow_computer_is_told_of_at_once_and_no_longer_once_it_keeps_up(
    engine, monkeypatch, cost_s, within_s
):
    engine.load(start=False)
    told = set()
    slow_s = paced(
        engine,
        monkeypatch,
        45,
        lambda now_s: cost_s if 5 < now_s < 25 else 0.01,
        lambda now_s: 12 < now_s < 25 and told.add(tuple(troubles(engine))),
    )
    assert 5 < slow_s[0] < 5 + within_s
    assert told == {("too_slow",)}
    assert 25 < slow_s[-1] < 37


def test_a_laptop_that_slept_is_not_too_slow(engine, monkeypatch):
    engine.load(start=False)
    assert paced(engine, monkeypatch, 3620, lambda now_s: 3600 if 5 < now_s < 6 else 0.01) == []


@pytest.mark.parametrize("cost_s", [0.05, 0.1])
def test_good_cpr_by_key_on_a_slow_computer_is_neither_corrected_nor_failed(
    tmp_path, monkeypatch, cost_s
):
    setup = Setup("asystole", seed=1, protocol={"ratio": "hands-only"}, device={"cycle_s": 30})
    with Workbench(session_dir=tmp_path).engine(setup) as engine:
        engine.load()
        for command in (commands.OpenLid(), commands.AttachPads()):
            engine.submit(command)
        taps = [0]

        def tap_110_a_minute(now_s):
            due = int(now_s * 110 / 60)
            if due > taps[0] and not engine.ended and engine.status.state in COMPRESSING:
                engine.submit(commands.Compress())
            taps[0] = due

        paced(engine, monkeypatch, 60 * cost_s / 0.04, lambda _: cost_s, tap_110_a_minute)
        finish(engine)
    saved = open_session(engine.last_session)
    said = [each.id for each in saved.events if isinstance(each, Prompt)]
    assert [each for each in said if each.startswith("push")] == []
    judged = debrief(saved)
    assert len(judged.story.felt) > 50
    assert judged.not_done == []
    assert "Computer too slow" in dict(wording.figures(judged))
    replayed = Workbench().from_session(saved.path).run()
    assert [each.id for each in replayed if isinstance(each, Prompt)] == said
