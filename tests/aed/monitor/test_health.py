import numpy as np
import pytest

from aed.monitor import Monitor
from aed.monitor.health import HealthStage
from aed.monitor.observation import RhythmReading
from devices.channels import ACCELERATION, Channel
from devices.ports import Block, Layout

T = np.arange(16 * 250) / 250
LATE = T >= 8.1
PHONE_STEP_G = 0.1 / 9.81


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(T))


def axes(noise_g=0.004, step_g=None, pushing=False):
    push = 0.4 * np.sin(2 * np.pi * 1.8 * T) * pushing
    rows = [up * (1 + push) + noise(noise_g, n) for n, up in enumerate((0.12, -0.2, 0.97))]
    rows = [np.round(row / step_g) * step_g for row in rows] if step_g else rows
    return dict(zip(ACCELERATION, rows, strict=True))


def frozen(signals):
    return {name: np.where(LATE, values[~LATE][-1], values) for name, values in signals.items()}


def missing(signals):
    return {name: np.where(LATE, np.nan, values) for name, values in signals.items()}


def blocks(signals, length=10, **flags):
    for start in range(0, len(T), length):
        yield Block({c: values[start : start + length] for c, values in signals.items()}, **flags)


def watch(signals, length=10, **flags):
    """The state of the pads and the faults after each block."""
    stage = HealthStage(Layout(frozenset(signals)))
    return [stage.push(block)[1:] for block in blocks(signals, length, **flags)]


def named(signals, length=10):
    return {name for _, faults in watch(signals, length) for name in faults}


VF = {Channel.ECG: 0.6 * np.sin(30 * T) + noise(0.01)}
ASYSTOLE = {Channel.ECG: noise(0.004)}
FINGER = {Channel.RED: 9e4 + noise(4), Channel.IR: 12e4 + noise(5)}
SENSORS = {
    "VF": ("ecg_sensor", VF),
    "asystole": ("ecg_sensor", ASYSTOLE),
    "still accelerometer": ("cpr_sensor", axes()),
    "still 4 mg accelerometer": ("cpr_sensor", axes(step_g=1 / 256)),
    "accelerometer under CPR": ("cpr_sensor", axes(pushing=True)),
    "phone in mid-push": ("cpr_sensor", axes(0.001, PHONE_STEP_G, pushing=True)),
    "red and infrared": ("oximeter", FINGER),
    "pleth": ("oximeter", {Channel.PLETH: np.sin(7 * T)}),
}


