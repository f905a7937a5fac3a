"""How the breastbone moves: under simulated compressions, or as a real sensor felt it."""

import math
from dataclasses import dataclass, replace
from operator import mul

import numpy as np

from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Samples
from scenarios.patient.streams import Rng, count, ease, times

MM_PER_S2_PER_G = 9806.65
LONGEST_STROKE_S = 0.62  # a slow rescuer waits between strokes, and does not push in slow motion
LEAN_ON_S = 0.16

_TISSUE = np.hanning(11) / np.hanning(11).sum()  # nothing on a chest moves in a step
_TISSUE_DELAY_S = len(_TISSUE) // 2 / CORE_HZ

SPRING_RAD_S = 2 * math.pi * 0.4  # pulls the double integral back to rest, well below any CPR rate
GRAVITY_S = 2.0
RECOIL_MM = 12.0  # a movement smaller than this is no compression


@dataclass(frozen=True)
class Stroke:
    """One compression given to the virtual patient.

    Attributes:
        start_s: When the push begins, in seconds.
        period_s: The time until the next one is due, in seconds.
        depth_mm: How deep it goes, in mm.
        leaning_mm: How far the chest stays pressed afterwards, in mm.
        attack: Its shape. 2 is a sinusoid, and less starts and ends with more of a jolt.
        by_machine: Whether a piston gives it.
    """

    start_s: float
    period_s: float
    depth_mm: float
    leaning_mm: float = 0.0
    attack: float = 1.6
    by_machine: bool = False

    @property
    def t(self) -> float:
        """The time of its deepest point, in seconds."""
        return self.start_s + self._length_s * (0.5 if self.by_machine else 0.46) + _TISSUE_DELAY_S

    @property
    def _length_s(self) -> float:
        return (
            0.68 * self.period_s if self.by_machine else min(0.92 * self.period_s, LONGEST_STROKE_S)
        )

    def by_hand(self, rng: Rng) -> "Stroke":
        """Add the scatter in timing and depth that a practised person has.

        Args:
            rng: The source of the scatter.

        Returns:
            A new stroke, within about 3 % of this one.
        """
        timing, effort = (min(max(each, -2.5), 2.5) for each in rng.standard_normal(2).tolist())
        period_s = count(self.period_s * (1 + 0.03 * timing)) / CORE_HZ
        return replace(self, period_s=period_s, depth_mm=self.depth_mm * (1 + 0.03 * effort))

    def motion(self) -> Samples:
        """Draw the breastbone's movement.

        Returns:
            Two rows at 250 Hz: depth in mm, and acceleration into the chest in g.
        """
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


class Follower:
    """Works out the chest's depth from the raw samples of a real sensor in a manikin."""

    def __init__(self) -> None:
        self._gravity: list[float] = []
        self._depth_mm = self._speed_mm_s = 0.0
        self._top_mm = self._bottom_mm = 0.0
        self._descending = False
        self._last_stroke_s = -math.inf

    def depth_mm(self, motion: Block) -> Samples:
        """Return the depth by the best channel that has samples. With none, it stays still."""
        # A block is so short that plain floats are faster than numpy.
        samples = {c: v for c, s in motion.samples.items() if math.isfinite(sum(v := s.tolist()))}
        if Channel.DEPTH in samples:
            return motion.samples[Channel.DEPTH]
        if Channel.FORCE in samples:
            return depth_under_mm(motion.samples[Channel.FORCE])
        axes = [samples[axis] for axis in ACCELERATION if axis in samples]
        return self._integrate(self._downward_g(axes) if axes else [0.0] * len(motion))

    def stroke(self, depth_mm: Samples, now_s: float) -> Stroke | None:
        """The compression, if any, from which the chest has just risen."""
        shallowest, deepest = min(depths_mm := depth_mm.tolist()), max(depths_mm)
        if not self._descending:
            self._top_mm, self._bottom_mm = min(self._top_mm, shallowest), deepest
            self._descending = deepest > self._top_mm + RECOIL_MM
            return None
        self._bottom_mm = max(self._bottom_mm, deepest)
        if depths_mm[-1] > self._bottom_mm - RECOIL_MM:
            return None
        period_s = min(now_s - self._last_stroke_s, 1.0)
        stroke = Stroke(now_s - 0.6 * period_s, period_s, self._bottom_mm - self._top_mm)
        self._descending, self._top_mm, self._last_stroke_s = False, shallowest, now_s
        return stroke

    def _downward_g(self, axes: list[list[float]]) -> list[float]:
        means = [sum(axis) / len(axis) for axis in axes]
        known = self._gravity if len(self._gravity) == len(means) else means
        weight = min(len(axes[0]) / CORE_HZ / GRAVITY_S, 1)
        self._gravity = [g + (mean - g) * weight for g, mean in zip(known, means, strict=True)]
        strength = math.hypot(*self._gravity)
        if strength <= 0.5:  # the sensor leaves gravity out, so its last axis is taken to be up
            return [self._gravity[-1] - each for each in axes[-1]]
        rows = zip(*axes, strict=True)
        return [strength - sum(map(mul, self._gravity, row)) / strength for row in rows]

    def _integrate(self, downward_g: list[float]) -> Samples:
        depths = []
        for push_g in downward_g:
            restoring = SPRING_RAD_S * (1.4 * self._speed_mm_s + SPRING_RAD_S * self._depth_mm)
            self._speed_mm_s += (push_g * MM_PER_S2_PER_G - restoring) / CORE_HZ
            self._depth_mm += self._speed_mm_s / CORE_HZ
            depths.append(self._depth_mm)
        return np.array(depths)
