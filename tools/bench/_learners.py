"""Learners' compressions, and movements that are none, as a phone or a cheap sensor feels them."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from aed.dsp import Samples
from tools.bench._known_motion import MM_PER_S2_PER_G

# Filling the period; a quick stroke and a rest; held at the bottom; a bounce after the release.
Style = Literal["smooth", "jab", "hold", "rebound"]
STYLES: tuple[Style, ...] = get_args(Style)

FINE_HZ = 500
STEP_G = 0.1 / 9.80665  # browsers round to 0.1 m/s²


@dataclass(frozen=True)
class Movement:
    """Acceleration in g (forward, sideways, up) and the sensor's turn in radians, at `FINE_HZ`."""

    acceleration_g: Samples
    turn_rad: Samples
    deepest_s: Samples
    depths_mm: Samples

    def felt(
        self, sensor_hz: float = 60, *, gravity: bool = True, seed: int = 0, fs: float = 250
    ) -> Samples:
        """Mounted anyhow, of either sign, sampled unfiltered, rounded, and raised to `fs`."""
        rng = np.random.default_rng(seed)
        t = np.arange(0, (len(self.turn_rad) - 1) / FINE_HZ, 1 / sensor_hz)
        taken = np.round(t * FINE_HZ).astype(int)
        reading = self.acceleration_g[taken] + (0, 0, gravity)
        reading = Rotation.from_rotvec(self.turn_rad[taken]).apply(reading, inverse=True)
        reading = rng.choice([-1, 1]) * Rotation.from_quat(rng.normal(size=4)).apply(reading)
        reading += rng.normal(0, 0.01, 3) + rng.normal(0, 0.006, reading.shape)
        spline = CubicSpline(t, np.round(reading / STEP_G) * STEP_G)
        return np.asarray(spline(np.arange(0, t[-1], 1 / fs)))


def learner(
    rate: float,
    depth_mm: float,
    style: Style,
    *,
    seed: int = 0,
    count: int = 30,
    uneven: float = 0.08,
    jolt_g: float = 0.0,
    rocking_deg: float = 3.0,
) -> Movement:
    """One run of uneven strokes, slightly aslant, between 3 s and 5 s of stillness."""
    rng = np.random.default_rng(seed)
    periods_s = 60 / rate * (1 + uneven * rng.normal(size=count).clip(-2, 2))
    depths_mm = depth_mm * (1 + uneven * rng.normal(size=count).clip(-2, 2))
    starts_s = 3 + np.cumsum(periods_s) - periods_s
    t = np.arange(0, 8 + periods_s.sum(), 1 / FINE_HZ)
    path_mm, jolts_g, deepest_s = np.zeros(len(t)), np.zeros(len(t)), []
    quick_s, skew, jolt_hz = rng.uniform(0.17, 0.26), rng.uniform(0.42, 0.52), rng.uniform(3.5, 7)
    for start_s, period_s, depth in zip(starts_s, periods_s, depths_mm, strict=True):
        travel_s = period_s if style == "smooth" else min(2 * quick_s, 0.85 * period_s)
        held_s = 0.45 * (period_s - travel_s) if style == "hold" else 0.0
        since_s, down_s, end_s = t - start_s, skew * travel_s, travel_s + held_s
        path_mm += depth * _ease(since_s / down_s) * _ease((end_s - since_s) / (travel_s - down_s))
        if style == "rebound":
            path_mm += 0.15 * depth * _burst(since_s - 0.85 * end_s, 0.4, 4.0, np.pi)
        jolts_g += jolt_g * rng.uniform(0.6, 1.2) * _burst(since_s, 0.45, jolt_hz, rng.normal())
        deepest_s.append(start_s + down_s + held_s / 2)
    upward_g = _acceleration_g(-path_mm)
    slant, axle = rng.normal(0, 0.12, 2), rng.normal(size=3)
    moving = (t > 3) & (t < t[-1] - 5)
    sway_g = 0.08 * upward_g[moving].std() * _noise(rng, len(t), 0.3, 4) * moving[:, None]
    acceleration_g = np.outer(upward_g, [*slant, 1]) + np.outer(jolts_g, [1, 0.2, 0.05]) + sway_g
    rocking = np.outer(path_mm / depth_mm, axle / np.linalg.norm(axle))
    turn = np.radians(rocking_deg) * (rocking + 0.15 * _noise(rng, len(t), 0.05, 0.5))
    return Movement(acceleration_g, turn, np.array(deepest_s), depths_mm)


