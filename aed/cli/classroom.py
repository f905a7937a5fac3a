"""`aed classroom`: every station of a class on one page."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from aed.console.classroom import StationEntry

DEMO_SCENARIOS = ("vf", "one-shock", "asystole", "vt", "pea", "child")
MAX_DEMO_STATIONS = 24


def command(
    file: Annotated[
        Path | None, typer.Argument(help="TOML with each station's address and token.")
    ] = None,
    demo: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_DEMO_STATIONS, metavar="N", help="Try N virtual stations."),
    ] = None,
    console: Annotated[
        str, typer.Option(metavar="[HOST:]PORT", help="Where to serve the class's page.")
    ] = "8760",
) -> None:
    """Show all stations on one page: start, pause or reset them, and export the results."""
    from aed.cli.console_options import listen, printed_qr
    from aed.console.address import Address
    from aed.console.classroom import ClassServer, read_class_file
    from aed.console.pairing import lasting_token
    from devices.errors import InputError

    if (file is None) == (demo is None):
        raise InputError("Give either a class file, or --demo 6 to try virtual stations.")
    is_for_phones = not Address.parse(console).is_loopback
    with ExitStack() as opened:
        stations = read_class_file(file) if file else opened.enter_context(demo_stations(demo or 0))
        url = listen(opened.enter_context(ClassServer(stations)), console)
        if is_for_phones and not lasting_token():
            print(printed_qr(url), flush=True)
        print(f"Class view: {url}\nCtrl-C stops it.", file=sys.stderr, flush=True)
        while True:
            time.sleep(1)


@contextmanager
def demo_stations(count: int) -> Iterator[list["StationEntry"]]:
    """Silent stations with virtual rescuers, each on a loopback port. Their runs are not kept."""
    from aed.assembly import Workbench, scenario_cards, warm_up
    from aed.console import ConsoleServer
    from aed.console.classroom import StationEntry
    from aed.console.pairing import new_token
    from aed.setup import Setup

    warm_up()
    cards, stations = scenario_cards(), []
    with ExitStack() as opened:
        for number, scenario in zip(range(1, count + 1), cycle(DEMO_SCENARIOS)):
            folder = Path(opened.enter_context(TemporaryDirectory(prefix="aed-demo-")))
            workbench = opened.enter_context(Workbench(session_dir=folder))
            setup = Setup(scenario, seed=number, demo=True, learner=f"Learner {number}")
            engine = opened.enter_context(workbench.engine(setup, cards))
            engine.load()
            engine.start()
            server = opened.enter_context(ConsoleServer(engine, new_token()))
            stations.append(StationEntry(f"Station {number}", server.listen(), server.token))
        yield stations
