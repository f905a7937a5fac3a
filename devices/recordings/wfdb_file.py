"""PhysioNet's WFDB records: a text header beside files of samples."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.source import Column, damaged

_LARGEST_HEADER_BYTES = 2**22
_LARGEST_UNMEASURED_BYTES = 2**26
_CUT_SHORT = "the WFDB signal file is cut short or damaged"


class WfdbFile:
    """The signals of a WFDB record."""

    def __init__(self, header_path: Path) -> None:
        # An absolute path can never be mistaken for the address of a cloud store.
        self._record = str(header_path.absolute().with_suffix(""))
        self._whole: list[Samples] | None = None
        with damaged("the WFDB header is damaged"):
            header = _read_header(header_path, self._record)
            signals = _first_segment(header)
            self._per_frame = [count or 1 for count in signals.samps_per_frame]
            frames = header.sig_len or self._read_whole(header_path.parent / signals.file_name[0])
            gaps_s = _gaps_s(header)
            self.columns = [
                Column(index + 1, name or "", unit or "", float(header.fs * n), frames * n, gaps_s)
                for index, (name, unit, n) in enumerate(
                    zip(signals.sig_name, signals.units, self._per_frame, strict=True)
                )
            ]
        last = self.columns[-1]
        self.read([last], last.length - 1, last.length)  # fail now, not after an hour's analysis

    def read(self, columns: Sequence[Column], start: int, stop: int) -> list[Samples]:
        if self._whole is not None:
            return [self._whole[column.number - 1][start:stop] for column in columns]
        indices = sorted({column.number - 1 for column in columns})
        per_frame = self._per_frame[indices[0]]
        first, skip = divmod(start, per_frame)
        with damaged(_CUT_SHORT):
            record = wfdb.rdrecord(
                self._record, first, -(-stop // per_frame), indices, smooth_frames=False
            )
            signals = dict(zip(indices, record.e_p_signal, strict=True))
            return [np.asarray(signals[c.number - 1][skip : skip + stop - start]) for c in columns]

    def close(self) -> None:
        """The library keeps no file open."""

    def _read_whole(self, signal_path: Path) -> int:
        """The only way in which the library reads a record of no stated length."""
        if signal_path.stat().st_size > _LARGEST_UNMEASURED_BYTES:
            raise InputError(
                "a record this large needs its length in the WFDB header. "
                "Put the number of samples after the rate, in the first line."
            )
        with damaged(_CUT_SHORT):
            record = wfdb.rdrecord(self._record, smooth_frames=False)
        self._whole = record.e_p_signal
        return int(record.sig_len)


def _read_header(path: Path, record: str) -> Any:
    if path.stat().st_size > _LARGEST_HEADER_BYTES:
        raise InputError("this is too large for a WFDB header. If it is text, rename it.")
    header = wfdb.rdheader(record, rd_segments=True)
    limits.check_columns(header.n_sig)
    if not (header.n_sig and header.fs > 0):
        raise InputError("the WFDB header names no signal, or no sampling rate.")
    return header


def _gaps_s(header: Any) -> list[tuple[float, float]]:
    """Return the start and end of each segment that holds no samples, which WFDB names `~`."""
    edges_s = [frames / header.fs for frames in accumulate([0, *getattr(header, "seg_len", ())])]
    segments = zip(getattr(header, "seg_name", ()), pairwise(edges_s), strict=True)
    return [span_s for name, span_s in segments if name == "~"]


def _first_segment(header: Any) -> Any:
    """What describes the signals: in a record of many segments, the first of them."""
    return next(filter(None, getattr(header, "segments", [header])))
