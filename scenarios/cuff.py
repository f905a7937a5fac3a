"""The blood-pressure cuff on the virtual patient's arm."""

import math

from devices.commands import VITAL_RANGES, CuffReport
from devices.events import Cuff
from scenarios.patient.streams import Rng
from scenarios.patient.vitals import Pressure

TAKES_S = (18.0, 22.0)
ERROR_MMHG = 4.0  # at most


class VirtualCuff:
    """Answers the device some time after it is started."""

    def __init__(self, rng: Rng) -> None:
        self._rng = rng
        self.due_s = math.inf

    def hear(self, event: Cuff, now_s: float) -> None:
        is_started = event.stage == "measuring"
        self.due_s = now_s + self._rng.uniform(*TAKES_S) if is_started else math.inf

    def report(self, bp: Pressure | None) -> CuffReport:
        self.due_s = math.inf
        if bp is None:
            return CuffReport()
        least, most = VITAL_RANGES["bp"]
        errors = self._rng.triangular(-ERROR_MMHG, 0, ERROR_MMHG, 2)
        systolic = min(max(round(bp[0] + errors[0]), least + 1), most)
        return CuffReport((systolic, min(max(round(bp[1] + errors[1]), least), systolic - 1)))
