"""The virtual team and its scenarios. `tools.bench.teams` runs more seeds, and each to its end."""

from itertools import cycle

import numpy as np
import pytest

from aed.assembly import build_station, scenario_cards
from devices import commands
from devices.events import Compression, Input, Shock
from scenarios.ranges import most
from scenarios.script import load_scenario
from tools.bench.teams import LAPSES, attempt

SEED = 3
MANUAL = '[device]\nprofile = "manual"\n'
LONGEST_RUN_S = 23 * 60


@pytest.fixture
def station(tmp_path):
    """Builds a station for a patient in one state."""

    def build(state, tables="", **choices):
        path = tmp_path / "test.toml"
        path.write_text(f'title = "T"\n{MANUAL}{tables}\n[[state]]\nname = "a"\n{state}', "utf-8")
        return build_station(path, seed=SEED, **choices)

    return build


def given(events, kind):
    return [e.command for e in events if isinstance(e, Input) and isinstance(e.command, kind)]


def shocks(events):
    return [(each.joules, each.sync) for each in events if isinstance(each, Shock)]


def test_every_monitor_scenario_is_tried():
    assert [each.name for each in scenario_cards() if each.care == "advanced"] == list(LAPSES)


@pytest.mark.parametrize(("name", "guideline"), list(zip(LAPSES, cycle(["erc", "aha"]))))
def test_the_team_passes(name, guideline):
    result = attempt(name, SEED, guideline)
    assert (result.outcome, result.not_done, result.mismatches) == ("passed", {}, [])


@pytest.mark.parametrize(("name", "guideline"), list(zip(LAPSES, cycle(["aha", "erc"]))))
def test_a_flaw_fails_its_own_step_and_no_other(name, guideline):
    flaw, step, plain_s = LAPSES[name]
    result = attempt(name, SEED, guideline, flaw, plain_s)
    assert result.outcome == "needs_remediation"
    # A long pause around a shock is a long pause too.
    assert result.not_done.keys() - {"back_on_chest" if flaw == "no_precharge" else ""} == {step}


def longest_s(states, name):
    """The longest that a run can go on from a state. It must have a way out by time alone."""
    state = states[name]
    limits_s = [most(each.after_s) for each in state.do if each.command == commands.Finish()]
    limits_s += [most(e.after_s) for e in state.on if e.model_fields_set == {"after_s", "goto"}]
    onward_s = [longest_s(states, goto) for each in state.on for goto in each.goto]
    return min(limits_s) + max(onward_s, default=0)


@pytest.mark.parametrize("name", LAPSES)
def test_a_scenario_ends_itself_whatever_a_team_does(name):
    script = load_scenario(name).script
    states = {each.name: each for each in script.state}
    assert longest_s(states, script.state[0].name) < script.duration_s <= LONGEST_RUN_S


def test_with_an_airway_it_no_longer_pauses_for_breaths(station):
    events = station('rhythm = "asystole"').run(65)
    (airway_s,) = (e.t for e in events if given([e], commands.Give) == [commands.Give("airway")])
    times_s = np.array([each.t for each in events if isinstance(each, Compression)])
    assert np.diff(times_s[(times_s > 22) & (times_s < airway_s)]).max() > 4
    assert np.diff(times_s[times_s > airway_s]).max() < 1


def test_it_raises_the_energy_and_sets_sync_anew_up_to_the_devices_most(station):
    state = 'rhythm = "vt"\npulse = true\nrate = 180\nbp = [70, 40]'
    events = station(state, "max_joules = 180").run(82)
    assert shocks(events) == [(100, True), (150, True), (180, True)]


def test_it_shocks_torsades_without_sync(station):
    events = station('rhythm = "torsades"\npulse = true\nbp = [70, 40]').run(50)
    assert shocks(events) == [(120, False)]


def test_it_takes_over_from_what_learners_have_done(station):
    run = station('rhythm = "vf"', "cycle_s = 30", virtual_rescuer=False)
    for command in (commands.OpenLid(), commands.AttachPads()):
        run.submit(command)
    for _ in range(2):
        run.submit(commands.StartCharge())
        run.run(5)
        run.submit(commands.PressShock())
        run.run(1)
    run.submit(commands.VirtualRescuer())
    events = run.run(20)
    assert given(events, commands.Give) == [commands.Give("adrenaline", 1)]
    assert not given(events, commands.OpenLid | commands.AttachPads)
    assert not shocks(events)


def test_it_lets_go_of_the_button_and_the_chest_when_it_steps_back(station):
    run = station('rhythm = "vf"')
    while commands.ShockButton(down=True) not in given(run.step(), commands.ShockButton):
        assert run.t < 30
    run.submit(commands.VirtualRescuer(on=False))
    run.run(2)
    run.submit(commands.StartCharge())
    events = run.run(5)
    run.submit(commands.PressShock())
    events += run.run(1)
    assert len(shocks(events)) == 1
    assert not any(isinstance(each, Compression) for each in events)


def test_a_team_that_is_not_present_does_nothing(station):
    events = station('rhythm = "vf"', "[rescuer]\npresent = false").run(5)
    assert given(events, commands.Command) == []


@pytest.mark.parametrize(
    ("device", "flaw", "reason"),
    [("", "no_sync", "needs a monitor-defibrillator"), (MANUAL, "touching", "needs an AED")],
)
def test_a_flaw_that_the_device_gives_no_chance_to_show_is_named(parse, device, flaw, reason):
    (warning,) = parse(f'{device}[rescuer]\nflaws = ["shallow", "{flaw}"]').warnings
    assert f"{flaw!r} {reason}" in str(warning)
