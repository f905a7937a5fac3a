"""A mode of the device needs only its rules, its buttons and its page."""

from dataclasses import dataclass, replace

import pytest

from aed.assembly import Workbench
from aed.rescue import Profile, Setup, actions, guards, inputs, modes, profile
from aed.rescue.state import Charge
from aed.session import open_session
from aed.view import controls, view
from aed.view.learner import learner_view
from devices import commands
from devices.errors import InputError
from devices.events import Armed, Disarm, Prompt, Shock, State, StateName


@dataclass(frozen=True)
class Dial(commands.Command):
    joules: int


def obey(turn, command):
    if isinstance(command, Dial):
        turn.update(memory=command.joules)
    else:
        inputs.take_command(turn, command)


def arm(turn):
    joules = turn.state.memory
    turn.update(charge=Charge(joules, False, turn.t, turn.t, overridden=False, synchronised=False))
    turn.enter(StateName.ARMED)
    turn.events.append(Armed(turn.t, joules))


def fire(turn):
    turn.events.append(Shock(turn.t, turn.charge.joules))
    turn.update(charge=None, memory=0, shocks=turn.state.shocks + 1)
    turn.enter(StateName.MONITORING)


SWITCH_OFF = guards.lid_closed, actions.power_off
# A silent defibrillator that is armed as soon as its dial is turned, whatever the rhythm.
DIAL_AND_FIRE = modes.Mode(
    rules={
        StateName.OFF: ((guards.lid_open, lambda turn: turn.enter(StateName.MONITORING)),),
        StateName.MONITORING: (SWITCH_OFF, (lambda turn: turn.state.memory > 0, arm)),
        StateName.ARMED: (SWITCH_OFF, (guards.time_to_fire, fire)),
    },
    buttons=frozenset({"lid", "pads", "shock", "dial"}),
    obey=obey,
    memory=0,
    next_joules=lambda state, profile: state.memory,
    page="dial.html",
)
DIAL = controls.Button(
    "dial",
    "rescue",
    "70 J",
    Dial(70),
    audience="everyone",
    by_mode=True,
    lit=lambda status: status.memory == 70,
)


@pytest.fixture
def engine(monkeypatch, tmp_path):
    monkeypatch.setitem(profile.BUILT_IN, "dial", "Shocks when it is told to.")
    monkeypatch.setitem(modes.MODES, "dial", DIAL_AND_FIRE)
    monkeypatch.setitem(commands.COMMANDS, "dial", Dial)
    monkeypatch.setattr(controls, "BUTTONS", (*controls.BUTTONS, DIAL))
    setup = Setup("asystole", device={"profile": "dial"})
    with Workbench(session_dir=tmp_path).engine(setup) as engine:
        engine.load()
        yield engine


def tap(engine, *names):
    """Presses controls as a learner's page does."""
    events = []
    for name in names:
        engine.submit(commands.parse_command(learner_view(engine.status)["commands"][name]))
        events += [event for _ in range(10) for event in engine.step()]
    return events


def of(kind, events):
    return [each for each in events if isinstance(each, kind)]


def test_a_new_mode_runs_is_saved_and_replays_alike(engine):
    assert engine.status.joules == 0
    events = tap(engine, "power", "pads", "dial", "fire", "dial", "power")
    assert [each.joules for each in of(Shock, events)] == [70]
    assert [each.reason for each in of(Disarm, events)] == ["power_off"]
    assert of(Prompt, events) == []
    engine.close()
    assert open_session(engine.last_session).settings.profile.profile == "dial"
    replayed = Workbench().from_session(engine.last_session).run()
    assert of(State | Shock | Disarm, replayed) == of(State | Shock | Disarm, events)


def test_a_new_mode_has_its_own_buttons_and_page_and_other_modes_keep_theirs(engine):
    def screens():
        learner = learner_view(engine.status)
        ids = {control.id for control in view(engine.status).controls}
        return learner["page"], set(learner["commands"]), ids & {"dial", "child", "force_shock"}

    assert screens() == ("dial.html", {"power", "pads", "compress", "dial"}, {"dial"})
    assert Dial in controls.learner_commands()
    engine.load(replace(engine.setup, device={}))
    aed = ("learner.html", {"power", "pads", "compress", "child"}, {"child", "force_shock"})
    assert screens() == aed


def test_every_built_in_profile_has_a_mode_whose_buttons_exist():
    assert modes.MODES.keys() == profile.BUILT_IN.keys()
    listed = {name for mode in (*modes.MODES.values(), modes.DRILL) for name in mode.buttons}
    assert listed == {button.id for button in controls.BUTTONS if button.by_mode}


def test_a_profile_file_that_names_no_built_in_profile_is_told_the_nearest(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('profile = "clasic"\n')
    with pytest.raises(InputError, match=r"Unknown value 'clasic'.*classic"):
        Workbench().from_scenario(Setup(device={"profile": str(path)}))
    assert modes.mode_of(Profile(profile="classic")) is modes.AED
