"""The verdict on a team with a monitor-defibrillator, from made-up events."""

import numpy as np
import pytest

from aed.rescue import CprProtocol
from aed.session import load_sheet
from aed.session.debrief.account import Account, Facts
from aed.session.debrief.judging.verdict import judge
from aed.session.debrief.treatment_words import treatment_moments
from aed.words import words
from devices import commands as c
from devices import events as on


class Run:
    """A team that has the monitor on after 10 s, and does only what it is told here."""

    def __init__(self, rhythm, *signs, pulse=None):
        self.events = [on.State(1.0, on.StateName.MANUAL), on.PadsOn(10.0)]
        self.patient(0.04, rhythm, *signs, pulse=pulse)

    def add(self, *events):
        self.events += events
        return self

    def patient(self, t, rhythm, *signs, pulse=None):
        pulse = bool(signs) or rhythm == "sinus" if pulse is None else pulse
        return self.add(on.Patient(t, "", rhythm, pulse, "normal" if pulse else "none", signs))

    def give(self, t, what, dose=None):
        return self.add(on.Input(t, c.Give(what, dose)))

    def shock(self, t, joules=200, sync=False):
        return self.add(on.Shock(t, joules, sync=sync, t_exact=t))

    def cuff(self, t):
        return self.add(on.Cuff(t, "measuring"))

    def pace(self, t, current_ma, rate=70):
        return self.add(on.Pacing(t, True, rate, current_ma, True))

    def checks(self, *times_s):
        return self.add(*(on.Input(t, c.CheckPulse()) for t in times_s))

    def cpr(self, *spans_s):
        times_s = (t for span in spans_s for t in np.arange(*span, 60 / 110))
        return self.add(*(on.Compression(t, 55.0, 110.0) for t in times_s))

    def account(self, end_s, guideline="aha", **facts):
        events = [*sorted(self.events, key=lambda each: each.t), on.End(end_s)]
        facts = {"care": "advanced", "protocol": CprProtocol(guideline=guideline), **facts}
        return Account(events, Facts(end_s, **facts))

    def judged(self, end_s, sheet=None, **facts):
        return judge(self.account(end_s, **facts), sheet and load_sheet(sheet), words("en"))

    def result(self, end_s, **facts):
        """The outcome, and the steps that stand in the way of a pass."""
        verdict = self.judged(end_s, **facts)
        return verdict.outcome[0], {each.id for each in verdict.not_done or verdict.not_seen}


PASSED = "passed", set()


def failed(*steps):
    return "needs_remediation", set(steps)


def cardioversion(rhythm="vt", at_s=90, **shock):
    run = Run(rhythm, "fast", "hypotensive").cuff(15).shock(at_s, **shock)
    return run.patient(at_s + 0.04, "sinus")


@pytest.mark.parametrize(
    ("rhythm", "guideline", "joules", "is_right"),
    [
        ("vt", "aha", 100, True),
        ("vt", "erc", 100, False),
        ("vt", "erc", 150, True),
        ("svt", "erc", 200, False),
        ("af", "aha", 150, False),
        ("af", "aha", 200, True),
        ("af", "erc", 200, False),
        ("af", "erc", 360, True),
    ],
)
def test_the_energy_of_a_cardioversion_follows_the_guideline(rhythm, guideline, joules, is_right):
    result = cardioversion(rhythm, joules=joules, sync=True).result(150, guideline=guideline)
    assert result == (PASSED if is_right else failed("right_energy"))


def test_the_most_that_a_smaller_device_gives_is_enough():
    run = cardioversion("af", joules=200, sync=True)
    assert run.result(150, guideline="erc", max_joules=200) == PASSED


def test_a_childs_energy_is_left_to_the_instructor():
    result = cardioversion(joules=20, sync=True).result(150, protocol=CprProtocol(age="child"))
    assert result == ("not_assessed", {"right_energy"})


def test_a_cardioversion_without_sync_fails_but_torsades_needs_none():
    assert cardioversion().result(150) == failed("uses_sync")
    assert cardioversion("torsades").result(150) == PASSED


