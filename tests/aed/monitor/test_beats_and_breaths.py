import numpy as np
import pytest

from aed.analysis import analyse
from aed.monitor import Monitor, MonitorSettings
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from devices.recordings import open_recording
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


def saved(folder, name, fs, samples):
    path, table = folder / "signal.csv", np.c_[np.arange(len(samples)) / fs, samples]
    np.savetxt(path, table, "%.6f", ",", header=f"t,{name}", comments="")
    return open_recording(path)


def test_sync_is_in_time_on_a_recording_that_resampling_makes_late(tmp_path):
    t = np.arange(6 * 360) / 360
    with saved(tmp_path, "ecg_mv", 360, np.exp(-0.5 * ((t % 1 - 0.5) / 0.012) ** 2)) as recording:
        steps = list(analyse(recording, settings=FINDS_BEATS))
    marks_s = [wave.found_s for step in steps for wave in step.observation.beats.r_waves]
    assert marks_s == pytest.approx(np.arange(6) + 0.53, abs=0.03)


@pytest.mark.parametrize("fs", [20, 125])
def test_a_file_with_only_co2_gives_its_numbers_each_second(tmp_path, fs):
    t = np.arange(22 * fs) / fs
    with saved(
        tmp_path, "CO2 (kPa)", fs, 5 * np.clip(4 * np.sin(np.pi * t / 2), 0, 1)
    ) as recording:
        first, *_, last = (step.second for step in analyse(recording) if step.second)
    assert (first.etco2_mmhg, first.resp_rate) == (None, None)
    assert (last.etco2_mmhg, last.resp_rate) == pytest.approx((37.5, 15), abs=0.5)


def test_a_phone_that_comes_and_goes_does_not_double_a_slow_pulse():
    """While the phone is unseen, the acceleration in a block is a stand-in that lies level."""
    patient = simulate(Vitals().with_rhythm("heart_block", 34), 20)
    channels = (Channel.RED, Channel.IR, Channel.ACC_Z)
    monitor = Monitor(Layout(frozenset(channels)))
    for number, start in enumerate(range(0, 20 * CORE_HZ, BLOCK_SAMPLES)):
        samples = {each: patient[each][start : start + BLOCK_SAMPLES] for each in channels}
        is_unseen = number % 50 < 10
        samples[Channel.ACC_Z] = samples[Channel.ACC_Z] * (1.0 if is_unseen else 0.64)
        seen = monitor.push(Block(samples, cpr_unseen=is_unseen, cpr_from_phone=True))
    assert seen.pulse.rate_per_min == pytest.approx(34, abs=2)
