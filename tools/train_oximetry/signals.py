"""Simulated pulses, motion and light: for training, the benchmark and the tests."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from aed.dsp import Samples

Rhythm = Literal["regular", "irregular", "ectopic", "bigeminy"]
MotionKind = Literal["noise", "bursts", "rhythmic"]
PULSE_BAND_HZ = (0.5, 4.0)


@dataclass(frozen=True)
class Shape:
    """A rise, a run-off and a second peak. Times are at 60 a minute, and shrink at faster rates."""

    rise_s: float = 0.16
    run_off_s: float = 0.35
    second_peak: float = 0.2
    second_peak_s: float = 0.3  # after the first
    longest_s: float = 1.3  # beyond this period, the pulse grows no wider
    filling: float | None = None  # a beat's size is its period, against the mean, to this power
    is_rounded: bool = False  # falls like a bell curve, as after heavy filtering


def beat_times(
    rng: np.random.Generator,
    rate_per_min: float,
    duration_s: float,
    rhythm: Rhythm = "regular",
    scatter: float = 0.02,
) -> Samples:
    periods_s = np.full(int(duration_s * rate_per_min / 60 * 1.5) + 4, 60 / rate_per_min)
    periods_s *= np.exp(rng.normal(0, 0.18 if rhythm == "irregular" else scatter, len(periods_s)))
    if rhythm == "ectopic":
        early = np.flatnonzero(rng.random(len(periods_s) - 1) < 0.12)
        periods_s[early] *= 0.65
        periods_s[early + 1] *= 1.35
    if rhythm == "bigeminy":
        periods_s *= 1 + rng.uniform(0.1, 0.3) * (-1) ** np.arange(len(periods_s))
    times_s: Samples = np.cumsum(periods_s) - periods_s[0] * rng.random()
    return times_s[times_s < duration_s]


def pulse_wave(
    beats_s: Samples, duration_s: float, fs: float, shape: Shape | None = None
) -> Samples:
    """Blood volume, about 1 from foot to peak, and steepest at `beats_s`."""
    shape = shape or Shape()
    t = np.arange(round(duration_s * fs)) / fs
    wave = np.zeros(len(t))
    periods_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    usual_s = float(np.median(periods_s) if shape.filling is None else periods_s.mean())
    scale = min(usual_s, shape.longest_s) ** 0.7
    width_s = shape.rise_s * scale / 2.5
    for beat_s, period_s in zip(beats_s, periods_s, strict=True):
        near = slice(max(round((beat_s - 0.5) * fs), 0), round((beat_s + 4) * fs))
        since_peak_s = t[near] - beat_s - width_s
        after = np.maximum(since_peak_s, 0) / (shape.run_off_s * scale)
        fall = np.exp(-8 * after**2) if shape.is_rounded else (1 + 2 * after) * np.exp(-2 * after)
        first = np.exp(-0.5 * (np.minimum(since_peak_s, 0) / width_s) ** 2) * fall
        second = np.exp(
            -0.5 * ((since_peak_s - shape.second_peak_s * scale) / (1.2 * width_s)) ** 2
        )
        wave[near] += min((period_s / usual_s) ** (shape.filling or 1), 1.2) * (
            first + shape.second_peak * second
        )
    low, high = np.percentile(wave, [2, 98])
    return np.asarray((wave - wave.mean()) / (high - low))


def band_noise(
    rng: np.random.Generator, length: int, fs: float, band_hz: tuple[float, float]
) -> Samples:
    """Of unit RMS."""
    hz = np.fft.rfftfreq(length, 1 / fs)
    inside = (hz >= band_hz[0]) & (hz <= band_hz[1])
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * inside, length)
    return np.asarray(noise / noise.std())


def motion(rng: np.random.Generator, length: int, fs: float, kind: MotionKind = "noise") -> Samples:
    """In the pulse's band, and of unit RMS."""
    moved = band_noise(rng, length, fs, PULSE_BAND_HZ)
    if kind == "bursts":
        moved *= np.maximum(band_noise(rng, length, fs, (0.03, 0.2)), 0)
    elif kind == "rhythmic":
        hz = rng.uniform(0.8, 3.0) * (1 + 0.08 * band_noise(rng, length, fs, (0.03, 0.3)))
        moved = np.sin(2 * np.pi * np.cumsum(hz) / fs) + 0.2 * moved
    return np.asarray(moved / moved.std())


def light(
    rng: np.random.Generator,
    wave: Samples,
    spo2_pct: float | Samples,
    *,
    perfusion: float = 0.02,
    moved: float | Samples = 0.0,
    moved_ratio: float = 1.0,
    noise: float = 1e-4,
) -> tuple[Samples, Samples]:
    """Infrared and red, on the line 110 - 25 R. `moved` is in the unit of `wave`."""
    ratio = (110 - spo2_pct) / 25
    ir = 120_000 * (1 - perfusion * (wave + moved) + rng.normal(0, noise, len(wave)))
    red = 90_000 * (
        1 - perfusion * (ratio * wave + moved_ratio * moved) + rng.normal(0, noise, len(wave))
    )
    return ir, red