def test_a_late_cardioversion_fails_and_a_run_that_ends_before_it_is_due_is_no_pass():
    assert cardioversion(at_s=250, sync=True).result(300) == failed("treats_rate")
    waiting = Run("vt", "fast", "hypotensive").cuff(15)
    assert waiting.result(100) == ("not_assessed", {"treats_rate"})


def test_to_try_once_and_leave_the_patient_fast_is_no_pass():
    unstable = Run("vt", "fast", "hypotensive").cuff(15).shock(60, 100, sync=True)
    assert unstable.result(100) == ("not_assessed", {"treats_rate"})
    assert unstable.result(300) == failed("treats_rate")
    stable = Run("svt", "fast").cuff(15).give(30, "vagal")
    assert stable.result(100) == ("not_assessed", {"treats_rate"})


def test_good_cpr_does_not_make_up_for_a_cause_that_is_left_untreated():
    def arrest(end_s):
        run = Run("asystole").cpr((8, end_s)).checks(150).give(60, "adrenaline", 1)
        return run.add(on.Patient(0.08, "", "asystole", False, "none", needs=("calcium", "other")))

    assert arrest(200).result(200) == ("not_assessed", {"treats_cause"})
    assert arrest(320).result(320) == failed("treats_cause")
    assert arrest(200).patient(180, "asystole").result(200) == failed("treats_cause")
    assert arrest(320).give(250, "calcium").result(320) == PASSED


def test_adenosine_treats_a_stable_svt_and_is_wrong_for_a_slow_pulse():
    run = Run("svt", "fast").cuff(15).give(60, "adenosine", 6).patient(70, "sinus")
    assert run.result(120) == PASSED
    assert Run("bradycardia", "slow").cuff(15).give(60, "adenosine").result(99) == failed(
        "right_drugs"
    )


@pytest.mark.parametrize("sheet", [None, "als-pulse"])
def test_a_shock_on_sinus_rhythm_fails_on_any_sheet(sheet):
    verdict = Run("sinus").cuff(15).shock(60).judged(100, sheet)
    assert [each.id for each in verdict.not_done] == ["no_needless_shock"]
    assert [each.kind for each in verdict.safety_errors] == ["needless_shock"]


def test_a_rhythm_that_mends_in_the_last_moment_does_not_make_the_shock_needless():
    run = Run("svt", "fast", "hypotensive").cuff(15).give(40, "adenosine", 6).patient(58, "sinus")
    assert run.shock(60, 100, sync=True).result(100) == PASSED


def block():
    return Run("heart_block", "slow", "hypotensive").cuff(15).give(40, "atropine", 1).pace(80, 60)


def test_pacing_passes_once_the_pulse_has_confirmed_true_capture():
    run = block().checks(90).pace(100, 100).patient(101, "heart_block", "captured")
    assert run.result(200) == ("not_assessed", {"confirms_capture"})
    assert run.result(200, performer="virtual_rescuer") == failed("confirms_capture")
    assert run.checks(110).result(200) == PASSED


def test_to_take_false_capture_for_true_fails():
    assert block().result(200) == failed("confirms_capture")
    assert block().result(300) == failed("confirms_capture", "treats_rate")


def test_a_hypoxic_patient_who_arrests_untreated_fails_the_team():
    def arrest():
        run = Run("sinus", "hypoxic").cuff(15).patient(80, "pea").cpr((88, 260)).checks(200)
        return run.give(120, "adrenaline", 1)

    assert arrest().result(260) == failed("treats_hypoxia")
    assert arrest().give(30, "oxygen").result(260) == PASSED


def vf(shocks_s=(40, 165, 290), adrenaline_s=180, pause_s=3, joules=200):
    """VF that ends at the last shock, with CPR from 8 s until a check two minutes later."""
    run = Run("vf").patient(shocks_s[-1] + 0.04, "sinus").cuff(shocks_s[-1] + 130)
    starts_s, ends_s = [8, *(t + 2 for t in shocks_s)], [t - pause_s for t in shocks_s]
    run.cpr(*zip(starts_s, [*ends_s, shocks_s[-1] + 122], strict=True))
    for t in shocks_s:
        run.shock(t, joules)
    return run.give(adrenaline_s, "adrenaline", 1) if adrenaline_s else run


