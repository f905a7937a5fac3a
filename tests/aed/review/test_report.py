"""The report as text, on paper and in a browser."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aed.capnography import Breath
from aed.review import report, review_html
from aed.review.tracing import Tracing
from aed.session.debrief.spans import Span
from tests.aed.review.cases import account, by_hand, by_machine
from tools.phone import chromium, find_chromium

needs_chromium = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")

MARKUP = "<img src=x onerror=alert(1)>{{ 7 * 7 }}.csv"


@pytest.fixture(scope="module")
def busy():
    """An hour with eight shocks, hands, a machine, CO2 and two returns of circulation."""
    tracing, t = Tracing(0.0), np.arange(3700 * 250) / 250
    tracing.push(np.sin(t * 31) * (t % 600 < 300), 0.1 * np.sin(t * 11))
    tracing.flush()
    compressions = [each for t in range(10, 1080, 120) for each in by_hand(t, t + 105)]
    return account(
        compressions + by_machine(1100, 1400) + by_machine(2000, 2300) + by_machine(3400, 3590),
        shocks_s=range(125, 1000, 120),
        end_s=3700,
        path=Path(MARKUP),
        circulation=[Span(1400, 2000), Span(2300, 3400)],
        blind=[Span(124, 127)],
        breaths=[Breath(t, 30) for t in range(0, 3700, 6)],
        tracing=tracing,
    )


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        yield browser.new_page(has_touch=True, viewport={"width": 1100, "height": 1100})


def test_a_files_name_stays_text_and_nothing_is_fetched(busy):
    html = review_html(busy)
    assert "&lt;img src=x onerror=alert(1)&gt;{{ 7 * 7 }}.csv" in html
    assert not re.search(r"<img|<link|<script src|https?:|url\(", html)


def test_ecg_that_does_not_fit_is_left_out_far_from_the_shocks(busy, monkeypatch):
    limit = len(review_html(busy).encode()) - 50_000
    monkeypatch.setattr(report, "MAX_BYTES", limit)
    html = review_html(busy)
    assert len(html.encode()) <= limit
    tiles = re.search(r'"tiles": \[(.*?)\]', html)[1].split(", ")
    assert '""' in tiles
    assert '""' not in tiles[:18]


@needs_chromium
@pytest.mark.parametrize(("language", "paper"), [("de", "A4"), ("fr", "Letter")])
def test_a_busy_hour_prints_on_two_pages_before_its_strips(busy, page, language, paper):
    page.set_content(review_html(replace(busy, tracing=Tracing(0.0)), language))
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 2


@needs_chromium
def test_the_reviewer_zooms_by_keys_mouse_and_touch(busy, page):
    from playwright.sync_api import expect

    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_content(review_html(busy))
    shown = page.locator("output")
    page.get_by_role("button", name="Whole case").click()
    expect(shown).to_have_text("0:00–61:40")
    page.locator(".shocks a").first.click()
    expect(shown).to_have_text("1:53–2:13")
    page.keyboard.press("+")
    page.keyboard.press("ArrowRight")
    expect(shown).to_have_text("2:00–2:10")
    # A sine of 1 mV on a scale of 1 mV reaches the canvas's upper quarter.
    page.wait_for_function(
        """() => { const canvas = document.querySelector("canvas");
        const top = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height / 4);
        return top.data.some(Boolean); }"""
    )

    box = page.locator("canvas").first.bounding_box()
    left, width, y = box["x"], box["width"], box["y"] + 20
    page.mouse.move(left + 0.7 * width, y)
    page.mouse.down()
    page.mouse.move(left + 0.4 * width, y)
    page.mouse.up()
    expect(shown).to_have_text("2:03–2:13")

    touch = page.context.new_cdp_session(page)
    for kind, shares in (("touchStart", (0.1, 0.3)), ("touchMove", (0.1, 0.5)), ("touchEnd", ())):
        points = [{"x": left + share * width, "y": y} for share in shares]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(shown).to_have_text(re.compile("2:0[34]–2:0[89]"))
    page.mouse.wheel(0, 5000)
    expect(shown).to_have_text("0:00–61:40")
    assert errors == []
