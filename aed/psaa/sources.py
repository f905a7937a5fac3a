"""References that a signal provides for itself, where there is no sensor."""

import numpy as np

from aed.dsp import Backlog, Decimator, Interpolator, Samples, low_pass
from aed.psaa.harmonics import compression_phase, without_baseline
from aed.psaa.settings import Source

LOW_BAND_HZ = 6.0
LOW_BAND_REACH_S = 0.5

GRID_HZ = 31.25
FRAME_S = 3.0
FRAMES_OVERLAPPING = 6
HARMONICS = np.arange(1, 6)


class Harmonics:
    """A wave in step with the compressions that show in the signal; zero where none do."""

    def __init__(self, fs: float) -> None:
        step = max(round(fs / GRID_HZ), 1)
        self._hop = round(FRAME_S * fs / step / FRAMES_OVERLAPPING)
        length = self._hop * FRAMES_OVERLAPPING
        self._taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        self._fs = fs / step
        self._down, self._up = Decimator(1, step), Interpolator(1, step)
        self._signal, self._wave = Backlog(1, length - self._hop), Backlog(1, length - self._hop)
        self.delay = length * step + self._down.delay + self._up.delay

    def push(self, rows: Samples) -> Samples:
        self._signal.append(self._down.push(rows))
        finished = [np.empty((1, 0))]
        while self._signal.rows.shape[1] >= len(self._taper):
            start = self._signal.start
            self._wave.extend_to(start + len(self._taper))
            self._wave.rows[0] += self._wave_in(self._signal.rows[0, : len(self._taper)])
            self._signal.take_until(start + self._hop)
            wave = self._wave.take_until(start + self._hop)
            if start >= 0:
                finished.append(wave)
        return self._up.push(np.hstack(finished))

    def _wave_in(self, frame: Samples) -> Samples:
        phase = compression_phase(without_baseline(frame, self._fs), self._fs)
        if phase is None:
            return np.zeros(len(frame))
        wave: Samples = self._taper * (HARMONICS**-1.0 @ np.cos(np.outer(HARMONICS, phase)))
        return wave


def own_reference(source: Source, fs: float) -> Harmonics | Decimator | None:
    if source == "low-band":  # this takes VF along with the artifact
        return Decimator(1, 1, low_pass(min(LOW_BAND_HZ / fs, 0.5), round(LOW_BAND_REACH_S * fs)))
    return Harmonics(fs) if source == "harmonics" else None
