from dataclasses import replace

import pytest

from aed.assembly import Workbench
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from aed.view.treatments import treatment_log, treatments
from aed.words import words
from devices.commands import CheckPulse, Give, Pause
from devices.treatments import TREATMENTS

_ = words("en")


@pytest.fixture
def engine():
    with Engine(Workbench().from_scenario, Setup("one-shock")) as engine:
        engine.load()
        engine.step()
        yield engine


def give(engine, command, then_s=1):
    engine.submit(command)
    for _step in range(25 * then_s):
        engine.step()


def offered(status, language="en"):
    return {each.id: each for each in treatments(status, words(language))}


def test_the_scenario_s_own_treatments_follow_the_built_in_ones(engine):
    settings = engine.status.settings.model_copy(update={"treatments": {"calcium": "Calcium"}})
    shown = offered(replace(engine.status, settings=settings), "de")
    assert list(shown) == [*TREATMENTS, "calcium"]
    assert [each.label for each in shown["adrenaline"].doses] == ["1 mg", "0,5 mg", "0,1 mg"]
    assert [each.command for each in shown["calcium"].doses] == [Give("calcium")]


def test_the_log_has_each_dose_and_pulse_check_with_its_time(engine):
    give(engine, offered(engine.status)["adrenaline"].doses[0].command, then_s=2)
    give(engine, CheckPulse())
    give(engine, Give("fluids", "500 ml"))
    give(engine, Give("adrenaline", 0.5), then_s=3)
    assert [(each.time, each.text) for each in treatment_log(engine.status, _)] == [
        ("0:00", "Adrenaline 1 mg"),
        ("0:02", "Pulse check"),
        ("0:03", "Fluids 500 ml"),
        ("0:04", "Adrenaline 0.5 mg"),
    ]
    shown = offered(engine.status)
    assert shown["adrenaline"].last == "0.5 mg at 0:04, 0:03 ago"
    assert shown["oxygen"].last == ""


def test_nothing_is_given_while_time_stands_still(engine):
    give(engine, Pause())
    assert not any(dose.enabled for each in treatments(engine.status, _) for dose in each.doses)
