"""The terminal app: a client of the engine, which only submits commands and reads copies."""

import os
import sys
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from aed.station.runner import Engine
from aed.tui.app import TrainerApp
from aed.tui.desk import Desk
from aed.tui.draw.pixels import has_braille
from aed.view.options import carried_over_text

if TYPE_CHECKING:
    from aed.console import ConsoleServer

__all__ = ["run_app"]


def run_app(
    engine: Engine, *, notices: Sequence[str] = (), console: "ConsoleServer | None" = None
) -> None:
    """Show a running engine in the terminal, until the user quits or the engine fails.

    Args:
        engine: The station's runner, already started.
        notices: Warnings to show at the start.
        console: A server that is already open, for "Connect my phone" to use.
    """
    desk = Desk(engine, has_braille(os.environ, sys.platform), console)
    desk.notices.fresh.extend(notices)
    if carried_over := carried_over_text(engine.setup, engine.carried_over):
        desk.notices.fresh.append(carried_over)
    with closing(desk), desk.notices.catching_the_log():
        TrainerApp(desk).run()
