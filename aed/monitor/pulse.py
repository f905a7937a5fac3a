"""The monitor's pulse stage: runs the oximeter, and tells a heart's pulse from a rescuer's."""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import isnan

import numpy as np

from aed.monitor.motion_result import Motion
from aed.monitor.observation import MonitorSettings, PulseReading, PulseState
from aed.monitor.pulse_origin import PulseOrigin, is_locked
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
from aed.oximetry.averages import typical_rate_per_min
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Layout, Samples

HOP = CORE_HZ // 10
WINDOW_S = 8.0
SHORTEST_INTERVAL_S = 0.15

STATES = {
    SignalState.SEARCHING: PulseState.SEARCHING,
    SignalState.PULSE_PRESENT: PulseState.PULSE,
    SignalState.SENSOR_MAYBE_OFF: PulseState.PULSE,
    SignalState.PULSE_LOST: PulseState.PULSE_LOST,
    SignalState.SENSOR_OFF: PulseState.SENSOR_OFF,
    SignalState.DISCONNECTED: PulseState.DISCONNECTED,
}
LONE_LIGHT: tuple[Channel, ...] = (Channel.PLETH, Channel.IR, Channel.RED)
ON_THE_FINGER = (SignalState.SEARCHING, SignalState.PULSE_LOST)
MADE_BY_CPR = "the pulse may be made by the compressions"
UNCONFIRMED = "checking whether this pulse is the heart's own"
HIDDEN = "the compressions hide the saturation"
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
    """One oximeter on the raw light and, under CPR, one on the cleaned light, which is late."""

    def __init__(self, light: list[Channel], layout: Layout, settings: OximeterSettings) -> None:
        self._light = light
        self._axes = [axis for axis in ACCELERATION if axis in layout.channels]
        self.channels = [*light, *self._axes, *layout.channels & {Channel.ECG}]
        self._settings = settings
        self._raw = Oximeter(CORE_HZ, settings, two_colours=len(light) == 2)
        self._cleaned: Oximeter | None = None
        self._cleaned_from_s = 0.0
        self._origin = PulseOrigin()
        self._last_beat_s = -np.inf
        self._warned = False

    def push(self, signals: Signals, motions: list[Motion]) -> PulseReading:
        cpr = motions[-1].cpr
        raw = self._raw.push(
            *(signals[channel] for channel in self._light),
            ecg=None if cpr.active else signals.get(Channel.ECG),
            acceleration_g=np.array([signals[axis] for axis in self._axes]).T
            if self._axes
            else None,
        )
        self._origin.feel(raw.t_s, cpr)
        reading = self._under_cpr(raw, motions) if self._origin.under_cpr else self._hands_off(raw)
        if not reading.beats_s:
            return reading
        # The two oximeters must not report one beat twice.
        beats_s = tuple(t for t in reading.beats_s if t > self._last_beat_s + SHORTEST_INTERVAL_S)
        self._last_beat_s = max(self._last_beat_s, reading.beats_s[-1])
        return replace(reading, beats_s=beats_s)

    def _under_cpr(self, raw: Reading, motions: list[Motion]) -> PulseReading:
        cleaned = self._push_cleaned(motions)
        own = self._origin.own_under_cpr(raw, cleaned)
        if own is raw:
            return _pulse_reading(raw)
        if own is cleaned:
            beats_s = tuple(self._cleaned_from_s + t_s for t_s in cleaned.beats_s)
            return _pulse_reading(replace(cleaned, reason=HIDDEN, beats_s=beats_s))
        if self._origin.may_be_own:
            return replace(_pulse_reading(raw), state=PulseState.SEARCHING, reason=UNCONFIRMED)
        if raw.state.has_pulse:
            return replace(_pulse_reading(raw), state=PulseState.CPR_GENERATED, reason=MADE_BY_CPR)
        if raw.state in ON_THE_FINGER and is_locked(
            raw.repeats_per_min, self._origin.compression_rate
        ):
            return PulseReading(PulseState.CPR_GENERATED, MADE_BY_CPR, None, raw.repeats_per_min)
        return _pulse_reading(raw)

    def _push_cleaned(self, motions: list[Motion]) -> Reading:
        """One colour only: each is cleaned by its own fit, which does not keep their ratio."""
        motions = [motion for motion in motions if self._light[0] in motion.cleaned]
        if not motions:
            return Reading()
        if self._cleaned is None:
            self._cleaned = Oximeter(CORE_HZ, self._settings, two_colours=False)
            self._cleaned_from_s = motions[0].cleaned_start / CORE_HZ
        return self._cleaned.push(
            np.concatenate([each.cleaned[self._light[0]] for each in motions])
        )

    def _hands_off(self, raw: Reading) -> PulseReading:
        self._cleaned = None
        if not self._origin.is_own_hands_off(raw) and raw.state.has_pulse:
            return AWAITING_OWN_PULSE
        if raw.colours_look_swapped and not self._warned:
            self._warned = True
            logging.getLogger(__name__).warning("SpO2 is very low: %s.", raw.reason)
        return _pulse_reading(raw)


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
        rate = typical_rate_per_min(intervals_s)
        return PulseReading(PulseState.NO_OXIMETER, self._reason, None, rate, None, tuple(times_s))


def _light_channels(layout: Layout) -> list[Channel]:
    if {Channel.IR, Channel.RED} <= layout.channels:
        return [Channel.IR, Channel.RED]
    return [channel for channel in LONE_LIGHT if channel in layout.channels][:1]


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
    t = np.arange(14 * 50) / 50
    pulse, shake = np.sin(8 * t) + 0.4 * np.sin(16 * t), (t > 6) * np.sin(13 * t)
    measure_pulse(100 - pulse - shake, 50, red=100 - pulse / 2 - shake, ecg=pulse)