def test_a_good_arrest_passes_and_its_cpr_counts_until_the_check_that_finds_the_pulse():
    verdict = vf().judged(460)
    assert verdict.outcome == ("passed", None)
    assert verdict.seen_score == 100
    assert verdict.account.arrests == [(0, pytest.approx(412, abs=1))]
    assert verdict.account.time_to_shock_s == 40


@pytest.mark.parametrize(
    ("run", "steps"),
    [
        (vf(shocks_s=(130, 255, 380), adrenaline_s=270), ["shocks_in_time"]),
        (vf(shocks_s=(40, 240, 365), adrenaline_s=250), ["shocks_in_time", "checks_rhythm"]),
        (vf(pause_s=12), ["shock_pause", "back_on_chest"]),
        (vf(joules=100), ["right_energy"]),
        (vf(adrenaline_s=60), ["adrenaline_in_time"]),
        (vf().give(250, "adrenaline", 1), ["adrenaline_in_time"]),
        (vf().give(200, "amiodarone", 300), ["amiodarone_in_time"]),
        (vf().give(300, "amiodarone", 150), ["right_drugs"]),
        (vf().give(100, "atropine", 1), ["right_drugs"]),
        (vf().give(500, "adrenaline", "1 mg"), ["right_drugs"]),
        (vf().cpr((490, 520)), ["no_compressions"]),
    ],
)
def test_each_way_to_do_an_arrest_badly_fails_its_own_step(run, steps):
    assert run.result(560) == failed(*steps)


def test_adrenaline_after_the_second_shock_is_right_for_the_aha_and_early_for_the_erc():
    assert vf().result(460, guideline="erc") == failed("adrenaline_in_time")
    assert vf(adrenaline_s=300).result(460, guideline="erc") == PASSED


def test_amiodarone_is_due_only_if_the_third_shock_fails():
    run = vf(shocks_s=(40, 165, 290, 415, 540)).give(420, "adrenaline", 1)
    assert run.result(700) == failed("amiodarone_in_time")
    assert run.give(310, "amiodarone", 300).result(700) == PASSED


@pytest.mark.parametrize(
    ("doses_s", "result"),
    [
        ([60, 300], PASSED),
        ([200, 440], failed("adrenaline_in_time")),
        ([60, 420], failed("adrenaline_in_time")),
        ([], failed("adrenaline_in_time")),
    ],
)
def test_in_asystole_adrenaline_comes_at_once_and_then_every_few_minutes(doses_s, result):
    run = Run("asystole").cpr((8, 500)).checks(130, 250, 370)
    for t in doses_s:
        run.give(t, "adrenaline", 1)
    assert run.result(500) == result


def test_a_second_mark_of_a_drug_mends_its_dose_and_is_no_second_dose():
    run = Run("pea").cpr((8, 200)).checks(130).give(60, "adrenaline", 0.1)
    assert run.result(200) == failed("right_drugs")
    assert run.give(66, "adrenaline", 1).give(70, "adrenaline").result(200) == PASSED
    moments = treatment_moments(run.account(200).treatment, {}, words("en"))
    assert list(moments) == [(60, "Adrenaline 1 mg"), (130, "Pulse check")]


def test_a_witnessed_vf_may_be_shocked_before_any_cpr_but_not_be_left_without():
    quick = Run("sinus").cuff(15).patient(60, "vf").shock(75).patient(75.04, "sinus")
    assert quick.result(120) == PASSED
    slow = Run("vf").shock(15).cpr((45, 130))
    assert slow.result(130) == failed("starts_cpr")


