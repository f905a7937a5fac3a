"""The pulse rate under motion: the spectral peak that acceleration does not explain, tracked."""

from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.oximetry.metrics import TINY, WAVE_CORNER_HZ, WINDOW_S, burst_damping
from aed.oximetry.settings import LONGEST_PERIOD_S, SHORTEST_PERIOD_S

RATE_STEP_PER_MIN = 1.25
TAPER = 0.05  # of the window, at each end
RIDGE = 0.01
RAW_SHARE = 0.05  # keeps a pulse in view while it runs in step with the motion
SUPPRESSION = 3.0
HARMONIC_WEIGHT = 1.5
DRIFT_PER_MIN = 4.0  # from one second to the next
JUMP_CHANCE = 1e-5
EVIDENCE_FLOOR = 0.1
NEAR = 5  # steps


class TrackedRate(NamedTuple):
    rate_per_min: float
    confidence: float  # the probability that the rate is within a few a minute
    prominence: float  # the share of the unexplained spectrum at that rate


class RateTracker:
    """Tracks the pulse rate with a Bayesian filter over all rates, which can undo a mistake."""

    def __init__(self, fs: float) -> None:
        self._length = round(WINDOW_S * fs)
        self._size = 2 * round(fs * 60 / RATE_STEP_PER_MIN / 2)
        hz = np.fft.rfftfreq(self._size, 1 / fs)
        self._band = slice(*np.searchsorted(hz, [1 / LONGEST_PERIOD_S, 1 / SHORTEST_PERIOD_S]))
        self._hz = hz[self._band]
        self._rates = 60 * self._hz
        edge = np.minimum(np.arange(self._length), np.arange(self._length)[::-1]) + 0.5
        self._taper = np.sin(np.pi / 2 * np.minimum(edge / (TAPER * self._length), 1)) ** 2
        self._to_wave = 1 / np.hypot(self._hz, WAVE_CORNER_HZ)
        # Breathing crowds the slowest rates; exercise adds sway, and makes them unlikely.
        self._plausible_at_rest = np.clip((self._rates - 15) / 30, 0.1, 1) ** 2
        self._plausible_in_motion = np.clip((self._rates - 20) / 50, 0.1, 1) ** 2
        self._fs = fs
        bend = (self._hz - 2) / 2
        self._path_shapes = np.array([bend**0, bend, bend**2])
        self._drift = np.exp(-0.5 * (np.arange(-12, 13) * RATE_STEP_PER_MIN / DRIFT_PER_MIN) ** 2)
        self._drift /= self._drift.sum()
        self._belief = np.full(len(self._rates), 1 / len(self._rates))
        self._known_per_min: float | None = None

    def anchor(self, rate_per_min: float) -> None:
        """Tell it the rate, when that is plain to see; tracking will start from there."""
        self._known_per_min = rate_per_min

    def push(self, slope: Samples, acceleration: Samples | None) -> TrackedRate:
        """Take the last `WINDOW_S`, once a second."""
        if self._known_per_min:
            self._belief = np.exp(-0.5 * ((self._rates - self._known_per_min) / DRIFT_PER_MIN) ** 2)
            self._belief /= self._belief.sum() + TINY
            self._known_per_min = None
        if acceleration is None:
            power = np.abs(self._spectra(slope[None])[0]) ** 2 * self._plausible_at_rest
        else:
            power = self._unexplained_power(slope, acceleration) * self._plausible_in_motion
        power /= power.max() + TINY
        harmonic = np.sqrt(power * np.interp(2 * self._hz, self._hz, power, right=0))
        prior = np.convolve(self._belief, self._drift, "same") + JUMP_CHANCE / len(power)
        self._belief = prior * (power + HARMONIC_WEIGHT * harmonic + EVIDENCE_FLOOR)
        self._belief /= self._belief.sum()
        peak = int(self._belief.argmax())
        near = slice(max(peak - NEAR, 0), peak + NEAR + 1)
        confidence = float(self._belief[near].sum())
        # The belief lags a changing rate, so the newest spectrum has one more say.
        weights = self._belief[near] * (power[near] + 1e-9)
        rate_per_min = float(weights @ self._rates[near] / weights.sum())
        return TrackedRate(
            rate_per_min, confidence, float(power[near].sum() / (power.sum() + TINY))
        )

    def _unexplained_power(self, slope: Samples, acceleration: Samples) -> Samples:
        slopes = np.zeros((4, len(slope)))
        slopes[0], slopes[1:, 1:] = slope, (acceleration[1:] - acceleration[:-1]).T
        slopes[np.isnan(slopes)] = 0.0
        spectra = self._spectra(slopes * burst_damping(slope, self._fs))
        pleth, axes = spectra[0], spectra[1:]
        # Each axis may reach the pleth with a gain and a phase that change with frequency.
        paths = (axes[:, None] * self._path_shapes).reshape(-1, len(pleth))
        gram = paths.conj() @ paths.T
        gram += (RIDGE * gram.trace().real / 3 + TINY) * np.eye(len(gram))
        residual = pleth - np.linalg.solve(gram, paths.conj() @ pleth) @ paths
        shaking = (np.abs(axes) ** 2).sum(axis=0)
        power: Samples = np.abs(residual) ** 2 + RAW_SHARE * np.abs(pleth) ** 2
        power /= 1 + SUPPRESSION * shaking / (shaking.max() + TINY)
        return power

    def _spectra(self, slopes: Samples) -> np.ndarray:
        tapered = slopes * self._taper[-slopes.shape[1] :]
        return np.asarray(np.fft.rfft(tapered, self._size)[:, self._band] * self._to_wave)
