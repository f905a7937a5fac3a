"""A phone as the CPR sensor: how well known motion is measured, and how soon it is shown.

The delay is measured in Chromium, over HTTPS on loopback.
Each trial is a short run of compressions, whose last is deeper than the rest. The delay runs from
that one's deepest point to the last frame in which the page's figures change. These are times by
the wall: run it on an idle machine.
"""

import time
from itertools import product

import numpy as np

from aed.assembly import Workbench, warm_up
from aed.console import ConsoleServer, tls_context
from aed.station import Setup
from devices.events import Compression
from tools.motion import TILTED, G, batches, compressions, send
from tools.phone import Learner, chromium, find_chromium

RATES_PER_MIN = (100, 120)
TRIALS = 8
STROKES = 6
REST_S = 2.5

NOTE_CHANGES = """() => {
  window.changes = [];
  let last = "";
  (function look() {
    const figures = `${view.compression_rate} ${view.compression_depth_mm}`;
    if (view.compression_depth_mm && figures !== last) changes.push(Date.now() / 1000);
    last = figures;
    requestAnimationFrame(look);
  })();
}"""


def errors(depth_mm: float, rate_per_min: float, rate_hz: float, seed: int) -> tuple[float, ...]:
    """Return the errors of a run's mean depth and rate, and the share of it that was found."""
    up = np.random.default_rng(seed).permutation(TILTED) * (-1) ** seed
    motion = compressions(depth_mm, rate_per_min, 3, 3 + 20.5 * 60 / rate_per_min)
    sent = batches(motion, 20, rate_hz=rate_hz, up=tuple(up), gravity_g=seed % 3 > 0, seed=seed)
    with Workbench().engine(Setup("asystole")) as engine:
        engine.load()
        found = [each for each in send(engine, sent, 20) if isinstance(each, Compression)]
    depth = np.mean([each.depth_mm for each in found if each.depth_mm])
    rate = np.mean([each.rate for each in found if each.rate])
    return abs(depth - depth_mm), abs(rate - rate_per_min), len(found) / 20


def print_errors() -> None:
    print("| Samples a second | Depth, worst run | Rate, worst run | Compressions found |")
    print("|---|---|---|---|")
    for rate_hz in (30, 60, 200):
        cases = enumerate(product((30, 50, 70), (80, 110, 140)))
        depth, rate, found = np.array([errors(*case, rate_hz, seed) for seed, case in cases]).T
        figures = f"{depth.max():.1f} mm | {rate.max():.1f} a minute | {found.mean():.0%}"
        print(f"| {rate_hz} | {figures} |")
    print()


def trial(learner: Learner, rate_per_min: float) -> tuple[float, float]:
    """Return the delay of the run's first figure, and that of its last compression."""
    period_s = 60 / rate_per_min
    last_s = (STROKES - 1) * period_s
    run = compressions(50, rate_per_min, 0, last_s + 0.01)
    last = compressions(60, rate_per_min, last_s, last_s + period_s + 0.01)
    start_s = time.time()
    while (now_s := np.array(time.time() - start_s)) < last_s + period_s + REST_S:
        learner.accelerate(G * float(run(now_s) + last(now_s)))
        time.sleep(0.004)
    changes_s = np.array(learner.page.evaluate("changes.splice(0)")) - start_s - period_s / 2
    return (changes_s[0], changes_s[-1] - last_s) if len(changes_s) else (np.inf, np.inf)


def main() -> None:
    print_errors()
    if not find_chromium():
        print("The gauge is not measured: Chromium is not on PATH.")
        return
    warm_up()
    with (
        Workbench().engine(Setup("asystole")) as engine,
        ConsoleServer(engine, tls=tls_context()) as server,
        chromium() as browser,
    ):
        engine.load()
        engine.start()
        server.listen()
        learner = Learner(browser, server.join_url(server.station))
        learner.join()
        learner.page.evaluate(NOTE_CHANGES)
        time.sleep(10)  # as a briefing lasts: the delay from the page's start is given back
        print("| From the deepest point to the gauge | Median | Worst |\n|---|---|---|")
        for rate in RATES_PER_MIN:
            firsts_s, lasts_s = np.array([trial(learner, rate) for _ in range(TRIALS)]).T
            for name, delays_s in (("Within a run", lasts_s), ("The first of a run", firsts_s)):
                figures = f"{np.median(delays_s):.2f} s | {delays_s.max():.2f} s"
                print(f"| {name}, at {rate} a minute | {figures} |")


if __name__ == "__main__":
    main()
