"""What the instructor's screens show and offer while the device is a monitor-defibrillator."""

import json
import re
from dataclasses import replace

import pytest

from aed.assembly import Workbench
from aed.monitor.observation import CprReading, Pads
from aed.rescue.settings import ScenarioCard, Setup
from aed.rescue.sheet import shipped_sheets
from aed.view import view
from aed.view.options import library, misfits, unfit_sheets
from aed.view.vitals import typed_vitals
from aed.words import words
from devices import commands as c
from devices.errors import InputError
from devices.events import StateName
from devices.ports import Channel

_ = words("en")
MANUAL = {"profile": "manual"}
FOR_AN_AED = ScenarioCard("lay", "Lay", "", analyses_during_cpr=False)
FOR_A_TEAM = ScenarioCard("team", "Team", "", analyses_during_cpr=True, care="advanced")


@pytest.fixture(scope="module")
def moments():
    """A patient in VF, whose team gives no CPR."""
    steps = {
        "off": (1, []),
        "on": (3, [c.OpenLid(), c.AttachPads(), c.CheckPulse(), c.ForceAdvice("no_shock")]),
        "charging": (1, [c.StartCharge()]),
        "armed": (30, []),
        "pacing": (1, [c.SetRhythm("bradycardia", 38), c.Pacer(True, 70, 10), c.CheckPulse()]),
    }
    seen = {}
    with Workbench().from_scenario(Setup("one-shock", device=MANUAL)) as station:
        for name, (seconds, commands) in steps.items():
            for command in commands:
                station.submit(command)
            station.run(seconds)
            seen[name] = station.status
    return seen


def seeing(status, **readings):
    return replace(status, observation=replace(status.observation, **readings))


def with_truth(status, **facts):
    return replace(status, truth=replace(status.truth, **facts))


def control(status, id):
    return next(each for each in view(status).controls if each.id == id)


def concerns(status):
    return [each.text for each in view(status).concerns]


def test_no_word_of_an_aed_is_left(moments):
    for status in moments.values():
        shown = view(status).to_json()
        del shown["lesson"], shown["title"]  # the scenario's own, which was written for an AED
        assert not re.findall(r"AED|[A-Za-z] lid|prompt\.|OVERRIDE|Force|SHOCK", json.dumps(shown))


def test_no_key_or_id_has_two_meanings(moments):
    controls = view(moments["on"]).controls
    keys, ids = [each.key for each in controls if each.key], [each.id for each in controls]
    assert (len(keys), len(ids)) == (len(set(keys)), len(set(ids)))


def test_a_team_may_compress_while_it_charges(moments):
    charging = moments["charging"]
    cpr = CprReading(Channel.ACC_Z, True, charging.observation.t, 110.0, 55.0)
    shown = view(seeing(charging, cpr=cpr))
    assert (shown.phase, shown.mood) == ("Charging during CPR", "cpr")
    assert concerns(seeing(moments["armed"], cpr=cpr)) == []


def test_a_charge_that_is_held_is_no_excuse_for_no_cpr(moments):
    assert moments["armed"].state is StateName.ARMED
    assert concerns(moments["armed"]) == ["No CPR for 35 s"]


def test_a_monitor_that_stays_off_or_unattached_is_a_concern_with_any_patient(moments):
    late = replace(moments["pacing"], t=200.0)
    assert "Monitor not switched on" in concerns(replace(late, state=StateName.OFF))
    assert "Pads not on" in concerns(seeing(late, pads=Pads.OFF))
    assert "Monitor not switched on" not in concerns(moments["off"])


def test_the_instructor_reads_the_monitor_s_message_alarms_and_cuff(moments):
    armed = moments["armed"]
    memory = replace(armed.manual, alarms=("spo2_low",), cuff_since_s=30.0)
    shown = view(replace(armed, memory=memory))
    assert shown.prompt.startswith("150 J ready")
    assert (shown.alerts, shown.device["cuff"].text) == (["SpO2 low"], "measuring")


