"""The last seconds of a monitor-defibrillator's traces, just as its page would be sent them."""

from collections import defaultdict, deque

import numpy as np

from aed.station.status import TRACE_S, Status, Traces
from aed.view.sweep import CO2_SCALES_MMHG, Sweep
from devices.events import StateName
from devices.ports import CORE_HZ, Samples

KEPT = TRACE_S * CORE_HZ
MARKS_KEPT = 100  # of each kind: more than the fastest heart makes in a trace


class Glass:
    """What one run has drawn on the monitor.

    Attributes:
        rows: Each trace that is shown now, at `CORE_HZ`, up to the sample `end`.
        marks_s: The times of each kind of mark, counted from the run's first sample.
    """

    def __init__(self) -> None:
        self._sweep = Sweep()
        self.end = 0
        self.rows: dict[str, Samples] = {}
        self.marks_s: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=MARKS_KEPT))
        self.co2_scale_mmhg = CO2_SCALES_MMHG[0]

    def follow(self, status: Status, traces: Traces) -> None:
        if status.state is StateName.OFF:
            self.rows = {}
            self.marks_s.clear()
        if traces.end <= self.end or not self._sweep.is_behind(status):
            return
        news = self._sweep.advance(status, traces)
        passed, self.end = min(traces.end - self.end, KEPT), traces.end
        before, self.rows = self.rows, {}
        for name, row in news["rows"].items():
            fresh = np.repeat(np.array(row["samples"], dtype=float) / 100, CORE_HZ // row["fs"])
            missed = np.full(max(passed - len(fresh), 0), np.nan)
            self.rows[name] = np.r_[before.get(name, []), missed, fresh][-KEPT:]
        for kind, times_s in news["marks"].items():
            self.marks_s[kind].extend(times_s)
        self.co2_scale_mmhg = news["co2_scale_mmhg"] or self.co2_scale_mmhg
