"""`aed` with no command: the trainer."""

from typing import Annotated

import typer

from aed.cli import run_options as options

DEMONSTRATION = "vf"


def command(
    context: typer.Context,
    demo: Annotated[bool, typer.Option("--demo", help="Open on a demonstration rescue.")] = False,
    language: options.Language = "en",
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    console: options.Console = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A real AED without the high voltage, for training and the bench. It is no medical device.

    With no command, this opens the trainer.
    """
    if context.invoked_subcommand is not None:
        if demo or language != "en" or hardware or session_dir or console or version:
            context.fail(f"Put the options after the command: aed {context.invoked_subcommand} ...")
        return
    if version:
        from importlib.metadata import version as installed_version

        print(f"aed {installed_version('aed-trainer')}")
        return

    from aed.assembly import scenario_cards
    from aed.cli.launch import Launch, has_terminal
    from aed.rescue.catalogue import load_catalogue
    from aed.setup import Setup

    load_catalogue(language)  # a wrong code is told now, and not from behind the picker
    printing = not has_terminal()
    launch = Launch(fast=printing, hardware=hardware, session_dir=session_dir, console=console)
    setup = Setup(DEMONSTRATION, demo=demo or printing, language=language)
    with launch.workbench() as workbench:
        launch.drive(workbench.engine(setup, scenario_cards()), load=demo)
