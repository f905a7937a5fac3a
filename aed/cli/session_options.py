"""How the commands that read sessions are told which."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from aed.session import Session

SessionName = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SESSION]", help="A name from `aed sessions`, or a folder. Default: the last."
    ),
]
SessionDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the sessions are, if not in your data folder."),
]


def find_session(name: Path | None, session_dir: Path | None) -> "Session":
    """A folder of sessions stands for the last one in it."""
    from aed.session import is_session, list_sessions, open_session
    from devices.errors import InputError
    from devices.folders import user_folder

    folder = session_dir or user_folder("sessions")
    if name is not None:
        path = name if name.exists() or not (folder / name).exists() else folder / name
        if is_session(path) or not path.is_dir():
            return open_session(path)
        folder = path
    if sessions := list_sessions(folder):
        return sessions[-1]
    raise InputError(f"{folder}: no session here yet. Run a scenario first.")
