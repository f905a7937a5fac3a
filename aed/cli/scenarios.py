"""The commands for authors of scenarios: `aed scenarios` and `aed check`."""

import json
import sys
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from devices.errors import InputError
from devices.files.folders import toml_files, user_folder, warn_of_misnamed
from devices.files.textfile import printable

GROUPS = {
    "classic": "As most public AEDs: hands off for the analysis",
    "during-cpr": "Analysis during CPR (always follow your own AED's prompts)",
    "manual": "For a team with a monitor-defibrillator",
}


def scenarios(
    as_json: Annotated[bool, typer.Option("--json", help="As a JSON list.")] = False,
) -> None:
    """List the scenarios."""
    from dataclasses import asdict

    from aed.assembly import scenario_cards
    from aed.rescue.profile_files import profile_descriptions

    cards = scenario_cards()
    if as_json:
        print(json.dumps([asdict(card) for card in cards], indent=2))
        return
    width = max(len(card.name) for card in cards)
    for kind, heading in GROUPS.items():
        print(heading)
        for card in cards:
            if card.kind == kind:
                print(printable(f"  {card.name:<{width}}  {card.title}"))
        print()
    print("Kinds of AED, for --profile")
    for name, description in profile_descriptions().items():
        print(printable(f"  {name:<{width}}  {description}"))
    print(f"\nStart one with `aed run NAME`. Keep your own in {user_folder('scenarios')}")


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="TOML files or folders.")],
    sheet: Annotated[
        str, typer.Option(metavar="FILE", help="A skills sheet whose own steps a scenario ticks.")
    ] = "",
) -> None:
    """Validate scenario, profile, sheet, hardware and class files."""
    from aed.assembly import check_file

    all_good = True
    for path in chain.from_iterable(map(_files_at, files)):
        try:
            print(printable(f"{path}: a valid {check_file(path, sheet)}"))
        except InputError as error:
            print(error, file=sys.stderr)
            all_good = False
    if not all_good:
        raise typer.Exit(2)


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    warn_of_misnamed(path)
    return toml_files(path) or [path]
