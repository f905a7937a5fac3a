"""While there is a pulse: rate, saturation and perfusion by the chosen method."""

from collections.abc import Sequence
from operator import attrgetter
from statistics import median

from aed.oximetry.conditioning import IR, IR_LIGHT, RED_LIGHT
from aed.oximetry.front_end import Snapshot
from aed.oximetry.ica import MEDIAN_OF, BufferRatio
from aed.oximetry.irregular import BeatCount, count_irregular
from aed.oximetry.metrics import STEADY_PERIODICITY, WINDOW_S
from aed.oximetry.pipeline import EnsemblePipeline
from aed.oximetry.settings import (
    LONGEST_PERIOD_S,
    Estimate,
    OximeterReading,
    OximeterSettings,
    SignalState,
)
from aed.oximetry.tracker import TrackedRate
from aed.reasons import Reason, Why

SURE_TRACK = 0.5
SPIKY_SKEW = 0.5  # only a lopsided pulse has harmonics that rival its fundamental
SLOW_PERIOD_S, SETTLING_S = 1.6, 12.0
LEAST_BEAT_SHARE = 0.6  # of the candidate pulses; with fewer, the rest are movement
AGREEMENT = 0.05
PLAUSIBLE_RATIOS = (0.1, 4.0)
# Swapping the colours inverts the ratio: a healthy 0.5 reads as 2.
SWAPPED_RATIO = 1.85
SWAPPED_RATIO_WITH_BRIGHT_RED = 1.4


