"""A ward of 500 with a year of monthly practice: how soon its due list opens.

The runs are copies of a few simulated drills on a phone. Each month one learner in ten stays away,
and one in four fails once before passing. `aed due` and `aed classroom` run as processes of their
own, and the tab is opened in Chromium. It reads `/proc`, so it needs Linux.
`python -m tools.bench.due 50` takes a ward of 50 instead.
"""

import os
import random
import re
import sqlite3
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple
from urllib.request import Request, urlopen

from aed.rescue.settings import Learner, Setup
from aed.session.register.database import FILE
from tools.bench._table import table
from tools.bench._usage import cpu_s
from tools.bench._ward import Ward
from tools.phone import chromium
from tools.wifi import GOOD_WIFI, Flaw, rescue

if TYPE_CHECKING:
    from playwright.sync_api import Page

MONTHS = 12
REPEATS = 5
TOKEN = "bench"
PATIENCE_MS = 900_000
DRAWN = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
DRILL_S = 135


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float


def fill(home: Path, count: int) -> Ward:
    def drill(seed: int, flaw: Flaw | None = None) -> Path:
        setup = Setup("compression-drill", seed)
        return rescue(home / "runs", setup, DRILL_S, GOOD_WIFI, flaw)[0].path

    good, poor = [drill(1), drill(2), drill(3)], [drill(4, "shallow"), drill(5, "fast")]
    roster = [Learner(f"Learner {n}", str(10_000 + n), f"Ward {n % 12 + 1}") for n in range(count)]
    ward, chance, now = Ward(home / "ward", roster), random.Random(1), datetime.now()
    for learner in ward.learners:
        days_ago = chance.uniform(0.1, 30)
        for month in range(MONTHS):
            if chance.random() < 0.1:
                days_ago += 30
            started = now - timedelta(days_ago + 30 * month)
            ward.add(chance.choice(good), started, learner)
            if chance.random() < 0.25:
                ward.add(chance.choice(poor), started - timedelta(minutes=4), learner)
    return ward


def outdate_verdicts(folder: Path) -> None:
    """As an upgrade does: none of the kept verdicts bears the seal of the present code."""
    with closing(sqlite3.connect(folder / FILE, timeout=60)) as db, db:
        db.execute("UPDATE verdict SET seal = seal + 1")


def command(folder: Path, *arguments: object) -> Cost:
    line = [sys.executable, "-m", "aed", *map(str, arguments), "--session-dir", str(folder)]
    start_s = time.perf_counter()
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(line)} failed.")
    return Cost(time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime)


@contextmanager
def serving(folder: Path, *options: str) -> Iterator[tuple[str, int]]:
    """Start a class, and yield its address and its process's number."""
    line = [sys.executable, "-m", "aed", "classroom", "--stations", "1", *options]
    line += ["--console", "127.0.0.1:0", "--session-dir", str(folder)]
    environment = {**os.environ, "AED_TOKEN": TOKEN, "AED_HOME": str(folder.parent)}
    with subprocess.Popen(line, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            found = (re.findall(r"http://[\d.:]+", each) for each in server.stderr or ())
            yield next(filter(None, found))[0], server.pid
        finally:
            server.terminate()


def timed(pid: int, work: Callable[[], object]) -> Cost:
    start_s, start_cpu_s = time.perf_counter(), cpu_s(pid)
    work()
    return Cost(time.perf_counter() - start_s, cpu_s(pid) - start_cpu_s)


def fetch(address: str, route: str) -> None:
    with urlopen(Request(address + route, headers={"Authorization": f"Bearer {TOKEN}"})) as answer:
        answer.read()


def usual(measure: Callable[[], Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*(measure() for _ in range(REPEATS)), strict=True)))


def commands(ward: Ward) -> Iterator[tuple[str, Cost]]:
    folder = ward.folder
    yield "`aed due`, with no run entered in the register yet", command(folder, "due")
    yield "`aed due`", usual(lambda: command(folder, "due"))
    yield "`aed due`, first time in another language", command(folder, "due", "--language", "ko")
    outdate_verdicts(folder)
    yield "`aed due`, first time after an upgrade", command(folder, "due")
    progress = "progress", ward.learners[0].id, "-o", folder.parent / "progress"
    yield "`aed progress`, the first time", command(folder, *progress)


def pages(ward: Ward, kind: str, *options: str) -> Iterator[tuple[str, Cost]]:
    """The CPU time is the server's, and not the browser's."""
    outdate_verdicts(ward.folder)
    with chromium() as browser, serving(ward.folder, *options) as (address, pid):

        def open_tab(page: "Page") -> None:
            page.goto(f"{address}/?token={TOKEN}#/due")
            page.locator("#due tbody tr").nth(len(ward.learners) - 1).wait_for()
            page.evaluate(DRAWN)

        def settle(page: "Page") -> None:
            page.locator("#due-checking").wait_for(state="hidden", timeout=PATIENCE_MS)
            page.locator("#load option").first.wait_for(state="attached", timeout=PATIENCE_MS)

        def reopen_tab() -> Cost:
            with closing(browser.new_page()) as page:
                cost = timed(pid, lambda: open_tab(page))
                settle(page)  # or the rest of this page's work would burden the next
                return cost

        def ask_for(route: str) -> Cost:
            return usual(lambda: timed(pid, lambda: fetch(address, route)))

        with closing(browser.new_page()) as page:
            yield f"{kind}: the tab, just after an upgrade", timed(pid, lambda: open_tab(page))
            yield f"{kind}: from then until no row is dimmed", timed(pid, lambda: settle(page))
        yield f"{kind}: the tab", usual(reopen_tab)
        yield f"{kind}: a learner's page", ask_for(f"/progress?learner={ward.learners[1].id}")
        yield f"{kind}: `GET /api/class`", ask_for("/api/class")


def main(count: int = 500) -> None:
    with TemporaryDirectory() as home:
        ward = fill(Path(home), count)
        print(f"{count} learners, {sum(path.is_dir() for path in ward.folder.iterdir()):,} runs")
        costs = chain(
            commands(ward),
            pages(ward, "A taught class"),
            pages(ward, "Self-service", "--self-service"),
        )
        rows = ((label, *(f"{seconds:.2f}" for seconds in cost)) for label, cost in costs)
        table(("What", "Wall, s", "CPU, s"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
