"""The chest's depth, worked out from the raw samples of a real sensor in a manikin."""

import math

import numpy as np

from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Samples
from scenarios.patient.chest import MM_PER_S2_PER_G, Stroke, depth_under_mm

SPRING_RAD_S = 2 * math.pi * 0.4  # pulls the double integral back to rest, well below any CPR rate
GRAVITY_S = 2.0
RECOIL_MM = 12.0  # a movement smaller than this is no compression


class Follower:
    def __init__(self) -> None:
        self._gravity: Samples | None = None
        self._depth_mm = self._speed_mm_s = 0.0
        self._top_mm = self._bottom_mm = 0.0
        self._descending = False
        self._last_stroke_s = -math.inf

    def depth_mm(self, motion: Block) -> Samples:
        """From the best channel that has samples; a chest that nothing measures lies still."""
        samples = {c: s for c, s in motion.samples.items() if np.isfinite(s).all()}
        if Channel.DEPTH in samples:
            return samples[Channel.DEPTH]
        if Channel.FORCE in samples:
            return depth_under_mm(samples[Channel.FORCE])
        axes = [samples[axis] for axis in ACCELERATION if axis in samples]
        return self._integrate(self._downward_g(np.array(axes)) if axes else np.zeros(len(motion)))

    def stroke(self, depth_mm: Samples, now_s: float) -> Stroke | None:
        """The compression, if any, from which the chest has just risen."""
        shallowest, deepest = float(depth_mm.min()), float(depth_mm.max())
        if not self._descending:
            self._top_mm, self._bottom_mm = min(self._top_mm, shallowest), deepest
            self._descending = deepest > self._top_mm + RECOIL_MM
            return None
        self._bottom_mm = max(self._bottom_mm, deepest)
        if depth_mm[-1] > self._bottom_mm - RECOIL_MM:
            return None
        period_s = min(now_s - self._last_stroke_s, 1.0)
        stroke = Stroke(now_s - 0.6 * period_s, period_s, self._bottom_mm - self._top_mm)
        self._descending, self._top_mm, self._last_stroke_s = False, shallowest, now_s
        return stroke

    def _downward_g(self, axes: Samples) -> Samples:
        mean = axes.mean(axis=1)
        if self._gravity is None or len(self._gravity) != len(mean):
            self._gravity = mean
        self._gravity += (mean - self._gravity) * min(axes.shape[1] / CORE_HZ / GRAVITY_S, 1)
        strength = float(np.linalg.norm(self._gravity))
        up = self._gravity / strength if strength > 0.5 else np.eye(len(mean))[-1]
        return np.asarray(up @ (self._gravity[:, None] - axes))

    def _integrate(self, downward_g: Samples) -> Samples:
        depths = []
        for push in (downward_g * MM_PER_S2_PER_G).tolist():
            restoring = SPRING_RAD_S * (1.4 * self._speed_mm_s + SPRING_RAD_S * self._depth_mm)
            self._speed_mm_s += (push - restoring) / CORE_HZ
            self._depth_mm += self._speed_mm_s / CORE_HZ
            depths.append(self._depth_mm)
        return np.array(depths)
