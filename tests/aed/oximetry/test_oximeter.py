import csv
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from aed.dsp import Filter, butterworth
from aed.oximetry import METHODS, Oximeter, OximeterSettings, SignalState, measure_pulse
from tools.train_oximetry import signals

FS = 100


def finger(
    rate=72, spo2=95, duration_s=40, fs=FS, moved=None, until_s=np.inf, seed=0, shape=None, **light
):
    """Infrared, red and the true beats. `moved` is a span of motion, and its size in pulses."""
    rng = np.random.default_rng(seed)
    beats_s = signals.beat_times(rng, rate, duration_s)
    wave = signals.pulse_wave(beats_s, duration_s, fs, shape)
    t = np.arange(len(wave)) / fs
    start_s, stop_s, size = moved or (0, 0, 0)
    artifact = size * wave.std() * signals.motion(rng, len(t), fs) * ((t >= start_s) & (t < stop_s))
    return *signals.light(rng, wave * (t < until_s), spo2, moved=artifact, **light), beats_s


def read(ir, red, fs=FS, **settings):
    return measure_pulse(ir, fs, OximeterSettings(**settings), red=red)


def values(readings, name):
    return np.array([getattr(r, name).value if getattr(r, name) else np.nan for r in readings])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spo2", [70, 98])
def test_every_method_reads_a_still_finger(method, spo2):
    readings = read(*finger(spo2=spo2)[:2], method=method)[10:]
    assert values(readings, "spo2_pct") == pytest.approx(spo2, abs=0.5)
    assert values(readings, "rate_per_min") == pytest.approx(72, abs=2)
    assert values(readings, "perfusion_pct") == pytest.approx(2, abs=0.4)
    assert {(r.reason, r.motion, r.venous_pulsation) for r in readings} == {("", False, False)}


@pytest.mark.parametrize("fs", [25, 62.5, 125, 250, 1000])
def test_the_sample_rate_does_not_matter(fs):
    last = read(*finger(fs=fs, duration_s=16)[:2], fs)[-1]
    assert (last.spo2_pct.value, last.rate_per_min.value) == pytest.approx((95, 72), abs=1)


@pytest.mark.parametrize("second_peak", [0.0, 0.5])
@pytest.mark.parametrize("rate", [25, 35, 60, 133, 200, 250])
def test_no_rate_is_halved_or_doubled(rate, second_peak):
    ir, red, _ = finger(rate, shape=signals.Shape(second_peak=second_peak))
    assert values(read(ir, red)[12:], "rate_per_min") == pytest.approx(rate, rel=0.04, abs=2)


@pytest.mark.parametrize(
    ("method", "by_s"), [("combined", 20), ("ensemble", 28), ("embedding", 35)]
)
def test_sixty_with_a_strong_second_peak_returns_to_sixty_after_motion(method, by_s):
    shape = signals.Shape(second_peak=0.7, second_peak_s=0.4, is_rounded=True)
    rates = values(
        read(*finger(60, moved=(15, 17, 4), shape=shape)[:2], method=method), "rate_per_min"
    )
    assert rates[by_s:] == pytest.approx(60, abs=3)


def test_a_sudden_change_of_rate_is_followed():
    beats_s = np.r_[np.arange(0.3, 20, 1.0), np.arange(20, 45, 0.4)]
    rates = values(measure_pulse(signals.pulse_wave(beats_s, 45, FS), FS), "rate_per_min")
    assert rates[10:19] == pytest.approx(60, abs=1)
    assert rates[31:] == pytest.approx(150, abs=3)


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_lone_pleth_gives_rate_and_beats_whichever_way_up(polarity):
    ir, _, true_s = finger()
    readings = measure_pulse(polarity * (ir - ir.mean()), FS)
    found_s = np.concatenate([r.beats_s for r in readings])
    assert found_s[found_s > 12] == pytest.approx(true_s[true_s > 12], abs=0.03)
    assert readings[-1].rate_per_min.value == pytest.approx(
        60 / np.diff(true_s[-10:]).mean(), abs=0.5
    )
    assert (readings[-1].spo2_pct, readings[-1].reason) == (None, "one colour gives no saturation")


@pytest.mark.parametrize("method", ["combined", "embedding"])
def test_beats_come_within_the_stated_delay(method):
    ir, red, true_s = finger(duration_s=15)
    oximeter = Oximeter(FS, OximeterSettings(method))
    readings = [oximeter.push(ir[n : n + 2], red[n : n + 2]) for n in range(0, len(ir), 2)]
    delays_s = [r.t_s - t_s for r in readings for t_s in r.beats_s if t_s > 8]
    assert len(delays_s) >= (true_s > 8).sum() - 1
    assert 0 < min(delays_s) <= max(delays_s) <= oximeter.delay_s < 0.3


