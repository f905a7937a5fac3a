"""Start-up, the share of a core, and `aed analyze`, each beside the first release. Linux only.

The release is taken from git's history into build/. Both programs begin with no compiled kernels.
"""

import argparse
import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tools.bench._table import table
from tools.bench._usage import cpu_s
from tools.bench.analyze import ARREST, cost_of_analysis

RELEASE = "cb6e691"
CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("aed", "devices", "scenarios")
RUN = ("run", "refractory-vf")
SCREENS = {"headless": "--headless", "terminal app": "--demo"}
SCREEN_IS_UP = rb"\x1b\[\?1049h"
FIRST_PROMPT = rb"Self-test passed|Close lid"  # a busy machine may first draw after that prompt
SETTLE_S = 15.0  # by when CPR has begun
PATIENCE_S = 600.0
REPEATS = 3

Row = tuple[str, str, str, str]


def released_tree() -> Path:
    tree = CHECKOUT / "build" / RELEASE
    tree.mkdir(parents=True, exist_ok=True)
    packed = subprocess.check_output(["git", "archive", RELEASE, *PACKAGES], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=packed, cwd=tree, check=True)
    return tree


def compare(trees: Sequence[Path], live_s: float) -> Iterator[Row]:
    for tree in trees:  # as an installer does
        subprocess.run([sys.executable, "-m", "compileall", "-q", *PACKAGES], cwd=tree, check=True)
    firsts = [seconds_until(tree, (SCREEN_IS_UP, FIRST_PROMPT), *RUN, "--demo") for tree in trees]
    yield row("First start, until the screen is up", "{:.1f} s", [each[0] for each in firsts])
    yield row("First start, until the first prompt", "{:.0f} s", [each[1] for each in firsts])
    for name, flag in SCREENS.items():
        starts = in_turn(trees, seconds_until, (FIRST_PROMPT,), *RUN, flag)
        yield row(f"Start to first prompt, {name}", "{:.2f} s", starts[0])
    for name, flag in SCREENS.items():
        yield row(f"Share of a core, {name}", "{:.1%}", shares_of_core(trees, live_s, *RUN, flag))
    times_s, peaks_mb = in_turn(trees, cost_of_analysis, ARREST)
    yield row("`aed analyze` on `human_arrest`, CPU time", "{:.2f} s", times_s)
    yield row("The same, peak memory", "{:.0f} MB", peaks_mb)


def row(label: str, form: str, figures: Sequence[float]) -> Row:
    then, now = figures
    return label, form.format(then), form.format(now), f"{then / now:.2f}"


def in_turn(
    trees: Sequence[Path], measure: Callable[..., Sequence[float]], *arguments: object
) -> list[list[float]]:
    """Each figure's median for each tree. The trees alternate, so that they meet the same load."""
    rounds = [[measure(tree, *arguments) for tree in trees] for _ in range(REPEATS)]
    return [
        [median(each[tree][figure] for each in rounds) for tree in range(len(trees))]
        for figure in range(len(rounds[0][0]))
    ]


def seconds_until(tree: Path, markers: Sequence[bytes], *arguments: str) -> list[float]:
    """The wall time from starting the program to its printing each of some patterns."""
    times_s, shown, began_s = [], b"", time.perf_counter()
    with on_terminal(tree, *arguments) as (_, terminal):
        for marker in markers:
            while not re.search(marker, shown):
                if time.perf_counter() - began_s > PATIENCE_S:
                    raise TimeoutError(f"{tree} never showed {marker!r}; last came {shown!r}")
                if select.select([terminal], [], [], 1.0)[0]:
                    shown = shown[-500:] + os.read(terminal, 65536)
            times_s.append(time.perf_counter() - began_s)
    return times_s


def shares_of_core(trees: Sequence[Path], seconds: float, *arguments: str) -> list[float]:
    """CPU time over wall time once each has settled, child processes included."""
    with ExitStack() as running:
        started = [running.enter_context(on_terminal(tree, *arguments)) for tree in trees]
        pids, terminals = zip(*started, strict=True)
        drain(terminals, SETTLE_S)
        before_s = [cpu_s(pid) for pid in pids]
        drain(terminals, seconds)
        return [(cpu_s(pid) - was_s) / seconds for pid, was_s in zip(pids, before_s, strict=True)]


@contextmanager
def on_terminal(tree: Path, *arguments: str) -> Iterator[tuple[int, int]]:
    terminal, its_side = pty.openpty()
    fcntl.ioctl(its_side, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    command = [sys.executable, "-m", "aed", *arguments]
    process = subprocess.Popen(command, cwd=tree, stdin=its_side, stdout=its_side, stderr=its_side)
    try:
        yield process.pid, terminal
    finally:
        process.kill()  # the release can outlive a polite signal that comes as its screen opens
        process.wait()
        os.close(terminal)
        os.close(its_side)


def drain(terminals: Sequence[int], seconds: float) -> None:
    until_s = time.monotonic() + seconds
    while (left_s := until_s - time.monotonic()) > 0:
        for terminal in select.select(terminals, [], [], left_s)[0]:
            os.read(terminal, 65536)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for each share of a core")
    seconds = parser.parse_args().seconds
    with TemporaryDirectory() as folder:
        os.environ |= {"AED_HOME": folder, "NUMBA_CACHE_DIR": folder, "TERM": "xterm-256color"}
        rows = compare((released_tree(), CHECKOUT), seconds)
        table(("", RELEASE, "Now", f"{RELEASE} / now"), rows)


if __name__ == "__main__":
    main()
