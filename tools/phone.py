"""A headless Chromium as a phone. `python -m tools.phone` makes the manual's picture."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "phone.png"
OFFLINE = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


@contextmanager
def chromium() -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE)


def phone_page(browser: "Browser", scale: float = 1) -> "Page":
    return browser.new_page(
        viewport={"width": 390, "height": 844},
        device_scale_factor=scale,
        is_mobile=True,
        has_touch=True,
    )


def main() -> None:
    from aed.cli.classroom import demo_stations
    from aed.console.pairing import page_url

    with chromium() as browser, demo_stations(1) as [station]:
        page = phone_page(browser, scale=1.5)
        page.goto(page_url(station.address, station.token))
        page.locator("#phase", has_text="Charging during CPR").wait_for(timeout=90_000)
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
