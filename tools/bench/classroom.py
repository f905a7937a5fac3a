"""What a class costs its computer while every station's learner compresses.

`aed classroom` runs as a process of its own, over HTTPS on loopback. For each station a client
sends a phone's motion and follows the learner's stream, and one more follows the class's page.
It reads `/proc`, so it needs Linux. Keeping time is measured by the wall: use an idle machine.
"""

import asyncio
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import aiohttp

from tools.motion import batches, compressions

SIZES = (12, 24)
SETTLE_S = 8.0
MEASURED_S = 20.0
TOKEN = "bench"


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


async def call(http: aiohttp.ClientSession, route: str, body: object = None) -> Any:
    async with http.request("POST" if body else "GET", route, json=body) as answer:
        return await answer.json()


async def follow(http: aiohttp.ClientSession, route: str) -> None:
    async with http.get(route) as stream:
        async for _ in stream.content.iter_any():
            pass


async def compress(http: aiohttp.ClientSession, number: int) -> None:
    bodies = list(batches(compressions(55, 110), 3 * (SETTLE_S + MEASURED_S), seed=number))
    start_s = time.monotonic() + number * 0.004  # phones are not in step
    for due_s, body in bodies:
        await asyncio.sleep(start_s + due_s - time.monotonic())
        await call(http, f"/stations/{number}/api/samples", body)


async def measure(address: str, pid: int, count: int) -> str:
    async with aiohttp.ClientSession(
        address,
        connector=aiohttp.TCPConnector(ssl=False, limit=0),  # the class made its own certificate
        headers={"Authorization": f"Bearer {TOKEN}"},
        raise_for_status=True,
    ) as http:
        # An AED that analyses during CPR has the most to do.
        for command in ("load_scenario", "open_lid", "attach_pads"):
            name = {"name": "asystole"} if command == "load_scenario" else {}
            await call(http, "/api/command", {"command": command, **name})
        numbers = range(1, count + 1)
        clients = [follow(http, "/api/board"), *(compress(http, n) for n in numbers)]
        clients += [follow(http, f"/stations/{n}/api/learner/events") for n in numbers]
        tasks = [asyncio.create_task(each) for each in clients]
        moments = []
        for wait_s in SETTLE_S, MEASURED_S:
            await asyncio.sleep(wait_s)
            states = [each["state"] for each in (await call(http, "/api/state"))["stations"]]
            moments.append((time.monotonic(), cpu_s(pid), min(state["t"] for state in states)))
        for task in tasks:
            task.result() if task.done() else task.cancel()
    wall_s, used_s, run_s = (after - before for before, after in zip(*moments, strict=True))
    felt = sum(abs((state["compression_depth_mm"] or 0) - 55) <= 3 for state in states)
    return (
        f"{used_s / run_s:.2f} | {peak_mb(pid):.0f} MB | {run_s / wall_s:.3f} | {felt} of {count}"
    )


def main() -> None:
    if sys.platform != "linux":
        print("The class is not measured: that needs Linux.")
        return
    print("| Stations | Cores | Peak memory | Pace, 1 is real time | Depth read within 3 mm |")
    print("|---|---|---|---|---|")
    for count in map(int, sys.argv[1:] or SIZES):
        with TemporaryDirectory() as folder:
            options = f"--stations {count} --console 127.0.0.1:0 --https --session-dir".split()
            with subprocess.Popen(
                [sys.executable, "-m", "aed", "classroom", *options, folder],
                env={**os.environ, "AED_TOKEN": TOKEN, "AED_HOME": folder},
                stderr=subprocess.PIPE,
                text=True,
            ) as server:
                try:
                    lines = (re.findall(r"https://[\d.:]+", line) for line in server.stderr or ())
                    [address] = next(filter(None, lines))
                    print(f"| {count} | {asyncio.run(measure(address, server.pid, count))} |")
                finally:
                    server.terminate()


if __name__ == "__main__":
    main()
