"""Chooses the ECG that the rhythm is read from: raw when hands are off, else cleaned."""

from collections import deque
from dataclasses import replace

import numpy as np

from aed.monitor.motion import Motion
from aed.monitor.observation import CprReading, MonitorSettings, RhythmReading
from aed.reasons import Reason, Why
from aed.rhythm import Network, RhythmAnalyser, RhythmSettings, Verdict
from aed.rhythm.analyser import CONFIRMATION_S, SHORTEST_WINDOW_S
from devices.ports import CORE_HZ, Block, Channel, Layout

SETTLE_S = 1.0  # the baseline swings for this long as the hands lift
EARLY_SETTLE_S = 0.5  # enough to confirm a shockable rhythm that is beyond doubt

# Under CPR, the refined ECG gives a second opinion.
SHOCKABLE_REFINED = 0.8  # the probability from which it counts as shockable
LEAST_GROWTH = 0.9  # its size over the linear stage's, to second a shock that is in doubt
IN_DOUBT = (0.1, 0.9)  # the probabilities of a verdict on the linear stage's ECG


class RhythmStage:
    """Judges the ECG once a second, and at once when hands go on or have been off long enough."""

    def __init__(
        self, layout: Layout, settings: MonitorSettings, network: Network | None = None
    ) -> None:
        rhythm_settings = RhythmSettings(
            settings.vt_cutoff_per_min, layout.ecg_has_scale, network or Network.shipped()
        )
        self._has_ecg = Channel.ECG in layout.channels
        self._raw = RhythmAnalyser(CORE_HZ, rhythm_settings)
        self._cleaned = RhythmAnalyser(CORE_HZ, rhythm_settings)
        self._refined = RhythmAnalyser(CORE_HZ, rhythm_settings)
        self._every = settings.rhythm_every_s * CORE_HZ
        self._count = 0
        self._attached_s = 0.0  # when the pads were last off
        self._still_from_s: float | None = None  # None until the patient is first touched
        self._handled_s = -np.inf
        self._compressions_s: deque[float] = deque(maxlen=48)  # 14 s at the fastest rate
        self._may_be_shockable = False  # by the last verdict under CPR
        self._situation = (True, True, False)
        self._reading = RhythmReading(
            reason=Reason(Why.NO_ECG_YET if self._has_ecg else Why.NO_ECG_CHANNEL)
        )

    def push(self, block: Block, motion: Motion) -> RhythmReading:
        if not self._has_ecg:
            return self._reading
        is_due = (self._count + len(block)) // self._every > self._count // self._every
        self._count += len(block)
        t = self._count / CORE_HZ
        self._raw.feed(block.samples[Channel.ECG])
        if len(cleaned := motion.cleaned.get(Channel.ECG, ())):
            self._cleaned.feed(np.asarray(cleaned), motion.artifact[Channel.ECG])
        if len(motion.ecg.raw):
            self._refined.feed(motion.ecg.cleaned)
        self._note_touch(t, motion.cpr)
        if block.lead_off:
            self._attached_s, self._may_be_shockable = t, False
            self._reading = RhythmReading(reason=Reason(Why.PADS_OFF))
            return self._reading
        still_s = np.inf if self._still_from_s is None else t - self._still_from_s
        just_handled = t - self._handled_s < SHORTEST_WINDOW_S
        can_confirm = still_s + SETTLE_S - EARLY_SETTLE_S >= CONFIRMATION_S and not just_handled
        situation = (still_s >= SHORTEST_WINDOW_S, can_confirm, just_handled)
        if is_due or situation != self._situation:
            self._situation = situation
            self._reading = self._read(*situation, motion.cpr)
        return self._reading

    def _note_touch(self, t: float, cpr: CprReading) -> None:
        self._compressions_s.extend(each.t for each in cpr.compressions)
        if cpr.last_compression_s is not None:
            settled_s = cpr.last_compression_s + SETTLE_S
            self._still_from_s = max(self._still_from_s or 0.0, settled_s)
        if cpr.handling:
            self._handled_s = t
            self._still_from_s = max(self._still_from_s or 0.0, t)

    def _read(
        self, still: bool, can_confirm: bool, just_handled: bool, cpr: CprReading
    ) -> RhythmReading:
        since_s = max(self._attached_s, self._still_from_s or 0.0)
        if still:
            verdict = self._raw.verdict(since_s, known_still=cpr.sensor is not None)
            self._may_be_shockable = False
            is_long_enough = verdict.window_s >= SHORTEST_WINDOW_S
            return _reading(verdict, hands_off=is_long_enough and not verdict.compressions_in_ecg)
        if can_confirm and self._may_be_shockable:
            early_s = max(self._attached_s, since_s - SETTLE_S + EARLY_SETTLE_S)
            if confirmation := self._raw.confirmation(early_s):
                return _reading(confirmation, hands_off=True)
        verdict = self._cleaned.verdict(self._attached_s, compressions_s=self._compressions_s)
        self._may_be_shockable = verdict.advice == "shock" and not just_handled
        if just_handled and verdict.advice != "no_shock":
            return RhythmReading(reason=Reason(Why.BEING_MOVED), window_s=verdict.window_s)
        if self._is_disputed(verdict):
            verdict = replace(verdict, advice="undecided", reason=Reason(Why.UNCLEAR))
            verdict = replace(verdict, rhythm="unknown", heart_rate_per_min=None)
        return _reading(verdict, hands_off=False)

    def _is_disputed(self, linear: Verdict) -> bool:
        """Whether the refined ECG speaks against the verdict on the linear stage's.

        That stage can leave residue that looks like VF, or take VF away. The refiner errs too, so
        it can ask for a pause, but decide nothing. It shrinks residue, and seldom real VF.
        """
        probability = linear.probability or 0.0
        if linear.advice == "undecided" or probability < IN_DOUBT[0]:
            return False
        refined = self._refined.verdict(self._attached_s, known_still=True)
        is_shockable = (refined.probability or 0) >= SHOCKABLE_REFINED
        if linear.advice == "no_shock":
            return is_shockable
        has_shrunk = (refined.amplitude_mv or 0) < LEAST_GROWTH * (linear.amplitude_mv or 0)
        return not is_shockable or (has_shrunk and probability < IN_DOUBT[1])


def _reading(verdict: Verdict, hands_off: bool) -> RhythmReading:
    facts = {name: value for name, value in vars(verdict).items() if name != "t"}
    return RhythmReading(hands_off=hands_off, **facts)
