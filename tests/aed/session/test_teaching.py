"""What the sheets ask for, and what the debrief tells a learner.

Each rescue is written out as events, with the depth, the rate and the sets that it is about.
"""

from itertools import cycle

import pytest

from aed.rescue import CprProtocol
from aed.session import load_sheet, shipped_sheets
from aed.session.debrief.account import Account, Facts
from aed.session.debrief.judging.verdict import judge
from aed.words import words
from devices import commands
from devices.events import Compression, Input, Patient, Shock, State, StateName

BEAT_S = 60 / 110
BREATHS_S = 4.5
START_S = 12.0
SHOCKED = [State(1, StateName.ANALYSING), Shock(10, 150), State(10, StateName.CPR)]
LEANING = "A shallow reading may also mean leaning on the chest"


def in_sets(*sizes, depths_mm=(55,), rates=(110,), leanings_mm=(None,)):
    """Sets of compressions with breaths between them. Each list of values is used in a circle."""
    values = zip(cycle(depths_mm), cycle(rates), cycle(leanings_mm))
    t, given = START_S, []
    for size in sizes:
        given += [Compression(t + n * BEAT_S, *next(values)) for n in range(size)]
        t = given[-1].t + BREATHS_S
    return given


def judged(given, sheet=None, aed=SHOCKED, lost=(), ticks=(), **protocol):
    happened = [Patient(0, "arrest", "vf", False, "none"), *aed, *given]
    end_s = given[-1].t + 3
    happened += [Input(end_s, commands.Tick(step)) for step in ticks]
    switches = [each for start_s, stop_s in lost for each in ((start_s, True), (stop_s, False))]
    facts = Facts(end_s, protocol=CprProtocol(**protocol), sensor_lost=switches)
    account = Account(sorted(happened, key=lambda event: event.t), facts)
    return judge(account, sheet and load_sheet(sheet), words("en"))


def line(verdict, id):
    return next(skill for skill in verdict.checklist if skill.id == id)


def four_sets(**values):
    return in_sets(30, 30, 30, 30, **values)


@pytest.mark.parametrize(
    ("age", "wrong_mm", "right_mm"),
    [
        ("adult", (46, 62), (49.6, 60)),
        ("child", (46, 62), (50, 58)),
        ("infant", (36, 53), (40, 48)),
    ],
)
def test_the_depth_is_judged_by_the_patients_age(age, wrong_mm, right_mm):
    for depth_mm in (*wrong_mm, *right_mm):
        verdict = judged(four_sets(depths_mm=[depth_mm]), age=age)
        assert line(verdict, "depth").done is (depth_mm in right_mm)


@pytest.mark.parametrize(
    ("sheet", "protocol", "size"),
    [
        ("lay-child", {}, 30),
        ("lay-infant", {}, 30),
        ("lay-infant", {"rescuers": 2}, 15),
        ("lay-child", {"guideline": "erc"}, 30),
        ("lay-child", {"guideline": "erc", "ratio": "15:2"}, 15),
        ("bls-infant", {}, 30),
        ("bls-infant", {"rescuers": 2}, 15),
        ("bls-infant", {"guideline": "erc", "trained_for_children": False}, 15),
        ("bls-adult", {"guideline": "erc", "rescuers": 2}, 30),
    ],
)
def test_the_ratio_follows_the_guideline_the_rescuers_and_the_sheet(sheet, protocol, size):
    for given in (15, 30):
        sets = in_sets(*[given] * 6)
        verdict = judged(sets, sheet, age=load_sheet(sheet).age, coaching=False, **protocol)
        assert line(verdict, "ratio").done is (given == size)


def test_the_ratio_that_the_aed_called_for_fails_nobody():
    verdict = judged(in_sets(*[15] * 6), "lay-child", age="child", guideline="erc")
    assert line(verdict, "ratio").done


def test_a_professional_may_change_to_15_when_the_second_rescuer_joins():
    verdict = judged(in_sets(30, 30, 30, *[15] * 6), "bls-infant", age="infant")
    assert line(verdict, "ratio").done


@pytest.mark.parametrize(
    ("sets", "quoted"),
    [
        ((26, 26, 26, 26), 26),
        ((33, 34, 34, 34), 34),
        ((20, 40, 20, 40), 20),
        ((28, 32, 28, 31), None),
    ],
)
def test_a_set_may_be_out_by_two_and_no_more(sets, quoted):
    ratio = line(judged(in_sets(*sets), "lay-adult"), "ratio")
    assert ratio.done is (quoted is None)
    assert ratio.note.endswith(f"you gave about {quoted}." if quoted else "")


def test_two_compressions_that_the_sensor_missed_do_not_cut_a_set_in_two():
    given = [each for n, each in enumerate(four_sets()) if n % 30 not in (14, 15)]
    assert line(judged(given, "lay-adult"), "ratio").done


@pytest.mark.parametrize("first", [0, 12, 25])
def test_no_set_in_which_the_sensor_was_lost_fails_the_ratio(first):
    given = in_sets(*[30] * 5)
    lost = [(given[n].t - 0.2, given[n].t + 1) for n in range(first, 150, 30)]
    seen = [each for n, each in enumerate(given) if not first <= n % 30 < first + 5]
    ratio = line(judged(seen, "lay-adult", lost=lost), "ratio")
    assert ratio.done is None
    assert ratio.note.startswith("The CPR sensor was lost for")


@pytest.mark.parametrize("sheet", ["lay-child", "lay-infant", "bls-infant", None])
def test_the_erc_adds_five_first_breaths_and_the_call_before_the_check(sheet):
    def steps(guideline):
        verdict = judged(four_sets(), sheet, age="infant", guideline=guideline)
        return [skill.id for skill in verdict.checklist]

    assert [id for id in steps("erc") if id not in steps("aha")] == ["help_first", "first_breaths"]


