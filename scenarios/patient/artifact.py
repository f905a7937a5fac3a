"""What compressions do to the ECG.

A real artifact is no fixed filter of the motion. Here the chest's depth gives only a phase and an
envelope; on them ride harmonics whose size and phase drift over many seconds and flutter from
beat to beat, and noise that does not repeat at all. `tools/bench/simulator.py` sets the result
beside a real recording.
"""

from dataclasses import dataclass

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.streams import Chunks, Overlay, Rng, Stream, count, ease, times, wander

FULL_DEPTH_MM = 55.0  # at which the artifact has its stated size
LAG = count(0.088)
MOVING, STILL = 0.25, 0.06  # envelopes at which the hands count as on and off
SWING_S = 2.5

_TURN = 2 * np.pi * (110 / 60) * LAG / CORE_HZ  # of a typical compression, in one lag
_COSINE_GAIN = 1 / (1 - np.cos(_TURN)) / FULL_DEPTH_MM
_SINE_GAIN = 1 / np.sin(_TURN) / FULL_DEPTH_MM
_ENVELOPE_GAIN = 1 / np.tanh(1.0)
_ROUNDING = np.hanning(count(0.2)) / np.hanning(count(0.2)).sum()  # or a piston's phase would jump
_BEFORE, _MIDDLE, _AFTER = (np.pad(_ROUNDING, (n * LAG, (2 - n) * LAG)) for n in range(3))
_COSINE_TAPS = (2 * _MIDDLE - _BEFORE - _AFTER) * _COSINE_GAIN
_SINE_TAPS = (_BEFORE - _AFTER) * _SINE_GAIN
_HARMONICS = np.arange(1.0, 7.0)[:, None]


@dataclass(frozen=True)
class Texture:
    """How the artifact of one kind of compression is made up, and how much it varies."""

    heights: tuple[float, ...]  # of harmonics 1 to 6
    drift: float  # over many seconds, in nepers and radians
    flutter: tuple[float, ...]  # from beat to beat, against each harmonic's height
    surge: float  # of the whole, from beat to beat, in nepers
    noise: float  # against the whole


BY_HAND = Texture(
    heights=(1.0, 0.72, 0.06, 0.06, 0.03, 0.02),
    drift=0.5,
    flutter=(0.22, 0.22, 1.0, 1.0, 1.0, 1.0),
    surge=0.19,
    noise=0.22,
)
BY_MACHINE = Texture(
    heights=(1.0, 0.75, 0.55, 0.4, 0.3, 0.2),
    drift=0.12,
    flutter=(0.05, 0.05, 0.1, 0.1, 0.2, 0.2),
    surge=0.03,
    noise=0.08,
)


class Artifact:
    """Turns depth into mV. Causal, so it follows a real sensor as well as a virtual rescuer."""

    def __init__(self, rms_mv: float, rng: Rng) -> None:
        self._rms_mv = rms_mv
        self._rng = rng
        self._textures = {
            by_machine: Stream(_modulation(texture, rng.spawn(1)[0]))
            for by_machine, texture in ((False, BY_HAND), (True, BY_MACHINE))
        }
        self._recent_mm = np.zeros(2 * LAG + len(_ROUNDING) - 1)
        self._swings = Overlay(1)
        self._hands_on = False
        self.by_machine = False

    def push(self, depth_mm: Samples) -> Samples:
        length = len(depth_mm)
        depths = np.concatenate([self._recent_mm, depth_mm])
        self._recent_mm = depths[length:]
        swing: Samples = self._swings.take(length)[0]
        if not self._hands_on and not np.count_nonzero(depths):
            return swing
        envelope, phase = _envelope_and_phase(depths)
        self._swing_if_hands_moved(float(envelope[-1]))
        modulation = self._textures[self.by_machine].take(length)
        heights, shifts, noise = modulation[:6], modulation[6:12], modulation[12]
        wave = np.add.reduce(heights * np.cos(_HARMONICS * phase + shifts)) + noise
        return np.asarray(self._rms_mv * envelope * wave + swing)

    def _swing_if_hands_moved(self, envelope: float) -> None:
        """The pads' baseline swings for a second or so when weight comes off the chest."""
        lifted = self._hands_on and envelope < STILL
        if lifted and not self.by_machine:
            t = times(SWING_S)
            size_mv = self._rms_mv * self._rng.uniform(1.0, 3.0) * self._rng.choice([-1, 1])
            wave = np.sin(2 * np.pi * self._rng.uniform(0.6, 1.0) * t) * np.exp(-t / 0.4)
            self._swings.add(size_mv * wave * ease(t / 0.1) * ease(SWING_S - t))
        self._hands_on = not lifted and (self._hands_on or envelope > MOVING)


def _envelope_and_phase(depth_mm: Samples) -> tuple[Samples, Samples]:
    """Three samples a lag apart fix a sinusoid, whatever steady lean lies under it."""
    cosine, sine = np.correlate(depth_mm, _COSINE_TAPS), np.correlate(depth_mm, _SINE_TAPS)
    return np.tanh(np.hypot(cosine, sine)) * _ENVELOPE_GAIN, np.arctan2(sine, cosine)


def _modulation(texture: Texture, rng: Rng) -> Chunks:
    """Rows: the six harmonics' heights, their six phases, and the noise; of unit RMS in all."""
    heights = np.array(texture.heights)[:, None] * np.exp(0.2 * rng.standard_normal((6, 1)))
    shifts = rng.uniform(0, 2 * np.pi, (6, 1))
    flutter = np.array(texture.flutter)[:, None] / np.sqrt(2)
    sources = wander(rng, 8.0, 12), wander(rng, 0.26, 13), wander(rng, 0.1), wander(rng, 0.036)
    for slow, fast, rumble, hiss in zip(*sources, strict=True):
        drifted = heights * np.exp(texture.drift * slow[:6])
        size = np.exp(0.3 * texture.drift * slow[0] + texture.surge * fast[12] - texture.surge)
        drifted *= size * np.sqrt(2 / np.sum(drifted**2, axis=0))
        yield np.vstack(
            [
                drifted * (1 + flutter * fast[:6]),
                shifts + texture.drift * slow[6:] + flutter * fast[6:12],
                texture.noise * size * (0.8 * rumble + 0.6 * hiss),
            ]
        )