@pytest.mark.parametrize("spo2", [70, 80, 97])
def test_ica_takes_over_under_motion_and_beats_the_plain_ratio(spo2):
    ir, red, _ = finger(spo2=spo2, duration_s=60, moved=(15, 45, 1))
    combined, plain = read(ir, red), read(ir, red, method="ratio")

    def error(readings):
        return np.sqrt(np.mean((values(readings[25:45], "spo2_pct") - spo2) ** 2))

    assert error(combined) < min(3, error(plain) / 2)
    assert values(combined[25:45], "rate_per_min") == pytest.approx(72, abs=3)
    assert "ica" in {r.spo2_pct.source for r in combined[25:45] if r.motion}
    assert (combined[12].spo2_pct.source, combined[-1].spo2_pct.source) == ("ensemble", "ensemble")


def test_acceleration_keeps_a_stronger_stride_from_passing_for_the_pulse():
    ir, _, _ = finger(130)
    stride = np.sin(2 * np.pi * 2.8 * np.arange(len(ir)) / FS)
    pleth = -ir + 2 * ir.std() * np.roll(stride, 7)
    assert values(
        measure_pulse(pleth, FS, acceleration_g=stride)[15:], "rate_per_min"
    ) == pytest.approx(130, abs=3)


def test_fast_response_follows_a_desaturation_sooner():
    ir, red, _ = finger(spo2=np.where(np.arange(40 * FS) < 20 * FS, 97, 80))
    normal, fast = (read(ir, red, method="ensemble", response=each) for each in ("normal", "fast"))
    assert fast[24].spo2_pct.value < normal[24].spo2_pct.value - 1
    assert (normal[18].spo2_pct.age_s, fast[18].spo2_pct.age_s) == pytest.approx((5, 3), abs=0.3)
    assert normal[-1].spo2_pct.value == pytest.approx(80, abs=1)


@pytest.mark.parametrize("bandwidth", ["wide", "narrow"])
def test_low_perfusion_in_noise_still_reads(bandwidth):
    readings = read(*finger(perfusion=0.002, noise=1e-4)[:2], bandwidth=bandwidth)
    assert values(readings[12:], "spo2_pct") == pytest.approx(95, abs=1.5)


def test_gain_steps_and_a_short_gap_cause_no_jump():
    ir, red, _ = finger()
    ir[15 * FS :] *= 1.6
    red[21 * FS + 33 :] *= 0.7
    ir[28 * FS : 29 * FS] = np.nan
    readings = read(ir, red)[10:]
    assert values(readings, "spo2_pct") == pytest.approx(95, abs=0.5)
    assert values(readings, "rate_per_min") == pytest.approx(72, abs=2)


def test_ambient_light_is_subtracted():
    ir, red, _ = finger(duration_s=12)
    room = np.full(len(ir), 60_000.0)
    assert read(ir + room, red + room)[-1].spo2_pct.value > 96
    assert measure_pulse(ir + room, FS, red=red + room, ambient=room)[
        -1
    ].spo2_pct.value == pytest.approx(95, abs=0.3)


@pytest.mark.parametrize(
    ("light", "state"),
    [
        (None, SignalState.PULSE_LOST),
        (np.random.default_rng(0).normal(700, 15, (2, 20 * FS)), SignalState.SENSOR_OFF),
        (0, SignalState.SENSOR_OFF),
        (np.nan, SignalState.DISCONNECTED),
    ],
)
def test_a_reading_is_withdrawn_with_a_reason_and_starts_afresh(light, state):
    first = np.array(finger(spo2=98, until_s=20)[:2])
    if light is not None:
        first[:, 20 * FS :] = light
    readings = read(*np.c_[first, finger(110, 80, duration_s=20)[:2]])
    for reading in readings[28:40]:
        assert (reading.state, reading.spo2_pct, reading.rate_per_min) == (state, None, None)
        assert reading.reason
        assert not reading.beats_s
    again = values(readings[40:], "spo2_pct")
    assert again[9:] == pytest.approx(80, abs=1)
    assert np.nanmax(again) < 83


@pytest.mark.parametrize("seed", range(3))
def test_motion_without_a_pulse_gives_no_reading(seed):
    readings = read(*finger(until_s=0, moved=(0, 40, 1), seed=seed)[:2])
    assert not any(r.rate_per_min or r.spo2_pct or r.beats_s for r in readings)


