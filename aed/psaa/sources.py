"""References that a signal provides for itself, where there is no sensor."""

import numpy as np

from aed.dsp import Samples
from aed.psaa.resampling import Decimator, Interpolator, low_pass
from aed.psaa.settings import Source
from aed.psaa.tape import Tape

LOW_BAND_HZ = 6.0
LOW_BAND_REACH_S = 0.5

GRID_HZ = 31.25
FRAME_S = 3.0
FRAMES_OVERLAPPING = 6
RATES_PER_MIN = np.arange(75.0, 140.0, 0.5)
HARMONICS = np.arange(1, 6)
# A heart at the same rate spreads its power over many harmonics; VF and VT lack the fundamental.
LEAST_SHARE_OF_FIRST_TWO = 0.45
LEAST_SHARE_OF_FUNDAMENTAL = 0.08


class Harmonics:
    """A wave in step with the compressions that show in the signal; zero where none do."""

    def __init__(self, fs: float) -> None:
        step = max(round(fs / GRID_HZ), 1)
        self._hop = round(FRAME_S * fs / step / FRAMES_OVERLAPPING)
        length = self._hop * FRAMES_OVERLAPPING
        self._taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        self._phases = 2 * np.pi * np.outer(RATES_PER_MIN / 60, np.arange(length) * step / fs)
        self._probes = np.exp(-1j * np.array([self._phases, 2 * self._phases])) * self._taper
        self._down, self._up = Decimator(1, step), Interpolator(1, step)
        self._signal, self._wave = Tape(1, length - self._hop), Tape(1, length - self._hop)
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
        frame = frame - np.average(frame, weights=self._taper)
        amplitudes = self._probes @ frame
        powers = 2 * np.abs(amplitudes) ** 2 / self._taper.sum()
        best = int(powers.sum(axis=0).argmax())
        total = self._taper @ frame**2
        if not (
            powers[:, best].sum() > LEAST_SHARE_OF_FIRST_TWO * total
            and powers[0, best] > LEAST_SHARE_OF_FUNDAMENTAL * total
        ):
            return np.zeros(len(frame))
        phase = self._phases[best] + np.angle(amplitudes[0, best])
        wave: Samples = self._taper * (HARMONICS**-1.0 @ np.cos(np.outer(HARMONICS, phase)))
        return wave


def own_reference(source: Source, fs: float) -> Harmonics | Decimator | None:
    if source == "low-band":  # this takes VF along with the artifact
        return Decimator(1, 1, low_pass(min(LOW_BAND_HZ / fs, 0.5), round(LOW_BAND_REACH_S * fs)))
    return Harmonics(fs) if source == "harmonics" else None
