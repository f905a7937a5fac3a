"""The patient under a monitor-defibrillator: pressure, CO2, pacing, and shocks on a T wave."""

import numpy as np
import pytest
from scipy import signal

from devices.commands import (
    AttachPads,
    Compress,
    Cue,
    CuffReport,
    Finish,
    Give,
    MarkCpr,
    MarkQuality,
    SetBreathing,
    SetRhythm,
    SetVitals,
)
from devices.events import Cuff, PacerPulse, Pacing, Shock
from devices.ports import ACCELERATION, BLOCK_SAMPLES, CORE_HZ, Block
from scenarios.patient import Vitals, simulate, strokes

PACED_EVERY_S = 0.8


@pytest.fixture
def patient(stage):
    """A patient on the monitor, and nobody at work."""

    def build(rhythm, more="", monitor=True, **options):
        text = f'[[state]]\nname = "a"\nrhythm = "{rhythm}"\n{more}'
        return stage(text, virtual_rescuer=False, monitor=monitor, **options).tell(AttachPads())

    return build


def joined(runs, channel):
    return np.concatenate([run[channel] for run in runs])


def pace(scene, current_ma, pulses):
    scene.tell(Pacing(scene.t, True, 60 / PACED_EVERY_S, current_ma, False))
    return [
        scene.tell(PacerPulse(scene.t, current_ma, 0.0)).run(PACED_EVERY_S) for _ in range(pulses)
    ]


def press(scene, times):
    return [scene.tell(Compress()).run(0.52) for _ in range(times)]


def pulses_s(light):
    return signal.find_peaks(-light, prominence=0.005 * light.mean())[0] / CORE_HZ


def breaths_s(co2):
    """When each plateau begins. A ripple never falls so low."""
    above = signal.medfilt(co2, 25) > 2
    return np.flatnonzero(above[1:] & ~above[:-1]) / CORE_HZ


def r_waves_s(ecg):
    return signal.find_peaks(ecg, height=0.6 * ecg.max(), distance=50)[0] / CORE_HZ


@pytest.mark.parametrize(
    ("monitor", "sensors", "has_co2"),
    [(True, "", True), (False, "", False), (True, "false", False), (False, "true", True)],
)
def test_a_monitor_has_a_capnograph_unless_the_scenario_says(patient, monitor, sensors, has_co2):
    scene = patient("svt", sensors and f"[sensors]\ncapnograph = {sensors}", monitor)
    assert set(scene.run(0.04)) == scene.world.layout.channels
    assert ("co2" in scene.world.layout.channels) == has_co2
    assert scene.world.truth.signs == (("fast",) if monitor else ())


@pytest.mark.parametrize(
    ("rhythm", "more", "signs"),
    [
        ("sinus", "rate = 130", ()),
        ("sinus", "spo2 = 89\nbp = [89, 50]", ("hypotensive", "hypoxic")),
        ("af", "rate = 120", ()),
        ("flutter", "", ("fast",)),
        ("vt", "pulse = true", ("fast", "hypotensive")),
        ("vt", "spo2 = 60", ()),
        ("heart_block", "", ("slow", "hypotensive")),
    ],
)
def test_the_signs_of_a_patient(patient, rhythm, more, signs):
    assert patient(rhythm, more).world.truth.signs == signs


def test_what_was_stated_for_a_sick_rhythm_does_not_outlive_it(patient):
    scene = patient("svt", 'bp = [70, 40]\nresp_rate = 30\nsays = "Help."')
    sick = scene.world.truth
    well = scene.tell(SetRhythm("sinus")).world.truth
    arrested = scene.tell(SetRhythm("vf")).world.truth
    assert (sick.bp_mmhg, sick.resp_rate, sick.says) == ((70, 40), 30, "Help.")
    assert (well.bp_mmhg, well.resp_rate) == ((120, 74), 14)
    assert (arrested.bp_mmhg, arrested.resp_rate, arrested.says) == (None, 0, "")


def test_set_vitals_moves_from_the_present_value_in_place_of_a_drift(patient):
    drift = "drift = { spo2 = 50, bp = [60, 30], over_s = 8 }"
    scene = patient("sinus", f"spo2 = 90\nbp = [100, 70]\n{drift}")
    scene.run(2.12)
    scene.tell(SetVitals(spo2=100, over_s=4)).run(2.08)
    assert scene.world.truth.spo2_pct == pytest.approx(90, abs=1)
    scene.run(5)
    assert (scene.world.truth.spo2_pct, scene.world.truth.bp_mmhg) == (100, (60, 30))


def test_a_live_change_outlasts_a_state_that_leaves_the_value_alone(patient):
    scene = patient(
        "sinus", 'says = "Oh."\non = [{ key = "next", goto = "b" }]\n[[state]]\nname = "b"'
    )
    scene.tell(SetVitals(spo2=70, over_s=2), Cue()).run(3)
    assert (scene.state, scene.world.truth.spo2_pct, scene.world.truth.says) == ("b", 70, "")


