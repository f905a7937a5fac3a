"""The sampling process. Each test waits for a condition, so a busy machine only makes it longer."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from devices.acquisition.clock import WallClock
from devices.events import FaultName
from devices.hardware import Rig, load_hardware
from devices.hardware.selftest import Dummy
from devices.ports import Channel

PARENT = """
import sys, time
from devices.hardware import Rig, load_hardware
from devices.hardware.selftest import Dummy
try:
    with Rig(load_hardware("emulated"), fast=False) as rig:
        if sys.argv[1] == "running":
            rig.sensors(Dummy())
        print(flush=True)
        time.sleep(60)
except KeyboardInterrupt:
    pass
"""


def read_until(sensors, wanted, in_a_row=1):
    clock, blocks = WallClock(), []
    for _ in range(1500):
        clock.tick()
        block = sensors.read()
        blocks = [*blocks, block] if wanted(block) else []
        if len(blocks) == in_a_row:
            return blocks
    pytest.fail("it did not come in a minute")


def is_whole(block):
    return not block.faults and all(np.isfinite(values).all() for values in block.samples.values())


def test_samples_flow_across_runs_and_after_the_process_is_killed():
    with Rig(load_hardware("emulated"), fast=False) as rig:
        sensors = rig.sensors(Dummy())
        ecg = [block.samples[Channel.ECG] for block in read_until(sensors, is_whole, 10)]
        assert np.ptp(ecg) == pytest.approx(1, abs=0.15)
        process = rig.acquisition._process
        sensors = rig.sensors(Dummy())
        read_until(sensors, is_whole, 5)
        assert rig.acquisition._process is process
        process.kill()
        read_until(sensors, lambda b: "process" in b.faults.get(FaultName.ECG_SENSOR, ""))
        read_until(sensors, is_whole, 5)
        process = rig.acquisition._process
    assert process.poll() == 0


def test_a_bus_that_is_not_there_is_a_named_fault_beside_a_working_patient(hardware_of):
    with Rig(hardware_of('i2c_bus = 254\n[cpr]\nsource = "adxl345"'), fast=False) as rig:
        sensors = rig.sensors(Dummy())
        (block,) = read_until(sensors, lambda b: "i2c" in b.faults.get(FaultName.CPR_SENSOR, ""))
    assert block.faults[FaultName.CPR_SENSOR].startswith("ADXL345: /dev/i2c-254 cannot be opened")
    assert np.isnan(block.samples[Channel.ACC_Z]).all()
    assert np.isfinite(block.samples[Channel.ECG]).all()


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("ending", "moment"), [("SIGINT", "starting"), ("SIGKILL", "starting"), ("SIGTERM", "running")]
)
def test_the_process_ends_silently_with_its_parent(ending, moment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-c", PARENT, moment]
    with subprocess.Popen(command, start_new_session=True, **pipes) as parent:
        parent.stdout.readline()
        time.sleep(0.05)
        os.killpg(parent.pid, getattr(signal, ending))
        # The child shares this pipe, so it ends only when both have gone.
        _, errors = parent.communicate(timeout=60)
    assert errors == b""
