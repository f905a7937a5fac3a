"""What a class costs its computer while every station's learner compresses.

`aed classroom` runs as a process of its own, over HTTPS on loopback. For each station a client
sends a phone's motion and follows the learner's stream, and one more follows the class's page.
It reads `/proc`, so it needs Linux. Keeping time is measured by the wall: use an idle machine.

With `--minutes`, one class goes from round to round for that long, and its memory is followed.
"""

import argparse
import asyncio
import os
import re
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

import aiohttp

from tools.bench._usage import cpu_s, memory_mb
from tools.motion import batches, compressions

SIZES = (12, 24)
SETTLE_S = 8.0
MEASURED_S = 20.0
ROUND_S = 120.0
LEARNERS_PER_STATION = 3
TOKEN = "bench"


async def call(http: aiohttp.ClientSession, route: str, body: object = None) -> Any:
    async with http.request("POST" if body else "GET", route, json=body) as answer:
        return await answer.json()


async def follow(http: aiohttp.ClientSession, route: str) -> None:
    async with http.get(route) as stream:
        async for _ in stream.content.iter_any():
            pass


async def compress(http: aiohttp.ClientSession, number: int, seconds: float) -> None:
    start_s = time.monotonic() + number * 0.004  # phones are not in step
    for due_s, body in batches(compressions(55, 110), seconds, seed=number):
        await asyncio.sleep(start_s + due_s - time.monotonic())
        await call(http, f"/stations/{number}/api/samples", body)


@contextmanager
def serving(count: int) -> Iterator[tuple[str, int]]:
    """Start a class, and yield its address and its process's number."""
    options = f"--stations {count} --console 127.0.0.1:0 --https --session-dir".split()
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-m", "aed", "classroom", *options, folder],
            env={**os.environ, "AED_TOKEN": TOKEN, "AED_HOME": folder},
            stderr=subprocess.PIPE,
            text=True,
        ) as server,
    ):
        try:
            lines = (re.findall(r"https://[\d.:]+", line) for line in server.stderr or ())
            [address] = next(filter(None, lines))
            # Pass its warnings on, or a full pipe would stop it.
            Thread(target=sys.stderr.writelines, args=[server.stderr], daemon=True).start()
            yield address, server.pid
        finally:
            server.terminate()
            server.wait()


@asynccontextmanager
async def attending(
    address: str, count: int, seconds: float
) -> AsyncIterator[aiohttp.ClientSession]:
    """Open the class's page, and a phone for each station that compresses for this long."""
    async with aiohttp.ClientSession(
        address,
        connector=aiohttp.TCPConnector(ssl=False, limit=0),  # the class made its own certificate
        headers={"Authorization": f"Bearer {TOKEN}"},
        raise_for_status=True,
        timeout=aiohttp.ClientTimeout(),  # the streams stay open
    ) as http:
        # An AED that analyses during CPR has the most to do.
        await call(http, "/api/class", {"action": "load", "name": "asystole"})
        numbers = range(1, count + 1)
        clients = [follow(http, "/api/board"), *(compress(http, n, seconds) for n in numbers)]
        clients += [follow(http, f"/stations/{n}/api/learner/events") for n in numbers]
        tasks = [asyncio.create_task(each) for each in clients]
        yield http
        for task in tasks:
            task.result() if task.done() else task.cancel()


async def rescue(http: aiohttp.ClientSession, pid: int, seconds: float) -> str:
    """Start every station, and return the table's cells for this much compressing."""
    for command in ("start", "open_lid", "attach_pads"):
        await call(http, "/api/command", {"command": command})
    moments = []
    for wait_s in SETTLE_S, seconds:
        await asyncio.sleep(wait_s)
        states = [each["state"] for each in (await call(http, "/api/state"))["stations"]]
        moments.append((time.monotonic(), cpu_s(pid), min(state["t"] for state in states)))
    wall_s, used_s, run_s = (after - before for before, after in zip(*moments, strict=True))
    felt = sum(abs((state["compression_depth_mm"] or 0) - 55) <= 3 for state in states)
    return f"{used_s / run_s:.2f} | {run_s / wall_s:.3f} | {felt} of {len(states)}"


async def measure_size(count: int) -> None:
    with serving(count) as (address, pid):
        async with attending(address, count, 3 * (SETTLE_S + MEASURED_S)) as http:
            cells = await rescue(http, pid, MEASURED_S)
        print(f"| {count} | {memory_mb(pid, 'VmHWM'):.0f} MB | {cells} |", flush=True)


async def measure_rounds(count: int, minutes: float) -> None:
    """After each round the learners read their debriefs, and the instructor the results."""
    with serving(count) as (address, pid):
        async with attending(address, count, 60 * minutes + 2 * ROUND_S) as http:
            names = [f"Learner {n + 1}" for n in range(LEARNERS_PER_STATION * count)]
            await call(http, "/api/class", {"action": "roster", "names": names})
            began_s = time.monotonic()
            while (left_s := began_s + 60 * minutes - time.monotonic()) > SETTLE_S:
                cells = await rescue(http, pid, min(left_s, ROUND_S - SETTLE_S))
                await call(http, "/api/class", {"action": "end"})
                for number in range(1, count + 1):
                    await call(http, f"/stations/{number}/api/learner/debrief")
                await call(http, "/api/class")
                await call(http, "/api/class", {"action": "next_round"})
                minute = (time.monotonic() - began_s) / 60
                print(f"| {minute:.1f} | {memory_mb(pid, 'VmRSS'):.0f} MB | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stations", type=int, nargs="*", default=SIZES, help="of each class")
    parser.add_argument("--minutes", type=float, help="run the first class for this long")
    arguments = parser.parse_args()
    if sys.platform != "linux":
        print("The class is not measured: that needs Linux.")
        return
    first = "Minute | Resident memory" if arguments.minutes else "Stations | Peak memory"
    print(f"| {first} | Cores | Pace, 1 is real time | Depth read within 3 mm |")
    print("|---|---|---|---|---|")
    if arguments.minutes:
        asyncio.run(measure_rounds(arguments.stations[0], arguments.minutes))
        return
    for count in arguments.stations:
        asyncio.run(measure_size(count))


if __name__ == "__main__":
    main()
