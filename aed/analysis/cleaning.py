"""Cleans a whole recording with PSAA, and writes the result as CSV."""

import logging
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TextIO, get_args

import numpy as np

from aed.monitor.motion import CprCleaner
from aed.psaa import Cleaned, PsaaSettings, grade, refiner
from aed.psaa.grading import GradeName
from aed.psaa.linear import MOST_CHANNELS, LinearStage
from aed.psaa.settings import Source
from devices.channels import ACCELERATION, CPR_SENSORS, channels_of
from devices.errors import InputError
from devices.files.textfile import replacing
from devices.ports import Block, Channel, Samples
from devices.recordings import Chunk, Recording
from devices.recordings.names import meaning

log = logging.getLogger(__name__)

SENSORS = {
    "best": frozenset(channel for sensor in CPR_SENSORS for channel in sensor),
    "depth": frozenset({Channel.DEPTH}),
    "force": frozenset({Channel.FORCE}),
    "acc": frozenset(ACCELERATION),
    "imp": frozenset(channels_of("impedance")),
}
NO_SENSOR: dict[str, Source] = {
    "none": "harmonics",
    "harmonics": "harmonics",
    "low-band": "low-band",
    "shared": "shared",
}
PARTNERS = (Channel.ABP, Channel.PLETH, Channel.IR, Channel.RED)  # of the ECG, for `shared`
RECORDING_SUFFIXES = (".hea", ".dat", ".mat", ".atr", ".edf", ".bdf")
GRADED_S = 4.0