@pytest.mark.parametrize("two_colours", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_slow_jerky_movement_does_not_keep_a_lost_pulse_alive(seed, two_colours):
    rng = np.random.default_rng(seed)
    wave = signals.pulse_wave(signals.beat_times(rng, 72, 60), 60, FS)
    jerks = Filter(butterworth(2, 2.0, FS, "low")).push(rng.normal(size=len(wave))) ** 3
    is_beating = np.arange(len(wave)) < 20 * FS
    moved = jerks / jerks.std() * wave.std() * ~is_beating
    ir, red = signals.light(rng, wave * is_beating, 95, moved=moved)
    readings = read(ir, red if two_colours else None)
    assert readings[19].rate_per_min.value == pytest.approx(72, abs=2)
    for reading in readings[29:]:
        assert (reading.rate_per_min, reading.spo2_pct, reading.beats_s) == (None, None, ())
        assert reading.reason


@pytest.mark.parametrize(("record", "until_s"), [("f697l", 125), ("a142s", 190), ("a385l", 330)])
def test_a_bedside_pleth_that_only_moves_gives_no_rate(data_dir, record, until_s):
    path = data_dir / "ecg" / "challenge-2015" / record
    pleth = wfdb.rdrecord(str(path), channel_names=["PLETH"], sampto=until_s * 250).p_signal[:, 0]
    assert not any(r.rate_per_min or r.beats_s for r in measure_pulse(pleth, 250))


@pytest.mark.parametrize("level", [0.0, 3.5, np.inf])
def test_a_stuck_pleth_gives_no_beats(level):
    assert not any(r.rate_per_min or r.beats_s for r in measure_pulse(np.full(20 * FS, level), FS))


def test_swapped_colours_are_named_but_a_desaturation_is_not():
    ir, red, _ = finger(duration_s=12)
    assert "swap_leds" in read(red, ir)[-1].reason
    ir, red, _ = finger(spo2=np.linspace(97, 50, 40 * FS))
    assert not any(r.colours_look_swapped for r in read(ir, red))


def test_the_cutting_into_blocks_changes_nothing():
    ir, red, _ = finger(duration_s=30, moved=(12, 20, 1))
    whole, oximeter = Oximeter(FS).push(ir, red), Oximeter(FS)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(ir), 200))
    parts = [oximeter.push(*part) for part in np.split(np.array([ir, red]), cuts, axis=1)]
    assert np.concatenate([r.beats_s for r in parts]) == pytest.approx(whole.beats_s)
    assert np.concatenate([r.intervals_s for r in parts]) == pytest.approx(whole.intervals_s)
    last = replace(parts[-1], beats_s=(), intervals_s=())
    assert values([last], "spo2_pct") == pytest.approx(values([whole], "spo2_pct"))
    assert values([last], "rate_per_min") == pytest.approx(values([whole], "rate_per_min"))


def test_memory_stays_level():
    ir, red, _ = finger(duration_s=30)
    oximeter, flat = Oximeter(FS), np.ones(30 * FS)
    used = []
    tracemalloc.start()
    for _ in range(4):
        oximeter.push(flat, flat)
        oximeter.push(ir, red)
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] - used[1] < 30_000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Oximeter(10), "20 samples a second"),
        (lambda: OximeterSettings("best"), "Choose from"),
        (lambda: Oximeter(FS).push([1.0]), "two colours"),
        (lambda: Oximeter(FS).push([1.0], [1.0, 2.0]), "`red` has 2 samples"),
        (lambda: Oximeter(FS).push([[1.0]], [[1.0]]), "one dimension"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("name", "limit"), [("bidmc/bidmc_02", 0.7), ("spc2015/run_04", 4)])
def test_the_rate_of_a_real_unseen_subject(data_dir, name, limit):
    path = data_dir / "ppg" / name
    columns = wfdb.rdrecord(str(path)).p_signal
    shaking = columns[:, 2:] if columns.shape[1] > 2 else None
    rates = values(measure_pulse(columns[:, 0], 125, acceleration_g=shaking), "rate_per_min")
    with path.with_name("rates.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == path.name]
    errors = np.array([rates[int(row["end_s"]) - 1] - float(row["bpm"]) for row in rows])
    assert np.isfinite(errors).mean() > 0.9
    assert np.nanmean(np.abs(errors)) < limit


def test_a_short_clip_is_measured_although_its_first_sample_is_low():
    t = np.arange(round(4.9 * 64)) / 64
    phase = 2 * np.pi * 82 / 60 * t
    pulse = np.sin(phase) + 0.4 * np.sin(2 * phase)
    infrared, red = 80_000 * (1 - 0.005 * pulse), 90_000 * (1 - 0.003 * pulse)
    clean = measure_pulse(infrared, 64, red=red)[-1]
    infrared[0], red[0] = 59_000, 57_000
    reading = measure_pulse(infrared, 64, red=red)[-1]
    assert reading.rate_per_min.value == pytest.approx(82, abs=2)
    assert reading.spo2_pct.value == pytest.approx(clean.spo2_pct.value, abs=1)
