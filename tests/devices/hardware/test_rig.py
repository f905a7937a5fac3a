"""What comes out of a rig, for a known source."""

import math
from dataclasses import replace

import numpy as np
import pytest

from devices.acquisition.sampler import Connections, LoopAcquisition
from devices.drivers.accelerometers import Adxl345
from devices.drivers.pi import PiBoard
from devices.emulators.accelerometers import Adxl345Emulator, ProofMass
from devices.emulators.board import EmulatedBoard, nothing
from devices.events import FaultName
from devices.files.config import ConfigError
from devices.hardware import Rig, load_hardware
from devices.hardware.mixer import Mixer
from devices.hardware.selftest import Dummy, self_test
from devices.ports import ACCELERATION, Block, Channel, Layout

FRONT_ENDS = ["emulated-ads1292r", "emulated-mcp3008", "emulated-ads1115"]
LEVELS = {
    Channel.ECG: (0, 0.5),
    **dict.fromkeys(ACCELERATION, (0.5, 0.5)),
    Channel.FORCE: (200, 200),
    Channel.IMP: (80, 1),
    Channel.ABP: (80, 20),
    Channel.RED: (9e4, 1e3),
    Channel.IR: (12e4, 2e3),
}


class Waves:
    """Every channel swings at 5 Hz, in one phase. `change` may alter each block."""

    def __init__(self, channels=LEVELS):
        self.layout = Layout(frozenset(channels))
        self.change, self.followed, self._count = lambda block: block, [], 0

    def read(self):
        swing = np.sin(math.tau * 5 * np.arange(self._count, self._count + 10) / 250)
        self._count += 10
        return self.change(
            Block({c: LEVELS[c][0] + LEVELS[c][1] * swing for c in self.layout.channels})
        )

    def follow(self, motion):
        self.followed.append((self._count, motion))

    def close(self):
        pass


def read(sensors, seconds):
    blocks = [sensors.read() for _ in range(round(seconds * 25))]
    assert all(block.samples.keys() == sensors.layout.channels for block in blocks)
    assert {len(values) for block in blocks for values in block.samples.values()} == {10}
    return blocks


def joined(blocks, channel):
    return np.concatenate([block.samples[channel] for block in blocks])


def phasor(blocks, channel):
    values = joined(blocks, channel)
    return 2 * np.mean(values * np.exp(-1j * math.tau * 5 * np.arange(len(values)) / 250))


def without_impedance(hardware):
    ecg = hardware.origins["ecg"].model_copy(update={"impedance": False})
    return replace(hardware, origins={**hardware.origins, "ecg": ecg})


def open_rig(name, source):
    return Rig(load_hardware(name), fast=True).sensors(source)


@pytest.mark.parametrize("name", [*FRONT_ENDS, "emulated-force"])
def test_emulated_and_virtual_channels_keep_their_size_and_stay_aligned(name):
    sensors = open_rig(name, Waves())
    blocks = read(sensors, 4)[50:]
    assert (Channel.IMP in sensors.layout.channels) == (name == "emulated-ads1292r")
    virtual = phasor(blocks, Channel.ABP) / LEVELS[Channel.ABP][1]
    for channel in sensors.layout.channels:
        ratio = phasor(blocks, channel) / LEVELS[channel][1] / virtual
        assert abs(ratio) == pytest.approx(1, abs=0.04), channel
        assert abs(np.angle(ratio)) / (math.tau * 5) < 0.002, channel


def test_a_run_begins_without_a_spike():
    light = joined(read(open_rig("emulated", Waves()), 0.4), Channel.IR)
    assert np.ptp(light) <= 2 * LEVELS[Channel.IR][1]


