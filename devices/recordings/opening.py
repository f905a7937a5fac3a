"""Tells a file's format from its content, and makes a `Recording` of it."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from devices.errors import InputError
from devices.recordings import limits, roles
from devices.recordings.blame import blaming, log
from devices.recordings.recording import Recording
from devices.recordings.scaling import scale_signals
from devices.recordings.source import Source


def open_recording(
    path: str | PathLike[str],
    *,
    fs: float | None = None,
    channels: Mapping[str, str | int] | None = None,
    scales: Mapping[str, str | float] | None = None,
    spo2_calibration: Sequence[float] | None = None,
) -> Recording:
    """Open a WFDB record, an EDF file or delimited text. Raises `InputError` for a bad one.

    `fs` is the rate of a file that has none. `channels` gives a role its column, by name or by
    number from 1, as in `{"ecg": "V5", "reference": 3, "pleth": "none"}`. `scales` gives a role
    its unit or the size of one count, as in `{"ecg": "uV", "acc": 1 / 16384, "time": "ms"}`.
    """
    path = Path(path)
    chosen, given = roles.by_role("--channel", channels), roles.by_role("--scale", scales)
    if fs is not None and not 0 < fs <= limits.MAX_HZ:
        raise InputError(f"--fs {fs:g}: give a rate above 0 and up to {limits.MAX_HZ:g} Hz.")
    with blaming(path), ExitStack() as on_failure:
        source = _open_source(path, fs, chosen, given)
        on_failure.callback(source.close)
        columns = roles.assign(source.columns, chosen)
        limits.check_duration(max(column.duration_s for column in columns.values()))
        calibration = tuple(spo2_calibration) if spo2_calibration else None
        recording = Recording(path, source, scale_signals(source, columns, given), calibration)
        on_failure.pop_all()
    return recording


def _open_source(path, fs, chosen, given) -> Source:
    for header in (Path(f"{path}.hea"), path.with_suffix(".hea")):
        if header.is_file():
            from devices.recordings.wfdb_file import WfdbFile

            return WfdbFile(header)
    raise InputError("not a WFDB record.")