def clean_recording(
    recording: Recording,
    output: Path,
    *,
    signals: Sequence[str] = ("ecg",),
    reference: str = "best",
    settings: PsaaSettings | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> str:
    """Remove the compression artifact from a recording and write a CSV file, as `aed clean` does.

    Args:
        recording: An open recording.
        output: The file to write, or `-` for standard output. It replaces an older one only whole.
        signals: What to clean: roles such as `ecg`, or names of columns.
        reference: A CPR sensor (`best`, `depth`, `force`, `acc`, `imp`), any role or column, or a
            method that needs no sensor (`harmonics`, `low-band`, `shared`).
        settings: The estimator and its windows. `refine`, which is on by default, applies to the
            signals that are an ECG, if the other settings and the sample rate suit it.
        start_s: The first second to clean.
        end_s: The last one. None is the end of the recording.
        on_progress: Called with the share that is done, from 0 to 1.

    Returns:
        A few lines for people: the reference used, the delay, and how large the artifact was.

    Raises:
        InputError: A signal or the reference is missing, or the output cannot be written.
    """
    start_s, end_s = recording.span(start_s, end_s)
    job = CleanJob(recording, signals, reference, settings or PsaaSettings(refine=True))
    grades = GradeCounter(recording.fs)
    with opened_for_writing(output, recording.path) as file:
        table = CleanedTable(file, job.names)
        for t, result in job.run(start_s, end_s):
            table.add(t, result)
            grades.add(result)
            on_progress((t[-1] - start_s) / (end_s - start_s))
    refined = " The ECG was refined." if job.refiner else ""
    delay = f"Delay, were this live: {job.delay_s:.1f} s."
    return f"Reference: {job.reference}.{refined}\n{delay} {grades}"


def names_a_column(reference: str) -> bool:
    """Tell whether a reference is a column of the file, and no role or method."""
    return reference.lower() not in {*SENSORS, *NO_SENSOR, *Channel}


class CleanJob:
    """Finds the signals and the reference that were asked for, and cleans them in pieces."""

    def __init__(
        self, recording: Recording, names: Sequence[str], reference: str, settings: PsaaSettings
    ) -> None:
        self._recording = recording
        self._present = recording.layout.channels
        self.names = list(dict.fromkeys(names))
        if len(self.names) > MOST_CHANNELS:
            raise InputError(f"--signal can be given at most {MOST_CHANNELS} times.")
        for name in self.names:
            self._check_role(name, "--signal")
        self.reference = (
            reference.lower() if reference.lower() in SENSORS | NO_SENSOR else reference
        )
        sensors = self._choose_sensors()
        if self.reference == "shared" and len(self.names) < 2:
            self.names.append(self._partner())
        settings = replace(settings, source=NO_SENSOR.get(self.reference, "sensor"))
        leads = self._leads(settings) if settings.refine else []
        settings = replace(settings, refine=bool(leads))
        self.refiner = refiner.Refiner(recording.fs, leads) if leads else None
        try:
            self._cleaner = (
                CprCleaner(sensors, recording.fs, settings)
                if sensors
                else LinearStage(recording.fs, settings)
            )
        except ValueError as error:
            raise InputError(f"{recording.shown_path}: {error}") from None
        self.delay_s = self._cleaner.delay_s + (self.refiner.delay_s if self.refiner else 0.0)

    def run(self, start_s: float, end_s: float) -> Iterator[tuple[Samples, Cleaned]]:
        """Consecutive results, each with the times of its samples."""
        waiting_t = np.empty(0)
        for t, result in self._results(start_s, end_s):
            due_t, waiting_t = np.split(np.concatenate([waiting_t, t]), [len(result.raw)])
            if len(due_t):
                yield due_t, result

    def _results(self, start_s: float, end_s: float) -> Iterator[tuple[Samples, Cleaned]]:
        for chunk in self._recording.chunks(start_s, end_s):
            signals = np.array([self._read(name, chunk) for name in self.names]).T
            if isinstance(self._cleaner, CprCleaner):
                _, result = self._cleaner.push(Block(chunk.samples), signals)
            elif self.reference in NO_SENSOR:
                result = self._cleaner.push(signals)
            else:
                result = self._cleaner.push(signals, self._read(self.reference, chunk))
            yield chunk.t, self.refiner.push(result) if self.refiner else result
        result = self._cleaner.flush()
        yield np.empty(0), self.refiner.push(result, is_last=True) if self.refiner else result

    def _leads(self, settings: PsaaSettings) -> list[int]:
        """The signals to refine: each ECG, where the artifact may be that of compressions."""
        if (
            self._recording.fs < refiner.LEAST_HZ
            or settings.source in ("low-band", "shared")
            or settings.band_hz != PsaaSettings.band_hz
        ):
            return []
        meanings = enumerate(map(meaning, self.names))
        return [k for k, meant in meanings if meant and meant[0] is Channel.ECG]

    def _choose_sensors(self) -> frozenset[Channel]:
        """The CPR sensors to use, if any; `reference` then names the best of them."""
        if self.reference not in SENSORS:
            self._check_role(self.reference, "--reference")
            return frozenset()
        sensors = SENSORS[self.reference] & self._present
        if sensors:
            self.reference = next(
                "/".join(present)
                for channels in CPR_SENSORS
                if (present := [channel for channel in channels if channel in sensors])
            )
        elif self.reference == "best":
            log.warning(
                "%s has no CPR sensor, so compressions are sought in the signal itself. "
                "To name a reference: --reference COLUMN.",
                self._recording.shown_path,
            )
            self.reference = "harmonics"
        else:
            raise self._missing(self.reference, "--reference")
        return sensors

    def _partner(self) -> str:
        for channel in PARTNERS:
            if channel in self._present and channel != self.names[0].lower():
                return channel
        raise InputError("--reference shared needs two signals. Give --signal twice.")

    def _read(self, name: str, chunk: Chunk) -> Samples:
        role = name.lower()
        if role in self._present:
            return chunk.samples[Channel(role)]
        return self._recording.column(name, chunk.t[0], chunk.t[-1] + 0.5 / self._recording.fs)

    def _check_role(self, name: str, option: str) -> None:
        if name.lower() in set(Channel) - self._present:
            try:
                self._recording.column(name, 0, 1)  # the monitor may have no use for it
            except InputError:
                raise self._missing(name.lower(), option) from None

    def _missing(self, role: str, option: str) -> InputError:
        return InputError(
            f"{self._recording.shown_path} has no {role}, only {', '.join(sorted(self._present))}. "
            f"Choose another with {option}, or name its column with --channel {role}=COLUMN."
        )


@contextmanager
def opened_for_writing(output: Path, source: Path) -> Iterator[TextIO]:
    """Open a draft, which replaces any earlier file of that name once it is complete."""
    if str(output) == "-":
        yield sys.stdout
        return
    _check(output, source)
    is_device = output.exists() and not output.is_file()  # or a pipe
    with output.open("w", encoding="utf-8", newline="") if is_device else replacing(output) as file:
        yield file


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


class CleanedTable:
    """Writes CSV: `t`, then each signal's raw value, cleaned value and artifact."""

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


class GradeCounter:
    """Counts how long the first signal's artifact had each grade."""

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
            return "The signal is unchanged: the reference is still, or explains none of it."
        samples = self._samples + self._graded(self._rest)
        times = [f"{name} {samples[name] / self._fs:.0f} s" for name in get_args(GradeName)]
        return f"Last lag: {self._lag_s:+.2f} s.\nArtifact: {', '.join(times)}."
