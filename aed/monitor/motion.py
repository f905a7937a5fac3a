"""The monitor's motion stage: measures the compressions, and removes their artifact."""

from bisect import insort
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from aed.dsp import Backlog, History, kernel
from aed.monitor.cpr_sensor import CprSensor, Sensed
from aed.monitor.observation import CprReading
from aed.psaa import Cleaned, PsaaSettings, compression_harmonics
from aed.psaa.linear import LinearStage, estimates_of
from aed.psaa.refiner import Refiner
from devices.channels import channels_of
from devices.ports import CORE_HZ, Block, Channel, Layout, Samples

CLEANED = channels_of("ecg", "light")

# Around the deepest point of a compression the artifact is removed in full; then it fades.
BEFORE_S = 0.45
AFTER_S = 0.65
FADE_S = 0.25
EARLY_S = 0.25  # by which the cleaner may beat its stated delay

# With no sensor, each second cleans two seconds of the latest eight, half a second from their end.
SENSORLESS_WINDOW = 8 * CORE_HZ
SENSORLESS_MARGIN = CORE_HZ // 2
SENSORLESS_TAPER = np.hanning(2 * CORE_HZ + 1)[:-1]

NO_ECG = Cleaned(0, np.empty(0), np.empty(0), 0.0)


@dataclass(frozen=True)
class Motion:
    """The chest's motion during one block, and the signals with its artifact removed.

    `cleaned` and `artifact` continue where the last ones ended, from sample `cleaned_start`. They
    trail the block by PSAA's delay and may be empty. They hold the ECG and the optical channels of
    the layout, and pass unchanged while nobody compresses. They come from the linear stage.
    `ecg` continues likewise with the refined ECG.
    """

    cpr: CprReading
    displacement: Samples  # as long as the block; into the chest, in mm where that is known
    cleaned_start: int
    cleaned: Mapping[Channel, Samples]
    artifact: Mapping[Channel, Samples]
    ecg: Cleaned = NO_ECG
    reference: Samples | None = None  # as long as the block: what PSAA fits the artifact to


class MotionStage:
    """Turns each block into a reading of CPR, and into signals without its artifact."""

    def __init__(self, layout: Layout, refine: bool = True) -> None:
        self._channels = [channel for channel in CLEANED if channel in layout.channels]
        refine = refine and Channel.ECG in layout.channels
        self._cleaner = CprCleaner(layout.channels, CORE_HZ, PsaaSettings(refine=refine))
        self._refiner = Refiner(CORE_HZ) if refine else None
        self._sensorless = _SensorlessCleaner()
        self._nothing = dict.fromkeys(self._channels, np.empty(0))
        self.delay_s = self._cleaner.delay_s

    def push(self, block: Block, compressions_in_ecg: bool = False) -> Motion:
        """`compressions_in_ecg` is the analyser's finding: only it can tell them from a heart."""
        if Channel.ECG in self._channels:
            self._sensorless.push(block.samples[Channel.ECG], compressions_in_ecg)
        signals = [block.samples[channel] for channel in self._channels] or [np.zeros(len(block))]
        sensed, result = self._cleaner.push(block, np.array(signals).T)
        return self._motion(sensed.cpr, sensed.position, sensed.reference, result)

    def flush(self) -> Motion:
        """Ends the stream, and gives the cleaned samples that were still held back."""
        return self._motion(CprReading(), np.empty(0), None, self._cleaner.flush(), is_last=True)

    def _motion(
        self,
        cpr: CprReading,
        position: Samples,
        reference: Samples | None,
        result: Cleaned,
        is_last: bool = False,
    ) -> Motion:
        if not (self._channels and len(result.raw)):
            return Motion(
                cpr, position, result.start, self._nothing, self._nothing, reference=reference
            )
        ecg = _first_column(result) if self._channels[0] is Channel.ECG else NO_ECG
        ecg = self._sensorless.cleaned(self._refiner.push(ecg, is_last) if self._refiner else ecg)
        cleaned, artifact = (
            {channel: columns[:, n] for n, channel in enumerate(self._channels)}
            for columns in (result.cleaned, result.artifact)
        )
        return Motion(cpr, position, result.start, cleaned, artifact, ecg, reference)


