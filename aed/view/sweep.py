"""The traces of a monitor's screen, made ready to draw: levelled, scaled, and with their marks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from aed.dsp import Filter, History, Samples, band_pass
from aed.monitor.observation import Pads, PulseState
from aed.station.status import Status, Traces
from devices.audio.tones import FULL_SATURATION_HZ, beep_pitch_hz
from devices.events import StateName
from devices.ports import CORE_HZ, Channel

CLEANED_LAG_S = 3.5  # the cleaned ECG is ready within this delay
CLEANED_STAYS_S = 15.0  # after the last compression, so that a pause does not move the rows
SLOW_STEP = 5  # the pleth and the capnogram need only one sample in so many
FIRST_S = 0.4  # how much of the past a new screen gets
SETTLING_S = 4.0  # and how much its filters see before that

BASELINE_FOLLOWS_S = 0.5
BASELINE_PULL_MV = 0.5
BASELINE_LOST_S = 0.35  # longer than a beat or a compression pulls fully to one side
BASELINE_RESTORES_S = 0.08

PLETH_BAND_HZ = (0.3, 10.0)
PLETH_SCALED_BY_S = 3.0
PLETH_RESCALES_S = 0.7
PLETH_FULL_SHARE = 0.008  # of the light: a weaker pulse looks smaller, and noise stays flat
NO_PROBE = (PulseState.NO_OXIMETER, PulseState.SENSOR_OFF, PulseState.DISCONNECTED)
BEEP_AFTER_S = 0.25  # by when the oximeter has found a beat

CO2_SCALES_MMHG = (50, 100, 150)
CO2_SCALE_STAYS_S = 30.0


class Baseline:
    """Keeps an ECG on the screen.

    It is a high-pass filter on which a tall wave pulls no harder than a small one. A linear filter
    would follow a pacer's artifact with an undershoot, which could pass for a T wave. An ECG that
    stays on one side, as after a shock, is brought back quickly.
    """

    def __init__(self) -> None:
        self._level_mv = math.nan
        self._pull_mv = 0.0
        self._pulled_s = 0.0  # for how long it has pulled fully to one side

    def remove(self, ecg_mv: Samples) -> Samples:
        return np.array([self._remove(each) for each in ecg_mv.tolist()])

    def _remove(self, mv: float) -> float:
        if math.isnan(self._level_mv):  # at the start, and after a gap
            self._level_mv = mv
        shown_mv = mv - self._level_mv
        pull_mv = min(max(shown_mv, -BASELINE_PULL_MV), BASELINE_PULL_MV)
        self._pulled_s = self._pulled_s + 1 / CORE_HZ if pull_mv == self._pull_mv else 0.0
        self._pull_mv = pull_mv
        if self._pulled_s > BASELINE_LOST_S:
            self._level_mv += shown_mv / (BASELINE_RESTORES_S * CORE_HZ)
        else:
            self._level_mv += pull_mv / (BASELINE_FOLLOWS_S * CORE_HZ)
        return shown_mv


class PlethGain:
    """Fits a pleth of any unit between -1 and 1, and changes its scale only smoothly."""

    def __init__(self) -> None:
        self._filter = Filter(band_pass(*PLETH_BAND_HZ, CORE_HZ))
        self._recent = History(round(PLETH_SCALED_BY_S * CORE_HZ))
        self._peak = 0.0

    def fit(self, pleth: Samples, state: PulseState) -> Samples:
        if state in NO_PROBE:
            self._filter.reset()
            return np.full(len(pleth), np.nan)
        wave = self._filter.push(pleth)
        self._recent.push(np.abs(wave))
        peak = np.fmax.reduce(self._recent.latest(round(PLETH_SCALED_BY_S * CORE_HZ)), initial=0.0)
        peak = max(peak, PLETH_FULL_SHARE / 2 * np.fmax.reduce(np.abs(pleth), initial=0.0))
        if state is PulseState.PULSE_LOST:
            peak = max(peak, self._peak)  # or the noise would grow into a pulse
        kept = math.exp(-len(pleth) / (PLETH_RESCALES_S * CORE_HZ))
        peaks = np.linspace(self._peak or peak, peak + kept * (self._peak - peak), len(pleth))
        self._peak = float(peaks[-1])
        return wave / peaks if peaks.all() else wave


class Sweep:
    """What one screen has yet to draw of one run. Times count from the run's first sample."""

    def __init__(self) -> None:
        self._end = 0  # the count of samples that it has been given
        self._raw, self._cleaned, self._pleth = Baseline(), Baseline(), PlethGain()
        self._compressed_s = -math.inf
        self._co2_reached_s = dict.fromkeys(CO2_SCALES_MMHG, -math.inf)
        self._marked_s: dict[str, float] = {}

    def is_behind(self, s: Status) -> bool:
        """Whether there is something new to draw."""
        is_on = s.manual is not None and s.state is not StateName.OFF
        return is_on and s.observation.t > self._end / CORE_HZ

    def advance(self, s: Status, traces: Traces) -> dict[str, Any]:
        """Give what is new, as the `traces` event of `GET api/learner/events` has it.

        `traces` should be as long as the station keeps them.
        """
        assert s.manual is not None
        lag = round(CLEANED_LAG_S * CORE_HZ)
        count = min(traces.end - self._end, len(traces.ecg_mv) - lag)
        if count < traces.end - self._end or not self._end:  # a new screen, or one far behind
            count = min(count, round((SETTLING_S + FIRST_S) * CORE_HZ))
            shown = min(count, round(FIRST_S * CORE_HZ))
        else:
            shown = count
        self._end = traces.end
        start = traces.end - shown
        rows = self._ecg_rows(s, traces.ecg_mv[-count:], traces.cleaned_mv[-count - lag : -lag])
        rows["pleth"] = self._pleth.fit(traces.pleth[-count:], s.observation.pulse.state)
        if Channel.CO2 in traces.others:
            rows["co2"] = traces.others[Channel.CO2][-count:]
        shock_s = [s.heard.shock.t - s.settings.start_s] if s.heard.shock else []
        pulse = s.observation.pulse
        beats_s = traces.pulse_beats_s if pulse.state is PulseState.PULSE else ()
        return {
            "start_s": start / CORE_HZ,
            "end_s": traces.end / CORE_HZ,
            "rows": {name: _packed(name, row[-shown:], start) for name, row in rows.items()},
            "marks": {
                "sync": self._new("sync", s.manual.r_waves_s),
                "pacer": self._new("pacer", s.manual.pulses_s),
                "shock": self._new("shock", shock_s),
                "beep": self._new("beep", (t + BEEP_AFTER_S for t in beats_s)),
            },
            "beep_pitch": round(beep_pitch_hz(pulse.spo2_pct) / FULL_SATURATION_HZ, 3),
            "co2_scale_mmhg": self._co2_scale_mmhg(rows["co2"]) if "co2" in rows else None,
        }

    def _ecg_rows(self, s: Status, raw_mv: Samples, cleaned_mv: Samples) -> dict[str, Samples]:
        seen = s.observation
        if seen.pads is Pads.OFF:
            raw_mv = cleaned_mv = np.full(len(raw_mv), np.nan)
        if seen.rhythm.compressions_in_ecg:
            self._compressed_s = seen.t
        self._compressed_s = max(self._compressed_s, seen.cpr.last_compression_s or -math.inf)
        rows = {"ecg": self._raw.remove(raw_mv)}
        if seen.t - self._compressed_s < CLEANED_STAYS_S:
            rows["cleaned"] = self._cleaned.remove(cleaned_mv)
        return rows

    def _new(self, kind: str, times_s: Iterable[float]) -> list[float]:
        new_s = [t for t in times_s if t > self._marked_s.get(kind, -math.inf)]
        if new_s:
            self._marked_s[kind] = new_s[-1]
        return [round(t, 3) for t in new_s]

    def _co2_scale_mmhg(self, co2_mmhg: Samples) -> int:
        """The smallest scale that the capnogram has not outgrown of late."""
        now_s, highest_mmhg = self._end / CORE_HZ, np.fmax.reduce(co2_mmhg, initial=0.0)
        for scale_mmhg in CO2_SCALES_MMHG[:-1]:
            if highest_mmhg > scale_mmhg:
                self._co2_reached_s[scale_mmhg] = now_s
        reached = self._co2_reached_s.items()
        return next(scale for scale, t in reached if now_s - t > CO2_SCALE_STAYS_S)


def _packed(name: str, samples: Samples, start: int) -> dict[str, Any]:
    """Give a row in hundredths of its unit. `first` counts at the row's own rate."""
    step = SLOW_STEP if name in ("pleth", "co2") else 1
    kept = (100 * samples[-start % step :: step]).tolist()
    return {
        "fs": CORE_HZ // step,
        "first": math.ceil(start / step),
        "samples": [round(each) if math.isfinite(each) else None for each in kept],
    }
