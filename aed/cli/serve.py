"""`aed serve`: the AED with no screen or keyboard, as systemd runs it."""

import logging
import signal
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import run_options as options

if TYPE_CHECKING:
    from aed.assembly import Workbench
    from aed.engine import Engine
    from aed.setup import Setup
    from devices.audio import Speaker

SELF_TEST_SCENARIO = "vf"
SELF_TEST_LIMIT_S = 120


def command(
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
    check: Annotated[
        bool, typer.Option("--check", help="Only check the files; touch no hardware.")
    ] = False,
    release_pins: Annotated[
        bool, typer.Option("--release-pins", help="Only set the outputs low, as after a crash.")
    ] = False,
) -> None:
    """Run as an appliance: opening the lid starts a rescue, and closing it saves the run."""
    if release_pins:
        _release_pins(hardware)
        return

    from aed.assembly import scenario_cards
    from aed.cli.launch import Launch
    from aed.setup import Setup
    from devices.errors import InputError
    from devices.hardware import load_hardware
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
    if check:
        return
    logging.getLogger("aed.service").setLevel(logging.INFO)
    with ExitStack() as opened:
        workbench = opened.enter_context(
            Launch(hardware=hardware, session_dir=session_dir).workbench()
        )
        engine = opened.enter_context(workbench.engine(setup, scenario_cards()))
        if console:
            from aed.cli.console_options import open_console

            opened.enter_context(open_console(engine, console))
        _serve(engine, workbench)


def _serve(engine: "Engine", workbench: "Workbench") -> None:
    from aed.service.appliance import Appliance
    from devices.audio import Speaker
    from devices.panel import GpioPanel, PanelPins

    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: engine.stop())
    [speaker] = workbench.listeners(engine.setup.language)
    assert isinstance(speaker, Speaker)
    panel = (workbench.rig and workbench.rig.panel) or GpioPanel(PanelPins(), None)
    lasting = _rehearse(engine.setup)
    appliance = Appliance(
        engine, panel, speaker.announce, lambda: lasting + _faults(workbench, speaker)
    )
    appliance.power_on()
    engine.run(lambda events: appliance.turn())


def _rehearse(setup: "Setup") -> list[str]:
    """A silent rescue of simulated VF proves the whole path from the ECG to a shock."""
    from aed.assembly import build_station, warm_up
    from devices.errors import AedError
    from devices.events import Shock

    warm_up()
    with build_station(SELF_TEST_SCENARIO, device=setup.device, protocol=setup.protocol) as station:
        try:
            station.run_until(Shock, SELF_TEST_LIMIT_S)
        except AedError:
            return ["Self-test: simulated VF was not shocked. Install the program again."]
    return []


def _faults(workbench: "Workbench", speaker: "Speaker") -> list[str]:
    reports = workbench.rig.reports() if workbench.rig else []
    faults = [f"{each.title}: {each.health.fault}" for each in reports if each.health.fault]
    return faults + ([speaker.problem] if speaker.problem else [])


def _release_pins(hardware: str) -> None:
    """A killed process leaves a Pi's pins as they were. Opening the panel sets them low."""
    from devices.hardware import Rig, load_hardware

    Rig(replace(load_hardware(hardware), origins={}), fast=False).close()
