"""The streaming analyser: keeps the last seconds of ECG, and judges them."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import History, Samples
from aed.rhythm.conditioning import after_last_gap
from aed.rhythm.decision import decide
from aed.rhythm.evidence import gather
from aed.rhythm.verdict import RhythmSettings, Verdict

RATES_HZ = (100.0, 2000.0)
SHORTEST_WINDOW_S = 2.5
WINDOW_S = 8.0
AGREEMENT_S = 3.5
MOST_MISSING = 0.4
STUCK_MV = 0.05  # a perfectly constant signal this far from zero is no asystole


class RhythmAnalyser:
    """Advises on an ECG in millivolts, once a second, from up to 8 s of it.

    During compressions, give it the cleaned ECG together with the artifact that was taken out.
    """

    delay_s = 0.0

    def __init__(self, fs: float, settings: RhythmSettings | None = None) -> None:
        if not RATES_HZ[0] <= fs <= RATES_HZ[1]:
            raise ValueError(f"The ECG must be sampled at 100 to 2000 Hz, not {fs:g} Hz.")
        self.fs = float(fs)
        self.settings = settings or RhythmSettings()
        self._ecg = History(self._count(WINDOW_S + 1))
        self._artifact = History(self._count(WINDOW_S + 1))
        self._recent: deque[tuple[float, float]] = deque(maxlen=8)  # time, probability
        self._next_second = 1

    def push(self, ecg_mv: ArrayLike, artifact_mv: ArrayLike | None = None) -> list[Verdict]:
        """One verdict for each whole second that these samples complete."""
        ecg, artifact = _checked(ecg_mv, artifact_mv)
        verdicts = []
        while (due := self._count(self._next_second) - self._ecg.count) <= len(ecg):
            self.feed(ecg[: max(due, 0)], artifact[: max(due, 0)])
            ecg, artifact = ecg[max(due, 0) :], artifact[max(due, 0) :]
            verdicts.append(self.verdict())
            self._next_second = math.floor(self._ecg.count / self.fs + 0.5 / self.fs) + 1
        self.feed(ecg, artifact)
        return verdicts

    def flush(self) -> list[Verdict]:
        """The verdict on a last part of a second, if there is one."""
        return [self.verdict()] if self._ecg.count > self._count(self._next_second - 1) else []

    def feed(self, ecg_mv: Samples, artifact_mv: Samples | None = None) -> None:
        """Store samples without judging them, for a caller that picks its own moments."""
        self._ecg.push(ecg_mv)
        self._artifact.push(np.zeros(len(ecg_mv)) if artifact_mv is None else artifact_mv)

    def verdict(self, since_s: float = 0.0, *, known_still: bool = False) -> Verdict:
        """The verdict now, on no ECG older than `since_s` or than the last long gap.

        `known_still` says that a CPR sensor feels nothing, so a slow regular wave is the heart's.
        """
        stop = self._ecg.count
        start = min(max(stop - self._count(WINDOW_S), self._count(since_s), 0), stop)
        ecg = self._ecg.between(start, stop)
        gap_end = after_last_gap(ecg, self.fs) if self.settings.has_scale else 0
        ecg = ecg[gap_end:]
        t, window_s = stop / self.fs, len(ecg) / self.fs
        if problem := self._unreadable(ecg, after_gap=gap_end > 0):
            self._recent.clear()
            return Verdict(t, window_s, problem)
        artifact = self._artifact.latest(len(ecg))
        evidence = gather(ecg, artifact if artifact.any() else None, self.fs, self.settings)
        probability = evidence.shock_probability(self.settings.vt_cutoff_per_min)
        self._recent.append((t, probability))
        if evidence.artifact_grade != "none":
            probability = self._agreed(t)
        return decide(Verdict(t, window_s, ""), evidence, probability, self.settings, known_still)

    def _unreadable(self, ecg: Samples, after_gap: bool) -> str | None:
        if after_gap and not len(ecg):
            return "the ECG is missing or saturated"
        if len(ecg) < int(SHORTEST_WINDOW_S * self.fs):
            return "too little ECG since a gap" if after_gap else "too little ECG yet"
        if np.count_nonzero(np.isfinite(ecg)) < (1 - MOST_MISSING) * len(ecg):
            return "too many ECG samples are missing"
        if abs(ecg[0]) > STUCK_MV and (ecg == ecg[0]).all():
            return "the ECG is stuck at one value"
        return None

    def _agreed(self, t: float) -> float:
        """Artifact misleads one window at a time, so the last few vote."""
        votes = [probability for then, probability in self._recent if t - then < AGREEMENT_S]
        return sum(votes) / len(votes)

    def _count(self, seconds: float) -> int:
        return round(seconds * self.fs)


def analyse_rhythm(
    ecg_mv: ArrayLike,
    fs: float,
    artifact_mv: ArrayLike | None = None,
    settings: RhythmSettings | None = None,
) -> list[Verdict]:
    """The verdict at each whole second of a recording, and at its end."""
    analyser = RhythmAnalyser(fs, settings)
    return analyser.push(ecg_mv, artifact_mv) + analyser.flush()


def _checked(ecg_mv: ArrayLike, artifact_mv: ArrayLike | None) -> tuple[Samples, Samples]:
    ecg = np.asarray(ecg_mv, dtype=np.float64)
    if ecg.ndim != 1:
        raise ValueError(f"The ECG must be one lead, not an array of shape {ecg.shape}.")
    artifact = np.zeros(len(ecg)) if artifact_mv is None else np.asarray(artifact_mv, np.float64)
    if artifact.shape != ecg.shape:
        raise ValueError(f"The artifact has shape {artifact.shape}, but the ECG {ecg.shape}.")
    return ecg, artifact
