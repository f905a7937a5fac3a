"""The monitor's page in Chromium."""

from dataclasses import replace

import pytest

from aed.rescue.catalogue import languages
from devices import commands as c
from devices.events import Input, Shock
from tools.phone import Learner, chromium, find_chromium

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

MANUAL = {"profile": "manual", "charge_s": 1}
SIZES = (320, 568), (667, 331), (768, 954), (1024, 698)
# While `hangs` is set, the stream brings nothing. It also notes each clip's pitch.
SPY = """
const { read } = ReadableStreamDefaultReader.prototype;
ReadableStreamDefaultReader.prototype.read = async function () {
  const part = await read.call(this);
  while (window.hangs) await new Promise((resume) => setTimeout(resume, 20));
  return part;
};
window.pitches = [];
const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
  pitches.push(this.playbackRate.value);
  start.call(this);
};"""
HAS_INK = """(row) => {
  const canvas = document.querySelector(`#${row} canvas`);
  return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
}"""
# Lists what is off the screen, too small for a finger, or too large for its place.
MISFITS = """async () => {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const misfits = new Set();
  for (const isPacing of [true, false]) {
    document.body.classList.toggle("pacing", isPacing);
    for (const node of $$("main button, #message, #alarm, #clocks, .numbers, .trace, #foot")) {
      if (!node.offsetParent) continue;
      const { right, bottom, width, height } = node.getBoundingClientRect();
      const isSmall = node.tagName === "BUTTON" && Math.min(width, height) < 39.5;
      const spillsDown = !node.matches(".numbers, #foot") && node.scrollHeight > height + 4;
      const isOutside = right > innerWidth || bottom > innerHeight;
      if (isSmall || isOutside || spillsDown || node.scrollWidth > width + 1) {
        misfits.add(`${innerWidth} ${node.id} ${node.textContent.trim()}`);
      }
    }
  }
  return [...misfits];
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def scan(browser):
    """Scans a station's card. The page must raise no error."""
    errors, learners = [], []

    def go(station, prefix=""):
        learner = Learner(browser, station.get(f"{prefix}/api/join")["url"], quirk=SPY)
        learner.page.on("pageerror", lambda error: errors.append(error))
        learners.append(learner)
        return learner

    yield go
    for learner in learners:
        learner.page.context.close()
    assert errors == []


def test_a_team_cardioverts_while_the_view_lags_and_gets_its_report(serve, scan, eventually):
    station = serve("svt", demo=False, https=True, running=False, device=MANUAL, at_s=8)
    events, learner = station.engine.subscribe(), scan(station)
    page = learner.page
    learner.join("aed")
    station.engine.start()
    page.tap("#switch")
    page.tap("#pads")
    page.tap("#discharge", force=True)
    expect(page.locator("#notice")).to_have_text("Charge first.")
    page.wait_for_function(HAS_INK, arg="ecg")

    page.evaluate("""() => {
      window.hangs = true;
      for (const key of ["energy_down", "energy_down", "energy_down", "sync", "charge"]) {
        $(`[data-key=${key}]`).click();
      }
    }""")
    expect(page.locator("#stale")).to_be_visible()
    eventually(lambda: station.engine.status.state == "armed")
    page.evaluate("window.hangs = false")
    expect(page.locator("#message")).to_have_text("70 J ready, in sync. Hold the shock key.")
    expect(page.locator("#stale")).to_be_hidden()
    page.wait_for_function("() => pitches.some((pitch) => pitch > 0.8 && pitch < 1)")

    learner.hold("#discharge", lambda: eventually(lambda: station.engine.status.shocks))
    page.tap("#treat")
    page.get_by_role("button", name="12 mg").tap()
    expect(page.locator("#marks")).to_contain_text("Adenosine 12 mg")
    heard = events.take()
    assert [(each.joules, each.sync) for each in heard if isinstance(each, Shock)] == [(70, True)]
    given = [each.command for each in heard if isinstance(each, Input)]
    assert given[-3:] == [c.ShockButton(True), c.ShockButton(False), c.Give("adenosine", 12)]
    station.give("finish")
    expect(page.locator("#debrief")).to_be_visible()


def test_the_shock_key_is_let_go_by_a_key_a_cancel_and_a_lost_link(serve, scan, eventually):
    def is_held():
        return station.engine.status.manual.fires_until_s > 0

    station = serve("asystole", demo=False, device=MANUAL)  # in sync it never fires
    for command in "open_lid", "attach_pads", "sync", "charge":
        station.give(command)
    learner = scan(station)
    page = learner.page
    learner.join("aed")
    page.locator("#discharge[aria-disabled=false]").hover()
    for press, let_go in (
        (page.mouse.down, lambda: page.dispatch_event("#discharge", "pointercancel")),
        (lambda: page.keyboard.down(" "), lambda: page.keyboard.up(" ")),
        (lambda: page.keyboard.down("Enter"), lambda: page.context.set_offline(True)),
    ):
        page.wait_for_timeout(200)  # or the device takes it for a bounce
        press()
        eventually(is_held)
        let_go()
        eventually(lambda: not is_held())


def test_a_phone_that_was_both_chooses_for_the_monitor_and_is_both_again_after(serve, scan):
    def load(**device):
        engine.load(replace(engine.setup, device=device))

    station = serve(demo=False, https=True)
    engine, learner = station.engine, scan(station)
    page = learner.page
    learner.join("both")
    load(**MANUAL)
    expect(page.locator("#welcome [data-role]")).to_have_count(2)
    learner.join("sensor")
    learner.keep_compressing(55)
    expect(page.locator("#hint")).to_have_text("Another device is the monitor.")
    expect(page.locator("#rate .verdict")).to_have_text("Good")
    expect(page.locator("#discharge")).to_be_hidden()
    assert page.evaluate("followed.route") == "learner/events"
    load()
    expect(page.locator("#power")).to_be_visible()
    assert page.evaluate("role()") == "both"


def test_every_key_and_word_fits_on_each_screen_in_each_language(serve, scan):
    station = serve("svt", demo=False, running=False, device=MANUAL)
    engine, learner, misfits = station.engine, scan(station), []
    page = learner.page
    learner.join("aed")
    for language in languages():
        engine.load(replace(engine.setup, language=language))
        for command in c.OpenLid(), c.AttachPads(), c.Sync(), c.MeasureBp(), c.StartCharge():
            engine.submit(command)
        for _ in range(40):
            engine.step()
        page.locator(f"html[lang={language}] #discharge[aria-disabled=false]").wait_for()
        page.evaluate("() => { for (const row of $$('.row')) row.hidden = false; }")
        for width, height in SIZES:
            page.set_viewport_size({"width": width, "height": height})
            misfits += page.evaluate(MISFITS)
    assert not misfits, "; ".join(misfits)
