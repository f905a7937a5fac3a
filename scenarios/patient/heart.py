"""Draws the ECG of every rhythm and the pulse that it drives, and fades between rhythms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import repeat

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.streams import (
    CHUNK,
    Chunks,
    Overlay,
    Rng,
    Stream,
    bell,
    count,
    ease,
    oscillator,
    times,
    wander,
)
from scenarios.patient.vitals import Vitals

CROSSFADE = count(0.2)

BEAT_S = 1.6  # from before the P wave to the end of the pulse's run-off
R_WAVE_S = 0.28
TRANSIT_S = 0.2  # from the R wave to the foot of the pulse
SPIKE_AT = count(R_WAVE_S - 0.06)
PACING_SPIKE_MV = np.array([2.5, -0.5, -0.15, -0.05])  # 2 ms wide, so one sample and its recovery

_T = times(BEAT_S) - R_WAVE_S

Now = Callable[[], Vitals]  # asked again at every beat, so that vitals can drift

PREMATURITY = 0.62  # an ectopic beat's interval, as a share of the normal one
SINE_PEAK_TO_RMS = 2 * np.sqrt(2)
VF_PEAK_TO_RMS = 4.5


@dataclass(frozen=True)
class Complex:
    """P, Q, R, S and T as bells, with heights relative to the R wave."""

    p: float
    pr_s: float
    q: float
    s: float
    t: float
    width_s: float  # of the R wave
    t_width_s: float
    polarity: float = 1.0

    @classmethod
    def narrow(cls, rng: Rng) -> "Complex":
        u = rng.uniform
        return cls(
            p=u(0.08, 0.15),
            pr_s=u(0.14, 0.19),
            q=u(0.03, 0.15),
            s=u(0.1, 0.5),
            t=u(0.15, 0.35),
            width_s=u(0.009, 0.013),
            t_width_s=u(0.045, 0.06),
        )

    @classmethod
    def wide(cls, rng: Rng) -> "Complex":
        """A beat that starts in the ventricles: no P wave, and a T wave that opposes the rest."""
        u = rng.uniform
        return cls(
            p=0.0,
            pr_s=0.0,
            q=u(0.0, 0.12),
            s=u(0.1, 0.35),
            t=-u(0.25, 0.4),
            width_s=u(0.022, 0.03),
            t_width_s=u(0.06, 0.075),
            polarity=rng.choice([-1.0, 1.0]),
        )

    def ecg(self, period_s: float) -> Samples:
        """One beat of unit size, peak to peak. Its intervals shorten with the period (Bazett)."""
        haste = np.sqrt(min(period_s, 1.2))
        t_peak_s = 0.27 * haste + 2 * self.width_s
        t_width_s = self.t_width_s * haste * np.where(t_peak_s > _T, 1.15, 0.8)
        wave = (
            self.p * bell(_T, -self.pr_s * np.sqrt(haste), 0.022)
            - self.q * bell(_T, -2.2 * self.width_s, 0.8 * self.width_s)
            + bell(_T, 0.0, self.width_s)
            - self.s * bell(_T, 2.3 * self.width_s, 1.1 * self.width_s)
            + self.t * np.exp(-0.5 * ((_T - t_peak_s) / t_width_s) ** 2)
        )
        return np.asarray(self.polarity * wave / np.ptp(wave))


def pulse_wave(period_s: float, reflection: float) -> Samples:
    """Blood volume in the finger: a quick rise, a reflected wave, and a slow run-off."""
    t = np.maximum(_T - TRANSIT_S, 0) / np.sqrt(min(period_s, 1.0))
    systole = (t / 0.15) ** 3 * np.exp(3 - t / 0.05)
    run_off = (t / 0.3) ** 2 * np.exp(2 - t / 0.15) * (1 - t / t[-1]) ** 0.5
    wave = systole + 0.45 * run_off + reflection * bell(t, 0.42, 0.07)
    return np.asarray(wave / wave.max())


@dataclass(frozen=True)
class Anatomy:
    """What stays the same in one patient from rhythm to rhythm."""

    conducted: Complex
    ventricular: Complex
    size_mv: float
    reflection: float


def _rhythm_signal(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """The rhythm that `now` names, as two endless rows: the ECG in mV, and its pulse."""
    vitals = now()
    match vitals.rhythm:
        case "vf":
            size_mv = vitals.amplitude_mv or anatomy.size_mv * rng.uniform(0.8, 1.2)
            return _fibrillation(rng, size_mv, (vitals.rate or rng.uniform(250, 360)) / 60)
        case "fine_vf":
            size_mv = vitals.amplitude_mv or rng.uniform(0.22, 0.28)
            return _fibrillation(rng, size_mv, (vitals.rate or rng.uniform(240, 330)) / 60)
        case "asystole":
            size_mv = vitals.amplitude_mv or 0.02
            return (_pulseless(size_mv / 5 * drift[0]) for drift in wander(rng, 0.25))
        case "vt" | "torsades":
            return _tachycardia(now, rng, vitals.amplitude_mv or 1.5 * anatomy.size_mv)
        case "af":
            return _with_atrial_waves(_beats(now, anatomy, rng), rng)
        case _:
            return _beats(now, anatomy, rng)


def _pulseless(ecg: Samples) -> Samples:
    return np.stack([ecg, np.zeros_like(ecg)])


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
        waves = (strengths * np.exp(0.25 * swell - 0.06) * fronts).sum(0)
        yield _pulseless(scale * (waves + 0.08 * grain[0]))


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
    for waves in _fibrillation(rng, 0.12, rng.uniform(6.0, 7.5)):
        yield ventricles.take(CHUNK) + waves


def _beats(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """Separate beats, one chunk from each to the next."""
    vitals = now()
    usual, size_mv = _usual_complex(vitals, anatomy, rng)
    size_mv = vitals.amplitude_mv or size_mv
    overlay, elapsed, filling_s = Overlay(2), 0, _period_s(vitals)
    for is_ectopic, interval_s in _intervals(now, rng):
        period_s = _period_s(now())
        breath = np.sin(2 * np.pi * 0.23 * elapsed / CORE_HZ)
        shape = anatomy.ventricular if is_ectopic else usual
        ecg_mv = size_mv * (1.3 if is_ectopic else 1.0) * (1 + 0.05 * breath)
        stroke = min(filling_s / period_s, 1.25) ** (2.0 if is_ectopic else 1.0)
        beat = _beat(shape, round(period_s, 2), anatomy.reflection)
        beat = beat * np.array([[ecg_mv], [stroke * (1 + 0.06 * breath)]])
        if vitals.rhythm == "paced" and not is_ectopic:
            beat[0, SPIKE_AT : SPIKE_AT + len(PACING_SPIKE_MV)] += PACING_SPIKE_MV
        overlay.add(beat)
        yield overlay.take(count(interval_s))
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


class Heart:
    """Gives the ECG and the pulse of the present vitals, and fades between rhythms."""

    def __init__(self, vitals: Vitals, rng: Rng) -> None:
        self._rng = rng
        complexes = Complex.narrow(rng), Complex.wide(rng)
        self._anatomy = Anatomy(*complexes, rng.uniform(0.9, 1.7), rng.uniform(0.08, 0.3))
        self._vitals = vitals
        self._signal = self._start()
        self._fading = np.zeros((2, 0))
        self._recording = _loop(vitals.recorded_ecg)
        self._spikes = _pacing_spikes(vitals.pacing_rate)

    @property
    def vitals(self) -> Vitals:
        return self._vitals

    @vitals.setter
    def vitals(self, new: Vitals) -> None:
        old = self._vitals
        restarts = _is_another_signal(old, new)
        if restarts:
            self._fading = self._signal.take(CROSSFADE)
        self._vitals = new
        if restarts:
            self._signal = self._start()
        if new.recorded_ecg is not old.recorded_ecg:
            self._recording = _loop(new.recorded_ecg)
        if new.pacing_rate != old.pacing_rate:
            self._spikes = _pacing_spikes(new.pacing_rate)

    def take(self, length: int) -> tuple[Samples, Samples]:
        """The ECG in mV, and the pulse of about unit size that it would drive."""
        signal = self._signal.take(length)
        if self._fading.size:
            signal = self._crossfade(signal)
        ecg = signal[0] if self._recording is None else self._recording.take(length)
        if self._spikes is not None:
            ecg = ecg + self._spikes.take(length)
        return ecg, signal[1]

    def _start(self) -> Stream:
        signal = Stream(_rhythm_signal(lambda: self._vitals, self._anatomy, self._rng))
        signal.take(count(self._rng.uniform(0.0, 0.1)))  # so that no beat falls on the block
        return signal

    def _crossfade(self, signal: Samples) -> Samples:
        left = self._fading.shape[1]
        shared = min(left, signal.shape[1])
        old_share = ease((left - np.arange(shared)) / CROSSFADE)
        mixed = signal.copy()
        mixed[:, :shared] += old_share * (self._fading[:, :shared] - signal[:, :shared])
        self._fading = self._fading[:, shared:]
        return mixed


def _is_another_signal(old: Vitals, new: Vitals) -> bool:
    """True if the ECG must be rendered afresh: its rhythm or size changed, or its rate jumped.

    A drifting rate is followed, but what is already rendered would delay a jump by seconds.
    """
    jumps = not math.isclose(new.rate or 0, old.rate or 0, rel_tol=0.1)
    return jumps or (new.rhythm, new.amplitude_mv) != (old.rhythm, old.amplitude_mv)


def _loop(samples: Samples | None) -> Stream | None:
    return None if samples is None else Stream(repeat(samples))


def _pacing_spikes(rate: float) -> Stream | None:
    if not rate:
        return None
    return _loop(np.r_[np.zeros(count(60 / rate) - len(PACING_SPIKE_MV)), PACING_SPIKE_MV])
