"""A state's ECG, taken from a recording."""

from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.ports import CORE_HZ, Channel, Samples
from scenarios.patient.streams import count, ease
from scenarios.schema import Excerpt

SHORTEST_S = 1.0
LONGEST_S = 3600.0
SEAM = count(0.2)


def read_excerpt(excerpt: Excerpt, folder: Path) -> Samples:
    """The ECG in mV at `CORE_HZ`, with its gaps bridged and its end blended into its start."""
    from devices.recordings import open_recording

    path = folder / Path(excerpt.path).expanduser()
    channels = {} if excerpt.channel is None else {"ecg": str(excerpt.channel)}
    with open_recording(path, fs=excerpt.fs, channels=channels) as recording:
        if Channel.ECG not in recording.layout.channels:
            raise InputError(f"{path} has no ECG: name its column with channel.")
        if not recording.layout.ecg_has_scale:
            raise InputError(f"The ECG in {path} has no unit: use a recording in mV or µV.")
        end_s = min(excerpt.end_s or np.inf, excerpt.start_s + LONGEST_S)
        blocks = recording.blocks(excerpt.start_s, min(end_s, recording.duration_s), CORE_HZ)
        ecg = np.concatenate([np.zeros(0), *(block.samples[Channel.ECG] for block in blocks)])
    known = np.flatnonzero(np.isfinite(ecg))
    if len(known) < count(SHORTEST_S):
        raise InputError(f"{path} has under {SHORTEST_S:g} s of ECG there: move start_s or end_s.")
    ecg = np.interp(np.arange(known[0], known[-1] + 1), known, ecg[known] - np.median(ecg[known]))
    ecg[-SEAM:] += ease(np.arange(SEAM) / SEAM) * (ecg[:SEAM] - ecg[-SEAM:])
    return ecg[SEAM:]
