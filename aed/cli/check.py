"""`aed check`: finds the mistakes in users' files without running them."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="TOML files.")],
) -> None:
    """Validate scenario, profile, hardware and class files."""
    from aed.cli.validation import validate
    from devices.errors import InputError
    from devices.textfile import printable

    all_good = True
    for path in files:
        try:
            print(printable(f"{path}: a valid {validate(path)}"))
        except InputError as error:
            print(error, file=sys.stderr)
            all_good = False
    if not all_good:
        raise typer.Exit(2)
