"""The monitor's motion stage: meters the compressions, and removes their artifact."""

import numpy as np

from aed.monitor.cpr_cleaner import CprCleaner
from aed.monitor.motion_result import Motion
from aed.monitor.observation import CprReading
from aed.psaa import Cleaned
from devices.ports import CORE_HZ, Block, Channel, Layout, Samples

CLEANED = (Channel.ECG, Channel.RED, Channel.IR, Channel.PLETH)


class MotionStage:
    def __init__(self, layout: Layout) -> None:
        self._channels = [channel for channel in CLEANED if channel in layout.channels]
        self._cleaner = CprCleaner(layout.channels, CORE_HZ)
        self._nothing = dict.fromkeys(self._channels, np.empty(0))
        self.delay_s = self._cleaner.delay_s

    def push(self, block: Block) -> Motion:
        signals = [block.samples[channel] for channel in self._channels] or [np.zeros(len(block))]
        sensed, result = self._cleaner.push(block, np.array(signals).T)
        return self._motion(sensed.cpr, sensed.position, result)

    def flush(self) -> Motion:
        """Ends the stream, and gives the cleaned samples that were still held back."""
        return self._motion(CprReading(), np.empty(0), self._cleaner.flush())

    def _motion(self, cpr: CprReading, position: Samples, result: Cleaned) -> Motion:
        if not (self._channels and len(result.raw)):
            return Motion(cpr, position, result.start, self._nothing, self._nothing)
        return Motion(
            cpr,
            position,
            result.start,
            cleaned=dict(zip(self._channels, result.cleaned.T, strict=True)),
            artifact=dict(zip(self._channels, result.artifact.T, strict=True)),
        )
