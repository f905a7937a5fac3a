"""Every rhythm as an endless signal of two rows: the ECG in mV, and the pulse that it drives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.beats import Complex, add_pacing_spike, pulse_wave
from scenarios.patient.streams import CHUNK, Chunks, Rng, Stream, Tape, count, oscillator, wander
from scenarios.patient.vitals import Vitals

Now = Callable[[], Vitals]  # asked again at every beat, so that vitals can drift

PREMATURITY = 0.62  # an ectopic beat's interval, as a share of the normal one
SINE_PEAK_TO_RMS = 2 * np.sqrt(2)
VF_PEAK_TO_RMS = 4.5


@dataclass(frozen=True)
class Anatomy:
    """What stays the same in one patient from rhythm to rhythm."""

    conducted: Complex
    ventricular: Complex
    size_mv: float
    reflection: float

    @classmethod
    def draw(cls, rng: Rng) -> "Anatomy":
        return cls(
            Complex.narrow(rng), Complex.wide(rng), rng.uniform(0.9, 1.7), rng.uniform(0.08, 0.3)
        )


def rhythm_signal(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """The rhythm that `now` names, of the size that it gives."""
    vitals = now()
    match vitals.rhythm:
        case "vf":
            size_mv = vitals.amplitude_mv or anatomy.size_mv * rng.uniform(0.8, 1.2)
            return _pulseless(
                _fibrillation(rng, size_mv, (vitals.rate or rng.uniform(250, 360)) / 60)
            )
        case "fine_vf":
            size_mv = vitals.amplitude_mv or rng.uniform(0.22, 0.28)
            return _pulseless(
                _fibrillation(rng, size_mv, (vitals.rate or rng.uniform(240, 330)) / 60)
            )
        case "asystole":
            size_mv = vitals.amplitude_mv or 0.02
            return _pulseless(size_mv / 5 * drift[0] for drift in wander(rng, 0.25))
        case "vt" | "torsades":
            return _tachycardia(now, rng, vitals.amplitude_mv or 1.5 * anatomy.size_mv)
        case "af":
            return _with_atrial_waves(_beats(now, anatomy, rng), rng)
        case _:
            return _beats(now, anatomy, rng)


def _pulseless(ecg: Chunks) -> Chunks:
    return (np.stack([chunk, np.zeros_like(chunk)]) for chunk in ecg)


def _period_s(vitals: Vitals) -> float:
    return 60 / (vitals.rate or 60)


def _fibrillation(rng: Rng, size_mv: float, rate_hz: float) -> Chunks:
    """Three wavefronts of unequal strength, each drifting in rate, which wax and wane together."""
    rates_hz = rate_hz * np.array([[1.0], [rng.uniform(0.76, 0.9)], [rng.uniform(1.12, 1.35)]])
    strengths = np.array([[1.0], [0.42], [0.33]])
    skews = rng.uniform(0, 2 * np.pi, (3, 1))
    phases = oscillator(rates_hz * (1 + 0.09 * drift) for drift in wander(rng, 0.22, 3))
    scale = size_mv / VF_PEAK_TO_RMS / np.sqrt(np.sum(strengths**2) / 2)
    for phase, swell, grain in zip(phases, wander(rng, 0.7, 3), wander(rng, 0.024), strict=True):
        fronts = np.sin(phase) + 0.22 * np.sin(2 * phase + skews) + 0.06 * np.sin(3 * phase)
        yield scale * ((strengths * np.exp(0.25 * swell - 0.06) * fronts).sum(0) + 0.08 * grain[0])


def _tachycardia(now: Now, rng: Rng, size_mv: float) -> Chunks:
    """Broad complexes that run into each other. In torsades their axis turns every few seconds."""
    twists = now().rhythm == "torsades"
    jitter = 0.05 if twists else 0.012
    harmonics = np.arange(1, 5)[:, None]
    heights = np.array([[1.0], [rng.uniform(0.2, 0.42)], [rng.uniform(0.06, 0.16)], [0.04]])
    shifts = harmonics * rng.uniform(0, 2 * np.pi) + rng.uniform(-0.6, 0.6, (4, 1))
    shifts[1:] += rng.uniform(0, 2 * np.pi)
    phases = oscillator((1 + jitter * d[0]) / _period_s(now()) for d in wander(rng, 0.4))
    axes = oscillator(0.17 * (1 + 0.2 * drift[0]) for drift in wander(rng, 2.0))
    scale = size_mv / SINE_PEAK_TO_RMS / np.sqrt(np.sum(heights**2) / 2)
    for phase, axis, swell in zip(phases, axes, wander(rng, 0.5), strict=True):
        angles = harmonics * phase + shifts
        ecg = (heights * np.cos(angles)).sum(0)
        if twists:
            ecg = 1.2 * np.cos(axis) * ecg + 0.35 * np.sin(axis) * (heights * np.sin(angles)).sum(0)
        pulse = 0.25 * (1 + np.sin(phase) + 0.25 * np.sin(2 * phase))
        yield np.stack([scale * (1 + 0.05 * swell[0]) * ecg, pulse])


def _with_atrial_waves(beats: Chunks, rng: Rng) -> Chunks:
    ventricles = Stream(beats)
    for waves in _pulseless(_fibrillation(rng, 0.12, rng.uniform(6.0, 7.5))):
        yield ventricles.take(CHUNK) + waves


def _beats(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """Separate beats, one chunk from each to the next."""
    vitals = now()
    usual, size_mv = _usual_complex(vitals, anatomy, rng)
    size_mv = vitals.amplitude_mv or size_mv
    tape, elapsed, filling_s = Tape(2), 0, _period_s(vitals)
    for is_ectopic, interval_s in _intervals(now, rng):
        period_s = _period_s(now())
        breath = np.sin(2 * np.pi * 0.23 * elapsed / CORE_HZ)
        shape = anatomy.ventricular if is_ectopic else usual
        ecg_mv = size_mv * (1.3 if is_ectopic else 1.0) * (1 + 0.05 * breath)
        stroke = min(filling_s / period_s, 1.25) ** (2.0 if is_ectopic else 1.0)
        beat = _beat(shape, round(period_s, 2), anatomy.reflection)
        beat = beat * np.array([[ecg_mv], [stroke * (1 + 0.06 * breath)]])
        if vitals.rhythm == "paced" and not is_ectopic:
            add_pacing_spike(beat[0])
        tape.add(beat)
        yield tape.take(count(interval_s))
        elapsed, filling_s = elapsed + count(interval_s), interval_s


@lru_cache(maxsize=16)
def _beat(shape: Complex, period_s: float, reflection: float) -> Samples:
    return np.stack([shape.ecg(period_s), pulse_wave(period_s, reflection)])


def _usual_complex(vitals: Vitals, anatomy: Anatomy, rng: Rng) -> tuple[Complex, float]:
    conducted, size_mv = anatomy.conducted, anatomy.size_mv
    match vitals.rhythm:
        case "svt" | "af":
            return replace(conducted, p=0.0), size_mv
        case "paced":
            return anatomy.ventricular, 1.2 * size_mv
        case "pea":  # a failing heart conducts slowly, and weakly
            slow = replace(
                conducted, p=conducted.p * rng.integers(2), width_s=rng.uniform(0.016, 0.028)
            )
            return slow, 0.7 * size_mv
        case _:
            return conducted, size_mv


def _intervals(now: Now, rng: Rng) -> Iterator[tuple[bool, float]]:
    """For each beat, whether it is ectopic, and the time to the next."""
    scatter = {"af": 0.22, "paced": 0.0, "svt": 0.005}.get(now().rhythm, 0.02)
    while True:
        period_s = _period_s(now())
        if rng.random() < now().ectopics_per_min * period_s / 60:
            yield False, PREMATURITY * period_s
            yield True, (2 - PREMATURITY) * period_s
        else:
            yield False, period_s * np.exp(scatter * np.clip(rng.normal(), -2, 2) - scatter**2 / 2)
