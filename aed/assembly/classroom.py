"""Puts a class together: stations in this process, others on the network, and their server."""

import logging
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from aed.assembly.rehearsal import warm_up
from aed.assembly.workbench import Workbench, scenario_cards
from aed.console.classroom import ClassServer, StationEntry
from aed.console.classroom.file import usual_name
from aed.rescue.settings import Learner, Setup
from aed.rescue.sheet import load_sheet
from aed.session.classbook import Choices
from aed.session.register.cohort import Cohort
from aed.session.register.lineup import OpenClass
from aed.session.register.store import Register
from aed.station.runner import Engine
from aed.view.options import remembered, with_options
from aed.words.names import clean_name
from devices.errors import InputError

log = logging.getLogger(__name__)

FIRST_SCENARIO = "one-shock"
DEMO_SCENARIOS = ("vf", "one-shock", "asystole", "vt", "pea", "child")


@contextmanager
def open_class(
    stations: int,
    others: Sequence[StationEntry] = (),
    *,
    session_dir: Path | None = None,
    roster: Sequence[str | Learner] | None = None,
    language: str | None = None,
    sheet: str | None = None,
    demo: bool = False,
    tls: ssl.SSLContext | None = None,
    compiling: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Iterator[ClassServer]:
    """Run a class, as it was left in `session_dir`. Call the server's `listen` to open its port.

    Args:
        stations: How many stations to run here. Each waits at 0:00 for its learners' phones.
        others: Stations on the network, from a class file.
        session_dir: Where the runs and the class are kept. None keeps nothing after the end.
        roster: The learners, or their names. None, or the same as last time, keeps those that are
            remembered. Those of another course begin a new class.
        language: The class's language. None keeps the one that is remembered.
        sheet: A skills sheet's name or file. None keeps the one that is remembered.
        demo: Virtual rescuers do the work, and start at once.
        tls: For HTTPS. None speaks plain HTTP, over which a phone gives no motion.
        compiling: Shows progress around the compiling that a first start needs.

    Yields:
        The class's server.

    Raises:
        InputError: A choice cannot be used, two stations share a name, the class cannot be read,
            or another class is being held in the folder.
    """
    with ExitStack() as opened:
        folder = session_dir or Path(opened.enter_context(TemporaryDirectory(prefix="aed-")))
        names = [usual_name(number) for number in range(1, stations + 1)]
        everyone = [*names, *(entry.name for entry in others)]
        if twins := [name for name in names if everyone.count(name) > 1]:
            raise InputError(f"The class file has a {twins[0]!r} too. Give it another name.")
        given = {"language": language, "sheet": sheet}
        chosen: Choices = {key: value for key, value in given.items() if value is not None}
        with_options(Setup(), chosen, sheet or "")
        if sheet:
            load_sheet(sheet)  # a mistake in it is told now
        register = Register(folder)
        opened.enter_context(register.held_alone())
        held = OpenClass.resumed(register, "classroom", everyone, chosen)
        if roster is not None:
            held.enrol_from_file(
                [Learner(clean_name(e)) if isinstance(e, str) else e for e in roster]
            )
        if stations:
            with compiling():
                warm_up()
        cards, engines = scenario_cards(), {}
        for name, scenario in zip(names, cycle(DEMO_SCENARIOS)):
            workbench = opened.enter_context(Workbench(session_dir=folder, fresh_seeds=True))
            engine = engines[name] = opened.enter_context(workbench.engine(Setup(), cards))
            if demo:
                number = len(engines)
                _load_demo(engine, held, name, Setup(scenario, number, True, f"Learner {number}"))
            else:
                engine.phone.expected = True
                _load_as_remembered(engine, held.cohort, name, chosen)
        if engines:
            first, *rest = engines.values()
            first.start(*rest)
        server = ClassServer(others, hosted=engines, cards=cards, tls=tls, held=held)
        yield opened.enter_context(server)


def _load_demo(engine: Engine, held: OpenClass, name: str, setup: Setup) -> None:
    cohort = held.change(lambda cohort: cohort.put_on(name, [Learner(setup.learner)]))
    engine.load(replace(setup, language=cohort.language).for_turn(cohort.turn(name)))


def _load_as_remembered(engine: Engine, cohort: Cohort, name: str, chosen: Choices) -> None:
    blank = Setup(FIRST_SCENARIO).for_turn(cohort.turn(name))
    options = cohort.options_at(name)
    scenario = str(options.get("scenario", FIRST_SCENARIO))
    try:
        engine.load(replace(remembered(blank, options), scenario=scenario), start=False)
    except InputError as error:  # a scenario or a sheet of the user's own may have gone
        engine.load(remembered(blank, chosen), start=False)
        log.warning("%s starts with the usual options: %s", name, error)
