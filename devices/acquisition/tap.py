"""Keeps one driver running: starts it, polls it, names its faults and starts it again."""

import math

from devices.acquisition.exchange import Health
from devices.acquisition.resampler import Resampler
from devices.acquisition.sample_clock import SampleClock
from devices.drivers.board import ChipError, Driver, Reading, Row, StartUp

RETRY_S = 0.25
SILENT_S = 0.3
STUCK_S = 1.0


def _slot(t: float, interval_s: float) -> int:
    return math.floor(t / interval_s + 1e-6)


class Tap:
    def __init__(self, driver: Driver, resampler: Resampler, health: Health) -> None:
        self.health = health
        self.resampler = resampler
        self.due_s = 0.0
        self._driver = driver
        self._start_up: StartUp | None = driver.start()
        self._last_row: Row | None = None
        self._begin(0.0)

    def poll(self, now_s: float) -> None:
        """Call when `due_s` has come."""
        try:
            if self._start_up is None:
                self._collect(now_s)
            elif (wait_s := next(self._start_up, None)) is not None:
                self.due_s = now_s + wait_s
                return
            else:
                self._start_up = None
                self._begin(now_s)
        except ChipError as error:
            self._fail(str(error), now_s)
        else:
            interval_s = self._driver.poll_interval_s
            self.due_s = (_slot(now_s, interval_s) + 1) * interval_s

    def _begin(self, now_s: float) -> None:
        self._clock = SampleClock(self._driver.nominal_hz)
        self._polled_s = self._heard_s = self._changed_s = now_s
        self._overran = False
        self._first_slot: int | None = None
        self._last_slot = self._conversions = 0

    def _fail(self, cause: str, now_s: float) -> None:
        if not self.health.fault:
            self.health.failures += 1
        self.health.fault = cause
        self._start_up = self._driver.start()
        self.due_s = now_s + RETRY_S

    def _collect(self, now_s: float) -> None:
        reading = self._driver.poll(now_s)
        if reading.overran:
            self._overran, self._heard_s = True, now_s
        if reading.rows:
            self._heard_s = now_s
            self._watch(reading.rows[-1], now_s)
            self._keep(reading, now_s)
        elif now_s - self._heard_s > SILENT_S:
            raise ChipError("it gives no samples")
        self._polled_s = now_s

    def _watch(self, row: Row, now_s: float) -> None:
        """A fault ends with the first sign of life: a frozen value would look like asystole."""
        if row != self._last_row or math.isnan(row[0]) or not self._driver.is_noisy:
            self._last_row, self._changed_s, self.health.fault = row, now_s, ""
        elif now_s - self._polled_s > SILENT_S:
            self._changed_s = now_s  # two equal samples, far apart, prove nothing
        elif now_s - self._changed_s > STUCK_S:
            raise ChipError("it is stuck at one value")

    def _keep(self, reading: Reading, now_s: float) -> None:
        health = self.health
        if reading.taken_s is None:
            since_poll_s = now_s - self._polled_s
            times_s, lost = self._clock.stamp(len(reading.rows), now_s, since_poll_s, self._overran)
            health.rate_hz, self._overran = 1 / self._clock.period_s, False
        else:
            times_s, lost = [reading.taken_s], self._count_missed_slots(reading.taken_s)
        if health.fault:
            return
        joined = list(map(self.resampler.add, times_s, reading.rows))
        health.samples += len(joined)
        health.lost += lost
        health.bridged += lost * joined[0]

    def _count_missed_slots(self, taken_s: float) -> int:
        """Where the host sets the timing, there should be one conversion in each period."""
        slot = _slot(taken_s, 1 / self._driver.nominal_hz)
        if self._first_slot is None:
            self._first_slot = self._last_slot = slot
        missed, self._last_slot = max(0, slot - self._last_slot - 1), slot
        self._conversions += 1
        share = self._conversions / (slot - self._first_slot + 1)
        self.health.rate_hz = share * self._driver.nominal_hz
        return missed
