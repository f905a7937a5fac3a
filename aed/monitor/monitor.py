"""Block in, observation out: wires the CPR meter, PSAA, the rhythm analyser and the oximeter."""

from aed.monitor.motion import MotionStage
from aed.monitor.motion_result import Motion
from aed.monitor.observation import MonitorSettings, Observation
from aed.monitor.pads import PadStage
from aed.monitor.pulse import PulseStage
from aed.monitor.rhythm import RhythmStage
from devices.ports import CORE_HZ, Block, Layout


class Monitor:
    """It sees samples only, so a file, a chip and a virtual patient are all the same to it."""

    motion: Motion  # of the latest block: the cleaned signals, for whoever draws them

    def __init__(self, layout: Layout, settings: MonitorSettings | None = None) -> None:
        settings = settings or MonitorSettings()
        self._pads = PadStage()
        self._motion = MotionStage(layout)
        self._rhythm = RhythmStage(layout, settings)
        self._pulse = PulseStage(layout, settings)
        self._count = 0

    def push(self, block: Block) -> Observation:
        """Take a block of any length."""
        self._count += len(block)
        pads, pad_faults = self._pads.push(block)
        self.motion = self._motion.push(block)
        return Observation(
            t=self._count / CORE_HZ,
            pads=pads,
            faults={**block.faults, **pad_faults},
            cpr=self.motion.cpr,
            rhythm=self._rhythm.push(block, self.motion),
            pulse=self._pulse.push(block, self.motion),
        )
