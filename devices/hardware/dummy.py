"""Known signals for the emulated chips to feel while they are tested or calibrated."""

import numpy as np

from devices.drivers.accelerometer import Axes
from devices.ports import ACCELERATION, BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout

ECG_HZ = 5.0
ECG_MV = 1.0  # from peak to peak
AT_REST = {Channel.DEPTH: 0.0, Channel.FORCE: 0.0, Channel.RED: 90e3, Channel.IR: 120e3}


class Dummy:
    """A sine wave between the pads, a sensor that lies still, and a finger without a pulse."""

    layout = Layout(frozenset({Channel.ECG, *ACCELERATION, *AT_REST}))

    def __init__(self) -> None:
        self.gravity_g: Axes = (0.0, 0.0, 1.0)
        self._count = 0

    def read(self) -> Block:
        t = (self._count + np.arange(BLOCK_SAMPLES)) / CORE_HZ
        self._count += BLOCK_SAMPLES
        levels = AT_REST | dict(zip(ACCELERATION, self.gravity_g, strict=True))
        samples = {channel: np.full(BLOCK_SAMPLES, level) for channel, level in levels.items()}
        return Block({Channel.ECG: ECG_MV / 2 * np.sin(2 * np.pi * ECG_HZ * t), **samples})

    def close(self) -> None:
        pass
