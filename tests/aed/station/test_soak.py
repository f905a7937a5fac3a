import gc
import random

from aed import build_station
from aed.assembly import Workbench
from aed.rescue.settings import Setup
from devices.events import Decision, Patient, Shock
from tools.bench.soak import LATE_SHOCK, MISSED_VF, WRONG_SHOCK, TruthJudge, soak
from tools.safety_rules import SafetyRules

SCENARIO = 'title = "Soak"\nduration_s = 600\n[[state]]\nname = "arrest"\nrhythm = "vf"\n'


def test_ten_minutes_of_random_faults_and_presses_break_no_rule(tmp_path):
    path = tmp_path / "soak.toml"
    path.write_text(SCENARIO, encoding="utf-8")
    station = build_station(path, seed=1, device={"cycle_s": 20})
    counts = soak(station, SafetyRules(station.settings.profile), random.Random(1), seconds=600)
    assert counts["Charging"] > 0
    assert counts["Fault"] > 0


def test_the_judge_finds_a_needless_shock_and_vf_that_was_left():
    judge = TruthJudge()
    for event in [
        Patient(0, "arrest", "vf", False),
        Shock(15, 150),
        Decision(30, "no_shock", False, "organised"),
        Patient(40, "arrest", "pea", False),
        Shock(42, 150),
        Patient(50, "arrest", "asystole", False),
        Shock(55, 150),
        Shock(60, 150, overridden=True),
    ]:
        judge.hear(event)
    assert [kind for kind, _ in judge.findings] == [MISSED_VF, LATE_SHOCK, WRONG_SHOCK]


def test_a_finished_run_leaves_nothing_for_the_garbage_collector():
    """The program seldom collects, so a class would grow with each round."""
    workbench = Workbench()
    workbench.from_scenario(Setup("vf", demo=True)).run(20)
    gc.collect()
    gc.disable()
    try:
        workbench.from_scenario(Setup("vf", demo=True)).run(20)
        assert gc.collect() == 0
    finally:
        gc.enable()
