import pytest

from aed.monitor.observation import Pads
from devices import commands
from devices.commands import PressShock, ShockButton
from devices.events import Armed, Compressor, Cpr, Decision, Disarm, Fault, Metronome, Shock


def test_the_opening_prompts_lead_to_the_pads_and_repeat(rescue):
    aed = rescue().until("awaiting_pads", pads=Pads.OFF)
    aed.run(20)
    assert aed.said()[:5] == [
        "training_only", "call_for_help", "bare_chest", "attach_pads", "pad_position",
    ]  # fmt: skip
    assert aed.said().count("attach_pads") == 2
    assert not aed.of(Fault)


def test_cpr_is_prompted_when_the_pads_take_too_long(rescue):
    aed = rescue().until("awaiting_pads", pads=Pads.POOR)
    aed.run(45)
    assert {"check_pads", "start_cpr"} <= set(aed.said())


def test_classic_stops_cpr_then_analyses_then_charges(rescue):
    aed = rescue(profile="classic").until("analysing", rate=110)
    began_s = aed.t
    aed.until("armed", rate=None).run(2, PressShock())
    assert [each for each in aed.said(began_s) if each != "charging"][:4] == [
        "stop_cpr", "do_not_touch", "shock_advised", "stand_clear",
    ]  # fmt: skip
    assert aed.of(Armed)[0].t - began_s == pytest.approx(10, abs=0.1)
    assert aed.said()[-2:] == ["shock_delivered", "start_cpr"]


def test_during_cpr_charges_first_and_arms_as_soon_as_the_still_ecg_confirms(rescue):
    aed = rescue().until("confirming", rate=110)
    assert aed.said()[-3:] == ["shock_advised", "charging_during_cpr", "stop_cpr"]
    aed.run(0.8)
    aed.until("armed", rate=None)
    assert aed.t - aed.last_compression_s == pytest.approx(3.5, abs=0.05)
    assert aed.of(Decision)[0].during_cpr


def test_no_shock_during_cpr_needs_no_pause(rescue):
    aed = rescue(cycle_s=30).until("cpr", rate=110, advice="no_shock")
    aed.run(100)
    assert aed.said().count("no_shock_advised") == 4
    assert not {"stop_cpr", "do_not_touch", "start_cpr"} & set(aed.said())


def test_undecided_during_cpr_asks_for_a_pause(rescue):
    aed = rescue().until("analysing", rate=110, advice_during_cpr="undecided")
    assert aed.said()[-1] == "stop_cpr"
    aed.until("armed", rate=None)
    assert not aed.of(Decision)[0].during_cpr


def test_a_shock_that_the_still_ecg_refutes_is_cancelled(rescue):
    aed = rescue().until("confirming", rate=110, advice="no_shock", advice_during_cpr="shock")
    aed.until("cpr", rate=None)
    assert [event.reason for event in aed.of(Disarm)] == ["not_confirmed"]
    assert not aed.of(Armed)


@pytest.mark.parametrize("profile", ["classic", "during-cpr"])
def test_a_rescuer_who_never_pauses_is_asked_again_and_nothing_is_armed(rescue, profile):
    aed = rescue(profile=profile).until("starting", rate=110)
    aed.run(150)
    assert len(aed.times("stop_cpr")) > 10
    assert aed.times("stop_cpr")[-1] > 90
    assert not aed.of(Armed)


def test_energies_escalate_and_the_last_repeats(rescue):
    aed = rescue(cycle_s=10)
    for _ in range(4):
        aed.until("armed").run(0.2, PressShock())
    assert [shock.joules for shock in aed.of(Shock)] == [150, 150, 200, 200]


def test_a_button_held_from_before_arming_does_nothing_until_pressed_afresh(rescue):
    aed = rescue().until("charging")
    aed.run(1, ShockButton(down=True))
    aed.until("armed").run(3)
    for down in (False, True, False):  # it bounces as it is let go
        aed.run(0.04, ShockButton(down))
    aed.run(1)
    assert not aed.of(Shock)
    for down in (True, False, True, False, True):
        aed.run(0.04, ShockButton(down))
    assert len(aed.of(Shock)) == 1


