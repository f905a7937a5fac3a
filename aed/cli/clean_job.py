"""Finds the signals and the reference that `aed clean` was asked for, and cleans them in pieces."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aed.monitor.cpr_cleaner import CprCleaner
from aed.monitor.cpr_sensor import BEST_FIRST
from aed.psaa import Cleaned, Cleaner, PsaaSettings
from aed.psaa.cleaner import MOST_CHANNELS
from aed.psaa.settings import Source
from devices.errors import InputError
from devices.ports import ACCELERATION, Block, Channel, Samples
from devices.recordings import Chunk, Recording

log = logging.getLogger(__name__)

CPR_SENSORS = {
    "best": frozenset(channel for _, channels in BEST_FIRST for channel in channels),
    "depth": frozenset({Channel.DEPTH}),
    "force": frozenset({Channel.FORCE}),
    "acc": frozenset(ACCELERATION),
    "imp": frozenset({Channel.IMP, Channel.IMP_AC}),
}
NO_SENSOR: dict[str, Source] = {
    "none": "harmonics",
    "harmonics": "harmonics",
    "low-band": "low-band",
    "shared": "shared",
}
PARTNERS = (Channel.ABP, Channel.PLETH, Channel.IR, Channel.RED)  # of the ECG, for `shared`


def names_a_column(reference: str) -> bool:
    return reference.lower() not in {*CPR_SENSORS, *NO_SENSOR, *Channel}


class CleanJob:
    def __init__(
        self, recording: Recording, names: list[str], reference: str, settings: PsaaSettings
    ) -> None:
        self._recording = recording
        self._present = recording.layout.channels
        self.names = list(dict.fromkeys(names))
        if len(self.names) > MOST_CHANNELS:
            raise InputError(f"--signal can be given at most {MOST_CHANNELS} times.")
        for name in self.names:
            self._check_role(name, "--signal")
        self.reference = (
            reference.lower() if reference.lower() in CPR_SENSORS | NO_SENSOR else reference
        )
        sensors = self._choose_sensors()
        if self.reference == "shared" and len(self.names) < 2:
            self.names.append(self._partner())
        settings = replace(settings, source=NO_SENSOR.get(self.reference, "sensor"))
        try:
            self._cleaner = (
                CprCleaner(sensors, recording.fs, settings)
                if sensors
                else Cleaner(recording.fs, settings)
            )
        except ValueError as error:
            raise InputError(f"{recording.path}: {error}") from None
        self.delay_s = self._cleaner.delay_s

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
            yield chunk.t, result
        yield np.empty(0), self._cleaner.flush()

    def _choose_sensors(self) -> frozenset[Channel]:
        """The CPR sensors to use, if any; `reference` then names the best of them."""
        if self.reference not in CPR_SENSORS:
            self._check_role(self.reference, "--reference")
            return frozenset()
        sensors = CPR_SENSORS[self.reference] & self._present
        if sensors:
            self.reference = next(
                "/".join(present)
                for _, channels in BEST_FIRST
                if (present := [channel for channel in channels if channel in sensors])
            )
        elif self.reference == "best":
            log.warning(
                "%s has no CPR sensor, so compressions are sought in the signal itself. "
                "To name a reference: --reference COLUMN.",
                self._recording.path,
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
            f"{self._recording.path} has no {role}, only {', '.join(sorted(self._present))}. "
            f"Choose another with {option}, or name its column with --channel {role}=COLUMN."
        )
