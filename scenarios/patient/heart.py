"""Draws the ECG of every rhythm and the pulse that it drives, and fades between rhythms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.beat import (
    ATRIA,
    ECG,
    EXCITED,
    PHASE,
    PULSE,
    R_WAVE_S,
    ROWS,
    T_WAVE,
    Complex,
    beat,
)
from scenarios.patient.pacing import PacedBeats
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

SPIKE_AT = count(R_WAVE_S - 0.06)
PACING_SPIKE_MV = np.array([2.5, -0.5, -0.15, -0.05])  # 2 ms wide, so one sample and its recovery

Now = Callable[[], Vitals]  # asked again at every beat, so that vitals can drift

PREMATURITY = 0.62  # an ectopic beat's interval, as a share of the normal one
SINE_PEAK_TO_RMS = 2 * np.sqrt(2)
VF_PEAK_TO_RMS = 4.5
SCATTER = {"af": 0.22, "paced": 0.0, "svt": 0.005, "flutter": 0.0, "heart_block": 0.008}
VT_T_WAVE = (0.35, 0.75)  # as shares of the cycle, from the peak of the complex


@dataclass(frozen=True)
class Anatomy:
    """What stays the same in one patient from rhythm to rhythm."""

    conducted: Complex
    ventricular: Complex
    size_mv: float
    reflection: float


def _rhythm_signal(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """The rhythm that `now` names, as the endless `ROWS` of `beat`. The ECG is in mV."""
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
        case "flutter":
            return _with_flutter_waves(_beats(now, anatomy, rng), anatomy, rng)
        case "heart_block":
            return _with_p_waves(_beats(now, anatomy, rng), anatomy, rng)
        case _:
            return _beats(now, anatomy, rng)


def _pulseless(ecg: Samples) -> Samples:
    return np.vstack([ecg, np.zeros((len(ROWS) - 1, len(ecg)))])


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
    cycle = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    peak = cycle[np.abs((heights * np.cos(harmonics * cycle + shifts)).sum(0)).argmax()]
    for phase, axis, swell in zip(phases, axes, wander(rng, 0.5), strict=True):
        angles = harmonics * phase + shifts
        ecg = (heights * np.cos(angles)).sum(0)
        if twists:
            ecg = 1.2 * np.cos(axis) * ecg + 0.35 * np.sin(axis) * (heights * np.sin(angles)).sum(0)
        pulse = 0.25 * (1 + np.sin(phase) + 0.25 * np.sin(2 * phase))
        is_t_wave = np.digitize((phase - peak) / (2 * np.pi) % 1, VT_T_WAVE) == 1
        ventricles = np.where(is_t_wave, T_WAVE, EXCITED)
        yield np.stack([scale * (1 + 0.05 * swell[0]) * ecg, pulse, ventricles, np.zeros(CHUNK)])


def _with_atrial_waves(beats: Chunks, rng: Rng) -> Chunks:
    ventricles = Stream(beats)
    for waves in _fibrillation(rng, 0.12, rng.uniform(6.0, 7.5)):
        yield _with_atria(ventricles.take(CHUNK), waves[ECG])


def _with_flutter_waves(beats: Chunks, anatomy: Anatomy, rng: Rng) -> Chunks:
    """A sawtooth of 240 to 360 a minute, of which every second, third or later tooth conducts."""
    size_mv, lag = anatomy.size_mv * rng.uniform(0.2, 0.3), rng.uniform(0.45, 0.65)
    for interval in beats:
        length = interval.shape[1]
        teeth = 1 if length < count(1 / 3) else math.ceil(length / count(0.252))
        turn = 2 * np.pi * (teeth * (np.arange(length) - count(R_WAVE_S)) / length + lag)
        sawtooth = np.sin(turn) + 0.36 * np.sin(2 * turn) + 0.1 * np.sin(3 * turn)
        yield _with_atria(interval, size_mv / 2.4 * sawtooth)


def _with_p_waves(beats: Chunks, anatomy: Anatomy, rng: Rng) -> Chunks:
    """The sinus node keeps its own time, and none of its beats gets through."""
    period_s, size_mv = 60 / rng.uniform(72, 98), anatomy.size_mv * rng.uniform(0.1, 0.14)
    waves = (bell(times(period_s * rng.uniform(0.98, 1.02)), 0.4, 0.024) for _ in repeat(None))
    atria = Stream(waves)
    for interval in beats:
        yield _with_atria(interval, size_mv * atria.take(interval.shape[1]))


def _with_atria(ventricles: Samples, atria_mv: Samples) -> Samples:
    signal = ventricles.copy()
    signal[[ECG, ATRIA]] += atria_mv
    return signal


def _beats(now: Now, anatomy: Anatomy, rng: Rng) -> Chunks:
    """Separate beats, one chunk from each to the next."""
    vitals = now()
    usual, size_mv = _usual_complex(vitals, anatomy, rng)
    size_mv = vitals.amplitude_mv or size_mv
    overlay, elapsed, filling_s = Overlay(len(ROWS)), 0, _period_s(vitals)
    for is_ectopic, interval_s in _intervals(now, rng):
        period_s = _period_s(now())
        breath = np.sin(2 * np.pi * 0.23 * elapsed / CORE_HZ)
        shape = anatomy.ventricular if is_ectopic else usual
        ecg_mv = size_mv * (1.3 if is_ectopic else 1.0) * (1 + 0.05 * breath)
        stroke = min(filling_s / period_s, 1.25) ** (2.0 if is_ectopic else 1.0)
        sizes = np.array([[ecg_mv], [stroke * (1 + 0.06 * breath)], [1], [1]])
        wave = sizes * beat(shape, round(period_s, 2), anatomy.reflection)
        if vitals.rhythm == "paced" and not is_ectopic:
            wave[ECG, SPIKE_AT : SPIKE_AT + len(PACING_SPIKE_MV)] += PACING_SPIKE_MV
        overlay.add(wave)
        yield overlay.take(count(interval_s))
        elapsed, filling_s = elapsed + count(interval_s), interval_s


def _usual_complex(vitals: Vitals, anatomy: Anatomy, rng: Rng) -> tuple[Complex, float]:
    conducted, size_mv = anatomy.conducted, anatomy.size_mv
    match vitals.rhythm:
        case "svt" | "af":
            return replace(conducted, p=0.0), size_mv
        case "flutter":  # the sawtooth all but hides the T wave
            return replace(conducted, p=0.0, t=0.4 * conducted.t), 0.85 * size_mv
        case "heart_block":
            return anatomy.ventricular.slurred(), 1.2 * size_mv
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
    scatter = SCATTER.get(now().rhythm, 0.02)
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
        self._fading = np.zeros((len(ROWS), 0))
        self._latest = np.zeros((len(ROWS), 1))
        self._recording = _loop(vitals.recorded_ecg)
        self._spikes = _pacing_spikes(vitals.pacing_rate)
        self.paced: PacedBeats | None = None  # from the first pulse through the pads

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
        if self.paced and new.rhythm != old.rhythm:
            self.paced.release()
        if new.recorded_ecg is not old.recorded_ecg:
            self._recording = _loop(new.recorded_ecg)
        if new.pacing_rate != old.pacing_rate:
            self._spikes = _pacing_spikes(new.pacing_rate)

    def take(self, length: int) -> tuple[Samples, Samples]:
        """The ECG in mV, and the pulse of about unit size that it would drive."""
        signal = self._signal.take(length)
        if self._fading.size:
            signal = self._crossfade(signal)
        self._latest = signal
        ecg = signal[ECG] if self._recording is None else self._recording.take(length)
        pulse = signal[PULSE]
        if self.paced:
            ecg, pulse = self.paced.mix(ecg, pulse * self._vitals.pulse, signal)
        if self._spikes is not None:
            ecg = ecg + self._spikes.take(length)
        return ecg, pulse

    def pace(self, current_ma: float, delay: int, is_enough: bool) -> bool:
        """Take a pulse through the pads, `delay` samples from now. True if it captures."""
        if self.paced is None:
            anatomy = self._anatomy
            self.paced = PacedBeats(anatomy.size_mv, anatomy.reflection, self._rng.spawn(1)[0])
        self.paced.add_artifact(current_ma, delay)
        is_refractory = self._latest[PHASE, -1] and not self.paced.silences_own_beats
        if is_refractory or not is_enough:
            return False
        self.paced.capture(delay, escape_s=_period_s(self._vitals))
        return True

    def was_on_t_wave(self, ago: int) -> bool:
        """Whether a T wave lay so many samples back, among those that were taken last."""
        phases = self._latest[PHASE]
        return self._recording is None and phases[max(len(phases) - 1 - ago, 0)] == T_WAVE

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
    if new.rate_glides and (new.rhythm, new.amplitude_mv) == (old.rhythm, old.amplitude_mv):
        return False
    jumps = not math.isclose(new.rate or 0, old.rate or 0, rel_tol=0.1)
    return jumps or (new.rhythm, new.amplitude_mv) != (old.rhythm, old.amplitude_mv)


def _loop(samples: Samples | None) -> Stream | None:
    return None if samples is None else Stream(repeat(samples))


def _pacing_spikes(rate: float) -> Stream | None:
    if not rate:
        return None
    return _loop(np.r_[np.zeros(count(60 / rate) - len(PACING_SPIKE_MV)), PACING_SPIKE_MV])
