"""Where a user's own files live."""

import logging
import os
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path

from devices.files.textfile import printable

log = logging.getLogger(__name__)

_TOML = "[!.]*.[tT][oO][mM][lL]"


def user_folder(
    kind: Literal["sessions", "scenarios", "profiles", "voices", "certificate"],
) -> Path:
    """A folder under `AED_HOME`, else under the system's place for user data. It may not exist."""
    home = os.environ.get("AED_HOME")
    return (Path(home) if home else user_data_path("aed", appauthor=False)) / kind


def toml_files(folder: Path) -> list[Path]:
    """The TOML files in a folder, by name, without the hidden ones."""
    return sorted(folder.glob(_TOML))


def warn_of_misnamed(folder: Path) -> None:
    """Name each TOML file that is passed over because an editor added `.txt` to its name."""
    for path in sorted(folder.glob(f"{_TOML}.txt")):
        log.warning("Skipped %s. Take .txt off its name.", printable(str(path)))
