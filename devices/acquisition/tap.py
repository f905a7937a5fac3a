"""Runs one driver, and finds the time at which each of its samples was taken."""

import math

from devices.acquisition.exchange import Health
from devices.acquisition.tape import TapeWriter
from devices.drivers.board import ChipError, Driver, Polled, Row, StartUp

RATE_DOUBT = 0.3  # of the nominal period, before anything is known
RATE_WANDER = 2e-6  # of a period, each sample
POLL_JITTER_S = 0.0003
SURPRISE_SIGMAS = 6
SURPRISES_TO_START_OVER = 5
RETRY_S = 0.25
SILENT_S = 0.3
STUCK_S = 1.0


class SampleClock:
    """A Kalman filter on the time of the newest sample and on the period.

    A poll that finds samples tells that the newest is younger than one period, and younger than
    the poll before. The nominal rate is only a first guess.
    """

    _newest_s: float | None
    _surprises: int

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_s = self.period_s = 1 / nominal_hz
        self._start_over()

    def stamp(
        self, count: int, now_s: float, since_poll_s: float, overran: bool
    ) -> tuple[list[float], int]:
        """The times of `count` new samples, and how many before them were lost."""
        window_s = min(self.period_s, since_poll_s)
        seen_s, seen_variance = now_s - window_s / 2, window_s**2 / 12 + POLL_JITTER_S**2
        lost = 0
        if self._newest_s is None:
            newest_s, self._time_variance = seen_s, seen_variance
        else:
            if overran:
                lost = max(0, round((seen_s - self._newest_s) / self.period_s) - count)
                self._time_variance += self.period_s**2  # that count may be one out
            newest_s = self._newest_s + self._advance(count + lost)
            newest_s += self._correct(seen_s - newest_s, seen_variance)
        self._newest_s = newest_s
        if self._surprises >= SURPRISES_TO_START_OVER:
            self._start_over()
        return [newest_s - age * self.period_s for age in range(count - 1, -1, -1)], lost

    def _start_over(self) -> None:
        self._newest_s = None
        self._time_variance = self._covariance = 0.0
        self._period_variance = (RATE_DOUBT * self._nominal_s) ** 2
        self._surprises = 0

    def _advance(self, periods: int) -> float:
        self._time_variance += periods * (2 * self._covariance + periods * self._period_variance)
        self._covariance += periods * self._period_variance
        self._period_variance += periods * (RATE_WANDER * self._nominal_s) ** 2
        return periods * self.period_s

    def _correct(self, error_s: float, seen_variance: float) -> float:
        variance = self._time_variance + seen_variance
        if error_s**2 > SURPRISE_SIGMAS**2 * variance:
            self._surprises += 1  # most likely the process was held up in mid-poll
            return 0.0
        self._surprises = 0
        time_gain, period_gain = self._time_variance / variance, self._covariance / variance
        self.period_s = max(self.period_s + period_gain * error_s, self._nominal_s / 10)
        self._period_variance -= period_gain * self._covariance
        self._time_variance *= 1 - time_gain
        self._covariance *= 1 - time_gain
        return time_gain * error_s


def _slot(t: float, interval_s: float) -> int:
    return math.floor(t / interval_s + 1e-6)


class Tap:
    """Keeps one driver running: starts it, polls it, names its faults and starts it again."""

    def __init__(self, driver: Driver, writer: TapeWriter, health: Health) -> None:
        self.health = health
        self.writer = writer
        self.due_s = 0.0
        self.driver = driver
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
            interval_s = self.driver.poll_interval_s
            self.due_s = (_slot(now_s, interval_s) + 1) * interval_s

    def _begin(self, now_s: float) -> None:
        self._clock = SampleClock(self.driver.nominal_hz)
        self._polled_s = self._heard_s = self._changed_s = now_s
        self._overran = False
        self._first_slot: int | None = None
        self._last_slot = self._conversions = 0

    def _fail(self, cause: str, now_s: float) -> None:
        if not self.health.fault:
            self.health.failures += 1
        self.health.fault = cause
        self._start_up = self.driver.start()
        self.due_s = now_s + RETRY_S

    def _collect(self, now_s: float) -> None:
        polled = self.driver.poll(now_s)
        if polled.overran:
            self._overran, self._heard_s = True, now_s
        if polled.rows:
            self._heard_s = now_s
            self._watch(polled.rows[-1], now_s)
            self._keep(polled, now_s)
        elif now_s - self._heard_s > SILENT_S:
            raise ChipError("it gives no samples")
        self._polled_s = now_s

    def _watch(self, row: Row, now_s: float) -> None:
        """A fault ends with the first sign of life: a frozen value would look like asystole."""
        if row != self._last_row or math.isnan(row[0]) or not self.driver.is_noisy:
            self._last_row, self._changed_s, self.health.fault = row, now_s, ""
        elif now_s - self._polled_s > SILENT_S:
            self._changed_s = now_s  # two equal samples, far apart, prove nothing
        elif now_s - self._changed_s > STUCK_S:
            raise ChipError("it is stuck at one value")

    def _keep(self, polled: Polled, now_s: float) -> None:
        health = self.health
        if polled.taken_s is None:
            since_poll_s = now_s - self._polled_s
            times_s, lost = self._clock.stamp(len(polled.rows), now_s, since_poll_s, self._overran)
            health.rate_hz, self._overran = 1 / self._clock.period_s, False
        else:
            times_s, lost = [polled.taken_s], self._count_missed_slots(polled.taken_s)
        if health.fault:
            return
        joined = list(map(self.writer.add, times_s, polled.rows))
        health.samples += len(joined)
        health.lost += lost
        health.bridged += lost * joined[0]

    def _count_missed_slots(self, taken_s: float) -> int:
        """Count the periods that went by without a conversion, where the host sets the pace."""
        slot = _slot(taken_s, 1 / self.driver.nominal_hz)
        if self._first_slot is None:
            self._first_slot = self._last_slot = slot
        missed, self._last_slot = max(0, slot - self._last_slot - 1), slot
        self._conversions += 1
        share = self._conversions / (slot - self._first_slot + 1)
        self.health.rate_hz = share * self.driver.nominal_hz
        return missed
