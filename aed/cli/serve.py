"""`aed serve`: the AED with no screen or keyboard, as systemd runs it."""

import logging
import signal
from dataclasses import replace
from typing import Annotated

import typer

from aed.cli import run_options as options


def command(
    context: typer.Context,
    hardware: Annotated[
        str, typer.Option(metavar="FILE", help="A hardware file with a [panel], or a shipped one.")
    ],
    scenario: Annotated[str, typer.Argument(help="The scenario chosen at power-on.")] = "one-shock",
    profile: options.ProfileName = None,
    settings: options.Settings = None,
    language: options.Language = "en",
    test_mode: options.TestMode = False,
    session_dir: options.SessionDir = None,
    console: options.Console = None,
    https: options.Https = False,
    cert: options.Cert = None,
    key: options.Key = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only check the files; touch no hardware.")
    ] = False,
    release_pins: Annotated[
        bool, typer.Option("--release-pins", help="Only set the outputs low, as after a crash.")
    ] = False,
) -> None:
    """Run as an appliance: opening the lid starts a rescue, and closing it saves the run."""
    from devices.errors import InputError
    from devices.hardware import Rig, load_hardware

    if release_pins:  # a killed process leaves a Pi's pins as they were; opening sets them low
        Rig(replace(load_hardware(hardware), origins={}), fast=False).close()
        return

    from aed.assembly import scenario_cards
    from aed.assembly.service import serve
    from aed.cli.launch import Launch
    from aed.rescue.settings import Setup
    from scenarios.script import load_scenario

    pins = load_hardware(hardware).panel
    if not console and (pins is None or pins.lid is None):
        raise InputError(
            f"{hardware}: nothing could start a rescue. Give [panel] a lid pin, or add --console."
        )
    load_scenario(scenario)
    device, protocol = options.overrides(profile, settings)
    setup = Setup(
        scenario, language=language, test_mode=test_mode, device=device, protocol=protocol
    )
    chosen = options.RunOptions(language=language, hardware=hardware, session_dir=session_dir)
    if console:  # a service passes it empty for none
        chosen = replace(chosen, console=console, https=https, cert=cert, key=key)
    launch = Launch(chosen)
    if check:
        return
    logging.getLogger("aed.station").setLevel(logging.INFO)
    with launch.workbench() as workbench, workbench.engine(setup, scenario_cards()) as engine:
        if console:  # with no page, nobody could see or undo what is carried over
            launch.recall(engine, context, roster=False)
        with launch.open_console(engine):
            for stop in (signal.SIGTERM, signal.SIGINT):
                signal.signal(stop, lambda *_: engine.stop())
            serve(engine, workbench)
