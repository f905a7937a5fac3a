import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from aed.monitor.motion import MotionStage
from aed.monitor.observation import MonitorSettings, PulseReading, PulseState
from aed.monitor.pulse import PulseStage
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Layout
from scenarios.patient import Vitals, simulate, strokes

LIGHT = (Channel.RED, Channel.IR)


def patient(rhythm="sinus", duration_s=30, compressions=(), faults=(), seed=1, vitals=None, **rate):
    vitals = (vitals or Vitals(spo2=94)).with_rhythm(rhythm, **rate)
    return simulate(vitals, duration_s, seed=seed, compressions=compressions, faults=faults)


def only(signals, *channels):
    return {channel: signals[channel] for channel in channels}


def readings(signals, length=CORE_HZ, method="combined", calibration=None):
    layout = Layout(frozenset(signals), spo2_calibration=calibration)
    motion, stage = MotionStage(layout), PulseStage(layout, MonitorSettings(oximeter=method))
    blocks = (
        Block({channel: x[start : start + length] for channel, x in signals.items()})
        for start in range(0, len(next(iter(signals.values()))), length)
    )
    return [stage.push(block, motion.push(block)) for block in blocks]


@pytest.mark.parametrize(("rate", "spo2", "perfusion"), [(25, 97, 2), (75, 70, 0.3), (220, 90, 5)])
def test_the_virtual_patient_reads_right(rate, spo2, perfusion):
    last = readings(patient(rate=rate, vitals=Vitals(spo2=spo2, perfusion_pct=perfusion)))[-1]
    assert last.state is PulseState.PULSE
    assert last.spo2_pct == pytest.approx(spo2, abs=1)
    assert last.rate_per_min == pytest.approx(rate, rel=0.04)
    assert last.perfusion_pct == pytest.approx(perfusion, rel=0.25)


def test_the_oximeters_whole_reading_is_nested_and_keeps_its_short_names():
    last = readings(patient(duration_s=12))[-1]
    spo2 = last.oximeter.spo2_pct
    assert (last.spo2_pct, last.spo2_age_s, last.spo2_source) == tuple(vars(spo2).values())
    saved = json.loads(json.dumps(asdict(last)))
    assert saved["spo2_pct"] == saved["oximeter"]["spo2_pct"]["value"] == pytest.approx(94, abs=1)
    assert saved["oximeter"]["ratio"] == last.oximeter.ratio > 0


def test_a_reading_can_still_be_made_from_plain_values():
    made = PulseReading(PulseState.PULSE, "", 97.0, 60.0, irregular=True)
    assert (made.spo2_pct, made.rate_per_min, made.irregular) == (97, 60, True)
    assert (made.perfusion_pct, made.beats_s, made.sensor_maybe_off) == (None, (), False)
    changed = replace(made, spo2_pct=None)
    assert (changed.spo2_pct, changed.rate_per_min) == (None, 60)
    assert changed != made


def test_the_layouts_calibration_is_used():
    assert readings(patient(duration_s=12), calibration=(107, -25))[-1].spo2_pct == pytest.approx(
        91, abs=0.5
    )


def test_short_blocks_read_like_long_ones():
    signals = patient(duration_s=15)
    short, long = readings(signals, 10), readings(signals)
    assert [r.spo2_pct for r in short[24::25]] == pytest.approx([r.spo2_pct for r in long])
    assert np.concatenate([r.beats_s for r in short]) == pytest.approx(
        np.concatenate([r.beats_s for r in long])
    )


def test_without_light_there_is_no_reading():
    assert set(readings(only(patient(duration_s=5), Channel.ECG))) == {PulseReading()}


@pytest.mark.parametrize("channel", [Channel.ECG, Channel.IMP])
def test_the_embedding_counts_electrical_beats_but_calls_them_no_pulse(channel):
    last = readings(only(patient(rate=80), channel), method="embedding")[-1]
    assert (last.state, last.spo2_pct) == (PulseState.NO_OXIMETER, None)
    assert last.rate_per_min == pytest.approx(80, abs=3)


@pytest.mark.parametrize("sensor", [ACCELERATION, (Channel.DEPTH,), (Channel.IMP,)])
@pytest.mark.parametrize("rhythm", ["vf", "pea"])
def test_compressions_never_pass_for_a_pulse_during_or_after(rhythm, sensor):
    pushes = [*strokes(5, 22, rate=110, depth_mm=55), *strokes(27, 45, rate=102, depth_mm=50)]
    seen = readings(only(patient(rhythm, 58, pushes), Channel.ECG, *LIGHT, *sensor), 50)
    assert PulseState.PULSE not in {r.state for r in seen}
    assert (seen[20 * 5].state, seen[20 * 5].rate_per_min) == (
        PulseState.CPR_GENERATED,
        pytest.approx(110, abs=5),
    )
    assert (seen[-1].state, seen[-1].rate_per_min) == (PulseState.PULSE_LOST, None)


@pytest.mark.parametrize("sensor", [ACCELERATION, (Channel.DEPTH,)])
def test_the_hearts_own_pulse_is_found_under_compressions(sensor):
    signals = patient(duration_s=40, compressions=strokes(0, 30, rate=110, depth_mm=55), rate=80)
    seen = readings(only(signals, *LIGHT, *sensor))
    assert PulseState.CPR_GENERATED not in {reading.state for reading in seen[8:]}
    for reading in seen[20:]:
        assert (reading.state, reading.rate_per_min) == (PulseState.PULSE, pytest.approx(80, abs=4))
        assert reading.spo2_pct == pytest.approx(94, abs=3)


def test_a_pulse_with_the_ratio_of_motion_is_found_in_the_cleaned_light():
    pushes = strokes(5, 35, rate=110, depth_mm=55)
    last = readings(patient("sinus", 35, pushes, vitals=Vitals(spo2=85), rate=80))[-1]
    assert (last.state, last.spo2_pct) == (PulseState.PULSE, None)
    assert last.rate_per_min == pytest.approx(80, abs=4)
    assert "compressions" in last.reason


def test_an_arm_swing_like_compressions_still_gives_the_rate():
    signals = patient(duration_s=40, compressions=strokes(0, 40, rate=85, depth_mm=60), rate=140)
    runner = {Channel.PLETH: -signals[Channel.IR], **only(signals, *ACCELERATION)}
    assert [r.rate_per_min for r in readings(runner)[10:]] == pytest.approx([140] * 30, abs=5)


def test_no_finger_and_a_fifo_that_never_fills_give_no_reading_with_a_reason():
    no_finger = patient(duration_s=10, faults=["probe_off"])
    silent = dict.fromkeys(LIGHT, np.full(10 * CORE_HZ, np.nan))
    for signals, state in ((no_finger, PulseState.SENSOR_OFF), (silent, PulseState.DISCONNECTED)):
        seen = readings(signals)
        assert seen[-1].state is state
        assert all(r.reason and r == PulseReading(r.state, r.reason) for r in seen)


def test_swapped_colours_give_one_warning_that_names_the_setting(caplog):
    signals = patient(duration_s=15)
    last = readings({Channel.RED: signals[Channel.IR], Channel.IR: signals[Channel.RED]})[-1]
    assert "swap_leds" in last.reason
    assert caplog.text.count("swap_leds") == 1
