"""A sensor that sends its own samples, over a serial port or the network."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devices.acquisition.exchange import Health
from devices.network.stream import BRIDGED_S, SampleStream
from devices.ports import Channel, Samples

IDLE_S = 1.0
LEAST_HZ, LEAST_ECG_HZ = 10, 100
ENOUGH_SAMPLES = 10
GAP_PERIODS = 1.75
STAMP_ROUNDING_S = 0.0015
RATE_STEPS = 300


class Link(SampleStream):
    """A stream that counts its samples and its losses, and drops what no run is there to read.

    Args:
        channels: What each column holds.
        silence: What to report while nothing arrives.
    """

    def __init__(self, channels: Sequence[Channel], silence: str) -> None:
        super().__init__(channels)
        self.problem = silence  # why samples are missing, should they be
        self.lead_off = False
        self._health = Health()
        self._steps_s = np.empty(0)
        self._newest_s = self._read_at_s = self._heard_at_s = -np.inf

    @property
    def health(self) -> Health:
        """The counts so far, and the fault if samples have stopped or come too seldom."""
        health, least_hz = self._health, LEAST_ECG_HZ if Channel.ECG in self.channels else LEAST_HZ
        if time.monotonic() - self._heard_at_s >= IDLE_S:
            return replace(health, fault=self.problem)
        if health.samples > ENOUGH_SAMPLES and health.rate_hz < 0.9 * least_hz:
            too_slow = f"it sends {health.rate_hz:.0f} samples a second, but needs {least_hz}"
            return replace(health, fault=too_slow)
        return replace(health)

    def put(self, t_s: Samples, rows: Samples, *, afresh: bool = False) -> int:
        now_s = time.monotonic()
        self._count(t_s, now_s)
        return super().put(t_s, rows, afresh=afresh or now_s - self._read_at_s > IDLE_S)

    def hear_leads(self, *, off: bool) -> None:
        """Note whether a lead is off. Meanwhile the sender counts as alive, and nothing as lost."""
        self.lead_off = off
        if off:
            self._heard_at_s, self._newest_s = time.monotonic(), -np.inf

    def read(self) -> Samples:
        self._read_at_s = time.monotonic()
        return super().read()

    def _count(self, t_s: Samples, now_s: float) -> None:
        health, is_back = self._health, now_s - self._heard_at_s >= IDLE_S
        if not len(new_s := t_s if is_back else t_s[t_s > self._newest_s]):
            return
        steps_s = np.diff(new_s, prepend=new_s[0] if is_back else self._newest_s)
        health.failures += bool(is_back and health.samples)
        health.samples += len(new_s)
        self._newest_s, self._heard_at_s = new_s[-1], now_s
        if not len(steps_s := steps_s[(steps_s > 0) & np.isfinite(steps_s)]):
            return
        self._steps_s = np.concatenate([self._steps_s, steps_s])[-RATE_STEPS:]
        usual_s = float(np.median(self._steps_s))
        longest_s = max(GAP_PERIODS * usual_s, usual_s + STAMP_ROUNDING_S)
        health.rate_hz = 1 / float(self._steps_s[self._steps_s <= longest_s].mean())
        for gap_s in steps_s[steps_s > longest_s].tolist():
            lost = round(gap_s * health.rate_hz) - 1
            health.lost += lost
            health.bridged += lost * (gap_s <= BRIDGED_S[0])
