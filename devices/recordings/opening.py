"""Tells a file's format from its content, and makes a `Recording` of it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from devices.errors import InputError
from devices.recordings import limits, roles
from devices.recordings.identifiers import Identifiers
from devices.recordings.recording import Recording
from devices.recordings.roles import without_idle
from devices.recordings.scaling import scale_signals
from devices.recordings.source import Source, blaming, log, warn_of_gaps

if TYPE_CHECKING:
    from devices.recordings.exports.export import Export

_EDF_VERSIONS = (b"0       ", b"\xffBIOSEMI")
_WFDB_SUFFIXES = (".hea", ".dat", ".mat", ".atr")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip, and no defibrillator's export. Unpack it",
    b"BZh91AY&SY": "compressed with bzip2, and no defibrillator's export. Unpack it",
    b"\x89HDF": "HDF5. Export it as text or EDF",
    b"MATLAB": "a MATLAB file with no WFDB header (.hea) beside it. Export it as text",
    b"%PDF": "a PDF, which holds a picture and no samples",
}


def open_recording(
    path: str | PathLike[str],
    *,
    fs: float | None = None,
    channels: Mapping[str, str | int] | None = None,
    scales: Mapping[str, str | float] | None = None,
    spo2_calibration: Sequence[float] | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Recording:
    """Open a WFDB record, an EDF or BDF file, delimited text, JSON or a defibrillator's export.

    Args:
        path: The file. A WFDB record is named by any of its files, or by their stem. An export
            may be packed, or a folder.
        fs: Samples a second, for a file that does not say.
        channels: The column for a role, by name or by number from 1, as in
            `{"ecg": "V5", "reference": 3, "pleth": "none"}`.
        scales: The unit of a role or the size of one count, as in
            `{"ecg": "uV", "acc": 1 / 16384, "time": "ms"}`.
        spo2_calibration: The coefficients c0, c1 ... of SpO2 = c0 + c1 R + c2 R² ...
        on_progress: Called with the share of a text or an export that is parsed, from 0 to 1.

    Returns:
        The recording. Close it, or use it in a `with` statement.

    Raises:
        InputError: The file cannot be read. The message names the cause and what to do.
    """
    path = Path(path)
    chosen, given = roles.by_role("--channel", channels), roles.by_role("--scale", scales)
    if fs is not None and not 0 < fs <= limits.MAX_HZ:
        raise InputError(f"--fs {fs:g}: give a rate above 0 and up to {limits.MAX_HZ:g} Hz.")
    export, shown_path = _open_export(path, on_progress)
    with blaming(shown_path), ExitStack() as on_failure:
        source = export or _open_binary(path)
        if source and fs and all(column.fs != fs for column in source.columns):
            log.warning("--fs is ignored: the file states its own rate.")
        source = source or _open_text(
            path, fs, chosen.get(roles.TIME), given.get(roles.TIME), on_progress
        )
        on_failure.callback(source.close)
        chosen = roles.with_sensor_as_reference(source.columns, chosen)
        columns = roles.assign(source.columns, chosen)
        limits.check_duration(max(column.duration_s for column in columns.values()))
        warn_of_gaps(source.columns[0].gaps_s)
        for column in columns.values():
            source.read([column], 0, 1)  # an unreadable column is refused now, not during a replay
        signals = scale_signals(source, without_idle(source, columns, chosen), given)
        calibration = tuple(spo2_calibration) if spo2_calibration else None
        device_log = export.log if export else None
        recording = Recording(path, source, signals, calibration, device_log, shown_path)
        on_failure.pop_all()
    return recording


# Each reader is imported when it is needed: together their libraries take a second to load.


def _open_export(path: Path, on_progress: Callable[[float], None]) -> "tuple[Export | None, Path]":
    """The export, if it is one, and the path without the names and numbers that it holds."""
    from devices.recordings.exports.reading import open_export

    identifiers = Identifiers()
    try:
        export = None if _wfdb_header(path) else open_export(path, identifiers, on_progress)
    except (InputError, OSError) as error:
        cause = f"{error.strerror}." if isinstance(error, OSError) else error
        raise InputError(f"{identifiers.hidden_in(path)}: {cause}") from None
    return export, identifiers.hidden_in(path)


def _open_binary(path: Path) -> Source | None:
    if header := _wfdb_header(path):
        from devices.recordings.wfdb_file import WfdbFile

        return WfdbFile(header)
    if _is_edf(_first_bytes(path)):
        from devices.recordings.edf_file import EdfFile

        return EdfFile(path)
    return None


def _open_text(
    path: Path,
    fs: float | None,
    time: str | None,
    time_unit: str | None,
    on_progress: Callable[[float], None],
) -> Source:
    from devices.recordings.text import TextFile

    return TextFile(path, fs=fs, time=time, time_unit=time_unit, on_progress=on_progress)


def _wfdb_header(path: Path) -> Path | None:
    """Find a WFDB record's header from its own path, one of its files, or their common stem."""
    if not path.is_file():
        header = Path(f"{path}.hea")
    elif path.suffix in _WFDB_SUFFIXES:
        header = path.with_suffix(".hea")
    else:
        return None
    return header if header.is_file() and _first_bytes(header) else None


def _first_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("this is a folder. Name a recording in it.")
    if not path.exists():
        raise InputError("no such file, and no WFDB record of that name.")
    if not path.is_file():
        raise InputError("this is a pipe or a device. Save its output to a file first.")
    limits.check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(256)
    for signature, verdict in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"this is {verdict}.")
    return start


def _is_edf(start: bytes) -> bool:
    """Text may begin with a zero and spaces too, but then a line ends before the header would."""
    return start.startswith(_EDF_VERSIONS) and not {*b"\r\n"}.intersection(start)
