"""PhysioNet's WFDB records: a text header beside files of samples."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.blame import damaged
from devices.recordings.source import Column


class WfdbFile:
    def __init__(self, header_path: Path) -> None:
        # An absolute path can never be mistaken for the address of a cloud store.
        self._record = str(header_path.absolute().with_suffix(""))
        with damaged("the WFDB header"):
            header = wfdb.rdheader(self._record, rd_segments=True)
            limits.check_columns(header.n_sig)
            if not (header.n_sig and header.fs > 0):
                raise InputError("the WFDB header names no signal, or no sampling rate.")
            self._frames = header.sig_len
            signals = _first_segment(header)
            self._per_frame = [count or 1 for count in signals.samps_per_frame]
            self.columns = [
                Column(index + 1, name or "", unit or "", float(header.fs * n), self._frames * n)
                for index, (name, unit, n) in enumerate(
                    zip(signals.sig_name, signals.units, self._per_frame, strict=True)
                )
            ]

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        indices = sorted({column.number - 1 for column in columns})
        per_frame = self._per_frame[indices[0]]
        first, skip = divmod(start, per_frame)
        with damaged("the WFDB record"):
            record = wfdb.rdrecord(
                self._record, first, -(-stop // per_frame), indices, smooth_frames=False
            )
            signals = dict(zip(indices, record.e_p_signal, strict=True))
            return [np.asarray(signals[c.number - 1][skip : skip + stop - start]) for c in columns]

    def close(self) -> None:
        """The library keeps no file open."""


def _first_segment(header: Any) -> Any:
    """What describes the signals: in a record of many segments, the first of them."""
    return next(filter(None, getattr(header, "segments", [header])))
