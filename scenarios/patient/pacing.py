"""What a pacer does through the pads: an artifact with every pulse, and a beat if it captures."""

from dataclasses import replace

import numpy as np

from devices.ports import CORE_HZ, Samples
from scenarios.patient.beat import ATRIA, ECG, PHASE, PULSE, R_WAVE_S, Complex, beat
from scenarios.patient.streams import Overlay, Rng, bell, count, times

LATENCY_S = 0.085  # from the pulse to the peak of the complex that it captures
ARTIFACT_S = 0.4
ECG_FADE_S, PULSE_FADE_S = 0.04, 0.3


class Gate:
    """Fades a signal out and in again."""

    def __init__(self, fade_s: float) -> None:
        self.is_open = True
        self._step = 1 / count(fade_s)
        self._gain = 1.0

    def gains(self, length: int) -> Samples:
        step = self._step if self.is_open else -self._step
        gains = np.clip(self._gain + step * np.arange(1, length + 1), 0, 1)
        self._gain = gains[-1]
        return gains


class PacedBeats:
    """Lays the pacer's artifacts and the beats that it captures over the heart's own signal."""

    def __init__(self, size_mv: float, reflection: float, rng: Rng) -> None:
        self._rng, self._reflection = rng, reflection
        self._shape = replace(Complex.wide(rng).slurred(), width_s=rng.uniform(0.028, 0.034))
        self._size_mv = size_mv * rng.uniform(1.0, 1.3)
        self._artifact_mv_per_ma = self._shape.polarity * _artifact(rng)
        self._overlay = Overlay(2)
        self._ecg_gate, self._pulse_gate = Gate(ECG_FADE_S), Gate(PULSE_FADE_S)
        self._elapsed = self._escape_at = 0
        self._captured_at = -CORE_HZ

    @property
    def silences_own_beats(self) -> bool:
        return not self._ecg_gate.is_open

    def add_artifact(self, current_ma: float, delay: int) -> None:
        size = current_ma * self._rng.normal(1, 0.03)
        self._overlay.add(size * self._artifact_mv_per_ma, delay, ECG)

    def capture(self, delay: int, escape_s: float) -> None:
        """Add a beat. The heart's own stay away until `escape_s` after it."""
        at = self._elapsed + delay
        period_s = min(max((at - self._captured_at) / CORE_HZ, 0.3), 1.0)
        wave = beat(self._shape, round(period_s, 2), self._reflection)[[ECG, PULSE]]
        wave *= [[self._size_mv], [self._rng.normal(1, 0.04)]]
        self._overlay.add(wave[:, count(R_WAVE_S - LATENCY_S) :], delay)
        self._captured_at, self._escape_at = at, at + count(escape_s)
        self._ecg_gate.is_open = self._pulse_gate.is_open = False

    def release(self) -> None:
        """Let the heart's own signal through at once, as for a new rhythm."""
        self._ecg_gate.is_open = True

    def mix(self, ecg: Samples, pulse: Samples, own: Samples) -> tuple[Samples, Samples]:
        """The next ECG and pulse, from the heart's own and all the rows that they came with."""
        length, is_beating = len(ecg), own[PHASE].any()
        self._elapsed += length
        if (
            is_beating
        ):  # the pulse of a silenced beat outlasts its T wave, so it waits for a new one
            self._pulse_gate.is_open = self._ecg_gate.is_open
        if self._elapsed > self._escape_at and not is_beating:
            self._ecg_gate.is_open = True
        paced = self._overlay.take(length)
        ventricles = self._ecg_gate.gains(length) * (ecg - own[ATRIA])
        return (
            own[ATRIA] + ventricles + paced[ECG],
            self._pulse_gate.gains(length) * pulse + paced[PULSE],
        )


def _artifact(rng: Rng) -> Samples:
    """A spike, then the pads' charge dying away. It looks like a wide complex with no T wave."""
    t = times(ARTIFACT_S)
    decay = t / rng.uniform(0.028, 0.04)
    afterpotential = decay**2 * np.exp(2 - 2 * decay) + 0.25 * decay * np.exp(1 - decay)
    return rng.uniform(0.007, 0.011) * (afterpotential - 1.6 * bell(t, 0.008, 0.004))