def walking(seed: int) -> Movement:
    """Half a minute of steps, which bounce, surge and sway, with a swinging arm."""
    rng = np.random.default_rng(seed)
    t, moving = _spell(30)
    steps = np.cumsum(rng.uniform(1.4, 2.2) * (1 + 0.03 * _noise(rng, len(t), 0.1, 1)[:, 0]))
    angle, bounce_g = 2 * np.pi * steps / FINE_HZ, rng.uniform(0.12, 0.35)
    acceleration_g = bounce_g * np.column_stack(
        [
            rng.uniform(0.5, 0.9) * np.cos(angle + rng.normal(0, 0.4)),
            rng.uniform(0.3, 0.7) * np.sin(angle / 2 + rng.uniform(0, 6)),
            np.sin(angle) + 0.3 * np.sin(2 * angle + rng.uniform(0, 6)),
        ]
    )
    acceleration_g += 0.15 * bounce_g * _noise(rng, len(t), 0.5, 12)
    swing = np.outer(np.sin(angle / 2), [0, np.radians(rng.choice([1, 4, 15])), 0])
    return _no_compressions(acceleration_g * moving, swing * moving)


def vehicle(seed: int) -> Movement:
    """Half a minute of road: the body's bounce on its springs, vibration, bends and braking."""
    rng = np.random.default_rng(seed)
    t, moving = _spell(30)
    bounce_hz, bounce_g = rng.uniform(1.0, 2.0), rng.uniform(0.03, 0.12)
    acceleration_g = (
        bounce_g * _noise(rng, len(t), 0.7 * bounce_hz, 1.4 * bounce_hz) * (0.5, 0.5, 1)
        + 0.04 * _noise(rng, len(t), 6, 25)
        + 0.08 * _noise(rng, len(t), 0.03, 0.25) * (1, 1, 0)
    )
    return _no_compressions(acceleration_g * moving, np.zeros((len(t), 3)))


def picking_up(seed: int) -> Movement:
    """A phone is lifted, turned, held with a tremor and put down again, three times."""
    rng = np.random.default_rng(seed)
    t, _ = _spell(21)
    place_mm, turn = np.zeros((len(t), 3)), np.zeros((len(t), 3))
    for start_s in 3, 10, 17:
        lift_s, end_s = rng.uniform(0.5, 1.2), start_s + rng.uniform(2.5, 5)
        held = (_ease((t - start_s) / lift_s) * _ease((end_s - t) / lift_s))[:, None]
        wander_mm = 12 * _noise(rng, len(t), 0.1, 0.6, order=4)
        place_mm += held * (rng.normal((0, 0, 250), (120, 120, 80)) + wander_mm)
        turn += held * (rng.normal(0, 0.6, 3) + 0.05 * _noise(rng, len(t), 0.2, 2))
    return _no_compressions(_acceleration_g(place_mm), turn)


def _no_compressions(acceleration_g: Samples, turn_rad: Samples) -> Movement:
    return Movement(acceleration_g, turn_rad, np.empty(0), np.empty(0))


def _spell(length_s: float) -> tuple[Samples, Samples]:
    t = np.arange(0, length_s + 6, 1 / FINE_HZ)
    return t, (_ease((t - 3) / 0.5) * _ease((3 + length_s - t) / 0.5))[:, None]


def _ease(progress: Samples) -> Samples:
    return np.asarray(np.sin(np.pi / 2 * progress.clip(0, 1)) ** 2)


def _burst(since_s: Samples, length_s: float, hz: float, phase: float) -> Samples:
    envelope = _ease(2 * since_s / length_s) * _ease(2 - 2 * since_s / length_s)
    return np.asarray(envelope * np.sin(2 * np.pi * hz * since_s + phase))


def _acceleration_g(place_mm: Samples) -> Samples:
    bend = np.gradient(np.gradient(place_mm, axis=0), axis=0)
    return np.asarray(bend * FINE_HZ**2 / MM_PER_S2_PER_G)


def _noise(
    rng: np.random.Generator, length: int, low_hz: float, high_hz: float, order: int = 2
) -> Samples:
    """Three axes, each with an RMS of 1."""
    band = butter(order, (low_hz, high_hz), "band", fs=FINE_HZ, output="sos")
    noise = sosfilt(band, rng.normal(size=(length, 3)), axis=0)
    return np.asarray(noise / noise.std(axis=0))
