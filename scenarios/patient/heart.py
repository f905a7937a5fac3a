"""A heart that passes from one rhythm to the next without a gap."""

import math
from itertools import repeat

import numpy as np

from devices.ports import Samples
from scenarios.patient.beats import PACING_SPIKE_MV
from scenarios.patient.rhythms import Anatomy, rhythm_signal
from scenarios.patient.streams import Rng, Stream, count, ease
from scenarios.patient.vitals import Vitals

CROSSFADE = count(0.2)


class Heart:
    def __init__(self, vitals: Vitals, rng: Rng) -> None:
        self._rng = rng
        self._anatomy = Anatomy.draw(rng)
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
        signal = Stream(rhythm_signal(lambda: self._vitals, self._anatomy, self._rng))
        signal.take(
            count(self._rng.uniform(0.0, 0.1))
        )  # a beat comes at once, but not on the block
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
    """A drifting rate is followed; what is already rendered would delay a jump by seconds."""
    jumps = not math.isclose(new.rate or 0, old.rate or 0, rel_tol=0.1)
    return jumps or (new.rhythm, new.amplitude_mv) != (old.rhythm, old.amplitude_mv)


def _loop(samples: Samples | None) -> Stream | None:
    return None if samples is None else Stream(repeat(samples))


def _pacing_spikes(rate: float) -> Stream | None:
    if not rate:
        return None
    return _loop(np.r_[np.zeros(count(60 / rate) - len(PACING_SPIKE_MV)), PACING_SPIKE_MV])
