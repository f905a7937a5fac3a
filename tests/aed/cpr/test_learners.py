"""Learners who do it badly, as phones and cheap sensors feel them."""

import io

import numpy as np
import pytest

from aed.analysis import write_analysis
from aed.cpr import Meter, MeterSettings, find_pauses, measure
from aed.monitor import Monitor
from aed.rescue.coach import Corrections, Sets
from aed.rescue.protocol import CprProtocol
from devices.ports import ACCELERATION, Block, Layout
from devices.prompts import PromptId
from devices.recordings import open_recording
from tools.bench._known_motion import compressions
from tools.bench._learners import STYLES, learner, picking_up, vehicle, walking

FS = 250


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("rate", [30, 42, 55, 100, 160, 200])
def test_every_style_is_counted_from_30_to_200_a_minute(rate, style):
    moved = learner(rate, 45, style, count=16, seed=rate)
    summary = measure(moved.felt(60, seed=rate), FS)
    assert len(summary.compressions) == pytest.approx(16, abs=1)
    assert summary.rate_per_min == pytest.approx(rate, rel=0.08)
    assert summary.pauses == []


@pytest.mark.parametrize("rate", [42, 55, 93, 101])
def test_jolts_at_17_samples_a_second_are_counted(rate):
    moved = learner(rate, 50, "jab", jolt_g=0.5, seed=rate)
    assert len(measure(moved.felt(17.6, seed=rate), FS).compressions) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("gravity", [True, False])
@pytest.mark.parametrize(("rate", "depth_mm"), [(80, 30), (80, 70), (140, 30), (140, 70)])
def test_a_phone_gives_depth_within_3_mm_and_rate_within_2(rate, depth_mm, gravity):
    moved = learner(rate, depth_mm, "smooth", uneven=0, seed=rate + depth_mm)
    summary = measure(moved.felt(60, gravity=gravity, seed=rate), FS)
    assert summary.depth_mm == pytest.approx(depth_mm, abs=3)
    assert summary.rate_per_min == pytest.approx(rate, abs=2)


def test_a_slow_accelerometer_gives_the_rate_but_no_depth():
    summary = measure(learner(100, 50, "smooth", uneven=0).felt(17.6, fs=17.6), 17.6)
    assert (summary.depth_mm, summary.rate_per_min) == (None, pytest.approx(100, abs=2))


@pytest.mark.parametrize("move", [walking, vehicle, picking_up])
@pytest.mark.parametrize("seed", range(4))
def test_other_movement_is_no_compression(move, seed):
    assert measure(move(seed).felt(gravity=seed < 3, seed=seed), FS).compressions == ()


def test_a_depth_sensor_counts_slow_strokes_too():
    summary = measure(compressions(30, count=6).depth_mm, FS, MeterSettings("depth"))
    assert [each.depth_mm for each in summary.compressions] == pytest.approx([50] * 6, abs=0.5)


def test_no_rate_is_taken_across_missing_samples():
    samples = compressions(100).accelerometer()
    samples[2000:2010] = np.nan
    summary = measure(np.delete(samples, range(2010, 2060), axis=0), FS)
    rates = [each.rate_per_min for each in summary.compressions if each.rate_per_min]
    assert len(rates) > 22
    assert rates == pytest.approx([100] * len(rates), abs=3)


def test_a_pause_is_long_for_the_rescuers_own_pace():
    assert find_pauses([0, 2, 4.1, 6, 12, 14, 16]) == [(6, 12)]
    assert find_pauses([0, 0.5, 1, 1.5, 3, 3.5, 4]) == [(1.5, 3)]
    assert find_pauses([0, 5, 10]) == [(0, 5), (5, 10)]


@pytest.mark.parametrize("style", ["smooth", "jab"])
def test_hands_stay_on_the_chest_between_slow_strokes(style):
    moved, meter = learner(30, 50, style, count=10), Meter(FS)
    samples = moved.felt()
    for start in range(0, round(moved.deepest_s[-1] * FS), 50):
        reading = meter.push(samples[start : start + 50])
        assert reading.active or reading.handling or start / FS < moved.deepest_s[0] + 1.5


def test_at_30_a_minute_the_set_is_counted_and_the_coach_says_push_faster():
    samples = learner(30, 55, "jab", count=8, uneven=0.03).felt()
    monitor = Monitor(Layout(frozenset(ACCELERATION)))
    seen = monitor.push(Block(dict(zip(ACCELERATION, samples.T, strict=True))))
    sets, corrections = Sets(), Corrections()
    for each in seen.cpr.compressions:
        sets, corrections = sets.after(each), corrections.after(each)
    assert sets.count == 8
    assert corrections.judge(seen.t, CprProtocol())[1] is PromptId.PUSH_FASTER


def test_a_slowly_sampled_file_gives_the_count_and_says_that_depth_is_not_measured(tmp_path):
    samples = learner(101, 50, "jab", jolt_g=0.5).felt(17.6, fs=17.6)
    table = np.column_stack([np.arange(len(samples)) / 17.6, samples])
    header = "time_s,acc_x_g,acc_y_g,acc_z_g"
    np.savetxt(tmp_path / "manikin.csv", table, delimiter=",", header=header, comments="")
    with open_recording(tmp_path / "manikin.csv") as recording:
        write_analysis(recording, report := io.StringIO())
    assert "30 compressions" in report.getvalue()
    assert "depth   not measured" in report.getvalue()
