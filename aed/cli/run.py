"""The commands that run a station: `aed` alone, `aed run` and `aed replay`."""

import logging
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

from aed.cli import recording_options as recording
from aed.cli import run_options as options
from aed.cli.run_options import RunOptions, with_run_options
from devices.errors import InputError

log = logging.getLogger(__name__)

DEMONSTRATION = "vf"


@with_run_options
def run(
    chosen: RunOptions,
    scenario: Annotated[str, typer.Argument(help="A name from `aed scenarios`, or a TOML file.")],
    learner: options.Learner = "",
    team: options.Team = None,
    sheet: options.SheetName = "",
    course: options.CourseName = "",
    instructor: options.Instructor = "",
    instructor_number: options.InstructorNumber = "",
    test_mode: options.TestMode = False,
    no_sensor: options.NoSensor = False,
    *,
    context: typer.Context,
) -> None:
    """Run a scenario. Headless, its expectations are checked."""
    from aed.assembly import scenario_cards
    from aed.assembly.suite import mismatches
    from aed.cli.launch import Launch
    from aed.words.names import checked_name
    from scenarios.script import load_scenario

    launch = Launch(chosen)
    setup = replace(
        launch.setup(scenario),
        learner=checked_name(learner),
        test_mode=test_mode,
        cpr_sensor=not no_sensor,
        sheet=sheet,
        team=tuple(map(checked_name, team or ())),
        course=course,
        instructor=instructor,
        instructor_number=instructor_number,
    )
    setup.run_settings()  # a mistake in the sheet is told now, and not from behind the screen
    script = load_scenario(scenario)
    with launch.workbench() as workbench:
        cards = scenario_cards() if launch.on_screen or chosen.console else ()
        engine = workbench.engine(setup, cards, script)
        if chosen.console and not setup.demo:  # a script's run is as its flags say
            launch.recall(engine, context, roster=False)
        failures = mismatches(script, launch.drive(engine))
    if failures and not launch.on_screen and engine.setup.scenario == scenario:
        for failure in failures:
            log.error("%s: %s", script.name, failure)
        raise typer.Exit(1)


@with_run_options
def replay(
    chosen: RunOptions,
    path: recording.RecordingPath,
    start: recording.Start = 0.0,
    end: recording.End = None,
    fs: recording.Fs = None,
    channels: recording.Channels = None,
    scales: recording.Scales = None,
    spo2_calibration: recording.Spo2Calibration = None,
) -> None:
    """Play a recording, or a saved session, through the whole AED.

    The recorded people do not obey prompts. Headless, the shock button is pressed when asked for.
    """
    from aed.cli.launch import Launch
    from aed.session import is_session
    from aed.station import Engine

    launch = Launch(chosen)
    setup = launch.setup(path.name)
    if is_session(path):
        reading = start, end, fs, channels, scales, spo2_calibration
        if any((*reading, setup.device, setup.protocol, chosen.hardware)):
            raise InputError(
                f"{path}: a session replays whole, with its own settings. "
                "To vary them, make a recording of it with `aed export`, and replay that."
            )
        with launch.workbench() as workbench:
            launch.run(Engine(lambda _: workbench.from_session(path), setup))
        return
    with (
        recording.open_from_options(path, fs, channels, scales, spo2_calibration) as opened,
        launch.workbench() as workbench,
    ):
        name = opened.shown_path.name
        factory = partial(workbench.from_recording, opened, name, opened.span(start, end))
        launch.run(Engine(factory, launch.setup(name), sessions_dir=workbench.session_dir))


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
    chosen = RunOptions(
        demo=demo,
        language=language,
        hardware=hardware,
        session_dir=session_dir,
        console=console,
        https=https,
        cert=cert,
        key=key,
    )
    if context.invoked_subcommand is not None:
        if version or chosen != RunOptions():
            context.fail(f"Put the options after the command: aed {context.invoked_subcommand} ...")
        return
    if version:
        from importlib.metadata import version as installed_version

        print(f"aed {installed_version('aed-trainer')}")
        return

    from aed.assembly import scenario_cards
    from aed.cli.launch import Launch, has_terminal
    from aed.rescue.catalogue import load_catalogue

    load_catalogue(language)  # a wrong code is told now, and not from behind the picker
    launch = Launch(replace(chosen, fast=not has_terminal()))
    setup = launch.setup(DEMONSTRATION)
    with launch.workbench() as workbench:
        engine = workbench.engine(setup, scenario_cards())
        if not setup.demo:
            launch.recall(engine, context, roster=True)
        launch.run(engine, load=demo)