@pytest.mark.parametrize("name", [name for name in shipped_sheets() if "als" not in name])
def test_each_sheet_asks_for_a_barrier_device_and_a_check_of_5_to_10_s(name):
    verdict = judged(four_sets(), name)
    assert "barrier device" in line(verdict, "breaths").text
    assert "5 to 10 s" in line(verdict, "breathing_check").text
    clearing = [skill.text for skill in verdict.checklist if skill.id.startswith("clear_")]
    assert [text.endswith("aloud and with a gesture") for text in clearing] == (
        [] if name in ("lay-child", "lay-infant") else [True, True]
    )


@pytest.mark.parametrize(("age", "depth_mm"), [("child", 55), ("infant", 45)])
@pytest.mark.parametrize(
    "aed",
    [[], [State(1, StateName.ANALYSING), Shock(10, 150, touching=True), State(10, StateName.CPR)]],
    ids=["left alone", "misused"],
)
def test_the_aed_decides_nothing_on_a_lay_sheet_for_children(age, depth_mm, aed):
    ticks = (
        "scene_safe",
        "response",
        "help",
        "breathing_check",
        "hand_position",
        "recoil",
        "breaths",
    )
    verdict = judged(four_sets(depths_mm=[depth_mm]), f"lay-{age}", aed, ticks=ticks, age=age)
    assert verdict.outcome == ("passed", None)
    assert aed or (verdict.seen_score, verdict.to_do_better) == (100, ())


def test_a_child_shocked_in_adult_mode_passes_practice_with_advice():
    verdict = judged(four_sets(), age="child")
    assert (verdict.outcome[0], line(verdict, "child_mode").done) == ("passed", None)
    assert verdict.to_do_better == (
        "A child was shocked in adult mode. Use child mode under 8 years or 25 kg.",
    )
    in_child_mode = judged(four_sets(), aed=[Input(0, commands.ChildMode()), *SHOCKED], age="child")
    assert (line(in_child_mode, "child_mode").done, in_child_mode.to_do_better) == (True, ())


@pytest.mark.parametrize(
    ("measure", "wrong", "right", "sooner", "lapse"),
    [
        ("depths_mm", 35, 55, "Reach the right depth sooner: 50%", "Keep the depth up as you tire"),
        ("depths_mm", 70, 55, "Reach the right depth sooner: 50%", "Keep the depth steady"),
        ("rates", 80, 110, "Reach the right rate sooner: 50%", "Keep the rate steady"),
        ("leanings_mm", 12, 1, "Let the chest rise from the start: 50%", "Let the chest rise as"),
    ],
)
def test_a_learner_is_told_what_they_corrected_or_let_slip(measure, wrong, right, sooner, lapse):
    better = judged(four_sets(**{measure: [wrong] * 60 + [right] * 60}))
    [praise] = better.corrected
    assert f"from {wrong} to {right} " in praise
    assert better.to_do_better[0].startswith(sooner)

    worse = judged(four_sets(**{measure: [right] * 60 + [wrong] * 60}))
    assert worse.corrected == ()
    assert worse.to_do_better[0].startswith(lapse)
    assert f"from {right} to {wrong} " in worse.to_do_better[0]


@pytest.mark.parametrize("depths_mm", [[55, 41, 57, 52, 43], [49] * 60 + [51] * 60])
def test_scatter_and_a_drift_of_two_mm_are_neither_tiring_nor_a_correction(depths_mm):
    verdict = judged(four_sets(depths_mm=depths_mm))
    assert verdict.corrected == ()
    assert verdict.to_do_better[0].startswith("Push harder")


@pytest.mark.parametrize(
    ("depth_mm", "leaning_mm", "may_lean"), [(42, None, True), (42, 1, False), (68, None, False)]
)
def test_a_shallow_reading_may_be_leaning_where_that_is_not_measured(
    depth_mm, leaning_mm, may_lean
):
    verdict = judged(four_sets(depths_mm=[depth_mm], leanings_mm=[leaning_mm]))
    assert (LEANING in verdict.to_do_better[0]) is may_lean
    assert (LEANING in line(verdict, "depth").note) is may_lean


@pytest.mark.parametrize(
    ("depths_mm", "done", "cause"),
    [
        ([55, None], True, ""),
        ([40, None], False, "Push harder: 100%"),
        ([55, None, None], None, "The sensor measured it in only 40 of 120"),
        ([40, None, None], None, "The sensor measured it in only 40 of 120"),
        ([55] * 70 + [None] * 50, None, "The sensor measured it in only 70 of 120"),
        ([None], None, "The sensor gave no depth, so that is left to the instructor's tick."),
    ],
)
def test_depth_is_judged_from_the_compressions_that_have_one_if_enough_do(depths_mm, done, cause):
    depth = line(judged(four_sets(depths_mm=depths_mm)), "depth")
    assert (depth.done, depth.note[: len(cause)]) == (done, cause)


@pytest.mark.parametrize(
    ("tap_after_s", "verdicts"), [(1, [True, False]), (8, [None, None]), (16, [None, None])]
)
def test_a_slow_change_of_rescuer_fails_only_one_who_was_seen_to_be_slow(
    flawless, tap_after_s, verdicts
):
    stop_s = flawless.compressions(0, 120)[59]["t"]
    flawless.stop(stop_s + 0.1, stop_s + 14).set(team=["A", "B"], learner="A, B")
    members = flawless.add(stop_s + tap_after_s, commands.Swap()).judge().members
    steps = [next(s for s in each.checklist if s.id == "back_on_chest") for each in members]
    assert [step.done for step in steps] == verdicts
    assert all("change of rescuer" in step.note for step in steps if step.done is None)
