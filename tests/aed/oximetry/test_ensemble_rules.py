"""The ensemble pipeline's equations, against values worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from aed.oximetry import averager
from aed.oximetry.metrics import ratio_of_ratios, typical_rate_per_min
from aed.oximetry.pipeline import (
    RateFilter,
    RatioFilter,
    TwoSourceRate,
    smoothing_weight,
)
from aed.oximetry.qualification import ScoredPulse

PLAIN = ScoredPulse(
    t_s=1.0, verdict_s=1.1, period_s=1.0, amplitude=0.02, is_beat=True, score=0.6,
    period_var=0.0, short_amp_ratio=1.0, long_amp_ratio=1.0,
)  # fmt: skip


def pulse(**changes):
    return replace(PLAIN, **changes)


@pytest.mark.parametrize(
    ("short", "at_pulse", "long_amp_ratio", "expected"),
    [
        (0.01, 0.01, 1.0, 0.5),
        (0.10, 0.06, 1.0, 0.25),
        (0.10, 0.30, 1.0, 0.125),
        (0.10, 0.00, 2.5, 0.1),
        (0.10, 0.00, 0.4, 0.25),
    ],
)
def test_an_unsteady_ratio_or_a_large_pulse_lowers_the_weight(
    short, at_pulse, long_amp_ratio, expected
):
    assert averager.ror_weight(
        pulse(long_amp_ratio=long_amp_ratio), short, at_pulse
    ) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("period_var", "score", "w_ror", "short", "expected"),
    [
        (0.00, 0.0, 0.01, 0.0, 0.05),
        (0.00, 0.6, 0.25, 0.1, 0.4),
        (0.19, 0.5, 0.10, 0.2, 0.45),  # halfway to arrhythmia: 0.3 × 1.5
        (0.50, 0.0, 0.10, 0.0, 0.55),
        (0.50, 1.0, 0.10, 0.0, 1.0),
    ],
)
def test_arrhythmia_and_a_good_score_raise_the_saturation_weight(
    period_var, score, w_ror, short, expected
):
    weight = averager.saturation_weight(pulse(period_var=period_var, score=score), w_ror, short)
    assert weight == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "average_s", "expected"),
    [
        ({}, 1.0, 0.16),
        ({"period_var": 0.135}, 1.0, 0.48),
        ({"short_amp_ratio": 0.5}, 1.0, 0.32),
        ({"short_amp_ratio": 0.5, "long_amp_ratio": 3.0}, 1.0, 0.16),
        ({"period_s": 2.5}, 1.0, 0.24),
        ({"period_s": 2.5}, 0.25, 0.48),
        ({"period_s": 2.5}, 0.0, 0.16),
        ({"short_amp_ratio": 0.1}, 1.0, 1.0),
    ],
)
def test_a_small_or_late_pulse_raises_the_rate_weight(changes, average_s, expected):
    assert averager.rate_weight(pulse(**changes), 0.1, average_s) == pytest.approx(expected)


def test_the_low_pass_weight_falls_at_once_and_rises_slowly():
    assert averager.next_low_pass_weight(1.0, 0.3) == 0.3
    assert averager.next_low_pass_weight(0.3, 1.0) == pytest.approx(0.35)
    assert averager.next_low_pass_weight(0.3, 0.0) == 0.1
    assert averager.next_low_pass_weight(0.99, 2.0) == 1.0


def test_only_the_saturation_low_pass_heeds_the_ratio():
    assert averager.rate_low_pass_weight(2.5) == 1.0
    assert averager.rate_low_pass_weight(6.0) == 0.25
    assert averager.saturation_low_pass_weight(2.5, 0.2, 0.1) == 0.25
    assert averager.saturation_low_pass_weight(2.5, 0.2, 0.3) == 1.0


def test_samples_a_tenth_from_the_mean_ratio_have_a_variance_of_a_tenth():
    slopes = np.array([[1, 0.55], [1, 0.45], [-2, -1.1], [-2, -0.9], [np.nan, np.nan]])
    assert ratio_of_ratios(slopes, 1.0)[:2] == pytest.approx((0.5, 0.1))


@pytest.mark.parametrize(
    ("period_s", "average_s", "age_s", "expected"),
    [
        (1, 1.4, 3, 1 / 7),
        (0.4, 0.5, 3, 0.75 / 7),
        (2.4, 2.3, 3, 2 / 7),
        (1, 1, 14, 0.2),
        (1, 1, 40, 0.3),
    ],
)
def test_the_rate_responds_in_seven_seconds_or_sooner_when_stale(
    period_s, average_s, age_s, expected
):
    assert smoothing_weight(period_s, average_s, age_s) == pytest.approx(expected)


def settled(count=100):
    rate = RateFilter()
    for t_s in range(1, count + 1):
        rate.take(pulse(t_s=t_s), t_s)
    return rate


def test_the_first_periods_get_their_geometric_mean():
    rate = RateFilter()
    for t_s, period_s in ((1, 1.0), (1.5, 0.5), (3.5, 2.0)):
        rate.take(pulse(t_s=t_s, period_s=period_s), t_s)
    assert rate.period_s == pytest.approx(1.0)
    assert rate.age_s(3.5) == pytest.approx(3.5 - (0.5 + 1.25 + 2.5) / 3)
    assert rate.age_s(5.5) - rate.age_s(3.5) == pytest.approx(2)


def test_a_period_within_a_run_moves_the_average_by_the_full_weight():
    rate = settled()
    rate.take(pulse(t_s=100.8, period_s=0.8), 100.8)
    assert rate.period_s == pytest.approx(0.8 ** (0.8 / 7))


def test_an_unlike_period_after_a_rejection_hardly_counts():
    rate = settled()
    rate.take(pulse(score=0.1), 101)
    rate.take(pulse(t_s=101.5, period_s=0.5), 101.5)
    assert rate.period_s == pytest.approx(0.5 ** (1 / 60))


def test_the_alternate_source_counts_only_while_the_primary_is_rejected():
    rate = TwoSourceRate()
    rate.take_primary(pulse(t_s=1), 1)
    rate.take_alternate(pulse(t_s=2, period_s=0.25), 2)
    assert rate.filter.period_s == 1
    rate.take_primary(pulse(t_s=2.2, score=0.1), 2.2)
    rate.take_alternate(pulse(t_s=3, period_s=0.25), 3)
    assert rate.filter.period_s == pytest.approx(0.5)


def test_a_beat_that_both_sources_see_is_counted_once():
    rate = TwoSourceRate()
    rate.take_primary(pulse(t_s=1), 1)
    rate.take_primary(pulse(t_s=1.4, score=0.1), 1.4)
    rate.take_alternate(pulse(t_s=1.02, period_s=0.9), 2)
    assert rate.filter.period_s == 1


@pytest.mark.parametrize(("response", "target_s"), [("normal", 5), ("fast", 3)])
def test_a_steady_ratio_is_averaged_to_the_target_age(response, target_s):
    average = RatioFilter(response)
    for now_s in range(1, 100):
        average.take(0.5, 0.01, 1.5, now_s)
    assert average.age_s(99) == pytest.approx(target_s)


@pytest.mark.parametrize(
    ("response", "ror_var", "weight"),
    [("normal", 0.05, 0.25), ("normal", 0.1, 0.125), ("normal", 5, 0.05), ("fast", 5, 0.15)],
)
def test_an_unsteady_ratio_counts_for_less(response, ror_var, weight):
    average = RatioFilter(response)
    for now_s in range(1, 100):
        average.take(0.5, 0.01, 2, now_s)
    average.take(1.5, ror_var, 2, 100)
    assert average.ratio == pytest.approx(0.5 + weight)


def test_a_missed_beat_is_left_out_of_a_regular_rate_but_a_long_one_stays_in_an_irregular():
    assert typical_rate_per_min([1, 1, 2, 1, 1]) == 60
    assert typical_rate_per_min([0.6, 1.0, 0.8, 1.3, 0.8]) == pytest.approx(60 / 0.9)
    assert typical_rate_per_min([1]) is None
