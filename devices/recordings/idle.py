"""Leaves out the column of a sensor that was not plugged in, so that it hides no working one."""

from collections.abc import Collection, Mapping

import numpy as np

from devices.ports import ACCELERATION, CPR_SENSORS, Channel
from devices.recordings.blame import log
from devices.recordings.source import Column, Source, read_padded

_CHUNK_SAMPLES = 2**16
_RIVALS = (CPR_SENSORS, (Channel.RED, Channel.IR, Channel.PLETH))


def without_idle(
    source: Source, columns: Mapping[Channel, Column], chosen: Collection[str]
) -> dict[Channel, Column]:
    """A column that the user chose stays, and so does one with no working rival."""
    kept = dict(columns)
    for rivals in _RIVALS:
        values = {each: _count_values(source, kept[each]) for each in rivals if each in kept}
        working = {each for each, count in values.items() if count > 1}
        # A steady impedance still shows the pads' contact, and a steady axis shows gravity.
        of_use = {Channel.IMP, *(ACCELERATION if working.intersection(ACCELERATION) else ())}
        for channel, count in values.items():
            is_idle = count == 0 or (count == 1 and channel not in of_use)
            if working and is_idle and channel not in chosen:
                problem = "never changes" if count else "is empty"
                log.warning("Left out: %s %s.", kept.pop(channel), problem)
    return kept


def _count_values(source: Source, column: Column) -> int:
    """How many different ones it holds, counting no further than two."""
    seen: set[float] = set()
    for start in range(0, column.length, _CHUNK_SAMPLES):
        (chunk,) = read_padded(source, [column], start, start + _CHUNK_SAMPLES)
        if len(known := chunk[np.isfinite(chunk)]):
            seen |= {known.min(), known.max()}
        if len(seen) > 1:
            return 2
    return len(seen)
