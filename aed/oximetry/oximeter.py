"""The pulse oximeter, for a stream of samples or for a whole recording."""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Samples
from aed.oximetry.conditioning import signal_rows
from aed.oximetry.embedding import BeatFinder, variability
from aed.oximetry.front_end import PulseSearch, Snapshot
from aed.oximetry.measurement import Measurement
from aed.oximetry.metrics import WINDOW_S, RecentIntervals
from aed.oximetry.network import shipped
from aed.oximetry.settings import OximeterReading, OximeterSettings, SignalState
from aed.oximetry.signal_state import StateJudge
from aed.reasons import Reason, Why

LEAD_IN_S = 4
VARIABILITY_BEATS = 64
LONGEST_UPSTROKE_S = 0.2  # from its steepest point to the peak
REASONS = {
    SignalState.SEARCHING: Reason(Why.SEARCHING),
    SignalState.PULSE_LOST: Reason(Why.NO_PULSE),
    SignalState.SENSOR_OFF: Reason(Why.PROBE_OFF),
    SignalState.DISCONNECTED: Reason(Why.NO_OXIMETER_SAMPLES),
}


class Oximeter:
    """Turns a stream of light samples into pulse rate, saturation and beats.

    Values change once a second. Each beat is reported within `delay_s`.

    Args:
        fs: Samples a second, 20 or more.
        settings: The method, its options and the sensor's calibration.
        two_colours: False for a lone pleth, which gives a rate but no saturation.

    Raises:
        ValueError: The sample rate is too low.
    """

    def __init__(
        self, fs: float, settings: OximeterSettings | None = None, *, two_colours: bool = True
    ) -> None:
        self._fs = fs
        self._settings = settings = settings or OximeterSettings()
        self._has_red = two_colours
        self._front = PulseSearch(fs, settings.bandwidth, two_colours, shipped("pulse"))
        self._judge = StateJudge(self._front.fs, two_colours, shipped("state"))
        self._finder = BeatFinder(fs)
        self._unsearched: list[Samples] = []
        self.delay_s = max(self._front.delay_s + LONGEST_UPSTROKE_S, self._finder.delay_s)
        self._count = 0
        self._seconds: deque[Snapshot] = deque(maxlen=LEAD_IN_S)
        self._intervals = RecentIntervals()
        self._measurement: Measurement | None = None
        self._reading = OximeterReading()
        # Beats wait here until the pulse is known to be real.
        self._beats_s: deque[float] = deque(maxlen=5 * WINDOW_S)
        self._new_beats_s: list[float] = []
        self._new_intervals_s: list[float] = []
        self._new_restored: list[tuple[float, float, float]] = []
        self._last_intervals_s: deque[float] = deque(maxlen=VARIABILITY_BEATS)
        self._last_row = np.full(6, np.nan)

    def push(
        self,
        pleth: ArrayLike,
        red: ArrayLike | None = None,
        *,
        ambient: ArrayLike | None = None,
        ecg: ArrayLike | None = None,
        acceleration_g: ArrayLike | None = None,
    ) -> OximeterReading:
        """Take the next samples of each signal, any number of them.

        Args:
            pleth: The raw infrared light or, without `red`, any pleth. NaN marks a missing sample.
            red: The raw red light, in the unit of `pleth`.
            ambient: The light with both LEDs off, in the same unit. It is subtracted from both.
            ecg: The ECG in mV, whose R waves then time the averaging of beats.
            acceleration_g: The probe's acceleration, with a column for each of up to three axes.

        Returns:
            The latest values, and the beats found since the last call.

        Raises:
            ValueError: The lengths differ, or `red` does not agree with `two_colours`.
        """
        if (red is not None) != self._has_red:
            raise ValueError("Give `red` to an oximeter with two colours, and only to that.")
        return self._push_rows(signal_rows(pleth, red, ambient, ecg, acceleration_g))

    def flush(self) -> OximeterReading:
        """End the stream.

        Returns:
            The latest values, and the beats of the last `delay_s`.
        """
        for _ in range(min(round(self.delay_s * self._fs), self._front.room - 1)):
            self._take(self._last_row[None])
        self._search_embedding()
        return self._report()

    def _push_rows(self, rows: Samples) -> OximeterReading:
        self._count += len(rows)
        while len(rows):
            part, rows = rows[: self._front.room], rows[self._front.room :]
            self._take(part)
        return self._report()

    def _report(self) -> OximeterReading:
        reading = replace(
            self._reading,
            t_s=self._count / self._fs,
            beats_s=tuple(self._new_beats_s),
            intervals_s=tuple(self._new_intervals_s),
            restored=tuple(self._new_restored),
        )
        self._new_beats_s, self._new_intervals_s, self._new_restored = [], [], []
        return reading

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
            self._new_restored += self._reading.restored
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
        self._intervals.add(beats.times_s, beats.intervals_s)
        if self._settings.method == "embedding":
            self._beats_s += beats.times_s.tolist()
        if self._measurement:
            self._last_intervals_s += beats.intervals_s.tolist()
            self._new_intervals_s += beats.intervals_s[~np.isnan(beats.intervals_s)].tolist()

    def _read(self, second: Snapshot) -> OximeterReading:
        state = self._judge.judge(second)
        embedded_per_min = self._intervals.rate_per_min(second.t_s)
        if state.has_pulse:
            self._measurement = self._measurement or Measurement(
                self._front.fs, self._settings, self._has_red, self._seconds
            )
            reading = self._measurement.read(second, state, embedded_per_min)
        else:
            self._measurement, reading = None, OximeterReading(state=state, reason=REASONS[state])
            self._last_intervals_s.clear()
        if varies := variability(list(self._last_intervals_s)):
            reading = replace(reading, rmssd_ms=varies.rmssd_ms, sdnn_ms=varies.sdnn_ms)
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
) -> list[OximeterReading]:
    """Measure pulse rate and saturation through a whole recording.

    Args:
        pleth: The raw infrared light or, without `red`, any pleth. NaN marks a missing sample.
        fs: Samples a second, 20 or more.
        settings: The method, its options and the sensor's calibration.
        red: The raw red light, in the unit of `pleth`.
        ambient: The light with both LEDs off, in the same unit. It is subtracted from both.
        ecg: The ECG in mV, whose R waves then time the averaging of beats.
        acceleration_g: The probe's acceleration, with a column for each of up to three axes.

    Returns:
        A reading at each whole second, and one at the end.

    Raises:
        ValueError: The sample rate is too low, or the lengths differ.
    """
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
