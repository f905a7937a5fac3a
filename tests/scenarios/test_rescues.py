"""Scenarios through the whole AED."""

import re
from pathlib import Path

import pytest

from aed.assembly import build_station
from scenarios.expect import check_expectations
from scenarios.script import list_scenarios, load_scenario

GUIDE = Path(__file__).parents[2] / "docs" / "scenarios.md"


def mismatches(scenario, **choices):
    with build_station(scenario, seed=3, **choices) as station:
        events = station.run()
        return check_expectations(load_scenario(scenario), events, station.status.truth.state)


@pytest.mark.parametrize("name", [each.name for each in list_scenarios()])
def test_a_library_rescue_goes_as_it_expects(name):
    assert mismatches(name) == []


# For an adult only the opening differs. `tools.bench.rescue` runs them all under both guidelines.
@pytest.mark.parametrize("name", ["vf", "child", "infant", "drowning"])
def test_a_rescue_that_the_guideline_changes_goes_as_it_expects_under_the_erc(name):
    assert mismatches(name, protocol={"guideline": "erc"}) == []


def examples(page):
    return re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_manuals_aed_with_stacked_shocks_keeps_its_timing(tmp_path):
    text = examples(GUIDE.with_name("rescue.md"))[0]
    (tmp_path / "stacked.toml").write_text(text, encoding="utf-8")
    assert mismatches(tmp_path / "stacked.toml") == []
    (tmp_path / "slow.toml").write_text(text.replace("charge_s = 5", "charge_s = 7"), "utf-8")
    assert "Expected 'armed' by" in mismatches(tmp_path / "slow.toml")[0]


def test_the_steps_of_the_guide_make_a_scenario_that_passes(tmp_path):
    *steps, lesson = examples(GUIDE)[:5]
    (tmp_path / "gym.toml").write_text("\n".join([lesson, *steps]), encoding="utf-8")
    assert mismatches(tmp_path / "gym.toml") == []
