"""The commands that run a station: `aed` alone, `aed run` and `aed replay`."""

import logging
from functools import partial
from typing import Annotated

import typer

from aed.cli import recording_options as recording
from aed.cli import run_options as options
from aed.cli.console_options import tls_for
from devices.errors import InputError

log = logging.getLogger(__name__)

DEMONSTRATION = "vf"


def run(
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
    team: options.Team = None,
    sheet: options.SheetName = "",
    course: options.CourseName = "",
    instructor: options.Instructor = "",
    instructor_number: options.InstructorNumber = "",
    test_mode: options.TestMode = False,
    no_sensor: options.NoSensor = False,
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    no_session: options.NoSession = False,
    console: options.Console = None,
    analyser: options.AnalyserName = None,
    https: options.Https = False,
    cert: options.Cert = None,
    key: options.Key = None,
) -> None:
    """Run a scenario. Headless, its expectations are checked."""
    from aed.assembly import scenario_cards
    from aed.assembly.suite import mismatches
    from aed.cli.launch import Launch
    from aed.rescue.settings import Setup
    from scenarios.script import load_scenario

    launch = Launch(
        headless,
        fast,
        json,
        verbose,
        hardware,
        session_dir,
        no_session,
        console,
        tls_for(https, cert, key),
    )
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
        sheet=sheet,
        team=tuple(team or ()),
        course=course,
        instructor=instructor,
        instructor_number=instructor_number,
    )
    setup.run_settings()  # a mistake in the sheet is told now, and not from behind the screen
    script = load_scenario(scenario)
    with launch.workbench(analyser, language) as workbench:
        cards = scenario_cards() if launch.on_screen or console else ()
        engine = workbench.engine(setup, cards, script)
        failures = mismatches(script, launch.drive(engine))
    if failures and not launch.on_screen and engine.setup.scenario == scenario:
        for failure in failures:
            log.error("%s: %s", script.name, failure)
        raise typer.Exit(1)


def replay(
    path: recording.RecordingPath,
    start: recording.Start = 0.0,
    end: recording.End = None,
    fs: recording.Fs = None,
    channels: recording.Channels = None,
    scales: recording.Scales = None,
    spo2_calibration: recording.Spo2Calibration = None,
    demo: options.Demo = False,
    headless: options.Headless = False,
    fast: options.Fast = False,
    json: options.Json = False,
    verbose: options.Verbose = False,
    seed: options.Seed = None,
    profile: options.ProfileName = None,
    settings: options.Settings = None,
    language: options.Language = "en",
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    no_session: options.NoSession = False,
    console: options.Console = None,
    analyser: options.AnalyserName = None,
    https: options.Https = False,
    cert: options.Cert = None,
    key: options.Key = None,
) -> None:
    """Play a recording, or a saved session, through the whole AED.

    The recorded people do not obey prompts. Headless, the shock button is pressed when asked for.
    """
    from aed.cli.launch import Launch
    from aed.session import is_session
    from aed.station import Engine, Setup

    launch = Launch(
        headless,
        fast,
        json,
        verbose,
        hardware,
        session_dir,
        no_session,
        console,
        tls_for(https, cert, key),
    )
    device, protocol = options.overrides(profile, settings)
    demo = demo or not launch.on_screen
    setup = Setup(path.name, seed, demo, language=language, device=device, protocol=protocol)
    if is_session(path):
        if any((start, end, fs, channels, scales, device, protocol, hardware)):
            raise InputError(
                f"{path}: a session replays whole, with its own settings. "
                "To vary them, make a recording of it with `aed export`, and replay that."
            )
        with launch.workbench(analyser, language) as workbench:
            launch.run(Engine(lambda _: workbench.from_session(path), setup))
        return
    with (
        recording.open_from_options(path, fs, channels, scales, spo2_calibration) as opened,
        launch.workbench(analyser, language) as workbench,
    ):
        factory = partial(workbench.from_recording, opened, path.name, opened.span(start, end))
        launch.run(Engine(factory, setup, sessions_dir=workbench.session_dir))


def trainer(
    context: typer.Context,
    demo: Annotated[bool, typer.Option("--demo", help="Open on a demonstration rescue.")] = False,
    language: options.Language = "en",
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    console: options.Console = None,
    https: options.Https = False,
    cert: options.Cert = None,
    key: options.Key = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A real AED without the high voltage, for training and the bench. It is no medical device.

    With no command, this opens the trainer.
    """
    if context.invoked_subcommand is not None:
        if demo or language != "en" or hardware or session_dir or console or https or version:
            context.fail(f"Put the options after the command: aed {context.invoked_subcommand} ...")
        return
    if version:
        from importlib.metadata import version as installed_version

        print(f"aed {installed_version('aed-trainer')}")
        return

    from aed.assembly import scenario_cards
    from aed.cli.launch import Launch, has_terminal
    from aed.rescue.catalogue import load_catalogue
    from aed.rescue.settings import Setup

    load_catalogue(language)  # a wrong code is told now, and not from behind the picker
    printing = not has_terminal()
    launch = Launch(
        fast=printing,
        hardware=hardware,
        session_dir=session_dir,
        console=console,
        tls=tls_for(https, cert, key),
    )
    setup = Setup(DEMONSTRATION, demo=demo or printing, language=language)
    with launch.workbench(language=language) as workbench:
        engine = workbench.engine(setup, scenario_cards())
        if not setup.demo:
            from aed.tui.screens.setup import recall_options

            recall_options(engine)
        launch.run(engine, load=demo)
