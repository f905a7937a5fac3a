"""`aed scenarios`: the library, and the user's own."""

import json
from typing import Annotated

import typer

GROUPS = {
    False: "As most public AEDs: hands off for the analysis",
    True: "Analysis during CPR (always follow your own AED's prompts)",
}


def command(
    as_json: Annotated[bool, typer.Option("--json", help="As a JSON list.")] = False,
) -> None:
    """List the scenarios."""
    from dataclasses import asdict

    from aed.assembly import scenario_cards
    from devices.folders import user_folder
    from devices.textfile import printable

    cards = scenario_cards()
    if as_json:
        print(json.dumps([asdict(card) for card in cards], indent=2))
        return
    width = max(len(card.name) for card in cards)
    for during_cpr, heading in GROUPS.items():
        print(heading)
        for card in cards:
            if card.analyses_during_cpr == during_cpr:
                print(printable(f"  {card.name:<{width}}  {card.title}"))
        print()
    print(f"Start one with `aed run NAME`. Keep your own in {user_folder('scenarios')}")
