"""`aed results`: a class's summary."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from aed.cli import session_options as options


def command(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Default: print it.")
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d", "%Y-%m-%dT%H:%M"], help="Only runs from then on."),
    ] = None,
    session_dir: options.SessionDir = None,
) -> None:
    """The results of each learner and attempt, as CSV."""
    from aed.session import list_sessions
    from aed.session.results import result_rows, results_csv
    from devices.errors import InputError

    sessions = list_sessions(session_dir)
    if since:
        sessions = [each for each in sessions if each.started.replace(tzinfo=None) >= since]
    rows = result_rows(sessions)
    if not rows:
        raise InputError("There is no attempt to list. `aed sessions` shows what is saved.")
    if output:
        output.write_text(results_csv(rows), encoding="utf-8-sig", newline="")
    else:
        print(results_csv(rows).replace("\r\n", "\n"), end="")
