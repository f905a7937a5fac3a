"""`aed sessions`: the saved runs."""

import json
from typing import Annotated

import typer

from aed.cli import session_options as options


def command(
    as_json: Annotated[bool, typer.Option("--json", help="As a JSON list.")] = False,
    session_dir: options.SessionDir = None,
) -> None:
    """List the saved runs, the oldest first."""
    from aed.session import list_sessions
    from aed.session.debrief.wording import clock
    from devices.folders import user_folder
    from devices.textfile import printable

    folder = session_dir or user_folder("sessions")
    sessions = list_sessions(folder)
    if as_json:
        rows = [
            {
                "name": each.path.name,
                "path": str(each.path),
                "started": each.started.isoformat(timespec="seconds"),
                "duration_s": round(each.duration_s, 2),
                **each.settings.model_dump(include={"scenario", "title", "learner", "seed"}),
            }
            for each in sessions
        ]
        print(json.dumps(rows, indent=2))
        return
    width = max((len(each.path.name) for each in sessions), default=0)
    for each in sessions:
        line = f"{each.path.name:<{width}}  {clock(each.duration_s):>6}  {each.settings.learner}"
        print(printable(line).rstrip())
    print(f"{len(sessions)} in {folder}")
