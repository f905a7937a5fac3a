"""Puts a ward's self-service stations together, and keeps them running as a service."""

import shutil
import ssl
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

from aed.assembly.rehearsal import warm_up
from aed.assembly.workbench import Workbench, scenario_cards
from aed.console.classroom.file import usual_name
from aed.console.practice.exercises import EXERCISES
from aed.console.practice.server import PracticeServer
from aed.console.practice.station import UNDER_WAY, folder_under_way
from aed.rescue.settings import Learner, Setup
from aed.session.classbook import Choices
from aed.session.register.lineup import OpenClass
from aed.session.register.store import Register
from aed.station.appliance import Watchdog
from aed.station.runner import Engine
from aed.view.options import remembered, with_options
from devices.errors import AedError
from devices.ports import BLOCK_S


@contextmanager
def open_practice(
    stations: int,
    session_dir: Path,
    *,
    roster: Sequence[Learner] | None = None,
    language: str | None = None,
    tls: ssl.SSLContext | None = None,
    compiling: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Iterator[PracticeServer]:
    """Run self-service stations, as they were left. Call the server's `listen` to open its port.

    Args:
        stations: How many, each with a card of its own.
        session_dir: Where the runs and the standing class are kept.
        roster: The staff. None, or the same as last time, keeps the list as it was left.
        language: The ward's language. None keeps the one that is remembered.
        tls: For HTTPS. None speaks plain HTTP, over which a phone gives no motion.
        compiling: Shows progress around the compiling that a first start needs.

    Yields:
        The server.

    Raises:
        InputError: A choice cannot be used, or a class is being held in the folder.
    """
    names = [usual_name(number) for number in range(1, stations + 1)]
    chosen: Choices = {"language": language} if language else {}
    with_options(Setup(), chosen)
    with ExitStack() as opened:
        register = Register(session_dir)
        opened.enter_context(register.held_alone())
        held = OpenClass.resumed(register, "self_service", names, chosen)
        if roster is not None:
            held.enrol_from_file(roster)
        # What a stop or a power cut leaves there was never finished.
        shutil.rmtree(session_dir / UNDER_WAY, ignore_errors=True)
        opened.callback(shutil.rmtree, session_dir / UNDER_WAY, ignore_errors=True)
        with compiling():
            warm_up()
        engines = {name: opened.enter_context(practice_engine(held, name)) for name in names}
        server = opened.enter_context(PracticeServer(engines, held, scenario_cards(), tls))
        first, *rest = engines.values()
        first.start(*rest)
        yield server


def practice_engine(held: OpenClass, station: str) -> Engine:
    """Make a station's engine, with the ward's options and as yet with no run."""
    cohort, folder = held.cohort, held.register.folder
    assert folder is not None
    under_way = folder_under_way(folder, cohort.stations.index(station) + 1)
    setup = Setup(EXERCISES["drill"].scenario).for_turn(cohort.turn(station))
    workbench = Workbench(session_dir=under_way, fresh_seeds=True)
    engine = workbench.engine(remembered(setup, cohort.options_at(station)))
    engine.sessions_dir = folder
    engine.phone.expected = True
    return engine


def keep_serving(server: PracticeServer) -> None:
    """Wait until interrupted. Nobody is there to mend a station, so one that fails ends it all.

    Raises:
        AedError: A station has failed. systemd then starts the service again.
    """
    watchdog = Watchdog()
    watchdog.ready()
    while not (failure := server.failure):
        watchdog.turn()
        time.sleep(BLOCK_S)
    raise AedError(f"{failure} Start it again.")
