"""End-tidal CO2 and the breathing rate on a real arrest, against the defibrillator's own.

Run with `python -m tools.bench.capnography`. The capnograph was tuned on the first third.
"""

from collections.abc import Iterator

import numpy as np

from aed.analysis import analyse
from devices.ports import Samples
from devices.recordings import open_recording
from tools.bench._table import table
from tools.data import DATA

CASE = DATA / "cases/zoll.json.bz2"
CLOSE = 2.0  # mmHg, or breaths a minute
CPR_S, CPR_COMPRESSIONS = 10.0, 5  # before a reading; the device also logs stray ones


def compared() -> Iterator[list[object]]:
    """Each of the device's readings, beside what `aed analyze` gives for that second."""
    with open_recording(CASE) as recording:
        seconds = {step.second.t: step.second for step in analyse(recording) if step.second}
        log, third_s = recording.log, recording.duration_s / 3
    assert log
    shown = [seconds[int(each.t)] for each in log.readings]
    ours = np.array([(each.etco2_mmhg, each.resp_rate) for each in shown], float)
    theirs = np.array([(each.etco2_mmhg, each.breathing_rate) for each in log.readings], float)
    t = np.array([each.t for each in log.readings])
    pushes_s = np.array([each.t for each in log.compressions])
    under_cpr = np.diff(np.searchsorted(pushes_s, np.c_[t - CPR_S, t]))[:, 0] >= CPR_COMPRESSIONS
    for label, chosen in {
        "Not tuned on": t >= third_s,
        "Of those, under CPR": (t >= third_s) & under_cpr,
        "Tuned on": t < third_s,
        "Of those, under manual CPR": (t < third_s) & under_cpr,
    }.items():
        yield [label, *map(agreement, ours[chosen].T, theirs[chosen].T)]


def agreement(ours: Samples, theirs: Samples) -> str:
    """Where only the device has a number, the error counts as endless."""
    errors = np.nan_to_num(np.abs(ours - theirs)[np.isfinite(theirs)], nan=np.inf)
    return f"{np.median(errors):.1f} ({np.count_nonzero(errors <= CLOSE)} of {len(errors)})"


def main() -> None:
    if not CASE.is_file():
        print(f"Skipped: {CASE} is missing.")
        return
    header = ["Median error (readings within 2)", "End-tidal CO2, mmHg", "Breaths a minute"]
    table(header, compared())


if __name__ == "__main__":
    main()
