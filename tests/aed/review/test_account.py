"""The rules of an account, on compressions, verdicts and breaths that are given outright."""

import numpy as np
import pytest

from aed.capnography import Breath
from aed.review import review_html, review_json
from aed.review.circulation import suggest_circulation
from aed.review.findings import Look
from aed.review.rhythms import RhythmSpan, held_rhythms
from aed.review.runs import find_runs
from aed.review.strips import moments
from aed.review.tables import audit_row
from aed.review.wording import review_text
from aed.session.debrief.spans import Span
from aed.words import words
from devices.events import Compression
from tests.aed.review.cases import account, by_hand, by_machine


def looks(*parts):
    """A verdict every 2 s, from parts of a rhythm, a length in seconds, and hands off or not."""
    each = [(rhythm, off) for rhythm, length_s, off in parts for _ in range(length_s // 2)]
    return [Look(Span(2 * n, 2 * n + 8), *look, 80.0) for n, look in enumerate(each)]


def breaths(start_s, end_s, mmhg, every_s=6):
    return [Breath(t, mmhg) for t in range(start_s, end_s, every_s)]


def test_the_fraction_leaves_out_each_circulation_and_the_time_around_the_episode():
    compressions = by_machine(50, 150) + by_machine(300, 350) + by_machine(500, 550)
    assert review_json(account(compressions))["compression_fraction"] == pytest.approx(
        0.4, abs=0.01
    )
    case = account(compressions, circulation=[Span(149.5, 290), Span(349.5, 490)])
    assert review_json(case)["compression_fraction"] == pytest.approx(200 / 220, abs=0.01)
    assert [pause.span for pause in case.pauses] == [(290, 300), (490, 500)]


def test_a_long_loss_of_the_sensor_is_no_pause():
    case = account(by_machine(0, 100) + by_machine(200, 300), blind=[Span(100, 200)])
    assert case.pauses == []
    assert review_json(case)["compression_fraction"] == pytest.approx(1, abs=0.01)


def test_the_pauses_around_shocks():
    compressions = (
        by_machine(20, 80.1, 60) + by_machine(100, 160.1, 60) + by_machine(300, 360.1, 60)
    )
    case = account(
        compressions,
        shocks_s=[10, 96, 130, 295, 365],
        circulation=[Span(160, 280)],
        blind=[Span(94, 99)],
    )
    assert [(s.pause_before_s, s.pause_after_s, s.sensor_was_out) for s in case.shocks] == [
        (None, 10, False),  # before any CPR
        (16, 4, True),
        (0, 0, False),  # under the machine
        (15, 5, False),  # from the end of the circulation
        (5, None, False),
    ]


def test_vf_lies_from_its_first_sight_through_doubt_but_not_through_another_rhythm():
    rhythms = [
        RhythmSpan(Span(10, 20), "shockable"),
        RhythmSpan(Span(30, 50), "organised"),
        RhythmSpan(Span(60, 70), "shockable"),
        RhythmSpan(Span(110, 118), "shockable"),
    ]
    first, second = account(by_machine(0, 100.1, 60), [120, 240], rhythms=rhythms).shocks
    assert (first.vf_s, first.vf_under_cpr_s, second.vf_s) == (60, 40, None)


def test_a_machine_is_told_from_hands_has_no_depth_and_its_changeover_is_named():
    sets = [each for t in range(215, 400, 21) for each in by_machine(t, t + 17.5)]
    case = account(by_hand(0, 200) + sets + by_machine(404, 409))
    data = review_json(case)
    assert [run.by_machine for run in case.runs] == [False] + [True] * 10
    assert (data["manual"]["depth_mm"]["median"], data["machine"]["depth_mm"]) == (55, None)
    assert data["machine"]["rate_per_min"]["median"] == 102
    assert [pause.kind for pause in case.long_pauses] == ["changeover"]


def test_hands_that_follow_a_metronome_are_no_machine():
    stray_s = np.random.default_rng(0).normal(0, 0.015, 400)
    [run] = find_runs([Compression(0.55 * n + s, 55, 109) for n, s in enumerate(stray_s)])
    assert not run.by_machine


def test_knocks_and_a_shaking_stretcher_are_no_cpr():
    shaking = [Compression(t, 6, 100) for t in 200 + np.cumsum([0.5, 0.6, 0.7] * 15)]
    runs = find_runs(by_hand(0, 2) + by_hand(100, 130) + by_hand(134, 136) + shaking)
    assert [round(run.span.start_s) for run in runs] == [100, 134]


def test_a_long_and_even_run_is_cpr_however_shallow():
    [run] = find_runs(by_hand(0, 6, 12) + by_hand(100, 117, 12))
    assert round(run.span.start_s) == 100


def test_a_blip_is_no_rhythm_even_with_hands_off():
    found = held_rhythms(
        looks(
            ("asystole", 20, False),
            ("organised", 8, True),
            ("asystole", 20, False),
            ("shockable", 6, False),
            ("unknown", 40, False),
            ("organised", 20, False),
        )
    )
    assert found == [(Span(4, 54), "asystole", None), (Span(98, 120), "organised", None)]


def test_no_rhythm_runs_through_a_shock_and_one_sight_of_vf_before_it_is_enough():
    found = held_rhythms(looks(("shockable", 40, False)), [11])
    assert [each.span for each in found] == [(4, 10), (16, 46)]


@pytest.mark.parametrize(
    ("quiet_s", "rhythm", "rate", "etco2_mmhg", "is_suggested"),
    [
        (90, "organised", 80, None, True),
        (40, "organised", 80, None, False),
        (40, "organised", 80, 40, True),
        (20, "organised", 80, 40, False),
        (90, "organised", 80, 5, False),
        (90, "organised", 20, None, False),
        (90, "asystole", None, None, False),
        (90, "shockable", None, None, False),
    ],
)
def test_when_circulation_is_suggested(quiet_s, rhythm, rate, etco2_mmhg, is_suggested):
    quiet = Span(100, 100 + quiet_s)
    co2 = breaths(0, 100, 18) + breaths(101, quiet.end_s, etco2_mmhg) if etco2_mmhg else []
    cpr = [Span(0, 100), Span(quiet.end_s, 300)]
    rhythms = [RhythmSpan(Span(105, quiet.end_s), rhythm, rate)]
    found = suggest_circulation(Span(0, 300), cpr, [], rhythms, co2)
    assert found == ([quiet] if is_suggested else [])


def test_circulation_covers_no_vf_and_no_time_that_was_not_seen():
    rhythms = [
        RhythmSpan(Span(105, 200), "organised", 90),
        RhythmSpan(Span(200, 206), "shockable"),
        RhythmSpan(Span(206, 300), "organised", 90),
        RhythmSpan(Span(300, 308), "shockable"),
    ]
    facts = Span(0, 320), [Span(0, 100)], [310], rhythms, []
    assert suggest_circulation(*facts) == [(100, 200), (206, 300)]
    assert suggest_circulation(*facts, [Span(170, 260)]) == [(100, 170)]


def test_breaths_are_counted_in_the_arrest_and_while_the_line_is_on():
    case = account(
        by_hand(0, 300) + by_hand(500, 590),
        circulation=[Span(300, 500)],
        breaths=breaths(120, 300, 20) + breaths(300, 500, 50, 2) + breaths(500, 600, 20),
    )
    data = review_json(case)
    assert (data["breaths_per_min"], data["etco2_mmhg"]) == (pytest.approx(10), 20)
    assert [each["breaths_per_min"] for each in data["minutes"][:7:3]] == [None, 10, 30]


def text_of(*course, **facts):
    return review_text(account(*course, **facts), words("en"))


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({"circulation": [Span(105, 600)]}, "circulation followed"),
        ({"blind": [Span(106, 600)]}, "no sensor"),
        ({}, "no CPR up to the end"),
    ],
)
def test_a_shock_with_no_pause_after_it_says_why(facts, reason):
    assert f"Pause after: {reason};" in text_of(by_hand(0, 100), [105], **facts)


