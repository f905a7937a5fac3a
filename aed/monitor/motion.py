"""The monitor's motion stage: meters the compressions, and removes their artifact."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from aed.monitor.cpr_sensor import CprSensor
from aed.monitor.motion_result import Motion
from aed.monitor.observation import CprReading
from aed.psaa import Cleaned, Cleaner, PsaaSettings
from devices.ports import CORE_HZ, Block, Channel, Layout, Samples

CLEANED = (Channel.ECG, Channel.RED, Channel.IR, Channel.PLETH)

# Around the deepest point of a compression, the artifact is removed in full; then it fades.
BEFORE_S = 0.45
AFTER_S = 0.65
FADE_S = 0.25


class MotionStage:
    """Cleans against the best CPR sensor, while it feels compressions.

    A reference that the user has named is always used, since it may not be about CPR at all.
    """

    def __init__(
        self,
        layout: Layout,
        fs: float = CORE_HZ,
        settings: PsaaSettings | None = None,
        channels: Sequence[Channel] = CLEANED,
    ) -> None:
        self._fs = fs
        self._channels = [channel for channel in channels if channel in layout.channels]
        self._sensor = CprSensor(layout.channels, fs)
        self._cleaner = Cleaner(fs, settings)
        self._needs_compressions = (
            Channel.REFERENCE not in layout.channels and self._cleaner.settings.bypass
        )
        self._compressions_s: deque[float] = deque()
        self._empty = dict.fromkeys(self._channels, np.empty(0))
        self.delay_s = self._cleaner.delay_s

    def push(self, block: Block) -> Motion:
        cpr, reference, position = self._sensor.push(block)
        if not self._channels:
            return Motion(cpr, position, 0, {}, {})
        self._compressions_s.extend(compression.t for compression in cpr.compressions)
        signals = np.array([block.samples[channel] for channel in self._channels]).T
        return self._motion(cpr, position, self._cleaner.push(signals, reference))

    def flush(self) -> Motion:
        """Ends the stream, and gives the cleaned samples that were still held back."""
        return self._motion(CprReading(), np.empty(0), self._cleaner.flush())

    def _motion(self, cpr: CprReading, position: Samples, result: Cleaned) -> Motion:
        if not len(result.raw):
            return Motion(cpr, position, result.start, self._empty, self._empty)
        artifact = result.artifact.T * self._share_removed(result.start, len(result.raw))
        return Motion(
            cpr,
            position,
            result.start,
            cleaned=dict(zip(self._channels, result.raw.T - artifact, strict=True)),
            artifact=dict(zip(self._channels, artifact, strict=True)),
        )

    def _share_removed(self, start: int, length: int) -> Samples | float:
        times_s = self._compressions_s
        while times_s and times_s[0] + AFTER_S + FADE_S < start / self._fs:
            times_s.popleft()
        if not self._needs_compressions:
            return 1.0
        if not times_s:
            return 0.0
        t = np.arange(start, start + length) / self._fs
        known_s = np.array([-np.inf, *times_s, np.inf])
        following = np.searchsorted(known_s, t)
        outside_s = np.minimum(
            t - known_s[following - 1] - AFTER_S, known_s[following] - BEFORE_S - t
        )
        share: Samples = np.clip(1 - outside_s / FADE_S, 0.0, 1.0)
        return share
