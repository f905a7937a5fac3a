"""The monitor's pulse stage: runs the oximeter, and tells a heart's pulse from a rescuer's."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from math import inf

import numpy as np

from aed.monitor.motion import Motion
from aed.monitor.observation import CprReading, MonitorSettings, PulseReading, PulseState
from aed.oximetry import (
    BeatFinder,
    Calibration,
    EmbeddingSettings,
    Estimate,
    Oximeter,
    OximeterReading,
    OximeterSettings,
    SignalState,
)
from aed.oximetry.metrics import RecentIntervals
from aed.reasons import Reason, Why
from devices.channels import LIGHT
from devices.ports import ACCELERATION, CORE_HZ, Block, Channel, Layout, Samples

HOP = CORE_HZ // 10
SHORTEST_INTERVAL_S = 0.15

STATES = {
    SignalState.SEARCHING: PulseState.SEARCHING,
    SignalState.PULSE_PRESENT: PulseState.PULSE,
    SignalState.SENSOR_MAYBE_OFF: PulseState.PULSE,
    SignalState.PULSE_LOST: PulseState.PULSE_LOST,
    SignalState.SENSOR_OFF: PulseState.SENSOR_OFF,
    SignalState.DISCONNECTED: PulseState.DISCONNECTED,
}
BEATING = (PulseState.PULSE, PulseState.NO_OXIMETER)
ON_THE_FINGER = (SignalState.SEARCHING, SignalState.PULSE_LOST)
MADE_BY_CPR = Reason(Why.PULSE_MADE_BY_CPR)
UNCONFIRMED = Reason(Why.PULSE_UNCONFIRMED)
HIDDEN = Reason(Why.SATURATION_HIDDEN)
AWAITING_OWN_PULSE = PulseReading(PulseState.SEARCHING, Reason(Why.NO_PULSE_SINCE_CPR))

Signals = Mapping[Channel, Samples]


LOCKED_WITHIN = 0.06  # of the compression rate
LOCKED_MULTIPLES = (0.5, 1, 2, 3)
LIKE_MOTION = 0.12  # from a ratio of 1; there, only the cleaned light can show a pulse
LARGEST_RATE_STEP = 0.1  # from one second to the next
MEMORY_S = 8.0  # of the oximeter's window, in which one chance peak can last
OWN_AFTER_BEATS = 3  # once the compressions have stopped
TRANSIT_S = 0.8  # the last compression's pulse may come this late
LONGEST_HANDLING_S = 15.0


class PulseStage:
    """Reads the pulse once a second, or ten times a second while each beat needs its beep."""

    def __init__(self, layout: Layout, settings: MonitorSettings) -> None:
        coefficients = layout.spo2_calibration
        calibration = Calibration(coefficients) if coefficients else Calibration()
        chosen = OximeterSettings(
            settings.oximeter,
            calibration,
            settings.oximeter_response,
            settings.oximeter_bandwidth,
            settings.oximeter_innovation,
            settings.oximeter_restore,
        )
        self._source: _Optical | _Electrical | None = None
        if light := _light_channels(layout):
            self._source = _Optical(light, layout, chosen)
        elif chosen.method == "embedding" and layout.channels & _Electrical.SIGNALS.keys():
            self._source = _Electrical(layout)
        self._waiting: list[tuple[Block, Motion]] = []
        self._count = 0
        self._reading = _pulse_reading(OximeterReading()) if light else PulseReading()

    def push(self, block: Block, motion: Motion) -> PulseReading:
        if self._source is None:
            return self._reading
        self._waiting.append((block, motion))
        hop = HOP if self._reading.state in BEATING else CORE_HZ
        hops, self._count = self._count // hop, self._count + len(block)
        if self._count // hop == hops:
            return self._reading
        waiting, self._waiting = self._waiting, []
        blocks, motions = zip(*waiting, strict=True)
        signals = {c: np.concatenate([b.samples[c] for b in blocks]) for c in self._source.channels}
        reading = self._source.push(signals, list(motions))
        self._reading = reading
        if reading.beats_s or reading.intervals_s or reading.restored:  # news is told once
            self._reading = _without_news(reading)
        return reading


class _Optical:
    """One oximeter on the raw light and, under CPR, one on the cleaned light, which is late."""

    def __init__(self, light: list[Channel], layout: Layout, settings: OximeterSettings) -> None:
        self._light = light
        self._axes = [axis for axis in ACCELERATION if axis in layout.channels]
        self.channels = [*light, *self._axes, *layout.channels & {Channel.ECG, Channel.AMBIENT}]
        self._settings = settings
        self._raw = Oximeter(CORE_HZ, settings, two_colours=len(light) == 2)
        self._cleaned: Oximeter | None = None
        self._cleaned_from_s = 0.0
        self._origin = PulseOrigin()
        self._last_beat_s = -np.inf
        self._warned = False

    def push(self, signals: Signals, motions: list[Motion]) -> PulseReading:
        cpr, axes = motions[-1].cpr, [signals[axis] for axis in self._axes]
        raw = self._raw.push(
            *(signals[channel] for channel in self._light),
            ambient=signals.get(Channel.AMBIENT),
            ecg=None if cpr.active else signals.get(Channel.ECG),
            acceleration_g=np.array(axes).T if axes else None,
        )
        self._origin.feel(raw.t_s, cpr)
        reading = self._under_cpr(raw, motions) if self._origin.under_cpr else self._hands_off(raw)
        if not reading.beats_s:
            return reading
        # The two oximeters must not report one beat twice.
        beats_s = tuple(t for t in reading.beats_s if t > self._last_beat_s + SHORTEST_INTERVAL_S)
        self._last_beat_s = max(self._last_beat_s, reading.beats_s[-1])
        oximeter = replace(reading.oximeter, beats_s=beats_s)
        return PulseReading(reading.state, reading.reason, oximeter=oximeter)

    def _under_cpr(self, raw: OximeterReading, motions: list[Motion]) -> PulseReading:
        cleaned = self._push_cleaned(motions)
        own = self._origin.own_under_cpr(raw, cleaned)
        if own is raw:
            return _pulse_reading(raw)
        if own is cleaned:
            beats_s = tuple(self._cleaned_from_s + t_s for t_s in cleaned.beats_s)
            return _pulse_reading(replace(cleaned, t_s=raw.t_s, reason=HIDDEN, beats_s=beats_s))
        if self._origin.may_be_own:
            return PulseReading(PulseState.SEARCHING, UNCONFIRMED, oximeter=raw)
        if raw.state.has_pulse:
            return PulseReading(PulseState.CPR_GENERATED, MADE_BY_CPR, oximeter=raw)
        repeats = raw.repeats_per_min
        is_cprs_rate = is_locked(repeats, self._origin.compression_rate)
        if raw.state in ON_THE_FINGER and repeats and is_cprs_rate:
            rate = Estimate(repeats, MEMORY_S / 2, "autocorrelation")
            only_rate = OximeterReading(raw.t_s, raw.state, raw.reason, rate_per_min=rate)
            return PulseReading(PulseState.CPR_GENERATED, MADE_BY_CPR, oximeter=only_rate)
        return _pulse_reading(raw)

    def _push_cleaned(self, motions: list[Motion]) -> OximeterReading:
        """Run the second oximeter on one colour of the cleaned light.

        Each colour is cleaned by its own fit, which does not keep their ratio.
        """
        motions = [motion for motion in motions if self._light[0] in motion.cleaned]
        if not motions:
            return OximeterReading()
        if self._cleaned is None:
            self._cleaned = Oximeter(CORE_HZ, self._settings, two_colours=False)
            self._cleaned_from_s = motions[0].cleaned_start / CORE_HZ
        return self._cleaned.push(
            np.concatenate([each.cleaned[self._light[0]] for each in motions])
        )

    def _hands_off(self, raw: OximeterReading) -> PulseReading:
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
        self._reason = Reason(
            Why.BEATS_OF_ECG if settings.signal == "ecg" else Why.BEATS_OF_IMPEDANCE
        )
        self._intervals = RecentIntervals()
        self._now_s = 0.0

    def push(self, signals: Signals, motions: list[Motion]) -> PulseReading:
        samples, cpr = signals[self.channels[0]], motions[-1].cpr
        self._now_s += len(samples) / CORE_HZ
        beats = self._finder.push(samples, motion=cpr.active or cpr.handling)
        self._intervals.add(beats.times_s, beats.intervals_s)
        rate, times_s = self._intervals.rate_per_min(self._now_s), tuple(beats.times_s.tolist())
        intervals_s = tuple(beats.intervals_s[np.isfinite(beats.intervals_s)].tolist())
        return PulseReading(
            PulseState.NO_OXIMETER,
            self._reason,
            rate_per_min=rate,
            beats_s=times_s,
            intervals_s=intervals_s,
        )


def _light_channels(layout: Layout) -> list[Channel]:
    if {Channel.IR, Channel.RED} <= layout.channels:
        return [Channel.IR, Channel.RED]
    return [channel for channel in reversed(LIGHT) if channel in layout.channels][:1]


def _pulse_reading(oximeter: OximeterReading) -> PulseReading:
    return PulseReading(STATES[oximeter.state], oximeter.reason, oximeter=oximeter)


def _without_news(reading: PulseReading) -> PulseReading:
    oximeter = replace(reading.oximeter, beats_s=(), intervals_s=(), restored=())
    return replace(reading, beats_s=(), intervals_s=(), restored=(), oximeter=oximeter)


class OwnRate:
    """Has a pulse kept, for long enough, to a steady rate that compressions do not explain?"""

    def __init__(self) -> None:
        self._since_s = inf
        self._rate_per_min: float | None = None

    @property
    def is_promising(self) -> bool:
        return self._since_s < inf

    def assume(self, is_own: bool) -> None:
        self._since_s, self._rate_per_min = -inf if is_own else inf, None

    def follow(
        self, t_s: float, rate_per_min: float | None, compression_rate: float | None
    ) -> bool:
        last, self._rate_per_min = self._rate_per_min, rate_per_min
        if rate_per_min is None or is_locked(rate_per_min, compression_rate):
            self._since_s = inf
        elif last and abs(rate_per_min / last - 1) > LARGEST_RATE_STEP:
            self._since_s = t_s
        else:
            self._since_s = min(self._since_s, t_s)
        return t_s - self._since_s >= MEMORY_S


def is_locked(rate_per_min: float | None, compression_rate: float | None) -> bool:
    if not (rate_per_min and compression_rate):
        return False
    ratio = rate_per_min / compression_rate
    return any(abs(ratio / multiple - 1) < LOCKED_WITHIN for multiple in LOCKED_MULTIPLES)


class PulseOrigin:
    """Decides whether the heart or the rescuer makes the pulse. In doubt it is not the heart."""

    def __init__(self) -> None:
        self.under_cpr = False
        self.compression_rate: float | None = None
        self._raw, self._cleaned = OwnRate(), OwnRate()
        self._last_compression_s = 0.0
        self._beats_owed = 0

    @property
    def may_be_own(self) -> bool:
        """True if the raw pulse has a rate of its own, even if not yet for long enough."""
        return self._raw.is_promising

    def feel(self, t_s: float, cpr: CprReading) -> None:
        """Note whether CPR is going on, and at what rate.

        Strokes too ragged to count, straight after some that did, still make pulses.
        """
        self._last_compression_s = cpr.last_compression_s or self._last_compression_s
        is_recent = t_s - self._last_compression_s < LONGEST_HANDLING_S
        self.under_cpr = cpr.active or (self.under_cpr and cpr.handling and is_recent)
        self.compression_rate = (
            (cpr.rate_per_min or self.compression_rate) if self.under_cpr else None
        )

    def own_under_cpr(
        self, raw: OximeterReading, cleaned: OximeterReading
    ) -> OximeterReading | None:
        """Whichever of the two shows the heart's own pulse."""
        is_like_motion = raw.ratio is not None and abs(raw.ratio - 1) < LIKE_MOTION
        raw_rate = raw.rate_per_min.value if raw.rate_per_min and not is_like_motion else None
        # What cleaning leaves of an artifact has spectral peaks too: only clean beats count.
        cleaned_rate = (
            cleaned.rate_per_min.value if cleaned.rate_per_min and cleaned.beats_are_clean else None
        )
        raw_is_own = self._raw.follow(raw.t_s, raw_rate, self.compression_rate)
        cleaned_is_own = self._cleaned.follow(raw.t_s, cleaned_rate, self.compression_rate)
        self._beats_owed = 0 if raw_is_own or cleaned_is_own else OWN_AFTER_BEATS
        return raw if raw_is_own else cleaned if cleaned_is_own else None

    def is_own_hands_off(self, raw: OximeterReading) -> bool:
        """True if a pulse that is seen with hands off is the heart's own.

        The oximeter remembers the compressions' pulses for a while, so new beats must show.
        """
        free_since_s = self._last_compression_s + TRANSIT_S
        if raw.t_s > free_since_s + MEMORY_S:
            self._beats_owed = 0
        elif raw.beats_are_clean:
            self._beats_owed = max(self._beats_owed - sum(t > free_since_s for t in raw.beats_s), 0)
        is_own = raw.state.has_pulse and not self._beats_owed
        self._raw.assume(is_own)
        self._cleaned.assume(False)
        return is_own
