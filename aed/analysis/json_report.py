"""The analysis as one JSON document, with one entry to a line."""

import json
import shutil
from collections.abc import Mapping
from tempfile import SpooledTemporaryFile
from typing import TextIO

from aed.analysis.steps import Step
from aed.monitor.observation import rounded

_KEPT_IN_MEMORY_BYTES = 2**21


class JsonReport:
    """Waits in temporary files until it is whole, so that a failure prints no half document."""

    def __init__(self) -> None:
        self._lists = {
            name: SpooledTemporaryFile(_KEPT_IN_MEMORY_BYTES, "w+", encoding="ascii")  # noqa: SIM115
            for name in ("seconds", "compressions", "beats")
        }

    def add(self, step: Step) -> None:
        if step.second:
            self._append("seconds", vars(step.second))
        for push in step.compressions:
            depth_mm, rate = rounded(push.depth_mm, 1), rounded(push.rate, 1)
            self._append(
                "compressions", {"t": rounded(push.t, 3), "depth_mm": depth_mm, "rate": rate}
            )
        for beat_s in step.beats_s:
            self._append("beats", {"t": rounded(beat_s, 3)})

    def write(self, output: TextIO) -> None:
        opening = "{"
        for name, entries in self._lists.items():
            output.write(f'{opening}"{name}": [')
            with entries:
                entries.seek(0)
                shutil.copyfileobj(entries, output)
            opening = "],\n "
        output.write("]}\n")

    def _append(self, name: str, entry: Mapping[str, object]) -> None:
        entries = self._lists[name]
        entries.write((",\n  " if entries.tell() else "\n  ") + json.dumps(entry, allow_nan=False))
