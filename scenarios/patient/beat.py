"""One heartbeat: its complex in the ECG, and the pulse that it sends to the finger."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from devices.ports import Samples
from scenarios.patient.streams import Rng, bell, times

BEAT_S = 1.6  # from before the P wave to the end of the pulse's run-off
R_WAVE_S = 0.28
TRANSIT_S = 0.2  # from the R wave to the foot of the pulse

# The rows of a heart's signal. `ATRIA` is the part of `ECG` that keeps no time with the beats.
ECG, PULSE, PHASE, ATRIA = ROWS = range(4)
# The values of `PHASE`, which is what the ventricles are doing.
AT_REST, T_WAVE, EXCITED = 0, 1, 2

_T = times(BEAT_S) - R_WAVE_S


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

    def slurred(self) -> "Complex":
        """The same, but sloping straight into a broad T wave, as an escape beat does."""
        return replace(self, q=0.0, s=0.25 * self.s, t_width_s=1.2 * self.t_width_s)

    def ecg(self, period_s: float) -> Samples:
        """One beat of unit size, peak to peak. Its intervals shorten with the period (Bazett)."""
        haste, t_peak_s = _haste(period_s), self._t_peak_s(period_s)
        t_width_s = self.t_width_s * haste * np.where(t_peak_s > _T, 1.15, 0.8)
        wave = (
            self.p * bell(_T, -self.pr_s * np.sqrt(haste), 0.022)
            - self.q * bell(_T, -2.2 * self.width_s, 0.8 * self.width_s)
            + bell(_T, 0.0, self.width_s)
            - self.s * bell(_T, 2.3 * self.width_s, 1.1 * self.width_s)
            + self.t * np.exp(-0.5 * ((_T - t_peak_s) / t_width_s) ** 2)
        )
        return np.asarray(self.polarity * wave / np.ptp(wave))

    def phase(self, period_s: float) -> Samples:
        """`EXCITED` from the start of the QRS complex, then `T_WAVE`, then `AT_REST`."""
        peak_s, half_s = self._t_peak_s(period_s), 1.5 * self.t_width_s * _haste(period_s)
        edges_s = [-3 * self.width_s, peak_s - half_s, peak_s + half_s]
        return np.array([AT_REST, EXCITED, T_WAVE, AT_REST], float)[np.digitize(_T, edges_s)]

    def _t_peak_s(self, period_s: float) -> float:
        return 0.27 * _haste(period_s) + 2 * self.width_s


def _haste(period_s: float) -> float:
    return math.sqrt(min(period_s, 1.2))


def pulse_wave(period_s: float, reflection: float) -> Samples:
    """Blood volume in the finger: a quick rise, a reflected wave, and a slow run-off."""
    t = np.maximum(_T - TRANSIT_S, 0) / np.sqrt(min(period_s, 1.0))
    systole = (t / 0.15) ** 3 * np.exp(3 - t / 0.05)
    run_off = (t / 0.3) ** 2 * np.exp(2 - t / 0.15) * (1 - t / t[-1]) ** 0.5
    wave = systole + 0.45 * run_off + reflection * bell(t, 0.42, 0.07)
    return np.asarray(wave / wave.max())


@lru_cache(maxsize=16)
def beat(shape: Complex, period_s: float, reflection: float) -> Samples:
    """All the `ROWS` of one beat of unit size, with its R wave at `R_WAVE_S`."""
    rows = shape.ecg(period_s), pulse_wave(period_s, reflection), shape.phase(period_s)
    return np.stack([*rows, np.zeros_like(_T)])
