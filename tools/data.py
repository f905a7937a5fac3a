"""Where the real recordings are. They are not part of the project."""

import os
from pathlib import Path

DATA = Path(os.environ.get("AED_DATA", "../shared/data"))
