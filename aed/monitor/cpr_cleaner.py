"""PSAA against the best CPR sensor, for as long as that feels compressions."""

from collections import deque
from dataclasses import replace

import numpy as np

from aed.monitor.cpr_sensor import CprSensor, Sensed
from aed.psaa import Cleaned, Cleaner, PsaaSettings
from devices.ports import Block, Channel, Samples

# Around the deepest point of a compression the artifact is removed in full; then it fades.
BEFORE_S = 0.45
AFTER_S = 0.65
FADE_S = 0.25
EARLY_S = 0.25  # by which the cleaner may beat its stated delay


class CprCleaner:
    """A reference that the user has named is always used, since it may not be about CPR at all."""

    def __init__(
        self, channels: frozenset[Channel], fs: float, settings: PsaaSettings | None = None
    ) -> None:
        self._fs = fs
        self._sensor = CprSensor(channels, fs)
        self._cleaner = Cleaner(fs, settings)
        self._is_gated = Channel.REFERENCE not in channels and self._cleaner.settings.bypass
        self._compressions_s: deque[float] = deque()
        self.delay_s = self._cleaner.delay_s

    def push(self, block: Block, signals: Samples) -> tuple[Sensed, Cleaned]:
        sensed = self._sensor.push(block)
        if self._is_gated:
            # One that is found late cannot reach samples that have left, however blocks are cut.
            patience_s = self.delay_s - EARLY_S - BEFORE_S - FADE_S
            for compression, found_s in zip(sensed.cpr.compressions, sensed.found_s, strict=True):
                self._compressions_s.append(max(compression.t, found_s - patience_s))
        return sensed, self._gated(self._cleaner.push(signals, sensed.reference))

    def flush(self) -> Cleaned:
        return self._gated(self._cleaner.flush())

    def _gated(self, result: Cleaned) -> Cleaned:
        if not (self._is_gated and len(result.raw)):
            return result
        t = np.arange(result.start, result.start + len(result.raw)) / self._fs
        return replace(result, artifact=result.artifact * self._share_removed(t)[:, None] + 0.0)

    def _share_removed(self, t: Samples) -> Samples:
        times_s = self._compressions_s
        while times_s and times_s[0] + AFTER_S + FADE_S < t[0]:
            times_s.popleft()
        known_s = np.array([-np.inf, *times_s, np.inf])
        following = known_s.searchsorted(t)
        since_s, until_s = t - known_s[following - 1], known_s[following] - t
        outside_s = np.minimum(since_s - AFTER_S, until_s - BEFORE_S)
        share: Samples = (1 - outside_s / FADE_S).clip(0.0, 1.0)
        return share
