import logging
import pickle

import numpy as np
import pytest

from aed import build_station
from aed.assembly import Workbench
from aed.monitor import Monitor, MonitorSettings
from aed.rescue.settings import ScenarioCard, Setup
from aed.station import Station
from aed.station.runner import Engine
from devices import commands
from devices.errors import AedError, InputError
from devices.events import (
    Armed,
    Beep,
    Compression,
    Decision,
    Disarm,
    End,
    Input,
    Prompt,
    Shock,
    State,
)
from devices.ports import BLOCK_S, BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def test_a_seed_and_a_scenario_fix_every_event():
    first, again, other = (build_station("vf", seed=seed).run(25) for seed in (3, 3, 4))
    assert first == again
    assert first != other


def test_a_pause_while_charged_freezes_every_timer_and_voids_a_press():
    def rest_of_run(paused_s):
        station = build_station("one-shock", virtual_rescuer=False)
        station.submit(commands.OpenLid())
        station.submit(commands.AttachPads())
        station.run_until(Armed)
        if paused_s:
            station.submit(commands.Pause())
            station.submit(commands.PressShock())
            station.run(paused_s)
            assert (station.status.state, station.status.paused) == ("armed", True)
            station.submit(commands.Resume())
        return [event for event in station.run_until(Disarm) if not isinstance(event, Input)]

    assert rest_of_run(paused_s=60) == rest_of_run(paused_s=0)


def test_a_change_of_rhythm_in_mid_analysis_leaves_no_flat_gap_and_decides_anew():
    station = build_station("no-shock")
    station.run_until(lambda event: event == State(event.t, "analysing"))
    station.submit(commands.SetRhythm("svt"))
    station.run(3)
    station.submit({"command": "set_rhythm", "rhythm": "vf"})
    station.run(2)
    fifths = station.traces(4).ecg_mv.reshape(-1, 100)
    assert np.ptp(fifths, axis=1).min() > 0.1
    assert of(Shock, station.run_until(Shock, timeout_s=200))


def test_the_call_for_breaths_leaves_the_screen_once_compressions_resume():
    station = build_station("no-shock")
    station.run_until(lambda event: isinstance(event, Prompt) and event.id == "give_breaths")
    station.run(3)
    assert station.status.prompt.id == "give_breaths"
    assert not of(Prompt, station.run(5))
    assert station.status.prompt.text == "Continue CPR."


def test_a_compressor_chosen_over_the_scenario_works_from_the_start():
    station = build_station("vt", virtual_rescuer=False, device={"compressor": "synchronised"})
    station.run(6)
    assert station.status.observation.cpr.rate_per_min == pytest.approx(102, abs=2)


def test_in_test_mode_no_beep_gives_a_pulse_away():
    def beeps(test_mode):
        station = Workbench().from_scenario(Setup("svt", demo=True, test_mode=test_mode))
        return of(Beep, station.run(15))

    assert beeps(test_mode=False)
    assert not beeps(test_mode=True)


def test_a_listener_that_fails_is_dropped_and_the_rescue_goes_on(caplog):
    class Broken:
        def hear(self, event):
            raise OSError("device unplugged")

    built = build_station("vf")
    world = built._scene
    station = Station(built.settings, world, scene=world, listeners=[Broken()])
    with caplog.at_level(logging.WARNING):
        assert len(of(Prompt, station.run(15))) > 2
    assert caplog.messages == ["Broken failed; the rescue goes on: device unplugged"]


def test_run_until_says_when_the_event_never_comes():
    with pytest.raises(AedError, match=r"by 2\.00 s; the state is starting"):
        build_station("vf").run_until(Shock, timeout_s=2)


@pytest.mark.parametrize("fault", ["cpr_sensor", "oximeter"])
def test_the_aed_goes_on_without_a_cpr_sensor_or_an_oximeter(fault):
    station = build_station("one-shock")
    station.submit(commands.InjectFault(fault))
    station.run_until(Shock, timeout_s=60)
    assert station.status.faults == (fault,)


