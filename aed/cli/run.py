"""`aed run`: one scenario."""

import logging
from typing import Annotated

import typer

from aed.cli import run_options as options

log = logging.getLogger(__name__)


def command(
    scenario: Annotated[str, typer.Argument(help="A name from `aed scenarios`, or a TOML file.")],
    demo: options.Demo = False,
    headless: options.Headless = False,
    fast: options.Fast = False,
    json: options.Json = False,
    verbose: options.Verbose = False,
    seed: options.Seed = None,
    profile: options.ProfileName = None,
    settings: options.Settings = None,
    language: options.Language = "en",
    learner: options.Learner = "",
    test_mode: options.TestMode = False,
    no_sensor: options.NoSensor = False,
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    no_session: options.NoSession = False,
    console: options.Console = None,
) -> None:
    """Run a scenario. Headless, its expectations are checked."""
    from aed.assembly import scenario_cards
    from aed.cli.launch import Launch
    from aed.cli.verdict import mismatches
    from aed.setup import Setup
    from scenarios.script import load_scenario

    launch = Launch(headless, fast, json, verbose, hardware, session_dir, no_session, console)
    device, protocol = options.overrides(profile, settings)
    setup = Setup(
        scenario,
        seed,
        demo=demo or not launch.on_screen,
        learner=learner,
        language=language,
        test_mode=test_mode,
        cpr_sensor=not no_sensor,
        device=device,
        protocol=protocol,
    )
    script = load_scenario(scenario)
    with launch.workbench() as workbench:
        cards = scenario_cards() if launch.on_screen or console else ()
        engine = workbench.engine(setup, cards)
        events = launch.drive(engine)
    if events and engine.setup.scenario == scenario and (failures := mismatches(script, events)):
        for failure in failures:
            log.error("%s: %s", script.name, failure)
        raise typer.Exit(1)
