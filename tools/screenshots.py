"""Makes the pictures of the terminal app in docs/images, from simulated rescues.

    python -m tools.screenshots

The cells are drawn here, as a good terminal draws them: blocks and braille dots as shapes. A
browser would leave gaps between them.
"""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from rich.cells import cell_len
from rich.style import Style
from textual.pilot import Pilot

from aed.assembly import Workbench, scenario_cards
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from aed.station.status import Status
from aed.tui.app import TrainerApp
from aed.tui.desk import Desk
from aed.tui.draw.pixels import BRAILLE, QUARTERS
from devices.commands import AttachPads, MeasureBp, OpenLid, SetBreathing, Sync
from devices.events import StateName
from devices.ports import BLOCK_S

IMAGES = Path(__file__).parents[1] / "docs" / "images"
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
CELL_WIDTH, CELL_HEIGHT, FONT_PX = 10, 20, 16
SHADE, SHADE_SHARE = "▒", 0.6

Colour = tuple[int, ...]


@dataclass
class Sitting:
    """The app on an engine that runs only when told to."""

    engine: Engine
    desk: Desk
    app: TrainerApp
    pilot: Pilot[None]

    async def run_until(self, reached: Callable[[Status], bool], then_s: float = 0.0) -> None:
        while (status := self.engine.status) and not reached(status) and not status.ended:
            self.engine.step()
        for _ in range(round(then_s / BLOCK_S)):
            self.engine.step()
            self.desk.look()  # a monitor's traces hold only what was looked at
        await self.press()

    async def press(self, *keys: str) -> None:
        await self.pilot.press(*keys)
        self.app.call_next(self.app.tick)
        await self.pilot.pause(0.3)

    def save(self, path: Path) -> None:
        strips = self.app.screen._compositor.render_strips()
        image = Image.new("RGB", (self.app.size.width * CELL_WIDTH, len(strips) * CELL_HEIGHT))
        canvas = ImageDraw.Draw(image)
        for row, strip in enumerate(strips):
            column = 0
            for text, style, _ in strip:
                for char in text:
                    _draw_cell(canvas, column * CELL_WIDTH, row * CELL_HEIGHT, char, style)
                    column += cell_len(char)
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path)


@asynccontextmanager
async def sitting(setup: Setup | None, size: tuple[int, int]) -> AsyncIterator[Sitting]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Workbench(session_dir=Path(folder)) as bench,
        Engine(bench.from_scenario, setup or Setup(), scenario_cards()) as engine,
    ):
        if setup:
            engine.load()
        desk = Desk(engine)
        app = TrainerApp(desk)
        async with app.run_test(size=size, notifications=True) as pilot:
            yield Sitting(engine, desk, app, pilot)


def _draw_cell(canvas: ImageDraw.ImageDraw, x: int, y: int, char: str, style: Style | None) -> None:
    style = style or Style()
    ink: Colour = style.color.get_truecolor() if style.color else (255, 255, 255)
    paper: Colour = style.bgcolor.get_truecolor() if style.bgcolor else (0, 0, 0)
    if style.reverse:
        ink, paper = paper, ink
    if char == SHADE:
        paper = tuple(round(b + (a - b) * SHADE_SHARE) for a, b in zip(ink, paper, strict=True))
    canvas.rectangle((x, y, x + cell_len(char) * CELL_WIDTH - 1, y + CELL_HEIGHT - 1), paper)
    for cells, inset in ((QUARTERS, 0), (BRAILLE, 1)):
        if char in cells.characters:
            width, height = CELL_WIDTH // cells.across, CELL_HEIGHT // cells.down
            for down, across in np.argwhere(np.array(cells.bits) & cells.characters.index(char)):
                left, top = x + across * width, y + down * height
                box = left + inset, top + inset, left + width - 1 - inset, top + height - 1 - inset
                canvas.rectangle(box, ink)
            return
    if char != SHADE:
        canvas.text((x, y), char, ink, _font(bool(style.bold)))


@cache
def _font(is_bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(FONTS / f"DejaVuSansMono{'-Bold' if is_bold else ''}.ttf", FONT_PX)


async def main() -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    async with sitting(Setup("vf", demo=True), (128, 41)) as app:
        await app.run_until(lambda status: status.state is StateName.CHARGING_DURING_CPR, 2.4)
        app.save(IMAGES / "trainer.png")
    async with sitting(Setup("two-shocks", demo=True, learner="Learner 1"), (80, 24)) as app:
        await app.run_until(lambda status: status.shocks == 1, 12)
        await app.press("i")
        app.save(IMAGES / "instructor.png")
        await app.press("escape", "o")
        app.save(IMAGES / "projector.png")
    async with sitting(Setup("svt", device={"profile": "manual"}), (100, 30)) as app:
        for command in (OpenLid(), AttachPads(), SetBreathing("normal"), MeasureBp(), Sync()):
            app.engine.submit(command)
        await app.run_until(lambda status: status.t > 20)
        await app.press("c")
        await app.run_until(lambda status: status.charge_share is not None, 14)
        app.save(IMAGES / "terminal-monitor.png")


if __name__ == "__main__":
    asyncio.run(main())
