"""Makes the manual's pictures of the pages: `python -m tools.page_pictures [FOLDER]`.

A real class runs, fed with simulated motion. A folder, if given, gets every tab at two sizes.
"""

import base64
import json
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, cast

from aed.assembly import Workbench
from aed.assembly.classroom import open_class
from aed.assembly.practice import open_practice
from aed.console import ConsoleServer
from aed.console.address import Address
from aed.console.practice.exercises import EXERCISES
from aed.rescue.settings import Learner, Setup
from aed.session.register.progress import Progress
from devices import commands
from tools import phone
from tools.bench._ward import Ward, simulate
from tools.motion import batches, compressions
from tools.phone import chromium, phone_page

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SECONDS = 100
# Depth in mm, rate a minute, and when the learner stops.
LEARNERS = ((55, 110, 99), (38, 112, 99), (53, 106, 99), (54, 115, 99), (56, 108, 5), (52, 113, 99))
# Days ago, depth in mm, and rate a minute.
YEAR_OF_DRILLS = (
    (340, 38, 134), (310, 44, 126), (280, 47, 117), (250, 52, 114), (220, 54, 112),
    (100, 46, 122), (70, 53, 113), (40, 55, 108), (10, 56, 110),
)  # fmt: skip
SIDE_BY_SIDE = """<body style="margin:0;display:flex;gap:28px;align-items:center;padding:24px;
background:#dfe5ec"><img src="data:image/png;base64,{}" style="height:640px;border:8px solid #000;
border-radius:14px"><img src="data:image/png;base64,{}" style="height:600px;border:9px solid #000;
border-radius:30px">"""
IN_A_ROW = """<body style="margin:0;height:100vh;display:flex;justify-content:space-evenly;
align-items:center;background:#dfe5ec">"""
A_PHONE = """<img src="data:image/png;base64,{}" style="height:530px;border:8px solid #000;
border-radius:26px">"""


def call(address: Address, token: str, path: str, body: object = None) -> Any:
    with closing(HTTPConnection(*address)) as connection:
        method, content = ("POST", json.dumps(body)) if body else ("GET", None)
        connection.request(method, path, content, {"Authorization": f"Bearer {token}"})
        return json.load(connection.getresponse())


def compress(ask: Any, number: int, done: threading.Event) -> None:
    depth_mm, rate, end_s = LEARNERS[number - 1]
    start_s = time.monotonic()
    for due_s, body in batches(compressions(depth_mm, rate, 1, end_s), SECONDS, seed=number):
        if done.wait(start_s + due_s - time.monotonic()):
            return
        ask(f"/stations/{number}/api/samples", body)


def every_tab(page: "Page", stem: Path) -> None:
    for size in (390, 844), (1280, 800):
        page.set_viewport_size({"width": size[0], "height": size[1]})
        for tab in page.get_by_role("tab").all():
            tab.click()
            page.wait_for_timeout(1200)
            page.screenshot(path=f"{stem}-{size[0]}-{tab.get_attribute('aria-controls')}.png")


def practice_picture(browser: "Browser", folder: Path) -> None:
    """A learner's two tries at a self-service station, with the drill cut short."""
    EXERCISES["drill"] = replace(EXERCISES["drill"], device={"drill_s": 20})
    with open_practice(1, folder, roster=[Learner("Learner A")]) as server:
        url = call(server.listen(), server.token, "/stations/1/api/join")["url"]
        learner = phone.Learner(browser, url.replace("127.0.0.1", "localhost"), scale=1.5)
        page = learner.page
        page.fill("#name", "Learner A")
        shots = [page.screenshot()]
        page.tap("#sign-in")
        page.locator("#drill").wait_for()
        shots.append(page.screenshot())
        for button, depth_mm in ("#drill", 42), ("#again", 55):
            for each in button, "#ready", "#start":
                page.tap(each)
            learner.keep_compressing(depth_mm)
            page.wait_for_timeout(8000)
            shots[2:] = [page.screenshot()]
            page.locator("#earlier").wait_for()
        shots.append(page.screenshot())
    row = browser.new_page(viewport={"width": 1130, "height": 590}, device_scale_factor=1.4)
    row.set_content(IN_A_ROW + "".join(A_PHONE.format(base64.b64encode(s).decode()) for s in shots))
    row.screenshot(path=IMAGES / "practice.png")


