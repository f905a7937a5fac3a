"""Gives a lone station the options that were last chosen on its page or in its terminal."""

import logging
from collections.abc import Collection

from aed.rescue.settings import Setup
from aed.session.classbook import Choices
from aed.session.register.lineup import Lineup
from aed.station.runner import Engine
from aed.view.options import class_options, remembered
from devices.errors import InputError

log = logging.getLogger(__name__)


def recall_options(engine: Engine, given: Collection[str] = (), *, roster: bool = True) -> None:
    """Go on with the options last chosen in the engine's folder, and keep those chosen from now.

    Args:
        engine: A station that has loaded no run yet. What its setup already chooses stays.
        given: The keys of further options that stay, since the command line named them.
        roster: Also go on with the terminal's roster, and whose turn it was.
    """
    if engine.sessions_dir is None:
        return
    engine.keeps_options = True
    options: Choices = {}
    try:
        options = Lineup.kept_options(engine.sessions_dir)
    except InputError as error:
        log.warning("The last options are not carried over: %s", error)
    asked, offered = engine.setup, class_options()
    unasked = [key for key, each in offered.items() if each.read(asked) == each.read(Setup())]
    setup = asked
    for key in unasked:
        if key in options and key not in given:
            setup = _with_option(setup, key, options)
    engine.carried_over = tuple(
        key for key, each in offered.items() if each.read(setup) != each.read(asked)
    )
    if roster:
        engine.lineup = Lineup.recalled(engine.sessions_dir)
        setup = setup.for_learners(*engine.lineup.on_next)
    engine.setup = setup


def _with_option(setup: Setup, key: str, options: Choices) -> Setup:
    recalled = remembered(setup, {key: options[key]})
    try:
        recalled.run_settings()
    except InputError as error:  # a sheet of the user's own may have gone
        log.warning("The last %s is not carried over: %s", key, error)
        return setup
    return recalled
