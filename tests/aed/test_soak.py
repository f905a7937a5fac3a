import random

from aed import build_station
from tools.bench.soak import SCENARIO, soak
from tools.safety_rules import SafetyRules


def test_ten_minutes_of_random_faults_and_presses_break_no_rule(tmp_path):
    path = tmp_path / "soak.toml"
    path.write_text(SCENARIO, encoding="utf-8")
    station = build_station(path, seed=1, device={"cycle_s": 20})
    counts = soak(station, SafetyRules(station.settings.profile), random.Random(1), seconds=600)
    assert counts["Charging"] > 0
    assert counts["Fault"] > 0
