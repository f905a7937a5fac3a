"""The European Data Format, EDF and EDF+."""

from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.blame import damaged, log
from devices.recordings.source import Column

# EDF has no NaN. With this among its filters, a signal's lowest digital value stands for one.
MISSING_MARK = "missing=min"
_RECORD_COUNT = slice(236, 244)


class EdfFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        with damaged("the EDF header is damaged"):
            edf = self._open()
            limits.check_columns(edf.num_signals)
            if not (edf.signals and edf.num_data_records):
                raise InputError("the EDF file holds no samples.")
            if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
                raise InputError(
                    "this EDF+D file has interruptions. Export it as continuous EDF (EDF+C)."
                )
            self.columns = [
                _column(number, signal, edf.num_data_records)
                for number, signal in enumerate(edf.signals, 1)
            ]
            with path.open("rb") as file:
                promised = int(file.read(_RECORD_COUNT.stop)[_RECORD_COUNT])
        if promised > edf.num_data_records:
            log.warning("The EDF file is cut short: it is read up to %g s.", edf.duration)

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        with damaged("the EDF file is damaged"):
            # Opened anew each time: the library maps the file, and mapped pages would pile up.
            signals = self._open().signals
            return [
                _slice(signals[column.number - 1], start / column.fs, stop / column.fs)
                for column in columns
            ]

    def close(self) -> None:
        """No file stays open."""

    def _open(self) -> edfio.Edf:
        return edfio.read_edf(self._path, lazy_load_data=True, header_encoding="latin-1")


def _slice(signal: edfio.EdfSignal, start_s: float, stop_s: float) -> Samples:
    samples = signal.get_data_slice(start_s, stop_s)
    if MISSING_MARK not in signal.prefiltering:
        return samples
    is_missing = signal.get_digital_slice(start_s, stop_s) == signal.digital_min
    return np.where(is_missing, np.nan, samples)


def _column(number: int, signal: edfio.EdfSignal, records: int) -> Column:
    # Asking for the ranges also proves that they are numbers; if not, the library gives raw counts.
    if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
        unit = "counts"
    else:
        unit = signal.physical_dimension.replace("Â", "")  # what UTF-8 puts before µ and ²
    length = records * signal.samples_per_data_record
    if not (length > 0 and signal.sampling_frequency > 0):
        raise InputError(f"the EDF header gives signal {number} no sampling rate.")
    return Column(number, signal.label, unit, signal.sampling_frequency, length)
