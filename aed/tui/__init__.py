"""The terminal app: a client of the engine, which only submits commands and reads copies."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from aed.engine import Engine
from aed.tui.app import TrainerApp
from aed.tui.desk import Desk
from aed.tui.draw.pixels import has_braille

if TYPE_CHECKING:
    from aed.console import ConsoleServer

__all__ = ["run_app"]


def run_app(
    engine: Engine, *, notices: Sequence[str] = (), console: "ConsoleServer | None" = None
) -> None:
    """Show a running engine until the user quits or the engine fails."""
    desk = Desk(engine, has_braille(os.environ, sys.platform), console)
    for text in notices:
        desk.notices.add(text)
    try:
        with desk.notices.catching_the_log():
            TrainerApp(desk).run()
    finally:
        desk.close()