def test_each_fast_run_starts_from_reset():
    rig = Rig(load_hardware("emulated"), fast=True)
    first, second = (joined(read(rig.sensors(Waves()), 1), Channel.ECG) for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("name", FRONT_ENDS)
@pytest.mark.parametrize(
    ("change", "faults"),
    [
        (lambda b: Block({**b.samples, Channel.ECG: np.full(10, np.nan)}, lead_off=True), []),
        (lambda b: Block({**b.samples, Channel.IMP: np.full(10, 340.0)}), [FaultName.POOR_CONTACT]),
    ],
    ids=["pads off", "poor contact"],
)
def test_bad_pads_come_through_as_one_or_both_electrodes_off(name, change, faults):
    source = Waves()
    sensors = Rig(without_impedance(load_hardware(name)), fast=True).sensors(source)
    source.change = change
    off = read(sensors, 2)
    source.change = lambda block: block
    on = read(sensors, 1)[13:]
    assert all(block.lead_off and list(block.faults) == faults for block in off[3:])
    assert not any(block.lead_off or block.faults for block in on)


@pytest.mark.parametrize("name", [*FRONT_ENDS, "emulated-force"])
def test_an_unplugged_sensor_is_named_by_its_driver_and_recovers(name):
    source = Waves()
    sensors = open_rig(name, source)
    faults = [FaultName.ECG_SENSOR, FaultName.CPR_SENSOR, FaultName.OXIMETER]
    for fault in faults[: 2 if name == "emulated-force" else 3]:
        source.change = lambda block, fault=fault: replace(block, faults={fault: "injected"})
        out = read(sensors, 1.6)[27:]  # an AD8232 may be at its rail for a moment
        source.change = lambda block: block
        back = read(sensors, 1.2)[-10:]
        assert all(list(block.faults) == [fault] for block in out)
        assert "injected" not in out[-1].faults[fault]
        assert any(np.isnan(values).all() for values in out[-1].samples.values())
        assert not any(block.faults for block in back)
        assert all(np.isfinite(joined(back, c)).all() for c in sensors.layout.channels)


def test_the_ads1292r_measures_a_poor_contact_rather_than_being_told():
    source = Waves()
    source.change = lambda block: Block({**block.samples, Channel.IMP: np.full(10, 340.0)})
    blocks = read(open_rig("emulated", source), 1)[5:]
    assert joined(blocks, Channel.IMP) == pytest.approx(340, abs=0.3)
    assert not any(block.lead_off or block.faults for block in blocks)


def test_an_ads1292r_input_that_is_tied_to_ground_is_a_lead_off_for_ever(hardware_of):
    table = '[ecg]\nsource = "ads1292r"\nready_pin = 15\nemulator = { grounded_input = true }'
    hardware = hardware_of(f"emulated = true\n{table}")
    assert all(block.lead_off for block in read(Rig(hardware, fast=True).sensors(Waves()), 1)[3:])
    assert "half the supply" in self_test(hardware)[0].detail


@pytest.mark.parametrize("identity", ["0x68", "0x70", "0x72", "0x98"])
def test_a_relative_of_the_mpu6050_is_as_quiet_and_survives_an_overflow(hardware_of, identity):
    text = f'emulated = true\n[cpr]\nsource = "mpu6050"\nemulator = {{ identity = {identity} }}'
    rig = Rig(hardware_of(text), fast=True)
    sensors = rig.sensors(Dummy())
    rig.acquisition.sampler.taps[0].due_s += 1.2  # 720 bytes, more than a relative holds
    upright = joined(read(sensors, 3), Channel.ACC_Z)
    assert np.nanmin(upright) > 0.98
    assert upright[-250:].std() < 0.005


@pytest.mark.parametrize(("hz", "loses"), [(400_000, False), (100_000, True)])
def test_a_slow_i2c_bus_loses_ecg_samples_and_is_named_as_the_cause(hz, loses):
    rig = Rig(replace(load_hardware("emulated"), emulated_i2c_hz=hz), fast=True)
    read(rig.sensors(Waves()), 4)
    ecg = rig.reports()[0]
    assert (ecg.health.lost > 0, "runs at 100 kHz" in str(ecg)) == (loses, loses)
    assert ecg.health.bridged == ecg.health.lost


def test_a_fifo_that_never_fills_is_a_fault_of_the_oximeter_alone():
    rig = Rig(load_hardware("emulated"), fast=True)
    sensors = rig.sensors(Waves())
    rig.acquisition.sampler.connections.emulated_board.i2c[0x57].sample = lambda t: None
    blocks = read(sensors, 3)[15:]
    assert all(b.faults == {FaultName.OXIMETER: "MAX30102: it gives no samples"} for b in blocks)
    assert np.isfinite(joined(blocks, Channel.ECG)).all()


@pytest.mark.parametrize("red", [12e3, 9e5])
def test_led_control_brings_dark_and_bright_fingers_into_range_without_a_step(red):
    def finger(block):
        return Block({**block.samples, Channel.RED: block.samples[Channel.RED] * red / 9e4})

    source = Waves()
    source.change = finger
    rig = Rig(load_hardware("emulated"), fast=True)
    light = joined(read(rig.sensors(source), 3)[25:], Channel.RED)
    current = rig.acquisition.sampler.connections.emulated_board.i2c[0x57].registers[0x0C]
    assert 0.2 < red * current / 0x23 / 0x3FFFF < 0.9
    assert light.mean() == pytest.approx(red, rel=0.01)
    assert np.ptp(light) == pytest.approx(2 * red / 90, rel=0.05)


def test_key_presses_stay_nominal_through_an_emulated_accelerometer():
    source = Waves()
    source.change = lambda block: replace(block, depth_is_nominal=True)
    assert all(block.depth_is_nominal for block in read(open_rig("emulated", source), 1))


def test_chips_that_the_source_cannot_feed_are_left_out(caplog):
    sensors = open_rig("emulated", Waves([Channel.ECG, Channel.FORCE]))
    assert sensors.layout.channels == {Channel.ECG, Channel.FORCE}
    assert not any(block.faults for block in read(sensors, 1))
    assert "ADXL345 is left out" in caplog.text


def test_without_a_cpr_sensor_impedance_only_tells_of_the_pads(hardware_of):
    source = Waves()
    source.change = lambda block: Block({**block.samples, Channel.IMP: np.full(10, 340.0)})
    sensors = Rig(hardware_of('[cpr]\nsource = "none"'), fast=True).sensors(source)
    assert sensors.layout.channels == {Channel.ECG, Channel.ABP, Channel.RED, Channel.IR}
    assert read(sensors, 0.04)[0].lead_off


def test_the_scene_follows_a_real_accelerometer_before_it_is_read(hardware_of):
    def wire(stimulus):
        board = EmulatedBoard()
        board.i2c[0x53] = Adxl345Emulator(ProofMass([nothing, nothing, lambda t: math.sin(20 * t)]))
        return Connections(
            [(Adxl345(board, 0x53), PiBoard())], board
        )  # so that it counts as a real one

    acquisition, scene = LoopAcquisition(wire, 1), Waves()
    acquisition.sample_until(1000)
    mixer = Mixer(hardware_of('[cpr]\nsource = "adxl345"'), acquisition, scene, scene)
    blocks = read(mixer, 0.4)
    assert [count for count, _ in scene.followed] == list(range(0, 100, 10))
    felt = joined([motion for _, motion in scene.followed], Channel.ACC_Z)
    np.testing.assert_array_equal(felt, joined(blocks, Channel.ACC_Z))
    assert np.ptp(felt) == pytest.approx(2, abs=0.05)


def test_a_recording_gives_one_role_beside_the_patient(hardware_of, tmp_path):
    rows = (f"{n / 250},{n / 10},0.25" for n in range(500))
    (tmp_path / "cpr.csv").write_text("\n".join(["t,depth_mm,ecg_mv", *rows]), encoding="utf-8")
    hardware = hardware_of('[cpr]\nsource = "recording"\npath = "cpr.csv"\nstart_s = 1')
    scene = Waves()
    sensors = Rig(hardware, fast=True).sensors(scene, scene)
    blocks = read(sensors, 0.2)
    sensors.close()
    assert Channel.ACC_Z not in sensors.layout.channels
    assert joined(blocks, Channel.DEPTH) == pytest.approx(np.arange(250, 300) / 10)
    assert joined(blocks, Channel.ECG).max() == pytest.approx(0.5, abs=0.01)
    assert len(scene.followed) == 5


def test_the_oximeter_brings_its_own_calibration(hardware_of):
    text = 'emulated = true\n[oximeter]\nsource = "max30102"\nspo2_calibration = [104, -17]'
    assert Rig(hardware_of(text), fast=True).sensors(Waves()).layout.spo2_calibration == (104, -17)


def test_a_real_sensor_cannot_run_fast():
    with pytest.raises(ConfigError, match=r"cpr\.source: A real sensor cannot run fast"):
        Rig(load_hardware("classroom"), fast=True)


def test_an_emulated_panel_is_on_mock_pins(hardware_of):
    with Rig(hardware_of("emulated = true\n[panel]\nlid = 17"), fast=True) as rig:
        rig.pin_factory.pin(17).drive_low()
        for _ in range(5):
            rig.panel.poll()
        assert rig.panel.lid_is_open
