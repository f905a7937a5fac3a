"""What the live AED costs: start-up, share of a core, and work per block. Linux only."""

import argparse
import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from aed.assembly import Workbench, warm_up
from aed.setup import Setup
from devices.ports import BLOCK_S

AED = (sys.executable, "-m", "aed")
SCENARIO = "refractory-vf"
SETTLE_S = 20.0
REPEATS = 7


def seconds_until(marker: bytes, *arguments: str) -> float:
    """The median wall time from starting the program to its printing `marker`."""
    times_s = []
    for _ in range(REPEATS):
        began_s = time.perf_counter()
        with on_terminal(*arguments) as (_, terminal):
            shown = b""
            while marker not in shown:
                shown = shown[-len(marker) :] + os.read(terminal, 65536)
            times_s.append(time.perf_counter() - began_s)
    return statistics.median(times_s)


def share_of_core(seconds: float, *arguments: str, size: tuple[int, int] = (80, 24)) -> float:
    """CPU time over wall time once it has settled, child processes included."""
    with on_terminal(*arguments, size=size) as (pid, terminal):
        drain(terminal, SETTLE_S)
        before_s = cpu_s(pid)
        drain(terminal, seconds)
        return (cpu_s(pid) - before_s) / seconds


def block_times_ms(folder: Path) -> list[float]:
    warm_up()
    times_ms = []
    with Workbench(session_dir=folder).from_scenario(Setup(SCENARIO, demo=True)) as station:
        while not station.ended and station.t < 300:
            began_s = time.thread_time()
            station.step()
            times_ms.append(1000 * (time.thread_time() - began_s))
    return times_ms


@contextmanager
def on_terminal(*arguments: str, size: tuple[int, int] = (80, 24)) -> Iterator[tuple[int, int]]:
    terminal, its_side = pty.openpty()
    fcntl.ioctl(its_side, termios.TIOCSWINSZ, struct.pack("HHHH", size[1], size[0], 0, 0))
    process = subprocess.Popen([*AED, *arguments], stdin=its_side, stdout=its_side, stderr=its_side)
    try:
        yield process.pid, terminal
    finally:
        process.terminate()
        while process.poll() is None:
            drain(terminal, 0.1)
        os.close(terminal)
        os.close(its_side)


def drain(terminal: int, seconds: float) -> None:
    until_s = time.monotonic() + seconds
    while (left_s := until_s - time.monotonic()) > 0:
        if select.select([terminal], [], [], left_s)[0]:
            os.read(terminal, 65536)


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
    children = [
        int(child)
        for listing in Path(f"/proc/{pid}/task").glob("*/children")
        for child in listing.read_text(encoding="ascii").split()
    ]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK") + sum(
        map(cpu_s, children)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="for each share of a core")
    seconds = parser.parse_args().seconds
    with TemporaryDirectory() as folder:
        os.environ |= {"AED_HOME": folder, "TERM": "xterm-256color"}
        times_ms = block_times_ms(Path(folder))
        shares = np.array([np.mean(times_ms), np.percentile(times_ms, 99)]) / (1000 * BLOCK_S)
        print("| | Measured |\n|---|---|")
        print(
            f"| Work per 40 ms block: mean / 99th percentile | {shares[0]:.1%} / {shares[1]:.1%} |"
        )
        print(f"| `aed --help` | {seconds_until(b'Commands', '--help'):.2f} s |")
        for name, flag in (("headless", "--headless"), ("terminal app", "--demo")):
            start_s = seconds_until(b"Self-test passed", "run", SCENARIO, flag)
            print(f"| Start to first prompt, {name} | {start_s:.2f} s |", flush=True)
        for name, flag, size in (
            ("headless", "--headless", (80, 24)),
            ("terminal app at 80x24", "--demo", (80, 24)),
            ("terminal app at 160x48", "--demo", (160, 48)),
        ):
            share = share_of_core(seconds, "run", SCENARIO, flag, size=size)
            print(f"| Live, {name} | {share:.1%} of a core |", flush=True)


if __name__ == "__main__":
    main()
