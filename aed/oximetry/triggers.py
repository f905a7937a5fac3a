"""Where beats start, for the averagers: R waves, or else the optical period. And block K."""

from cmath import phase
from itertools import pairwise
from statistics import median

import numpy as np

from aed.dsp import Samples, kernel

R_WAVE_PATIENCE_S = 5.0
REFRACTORY_S = 0.2
SPIKINESS = 5.0  # a QRS is this much steeper than the ECG on average; VF and CPR artifact are not
RATE_TOLERANCE = 0.2

COMB_PERIODS = 1.5
VENOUS_PHASE_RAD = np.radians(12)
VENOUS_AFTER_S = 5


def r_waves(ecg: Samples, fs: float, period_s: float) -> list[int]:
    """The R waves in a few seconds of ECG; none unless they are sharp and match the pulse."""
    peaks = np.flatnonzero(_sharp_peaks(ecg, round(REFRACTORY_S * fs))).tolist()
    if len(peaks) < 2:
        return []
    interval_s = median(b - a for a, b in pairwise(peaks)) / fs
    return [] if period_s and abs(interval_s / period_s - 1) > RATE_TOLERANCE else peaks


@kernel
def _sharp_peaks(ecg: Samples, refractory: int) -> Samples:
    slope, peaks = np.zeros(len(ecg)), np.zeros(len(ecg))
    steepest = total = 0.0
    for n in range(2, len(ecg)):
        change = abs(ecg[n] - ecg[n - 1]) + abs(ecg[n - 1] - ecg[n - 2])
        slope[n] = 0.0 if np.isnan(change) else change
        steepest, total = max(steepest, slope[n]), total + slope[n]
    floor = max(steepest / 2, SPIKINESS * total / len(ecg))
    last = -refractory
    for n in range(len(ecg)):
        if slope[n] > floor:
            if n - last >= refractory:
                peaks[n], last = 1, n
            elif slope[n] > slope[last]:
                peaks[last] = 0
                peaks[n], last = 1, n
    return peaks


class BeatTrigger:
    """R waves while they come. After 5 s without: a zero crossing, then one every period."""

    def __init__(self, fs: float, start: int = 0) -> None:
        self.source: str | None = None  # "ecg" or "optical"
        self._fs = fs
        self._last_r_wave = start
        self._last_optical: float | None = None

    def between(
        self, start: int, marks: list[int], fundamental: Samples, period_s: float
    ) -> list[int]:
        """The triggers in the stretch from `start` that `fundamental` covers."""
        stop = start + len(fundamental)
        if marks := [mark for mark in marks if start <= mark < stop]:
            self.source, self._last_r_wave, self._last_optical = "ecg", marks[-1], None
            return marks
        earliest = max(start, self._last_r_wave + round(R_WAVE_PATIENCE_S * self._fs))
        if earliest >= stop:
            return []
        if not period_s:
            self.source = self._last_optical = None
            return []
        triggers = []
        if self._last_optical is None:
            rising = start + 1 + np.flatnonzero((fundamental[:-1] <= 0) & (fundamental[1:] > 0))
            if not (triggers := rising[rising >= earliest][:1].tolist()):
                return []
            self.source, self._last_optical = "optical", float(triggers[0])
        while (due := max(self._last_optical + period_s * self._fs, start)) < stop:
            self._last_optical = due
            triggers.append(int(due))
        return triggers


class Fundamental:
    """A comb filter with a single tooth, at the pulse rate, on both colours."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._phasors = np.zeros(2, dtype=np.complex128)
        self._cross = 0j
        self._seconds_out_of_phase = 0

    @property
    def venous_pulsation(self) -> bool:
        """True if red and infrared have been out of phase for a while.

        Venous blood does that: it is darker, and pulses later.
        """
        return self._seconds_out_of_phase >= VENOUS_AFTER_S

    def push(self, slopes: Samples, period_s: float) -> Samples:
        """Take a second of infrared and red, and give the infrared's fundamental."""
        if not period_s:
            self._seconds_out_of_phase = 0
            return np.zeros(len(slopes))
        fundamental = _resonate(slopes, period_s * self._fs, self._phasors)
        ir, red = self._phasors.tolist()
        self._cross += 0.25 * (red * ir.conjugate() - self._cross)
        out_of_phase = abs(phase(self._cross)) > VENOUS_PHASE_RAD and abs(red) > 0
        self._seconds_out_of_phase = self._seconds_out_of_phase + 1 if out_of_phase else 0
        return fundamental


@kernel
def _resonate(slopes: Samples, period: float, phasors: np.ndarray) -> Samples:
    fundamental = np.empty(len(slopes))
    weight = 1 / (COMB_PERIODS * period)
    turn = (1 - weight) * np.exp(2j * np.pi / period)
    for n in range(len(slopes)):
        for k in range(2):
            phasors[k] = turn * phasors[k] + 2 * weight * slopes[n, k]
            if abs(phasors[k].real) + abs(phasors[k].imag) < 1e-100:
                phasors[k] = 0
        fundamental[n] = phasors[0].real
    return fundamental
