"""Bigeminy and atrial fibrillation, in which early beats are weak."""

import numpy as np
import pytest

from aed.oximetry import measure_pulse
from tools.train_oximetry import signals

FS, DURATION_S = 100, 40


def readings(beats_s, filling, **shape):
    wave = signals.pulse_wave(beats_s, DURATION_S, FS, signals.Shape(filling=filling, **shape))
    return measure_pulse(wave + np.random.default_rng(0).normal(0, 0.004, len(wave)), FS)[12:-1]


def paired(rate, early):
    return np.cumsum(60 / rate * (1 + early * (-1) ** np.arange(rate)))


@pytest.mark.parametrize(("rate", "early"), [(64, 0.3), (80, 0.25), (96, 0.18)])
@pytest.mark.parametrize("weak", [0.6, 0.35])
def test_the_weak_beats_of_bigeminy_are_counted(rate, early, weak):
    beats_s = paired(rate, early)
    found = readings(beats_s[beats_s < DURATION_S], np.log(weak) / np.log(1 - early))
    assert all(each.irregular for each in found)
    assert [each.rate_per_min.value for each in found] == pytest.approx([rate] * 27, rel=0.06)


def test_beats_too_weak_to_be_sure_of_withhold_the_rate_and_say_why():
    beats_s = paired(80, 0.25)
    for each in readings(beats_s[beats_s < DURATION_S], np.log(0.25) / np.log(0.75)):
        assert (each.rate_per_min, each.state.has_pulse) == (None, True)
        assert each.reason == "the pulse is too irregular to count"


@pytest.mark.parametrize("rate", [70, 100, 130])
def test_fibrillation_is_called_irregular_and_keeps_its_pulse(rate):
    beats_s = signals.beat_times(np.random.default_rng(rate), rate, DURATION_S, "irregular")
    found = readings(beats_s, 1.5)
    assert all(each.state.has_pulse for each in found)
    assert np.mean([each.irregular for each in found]) > 0.6
    errors = [
        each.rate_per_min.value - 60 / np.diff(beats_s[abs(beats_s - each.t_s + 4.2) < 4]).mean()
        for each in found
        if each.rate_per_min
    ]
    assert len(errors) > len(found) / 2
    assert np.mean(np.abs(errors)) < 0.03 * rate


@pytest.mark.parametrize("rate", [30, 45, 60, 100])
def test_a_tall_dicrotic_wave_is_no_weak_beat(rate):
    found = readings(np.arange(0.3, DURATION_S, 60 / rate), 1, second_peak=0.6, second_peak_s=0.35)
    assert not any(each.irregular for each in found)
    assert found[-1].rate_per_min.value == pytest.approx(rate, rel=0.02)
