"""Where a user's own files live."""

import os
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path


def user_folder(
    kind: Literal["sessions", "scenarios", "profiles", "voices", "certificate"],
) -> Path:
    """A folder under `AED_HOME`, else under the system's place for user data. It may not exist."""
    home = os.environ.get("AED_HOME")
    return (Path(home) if home else user_data_path("aed", appauthor=False)) / kind
