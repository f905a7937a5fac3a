"""The console on loopback: how soon a command acts in a class of 12, and what clients cost a loop.

Each station of the class is a process of its own. These are times by the wall: run it on an idle
machine.
"""

import json
import multiprocessing
import random
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from aed.assembly import Workbench, warm_up
from aed.console import ConsoleServer, limits
from aed.console.address import Address
from aed.console.classroom import ClassServer, StationEntry
from aed.console.pairing import page_url
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from devices.ports import BLOCK_S
from tools.phone import chromium, find_chromium, phone_page

STATIONS = 12
TRIALS = 72
START_S = 300
LOOP_S = 8
TOKEN = "bench"

TAP_UNTIL_SHOWN = """async (n) => {
  await new Promise((done) => setTimeout(done, DOUBLE_TAP_MS));
  const card = document.querySelectorAll("article")[n];
  const was = card.dataset.level === "paused", start = performance.now();
  card.querySelector(".controls button").click();
  while ((card.dataset.level === "paused") === was) await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def call(address: Address, route: str, body: object = None) -> Any:
    with closing(HTTPConnection(*address)) as connection:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        method, content = ("POST", json.dumps(body)) if body else ("GET", None)
        connection.request(method, f"/api/{route}", content, headers)
        return json.load(connection.getresponse())


def trials() -> Iterator[int]:
    """Spaced at random, so that none is in step with a station's blocks."""
    chance = random.Random(0)
    for n in range(TRIALS):
        time.sleep(chance.uniform(0.02, 0.1))
        yield n


def command_s(address: Address, n: int, station: str | None) -> float:
    """Until the class has the state that shows the command's effect."""
    body = {"command": "resume" if n % 2 else "pause", **({"station": station} if station else {})}
    start_s = time.perf_counter()
    answer = call(address, "command", body)
    elapsed_s = time.perf_counter() - start_s
    addressed = [each for each in answer["stations"] if station in (None, each["name"])]
    if any(each["state"]["paused"] != (n % 2 == 0) for each in addressed):
        raise RuntimeError(f"The command had no effect: {answer['refused']}")
    return elapsed_s


def run_station(name: str, entries: "multiprocessing.Queue[StationEntry]") -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    warm_up()
    with one_station(at_s=0) as (engine, address):
        engine.start()
        entries.put(StationEntry(name, address, TOKEN))
        while True:
            time.sleep(1)


@contextmanager
def station_processes() -> Iterator[list[StationEntry]]:
    context = multiprocessing.get_context("spawn")
    entries = context.Queue()
    with ExitStack() as started:
        for n in range(STATIONS):
            process = context.Process(target=run_station, args=(f"Station {n + 1}", entries))
            process.start()
            started.callback(process.join)
            started.callback(process.terminate)
        yield [entries.get(timeout=START_S) for _ in range(STATIONS)]


def class_delays_s() -> dict[str, list[float]]:
    with station_processes() as stations, ClassServer(stations, TOKEN) as server:
        address = server.listen()
        with chromium() as browser:
            page = phone_page(browser)
            page.goto(page_url(address, TOKEN))
            page.get_by_text(f"{STATIONS} of {STATIONS} stations up").wait_for()
            call(address, "command", {"command": "reset"})  # so that no run ends meanwhile
            return {
                "One station, through the class's API": [
                    command_s(address, n, stations[n // 2 % STATIONS].name) for n in trials()
                ],
                f"All {STATIONS}, until the last has taken it": [
                    command_s(address, n, None) for n in trials()
                ],
                "A tap, until the class view shows its effect": [
                    page.evaluate(TAP_UNTIL_SHOWN, n % STATIONS) for n in trials()
                ],
            }


@contextmanager
def stalled_streams(address: Address) -> Iterator[None]:
    with ExitStack() as opened:
        for _ in range(limits.MAX_STREAMS):
            client = opened.enter_context(socket.create_connection(address))
            client.sendall(
                b"GET /api/events?with=readings,waveforms HTTP/1.1\r\nHost: station\r\n"
                + f"Authorization: Bearer {TOKEN}\r\n\r\n".encode()
            )
        yield


def lateness_s(engine: Engine, meanwhile: Callable[[], object]) -> list[float]:
    """By how much each turn of the loop came more than a block after the one before."""
    turns_s: list[float] = []
    done = threading.Event()

    def note() -> None:
        turns_s.append(time.perf_counter())
        if len(turns_s) > LOOP_S / BLOCK_S:
            engine.stop()
            done.set()

    threading.Thread(target=engine.run, args=[note]).start()
    while not done.is_set():
        meanwhile()
    return [max(later - earlier - BLOCK_S, 0.0) for earlier, later in pairwise(turns_s)]


@contextmanager
def one_station(at_s: float = 120) -> Iterator[tuple[Engine, Address]]:
    """By default two minutes into a rescue, so that a debrief has work to do."""
    with TemporaryDirectory() as folder:
        workbench = Workbench(session_dir=Path(folder))
        engine = workbench.engine(Setup("asystole", demo=True))
        with engine, ConsoleServer(engine, TOKEN) as server:
            engine.load()
            for _ in range(round(at_s / BLOCK_S)):
                engine.step()
            yield engine, server.listen()


def loop_delays_s() -> dict[str, list[float]]:
    delays_s = {}
    with one_station() as (engine, _):
        delays_s["No client"] = lateness_s(engine, lambda: time.sleep(0.1))
    with one_station() as (engine, address), stalled_streams(address):
        name = f"{limits.MAX_STREAMS} streams that are never read"
        delays_s[name] = lateness_s(engine, lambda: time.sleep(0.1))
    for route in ("state", "debrief"):
        with one_station() as (engine, address):
            name = f"`/api/{route}` polled without a pause"
            delays_s[name] = lateness_s(engine, partial(call, address, route))
    return delays_s


def print_table(title: str, rows: dict[str, list[float]]) -> None:
    print(f"| {title} | Median | 95 % | Worst |\n|---|---|---|---|")
    for name, delays_s in rows.items():
        cells = (f"{1000 * each:.0f} ms" for each in np.percentile(delays_s, (50, 95, 100)))
        print(f"| {name} | {' | '.join(cells)} |")
    print()


def main() -> None:
    if find_chromium():
        print_table(f"A command in a class of {STATIONS}", class_delays_s())
    else:
        print("The class is not measured: Chromium is not on PATH.\n")
    print_table("Lateness of the station's loop", loop_delays_s())


if __name__ == "__main__":
    main()
