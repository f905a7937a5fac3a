"""Chest motion that is known exactly, and an accelerometer on it. Independent of the simulator."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import butter, sosfilt

from aed.dsp import Samples

Shape = Literal["sine", "rest", "piston"]

MM_PER_S2_PER_G = 9806.65
NOISE_G = 0.008
OFFSET_G = (0.01, -0.01, 0.005)
PISTON_TRAVEL_S = 0.11


@dataclass(frozen=True)
class KnownMotion:
    fs: float
    depth_mm: Samples
    deepest_s: Samples

    def accelerometer(self, tilt_deg: float = 0.0, gravity: bool = True, seed: int = 0) -> Samples:
        """Three axes in g, with noise and offset."""
        upward_g = -np.gradient(np.gradient(self.depth_mm)) * self.fs**2 / MM_PER_S2_PER_G
        tilt = np.radians(tilt_deg)
        up = np.array([0.6 * np.sin(tilt), 0.8 * np.sin(tilt), np.cos(tilt)])
        noise = np.random.default_rng(seed).normal(OFFSET_G, NOISE_G, (len(upward_g), 3))
        return np.outer(upward_g + gravity, up) + noise


def compressions(
    rate: float = 110.0,
    depth_mm: float = 50.0,
    shape: Shape = "sine",
    count: int = 30,
    start_s: float = 2.0,
    fs: float = 250.0,
) -> KnownMotion:
    """One run, followed by 3 s of stillness."""
    period_s = 60 / rate
    cycles = (np.arange(round((start_s + count * period_s + 3) * fs)) / fs - start_s) / period_s
    travel = PISTON_TRAVEL_S / period_s
    length, flank = {"sine": (1, 0.5), "rest": (0.7, 0.35), "piston": (0.5 + travel, travel)}[shape]
    from_edge = np.minimum(cycles % 1, length - cycles % 1)
    path = np.sin(np.pi / 2 * np.clip(from_edge / flank, 0, 1)) ** 2
    deepest_s = start_s + period_s * (np.arange(count) + length / 2)
    return KnownMotion(fs, depth_mm * path * ((cycles >= 0) & (cycles < count)), deepest_s)


def handling(band_hz: tuple[float, float], rms_g: float, seed: int, fs: float = 250.0) -> Samples:
    """Three axes: still for 3 s, moved at random for 13 s, still for 4 s."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(20 * fs)) / fs
    shaken = sosfilt(butter(2, band_hz, "band", fs=fs, output="sos"), rng.normal(size=(3, len(t))))
    shaken *= rms_g / shaken.std() * ((t >= 3) & (t < 16))
    reading: Samples = shaken.T + rng.normal((0, 0, 1), NOISE_G, (len(t), 3))
    return reading