def test_a_held_key_that_repeats_through_arming_gives_no_shock(rescue):
    aed = rescue().until("charging")
    for _ in range(200):
        aed.run(0.04, PressShock())
    assert aed.state.name == "armed"


@pytest.mark.parametrize(
    ("pressed", "world", "reason", "then"),
    [
        ((), {"pads": Pads.OFF}, "pads_off", "check_pads"),
        ((), {"pads": Pads.POOR}, "pads_off", "check_pads"),
        ((), {"ecg_fault": True}, "sensor_fault", "sensor_fault"),
        ((), {"advice": "no_shock"}, "rhythm_changed", "start_cpr"),
        ((commands.ChildMode(),), {}, "mode_changed", "child_mode"),
        ((commands.InjectFault("empty_battery"),), {}, "battery", "replace_battery"),
    ],
)
def test_what_disarms_beats_a_press_at_the_same_moment(rescue, pressed, world, reason, then):
    aed = rescue().until("armed")
    aed.run(6, *pressed, PressShock(), **world)
    assert [event.reason for event in aed.of(Disarm)] == [reason]
    assert not aed.of(Shock)
    assert {"shock_cancelled", then} <= set(aed.said())


def test_a_shock_that_is_never_pressed_times_out_and_is_offered_again(rescue):
    aed = rescue(disarm_s=15).until("armed").until("cpr").until("armed")
    first, again = aed.of(Armed)
    assert aed.of(Disarm) == [Disarm(pytest.approx(first.t + 15, abs=0.05), "timeout")]
    assert again.t - first.t < 50


def test_child_mode_chosen_while_charged_recharges_to_the_child_energy(rescue):
    aed = rescue().until("armed")
    aed.run(1, commands.ChildMode())
    aed.until("armed").run(1, PressShock())
    assert [shock.joules for shock in aed.of(Shock)] == [50]


def test_a_device_that_does_not_cancel_shocks_a_converted_rhythm(rescue):
    aed = rescue(cancel_on_conversion=False).until("armed")
    aed.run(3, advice="no_shock")
    aed.run(1, PressShock())
    assert len(aed.of(Shock)) == 1


def test_an_automatic_device_warns_waits_for_the_hands_and_then_shocks(rescue):
    aed = rescue(automatic=True).until("armed")
    armed_s = aed.t
    aed.run(10, PressShock(), rate=110)
    assert not aed.of(Shock)
    assert aed.said(armed_s).count("stand_clear") >= 3
    aed.run(10, rate=None)
    assert aed.times("shock_coming")[-1] < aed.of(Shock)[0].t - 2
    assert "press_shock" not in aed.said()


def test_a_press_while_someone_compresses_is_logged_as_touching(rescue):
    aed = rescue().until("armed")
    aed.run(1, rate=110)
    aed.run(0.04, PressShock())
    assert aed.of(Shock)[0].touching


def test_after_no_shock_it_reacts_to_a_new_shockable_rhythm_but_not_in_a_breath_pause(rescue):
    aed = rescue(profile="classic").until("cpr", advice="no_shock")
    aed.run(16, rate=110)
    aed.run(8, rate=None, advice="shock")
    assert aed.state.name == "cpr"
    aed.run(3)
    assert aed.state.name == "charging"


def test_refibrillation_is_looked_for_from_a_minute_into_the_cycle(rescue):
    aed = rescue(refibrillation_check=True).until("armed")
    aed.run(0.04, PressShock())
    shocked_s = aed.t
    aed.until("charging_during_cpr", rate=110)
    assert aed.t - shocked_s == pytest.approx(60, abs=0.1)


def test_without_a_cpr_sensor_cycles_and_breaths_are_timed(rescue):
    aed = rescue().until("cpr", cpr_sensor=False, advice="no_shock")
    began_s = aed.t
    aed.until("analysing", advice="shock")
    assert aed.t - began_s == pytest.approx(120, abs=0.1)
    assert len(aed.times("give_breaths")) == 5
    assert aed.said()[-1] == "stop_cpr"


@pytest.mark.parametrize(("truth", "forced"), [("no_shock", "shock"), ("shock", "no_shock")])
def test_an_override_counts_once_and_is_logged(rescue, truth, forced):
    aed = rescue(cycle_s=30).until("starting", advice=truth)
    aed.run(20, commands.ForceAdvice(forced))
    assert [(each.advice, each.overridden) for each in aed.of(Decision)] == [(forced, True)]
    aed.run(45, PressShock())
    assert (aed.of(Decision)[1].advice, aed.of(Decision)[1].overridden) == (truth, False)


