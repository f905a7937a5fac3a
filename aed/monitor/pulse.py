"""The monitor's pulse stage: runs the oximeter, and tells a heart's pulse from a rescuer's."""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import isnan

import numpy as np

from aed.monitor.motion_result import Motion
from aed.monitor.observation import CprReading, MonitorSettings, PulseReading, PulseState
from aed.oximetry import (
    BeatFinder,
    Calibration,
    EmbeddingSettings,
    Estimate,
    Oximeter,
    OximeterSettings,
    Reading,
    SignalState,
    measure_pulse,
)
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Layout, Samples

HOP = CORE_HZ // 10
WINDOW_S = 8.0
LOCKED_WITHIN = 0.08  # of the compression rate
LOCKED_MULTIPLES = (0.5, 1, 2, 3)
OWN_PULSE_AFTER_S = 5  # at a rate of its own, during compressions
OWN_PULSE_AFTER_BEATS = 3  # once they have stopped
TRANSIT_S = 0.8  # the last compression's pulse may come this late
SHORTEST_INTERVAL_S = 0.15

STATES = {
    SignalState.SEARCHING: PulseState.SEARCHING,
    SignalState.PULSE_PRESENT: PulseState.PULSE,
    SignalState.SENSOR_MAYBE_OFF: PulseState.PULSE,
    SignalState.PULSE_LOST: PulseState.PULSE_LOST,
    SignalState.SENSOR_OFF: PulseState.SENSOR_OFF,
    SignalState.DISCONNECTED: PulseState.DISCONNECTED,
}
MADE_BY_CPR = "the pulse may be made by the compressions"
AWAITING_OWN_PULSE = PulseReading(PulseState.SEARCHING, "no pulse since the compressions stopped")

Signals = Mapping[Channel, Samples]


class PulseStage:
    """Works ten times a second, whatever the length of the blocks."""

    def __init__(self, layout: Layout, settings: MonitorSettings) -> None:
        coefficients = layout.spo2_calibration
        calibration = Calibration(coefficients) if coefficients else Calibration()
        chosen = OximeterSettings(settings.oximeter, calibration)
        self._source: _Optical | _Electrical | None = None
        if light := _light_channels(layout):
            _warm_up()
            self._source = _Optical(light, layout, chosen)
        elif chosen.method == "embedding" and layout.channels & _Electrical.SIGNALS.keys():
            self._source = _Electrical(layout)
        self._waiting: list[tuple[Block, Motion]] = []
        self._count = 0
        self._reading = PulseReading()
        if isinstance(self._source, _Optical):
            self._reading = _pulse_reading(Reading())

    def push(self, block: Block, motion: Motion) -> PulseReading:
        if self._source is None:
            return self._reading
        self._waiting.append((block, motion))
        hops, self._count = self._count // HOP, self._count + len(block)
        if self._count // HOP == hops:
            return self._reading
        waiting, self._waiting = self._waiting, []
        reading = self._source.push(
            _joined([block.samples for block, _ in waiting], self._source.channels),
            [motion for _, motion in waiting],
        )
        self._reading = replace(reading, beats_s=()) if reading.beats_s else reading
        return reading


class _Optical:
    """One oximeter on the raw light and, during CPR, one on the cleaned light, which comes later."""

    def __init__(self, light: list[Channel], layout: Layout, settings: OximeterSettings) -> None:
        self._light = light
        self._axes = [axis for axis in ACCELERATION if axis in layout.channels]
        self.channels = [*light, *self._axes, *layout.channels & {Channel.ECG}]
        self._settings = settings
        self._raw = self._new_oximeter()
        self._cleaned: Oximeter | None = None
        self._cleaned_from_s = 0.0
        self._raw_is_own, self._cleaned_is_own = _OwnRate(), _OwnRate()
        self._beats_owed = 0
        self._last_beat_s = -np.inf
        self._warned = False

    def _new_oximeter(self) -> Oximeter:
        return Oximeter(CORE_HZ, self._settings, two_colours=len(self._light) == 2)

    def push(self, signals: Signals, motions: list[Motion]) -> PulseReading:
        cpr = motions[-1].cpr
        raw = self._raw.push(
            *(signals[channel] for channel in self._light),
            ecg=None if cpr.active else signals.get(Channel.ECG),
            acceleration_g=np.array([signals[axis] for axis in self._axes]).T
            if self._axes
            else None,
        )
        if raw.colours_look_swapped and not self._warned:
            self._warned = True
            logging.getLogger(__name__).warning("SpO2 is very low: %s.", raw.reason)
        reading = self._during_cpr(raw, motions) if cpr.active else self._hands_off(raw, cpr)
        if not reading.beats_s:
            return reading
        # The two oximeters must not report one beat twice.
        beats_s = tuple(t for t in reading.beats_s if t > self._last_beat_s + SHORTEST_INTERVAL_S)
        self._last_beat_s = max(self._last_beat_s, reading.beats_s[-1])
        return replace(reading, beats_s=beats_s)

    def _during_cpr(self, raw: Reading, motions: list[Motion]) -> PulseReading:
        cpr = motions[-1].cpr
        cleaned = self._push_cleaned(motions)
        raw_is_own = self._raw_is_own.follow(raw, cpr)
        cleaned_is_own = self._cleaned_is_own.follow(cleaned, cpr)
        self._beats_owed = 0 if raw_is_own or cleaned_is_own else OWN_PULSE_AFTER_BEATS
        if raw_is_own:
            # Only the cleaned light is free of the venous blood that compressions move.
            return _pulse_reading(replace(raw, spo2_pct=cleaned.spo2_pct or raw.spo2_pct))
        if cleaned_is_own:
            beats_s = tuple(self._cleaned_from_s + t for t in cleaned.beats_s)
            return _pulse_reading(replace(cleaned, beats_s=beats_s))
        if raw.state.has_pulse:
            return replace(_pulse_reading(raw), state=PulseState.CPR_GENERATED, reason=MADE_BY_CPR)
        return _pulse_reading(raw)

    def _push_cleaned(self, motions: list[Motion]) -> Reading:
        motions = [motion for motion in motions if self._light[0] in motion.cleaned]
        if not motions:
            return Reading()
        if self._cleaned is None:
            self._cleaned = self._new_oximeter()
            self._cleaned_from_s = motions[0].cleaned_start / CORE_HZ
        return self._cleaned.push(
            *_joined([motion.cleaned for motion in motions], self._light).values()
        )

    def _hands_off(self, raw: Reading, cpr: CprReading) -> PulseReading:
        """The oximeter remembers the compressions' pulses for a while: new beats must show."""
        self._cleaned = None
        self._cleaned_is_own.assume(False)
        if self._beats_owed:
            since_s = (cpr.last_compression_s or 0.0) + TRANSIT_S
            self._beats_owed = max(self._beats_owed - sum(t > since_s for t in raw.beats_s), 0)
        self._raw_is_own.assume(raw.state.has_pulse and not self._beats_owed)
        return (
            AWAITING_OWN_PULSE if self._beats_owed and raw.state.has_pulse else _pulse_reading(raw)
        )