@pytest.mark.parametrize("length", [1, 10, 250])
@pytest.mark.parametrize("dies", [frozen, missing])
@pytest.mark.parametrize(("fault", "signals"), SENSORS.values(), ids=SENSORS)
def test_a_sensor_that_dies_is_named_within_two_seconds(fault, signals, dies, length):
    seen = watch(VF | dies(signals), length)
    assert not any(faults for _, faults in seen[: 2000 // length])
    assert all(set(faults) == {fault} for _, faults in seen[2500 // length :])


@pytest.mark.parametrize("length", [10, 250])
@pytest.mark.parametrize("pushing", [False, True])
@pytest.mark.parametrize("axis", ACCELERATION)
def test_one_axis_that_freezes_alone_is_named(axis, pushing, length):
    signals = axes(pushing=pushing)
    seen = watch(VF | signals | frozen({axis: signals[axis]}), length)
    assert all(set(faults) == {"cpr_sensor"} for _, faults in seen[2500 // length :])


@pytest.mark.parametrize("dies", [frozen, missing])
def test_an_ecg_that_dies_within_a_long_block_is_named_at_its_end(dies):
    assert named(dies(VF), len(T)) == {"ecg_sensor"}


def stops(before, after):
    return {name: np.where(LATE, after[name], before[name]) for name in before}


ALIVE = {
    "phone that lies still": axes(0, PHONE_STEP_G),
    "phone that seldom flickers": axes(0.001, PHONE_STEP_G),
    "phone after CPR": stops(axes(0.02, PHONE_STEP_G, pushing=True), axes(0, PHONE_STEP_G)),
    "phone with two axes that flicker after CPR": stops(
        axes(0.02, PHONE_STEP_G, pushing=True),
        axes(0.01, PHONE_STEP_G) | {Channel.ACC_X: axes(0, PHONE_STEP_G)[Channel.ACC_X]},
    ),
    "noiseless accelerometer after CPR": stops(axes(0, pushing=True), axes(0)),
    "depth at rest": {Channel.DEPTH: np.where(LATE, 0, 25 + 25 * np.sin(11 * T) + noise(0.1))},
    "steady force": frozen({Channel.FORCE: 30 + noise(0.4)}),
    "coarse asystole": {Channel.ECG: np.round(noise(0.002) / 0.01) * 0.01},
    "noiseless beats at 20 a minute": {Channel.ECG: 1.0 * (T % 3 < 0.08)},
    "probe in the dark": stops(FINGER, dict.fromkeys(FINGER, 0)),
    "pleth that fades": {Channel.PLETH: np.round(50 * np.sin(7 * T) * np.exp(-T))},
    "short gaps": {c: np.where(T % 4 > 3.4, np.nan, v) for c, v in (axes() | FINGER).items()},
}


@pytest.mark.parametrize("signals", ALIVE.values(), ids=ALIVE)
def test_a_sensor_at_rest_is_not_dead(signals):
    assert not named(VF | signals)


def test_an_ecg_that_never_moves_is_dead():
    assert named({Channel.ECG: np.zeros(len(T))}) == {"ecg_sensor"}


def test_a_fault_ends_when_the_sensor_has_worked_for_a_second():
    gap = (T > 4) & (T < 8)
    seen = watch({c: np.where(gap, np.nan, v) for c, v in (VF | axes() | FINGER).items()})
    assert set(seen[round(8.8 * 25)][1]) == {"ecg_sensor", "cpr_sensor", "oximeter"}
    assert seen[round(9.2 * 25)] == ("good", {})


@pytest.mark.parametrize(
    ("signals", "rhythm"),
    [
        (ASYSTOLE, "asystole"),
        (frozen(VF), "unknown"),
        (missing(VF), "unknown"),
        (stops(VF, {Channel.ECG: 0}), "unknown"),
    ],
)
def test_a_flat_ecg_is_asystole_only_while_it_lives(signals, rhythm):
    monitor = Monitor(Layout(frozenset(signals)))
    rhythms = [monitor.push(block).rhythm.rhythm for block in blocks(signals)]
    assert rhythms[-1] == rhythm
    assert ("asystole" in rhythms) == (rhythm == "asystole")


@pytest.mark.parametrize(
    ("ohm", "pads"), [(20, "poor"), (25, "good"), (180, "good"), (190, "poor"), (2000, "off")]
)
def test_pads_are_good_from_25_to_180_ohm(ohm, pads):
    assert watch(VF | {Channel.IMP: np.full(len(T), float(ohm))})[-1][0] == pads


@pytest.mark.parametrize("dies", [frozen, missing])
def test_pads_that_come_off_count_at_once_and_are_no_sensor_fault(dies):
    seen = watch(dies(VF) | {Channel.IMP: np.where(LATE, 2000.0, 70.0)})
    assert [pads for pads, _ in (seen[12], seen[30], seen[203])] == ["off", "good", "off"]
    assert {name for _, faults in seen for name in faults} == {"pads_off"}
    assert set(watch(dies(VF), lead_off=True)[-1][1]) == {"pads_off"}


@pytest.mark.parametrize(
    ("limit_mv", "hands_off", "advice"),
    [(0.5, False, "undecided"), (0.5, True, "shock"), (1.4, False, "shock")],
)
def test_a_clipped_ecg_is_shocked_only_hands_off(limit_mv, hands_off, advice):
    stage = HealthStage(Layout(frozenset(VF), ecg_limit_mv=limit_mv))
    for block in blocks(VF):
        stage.push(block)
    assert stage.vet(RhythmReading("shock", hands_off=hands_off)).advice == advice


def test_the_cause_that_a_driver_saw_is_kept():
    causes = {"poor_contact": "one electrode is off", "cpr_sensor": "no answer on the bus"}
    assert watch(missing(VF | axes()), lead_off=True, faults=causes)[-1] == ("poor", causes)
