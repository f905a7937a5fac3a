"""Whatever happens, and whatever is pressed, no rule of tools/safety_rules.py breaks."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.monitor.observation import Pads
from aed.rescue import guards, modes
from aed.rescue.catalogue import languages
from devices import commands
from devices.events import StateName

profiles = st.fixed_dictionaries(
    {
        "automatic": st.booleans(),
        "cancel_on_conversion": st.booleans(),
        "cycle_s": st.sampled_from([10, 30, 120]),
        "charge_s": st.sampled_from([0.5, 4, 12]),
        "disarm_s": st.sampled_from([15, 30]),
        "opening": st.sampled_from([None, (), ("bare_chest", "adult_mode", "call_at_once")]),
        "analysis_s": st.sampled_from([3, 6, 20]),
        "shock_delay_s": st.sampled_from([0, 1, 9]),
        "motion": st.sampled_from(["wait", "restart", "cancel"]),
        "coaches": st.booleans(),
        "metronome_rate": st.sampled_from([0, 100, 120]),
    }
)
kinds = st.sampled_from(
    [
        {"profile": "classic"},
        {"profile": "classic", "compressor": "pause"},
        {"profile": "classic", "stacked_shocks": 3},
        {"stacked_shocks": 2},
        {},
        {"refibrillation_check": True},
        {"compressor": "synchronised"},
    ]
)
advice = st.sampled_from(["shock", "shock", "no_shock", "undecided"])
changes = st.one_of(
    st.just({}),
    st.just({"pads": Pads.GOOD, "ecg_fault": False, "handling": False, "advice": "shock"}),
    st.fixed_dictionaries({"advice": advice, "advice_during_cpr": st.none() | advice}),
    st.fixed_dictionaries({"rate": st.sampled_from([None, None, 80, 110, 140])}),
    st.sampled_from(
        [
            {"pads": Pads.OFF},
            {"pads": Pads.POOR},
            {"ecg_fault": True},
            {"handling": True},
            {"cpr_sensor": False},
            {"cpr_sensor": True},
            {"depth_mm": 30.0},
        ]
    ),
)
inputs = st.sampled_from(
    [
        *[commands.PressShock()] * 4,
        *[commands.OpenLid()] * 2,
        commands.CloseLid(),
        commands.ShockButton(down=True),
        commands.ShockButton(down=False),
        commands.ChildMode(on=True),
        commands.ChildMode(on=False),
        commands.Skip(),
        commands.RepeatPrompt(),
        commands.SignsOfLife(),
        commands.SignsOfLife(take_back=True),
        commands.ForceAdvice("shock"),
        commands.ForceAdvice("no_shock"),
        commands.InjectFault("low_battery"),
        commands.InjectFault("empty_battery", duration_s=3),
        commands.ClearFault(),
    ]
)
moments = st.tuples(
    st.sampled_from([0.04, 0.2, 1.0, 2.0, 5.0, 12.0, 35.0]), st.lists(inputs, max_size=2), changes
)


@settings(max_examples=150)
@given(
    profile=profiles,
    kind=kinds,
    language=st.sampled_from(sorted(languages())),
    start=st.sampled_from(["starting", "charging", "armed"]),
    story=st.lists(moments, min_size=4, max_size=16),
)
def test_no_input_breaks_a_safety_rule(rescue, profile, kind, language, start, story):
    aed = rescue(language, **profile, **kind).until(start)
    for seconds, pressed, change in story:
        aed.run(seconds, *pressed, **change)
    assert aed.state.shocks == sum(event.to_json()["event"] == "shock" for event in aed.events)


@pytest.mark.parametrize(
    ("guard", "breach"),
    [("reason_to_disarm", "without good pads"), ("_cpr_was_prompted", "within 2 s")],
)
def test_the_rules_catch_a_machine_with_a_guard_taken_out(rescue, monkeypatch, guard, breach):
    aed = rescue().until("armed")
    monkeypatch.setattr(guards, guard, lambda turn: None if guard == "reason_to_disarm" else True)
    with pytest.raises(AssertionError, match=breach):  # noqa: PT012
        aed.run(0.2, pads=Pads.OFF)
        aed.run(5, pads=Pads.GOOD)


def test_every_state_has_rules():
    assert modes.AED.rules.keys() == set(StateName) - {StateName.MANUAL}
