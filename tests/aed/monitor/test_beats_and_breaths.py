import numpy as np
import pytest

from aed.monitor import Monitor, MonitorSettings
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from scenarios.patient import Vitals, simulate

FINDS_BEATS = MonitorSettings(finds_beats=True)


def watch(monitor, channel, samples, **flags):
    return [
        monitor.push(Block({channel: samples[start : start + BLOCK_SAMPLES]}, **flags))
        for start in range(0, len(samples), BLOCK_SAMPLES)
    ]


@pytest.fixture(scope="module")
def sinus():
    return simulate(Vitals().with_rhythm("sinus", 80), 8)[Channel.ECG]


def ecg_monitor(settings=FINDS_BEATS):
    return Monitor(Layout(frozenset({Channel.ECG})), settings)


def test_an_r_wave_is_told_with_the_block_that_showed_it(sinus):
    seen = watch(ecg_monitor(), Channel.ECG, sinus)
    ages_s = [each.t - wave.found_s for each in seen for wave in each.beats.r_waves]
    assert len(ages_s) in (10, 11)
    assert all(0 < round(age_s * CORE_HZ) <= BLOCK_SAMPLES for age_s in ages_s)
    assert seen[-1].beats.rate_per_min == pytest.approx(80, abs=3)


def test_an_aed_looks_for_no_r_waves(sinus):
    monitor = ecg_monitor(MonitorSettings())
    monitor.blank_ecg(1, 2)
    seen = watch(monitor, Channel.ECG, sinus)
    assert {(each.beats.r_waves, each.beats.rate_per_min) for each in seen} == {((), None)}


def test_loose_pads_show_neither_beats_nor_asystole(sinus):
    seen = watch(ecg_monitor(), Channel.ECG, sinus, lead_off=True)
    assert {(each.beats.r_waves, each.beats.rate_per_min) for each in seen} == {((), None)}


def test_a_blanked_stretch_has_no_r_wave(sinus):
    monitor = ecg_monitor()
    monitor.blank_ecg(2, 8)
    seen = watch(monitor, Channel.ECG, sinus)
    assert 1 < max(wave.found_s for each in seen for wave in each.beats.r_waves) < 2
    assert seen[-1].beats.rate_per_min is None


def test_breaths_are_read_from_the_co2_channel():
    co2 = 38.0 * (np.arange(22 * CORE_HZ) / CORE_HZ % 4 > 1.5)
    breaths = watch(Monitor(Layout(frozenset({Channel.CO2}))), Channel.CO2, co2)[-1].breaths
    assert (breaths.etco2_mmhg, breaths.rate_per_min) == pytest.approx((38, 15), abs=0.2)
