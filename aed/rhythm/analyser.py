"""The streaming analyser: keeps the last seconds of ECG, and judges them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import History, Samples
from aed.reasons import Reason, Why
from aed.rhythm.conditioning import LOW_PASS_S, after_last_gap
from aed.rhythm.decision import RhythmSettings, decide
from aed.rhythm.evidence import Evidence, gather
from aed.rhythm.measures import quietest_mv, share_in_step
from aed.rhythm.verdict import Verdict

RATES_HZ = (100.0, 2000.0)
SHORTEST_WINDOW_S = 2.5
CONFIRMATION_S = 1.95
CONFIRMED = 0.9
WINDOW_S = 8.0
AGREEMENT_S = 3.5
PLAINLY_ORGANISED = 0.92  # such beats are a heart's, even in step with the compressions
FLAT_MV = 0.08
FLAT_HOLDS_S = 18.0  # from one pause for breaths to the next
MOST_MISSING = 0.4
STUCK_MV = 0.05  # a perfectly constant signal this far from zero is no asystole


class RhythmAnalyser:
    """Advises on an ECG in millivolts, once a second, from up to 8 s of it.

    During compressions, give it the cleaned ECG together with the artifact that was taken out.
    Without a CPR sensor, give it the raw ECG: it then looks for the compressions itself.

    Args:
        fs: Samples a second, from 100 to 2000.
        settings: The VT cut-off and the network. None takes the defaults.

    Raises:
        ValueError: The sample rate is out of range.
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
        self._flat_s = -math.inf  # when a window under CPR last held a flat stretch
        self._next_second = 1

    def push(self, ecg_mv: ArrayLike, artifact_mv: ArrayLike | None = None) -> list[Verdict]:
        """Take the next samples, and judge the ECG at each whole second.

        Args:
            ecg_mv: Any number of samples of one lead, in mV. NaN marks a missing sample.
            artifact_mv: What a cleaner removed from those samples, in mV. None with hands off.

        Returns:
            One verdict for each whole second that these samples complete.

        Raises:
            ValueError: The ECG is not one lead, or the artifact has another length.
        """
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
        """End the stream.

        Returns:
            The verdict at the last sample, or nothing if `push` has given that already.
        """
        return [self.verdict()] if self._ecg.count > self._count(self._next_second - 1) else []

    def feed(self, ecg_mv: Samples, artifact_mv: Samples | None = None) -> None:
        """Store samples without judging them, for a caller that picks its own moments.

        Args:
            ecg_mv: The next samples, in mV.
            artifact_mv: What a cleaner removed from them, in mV. None with hands off.
        """
        self._ecg.push(ecg_mv)
        self._artifact.push(np.zeros(len(ecg_mv)) if artifact_mv is None else artifact_mv)

    def verdict(
        self,
        since_s: float = 0.0,
        *,
        known_still: bool = False,
        compressions_s: Sequence[float] = (),
    ) -> Verdict:
        """Judge the ECG that has come since the last long gap, up to 8 s of it.

        Args:
            since_s: Ignore the ECG before this time, in seconds from the first sample.
            known_still: A CPR sensor feels nothing, so a slow regular wave is the heart's own.
            compressions_s: When a CPR sensor felt the latest compressions, in seconds from the
                first sample. Waves that keep time with them are then not shocked.

        Returns:
            The verdict at the latest sample.
        """
        ecg, after_gap = self._window(since_s)
        t, window_s = self._ecg.count / self.fs, len(ecg) / self.fs
        if problem := self._unreadable(ecg, after_gap, SHORTEST_WINDOW_S):
            self._recent.clear()
            return Verdict(t, window_s, problem)
        evidence = self._gather(ecg, known_still)
        probability = evidence.shock_probability(self.settings.vt_cutoff_per_min)
        self._recent.append((t, probability))
        if evidence.artifact_grade != "none":
            probability = self._agreed(t)
            if quietest_mv(evidence.ecg_mv) < FLAT_MV:
                self._flat_s = t
            evidence = replace(evidence, was_flat=self._flat_s > max(t - FLAT_HOLDS_S, since_s))
        if len(compressions_s) and evidence.scores.organised < PLAINLY_ORGANISED:
            times_s = np.array(compressions_s) - (t - window_s + LOW_PASS_S / 2)
            evidence = replace(evidence, share_in_step=share_in_step(evidence.ecg_mv, times_s))
        return decide(Verdict(t, window_s, ""), evidence, probability, self.settings)

    def confirmation(self, since_s: float) -> Verdict | None:
        """Check a shock that was advised during CPR on the first 2 s with hands off.

        Args:
            since_s: When the hands-off ECG begins, in seconds from the first sample.

        Returns:
            A `shock` verdict if the ECG leaves no doubt. Otherwise None: wait for `verdict`.
        """
        ecg, after_gap = self._window(since_s)
        if self._unreadable(ecg, after_gap, CONFIRMATION_S):
            return None
        evidence = self._gather(ecg, known_still=False)
        probability = evidence.shock_probability(self.settings.vt_cutoff_per_min)
        blank = Verdict(self._ecg.count / self.fs, len(ecg) / self.fs, "")
        verdict = decide(blank, evidence, probability, self.settings)
        return verdict if verdict.advice == "shock" and probability > CONFIRMED else None

    def _window(self, since_s: float) -> tuple[Samples, bool]:
        stop = self._ecg.count
        start = min(max(stop - self._count(WINDOW_S), self._count(since_s), 0), stop)
        ecg = self._ecg.between(start, stop)
        gap_end = after_last_gap(ecg, self.fs) if self.settings.has_scale else 0
        return ecg[gap_end:], gap_end > 0

    def _gather(self, ecg: Samples, known_still: bool) -> Evidence:
        artifact, network = self._artifact.latest(len(ecg)), self.settings.network
        return gather(
            ecg,
            artifact,
            self.fs,
            network,
            has_scale=self.settings.has_scale,
            known_still=known_still,
        )

    def _unreadable(self, ecg: Samples, after_gap: bool, shortest_s: float) -> Reason | None:
        if after_gap and not len(ecg):
            return Reason(Why.MISSING_OR_SATURATED)
        if len(ecg) < int(shortest_s * self.fs):
            return Reason(Why.TOO_SHORT_SINCE_GAP if after_gap else Why.TOO_SHORT)
        if np.count_nonzero(np.isfinite(ecg)) < (1 - MOST_MISSING) * len(ecg):
            return Reason(Why.TOO_MANY_MISSING)
        if abs(ecg[0]) > STUCK_MV and (ecg == ecg[0]).all():
            return Reason(Why.ECG_STUCK)
        return None

    def _agreed(self, t: float) -> float:
        """The mean of the last few probabilities, since artifact misleads single windows."""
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
    """Give shock advice on a whole recording.

    Args:
        ecg_mv: One lead in mV, cleaned if there were compressions. NaN marks a missing sample.
        fs: Samples a second, from 100 to 2000.
        artifact_mv: What the cleaner removed, in mV. None with hands off.
        settings: The VT cut-off and the network. None takes the defaults.

    Returns:
        The verdict at each whole second, and at the end.

    Raises:
        ValueError: The rate is out of range, the ECG is not one lead, or the lengths differ.
    """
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
