"""What the monitor's page costs its station, against an AED's, and how smoothly it sweeps.

Each station is `aed run` in a process of its own, with its page open in Chromium. The two run side
by side, so that the load of the machine is the same for both. It reads `/proc`, so it needs Linux.
Frames are timed by the wall: use an idle machine.
"""

import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aed.console.address import Address
from tools.bench._table import table
from tools.bench._usage import cpu_s
from tools.bench.console import TOKEN, call
from tools.motion import batches, compressions
from tools.phone import chromium, find_chromium, phone_page

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

SETTLE_S = 20.0
MEASURED_S = 40.0
FRAMES_S = 20.0
PHONE_SCALE = 3  # device pixels to one of the page's
CASES = {"SVT with a pulse": ("svt", False), "Asystole under CPR": ("asystole", True)}
LINKS = {"Steady": 0, "Up to 200 ms of jitter": 200}  # by how many ms a read may be delayed

WATCH_THE_STREAM = """
Object.assign(window, { jitterMs: 0, bytes: 0 });
const { read } = ReadableStreamDefaultReader.prototype;
ReadableStreamDefaultReader.prototype.read = async function () {
  const part = await read.call(this);
  bytes += part.value?.length ?? 0;
  if (jitterMs) await new Promise((resume) => setTimeout(resume, jitterMs * Math.random()));
  return part;
};"""
TIME_THE_FRAMES = """async (seconds) => {
  const frames = [];
  do frames.push([(await new Promise(requestAnimationFrame)) / 1000, sweep.nowS]);
  while (frames.at(-1)[0] - frames[0][0] < seconds);
  return frames;
}"""


class Open(NamedTuple):
    pid: int
    page: "Page"


def compress(address: Address, done: threading.Event) -> None:
    start_s = time.monotonic()
    for due_s, body in batches(compressions(55, 110), 300):
        if done.wait(start_s + due_s - time.monotonic()):
            return
        call(address, "samples", body)


@contextmanager
def station(browser: "Browser", profile: str, rhythm: str, has_cpr: bool) -> Iterator[Open]:
    """Run a station that is switched on, with its pads on and its page open."""
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory())
        options = f"instructor-led --profile {profile} --headless --console 0".split()
        process = stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-m", "aed", "run", *options, "--session-dir", folder],
                env={**os.environ, "AED_TOKEN": TOKEN, "AED_HOME": folder},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        stack.callback(process.terminate)
        lines = (re.findall(r"http://([\d.]+):(\d+)", line) for line in process.stderr or ())
        [(host, port)] = next(filter(None, lines))
        address = Address(host, int(port))
        page = phone_page(browser, PHONE_SCALE)
        stack.callback(page.context.close)
        page.add_init_script(WATCH_THE_STREAM)
        page.goto(call(address, "join")["url"])
        page.tap("[data-role=aed]")
        call(address, "command", {"command": "virtual_rescuer", "on": False})
        call(address, "command", {"command": "set_rhythm", "rhythm": rhythm})
        for command in "open_lid", "attach_pads", "sync":
            call(address, "command", {"command": command})
        if has_cpr:
            done = threading.Event()
            sender = threading.Thread(target=compress, args=(address, done))
            sender.start()
            stack.callback(sender.join)
            stack.callback(done.set)
        yield Open(process.pid, page)
        if process.poll() is not None:
            raise RuntimeError("The run ended while it was measured.")


def cost_row(browser: "Browser", case: str) -> list[str]:
    with (
        station(browser, "during-cpr", *CASES[case]) as aed,
        station(browser, "manual", *CASES[case]) as monitor,
    ):

        def used() -> list[float]:
            return [cpu_s(aed.pid), cpu_s(monitor.pid), monitor.page.evaluate("bytes")]

        time.sleep(SETTLE_S)
        before = used()
        time.sleep(MEASURED_S)
        of_aed, of_monitor, sent = np.subtract(used(), before) / MEASURED_S
    shares = (f"{100 * each:.1f} %" for each in (of_aed, of_monitor))
    return [case, *shares, f"{of_monitor / of_aed:.2f}", f"{sent / 1000:.0f} kB/s"]


def frame_rows(browser: "Browser") -> Iterator[list[str]]:
    with station(browser, "manual", *CASES["Asystole under CPR"]) as (_, page):
        page.locator("#cleaned").wait_for()
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_s() -> float:
            metrics = tools.send("Performance.getMetrics")["metrics"]
            return next(float(each["value"]) for each in metrics if each["name"] == "TaskDuration")

        for name, jitter_ms in LINKS.items():
            page.evaluate(f"jitterMs = {jitter_ms}")
            before_s = busy_s()
            between_s, swept_s = np.diff(page.evaluate(TIME_THE_FRAMES, FRAMES_S), axis=0).T
            yield [
                name,
                f"{1000 * (busy_s() - before_s) / len(between_s):.1f} ms",
                f"{1 / between_s.mean():.0f}",
                f"{1000 * np.percentile(between_s, 99):.0f} ms",
                f"{100 * np.mean(swept_s == 0):.1f} %",
            ]


def main() -> None:
    if not find_chromium():
        print("Nothing is measured: Chromium is not on PATH.")
        return
    with chromium() as browser:
        table(
            ["Share of a core", "AED", "Monitor", "Ratio", "The monitor's stream"],
            (cost_row(browser, case) for case in CASES),
        )
        table(
            ["Link", "CPU time a frame", "Frames a second", "99 % within", "The pen stood still"],
            frame_rows(browser),
        )


if __name__ == "__main__":
    main()
