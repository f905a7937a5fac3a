"""A headless Chromium as a phone."""

import math
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from devices.ports import Samples
from tools.motion import TILTED, G

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

HOST = "station.test"  # a name for loopback that, unlike localhost, a browser does not trust
SENSORS = ("accelerometer", "linear-acceleration", "gyroscope")  # an event needs all three
OFFLINE = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--no-proxy-server",
    f"--host-resolver-rules=MAP {HOST} 127.0.0.1",
)  # fmt: skip
ADD_A_WAVE = """([peak, turn, tilt]) => {
  const name = "accelerationIncludingGravity";
  window.atRest ??= Object.getOwnPropertyDescriptor(DeviceMotionEvent.prototype, name).get;
  Object.defineProperty(DeviceMotionEvent.prototype, name, {
    get() {
      const [rest, up] = [atRest.call(this), peak * Math.sin(turn * this.timeStamp / 1000)];
      return { x: rest.x + up * tilt[0], y: rest.y + up * tilt[1], z: rest.z + up * tilt[2] };
    },
  });
}"""
PLAY = """(rows) => {
  clearInterval(window.player);
  const startMs = performance.now();
  let [next, atMs, felt] = [0, startMs, rows[0]];
  window.hasPlayed = false;
  window.player = setInterval(() => {
    for (;;) {
      const dueMs = next < rows.length ? startMs + 1000 * rows[next][0] : atMs + 20;
      if (dueMs > performance.now()) return;
      [atMs, felt] = [dueMs, rows[next++] ?? felt];
      window.hasPlayed = next >= rows.length;
      const [, x, y, z] = felt;
      const accelerationIncludingGravity = { x, y, z };
      const event = new DeviceMotionEvent("devicemotion", { accelerationIncludingGravity });
      dispatchEvent(Object.defineProperty(event, "timeStamp", { value: atMs }));
    }
  }, 10);
}"""


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


@contextmanager
def chromium() -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE)


def phone_page(browser: "Browser", scale: float = 1) -> "Page":
    """A page that has accepted the station's own certificate, as its user would."""
    return browser.new_page(
        viewport={"width": 390, "height": 844},
        device_scale_factor=scale,
        is_mobile=True,
        has_touch=True,
        ignore_https_errors=True,
    )


class Learner:
    """A learner who has scanned a card. The page gets real `devicemotion` events.

    Set `depth_mm` and `rate_per_min`, and call `move_until` to compress. A depth of 0 is rest.
    `quirk` is a script that runs before the page's own, to make the browser act like another.
    """

    def __init__(
        self,
        browser: "Browser",
        url: str,
        *,
        scale: float = 1,
        sensor: bool = True,
        quirk: str = "",
    ) -> None:
        self.page = phone_page(browser, scale)
        self.depth_mm, self.rate_per_min = 0.0, 110.0
        self._tools = self.page.context.new_cdp_session(self.page)
        self.page.add_init_script(quirk)
        self.page.goto(url.replace("127.0.0.1", HOST))
        for kind in SENSORS if sensor else ():
            self._tools.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": kind})
            self._feel(kind, G if kind == "accelerometer" else 0.0)

    def join(self, role: str = "both") -> None:
        """Choose `both`, `aed` or `sensor`, and go through the check."""
        self.page.locator(f"[data-role={role}]").tap()
        if role != "aed":
            self.page.locator("#step-rate").wait_for()
            self.page.locator("#done").tap()

    def hold(self, selector: str, until: Callable[[], object]) -> None:
        """Rest a finger on a control, and lift it once `until` has returned."""
        self.page.locator(selector).wait_for()
        box = self.page.locator(selector).bounding_box()
        assert box is not None
        finger = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self._tools.send(
            "Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]}
        )
        until()
        self._tools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def switch_on_and_attach_pads(self) -> None:
        self.page.locator("#power").tap()
        for pad in self.page.locator(".pad:visible").all():
            pad.tap()

    def move(self) -> None:
        """Set the accelerometer to this moment of the compressions."""
        turn = 2 * math.pi * self.rate_per_min / 60
        self.accelerate(self.depth_mm / 2000 * turn**2 * math.sin(turn * time.monotonic()))

    def keep_compressing(self, depth_mm: float) -> None:
        """Compress until the next call, with no need of `move`. A depth of 0 is rest.

        The events are still the browser's own, but the wave is added to each at its own time. So
        it stays true on a busy machine, and goes on while a test looks at another page.
        """
        turn = 2 * math.pi * self.rate_per_min / 60
        self.page.evaluate(ADD_A_WAVE, [depth_mm / 2000 * turn**2, turn, list(map(float, TILTED))])

    def play(self, t_s: Samples, rows_g: Samples) -> None:
        """Give the page this motion, with its own stamps, and then hold the last sample.

        The events are a script's, so make the learner with `sensor=False`.
        """
        self.page.evaluate(PLAY, np.column_stack([t_s - t_s[0], G * rows_g]).tolist())

    def accelerate(self, upward_m_s2: float) -> None:
        self._feel("accelerometer", G + upward_m_s2)

    def _feel(self, kind: str, upward: float) -> None:
        reading = {"xyz": {axis: upward * share for axis, share in zip("xyz", TILTED, strict=True)}}
        self._tools.send("Emulation.setSensorOverrideReadings", {"type": kind, "reading": reading})


def move_until(
    learners: Sequence[Learner], is_done: Callable[[], object], patience_s: float = 90
) -> None:
    """Keep the phones moving. `is_done` must be quick, for they stand still while it runs."""
    deadline_s = time.monotonic() + patience_s
    while not is_done():
        if time.monotonic() > deadline_s:
            raise TimeoutError("It never came true.")
        for learner in learners:
            learner.move()
        time.sleep(0.008)