def progress_picture(browser: "Browser", folder: Path) -> None:
    """A year in which a learner's drills go from shallow and fast to right."""
    ward = Ward(folder / "ward", [Learner("Learner A", "4711", "Ward 1")])
    [learner], now = ward.learners, datetime.now()
    for days_ago, depth_mm, rate in YEAR_OF_DRILLS:
        run = simulate(folder, "compression-drill", f"depth_mm = {depth_mm}\nrate = {rate}")
        ward.add(run, now - timedelta(days_ago), learner)
    page = browser.new_page(viewport={"width": 880, "height": 835})
    page.set_content(Progress.of(ward.held.register, learner.id).html())
    page.screenshot(path=IMAGES / "progress.png")


def monitor_picture(browser: "Browser") -> None:
    """A tablet in a cardioversion, and a phone in VF under CPR that a second phone measures."""
    shots = []
    for rhythm, size in ("svt", (1080, 720)), ("vf", (390, 720)):
        setup = Setup("instructor-led", seed=1, device={"profile": "manual"})
        with Workbench().engine(setup) as engine, ConsoleServer(engine) as server:
            engine.load()
            engine.start()
            server.listen()
            url = server.join_url(server.station).replace("127.0.0.1", "localhost")
            monitor = phone.Learner(browser, url, scale=1.5)
            page = monitor.page
            page.set_viewport_size({"width": size[0], "height": size[1]})
            monitor.join("aed")
            engine.submit(commands.SetRhythm(cast(commands.RhythmName, rhythm)))
            for key in "#switch", "#pads":
                page.tap(key)
            if rhythm == "vf":
                sensor = phone.Learner(browser, url)
                sensor.join("sensor")
                sensor.keep_compressing(55)
                given = [commands.Give("airway"), commands.Give("adrenaline", 1)]
            else:
                for key in "measure_bp", "sync", "energy_down", "energy_down":
                    page.tap(f"[data-key={key}]")
                given = [commands.Give("oxygen"), commands.Give("adenosine", 6)]
            for command in given:
                engine.submit(command)
                page.wait_for_timeout(14_000)
            page.tap("[data-key=charge]")
            page.wait_for_timeout(2000 if rhythm == "vf" else 5000)
            shots.append(base64.b64encode(page.screenshot()).decode())
            for context in browser.contexts:
                context.close()
    both = browser.new_page(viewport={"width": 1396, "height": 704}, device_scale_factor=1.15)
    both.set_content(SIDE_BY_SIDE.format(*shots))
    both.screenshot(path=IMAGES / "monitor.png")


def main() -> None:
    with chromium() as browser:
        monitor_picture(browser)
    with chromium() as browser, TemporaryDirectory() as sessions:
        progress_picture(browser, Path(sessions))
    with chromium() as browser, TemporaryDirectory() as sessions:
        practice_picture(browser, Path(sessions))
    names = [f"Learner {chr(65 + n)}" for n in range(2 * len(LEARNERS))]
    with open_class(len(LEARNERS), roster=names) as server, chromium() as browser:
        address, done = server.listen(), threading.Event()
        ask = partial(call, address, server.token)
        ask(
            "/api/class", {"action": "options", "options": {"course": "CPR and AED, evening class"}}
        )
        ask("/api/class", {"action": "load", "name": "no-shock"})
        laptop = browser.new_page(viewport={"width": 1000, "height": 860})
        learner, instructor = phone_page(browser, 1.5), phone_page(browser, 1.5)
        laptop.goto(f"http://{address}/?token={server.token}")
        instructor.goto(f"http://{address}/stations/2/?token={server.token}")
        learner.goto(ask("/stations/2/api/join")["url"])
        learner.get_by_role("button", name="AED only").tap()
        for command in "resume", "open_lid", "attach_pads":
            ask("/api/command", {"command": command})
        instructor.locator("#phase", has_text="CPR").wait_for(timeout=90_000)
        for number in range(1, len(LEARNERS) + 1):
            threading.Thread(target=compress, args=(ask, number, done), daemon=True).start()
        laptop.locator("#calls", has_text="Station 5").wait_for(timeout=90_000)
        learner.get_by_text("Push harder.").wait_for()
        shots = [base64.b64encode(page.screenshot()).decode() for page in (laptop, learner)]
        instructor.screenshot(path=IMAGES / "phone.png")
        both = browser.new_page(viewport={"width": 1130, "height": 704}, device_scale_factor=1.4)
        both.set_content(SIDE_BY_SIDE.format(*shots))
        both.screenshot(path=IMAGES / "class.png")
        for folder in map(Path, sys.argv[1:]):
            every_tab(instructor, folder / "station")
            ask("/api/class", {"action": "next_round"})
            every_tab(laptop, folder / "class")
        done.set()


if __name__ == "__main__":
    main()
