"""Finds when a chip with its own oscillator took its samples, from when they were collected."""

RATE_DOUBT = 0.3  # of the nominal period, before anything is known
RATE_WANDER = 2e-6  # of a period, each sample
POLL_JITTER_S = 0.0003
SURPRISE_SIGMAS = 6
SURPRISES_TO_START_OVER = 5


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
