"""Scenarios with a memory: treatments, the shocks that count, ranges and chances."""

import pytest

from devices.commands import Cue, Give, SetVitals, Skip
from devices.events import Patient, Shock
from scenarios.patterns import read_pattern

SHOCK = Shock(0, 150)
SYNCED = Shock(0, 150, sync=True, t_exact=0)


def two_states(trigger, first='rhythm = "vf"'):
    return (
        f'[[state]]\nname = "first"\n{first}\non = [{{ {trigger}, goto = "second" }}]\n'
        '[[state]]\nname = "second"\n'
    )


@pytest.mark.parametrize(
    ("trigger", "too_little", "enough"),
    [
        ('given = ["airway", "adrenaline"]', Give("adrenaline", 1), Give("airway")),
        ('given = ["atropine", "atropine"]', Give("atropine"), Give("atropine")),
        ("shocks = 1, min_joules = 150", Shock(0, 149), SHOCK),
        ("shocks = 1, sync = true", SHOCK, SYNCED),
        ("shocks = 1, sync = false", SYNCED, SHOCK),
        ("spo2_below = 80", SetVitals(spo2=80), SetVitals(spo2=79)),
    ],
)
def test_a_trigger_counts_only_what_it_names(stage, trigger, too_little, enough):
    scene = stage(two_states(trigger))
    scene.tell(too_little).run(0.2)
    assert scene.state == "first"
    scene.tell(enough).run(0.04)
    assert scene.state == "second"


def test_a_treatment_is_remembered_from_an_earlier_state(stage):
    text = two_states('key = "next"') + 'on = [{ given = "fluids", goto = "third" }]\n'
    scene = stage(text + '[[state]]\nname = "third"')
    scene.tell(Give("fluids"), Cue()).run(0.08)
    assert scene.state == "third"


def test_a_chance_is_drawn_once_and_not_in_every_block(stage):
    scenes = [stage(two_states("after_s = 0.04, chance = 0.25"), seed=seed) for seed in range(40)]
    for scene in scenes:
        scene.run(0.6)
    assert 4 <= sum(scene.state == "second" for scene in scenes) <= 16


def test_each_shock_that_counts_has_a_chance_of_its_own(stage):
    def shocks_needed(seed):
        scene = stage(two_states("shocks = 1, min_joules = 150, chance = 0.5"), seed=seed)
        for number in range(1, 20):
            scene.tell(SHOCK).run(0.04)
            if scene.state == "second":
                return number
            scene.tell(Shock(0, 50)).run(0.08)
            assert scene.state == "first"
        return None

    needed = [shocks_needed(seed) for seed in range(12)]
    assert {1, 2} < set(needed) <= set(range(20))


def test_the_seed_draws_each_range(stage):
    first = 'rhythm = "sinus"\nrate = [100, 130]\nspo2 = [80, 90]'
    second = 'do = [{ after_s = [0.2, 0.6], command = "skip" }]'

    def run(seed):
        scene = stage(two_states("after_s = [0.2, 0.6]", first) + second, seed=seed)
        scene.run(1.4)
        return scene.world.truth.rate_per_min, scene.world.truth.spo2_pct, *scene.times_of(Skip)

    runs = [run(seed) for seed in range(6)]
    assert run(0) == runs[0]
    bounds = [(100, 130), (80, 90), (0.4, 1.3)]
    for drawn, (least, most) in zip(zip(*runs, strict=True), bounds, strict=True):
        assert least <= min(drawn) < max(drawn) <= most


def test_a_scenario_offers_its_own_treatments_and_its_words_for_translation(parse):
    scenario = parse(
        '[treatments]\ncalcium = "Calcium"\n[[input]]\ncommand = "give"\nwhat = "warming"\n'
        + two_states('given = ["oxygen", "glucose"]', 'rhythm = "sinus"\nsays = "I am cold."')
    )
    own = {"calcium": "Calcium", "glucose": "glucose", "warming": "warming"}
    assert scenario.lesson["treatments"] == own
    assert {"Calcium", "I am cold."} <= set(scenario.texts)


def test_an_input_can_set_a_pressure(stage):
    text = '[[input]]\ncommand = "set_vitals"\nbp = [70, 40]\n'
    scene = stage(text + '[[state]]\nname = "a"\nrhythm = "sinus"')
    scene.run(0.04)
    assert scene.world.truth.bp_mmhg == (70, 40)


def test_a_pattern_can_ask_for_signs_and_for_a_shock_without_sync():
    patient = Patient(0, "a", "heart_block", True, "normal", ("slow", "hypotensive"))
    assert read_pattern({"event": "patient", "signs": "slow"}).matches(patient)
    assert not read_pattern({"event": "patient", "signs": ["slow", "captured"]}).matches(patient)
    unsynced = read_pattern({"event": "shock", "sync": False})
    assert (unsynced.matches(SHOCK), unsynced.matches(SYNCED)) == (True, False)
