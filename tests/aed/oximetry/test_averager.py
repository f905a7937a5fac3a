"""The averager and its triggers at 10 Hz, where each sample can be followed on paper."""

import numpy as np
import pytest

from aed.oximetry.averager import EnsembleAverager
from aed.oximetry.triggers import BeatTrigger, Fundamental, r_waves

FS = 10
NO_BLEND = 1e9


def averaged(samples, triggers, weight=0.5, period_s=1.0, threshold=NO_BLEND, averager=None):
    """Output and ages, lined up with the input."""
    averager = averager or EnsembleAverager(FS, 1, threshold)
    if weight:
        averager.weigh(0, weight)
    padded = np.r_[samples, np.zeros(FS + -len(samples) % FS)]
    parts = [
        averager.push(padded[n : n + FS, None], [t for t in triggers if n - FS <= t < n], period_s)
        for n in range(0, len(padded), FS)
    ]
    lined_up = slice(FS, FS + len(samples))
    return tuple(np.concatenate(each).ravel()[lined_up] for each in zip(*parts, strict=True))


def beats(*levels, length=FS):
    return np.repeat(np.array(levels, float), length)


def test_samples_come_out_a_second_late():
    averager = EnsembleAverager(FS, 1)
    assert np.isnan(averager.push(np.arange(10.0)[:, None], [], 1)[0]).all()
    assert averager.push(np.zeros((10, 1)), [], 1)[0].ravel().tolist() == list(range(10))


def test_the_low_pass_moves_by_its_weight():
    averager = EnsembleAverager(FS, 1)
    averager.steer_low_pass(0.25)
    assert averaged([0, 16, 16, 16], [], averager=averager)[0] == pytest.approx([0, 4, 7, 9.25])


def test_each_beat_moves_the_average_by_the_weight():
    assert averaged(beats(0, 8, 8), [0, 10, 20])[0] == pytest.approx(beats(0, 4, 6))


def test_a_longer_beat_finds_fresh_samples_from_the_second_index():
    output, _ = averaged(np.r_[beats(0, 8), beats(4, length=15)], [0, 10, 20])
    # Entries 10 to 14 took 8 in the second beat, and 4 twice in the third: by j, then by i.
    assert output[30:] == pytest.approx([5] * 5)


def test_the_first_four_samples_blend_from_the_input_until_there_is_a_second_index():
    output, _ = averaged(beats(0, 10), [0, 10], threshold=0)
    assert output[10:16] == pytest.approx([9, 8, 7, 6, 5, 5])


def test_the_first_four_samples_blend_from_the_second_index():
    output, _ = averaged(beats(0, 8, 20), [0, 10, 20], threshold=0)
    # z[i] is 12 and z[j] is 14.
    assert output[20:25] == pytest.approx([13.6, 13.2, 12.8, 12.4, 12])


def test_a_difference_under_the_threshold_is_not_blended():
    assert averaged(beats(0, 8, 20), [0, 10, 20], threshold=2.5)[0][20:24] == pytest.approx(
        [12] * 4
    )


def test_past_the_end_of_the_buffer_the_input_passes():
    output, _ = averaged(np.r_[beats(0, length=40), beats(8, length=40)], [0, 40])
    assert output[40:] == pytest.approx([4] * 33 + [8] * 7)


def test_an_entry_ages_between_its_updates():
    _, ages_s = averaged(beats(1, 1, 1), [0, 10, 20])
    assert ages_s[[5, 15, 25]] == pytest.approx([1, 1.5, 1.75])


def test_a_sample_takes_the_oldest_weight_that_is_not_older_than_itself():
    averager = EnsembleAverager(FS, 1, NO_BLEND)
    for position, weight in ((11, 0.1), (12, 0.2), (13, 0.3), (15, 0.4), (17, 0.5)):
        averager.weigh(position, weight)
    output, _ = averaged(beats(0, 10), [0, 10], weight=None, averager=averager)
    # Only the last four are kept.
    assert output[10:] == pytest.approx([2, 2, 2, 3, 4, 4, 5, 5, 5, 5])


def test_after_a_short_gap_the_index_has_moved_on_by_the_gap_modulo_the_period():
    samples = np.r_[np.arange(10.0), 0, 1, np.full(23, np.nan), np.full(3, 100)]
    output, _ = averaged(samples, [0, 10])
    assert np.isnan(output[12:35]).all()
    assert output[35:] == pytest.approx([52.5, 53, 53.5])


@pytest.mark.parametrize(("gap", "period_s", "expected"), [(49, 1, 4), (50, 1, 8), (5, 0, 8)])
def test_a_long_gap_or_one_without_a_period_clears_the_average(gap, period_s, expected):
    samples = np.r_[beats(0), np.full(gap, np.nan), beats(8)]
    assert averaged(samples, [0, 10 + gap], period_s=period_s)[0][-5] == expected


@pytest.mark.parametrize(("between", "expected"), [(50, 4), (52, 8)])
def test_over_five_seconds_between_triggers_clears_the_average(between, expected):
    samples = np.r_[beats(0, length=between), beats(8)]
    assert averaged(samples, [0, between])[0][-1] == expected


def test_five_seconds_after_the_last_r_wave_the_optical_period_takes_over():
    trigger, fundamental = BeatTrigger(FS), np.sin(2 * np.pi * (np.arange(100) - 3.5) / 12)
    found = [trigger.between(n, [2, 14], fundamental[n : n + FS], 1.2) for n in range(0, 100, FS)]
    assert np.concatenate(found).tolist() == [2, 14, 64, 76, 88]
    assert trigger.source == "optical"
    assert trigger.between(100, [105], fundamental[:FS], 1.2) == [105]
    assert trigger.source == "ecg"


def test_r_waves_trigger_only_when_they_are_sharp_and_match_the_pulse():
    t = np.arange(300) / 50
    sinus = 1.0 * (np.arange(300) % 40 == 20) + 0.2 * np.sin(2 * np.pi * 1.25 * t)
    assert r_waves(sinus, 50, 0.8) == pytest.approx(list(range(20, 300, 40)), abs=1)
    assert r_waves(sinus, 50, 0.55) == []
    fibrillation = np.sin(2 * np.pi * 5 * t + np.sin(3 * t)) * (1 + 0.5 * np.sin(2 * t))
    assert r_waves(fibrillation, 50, 0) == []


@pytest.mark.parametrize(("shift_deg", "venous"), [(0, False), (5, False), (30, True)])
def test_colours_out_of_phase_are_venous_pulsation(shift_deg, venous):
    angle = 2 * np.pi * np.arange(50) / 50
    ir = np.sin(angle) + 0.5 * np.sin(3 * angle)
    slopes = np.c_[ir, 0.6 * np.sin(angle - np.radians(shift_deg))]
    comb = Fundamental(50)
    for _ in range(12):
        fundamental = comb.push(slopes, 1.0)
    assert comb.venous_pulsation == venous
    assert fundamental == pytest.approx(np.sin(angle), abs=0.15)
