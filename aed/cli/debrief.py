"""`aed debrief`: the score and the timeline of a session."""

import json
from pathlib import Path
from typing import Annotated

import typer

from aed.cli import session_options as options


def command(
    session: options.SessionName = None,
    html: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write a printable report.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="As one JSON object.")] = False,
    session_dir: options.SessionDir = None,
) -> None:
    """Score a saved run, and say what to do better."""
    from rich.console import Console

    from aed.session.debrief.report import html_report
    from aed.session.debrief.summary import debrief
    from aed.session.debrief.terminal import render_debrief

    result = debrief(options.find_session(session, session_dir))
    if html:
        html.write_text(html_report(result), encoding="utf-8")
    if as_json:
        print(json.dumps(result.to_json(), indent=2))
    else:
        Console().print(render_debrief(result))
