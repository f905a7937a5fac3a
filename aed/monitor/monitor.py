"""Block in, observation out: wires the packages of the signal library together."""

from collections.abc import Mapping

import numpy as np

from aed.capnography import BreathReading, Capnograph
from aed.monitor.health import HealthStage
from aed.monitor.motion import Motion, MotionStage
from aed.monitor.observation import MonitorSettings, Observation, PulseReading, PulseState
from aed.monitor.own_analyser import Analyser, OwnAnalyserStage
from aed.monitor.pulse import PulseStage
from aed.monitor.rhythm import RhythmStage
from aed.qrs import BeatReading, QrsDetector
from devices.channels import CPR_CHANNELS, Channel
from devices.events import FaultName
from devices.ports import CORE_HZ, Block, Layout


class Monitor:
    """Turns blocks of samples into readings of CPR, heart and breath, and finds dead sensors."""

    motion: Motion  # of the latest block: the cleaned signals, for whoever draws them

    def __init__(
        self,
        layout: Layout,
        settings: MonitorSettings | None = None,
        analyser: Analyser | None = None,
    ) -> None:
        """Set the monitor up for one set of sensors.

        Args:
            layout: The channels that each block will hold.
            settings: The VT cut-off, the oximeter's method, and whether to find R waves.
            analyser: A function from a `Window` to advice, in place of the built-in analyser.
        """
        settings = settings or MonitorSettings()
        self._health = HealthStage(layout)
        self._motion = MotionStage(layout)
        self._rhythm = RhythmStage(layout, settings)
        self._own_analyser = OwnAnalyserStage(layout, analyser) if analyser else None
        self._pulse = PulseStage(layout, settings)
        finds_beats = settings.finds_beats and Channel.ECG in layout.channels
        self._qrs = QrsDetector(layout.delay_s) if finds_beats else None
        self._capnograph = Capnograph(CORE_HZ) if Channel.CO2 in layout.channels else None
        self._count = 0
        self._compressions_in_ecg = False

    def push(self, block: Block) -> Observation:
        """Take the next samples.

        Args:
            block: Any number of samples of each channel in the layout, at 250 a second.

        Returns:
            What the monitor knows at the end of the block.
        """
        self._count += len(block)
        block, pads, faults = self._health.push(block)
        felt = _without_cpr(block) if block.cpr_unseen else block
        self.motion = self._motion.push(felt, self._compressions_in_ecg)
        rhythm = self._rhythm.push(block, self.motion)
        self._compressions_in_ecg = rhythm.compressions_in_ecg
        if self._own_analyser:
            rhythm = self._own_analyser.push(block, self.motion, rhythm)
        pulse = self._pulse.push(felt, self.motion)
        if cause := faults.get(FaultName.OXIMETER):  # the oximeter itself waits longer
            pulse = PulseReading(PulseState.DISCONNECTED, cause)
        return Observation(
            t=self._count / CORE_HZ,
            pads=pads,
            faults=faults,
            cpr=self.motion.cpr,
            rhythm=self._health.vet(rhythm),
            pulse=pulse,
            beats=self._beats(block, faults),
            breaths=self._breaths(block),
        )

    def blank_ecg(self, from_s: float, to_s: float) -> None:
        """Find no R wave in the device's own pacer pulse or shock.

        Call it before the block that holds `from_s` is pushed.

        Args:
            from_s: The start of the stretch, counted as `Observation.t` is.
            to_s: Its end.
        """
        if self._qrs:
            self._qrs.blank(from_s, to_s)

    def _beats(self, block: Block, faults: Mapping[FaultName, str]) -> BeatReading:
        if self._qrs is None:
            return BeatReading()
        if FaultName.PADS_OFF in faults or FaultName.ECG_SENSOR in faults:
            self._qrs.push(np.full(len(block), np.nan))
            return BeatReading()
        return self._qrs.push(block.samples[Channel.ECG])

    def _breaths(self, block: Block) -> BreathReading:
        if self._capnograph is None:
            return BreathReading()
        return self._capnograph.push(block.samples[Channel.CO2])


def _without_cpr(block: Block) -> Block:
    """Blank every channel that could show compressions.

    While the CPR sensor is not linked, another channel's stillness would read as a pause.
    """
    missing = dict.fromkeys(block.samples.keys() & CPR_CHANNELS, np.full(len(block), np.nan))
    return block.with_samples({**block.samples, **missing})
