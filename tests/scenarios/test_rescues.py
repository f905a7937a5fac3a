"""Scenarios through the whole AED."""

import re
from pathlib import Path

import pytest

from aed.assembly import build_station, scenario_cards
from devices.commands import AttachPads, OpenLid, Pacer
from devices.events import PacerPulse, Patient
from scenarios.expect import check_expectations
from scenarios.script import load_scenario

GUIDE = Path(__file__).parents[2] / "docs" / "scenarios.md"


def mismatches(scenario, **choices):
    with build_station(scenario, seed=3, **choices) as station:
        events = station.run()
        return check_expectations(load_scenario(scenario), events, station.status.truth.state)


# `test_team.py` runs those for a monitor-defibrillator.
@pytest.mark.parametrize(
    "name", [each.name for each in scenario_cards() if each.care != "advanced"]
)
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


def test_the_guides_patient_for_the_monitor_is_paced_on_demand_at_the_rate_set(tmp_path):
    (tmp_path / "ward.toml").write_text(examples(GUIDE)[-1], encoding="utf-8")
    assert load_scenario(tmp_path / "ward.toml").warnings == []
    with build_station(tmp_path / "ward.toml", virtual_rescuer=False) as station:
        for command in (OpenLid(), AttachPads(), Pacer(rate=70, current_ma=110)):
            station.submit(command)
        station.run(5)
        events = station.run(12)
        status = station.status
    assert sum(isinstance(event, PacerPulse) for event in events) == 14
    assert not any(isinstance(event, Patient) for event in events)
    assert (status.truth.state, status.truth.signs) == ("paced", ("captured",))
    assert status.observation.pulse.rate_per_min == pytest.approx(70, abs=2)