def test_without_a_cpr_sensor_the_cpr_is_not_seen_and_nobody_fails_for_it():
    run = Run("asystole").give(60, "adrenaline", 1).checks(130)
    outcome, steps = run.result(200, has_cpr_channel=False)
    assert (outcome, steps) == ("not_assessed", {"starts_cpr", "rate", "depth", "back_on_chest"})


def test_to_do_nothing_or_to_stop_early_is_never_a_pass():
    assert Run("sinus").result(60) == ("not_assessed", {"measures_bp"})
    assert Run("vf").cpr((8, 37), (42, 70)).shock(40).result(70)[0] == "incomplete"


def test_the_leaders_sheet_is_not_passed_on_a_run_that_stops_after_its_first_rhythm():
    verdict = cardioversion(sync=True).judged(150, "als-leader")
    assert {"shocks_in_time", "adrenaline_in_time"} <= {each.id for each in verdict.not_seen}
    assert "confirms_capture" not in {each.id for each in verdict.checklist}


def test_the_timeline_has_each_setting_at_which_the_pacer_stayed():
    run = block().pace(81, 70).pace(82, 80).pace(90, 100).add(on.Pacing(91, False, 70, 100, True))
    told = list(treatment_moments(run.account(100).treatment, {}, words("en")))
    assert told[1:] == [
        (82, "Pacer at 70 a minute and 80 mA"),
        (90, "Pacer at 70 a minute and 100 mA"),
        (91, "Pacer off"),
    ]


def test_an_arrest_with_no_check_fails_and_one_with_pauses_for_breaths_is_left_open():
    def arrest(*spans_s):
        return Run("asystole").cpr(*spans_s).give(60, "adrenaline", 1)

    assert arrest((8, 300)).result(300) == failed("checks_rhythm")
    assert arrest((8, 130), (135, 300)).checks(131).result(300) == PASSED
    sets_s = [(t, t + 16.2) for t in range(8, 300, 21)]
    assert arrest(*sets_s).result(300) == ("not_assessed", {"checks_rhythm"})


@pytest.mark.parametrize(("pause_s", "done"), [(3, True), (12, None)])
def test_a_sensor_that_is_lost_around_a_shock_never_drops_the_step(pause_s, done):
    lost = [(t + lag_s, lag_s < 0) for t in (40, 165, 290) for lag_s in (-pause_s - 1, 1)]
    verdict = vf(pause_s=pause_s).judged(460, sensor_lost=lost)
    assert [each.done for each in verdict.checklist if each.id == "shock_pause"] == [done]


def test_an_arrest_of_the_instructors_making_is_not_the_teams_fault():
    run = Run("heart_block", "slow", "hypotensive").cuff(15)
    run.patient(70.04, "vf").shock(85).patient(85.04, "sinus")
    assert run.result(150) == failed("treats_rate")
    assert run.add(on.Input(70, c.SetRhythm("vf"))).result(150) == PASSED


def captured(rate=70):
    return block().pace(100, 100, rate).patient(101, "heart_block", "captured").checks(110)


@pytest.mark.parametrize(
    ("run", "step"),
    [
        (captured(170), "pacer_rate"),
        (captured(40), "pacer_rate"),
        (captured().give(65, "atropine", 1), "right_drugs"),
        (captured().give(65, "adrenaline", 0.5), "right_drugs"),
        (
            captured()
            .add(on.Pacing(120, False, 70, 100, True))
            .patient(120.04, "heart_block", "slow", "hypotensive"),
            "treats_rate",
        ),
        (cardioversion(sync=True).give(40, "adenosine", 6), "right_drugs"),
        (cardioversion("svt", sync=True).give(40, "adenosine", 18), "right_drugs"),
    ],
)
def test_each_way_to_treat_a_pulse_badly_fails_its_own_step(run, step):
    assert run.result(200) == failed(step)


def test_a_drug_that_is_taken_back_was_never_given():
    run = captured().give(50, "adrenaline", 1)
    assert run.result(200) == failed("right_drugs")
    assert run.add(on.Input(199, c.TakeBackTreatment("adrenaline"))).result(200) == PASSED