def test_a_lost_ecg_sensor_is_named_cpr_goes_on_and_analysis_resumes(rescue):
    aed = rescue().until("analysing")
    aed.run(60, ecg_fault=True, advice="no_shock")
    assert not aed.of(Decision)
    assert aed.of(Fault)[0].name == "ecg_sensor"
    assert {"sensor_fault", "start_cpr"} <= set(aed.said())
    aed.until("armed", ecg_fault=False, advice="shock")


def test_motion_is_called_out_and_holds_the_analysis(rescue):
    aed = rescue(profile="classic").until("analysing")
    aed.run(12, handling=True)
    assert "motion_detected" in aed.said()
    assert not aed.of(Decision)


def test_pads_lost_during_cpr_are_asked_for_again_without_breaking_the_cycle(rescue):
    aed = rescue(protocol={"ratio": "hands-only"}).until("cpr", advice="no_shock", rate=110)
    aed.run(40, pads=Pads.OFF)
    assert aed.state.name == "cpr"
    assert aed.said().count("check_pads") >= 3


def test_the_compressor_is_paused_for_the_shock_only(rescue):
    aed = rescue(compressor="pause").until("confirming", rate=102)
    aed.until("armed", rate=None).run(1, PressShock())
    assert [event.paused for event in aed.of(Compressor)] == [True, False]
    assert not aed.of(Metronome)


@pytest.mark.parametrize("mode", ["pause", "synchronised"])
def test_vf_that_a_piston_hides_is_found_by_pausing_the_piston(rescue, mode):
    aed = rescue(compressor=mode).until("analysing", rate=102, advice_during_cpr="no_shock")
    assert [event.paused for event in aed.of(Compressor)] == [True]
    aed.until("armed", rate=None)
    assert [decision.advice for decision in aed.of(Decision)] == ["shock"]


@pytest.mark.parametrize(("truth", "state"), [("shock", "armed"), ("no_shock", "cpr")])
def test_a_synchronised_charge_is_dumped_only_after_a_look_with_the_piston_paused(
    rescue, truth, state
):
    aed = rescue(compressor="synchronised").until("armed", rate=102)
    aed.until("confirming", advice=truth, advice_during_cpr="no_shock")
    assert aed.of(Compressor)[-1].paused
    aed.run(7, rate=None)
    assert aed.state.name == state


@pytest.mark.parametrize("mode", ["none", "synchronised"])
def test_a_shock_found_through_unsensed_cpr_waits_for_a_whole_still_window(rescue, mode):
    aed = rescue(compressor=mode).until("confirming", cpr_sensor=False, cpr_in_ecg=True)
    asked_s = aed.t
    assert aed.of(Decision)[0].during_cpr
    aed.until("armed", cpr_in_ecg=False)
    assert aed.t - asked_s == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("phase", [0.0, 0.25, 0.7])
@pytest.mark.parametrize("automatic", [False, True])
def test_a_synchronised_shock_falls_on_its_phase_with_no_pause(rescue, phase, automatic):
    aed = rescue(compressor="synchronised", shock_phase=phase, automatic=automatic)
    aed.until("armed", rate=102).run(1.3)
    aed.run(8, PressShock())
    period_s = 60 / 102
    cycles = (aed.of(Shock)[0].t - aed.last_compression_s) / period_s - phase
    assert abs(cycles - round(cycles)) * period_s <= 0.021
    assert not aed.of(Compressor)


def test_signs_of_life_end_cpr_until_the_rhythm_is_lost_again(rescue):
    aed = rescue().until("cpr", advice="no_shock")
    aed.run(200, commands.SignsOfLife())
    assert aed.state.name == "monitoring"
    aed.until("armed", advice="shock")


