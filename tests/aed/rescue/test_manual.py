"""The monitor-defibrillator's own rules, on made-up observations."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.monitor.observation import (
    BeatReading,
    CprReading,
    Observation,
    Pads,
    PulseReading,
    PulseState,
    RhythmReading,
    RWave,
)
from aed.rescue import CprProtocol, Profile, machine
from aed.rescue.state import Device
from devices import commands as c
from devices import events as on
from devices.ports import BLOCK_S, Channel
from tools.safety_rules import ManualRules

DOWN, UP = c.ShockButton(down=True), c.ShockButton(down=False)
FOUND_AFTER_S = 0.02


class Defibrillator:
    def __init__(self, **profile):
        model = Profile(profile="manual", **profile)
        self.device = Device(model, CprProtocol(), model.catalogue("en"))
        self.state = machine.initial_state(self.device)
        self.rules = ManualRules(model)
        self.blocks, self.events, self.peak_s = 0, [], 0.013
        self.world = {"pads": Pads.GOOD, "rate": 60, "spo2": 97, "advice": "no_shock", "cpr": False}
        self.run(BLOCK_S, c.OpenLid())

    def run(self, seconds, *commands, **world):
        """Returns the new events. Changes to the world last."""
        assert world.keys() <= self.world.keys()
        self.world.update(world)
        known = len(self.events)
        for _ in range(round(seconds / BLOCK_S)):
            self.blocks += 1
            seen = self._observe(self.blocks * BLOCK_S)
            self.state, events = machine.advance(self.state, seen, commands, self.device)
            self.rules.check(seen, commands, events)
            self.events += events
            commands = ()
        return self.events[known:]

    def arm(self, *commands, **world):
        assert of(on.Armed, self.run(4.2, *commands, c.StartCharge(), **world))

    def _observe(self, t):
        world, r_waves = self.world, ()
        if not world["rate"]:
            self.peak_s = t
        elif self.peak_s + 60 / world["rate"] + FOUND_AFTER_S <= t:
            self.peak_s = max(self.peak_s + 60 / world["rate"], t - BLOCK_S)
            r_waves = (RWave(self.peak_s, self.peak_s + FOUND_AFTER_S),)
        return Observation(
            t,
            world["pads"],
            cpr=CprReading(Channel.ACC_Z, world["cpr"], t if world["cpr"] else None),
            rhythm=RhythmReading(world["advice"], hands_off=not world["cpr"]),
            pulse=PulseReading(PulseState.PULSE, spo2_pct=world["spo2"]),
            beats=BeatReading(r_waves=r_waves, rate_per_min=world["rate"]),
        )


def of(kind, events):
    return [each for each in events if isinstance(each, kind)]


@pytest.fixture
def device():
    return Defibrillator()


def test_it_says_nothing_and_decides_nothing_unasked(device):
    assert of(on.Prompt | on.Decision | on.Charging, device.run(60, advice="shock")) == []


def test_it_shocks_what_it_is_told_to_with_the_chosen_energy(device):
    device.arm(c.SelectEnergy(200), advice="no_shock")
    (shock,) = of(on.Shock, device.run(1, c.PressShock()))
    assert (shock.joules, shock.sync, shock.t_exact) == (200, False, shock.t)
    assert of(on.Shock, device.run(6, c.PressShock())) == []


def test_it_charges_during_cpr_and_logs_a_shock_into_working_hands(device):
    device.arm(cpr=True)
    assert of(on.Shock, device.run(1, c.PressShock()))[0].touching


@pytest.mark.parametrize("sync", [False, True])
def test_a_button_that_was_held_before_it_was_armed_does_nothing(device, sync):
    device.arm(c.Sync(sync), DOWN)
    assert of(on.Shock, device.run(5)) == []


@pytest.mark.parametrize(
    ("commands", "world", "reason"),
    [
        ([c.SelectEnergy(100)], {}, "energy_changed"),
        ([c.DumpCharge()], {}, "by_hand"),
        ([c.Pacer(rate=70, current_ma=50)], {}, "pacer_started"),
        ([], {"pads": Pads.OFF}, "pads_off"),
        ([c.InjectFault("empty_battery")], {}, "battery"),
        ([c.CloseLid()], {}, "power_off"),
    ],
)
def test_it_disarms_at_once_and_a_press_in_the_same_moment_is_too_late(
    device, commands, world, reason
):
    device.arm()
    events = device.run(BLOCK_S, *commands, c.PressShock(), **world)
    assert [each.reason for each in of(on.Disarm | on.Shock, events)] == [reason]


def test_it_holds_a_charge_for_a_minute_also_if_the_same_energy_is_chosen_again(device):
    device.arm()
    assert of(on.Disarm, device.run(59, c.SelectEnergy(150))) == []
    assert [each.reason for each in of(on.Disarm, device.run(2))] == ["timeout"]


def test_it_never_arms_without_pads():
    device = Defibrillator(charge_s=0.5)
    device.run(1, c.CloseLid(), c.OpenLid(), pads=Pads.OFF)
    events = device.run(5, c.StartCharge())
    assert [type(each) for each in of(on.Armed | on.Disarm, events)] == [on.Disarm]


def test_in_sync_it_fires_on_the_next_r_wave_and_then_leaves_sync(device):
    device.arm(c.Sync())
    pressed_s = device.blocks * BLOCK_S
    (shock,) = of(on.Shock, device.run(2, DOWN))
    assert shock.sync
    assert pressed_s < shock.t_exact <= min(shock.t, pressed_s + 1)
    assert shock.t_exact % 1 == pytest.approx(0.013 + FOUND_AFTER_S)
    device.arm(UP)
    assert not of(on.Shock, device.run(BLOCK_S, DOWN))[0].sync


def test_in_sync_nothing_fires_without_an_r_wave_or_after_the_button_is_let_go(device):
    device.arm(c.Sync(), rate=0)
    device.run(10, DOWN)
    device.run(5, UP, rate=60)
    device.run(4, c.PressShock(), rate=0)
    device.run(5, rate=60)
    assert of(on.Shock, device.events) == []
    assert of(on.Shock, device.run(2, c.PressShock()))


def test_to_leave_sync_with_the_button_held_gives_no_shock(device):
    device.arm(c.Sync(), rate=0)
    device.run(1, DOWN)
    assert of(on.Shock, device.run(2, c.Sync(False))) == []


def pulses_s(events):
    return [each.t + each.after_s for each in of(on.PacerPulse, events)]


def test_the_pacer_keeps_its_rate_more_finely_than_the_blocks(device):
    times_s = pulses_s(device.run(10, c.Pacer(rate=70, current_ma=80), rate=0))
    assert len(times_s) == 11
    assert times_s[-1] - times_s[0] == pytest.approx(10 * 60 / 70)


def test_on_demand_it_waits_for_a_faster_heart_and_at_a_fixed_rate_it_does_not(device):
    assert pulses_s(device.run(10, c.Pacer(rate=60, current_ma=80), rate=80)) == []
    assert len(pulses_s(device.run(10, c.Pacer(demand=False)))) == 10


@pytest.mark.parametrize("command", [c.Sync(), c.StartCharge(), c.CloseLid(), c.Pacer(on=False)])
def test_the_pacer_stops_for_sync_and_for_a_charge(device, command):
    device.run(3, c.Pacer(current_ma=80), rate=0)
    events = device.run(3, command)
    assert [each.on for each in of(on.Pacing, events)] == [False]
    assert pulses_s(events) == []


@pytest.mark.parametrize("cpr", [False, True])
def test_asked_to_analyse_it_advises_and_leaves_the_charge_to_the_team(device, cpr):
    events = device.run(12, c.Analyse(), advice="shock", cpr=cpr)
    assert [(each.advice, each.during_cpr) for each in of(on.Decision, events)] == [("shock", cpr)]
    assert of(on.Charging | on.Prompt, events) == []


def test_the_cuff_shows_only_what_it_asked_for_and_a_failure_wipes_the_reading(device):
    assert of(on.Cuff, device.run(1, c.CuffReport((120, 80)))) == []
    device.run(20, c.MeasureBp())
    device.run(1, c.CuffReport((90.2, 50)))
    assert device.state.memory.bp_mmhg == (90, 50)
    device.run(50, c.MeasureBp())
    assert [each.stage for each in of(on.Cuff, device.events)][-2:] == ["measuring", "failed"]
    assert device.state.memory.bp_mmhg is None


def test_an_alarm_needs_some_seconds_and_sounds_again_two_minutes_after_it_is_silenced(device):
    assert of(on.Alarms, device.run(2, rate=40) + device.run(2, rate=60)) == []
    device.run(4, rate=180, spo2=85)
    device.run(121, c.SilenceAlarms())
    device.run(1, rate=80, spo2=95)
    both = "heart_rate_high", "spo2_low"
    told = [(each.names, each.sounding) for each in of(on.Alarms, device.events)]
    assert told == [(both, True), (both, False), (both, True), ((), False)]


def test_an_aeds_shock_has_the_fields_that_it_had_and_a_manual_one_keeps_its_own():
    assert set(on.Shock(1.0, 150).to_json()) == {"t", "event", "joules", "overridden", "touching"}
    shock = on.Shock(1.0, 150, sync=True, t_exact=0.984)
    assert on.parse_event(shock.to_json()) == shock
    assert shock.later_by(2) == replace(shock, t=3.0, t_exact=2.984)


KEYS = [
    *(c.OpenLid(), c.CloseLid(), c.SelectEnergy(50), c.SelectEnergy(360), c.DumpCharge()),
    *(c.Sync(), c.Sync(False), c.Pacer(current_ma=90), c.Pacer(False), c.Pacer(demand=False)),
    *(c.Analyse(), c.InjectFault("empty_battery", 2), c.ForceAdvice("shock"), c.Skip()),
    *(c.OpenLid(), c.StartCharge(), c.PressShock(), DOWN, UP) * 3,
]
WORLDS = [{}, {}, {"rate": 0}, {"rate": 150}, *({"pads": each} for each in Pads), {"cpr": True}]
STEPS = st.tuples(
    st.sampled_from([BLOCK_S, 0.2, 0.8]),
    st.lists(st.sampled_from(KEYS), max_size=3),
    st.sampled_from(WORLDS),
)


@settings(max_examples=60, deadline=None)
@given(st.lists(STEPS, min_size=20, max_size=60))
def test_no_order_of_keys_breaks_a_rule(steps):
    device = Defibrillator(charge_s=0.5, disarm_s=10, max_joules=200)
    for seconds, commands, world in steps:
        device.run(seconds, *commands, **world)  # which checks each block
    assert len(of(on.Shock, device.events)) == device.state.shocks


def test_a_classs_options_for_an_aed_do_not_reach_it():
    profile = Profile(profile="manual", automatic=True, show_oximeter=False)
    assert (profile.automatic, profile.show_oximeter) == (False, True)
