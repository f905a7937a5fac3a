"""The monitor's pulse stage: optical channels in, saturation and pulse out."""

from dataclasses import replace

import numpy as np

from aed.dsp import Filter, History, band_pass
from aed.monitor.motion_result import Motion
from aed.monitor.observation import MonitorSettings, PulseReading, PulseState
from devices.ports import CORE_HZ, Block, Channel, Layout

WINDOW = 6 * CORE_HZ
STEP = 5


class PulseStage:
    """Rate by autocorrelation, and saturation by the plain ratio of ratios."""

    def __init__(self, layout: Layout, settings: MonitorSettings) -> None:
        both = {Channel.RED, Channel.IR} <= layout.channels
        lone = [c for c in (Channel.PLETH, Channel.IR, Channel.RED) if c in layout.channels]
        self._channels = [Channel.IR, Channel.RED] if both else lone[:1]
        self._calibration = layout.spo2_calibration or (110.0, -25.0)
        self._light = History(WINDOW, len(self._channels))
        self._reading = PulseReading(PulseState.SEARCHING, "searching for a pulse")
        self._next_beat_s = 0.0

    def push(self, block: Block, motion: Motion) -> PulseReading:
        if not self._channels:
            return PulseReading()
        before = self._light.count
        self._light.push(np.column_stack([block.samples[c] for c in self._channels]))
        now_s = self._light.count / CORE_HZ
        if self._light.count // CORE_HZ > before // CORE_HZ and self._light.count >= WINDOW:
            self._reading = self._measure(motion.cpr.active)
        if self._reading.rate_per_min and now_s >= self._next_beat_s:
            self._next_beat_s = now_s + 60 / self._reading.rate_per_min
            return replace(self._reading, beats_s=(now_s,))
        return self._reading

    def _measure(self, compressing: bool) -> PulseReading:
        light = self._light.latest(WINDOW)[::STEP].T
        if np.isnan(light).any():
            return PulseReading(PulseState.DISCONNECTED, "no samples from the oximeter")
        waves = [Filter(band_pass(0.5, 6, CORE_HZ / STEP)).push(x) for x in light]
        lags = np.correlate(waves[0], waves[0], "full")[len(waves[0]) - 1 :]
        lag = 12 + int(np.argmax(lags[12:120]))
        if not lags[lag] > 0.55 * lags[0] > 1e-12 or lag == 12:
            return PulseReading(PulseState.PULSE_LOST, "no pulse")
        state = PulseState.CPR_GENERATED if compressing else PulseState.PULSE
        rate = 60 * CORE_HZ / STEP / lag
        if len(waves) == 1:
            return PulseReading(state, "one colour gives no saturation", rate_per_min=rate)
        ir, red = (wave.std() / x.mean() for wave, x in zip(waves, light, strict=True))
        spo2 = min(100.0, float(np.polyval(self._calibration[::-1], red / ir)))
        return PulseReading(state, "", spo2, rate, float(300 * ir))
