import os
import subprocess
import sys

import pytest

RESCUES = """
from aed.assembly import Workbench, warm_up
from aed.assembly.workbench import _with_cpr_sensor
from aed.dsp.kernels import KERNELS
from aed.rescue.settings import Setup
from scenarios.script import load_scenario

def loaded():
    return {(each.__name__, signature) for each in KERNELS for signature in each.signatures}

warm_up()
warm = loaded()
reached = {each.py_func for each in KERNELS if each.signatures}
for _ in KERNELS:  # one that only other kernels call is part of their machine code
    named = [f.__globals__.get(name) for f in reached for name in f.__code__.co_names]
    reached |= {each.py_func for each in named if hasattr(each, "py_func")}
print("never run:", [each.__name__ for each in KERNELS if each.py_func not in reached])

for sensor, method, rhythm in (
    ("accelerometer", "combined", "af"), ("depth", "ica", "sinus"), ("force", "embedding", "svt"),
    ("impedance", "pca", "paced"), ("none", "ensemble", "bradycardia"),
):
    setup = Setup("vf", demo=True, device={"oximeter": method})
    station = Workbench().from_scenario(setup, _with_cpr_sensor(load_scenario("vf"), sensor))
    station.run(22)
    station.submit({"command": "set_rhythm", "rhythm": rhythm})
    station.run(20)
print("in a rescue:", sorted(map(str, loaded() - warm)))
"""

MODULE = """
from aed.dsp import kernels
from aed.cli.progress import compiling_line

kernels.KERNELS.clear()

@kernels.kernel
def double(x):
    return 2 * x

was_compiled = kernels.are_compiled()
with compiling_line():
    assert double(21) == 42
kernels.mark_compiled()
print(was_compiled, "scipy.linalg" in __import__("sys").modules)
"""


def test_the_warm_up_leaves_no_kernel_to_compile_during_a_rescue():
    printed = subprocess.check_output([sys.executable, "-c", RESCUES], text=True)
    assert printed.splitlines() == ["never run: []", "in a rescue: []"]


@pytest.fixture
def start(tmp_path):
    """Runs a program with one kernel, whose folder can hold no cache."""
    script = tmp_path / "program.py"
    script.write_text(MODULE)
    (tmp_path / "__pycache__").touch()  # unlike a read-only folder, this stops root too

    def run(home):
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        command = [sys.executable, script]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    return run


@pytest.mark.skipif(sys.platform == "win32", reason="no variable moves its cache folder")
def test_only_the_first_start_compiles_and_it_tells_how_far_it_is(start, tmp_path):
    first, second = start(tmp_path / "home"), start(tmp_path / "home")
    assert first.stdout.startswith("False")
    assert [line.split(": ")[2][:5] for line in first.stderr.splitlines()] == ["0 %. ", "100 %"]
    assert (second.stdout, second.stderr) == ("True False\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="no variable moves its cache folder")
def test_with_nowhere_to_keep_them_the_kernels_still_run(start, tmp_path):
    assert start(home=tmp_path / "__pycache__").stdout.startswith("False")
