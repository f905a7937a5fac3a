"""A recording in the place of the AED's sensors."""

import numpy as np

from devices.errors import InputError
from devices.ports import BLOCK_SAMPLES, Block, Layout
from devices.recordings.blame import log
from devices.recordings.recording import Recording


class RecordedSensors:
    """Gives a stretch of a recording block by block, then NaN. Closing it closes the recording."""

    def __init__(
        self, recording: Recording, start_s: float = 0.0, end_s: float | None = None
    ) -> None:
        self._recording = recording
        self.start_s, end_s = recording.span(start_s, end_s)
        self.duration_s = end_s - self.start_s
        self._blocks = recording.blocks(start_s, end_s)

    @property
    def layout(self) -> Layout:
        return self._recording.layout

    def read(self) -> Block:
        try:
            block = next(self._blocks, Block({}))
        except InputError as error:
            log.warning("%s The rest of it is missing.", error)
            block = Block({})
        if len(block) == BLOCK_SAMPLES:
            return block
        samples = {channel: np.full(BLOCK_SAMPLES, np.nan) for channel in self.layout.channels}
        for channel, values in block.samples.items():
            samples[channel][: len(values)] = values
        return Block(samples)

    def close(self) -> None:
        self._recording.close()
