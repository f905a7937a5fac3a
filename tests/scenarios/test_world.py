import subprocess
import sys

import numpy as np
import pytest

from devices.commands import AttachPads, ClearFault, Compress, InjectFault, RemovePads, SetRhythm
from devices.events import Shock
from devices.ports import ACCELERATION, BLOCK_SAMPLES, Block, Channel
from scenarios.patient import Vitals, simulate, strokes

VF = '[[state]]\nname = "arrest"\nrhythm = "vf"\n'


@pytest.fixture
def wired(stage):
    """A patient with the pads on, and nobody at work."""
    return lambda text="", **options: stage(text, virtual_rescuer=False, **options).tell(
        AttachPads()
    )


def test_the_ecg_and_the_impedance_come_with_the_pads(stage):
    scene = stage(virtual_rescuer=False)
    off = scene.run(1)
    assert scene.block.lead_off
    assert np.isnan(off["ecg"]).all()
    assert off["imp"].min() > 180
    on = scene.tell(AttachPads()).run(1)
    assert not scene.block.lead_off
    assert np.isfinite(on["ecg"]).all()
    assert 25 < on["imp"].mean() < 180
    scene.tell(RemovePads()).run(0.04)
    assert scene.block.lead_off


def test_the_scenario_chooses_the_sensors(stage):
    channels = stage('[sensors]\ncpr = "force"\noximeter = false').world.layout.channels
    assert channels == {"ecg", "imp", "force", *ACCELERATION}


def test_a_plain_manikin_has_no_motion_and_no_artifact_and_shows_bad_pads_by_lead_off(stage):
    scene = stage(cpr_sensor=False)
    channels = scene.tell(AttachPads(), "start_cpr").run(6)
    assert scene.world.compressions
    assert set(channels) == {"ecg", "red", "ir"}
    assert np.ptp(channels["ecg"]) < 0.15
    scene.tell(InjectFault("poor_contact")).run(0.04)
    assert scene.block.lead_off


@pytest.mark.parametrize("fault", ["pads_off", "poor_contact"])
def test_pressing_the_pads_down_mends_a_pad_fault(wired, fault):
    scene = wired()
    assert scene.tell(InjectFault(fault)).run(2)["imp"].min() > 180
    assert scene.tell(AttachPads()).run(1)["imp"].max() < 180


@pytest.mark.parametrize(
    ("fault", "lost"),
    [("ecg_sensor", {"ecg"}), ("cpr_sensor", set(ACCELERATION)), ("oximeter", {"red", "ir"})],
)
def test_a_failed_sensor_gives_nan_and_no_label_until_it_is_cleared(wired, fault, lost):
    scene = wired()
    channels = scene.tell(InjectFault(fault)).run(1)
    assert {name for name, samples in channels.items() if np.isnan(samples).all()} == lost
    assert not scene.block.faults
    assert np.isfinite(list(scene.tell(ClearFault()).run(1).values())).all()


@pytest.mark.parametrize(
    ("fault", "channel"),
    [("motion", "acc_x"), ("motion", "ecg"), ("mains_hum", "ecg"), ("finger_motion", "ir")],
)
def test_a_disturbance_lasts_for_its_time(wired, fault, channel):
    scene = wired()
    disturbed = scene.tell(InjectFault(fault, 3)).run(3.04)[channel]
    assert np.std(disturbed) > 5 * np.std(scene.run(3)[channel])
    assert scene.world.truth.faults == ()


def test_a_probe_that_falls_off_sees_only_the_room(wired):
    scene = wired()
    on_finger = scene.run(1)["ir"].mean()
    assert scene.tell(InjectFault("probe_off")).run(1)["ir"].mean() < on_finger / 50


def test_a_change_of_rhythm_leaves_no_flat_gap(wired):
    scene = wired(VF)
    before = scene.run(2)["ecg"]
    ecg = np.r_[before, scene.tell(SetRhythm("vt")).run(2)["ecg"]]
    assert np.ptp(ecg.reshape(-1, 50), axis=1)[8:].min() > 0.2
    assert np.abs(np.diff(ecg)).max() < 0.4
    assert scene.world.truth.rhythm == "vt"


def test_a_shock_saturates_the_ecg_which_then_recovers(wired):
    ecg = wired().tell(Shock(0, 150)).run(10)["ecg"]
    assert np.abs(ecg[:50]).min() > 5
    assert np.ptp(ecg[2000:]) < 0.15


def test_each_key_press_is_one_compression_of_nominal_depth(wired):
    scene = wired()
    for _ in range(5):
        ecg = scene.tell(Compress(), Compress()).run(0.56)["ecg"]
    assert np.diff(scene.stroke_times) == pytest.approx([0.56] * 4)
    assert scene.block.depth_is_nominal
    assert np.ptp(ecg) > 0.5


@pytest.mark.parametrize(
    "sensor", [ACCELERATION, [Channel.ACC_Z], [Channel.DEPTH], [Channel.FORCE]]
)
def test_a_real_sensors_motion_makes_artifact_pleth_and_good_cpr(wired, sensor):
    manikin = simulate(Vitals(), 20, compressions=strokes(4, 20))
    scene = wired(
        '[[state]]\nname = "a"\nrhythm = "asystole"\non = [{ good_cpr_s = 10, goto = "b" }]\n'
        '[[state]]\nname = "b"'
    )
    blocks = []
    for start in range(0, 5000, BLOCK_SAMPLES):
        scene.world.follow(Block({c: manikin[c][start : start + BLOCK_SAMPLES] for c in sensor}))
        blocks.append(scene.run(0.04))
    ecg, light = (np.concatenate([block[c] for block in blocks]) for c in ("ecg", "ir"))
    assert np.std(ecg[:1000]) < 0.05 < 0.4 < np.std(ecg[1500:])
    assert np.abs(np.fft.rfft(light[2500:]))[5:].argmax() + 5 == pytest.approx(110 / 6, abs=1)
    assert scene.state == "b"


def test_a_real_sensor_that_drops_out_does_not_poison_the_ecg(wired):
    scene = wired()
    scene.world.follow(Block({Channel.ACC_Z: np.full(BLOCK_SAMPLES, np.nan)}))
    assert np.isfinite(scene.run(1)["ecg"]).all()


def test_a_seed_fixes_every_sample(stage):
    first, again = (stage(VF).tell(AttachPads(), "start_cpr").run(5) for _ in range(2))
    assert all(np.array_equal(first[channel], again[channel]) for channel in first)


def test_the_world_starts_without_the_slow_imports():
    code = "import sys, scenarios.world; print({'scipy', 'numba', 'wfdb'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