def test_a_rate_set_live_takes_over_from_one_beat_to_the_next(patient):
    changed, unchanged = (patient("sinus", "rate = 60") for _ in range(2))
    ecg = joined([changed.run(2.4), changed.tell(SetVitals(rate=120)).run(4)], "ecg")
    assert np.array_equal(ecg[:700], unchanged.run(2.8)["ecg"])
    assert np.diff(r_waves_s(ecg))[-3:] == pytest.approx(0.5, abs=0.03)


def test_a_breathing_rate_starts_and_stops_the_breathing(patient):
    scene = patient("sinus", 'breathing = "none"')
    assert scene.tell(SetVitals(resp_rate=10)).world.truth.breathing == "normal"
    assert scene.tell(SetVitals(resp_rate=0)).world.truth.breathing == "none"
    assert scene.tell(SetBreathing("normal")).world.truth.resp_rate == 14


@pytest.mark.parametrize(("per_min", "mmhg"), [(8, 60), (20, 38), (50, 22)])
def test_the_capnogram_shows_the_rate_and_the_co2_that_are_stated(patient, per_min, mmhg):
    co2 = patient("sinus", f"resp_rate = {per_min}\netco2_mmhg = {mmhg}").run(16)["co2"]
    assert np.diff(breaths_s(co2)) == pytest.approx(60 / per_min, abs=0.05)
    assert co2.max() == pytest.approx(mmhg, rel=0.04)


def test_co2_follows_the_compressions_and_leaps_when_the_pulse_returns(patient):
    scene, levels = patient("vf").tell(Give("airway")), []
    for news in (MarkCpr(True), MarkQuality(False), MarkCpr(False), SetRhythm("sinus")):
        scene.tell(news).run(12)
        levels.append(scene.run(6)["co2"].max())
    good, poor, none, returned = levels
    assert 13 < good < 23
    assert good - poor == pytest.approx(1.4 * 2.2, abs=1)
    assert none < 0.7 * poor
    assert returned > 40


def test_a_pause_in_real_cpr_gives_two_breaths_until_there_is_an_airway(patient):
    scene = patient("vf")
    co2 = joined([*press(scene, 3), scene.run(2), *press(scene, 12), scene.run(5)], "co2")
    assert breaths_s(co2) == pytest.approx([11.3, 13.1], abs=0.3)
    scene.tell(Give("airway"))
    co2 = joined([*press(scene, 14), scene.run(12)], "co2")
    assert np.diff(breaths_s(co2)) == pytest.approx([6, 6], abs=0.15)


def test_a_real_sensors_compressions_count_for_the_co2(patient):
    manikin, scene, runs = simulate(Vitals(), 12, compressions=strokes(1, 8)), patient("vf"), []
    for start in range(0, 3000, BLOCK_SAMPLES):
        scene.world.follow(Block({c: manikin[c][start:][:BLOCK_SAMPLES] for c in ACCELERATION}))
        runs.append(scene.run(0.04))
    assert len(breaths_s(joined(runs, "co2"))) == 2
    assert joined(runs, "co2").max() > 10


def test_the_virtual_rescuers_breaths_show_and_are_not_doubled(stage):
    scene = stage("[rescuer]\ncompressions_per_set = 12", monitor=True)
    assert len(breaths_s(scene.tell("start_cpr").run(14)["co2"])) == 2


@pytest.mark.parametrize(("rhythm", "breaths"), [("bradycardia", 2), ("pea", 0)])
def test_oxygen_bags_only_a_patient_with_a_pulse(patient, rhythm, breaths):
    scene = patient(rhythm, 'breathing = "none"').tell(Give("oxygen"))
    assert len(breaths_s(scene.run(9)["co2"])) == breaths


def test_compressions_ripple_the_capnogram_of_some_patients(patient):
    def ripple(seed):
        plateau = joined(press(patient("vf", seed=seed).tell(Give("airway")), 10), "co2")[-250:]
        return np.ptp(plateau) / plateau.max()

    assert 7 <= sum(ripple(seed) > 0.2 for seed in range(30)) <= 17


@pytest.mark.parametrize(("rhythm", "bp"), [("sinus", (90, 50)), ("pea", None)])
def test_the_cuff_answers_once_after_some_twenty_seconds(patient, rhythm, bp):
    scene = patient(rhythm, "bp = [90, 50]")
    scene.tell(Cuff(0, "measuring")).run(23)
    (answer,) = (each for each in scene.inputs if isinstance(each.command, CuffReport))
    assert 18 <= answer.t <= 22.1
    assert answer.command.bp == pytest.approx(bp, abs=4)


