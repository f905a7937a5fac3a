"""The learner's page in Chromium, over HTTPS under a name that is not localhost."""

import pytest

from devices import commands
from tools.phone import Learner, chromium, find_chromium, move_until

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

# Notes each text that an element has had, and each sound that starts or is cut off.
SPY = """() => {
window.seen = new Set();
window.sounds = [];
new MutationObserver(() => {
  seen.add(`depth ${document.querySelector("#depth .verdict").textContent}`);
}).observe(document, { subtree: true, childList: true });
for (const what of ["start", "stop"]) {
  const original = AudioBufferSourceNode.prototype[what];
  AudioBufferSourceNode.prototype[what] = function () {
    sounds.push([what, Math.round(100 * this.buffer.duration) / 100, this.loop]);
    original.call(this);
  };
}
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def scan(browser, opened):
    """Scans a station's card. The page must raise no error."""
    errors, learners = [], []

    def go(station, **options):
        learner = Learner(browser, station.get("/api/join")["url"], **options)
        learner.page.on("pageerror", lambda error: errors.append(error))
        learner.page.on("console", lambda line: "Policy" in line.text and errors.append(line.text))
        learner.page.evaluate(SPY)
        learners.append(learner)
        return learner

    yield go
    for learner in learners:
        learner.page.context.close()
    assert errors == []


def test_a_learner_shocks_compresses_too_shallowly_improves_and_is_debriefed(serve, scan):
    station = serve(demo=False, https=True)
    engine = station.engine
    station.give("reset", start=False)
    learner = scan(station)
    page = learner.page
    learner.join()
    expect(page.locator("#prompt")).to_have_text("Wait for the instructor.")
    expect(page.locator("#power")).to_be_disabled()

    station.give("resume")
    learner.switch_on_and_attach_pads()
    expect(page.locator("#fire")).to_be_disabled()
    page.locator("#fire").tap(timeout=90_000)  # it waits until the button is armed
    expect(page.locator("#shocks")).to_have_text("Shocks: 1")

    def depth_mm():
        return engine.status.observation.cpr.depth_mm or 0

    learner.depth_mm = 30
    move_until(
        [learner], lambda: 20 < depth_mm() < 40 and page.evaluate("seen.has('depth Harder')")
    )
    learner.depth_mm = 56
    move_until([learner], lambda: 50 < depth_mm() < 60 and page.evaluate("seen.has('depth Good')"))

    sounds = [tuple(each) for each in page.evaluate("sounds")]
    assert ("start", engine.catalogue["press_shock"].length_s, False) in sounds
    assert ("start", round(60 / 110, 2), True) in sounds  # the metronome
    assert ("stop", 0.5, True) in sounds  # the alarm, once the shock was given
    assert ("start", 4.0, False) in sounds  # the charge
    assert sounds.count(("start", 0.15, False)) == 1  # the shock
    station.give("finish")
    expect(page.locator("#debrief")).to_contain_text("Depth:")
    station.give("next_learner", name="<b>Learner B</b>", start=False)
    expect(page.locator("#learner")).to_have_text("<b>Learner B</b>")
    expect(page.locator("#debrief")).to_be_hidden()


@pytest.mark.parametrize("language", ["de", "es", "fr"])
def test_the_page_is_no_wider_than_a_small_phone(serve, scan, language):
    page = scan(serve(demo=False, https=True, language=language), sensor=False).page
    page.set_viewport_size({"width": 320, "height": 700})
    expect(page.locator("#sensor span")).not_to_be_empty()
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_lost_link_and_a_reload_are_shown_and_mend_themselves(serve, scan, eventually):
    station = serve(demo=False, https=True)
    screen, sensor = scan(station), scan(station)
    screen.join("aed")
    sensor.join("sensor")
    expect(screen.page.locator("#sensor")).to_have_text("Sensor on")

    sensor.page.context.set_offline(True)
    expect(screen.page.locator("#warning")).to_contain_text("link is lost")
    assert station.get("/api/state")["phone"]["state"] == "lost"
    sensor.page.context.set_offline(False)
    expect(screen.page.locator("#warning")).to_be_hidden()

    sensor.page.goto("about:blank")
    eventually(lambda: station.engine.status.phone.state == "lost")
    sensor.page.go_back()
    eventually(lambda: station.engine.status.phone.state == "live")

    screen.page.context.set_offline(True)
    eventually(lambda: station.engine.status.phone.page == "lost")
    screen.page.context.set_offline(False)
    eventually(lambda: station.engine.status.phone.page == "live")

    screen.page.locator("#sensor").tap()
    screen.join("both")
    expect(sensor.page.locator("#notice")).to_have_text("Another phone is the CPR sensor now.")

    station.ask("/api/join", {})
    expect(screen.page.locator("body")).to_contain_text("ask the instructor for the new one")


@pytest.mark.parametrize(("https", "mend"), [(False, "--https"), (True, "use another phone")])
def test_without_motion_it_says_what_to_do_and_goes_on_as_a_plain_manikin(
    serve, scan, https, mend, eventually
):
    station = serve(demo=False, https=https)
    page = scan(station, sensor=False).page
    page.locator("[data-role=both]").tap()
    expect(page.locator("#step-motion")).to_contain_text(mend)
    page.locator("#done").tap()
    page.locator("#power").dblclick()
    page.locator("#child").tap()
    expect(page.locator("#small")).to_be_visible()
    eventually(lambda: not station.get("/api/state")["cpr_measured"])
    assert station.engine.status.state != "off"
    station.engine.submit(commands.Pause())
    expect(page.locator("#prompt")).to_have_text("Paused")
