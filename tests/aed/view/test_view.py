import json
from dataclasses import replace
from typing import get_args

import pytest

from aed.assembly import Workbench
from aed.rescue.protocol import RATE_PER_MIN
from aed.rescue.settings import Setup
from aed.station.phone import PhoneLink
from aed.station.runner import Engine
from aed.view import view
from aed.view.controls import BUTTONS, FAULTS, RHYTHMS
from devices import commands
from devices.events import StateName


class Screen:
    """Presses a view's buttons, and steps the station."""

    def __init__(self, engine):
        self.engine = engine

    @property
    def view(self):
        return view(self.engine.status)

    def __getitem__(self, name):
        return next(control for control in self.view.controls if control.id == name)

    def run(self, seconds):
        for _ in range(round(seconds * 25)):
            self.engine.step()

    def press(self, *names):
        for name in names:
            self.engine.submit(self[name].command)
            self.engine.step()
            self.engine.step()


@pytest.fixture
def screen(request):
    setup = Setup("one-shock", cpr_sensor=getattr(request, "param", True))
    with Engine(Workbench().from_scenario, setup) as engine:
        engine.load()
        engine.step()
        yield Screen(engine)


def test_every_command_rhythm_and_fault_has_a_button(screen):
    offered = {type(control.command) for control in screen.view.controls}
    screen.press("lid", "pads", "pause")
    offered |= {type(control.command) for control in screen.view.controls}
    offered |= {kind for button in BUTTONS if button.by_mode for kind in button.kinds}
    # These are made from the run's own lists or a form, or come from a wire or a sensor.
    elsewhere = {
        commands.Give,
        commands.TakeBackTreatment,
        commands.SetVitals,
        commands.CuffReport,
        commands.LoadScenario,
        commands.Tick,
        commands.Cue,
        commands.Swap,
        commands.ShockButton,
    }
    assert set(commands.COMMANDS.values()) - offered <= elsewhere
    assert set(RHYTHMS) == set(get_args(commands.RhythmName))
    assert set(FAULTS) == set(get_args(commands.InjectedFault))


@pytest.mark.parametrize("screen", [True, False], indirect=True)
def test_no_key_or_id_has_two_meanings(screen):
    keys = [control.key for control in screen.view.controls if control.key]
    ids = [control.id for control in screen.view.controls]
    assert (len(keys), len(ids)) == (len(set(keys)), len(set(ids)))


@pytest.mark.parametrize("moment", ["on", "off", "paused", "waiting"])
def test_every_fault_and_force_lights_at_once_and_a_second_tap_clears_it(screen, moment):
    before = {"on": ["lid", "pads"], "off": [], "paused": ["lid", "pause"], "waiting": ["reset"]}
    screen.press(*before[moment])
    for name in (*FAULTS, "force_shock", "force_no_shock"):
        screen.press(name)
        assert (screen[name].lit, screen[name].enabled) == (True, True), name
        screen.press(name)
        assert not screen[name].lit, name


def test_what_is_set_before_the_start_shows_and_then_holds(screen):
    screen.press("reset", "empty_battery", "force_shock")
    for _ in ("waiting", "running"):
        assert screen.view.device["battery"].text == "0 %"
        assert "OVERRIDE" in screen.view.alerts[0]
        assert screen["clear_faults"].enabled
        screen.press("pause")
    screen.press("clear_faults")
    assert screen.view.device["battery"].text == "100 %"


def test_the_targets_are_those_of_the_protocol(screen):
    readings = json.loads(json.dumps(screen.view.to_json()))["readings"]
    assert readings["rate"]["gauge"]["target"] == list(RATE_PER_MIN)
    assert readings["depth"]["gauge"]["target"] == [50, 60]


def test_only_what_applies_now_is_enabled(screen):
    assert not any(screen[name].enabled for name in ("shock", "skip", "repeat", "clear_faults"))
    screen.press("lid", "pads")
    while screen.engine.status.state is not StateName.ARMED:
        screen.engine.step()
    assert screen["shock"].enabled
    screen.press("end")
    assert {each.id for each in screen.view.controls if each.enabled} == {
        "touched",
        "next",
        "reset",
    }


def test_a_new_run_forgets_the_marks_but_not_the_volume(screen):
    screen.press("softer", "mark_cpr")
    assert screen.view.readings["marks"].text == "CPR on"
    screen.press("reset")
    assert screen.view.readings["marks"].text == "nothing"
    assert screen.view.readings["volume"].text == "90 %"


def test_a_cue_that_was_given_keeps_its_place_its_name_and_its_time(screen):
    assert not [each for each in screen.view.controls if each.group == "cue"]
    screen.engine.load(Setup("instructor-led"))
    places = [each.id for each in screen.view.controls]
    screen.run(3)
    assert (screen["cue_next"].lit, screen["cue_next"].enabled) == (False, True)
    screen.press("cue_next")
    cue = screen["cue_next"]
    assert (cue.lit, cue.enabled, cue.time, cue.key) == (True, False, "0:03", "u")
    assert [each.id for each in screen.view.controls] == places
    assert screen.view.readings["marks"].text == "Let the next shock work 0:03"


@pytest.mark.parametrize("moment", [[], ["pause"]])
@pytest.mark.parametrize("name", ["good", "poor", "touched", "life"])
def test_a_mark_lights_with_its_time_and_a_second_tap_takes_it_back(screen, name, moment):
    screen.press("lid")
    screen.run(2)
    screen.press(name, *moment)
    mark = screen[name]
    assert (mark.lit, mark.enabled, mark.time) == (True, True, "0:02")
    assert screen.view.readings["marks"].text == f"{mark.label} 0:02"
    screen.press(name)
    assert (screen[name].lit, screen.view.readings["marks"].text) == (False, "nothing")


def test_signs_of_life_show_and_clear_while_the_aed_is_off(screen):
    screen.press("life")
    assert screen["life"].lit
    screen.press("life")
    screen.run(35)
    assert [each.id for each in screen.view.concerns] == ["stopped"]


def test_a_touch_at_the_next_shock_is_a_new_mark_and_the_old_one_can_still_be_taken_back(screen):
    screen.engine.load(Setup("two-shocks", demo=True, device={"cycle_s": 10.0}))
    screen.press("touched")
    while screen.engine.status.shocks < 2:
        assert screen["touched"].lit or screen.engine.status.shocks
        screen.run(1)
    screen.press("touched")
    first, second = (each for each in screen.view.controls if each.group == "take_back")
    assert (first.label, first.time) == ("Take back: Touched", "0:00")
    screen.press(first.id)
    assert screen["touched"].time == second.time
    screen.engine.submit(commands.Tick("clear_to_shock"))
    screen.run(0.04)
    assert not screen["touched"].lit


def test_before_a_scenario_the_only_button_starts_one():
    assert [control.label for control in view(None).controls] == ["Start"]


def test_the_truth_reads_as_one_phrase_in_one_language(screen):
    notes = [view(screen.engine.status, code).readings["truth"].note for code in ("en", "fr")]
    assert notes == ["no pulse, not breathing", "pas de pouls, ne respire pas"]


def test_a_phone_that_is_only_the_aed_is_named_and_has_no_lid(screen):
    assert screen.view.prompt == "Open the lid."
    link = PhoneLink(page="live", wanted=True, awaited=True)
    shown = view(replace(screen.engine.status, phone=link))
    assert (shown.readings["phone"].text, shown.prompt) == ("AED only", "Switch the AED on.")
