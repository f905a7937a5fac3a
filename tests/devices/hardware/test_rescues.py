"""The whole AED on emulated chips, with the faults that similar products have had."""

import pytest

from aed.assembly import Workbench
from aed.monitor.observation import PulseState
from aed.rescue.settings import Setup
from devices.commands import AttachPads, InjectFault, OpenLid
from devices.events import Armed, Disarm, DisarmReason, Fault, FaultName, Input, Prompt, Shock
from devices.hardware import Rig, load_hardware
from devices.prompts import PromptId
from tools.bench.hardware import FRONT_ENDS, observe, outcome, sinus_patient, with_clock_error


def start(workbench, **setup):
    station = workbench.from_scenario(Setup("one-shock", **setup))
    station.submit(OpenLid())
    station.submit(AttachPads())
    return station


def observations(hardware, world, seconds):
    return observe(Rig(hardware, fast=True).sensors(world, world), world, seconds)


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_each_front_end_gives_the_same_shock_as_no_hardware(name):
    runs = [start(Workbench(hardware=each), demo=True).run_until(Shock) for each in (None, name)]
    assert outcome(runs[0]) == outcome(runs[1]) == ["shock", 150]
    assert runs[1][-1].t == pytest.approx(runs[0][-1].t, abs=2)


def test_vt_that_clips_an_ad8232_is_shocked():
    station = Workbench(hardware="emulated-mcp3008").from_scenario(Setup("vt", demo=True))
    assert not any(isinstance(event, Fault) for event in station.run_until(Shock, timeout_s=60))


@pytest.mark.parametrize(
    ("name", "percent"),
    [("emulated", -50), ("emulated", 10), ("emulated-ads1115", -50), ("emulated-ads1115", -10)],
)
def test_a_converter_with_a_wrong_clock_leaves_sinus_at_its_rate(name, percent):
    world = sinus_patient(100)
    plain = observe(world, world, 16)[-1].rhythm.heart_rate_per_min
    seen = observations(with_clock_error(load_hardware(name), percent), sinus_patient(100), 16)
    assert seen[-1].rhythm.heart_rate_per_min == pytest.approx(plain, rel=0.02)
    assert all(each.rhythm.advice != "shock" for each in seen)


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_a_bus_error_while_charged_disarms_prompts_and_reconnects(name):
    workbench = Workbench(hardware=name)
    station = start(workbench)
    station.run_until(Armed)
    workbench.rig.acquisition.sampler.connections.emulated_board.bus_errors = 3
    events = station.run(5)
    assert [e.reason for e in events if isinstance(e, Disarm)] == [DisarmReason.SENSOR_FAULT]
    assert PromptId.SHOCK_CANCELLED in [e.id for e in events if isinstance(e, Prompt)]
    faults = [e.active for e in events if isinstance(e, Fault) and e.name is FaultName.ECG_SENSOR]
    assert faults == [True, False]
    assert not any(isinstance(event, Shock) for event in events)
    station.run_until(Armed, timeout_s=200)


@pytest.mark.parametrize("swap_leds", ["false", "true"])
def test_swapped_leds_bring_a_warning_that_names_the_setting_which_mends_them(
    hardware_of, swap_leds
):
    hardware = hardware_of(
        f'emulated = true\n[oximeter]\nsource = "max30102"\nswap_leds = {swap_leds}\n'
        "emulator = { swapped_leds = true }"
    )
    world = sinus_patient(75)
    pulse = observations(hardware, world, 30)[-1].pulse
    if swap_leds == "true":
        assert pulse.spo2_pct == pytest.approx(world.truth.spo2_pct, abs=2)
    assert ("swap_leds" in pulse.reason) == (swap_leds == "false")


def test_a_virtual_rescuer_adds_no_artifact_that_the_real_sensor_did_not_feel(
    hardware_of, tmp_path
):
    (tmp_path / "still.csv").write_text(
        "t,depth_mm\n" + "".join(f"{n / 50},0\n" for n in range(500))
    )
    hardware = hardware_of('[cpr]\nsource = "recording"\npath = "still.csv"')
    world = sinus_patient(75, cpr=True)
    last = observations(hardware, world, 9)[-1]
    assert world.compressions
    assert last.rhythm.heart_rate_per_min == pytest.approx(75, abs=3)


def test_no_finger_is_no_reading_with_its_reason():
    world = sinus_patient(75)
    world.hear(Input(0, InjectFault("probe_off")))
    last = observations(load_hardware("emulated"), world, 10)[-1]
    assert (last.pulse.state, last.pulse.spo2_pct) == (PulseState.SENSOR_OFF, None)
    assert last.pulse.reason
    assert last.rhythm.advice == "no_shock"


def test_the_aed_goes_on_without_its_oximeter_and_cpr_sensor():
    workbench = Workbench(hardware="emulated")
    station = start(workbench, demo=True)
    chips = workbench.rig.acquisition.sampler.connections.emulated_board.i2c
    chips[0x57].sample = lambda t: None  # a FIFO that never fills
    chips[0x53].plugged = False
    events = station.run_until(Shock)
    named = {event.name for event in events if isinstance(event, Fault) and event.active}
    assert named >= {FaultName.OXIMETER, FaultName.CPR_SENSOR}
    assert station.status.observation.pulse.spo2_pct is None
    assert station.status.observation.pulse.reason