def test_signs_of_an_arrest_in_the_reviewers_circulation_get_a_warning():
    course = by_machine(0, 100.1, 60), [130]
    facts = {"circulation_source": "reviewer", "rhythms": [RhythmSpan(Span(120, 130), "shockable")]}
    warning = "signs of an arrest: Shock 1; VF or VT 2:00–2:10; Compressions 1:00–1:40."
    assert warning in review_html(account(*course, circulation=[Span(60, 200)], **facts))
    assert "signs of" not in text_of(*course, circulation=[Span(99, 121), Span(129, 200)], **facts)


def test_nothing_is_stated_that_could_not_be_seen():
    text = text_of(by_hand(0, 100), [105], no_ecg=[Span(0, 600)])
    assert text.endswith("(estimate): no ECG")
    assert "Circulation:" not in text
    vf = [RhythmSpan(Span(88, 105), "shockable")]
    case = account([], [105], compression_source=None, blind=[Span(0, 600)], rhythms=vf)
    assert review_text(case, words("en")).endswith("≥ 17 s")
    assert not audit_row(case).keys() & {"circulation_s", "circulation_source", "unseen_s"}


def test_an_impedance_that_runs_through_a_shock_is_doubted():
    assert "break off at shock 1" in text_of(by_hand(0, 100), [50], has_only_impedance=True)


def test_a_minute_with_vf_or_a_shock_is_not_called_organised():
    rhythms = [
        RhythmSpan(Span(0, 110), "organised"),
        RhythmSpan(Span(110, 115), "shockable"),
        RhythmSpan(Span(120, 180), "organised"),
    ]
    case = account(by_machine(0, 179), [170], rhythms=rhythms)
    minutes = review_json(case)["minutes"]
    assert [each["estimated_rhythm"] for each in minutes] == ["organised", "shockable", "unknown"]
    assert "Organised; VF or VT" in review_html(case)


def test_a_fraction_just_under_its_target_shows_it_and_a_long_pause_shows_its_end():
    compressions = by_machine(0, 50.1, 60) + by_machine(70.25, 100.3, 60)
    assert "Compression fraction: 79.8%" in text_of(compressions)
    assert [each.t for each in moments(account(compressions), words("en"))] == [50, 70.25]


def test_the_audit_has_the_time_in_arrest():
    row = audit_row(account(by_machine(0, 50.1, 60), circulation=[Span(40, 600)]))
    assert (row["episode_s"], row["circulation_s"], row["arrest_s"]) == (50, 560, 40)
