"""How the breastbone moves under hands or a piston."""

from dataclasses import dataclass, replace

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.streams import Rng, count, ease, times

MM_PER_S2_PER_G = 9806.65
LONGEST_STROKE_S = 0.62  # a slow rescuer waits between strokes, and does not push in slow motion
LEAN_ON_S = 0.16

_TISSUE = np.hanning(11) / np.hanning(11).sum()  # nothing on a chest moves in a step
_TISSUE_DELAY_S = len(_TISSUE) // 2 / CORE_HZ


@dataclass(frozen=True)
class Stroke:
    """One compression, as it really was."""

    start_s: float
    period_s: float  # until the next one is due
    depth_mm: float
    leaning_mm: float = 0.0
    attack: float = 1.6  # 2 is a sinusoid; less starts and ends with more of a jolt
    by_machine: bool = False

    @property
    def t(self) -> float:
        """The time of its deepest point."""
        return self.start_s + self._length_s * (0.5 if self.by_machine else 0.46) + _TISSUE_DELAY_S

    @property
    def _length_s(self) -> float:
        return (
            0.68 * self.period_s if self.by_machine else min(0.92 * self.period_s, LONGEST_STROKE_S)
        )

    def by_hand(self, rng: Rng) -> "Stroke":
        """The same stroke, as unsteady as a practised person makes it."""
        timing, effort = np.clip(rng.standard_normal(2), -2.5, 2.5).tolist()
        period_s = count(self.period_s * (1 + 0.03 * timing)) / CORE_HZ
        return replace(self, period_s=period_s, depth_mm=self.depth_mm * (1 + 0.03 * effort))

    def motion(self) -> Samples:
        """Two rows: depth in mm, and acceleration into the chest in g."""
        t = times(self.period_s + LEAN_ON_S)
        progress = np.minimum(t / self._length_s, 1)
        if self.by_machine:
            shape = ease(progress / 0.3) * ease((1 - progress) / 0.3)
        else:
            shape = np.abs(np.sin(np.pi * progress ** (np.log(0.5) / np.log(0.46)))) ** self.attack
        # One stroke's lean fades as the next one's grows, so through a run their sum is steady.
        lean = ease(t / LEAN_ON_S) - ease((t - count(self.period_s) / CORE_HZ) / LEAN_ON_S)
        depth_mm = np.convolve(
            (self.depth_mm - self.leaning_mm) * shape + self.leaning_mm * lean, _TISSUE
        )
        depth_mm = np.concatenate([[0.0], depth_mm, [0.0]])
        bend = np.convolve(depth_mm, [1, -2, 1], "same")
        return np.stack([depth_mm, bend * (CORE_HZ**2 / MM_PER_S2_PER_G)])


def force_n(depth_mm: Samples) -> Samples:
    """A chest stiffens as it is pressed: about 400 N at 55 mm."""
    return depth_mm * (4.0 + 0.06 * depth_mm)


def depth_under_mm(force: Samples) -> Samples:
    """The inverse of `force_n`."""
    return (np.sqrt(16 + 0.24 * np.maximum(force, 0)) - 4.0) / 0.12