def test_a_pulse_check_tells_what_the_team_feels_for_a_while(moments):
    assert [each.text for each in view(moments["on"]).to_say] == ["You feel no pulse."]
    assert view(moments["armed"]).to_say == []
    [line] = view(with_truth(moments["pacing"], signs=("hypotensive",))).to_say
    assert (line.text, line.aside) == ("You feel a weak pulse of 38 a minute.", "no capture")
    paced = with_truth(moments["pacing"], signs=("captured",), rate_per_min=70, says="Ouch!")
    assert [(each.text, each.aside) for each in view(paced).to_say] == [
        ("You feel a pulse of 70 a minute.", "the pacer captures"),
        ("Ouch!", ""),
    ]


def test_a_pulse_is_given_or_taken_with_the_rhythm_and_its_rate_kept(moments):
    vt = with_truth(moments["on"], rhythm="vt", rate_per_min=170)
    assert control(vt, "pulse").command == c.SetRhythm("vt", 170, pulse=True)
    assert control(moments["pacing"], "no_pulse").command == c.SetRhythm("bradycardia", 38, False)
    assert not control(moments["on"], "pulse").enabled  # VF has none
    with_pulse = with_truth(vt, pulse=True)
    assert (control(with_pulse, "vt").lit, control(with_pulse, "vt_with_pulse").lit) == (
        False,
        True,
    )


def test_the_true_signs_stand_beside_the_measured(moments):
    status = with_truth(moments["pacing"], bp_mmhg=(80, 45))
    status = replace(status, memory=replace(status.manual, bp_mmhg=(84, 43), bp_s=30.0))
    shown = {each.id: (each.true, each.measured) for each in view(status).vitals}
    assert list(shown) == ["rate", "spo2", "bp", "etco2_mmhg", "resp_rate"]
    assert shown["bp"] == ("80/45", "84/43")
    assert {each.measured for each in view(moments["off"]).vitals} == {"--"}


def test_typed_signs_make_one_command():
    typed = {"rate": " ", "spo2": "84", "bp": "90 / 50", "etco2_mmhg": "12,5", "over_s": "30"}
    assert typed_vitals(typed, _) == c.SetVitals(84, None, (90, 50), 12.5, over_s=30)
    assert typed_vitals({"rate": "", "over_s": "5"}, _) is None


@pytest.mark.parametrize(
    ("id", "text", "complaint"),
    [
        ("spo2", "101", "SpO2: give a number from 0 to 100."),
        ("rate", "nan", "Heart rate: give a number from 10 to 350."),
        ("rate", "fast", "Heart rate: give a number"),
        ("over_s", "-1", "How soon: give a number from 0 to 3600."),
        ("bp", "90", "Blood pressure: give two numbers"),
        ("bp", "50/90", "the higher first"),
    ],
)
def test_a_bad_sign_is_named_with_its_limits(id, text, complaint):
    with pytest.raises(InputError, match=complaint):
        typed_vitals({id: text}, _)


def test_the_library_has_a_heading_for_a_team_s_scenarios():
    assert [(heading[:7], group) for heading, group in library([FOR_A_TEAM, FOR_AN_AED], _)] == [
        ("Classic", [FOR_AN_AED]),
        ("Monitor", [FOR_A_TEAM]),
    ]


def test_options_that_change_what_a_scenario_is_say_so():
    [said] = misfits(FOR_A_TEAM, Setup(device={"profile": "cpr-coach"}), _)
    assert "puts it on an AED" in said
    [said] = misfits(FOR_AN_AED, Setup(device=MANUAL, sheet="lay-adult"), _)
    assert "only practice" in said
    assert misfits(FOR_A_TEAM, Setup(), _) == misfits(FOR_AN_AED, Setup(sheet="lay-adult"), _) == []


def test_the_sheets_on_offer_fit_the_device_and_a_chosen_one_stays():
    for_teams = {name for name, sheet in shipped_sheets().items() if sheet.care == "advanced"}
    for_aeds = shipped_sheets().keys() - for_teams
    assert unfit_sheets(FOR_AN_AED, [Setup()]) == for_teams
    assert unfit_sheets(FOR_AN_AED, [Setup(device=MANUAL)]) == for_aeds
    assert unfit_sheets(FOR_A_TEAM, [Setup(sheet="lay-adult")]) == for_aeds - {"lay-adult"}
    assert unfit_sheets(FOR_AN_AED, [Setup(), Setup(device=MANUAL)]) == set()
