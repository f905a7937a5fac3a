"""Lets another rhythm analyser give the shock advice, in place of the built-in one."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from aed.dsp import History
from aed.monitor.motion import Motion
from aed.monitor.observation import Advice, RhythmReading
from aed.reasons import Reason, Why
from aed.rhythm.analyser import MOST_MISSING, SHORTEST_WINDOW_S
from devices.ports import CORE_HZ, Block, Channel, Layout, Samples

KEPT_S = 16  # a window, and the time for which PSAA holds it back
STALE_S = 3.0  # an answer must come within this time, and then counts for as long again


@dataclass(frozen=True)
class Window:
    """The latest 2.5 to 8 s of ECG, as a rhythm analyser is given them.

    The three arrays are of one length and aligned in time. A missing sample is NaN.

    Attributes:
        ecg_mv: The ECG as the pads saw it.
        cleaned_mv: The same after both of PSAA's stages, which can flatten VF. With hands off it
            equals `ecg_mv`.
        reference: The chest's motion, in mm where the CPR sensor has a scale. Zeros without one.
        fs: Samples a second.
        cpr: Whether the chest was compressed or handled during the window.
    """

    ecg_mv: Samples
    cleaned_mv: Samples
    reference: Samples
    fs: float
    cpr: bool


# One that must not keep the loop waiting returns a future.
Analyser: TypeAlias = Callable[[Window], Advice | Future[Advice]]


class OwnAnalyserStage:
    """Asks an analyser whenever the built-in one has judged, and about the same stretch of ECG.

    It is not asked while the pads are off, or about ECG that is mostly missing or has no scale.
    One that is still thinking is given the latest window as soon as it has answered.
    """

    def __init__(self, layout: Layout, analyser: Analyser) -> None:
        self.window: Window | None = None  # the latest one to judge
        self._analyser = analyser
        self._has_scale = layout.ecg_has_scale
        self._raw, self._cleaned, self._reference = (History(KEPT_S * CORE_HZ) for _ in range(3))
        self._handled_s = -np.inf
        self._built_in: RhythmReading | None = None
        self._is_waiting = False  # that window has not been asked about yet
        self._asked: tuple[float, RhythmReading, Advice | Future[Advice]] | None = None
        self._answered: tuple[float, RhythmReading] | None = None

    def push(self, block: Block, motion: Motion, built_in: RhythmReading) -> RhythmReading:
        """Return the built-in reading with the other analyser's advice in it."""
        if Channel.ECG not in block.samples:
            return built_in
        self._raw.push(block.samples[Channel.ECG])
        self._cleaned.push(motion.ecg.cleaned)
        self._reference.push(motion.displacement)
        t = self._raw.count / CORE_HZ
        if motion.cpr.handling:
            self._handled_s = t
        if built_in is not self._built_in:
            self._take_window(built_in)
        self._collect(t)
        if self.window is not None and self._is_waiting and self._asked is None:
            self._asked, self._is_waiting = (t, built_in, self._analyser(self.window)), False
            self._collect(t)
        if self._answered is None or t - self._answered[0] > STALE_S:
            is_undecided = built_in.advice == "undecided"
            reason = built_in.reason if is_undecided else Reason(Why.NO_ANSWER)
            return replace(_advised(built_in, "undecided"), reason=reason)
        reading = self._answered[1]
        if reading.advice == "shock" and t - self._handled_s < SHORTEST_WINDOW_S:
            return replace(_advised(reading, "undecided"), reason=Reason(Why.BEING_MOVED))
        return reading

    def _take_window(self, built_in: RhythmReading) -> None:
        window = self.window = self._window(built_in)
        if window is None or (self._built_in and self._built_in.hands_off != built_in.hands_off):
            self._asked = self._answered = None  # advice from under CPR confirms nothing hands off
        self._built_in, self._is_waiting = built_in, True

    def _collect(self, t: float) -> None:
        if self._asked:
            asked_s, built_in, answer = self._asked
            if t - asked_s > STALE_S:
                self._asked = None
            elif not isinstance(answer, Future) or answer.done():
                advice = answer.result() if isinstance(answer, Future) else answer
                self._asked, self._answered = None, (t, _advised(built_in, advice))

    def _window(self, built_in: RhythmReading) -> Window | None:
        if built_in.window_s < SHORTEST_WINDOW_S or not self._has_scale:
            return None
        cleaned = self._raw if built_in.hands_off else self._cleaned
        span = cleaned.count - round(built_in.window_s * CORE_HZ), cleaned.count
        ecg_mv = self._raw.between(*span)
        if np.isnan(ecg_mv).mean() > MOST_MISSING:
            return None
        reference = np.nan_to_num(self._reference.between(*span))
        return Window(ecg_mv, cleaned.between(*span), reference, CORE_HZ, not built_in.hands_off)


def _advised(built_in: RhythmReading, advice: Advice) -> RhythmReading:
    """Put another advice in a reading. The rhythm's class is kept only if the two agree."""
    rhythm = built_in.rhythm if advice == built_in.advice else "unknown"
    return replace(
        built_in,
        advice=advice,
        rhythm="shockable" if advice == "shock" else rhythm,
        reason=Reason(Why.OWN_ANALYSER),
        probability=None,
    )