@pytest.mark.parametrize("seed", range(3))
def test_false_capture_has_no_t_wave_and_no_pulse_and_true_capture_has_both(patient, seed):
    scene = patient("heart_block", "capture_ma = 95\nbp = [70, 40]", seed=seed)
    weak, false = pace(scene, 30, 9), pace(scene, 94, 9)
    assert scene.world.truth.signs == ("slow", "hypotensive")
    true = pace(scene, 95, 10)[2:]
    truth = scene.world.truth
    assert (truth.signs, truth.rate_per_min, truth.bp_mmhg) == (("captured",), 75, (110, 60))
    weak_mv, false_mv, true_mv = (
        np.median([run["ecg"] - np.median(run["ecg"]) for run in runs], axis=0)
        for runs in (weak, false, true)
    )
    complex_at, t_wave_at = slice(5, 40), slice(80, 120)
    assert np.ptp(false_mv[complex_at]) > max(0.6, 2 * np.ptp(weak_mv[complex_at]))
    assert abs(false_mv[t_wave_at]).max() < 0.1 < 0.2 < abs(true_mv[t_wave_at]).max()
    assert np.diff(pulses_s(joined(false, "ir"))) == pytest.approx(60 / 32, abs=0.1)
    assert np.diff(pulses_s(joined(true, "ir"))) == pytest.approx(PACED_EVERY_S, abs=0.03)


def test_the_hearts_own_beats_and_pressure_come_back_when_the_pacer_stops(patient):
    scene = patient("bradycardia", "bp = [80, 50]")
    pace(scene, 130, 4)
    assert scene.tell(SetVitals(bp=(100, 60))).world.truth.bp_mmhg == (100, 60)
    light = scene.tell(Pacing(scene.t, False, 75, 130, False)).run(7)["ir"]
    assert (scene.world.truth.rate_per_min, scene.world.truth.bp_mmhg) == (40, (80, 50))
    assert np.diff(pulses_s(light))[-2:] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("rhythm", "more", "captures"),
    [
        ("vf", "capture_ma = 50", False),
        ("asystole", "", False),
        ("pea", "", False),
        ("asystole", "capture_ma = 120", True),
        ("pea", "capture_ma = 120", True),
    ],
)
def test_a_heart_with_no_pulse_is_captured_only_if_the_state_says(patient, rhythm, more, captures):
    scene = patient(rhythm, more)
    light = joined(pace(scene, 200, 5), "ir")
    assert (scene.world.truth.pulse, len(pulses_s(light)) >= 3) == (captures, captures)


def test_a_trigger_follows_the_capture_both_ways(patient):
    scene = patient(
        "heart_block",
        'capture_ma = 90\non = [{ captured = true, goto = "b" }]\n'
        '[[state]]\nname = "b"\non = [{ captured = false, goto = "a" }]',
    )
    for current_ma, state in ((80, "a"), (90, "b"), (85, "a")):
        pace(scene, current_ma, 3)
        assert scene.state == state


def shocked(patient, seed, after_r_s, more="", sync=False, monitor=True):
    """A patient in sinus rhythm at 60 a minute, shocked that long after their first R wave."""
    r_wave_s = patient("sinus", "rate = 60", seed=seed).run(0.4)["ecg"].argmax() / CORE_HZ
    scene = patient("sinus", f"rate = 60\n{more}", monitor, seed=seed)
    scene.run(r_wave_s + after_r_s + 0.02)
    return scene.tell(Shock(scene.t, 100, sync=sync, t_exact=r_wave_s + after_r_s))


@pytest.mark.parametrize(
    ("after_r_s", "options", "can"),
    [
        (0.29, {}, True),
        (0.0, {}, False),
        (0.06, {}, False),
        (0.6, {}, False),
        (0.29, {"sync": True}, False),
        (0.29, {"monitor": False}, False),
    ],
)
def test_only_an_unsynchronised_shock_on_the_t_wave_can_start_vf(patient, after_r_s, options, can):
    rhythms = {shocked(patient, s, after_r_s, **options).world.truth.rhythm for s in range(6)}
    assert rhythms == ({"sinus", "vf"} if can else {"sinus"})


def test_the_script_waits_for_such_a_vf_to_be_ended(patient):
    more = (
        'bp = [100, 60]\non = [{ shocks = 1, goto = "b" }, { after_s = 3, goto = "b" }]\n'
        '[[state]]\nname = "b"\n[[input]]\nat_s = 4\ncommand = "finish"'
    )
    scenes = (shocked(patient, seed, 0.29, more) for seed in range(6))
    scene = next(each for each in scenes if each.world.truth.rhythm == "vf")
    scene.tell(Shock(0, 100), Shock(0, 200, sync=True, t_exact=0)).run(6)
    assert (scene.state, scene.world.truth.rhythm, scene.world.truth.pulse) == ("a", "vf", False)
    scene.tell(Shock(0, 120)).run(2)
    truth = scene.world.truth
    assert (truth.state, truth.rate_per_min, truth.bp_mmhg) == ("a", 60, (100, 60))
    assert truth.breathing == "normal"
    scene.run(2)
    assert (scene.state, scene.times_of(Finish)) == ("b", [pytest.approx(10, abs=0.1)])


def test_the_rhythm_can_be_read_again_two_seconds_after_a_shock(patient):
    ecg = patient("sinus").tell(Shock(0, 200)).run(6)["ecg"][2 * CORE_HZ :]
    assert abs(np.median(ecg.reshape(4, -1), axis=1)).max() < 1
    assert len(r_waves_s(ecg - signal.medfilt(ecg, 101))) == 5