class _OwnRate:
    """Has a pulse kept, for long enough, to a rate that the compressions do not explain?"""

    def __init__(self) -> None:
        self._since_s = np.inf

    def assume(self, is_own: bool) -> None:
        self._since_s = -np.inf if is_own else np.inf

    def follow(self, reading: Reading, cpr: CprReading) -> bool:
        if reading.rate_per_min is None or _is_locked(reading.rate_per_min.value, cpr):
            self._since_s = np.inf
        else:
            self._since_s = min(self._since_s, reading.t_s)
        return reading.t_s - self._since_s >= OWN_PULSE_AFTER_S


def _is_locked(rate_per_min: float, cpr: CprReading) -> bool:
    if not cpr.rate_per_min:
        return False
    ratio = rate_per_min / cpr.rate_per_min
    return any(abs(ratio / multiple - 1) < LOCKED_WITHIN for multiple in LOCKED_MULTIPLES)


class _Electrical:
    """Beats by delay embedding where there is no light. They do not show that blood flows."""

    SIGNALS: Mapping[Channel, EmbeddingSettings] = {
        Channel.ECG: EmbeddingSettings("ecg"),
        Channel.IMP_AC: EmbeddingSettings("impedance"),
        Channel.IMP: EmbeddingSettings("impedance"),
    }

    def __init__(self, layout: Layout) -> None:
        self.channels = [channel for channel in self.SIGNALS if channel in layout.channels][:1]
        settings = self.SIGNALS[self.channels[0]]
        self._finder = BeatFinder(CORE_HZ, settings)
        self._reason = f"no oximeter: the beats are those of the {settings.signal}"
        self._intervals: deque[tuple[float, float]] = deque()
        self._now_s = 0.0

    def push(self, signals: Signals, motions: list[Motion]) -> PulseReading:
        samples, cpr = signals[self.channels[0]], motions[-1].cpr
        self._now_s += len(samples) / CORE_HZ
        beats = self._finder.push(samples, motion=cpr.active or cpr.handling)
        times_s = beats.times_s.tolist()
        self._intervals += [
            each
            for each in zip(times_s, beats.intervals_s.tolist(), strict=True)
            if not isnan(each[1])
        ]
        while self._intervals and self._intervals[0][0] < self._now_s - WINDOW_S:
            self._intervals.popleft()
        intervals_s = [interval_s for _, interval_s in self._intervals]
        rate = 60 * len(intervals_s) / sum(intervals_s) if len(intervals_s) >= 2 else None
        return PulseReading(PulseState.NO_OXIMETER, self._reason, None, rate, None, tuple(times_s))


def _light_channels(layout: Layout) -> list[Channel]:
    if {Channel.IR, Channel.RED} <= layout.channels:
        return [Channel.IR, Channel.RED]
    return [c for c in (Channel.PLETH, Channel.IR, Channel.RED) if c in layout.channels][:1]


def _joined(parts: list[Signals], channels: list[Channel]) -> Signals:
    return {channel: np.concatenate([part[channel] for part in parts]) for channel in channels}


def _pulse_reading(reading: Reading) -> PulseReading:
    def value(estimate: Estimate | None) -> float | None:
        return estimate.value if estimate else None

    return PulseReading(
        STATES[reading.state],
        reading.reason,
        value(reading.spo2_pct),
        value(reading.rate_per_min),
        value(reading.perfusion_pct),
        reading.beats_s,
    )


@cache
def _warm_up() -> None:
    """Load every compiled loop now, rather than in the middle of a rescue."""
    t = np.arange(8 * 50) / 50
    pulse, shake = np.sin(8 * t) + 0.4 * np.sin(16 * t), (t > 6) * np.sin(13 * t)
    measure_pulse(100 - pulse - shake, 50, red=100 - pulse / 2 - shake, ecg=pulse)
