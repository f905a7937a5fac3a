"""Block L: is there a pulse, and is the sensor on?"""

from collections import deque
from itertools import pairwise
from math import log
from statistics import median

import numpy as np

from aed.oximetry.conditioning import IR_LIGHT
from aed.oximetry.front_end import Snapshot
from aed.oximetry.metrics import WINDOW_S, bound
from aed.oximetry.network import Perceptron
from aed.oximetry.settings import SignalState
from aed.oximetry.tracker import TrackedRate

REMEMBERED_S = 24
TRACKED_S = 16
NO_SAMPLES_S = 3
DARK_SHARE = 0.25
FIRST_VERDICT_S = 3
SEARCH_S = 8
# Each second adds the network's log-odds of a pulse, up to a limit; so doubt takes a while to tell.
MOST_PER_SECOND = 3.0
MOST_EVIDENCE = 5.0
CONVINCING = 4.0
# Movement has a spectral peak too, but few accepted beats, and it repeats less well than this.
BEATING_COVERAGE = 0.5
REPEATING_PERIODICITY = 0.65
ALIKE_COLOURS = 0.02  # movement alone gives a ratio this near to 1
WITNESS_S = 3


def _log(value: float, low: float, high: float) -> float:
    return log(bound(value, low, high))


def _bears_witness(second: Snapshot, has_red: bool) -> bool:
    """True if a second shows a pulse by its beats, rhythm or colour, or motion could hide one."""
    metrics = second.metrics
    return (
        second.coverage > BEATING_COVERAGE
        or metrics.periodicity > REPEATING_PERIODICITY
        or (has_red and abs(metrics.ratio - 1) > ALIKE_COLOURS)
        or metrics.is_shaken
    )


class StateFeatures:
    """What the network sees. No front end tells its LED and gain settings: their steps stand in."""

    def __init__(self, fs: float, has_red: bool) -> None:
        self._fs = fs
        self._has_red = has_red
        self._modulations: deque[float] = deque(maxlen=REMEMBERED_S)
        self._tracks: deque[TrackedRate] = deque(maxlen=TRACKED_S)
        self._lights: deque[float] = deque(maxlen=REMEMBERED_S)

    def __call__(self, second: Snapshot) -> list[float]:
        metrics, pulses = second.metrics, second.pulses
        track = second.track or TrackedRate(second.beat_rate_per_min or 1.0, 1.0, 1.0)
        self._modulations.append(metrics.short_modulation)
        self._tracks.append(track)
        rates, _, prominences = zip(*self._tracks, strict=True)
        modulation = max(metrics.modulation, 1e-30)
        last_accepted_s = max((pulse.t_s for pulse in pulses if pulse.accepted), default=-WINDOW_S)
        return [
            metrics.periodicity,
            _log(metrics.period_s, 0.2, 3),
            bound(second.polarity * metrics.skew, -3, 3),
            _log(metrics.frequency_hz, 0.3, 10),
            _log(metrics.short_modulation / modulation, 0.05, 2),
            _log(metrics.short_modulation / max(median(self._modulations), 1e-30), 0.02, 10),
            _log(metrics.noise / modulation, 0.05, 10),
            second.coverage,
            sum(pulse.score for pulse in pulses) / max(len(pulses), 1),
            sum(pulse.is_beat for pulse in pulses) / max(len(pulses), 1),
            _log(second.t_s - last_accepted_s, 1, WINDOW_S),
            metrics.ignored,
            float(metrics.is_shaken),
            track.confidence,
            track.prominence,
            sum(prominences) / len(prominences),
            _log(sum(abs(a - b) for a, b in pairwise(rates)) / len(rates), 0.1, 10),
            _log(abs(track.rate_per_min * metrics.period_s / 60 - 1), 0.01, 1),
            min(second.t_s / TRACKED_S, 1),
            *(self._of_light(second) if self._has_red else [0.0] * 8),
        ]

    def _of_light(self, second: Snapshot) -> list[float]:
        metrics = second.metrics
        if (light := float(second.frames[-1, IR_LIGHT])) > 0:
            self._lights.append(light)
        change = self._lights[-1] / median(self._lights) if self._lights else 1.0
        return [
            1.0,
            _log(metrics.short_modulation / 0.03, 0.003, 100),
            _log(metrics.noise / 0.01, 0.01, 300),
            metrics.correlation,
            _log(metrics.short_ror_var / 0.1, 0.2, 30),
            min(abs(metrics.ratio - 1), 0.5),
            float(metrics.residue_leads),
            abs(_log(change, 0.05, 20)),
        ]


class StateJudge:
    """Decides the signal's state each second, by adding up the network's evidence of a pulse."""

    def __init__(self, fs: float, has_red: bool, network: Perceptron) -> None:
        self.state = SignalState.SEARCHING
        self._features = StateFeatures(fs, has_red)
        self._network = network
        self._has_red = has_red
        self._no_samples = round(NO_SAMPLES_S * fs)
        self._evidence = 0.0
        self._searched_s = 0
        self._witnesses: deque[bool] = deque(maxlen=WITNESS_S)

    def judge(self, second: Snapshot) -> SignalState:
        pulse, off = self._network(self._features(second))
        self._searched_s += 1
        self._witnesses.append(_bears_witness(second, self._has_red))
        if absent := self._without_signal(second):
            self.state, self._evidence, self._searched_s = absent, 0.0, 0
        elif self._searched_s < FIRST_VERDICT_S:
            self.state = SignalState.SEARCHING
        else:
            self.state = self._weigh(pulse, off)
        return self.state

    def _without_signal(self, second: Snapshot) -> SignalState | None:
        if second.metrics.ignored * WINDOW_S < 1:
            return None
        light = second.frames[-self._no_samples :, IR_LIGHT : IR_LIGHT + 1 + self._has_red]
        if np.isnan(light).any(axis=1).all():
            return SignalState.DISCONNECTED
        is_dark = self._has_red and (light <= 0).any(axis=1).mean() > DARK_SHARE
        return SignalState.SENSOR_OFF if is_dark else None

    def _weigh(self, pulse: float, off: float) -> SignalState:
        odds = bound(log((pulse + 1e-9) / (1 - pulse + 1e-9)), -MOST_PER_SECOND, MOST_PER_SECOND)
        self._evidence = bound(self._evidence + odds, 0, MOST_EVIDENCE)
        if self._evidence >= CONVINCING or (self._evidence > 0 and self.state.has_pulse):
            self._searched_s = SEARCH_S
            if sum(self._witnesses) < WITNESS_S / 2:
                return SignalState.SEARCHING  # a pulse may lie under the movement, or none
            return SignalState.SENSOR_MAYBE_OFF if pulse < 0.5 else SignalState.PULSE_PRESENT
        if off > 0.5 and self._has_red:
            self._searched_s = FIRST_VERDICT_S
            return SignalState.SENSOR_OFF
        return SignalState.SEARCHING if self._searched_s < SEARCH_S else SignalState.PULSE_LOST