class Measurement:
    """Gives the values for one unbroken stretch of pulse. Each new stretch gets a new one."""

    def __init__(
        self, fs: float, settings: OximeterSettings, has_red: bool, lead_in: Sequence[Snapshot]
    ) -> None:
        """`lead_in` are the seconds that showed the pulse to be there, but for the last."""
        self._fs = fs
        self._settings = settings
        self._has_red = has_red
        self.since_s = lead_in[0].t_s - round(fs) / fs
        self._buffer_ratio = BufferRatio(fs, settings)
        self._buffered_s = -float("inf")
        self._may_be_swapped = True
        self._pipeline = None
        if settings.method in ("combined", "ensemble"):
            self._pipeline = EnsemblePipeline(fs, self.since_s, has_red, settings.response)
            for second in lead_in:
                self._pipeline.push(second)

    def read(
        self, second: Snapshot, state: SignalState, embedded_per_min: float | None
    ) -> OximeterReading:
        """Give this second's values. `embedded_per_min` is the rate by delay embedding."""
        if self._pipeline:
            self._pipeline.push(second)
        rate = self._rate(second, embedded_per_min)
        if rate and self._is_premature(second, rate):
            rate = None
        ratio = self._ratio(second, rate) if self._has_red else None
        to_spo2 = self._settings.calibration.saturation_pct
        spo2 = ratio and Estimate(to_spo2(ratio.value), ratio.age_s, ratio.source)
        restores = self._has_red and self._settings.restore
        restored = self._buffer_ratio.restore(second, 60 / rate.value) if rate and restores else ()
        if count := self._count_irregular(second):
            source = "weak beats" if count.weak_beats else "beats"
            rate = (
                Estimate(count.rate_per_min, WINDOW_S / 2, source) if count.rate_per_min else None
            )
        swapped = ratio is not None and self._looks_swapped(second, ratio.value)
        reason = self._what_is_missing(rate, spo2, bool(count))
        return OximeterReading(
            state=state,
            reason=Reason(Why.COLOURS_SWAPPED) if swapped else reason,
            spo2_pct=spo2,
            rate_per_min=rate,
            perfusion_pct=self._perfusion(second),
            ratio=ratio.value if ratio else None,
            beats_are_clean=second.track is None,
            motion=bool(second.metrics.is_shaken or second.metrics.colours_disagree),
            venous_pulsation=self._pipeline is not None
            and self._pipeline.fundamental.venous_pulsation,
            colours_look_swapped=bool(swapped),
            irregular=count is not None,
            restored=restored,
        )

    def _rate(self, second: Snapshot, embedded_per_min: float | None) -> Estimate | None:
        age_s = min(second.t_s, WINDOW_S) / 2
        embedded = Estimate(embedded_per_min, age_s, "embedding") if embedded_per_min else None
        if self._settings.method == "embedding":
            return embedded
        if not self._pipeline:
            period_s = second.metrics.period_s
            return Estimate(60 / period_s, age_s, "autocorrelation") if period_s else None
        if self._settings.method == "ensemble":
            return self._pipeline.rate_per_min
        beats_per_min = second.beat_rate_per_min
        beats = Estimate(beats_per_min, age_s, "beats") if beats_per_min else None
        counted = [each for each in (beats, self._pipeline.rate_per_min, embedded) if each]
        if second.track is None:
            return _middle(counted)
        in_motion = second.metrics.is_shaken or second.metrics.residue_leads
        if not in_motion and beats and embedded and _agree(beats.value, embedded.value):
            return _middle(counted)
        if second.track.confidence > SURE_TRACK and not _may_be_harmonic(second, second.track):
            return Estimate(second.track.rate_per_min, age_s, "spectrum")
        return None if in_motion else self._pipeline.rate_per_min

    def _count_irregular(self, second: Snapshot) -> BeatCount | None:
        """Count the beats of an irregular pulse. None if it is regular, or the probe moves."""
        metrics, pulses = second.metrics, second.pulses
        is_moved = metrics.is_shaken or metrics.colours_disagree or metrics.ignored
        times_s = [pulse.t_s for pulse in pulses if pulse.is_beat]
        if (
            self._settings.method != "combined"
            or is_moved
            or len(times_s) < LEAST_BEAT_SHARE * len(pulses)
        ):
            return None
        if (
            pulses
            and pulses[0].accepted
            and pulses[0].t_s - pulses[0].period_s > second.t_s - WINDOW_S - 0.2
        ):
            times_s.insert(0, pulses[0].t_s - pulses[0].period_s)
        places = [len(second.frames) - round((second.t_s - t_s) * self._fs) for t_s in times_s]
        count = count_irregular(second.polarity * second.frames[:, IR], places, self._fs)
        # Where the wave repeats well, uneven beats are the search's own mistakes, or a pattern.
        repeats = metrics.periodicity > STEADY_PERIODICITY
        return None if count and repeats and not (count.rate_per_min or count.is_paired) else count

    def _is_premature(self, second: Snapshot, rate: Estimate) -> bool:
        """True if a very slow rate rests on few beats, and the autocorrelation disagrees."""
        period_s = second.metrics.clear_period_s
        is_new = second.t_s - self.since_s < SETTLING_S and not second.metrics.is_shaken
        return is_new and period_s > SLOW_PERIOD_S and abs(rate.value * period_s / 60 - 1) > 0.1

    def _ratio(self, second: Snapshot, rate: Estimate | None) -> Estimate | None:
        ratio = self._pipeline.ratio if self._pipeline else None
        # Around gain steps the pipeline, which leaves them out, is the steadier.
        in_motion = second.metrics.colours_disagree and not second.metrics.ignored
        if rate and (not self._pipeline or (in_motion and self._settings.method == "combined")):
            ratio = self._buffer_ratio.estimate(second, 60 / rate.value, second.t_s - self.since_s)
            self._buffered_s = second.t_s
        elif ratio:
            # The median also bridges the hand-overs, into motion and out of it.
            bridged = self._buffer_ratio.median_with(ratio, second.t_s)
            ratio = bridged if second.t_s - self._buffered_s < MEDIAN_OF else ratio
        return ratio if ratio and PLAUSIBLE_RATIOS[0] < ratio.value < PLAUSIBLE_RATIOS[1] else None

    def _perfusion(self, second: Snapshot) -> Estimate | None:
        rises = [pulse.amplitude for pulse in second.pulses if pulse.accepted]
        if not (self._has_red and rises):
            return None
        return Estimate(100 * median(rises), min(second.t_s, WINDOW_S) / 2, "beats")

    def _looks_swapped(self, second: Snapshot, ratio: float) -> bool:
        """True if red and infrared seem to be exchanged.

        A finger passes more infrared than red, and a ratio that was once healthy is no swap.
        """
        if second.track:
            return False
        self._may_be_swapped &= ratio > 1
        ir, red = second.frames[-1, IR_LIGHT : RED_LIGHT + 1]
        return self._may_be_swapped and ratio > (
            SWAPPED_RATIO_WITH_BRIGHT_RED if red > ir else SWAPPED_RATIO
        )

    def _what_is_missing(
        self, rate: Estimate | None, spo2: Estimate | None, is_irregular: bool
    ) -> str:
        if rate is None:
            return Reason(Why.PULSE_TOO_IRREGULAR if is_irregular else Why.PULSE_TOO_DISTURBED)
        if spo2 is None:
            return Reason(Why.NO_STEADY_SATURATION if self._has_red else Why.ONE_COLOUR)
        return ""


def _may_be_harmonic(second: Snapshot, track: TrackedRate) -> bool:
    """True if the tracked peak may be a harmonic of a slower pulse.

    That pulse is either too slow to have shown twice yet, or plainly repeats more slowly.
    """
    metrics = second.metrics
    if metrics.is_shaken:
        return False
    if second.t_s < 2 * LONGEST_PERIOD_S and metrics.periodicity < STEADY_PERIODICITY:
        return True
    return (
        not metrics.residue_leads
        and track.rate_per_min * metrics.clear_period_s / 60 > 1.5
        and abs(metrics.skew) > SPIKY_SKEW
    )


def _middle(estimates: list[Estimate]) -> Estimate:
    """The median of three, so that each checks the others; of fewer, the first."""
    return sorted(estimates, key=attrgetter("value"))[1] if len(estimates) == 3 else estimates[0]


def _agree(a: float, b: float) -> bool:
    return abs(a / b - 1) < AGREEMENT
