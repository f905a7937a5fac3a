"""What `aed clean` writes: the table, and a line on how large the artifact was."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO, get_args

import numpy as np

from aed.psaa import Cleaned, grade
from aed.psaa.grading import GradeName
from devices.errors import InputError
from devices.ports import Samples

RECORDING_SUFFIXES = (".hea", ".dat", ".mat", ".atr", ".edf")
GRADED_S = 4.0


@contextmanager
def opened_for_writing(output: Path, source: Path) -> Iterator[TextIO]:
    """An earlier file of that name is replaced only by a complete one."""
    if str(output) == "-":
        yield sys.stdout
        return
    _check(output, source)
    if output.exists() and not output.is_file():  # a pipe or a device
        with output.open("w", encoding="utf-8", newline="") as file:
            yield file
        return
    target = output.resolve()
    draft = target.with_name(f"{target.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _check(output: Path, source: Path) -> None:
    if output.is_dir():
        raise InputError(f"-o {output} is a folder. Name a file, such as {output / 'clean.csv'}.")
    if not output.parent.is_dir():
        raise InputError(f"-o {output}: there is no folder {output.parent}. Make it first.")
    if output.exists() and (
        output.resolve().suffix.lower() in RECORDING_SUFFIXES
        or (source.exists() and output.samefile(source))
    ):
        raise InputError(f"-o {output} would overwrite a recording. Choose another name.")


class Table:
    """`t`; then for each signal its raw and cleaned values and its artifact."""

    def __init__(self, file: TextIO, names: Sequence[str]) -> None:
        self._file = file
        header = ["t"]
        for number, name in enumerate(names, start=1):
            plain = re.sub(r"\W+", "_", name.lower()).strip("_")
            if not plain[:1].isalpha() or plain in (*header, "artifact"):
                plain = f"signal_{number}"
            header += [plain, f"{plain}_clean", f"{plain}_artifact" if number > 1 else "artifact"]
        file.write(",".join(header) + "\n")
        self._row = "%.6f" + ",%.9g" * (len(header) - 1) + "\n"

    def add(self, t: Samples, result: Cleaned) -> None:
        triples = np.stack([result.raw, result.cleaned, result.artifact], axis=2)
        cells = np.column_stack([t, triples.reshape(len(t), -1)])
        self._file.write(self._row * len(t) % tuple(cells.ravel().tolist()))


class Tally:
    """How long the first signal's artifact had each grade."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._samples: Counter[GradeName] = Counter()
        self._rest = np.empty((2, 0))
        self._lag_s: float | None = None

    def add(self, result: Cleaned) -> None:
        parts = np.hstack([self._rest, [result.cleaned[:, 0], result.artifact[:, 0]]])
        length = round(GRADED_S * self._fs)
        *stretches, self._rest = np.hsplit(parts, range(length, parts.shape[1] + 1, length))
        for stretch in stretches:
            self._samples += self._graded(stretch)
        if result.artifact[:, 0].any():
            self._lag_s = result.lag_s

    def _graded(self, stretch: Samples) -> Counter[GradeName]:
        return Counter({grade(stretch[0], stretch[1], self._fs).name: stretch.shape[1]})

    def __str__(self) -> str:
        if self._lag_s is None:
            return "No artifact was found: the signal is unchanged."
        samples = self._samples + self._graded(self._rest)
        times = [f"{name} {samples[name] / self._fs:.0f} s" for name in get_args(GradeName)]
        return f"Last lag: {self._lag_s:+.2f} s.\nArtifact: {', '.join(times)}."