@pytest.mark.parametrize(
    ("broken_off", "taken_up"),
    [("starting", "starting"), ("analysing", "analysing"), ("armed", "analysing"), ("cpr", "cpr")],
)
def test_the_rescue_goes_on_once_signs_of_life_are_taken_back(rescue, broken_off, taken_up):
    aed = rescue().until(broken_off, advice="no_shock" if broken_off == "cpr" else "shock")
    cycle_ends_s = aed.state.cycle_ends_s
    aed.run(3, commands.SignsOfLife())
    aed.run(0.04, commands.SignsOfLife(take_back=True))
    assert (aed.state.name, aed.state.cycle_ends_s) == (taken_up, cycle_ends_s)
    assert aed.said()[-1] in ("training_only", "do_not_touch", "start_cpr")
    aed.until("armed", advice="shock")


def test_only_the_signs_of_life_that_ended_cpr_bring_it_back(rescue):
    aed = rescue().until("cpr", advice="no_shock")
    aed.run(1, commands.SignsOfLife(), commands.SignsOfLife(take_back=True))
    assert aed.state.name == "cpr"
    aed.run(1, commands.SignsOfLife())
    aed.run(1, commands.Skip())
    aed.run(1, commands.SignsOfLife())
    aed.run(1, commands.SignsOfLife(take_back=True, number=2))
    assert aed.state.name == "monitoring"


def test_cpr_events_are_back_dated_to_the_first_and_last_compression(rescue):
    aed = rescue()
    aed.run(1)
    aed.run(5.1, rate=120)
    aed.run(3, rate=None)
    assert aed.of(Cpr) == [Cpr(1.04, True), Cpr(pytest.approx(6.04), False)]


def test_a_low_battery_is_announced_and_still_shocks(rescue):
    aed = rescue(battery_pct=10).until("armed")
    aed.run(5, PressShock())
    assert aed.said()[-3:] == ["shock_delivered", "start_cpr", "low_battery"]


def test_a_mode_chosen_during_the_opening_is_announced_and_the_opening_goes_on(rescue):
    aed = rescue().until("starting", pads=Pads.OFF)
    aed.run(1, commands.ChildMode())
    aed.until("awaiting_pads")
    assert aed.said()[:4] == ["training_only", "child_mode", "call_for_help", "bare_chest"]


def test_a_battery_that_is_low_at_power_on_is_announced_in_the_opening(rescue):
    assert "low_battery" in rescue(battery_pct=10).until("awaiting_pads", pads=Pads.OFF).said()


def test_only_the_mode_that_holds_is_announced(rescue):
    aed = rescue().until("awaiting_pads", pads=Pads.OFF)
    for is_on in (True, False, True):
        aed.run(0.3, commands.ChildMode(is_on))
    aed.run(10)
    assert [each for each in aed.said() if each.endswith("_mode")] == ["child_mode"]


def test_a_shock_that_the_still_ecg_leaves_in_doubt_soon_gives_way_to_cpr_and_another_try(rescue):
    aed = rescue().until("confirming", rate=110, advice="undecided", advice_during_cpr="shock")
    aed.until("cpr", rate=None)
    assert [event.reason for event in aed.of(Disarm)] == ["not_confirmed"]
    assert aed.t - aed.last_compression_s < 12
    assert aed.state.cycle_ends_s - aed.t == pytest.approx(20)


def test_a_time_that_has_long_passed_is_not_called_out(rescue):
    aed = rescue().until("cpr", advice="no_shock")
    aed.run(15, rate=110)  # 28 compressions, so that the breaths stay near
    aed.run(78, rate=None)
    aed.run(5, rate=110)
    assert [each for each in aed.said() if each.endswith("_left")] == ["thirty_seconds_left"]


def test_a_machine_is_not_asked_to_change_rescuer(rescue):
    aed = rescue(compressor="pause").until("cpr", advice="no_shock")
    aed.run(110, rate=102)
    assert "thirty_seconds_left" in aed.said()
    assert "change_rescuer" not in aed.said()


@pytest.mark.parametrize(("rate", "breaths_after_s"), [(110, 6.4), (None, 16.4)])
def test_a_set_goes_on_by_the_clock_when_the_cpr_sensor_is_lost(rescue, rate, breaths_after_s):
    aed = rescue(profile="classic").until("cpr", advice="no_shock")
    aed.run(10, rate=rate)
    lost_s = aed.t
    aed.run(18, cpr_sensor=False)
    assert aed.times("give_breaths")[0] - lost_s == pytest.approx(breaths_after_s, abs=1)
