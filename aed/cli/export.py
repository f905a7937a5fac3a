"""`aed export`: a session for other tools."""

from pathlib import Path
from typing import Annotated

import typer

from aed.cli import session_options as options


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="NAME.edf, NAME.hea or NAME.csv.")
    ],
    session: options.SessionName = None,
    session_dir: options.SessionDir = None,
) -> None:
    """Write a saved run's waveforms and events as EDF+, WFDB or CSV."""
    from aed.session.export import export

    for path in export(options.find_session(session, session_dir), output):
        print(path)
