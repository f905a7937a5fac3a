import numpy as np
import pytest

from devices.commands import AttachPads, ChildMode, OpenLid, PressShock, VirtualRescuer
from devices.events import Armed, Compressor, Metronome
from scenarios.world import Training

HANDS_ONLY = Training(None, 55)


def flawed(flaw, more=""):
    return f'[rescuer]\nflaws = ["{flaw}"]\n{more}'


def technique(scene, last=10):
    recent = list(scene.world.compressions)[-last:]
    return {
        "rate": 60 / np.mean(np.diff([stroke.t for stroke in recent])),
        "depth": np.mean([stroke.depth_mm for stroke in recent]),
        "leaning": recent[-1].leaning_mm,
    }


def test_it_opens_the_lid_and_then_waits_to_be_told(stage):
    scene = stage()
    scene.tell(Armed(0, 150)).run(15)
    assert [entry.command for entry in scene.inputs] == [OpenLid()]
    assert not scene.world.compressions


@pytest.mark.parametrize(
    ("prompt", "command", "latest_s"),
    [
        ("attach_pads", AttachPads, 7.1),
        ("check_pads", AttachPads, 7.1),
        ("press_shock", PressShock, 1.5),
    ],
)
def test_it_obeys_after_a_human_delay(stage, prompt, command, latest_s):
    scene = stage()
    scene.tell(prompt).run(10)
    (t,) = scene.times_of(command)
    assert 0.8 < t < latest_s


def test_it_does_not_press_for_a_cancelled_shock(stage):
    scene = stage()
    scene.tell("press_shock", "shock_cancelled").run(3)
    assert not scene.times_of(PressShock)


@pytest.mark.parametrize("set_size", [30, 15])
def test_it_counts_its_sets_and_pauses_for_breaths(stage, set_size):
    scene = stage(training=Training(set_size, 50))
    scene.tell("start_cpr").run(45)
    gaps_s = np.diff(scene.stroke_times)
    assert list(np.flatnonzero(gaps_s > 1)[:2] + 1) == [set_size, 2 * set_size]
    assert 4.4 < gaps_s.max() < 5.5


def test_opening_breaths_come_before_the_first_compression(stage):
    scene = stage()
    scene.tell("give_five_breaths", "start_cpr").run(12)
    assert 8 < scene.stroke_times[0] < 11


@pytest.mark.parametrize("prompt", ["stop_cpr", "do_not_touch", "stand_clear", "signs_of_life"])
def test_it_pushes_through_analysis_and_charging_until_told_to_stop(stage, prompt):
    scene = stage(training=HANDS_ONLY)
    scene.tell("start_cpr").run(3)
    scene.tell("analysing_during_cpr", "shock_advised", "charging_during_cpr").run(5)
    scene.tell(prompt).run(4)
    assert np.diff(scene.stroke_times).max() < 0.7
    assert 8 < scene.stroke_times[-1] < 9.2


def test_it_keeps_the_metronomes_time_unless_the_scenario_sets_a_rate(stage):
    taught, own = stage(), stage("[rescuer]\nrate = 90\ndepth_mm = 42")
    for scene in (taught, own):
        scene.tell("start_cpr", Metronome(0, 120)).run(12)
    assert technique(taught) == pytest.approx({"rate": 120, "depth": 55, "leaning": 0}, rel=0.03)
    assert technique(own) == pytest.approx({"rate": 90, "depth": 42, "leaning": 0}, rel=0.03)


@pytest.mark.parametrize(
    ("flaw", "correction", "figure", "wrong", "right"),
    [
        ("shallow", "push_harder", "depth", 35, 55),
        ("deep", "push_softer", "depth", 70, 55),
        ("slow", "push_faster", "rate", 85, 110),
        ("fast", "push_slower", "rate", 138, 110),
        ("leaning", "release_fully", "leaning", 12, 0),
    ],
)
@pytest.mark.parametrize("heeds", [False, True])
def test_a_flaw_lasts_unless_corrections_are_heeded(
    stage, flaw, correction, figure, wrong, right, heeds
):
    scene = stage(flawed(flaw, "heeds_corrections = true" * heeds), training=HANDS_ONLY)
    scene.tell("start_cpr", Metronome(0, 110)).run(3)
    scene.tell(correction).run(9)
    assert technique(scene)[figure] == pytest.approx(right if heeds else wrong, rel=0.04)


def test_leaning_shows_as_a_floor_under_the_depth(stage):
    scene = stage(flawed("leaning", '[sensors]\ncpr = "depth"'))
    depth_mm = scene.tell("start_cpr").run(10)["depth"]
    assert depth_mm[750:].min() == pytest.approx(12, abs=0.5)


def test_a_tiring_rescuer_fades_and_is_fresh_after_a_rest(stage):
    scene = stage(flawed("tiring"), training=HANDS_ONLY)
    scene.tell("start_cpr").run(60)
    assert technique(scene)["depth"] < 38
    scene.tell("stop_cpr").run(2)
    scene.tell("start_cpr").run(8)
    assert technique(scene)["depth"] > 52


def test_late_never_pressing_and_touching_rescuers_do_as_they_are_named(stage):
    late, idle, touching = (stage(flawed(f)) for f in ("late", "never_presses", "touching"))
    late.tell("start_cpr").run(15)
    idle.tell("press_shock").run(15)
    touching.tell("do_not_touch").run(15)
    assert late.stroke_times[0] > 12
    assert not idle.times_of(PressShock)
    assert 1 < touching.stroke_times[0] < touching.stroke_times[-1] < 8


def test_it_can_select_child_mode_and_start_cpr_unasked(stage):
    scene = stage("[rescuer]\nchild_mode = true\ncpr_before_pads = true")
    scene.run(5)
    assert scene.times_of(ChildMode)
    assert scene.stroke_times[0] < 2


def test_it_takes_over_in_the_middle_and_hands_back(stage):
    scene = stage(virtual_rescuer=False, training=HANDS_ONLY)
    scene.tell(OpenLid(), "attach_pads", AttachPads(), "start_cpr").run(5)
    scene.tell(VirtualRescuer()).run(5)
    scene.tell(VirtualRescuer(False)).run(5)
    assert 5 < scene.stroke_times[0] < 6
    assert scene.stroke_times[-1] < 10.4
    scene.tell(VirtualRescuer()).run(2)
    assert scene.stroke_times[-1] > 16
    assert len(scene.times_of(OpenLid) + scene.times_of(AttachPads)) == 2


def test_a_compressor_obeys_its_pause_line_and_not_the_voice(stage):
    scene = stage('[device]\ncompressor = "pause"')
    scene.tell("stop_cpr").run(6)
    assert technique(scene)["rate"] == pytest.approx(102, abs=0.1)
    scene.tell(Compressor(6, paused=True), "start_cpr").run(4)
    assert scene.stroke_times[-1] < 6.5
    scene.tell(Compressor(10, paused=False)).run(1)
    assert scene.stroke_times[-1] > 10


def test_a_long_pause_ends_early_only_if_corrections_are_heeded(stage):
    pauses_s = []
    for heeds in ("false", "true"):
        scene = stage(flawed("long_pauses", f"heeds_corrections = {heeds}"))
        scene.tell("start_cpr").run(24)
        scene.tell("resume_compressions").run(12)
        pauses_s.append(np.diff(scene.stroke_times).max())
    assert pauses_s[0] > 13 > 9 > pauses_s[1]
