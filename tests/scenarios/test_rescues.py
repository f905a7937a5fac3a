"""Scenarios through the whole AED. `aed test scenarios/library` runs all of them."""

import re
from pathlib import Path

import pytest

from aed.assembly import build_station
from scenarios.expect import check_expectations
from scenarios.script import load_scenario

GUIDE = Path(__file__).parents[2] / "docs" / "scenarios.md"


def mismatches(scenario):
    with build_station(scenario, seed=3) as station:
        events = station.run()
        return check_expectations(load_scenario(scenario), events, station.status.truth.state)


@pytest.mark.parametrize("name", ["vf", "svt", "shock-cancelled"])
def test_a_library_rescue_goes_as_it_expects(name):
    assert mismatches(name) == []


def test_the_four_steps_of_the_guide_make_a_scenario_that_passes(tmp_path):
    steps = re.findall(r"```toml\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)[:4]
    (tmp_path / "gym.toml").write_text("\n".join(steps), encoding="utf-8")
    assert mismatches(tmp_path / "gym.toml") == []
