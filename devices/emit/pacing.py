"""The moments at which an emitter is polled."""

import math
import time
from collections.abc import Iterator

from devices.acquisition.priority import ask_for_priority
from devices.ports import CORE_HZ


def sample_times(start_s: float, end_s: float, *, fast: bool) -> Iterator[float]:
    """Each sample's time as it comes, or the time that it really is if that is later."""
    if fast:
        yield from (n / CORE_HZ for n in range(round(start_s * CORE_HZ), round(end_s * CORE_HZ)))
        return
    ask_for_priority()
    zero_s, now_s = time.perf_counter() - start_s, start_s
    while now_s < end_s:
        yield now_s
        due_s = (math.floor(now_s * CORE_HZ) + 1) / CORE_HZ
        time.sleep(max(zero_s + due_s - time.perf_counter(), 0.0))
        now_s = time.perf_counter() - zero_s