def _first_column(result: Cleaned) -> Cleaned:
    artifact, *others = (each[:, 0] for each in estimates_of(result))
    return Cleaned(result.start, result.raw[:, 0], artifact, result.lag_s, *others)


class _SensorlessCleaner:
    """Removes compressions that only the ECG shows from the ECG that people see."""

    def __init__(self) -> None:
        self._ecg = History(SENSORLESS_WINDOW + CORE_HZ)
        self._artifact = Backlog(1)

    def push(self, ecg_mv: Samples, has_compressions: bool) -> None:
        before = self._ecg.count
        self._ecg.push(ecg_mv)
        second = self._ecg.count // CORE_HZ * CORE_HZ
        stop = second - SENSORLESS_MARGIN
        if not (has_compressions and second > before and stop >= len(SENSORLESS_TAPER)):
            return
        window = self._ecg.between(max(second - SENSORLESS_WINDOW, 0), second)
        if found := compression_harmonics(window, CORE_HZ):
            part = found.artifact[:-SENSORLESS_MARGIN][-len(SENSORLESS_TAPER) :] * SENSORLESS_TAPER
            self._artifact.extend_to(stop)
            self._artifact.rows[0, -len(part) :] += part[self._artifact.start - stop :]

    def cleaned(self, ecg: Cleaned) -> Cleaned:
        stop = ecg.start + len(ecg.raw)
        if self._artifact.stop <= ecg.start:
            self._artifact.start = stop
            return ecg
        self._artifact.extend_to(stop)
        found = self._artifact.take_until(stop)[0]
        return replace(ecg, artifact=np.where(ecg.artifact == 0, found, ecg.artifact))


class CprCleaner:
    """Runs PSAA's linear stage against the best CPR sensor, for as long as that feels compressions.

    A reference that the user has named is always used, since it may not be about CPR at all.
    """

    def __init__(
        self, channels: frozenset[Channel], fs: float, settings: PsaaSettings | None = None
    ) -> None:
        self._fs = fs
        self._sensor = CprSensor(channels, fs)
        self._cleaner = LinearStage(fs, settings)
        self._is_gated = Channel.REFERENCE not in channels and self._cleaner.settings.bypass
        self._compressions_s: deque[float] = deque()
        self.delay_s = self._cleaner.delay_s

    def push(self, block: Block, signals: Samples) -> tuple[Sensed, Cleaned]:
        sensed = self._sensor.push(block)
        if self._is_gated:
            # One that is found late cannot reach samples that have left, however blocks are cut.
            patience_s = self.delay_s - EARLY_S - BEFORE_S - FADE_S
            for compression, found_s in zip(sensed.cpr.compressions, sensed.found_s, strict=True):
                t = max(compression.t, found_s - patience_s)
                insort(self._compressions_s, t)
                interval_s = 60 / (compression.rate or np.inf)
                if interval_s > BEFORE_S + AFTER_S:  # a slow release lasts until the next push
                    insort(self._compressions_s, t + interval_s / 2)
        return sensed, self._gated(self._cleaner.push(signals, sensed.reference))

    def flush(self) -> Cleaned:
        return self._gated(self._cleaner.flush())

    def _gated(self, result: Cleaned) -> Cleaned:
        if not (self._is_gated and len(result.raw)):
            return result
        times_s = self._compressions_s
        while times_s and times_s[0] + AFTER_S + FADE_S < result.start / self._fs:
            times_s.popleft()
        known_s = np.array([-np.inf, *times_s, np.inf])
        share = _share_removed(known_s, result.start, len(result.raw), float(self._fs))
        artifact, *others = (each * share + 0.0 for each in estimates_of(result))
        return Cleaned(result.start, result.raw, artifact, result.lag_s, *others)


@kernel
def _share_removed(compressions_s: Samples, start: int, length: int, fs: float) -> Samples:
    share, following = np.empty((length, 1)), 1
    for n in range(length):
        t = (start + n) / fs
        while compressions_s[following] < t:
            following += 1
        since_s, until_s = t - compressions_s[following - 1], compressions_s[following] - t
        share[n, 0] = min(max(1 - min(since_s - AFTER_S, until_s - BEFORE_S) / FADE_S, 0.0), 1.0)
    return share
