"""The instrument: samples in, readings out."""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from math import isnan

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Samples
from aed.oximetry.conditioning import signal_rows
from aed.oximetry.embedding import BeatFinder
from aed.oximetry.front_end import FrontEnd, Second
from aed.oximetry.measurement import Measurement
from aed.oximetry.metrics import WINDOW_S
from aed.oximetry.network import shipped
from aed.oximetry.settings import OximeterSettings, Reading, SignalState
from aed.oximetry.signal_state import StateJudge

LEAD_IN_S = 4
LONGEST_UPSTROKE_S = 0.2  # from its steepest point to the peak
REASONS = {
    SignalState.SEARCHING: "searching for a pulse",
    SignalState.PULSE_LOST: "no pulse",
    SignalState.SENSOR_OFF: "the probe is off the finger",
    SignalState.DISCONNECTED: "no samples from the oximeter",
}


class Oximeter:
    """A streaming pulse oximeter. Values change once a second; beats come within `delay_s`."""

    def __init__(
        self, fs: float, settings: OximeterSettings | None = None, *, two_colours: bool = True
    ) -> None:
        self._fs = fs
        self._settings = settings = settings or OximeterSettings()
        self._has_red = two_colours
        self._front = FrontEnd(fs, settings.bandwidth, two_colours, shipped("pulse"))
        self._judge = StateJudge(self._front.fs, two_colours, shipped("state"))
        self._finder = BeatFinder(fs)
        self._unsearched: list[Samples] = []
        self.delay_s = max(self._front.delay_s + LONGEST_UPSTROKE_S, self._finder.delay_s)
        self._count = 0
        self._seconds: deque[Second] = deque(maxlen=LEAD_IN_S)
        self._intervals: deque[tuple[float, float]] = deque()
        self._measurement: Measurement | None = None
        self._reading = Reading()
        # Beats wait here until the pulse is known to be real.
        self._beats_s: deque[float] = deque(maxlen=5 * WINDOW_S)
        self._new_beats_s: list[float] = []
        self._new_intervals_s: list[float] = []
        self._last_row = np.full(6, np.nan)

    def push(
        self,
        pleth: ArrayLike,
        red: ArrayLike | None = None,
        *,
        ambient: ArrayLike | None = None,
        ecg: ArrayLike | None = None,
        acceleration_g: ArrayLike | None = None,
    ) -> Reading:
        """Take the next samples, any number, of each signal.

        With `red`, `pleth` is the infrared, and both are raw light. `ambient` is the light with
        both LEDs off. `acceleration_g` has a column for each of up to three axes.
        """
        if (red is not None) != self._has_red:
            raise ValueError("Give `red` to an oximeter with two colours, and only to that.")
        return self._push_rows(signal_rows(pleth, red, ambient, ecg, acceleration_g))

    def flush(self) -> Reading:
        """End the stream, and give the beats that the last `delay_s` still hold."""
        for _ in range(min(round(self.delay_s * self._fs), self._front.room - 1)):
            self._take(self._last_row[None])
        self._search_embedding()
        return self._report()

    def _push_rows(self, rows: Samples) -> Reading:
        self._count += len(rows)
        while len(rows):
            part, rows = rows[: self._front.room], rows[self._front.room :]
            self._take(part)
        return self._report()

    def _report(self) -> Reading:
        beats_s, intervals_s = tuple(self._new_beats_s), tuple(self._new_intervals_s)
        self._new_beats_s, self._new_intervals_s = [], []
        return replace(
            self._reading, t_s=self._count / self._fs, beats_s=beats_s, intervals_s=intervals_s
        )

    def _take(self, rows: Samples) -> None:
        pulses, second = self._front.push(rows)
        self._last_row = rows[-1]
        self._unsearched.append(-rows[:, 0] if self._has_red else rows[:, 0])
        if second or self._settings.method == "embedding":
            self._search_embedding()
        if self._settings.method != "embedding":
            self._beats_s += [pulse.t_s for pulse in pulses if pulse.is_beat]
        self._release_beats()
        if second:
            self._reading = self._read(second)
            self._release_beats()

    def _release_beats(self) -> None:
        if self._measurement and self._beats_s:
            self._new_beats_s += [t_s for t_s in self._beats_s if t_s >= self._measurement.since_s]
            self._beats_s.clear()

    def _search_embedding(self) -> None:
        if not self._unsearched:
            return
        is_shaken = bool(self._seconds) and self._seconds[-1].metrics.is_shaken
        beats = self._finder.push(np.concatenate(self._unsearched), motion=is_shaken)
        self._unsearched = []
        for t_s, interval_s in zip(beats.times_s.tolist(), beats.intervals_s.tolist(), strict=True):
            if self._settings.method == "embedding":
                self._beats_s.append(t_s)
            if not isnan(interval_s):
                self._intervals.append((t_s - interval_s / 2, interval_s))
                if self._measurement:
                    self._new_intervals_s.append(interval_s)

    def _read(self, second: Second) -> Reading:
        state = self._judge.judge(second)
        while self._intervals and self._intervals[0][0] < second.t_s - WINDOW_S:
            self._intervals.popleft()
        if state.has_pulse:
            self._measurement = self._measurement or Measurement(
                self._front.fs, self._settings, self._has_red, self._seconds
            )
            reading = self._measurement.read(
                second, state, [interval_s for _, interval_s in self._intervals]
            )
        else:
            self._measurement, reading = None, Reading(state=state, reason=REASONS[state])
        self._seconds.append(second)
        period_s = second.metrics.clear_period_s
        return replace(reading, repeats_per_min=60 / period_s if period_s else None)


def measure_pulse(
    pleth: ArrayLike,
    fs: float,
    settings: OximeterSettings | None = None,
    *,
    red: ArrayLike | None = None,
    ambient: ArrayLike | None = None,
    ecg: ArrayLike | None = None,
    acceleration_g: ArrayLike | None = None,
) -> list[Reading]:
    """A reading at each whole second of a recording, and at its end. See `Oximeter.push`."""
    oximeter = Oximeter(fs, settings, two_colours=red is not None)
    rows = signal_rows(pleth, red, ambient, ecg, acceleration_g)
    edges = np.ceil(np.arange(np.ceil(len(rows) / fs) + 1) * fs).astype(int)
    readings = [oximeter._push_rows(rows[start:stop]) for start, stop in pairwise(edges)]
    if readings:
        last, tail = readings[-1], oximeter.flush()
        readings[-1] = replace(
            last,
            beats_s=last.beats_s + tail.beats_s,
            intervals_s=last.intervals_s + tail.intervals_s,
        )
    return readings