def test_the_virtual_rescuer_takes_over_compressions_that_no_prompt_began():
    station = build_station("no-shock", virtual_rescuer=False, device={"profile": "during-cpr"})
    station.submit(commands.OpenLid())
    station.submit(commands.AttachPads())
    while station.status.state != "analysing_during_cpr":
        station.submit(commands.Compress())
        station.run(0.56)
    station.submit(commands.VirtualRescuer())
    station.run(4)
    assert station.status.observation.cpr.active


def test_a_long_flat_stretch_leaves_the_monitor_no_larger():
    channels = (Channel.ECG, Channel.ACC_Z, Channel.RED, Channel.IR)
    monitor = Monitor(Layout(frozenset(channels)), MonitorSettings())

    def size_after(seconds):
        for _ in range(seconds):
            monitor.push(Block({channel: np.zeros(CORE_HZ) for channel in channels}))
        return len(pickle.dumps(monitor))

    assert size_after(60) == pytest.approx(size_after(600), rel=0.01)


def test_a_lost_ecg_is_a_named_fault_and_never_asystole():
    station = build_station("one-shock")
    station.run_until(lambda event: event == State(event.t, "analysing"))
    station.submit(commands.InjectFault("ecg_sensor", duration_s=30))
    assert not of(Decision, station.run(29))
    assert (station.status.state, station.status.faults) == ("fault", ("ecg_sensor",))
    assert station.status.observation.rhythm.rhythm == "unknown"
    assert of(Decision, station.run_until(Decision))[0].advice == "shock"


@pytest.fixture
def engine():
    cards = [ScenarioCard(name, name, "", True) for name in ("vf", "asystole")]
    with Engine(Workbench().from_scenario, Setup("vf", demo=True), cards) as engine:
        engine.load()
        yield engine


def steps(engine, count):
    return [event for _ in range(count) for event in engine.step()]


def test_a_reset_during_cpr_leaves_nothing_over(engine):
    fresh = steps(engine, 1100)
    assert (engine.status.state, engine.status.shocks) == ("cpr", 1)
    subscription = engine.subscribe()
    engine.submit(commands.InjectFault("low_battery"))
    engine.submit(commands.Reset())
    assert subscription.take() == [End(44.0, "finished")]
    assert steps(engine, 1100) == fresh


def test_the_roster_goes_round(engine):
    engine.roster = ("Learner A", "Learner B")
    seen = []
    for _ in range(3):
        engine.submit(commands.NextLearner())
        seen.append(engine.status.settings.learner)
    assert seen == ["Learner A", "Learner B", "Learner A"]


def test_a_scenario_is_loaded_by_name_and_never_by_path(engine, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('title = "x"\n[[state]]\nname = "a"\nrhythm = "vf"\n', encoding="utf-8")
    with pytest.raises(InputError, match="No scenario is named"):
        engine.submit(commands.LoadScenario(str(path)))
    assert not engine.ended
    engine.submit(commands.LoadScenario("asystole"))
    assert engine.status.settings.scenario == "asystole"


def test_a_command_after_the_end_is_refused_with_the_way_on(engine):
    engine.submit(commands.Finish())
    engine.step()
    with pytest.raises(InputError, match="has ended: reset it"):
        engine.submit(commands.Pause())


class LeaningGauge:
    """A sensor that the AED has never met: 110 strokes a minute, which come to rest at 12 mm."""

    layout = Layout(frozenset({Channel.DEPTH}))
    blocks = 0

    def read(self):
        t_s = self.blocks * BLOCK_S + np.arange(BLOCK_SAMPLES) / CORE_HZ
        self.blocks += 1
        stroke = np.sin(np.pi * 110 / 60 * (t_s - 3)) ** 2
        return Block({Channel.DEPTH: np.where(t_s < 3, 0, 12 + 43 * stroke)})

    def close(self):
        pass


def test_a_new_sensors_leaning_reaches_the_events_with_no_other_change():
    gauge = LeaningGauge()
    settings = build_station("vf").settings.model_copy(update={"layout": gauge.layout})
    strokes = [each for each in Station(settings, gauge).run(8) if isinstance(each, Compression)]
    assert strokes[-1].leaning_mm == pytest.approx(12, abs=2)
