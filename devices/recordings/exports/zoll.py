"""ZOLL's JSON export: one long list of records, each with a single key that names its kind."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from statistics import median
from typing import Any, TypeVar

import ijson
import numpy as np

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits
from devices.recordings.device_log import DeviceLog, LoggedCompression, LoggedReading, LoggedShock
from devices.recordings.exports.export import Tracks, check_version, number, optional_number
from devices.recordings.exports.packing import ExportFile
from devices.recordings.identifiers import Identifiers
from devices.recordings.source import log

_VERSION = "9"
_RECORDS = "ZOLL.FullDisclosure.item.FullDisclosureRecord.item"
_SIGNATURE = re.compile(r'\s*\{.*"ZOLL"\s*:\s*\{.*"(@SchemaVersion|FullDisclosure)"', re.DOTALL)
_STATED_VERSION = re.compile(r'"@SchemaVersion"\s*:\s*"?([^\s",}]*)[\s",}]')
_MM_PER_COUNT = 0.0254
_BY_MACHINE = 2  # `CompType`
_ACCELERATION_HZ = 250.0  # its `SampleTime` is that of a full frame, even in a short one
_FRAME_S = 3.0
_INVALID = 8  # a `SampleStatus` from here up
_CLOCKS_AGREE_S = 10.0
_MOST_DRIFT = 0.01  # of the log's clock against the samples'; more is damage
_DRIFT_SHOWS_S = 120.0  # any sooner, it is lost in the jitter of the stamps
_READINGS = {"etco2_mmhg": "Etco2", "breathing_rate": "Resp", "heart_rate": "Hr", "spo2": "Spo2"}
_IDENTIFYING = re.compile("SerialNumber|(First|Middle|Last)Name|PatientId|UniqueCaseId")

_Event = TypeVar("_Event", LoggedShock, LoggedCompression, LoggedReading)


@dataclass(frozen=True)
class _Wave:
    column: str
    unit: str
    counts_per_unit: float
    has_offset: bool = False  # its zero is not the quantity's
    least: float = -np.inf


# `Filtered ECG` is the maker's own cleaned ECG. It is left out, so it can never be our input.
_WAVES = {
    "Pads": _Wave("Pads", "mV", 400),
    **{f"12-Lead {lead}": _Wave(lead, "mV", 400) for lead in ("I", "II", "III")},
    "Pads Impedance": _Wave("Impedance AC", "ohm", 1000, has_offset=True),
    "CO2 mmHg, Waveform": _Wave("CO2", "mmHg", 10, least=-5),
    "SpO2 %, Waveform": _Wave("SpO2", "", 1),
}
# The file gives no scale for it. This one makes strokes as deep as the device says they were.
_ACCELERATION = _Wave("Acceleration", "g", 257, has_offset=True)


@dataclass(frozen=True, slots=True)
class _Stamp:
    """A record's two times: since the device was switched on, and by its calendar clock."""

    running_s: float
    calendar_s: float

    @classmethod
    def of(cls, record: Any) -> "_Stamp":
        header = record["StdHdr"]
        running_s = number(header["MsecTime"]) / 1000
        if "DevDateTime" not in header:
            return cls(running_s, running_s)
        date = datetime.fromisoformat(header["DevDateTime"]).replace(tzinfo=None)
        return cls(running_s, (date - datetime.min).total_seconds())

    @property
    def switched_on(self) -> int:
        """When, in steps within which the two clocks agree."""
        return round((self.calendar_s - self.running_s) / _CLOCKS_AGREE_S)


class _Clock:
    """Gives the time of a record in the case, and tells those of earlier uses of the device.

    The frames of waveforms say when the device was switched on for this case. That may change on
    the way, if its calendar clock is set or it is switched off and on again.
    """

    def __init__(self, first: _Stamp) -> None:
        self._last = first
        self._zero_s = first.running_s // 60 * 60
        self._zeros_s = {first.switched_on: self._zero_s}
        self._opened_s = first.running_s - self._zero_s

    def follow(self, frame: _Stamp) -> None:
        step_s = frame.running_s - self._last.running_s
        waited_s = frame.calendar_s - self._last.calendar_s
        if abs(step_s) > _CLOCKS_AGREE_S and waited_s < 0:
            return
        if step_s < -_CLOCKS_AGREE_S and waited_s > 0:
            self._zero_s += step_s - waited_s
        self._zeros_s[frame.switched_on] = self._zero_s
        self._last = frame

    def t(self, stamp: _Stamp) -> float | None:
        for near in (0, -1, 1):
            if (zero_s := self._zeros_s.get(stamp.switched_on + near)) is not None:
                t = stamp.running_s - zero_s
                return t if t >= max(self._opened_s - _FRAME_S, 0) else None
        return None


class ZollReader:
    """Reads a ZOLL export. Its seconds count from the minute in which the case was opened."""

    def __init__(self, tracks: Tracks, identifiers: Identifiers) -> None:
        self._identifiers = identifiers
        self._tracks = tracks
        self._was_read = False
        self._unreadable = 0
        self._opened: _Stamp | None = None
        self._start_afresh(None)

    @staticmethod
    def knows(head: str) -> bool:
        return bool(_SIGNATURE.match(head))

    def read(self, file: ExportFile) -> bool:
        if self._was_read:
            raise InputError("it holds more than one case. Name one of them.")
        self._was_read = True
        takers: dict[str, Callable[[Any], None]] = {
            "NewCase": self._take_opening,
            "ContinWaveRec": self._take_waves,
            "CprAccelWaveRec": self._take_acceleration,
            "CprCompression": self._take_compression,
            "DefibFireEvt": self._take_shock,
            "TrendRpt": self._take_reading,
            **dict.fromkeys(("DeviceConfiguration", "PatientInfo", "CaseSummary"), self._take_ids),
        }
        try:
            for record in _records(_of_a_known_version(file)):
                try:
                    for kind in takers.keys() & record.keys():
                        takers[kind](record[kind])
                except InputError:
                    raise
                except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                    self._unreadable += 1
        except (ijson.JSONError, UnicodeError):  # its message quotes the file
            return False
        return True

    def finish(self, end_s: float) -> DeviceLog:
        if self._unreadable and not self._tracks:
            raise InputError(
                "its records cannot be read: their dates or numbers are not as the maker's program "
                "writes them, such as 2020-12-31T23:59:59. Export it again."
            )
        if self._unreadable:
            log.warning("Records that cannot be read are left out: %d.", self._unreadable)
        for column, means in self._means.items():
            self._tracks[column].level = median(means)
        could_count = self._compressions or _ACCELERATION.column in self._tracks
        return DeviceLog(
            "ZOLL",
            self._of_the_case(self._shocks),
            self._of_the_case(self._compressions),
            self._of_the_case(self._readings),
            shocks_until_s=end_s,
            compressions_until_s=end_s if could_count else 0.0,
        )

    def _start_afresh(self, clock: _Clock | None) -> None:
        self._clock = clock
        self._last_frame_s = -np.inf
        self._tracks.close()
        self._means: dict[str, list[float]] = {}
        self._shocks: list[tuple[_Stamp, LoggedShock]] = []
        self._compressions: list[tuple[_Stamp, LoggedCompression]] = []
        self._readings: list[tuple[_Stamp, LoggedReading]] = []
        self._lags_s: list[tuple[_Stamp, float]] = []

    def _of_the_case(self, events: list[tuple[_Stamp, _Event]]) -> tuple[_Event, ...]:
        """Those of this case, in order and on the samples' clock."""
        if not (clock := self._clock):
            return ()
        timed = {t: (stamp, each) for stamp, each in events if (t := clock.t(stamp)) is not None}
        lags_s = {each.running_s: s for each, s in self._lags_s if clock.t(each) is not None}
        late_s = _lags_at([stamp.running_s for stamp, _ in timed.values()], lags_s)
        moved = (
            replace(each, t=t + lag_s)
            for (t, (_, each)), lag_s in zip(timed.items(), late_s, strict=True)
        )
        return tuple(sorted(moved, key=lambda each: each.t))

    def _take_opening(self, record: Any) -> None:
        self._take_ids(record)
        stamp = _Stamp.of(record)
        if self._opened is None or not self._tracks:
            self._opened = stamp
            self._start_afresh(_Clock(stamp))
        elif stamp.calendar_s > self._opened.calendar_s + _CLOCKS_AGREE_S:
            raise InputError("it holds more than one case. Export each by itself.")

    def _take_waves(self, record: Any) -> None:
        stamp = _Stamp.of(record)
        self._clock = self._clock or _Clock(stamp)
        self._clock.follow(stamp)
        if (t := self._clock.t(stamp)) is None:
            return
        is_next = abs(t - self._last_frame_s - _FRAME_S) < 0.1
        self._last_frame_s = t
        for waveform in record["Waveform"]:
            frame = waveform["WaveRec"]
            wave = _WAVES.get(frame.get("WaveTypeVar"))
            if wave and frame.get("UnpackedSamples"):
                fs = 1e6 / number(frame["SampleTime"])
                samples = _samples(frame, wave, _is_flagged)
                if waveform.get("StatusVal", "Valid") != "Valid":
                    samples[:] = np.nan
                # A signal that comes on within a frame has only the frame's last samples.
                comes_on = is_next and not self._tracks.of(wave.column, wave.unit, fs).reaches(t)
                late_s = max(_FRAME_S - len(samples) / fs, 0.0) if comes_on else 0.0
                self._add(wave, fs, t + late_s, samples)

    def _take_acceleration(self, record: Any) -> None:
        stamp = _Stamp.of(record)
        self._clock = self._clock or _Clock(stamp)
        if (t := self._clock.t(stamp)) is not None:
            # Here the lower flags tell the kind of CPR.
            samples = _samples(record["WaveRec"], _ACCELERATION, lambda status: status >= _INVALID)
            self._add(_ACCELERATION, _ACCELERATION_HZ, t, samples)

    def _add(self, wave: _Wave, fs: float, t: float, samples: Samples) -> None:
        self._tracks.of(wave.column, wave.unit, fs).add(t, samples)
        if wave.has_offset and len(known := samples[np.isfinite(samples)]):
            self._means.setdefault(wave.column, []).append(float(known.mean()))

    def _take_compression(self, record: Any) -> None:
        counts, kind = optional_number(record.get("CompDisp")), record.get("CompType")
        depth_mm = None if counts is None else counts * _MM_PER_COUNT
        by_machine = None if kind is None else kind == _BY_MACHINE
        stamp = _Stamp.of(record)
        self._compressions.append((stamp, LoggedCompression(0, depth_mm, by_machine)))
        if sampled_ms := optional_number(record.get("TimeStamp")):
            lag_s = sampled_ms / 1000 - stamp.running_s
            if abs(lag_s) < _MOST_DRIFT * stamp.running_s:
                self._lags_s.append((stamp, lag_s))

    def _take_shock(self, record: Any) -> None:
        joules = optional_number(record.get("EnergySel"))
        self._shocks.append((_Stamp.of(record), LoggedShock(0, joules)))

    def _take_reading(self, record: Any) -> None:
        values = {field: _reading(record["Trend"], key) for field, key in _READINGS.items()}
        if any(value is not None for value in values.values()):
            self._readings.append((_Stamp.of(record), LoggedReading(0, **values)))

    def _take_ids(self, record: Any) -> None:
        for key, value in (record | record.get("PatientData", {})).items():
            if _IDENTIFYING.search(key):
                self._identifiers.add(str(value))


def _lags_at(running_s: list[float], known_s: dict[float, float]) -> list[float]:
    """How far the log's clock is behind the samples' at these times.

    They start together and drift apart. Only a compression is stamped by both.
    """
    at_s, lags_s = np.array(sorted((known_s | {0.0: 0.0}).items())).T
    beyond_s = np.maximum(np.subtract(running_s, at_s[-1]), 0)
    drift = lags_s[-1] / max(at_s[-1], _DRIFT_SHOWS_S)
    return list(map(float, np.interp(running_s, at_s, lags_s) + drift * beyond_s))


def _of_a_known_version(file: ExportFile) -> Iterator[str]:
    """Its pieces. The version stands first, unless its keys were saved in another order."""
    stated, text = None, ""
    for piece in file:
        if not stated and (stated := _STATED_VERSION.search(text := text[-64:] + piece)):
            check_version("ZOLL", stated[1], _VERSION)
        yield piece
    if not stated:
        check_version("ZOLL", "", _VERSION)


def _records(pieces: Iterator[str]) -> Iterator[Any]:
    records = ijson.sendable_list()
    parser = ijson.items_coro(records, _RECORDS, use_float=True)
    pending = 0
    try:
        for piece in pieces:
            parser.send(piece.encode(errors="replace"))
            pending = 0 if records else pending + len(piece)
            limits.check_record(pending)
            yield from records
            records.clear()
        parser.close()
    except ijson.JSONError:
        yield from records
        raise
    finally:
        with suppress(ijson.JSONError):
            parser.close()


def _samples(frame: Any, wave: _Wave, is_bad: Callable[[Any], Any]) -> Samples:
    samples: Samples = (
        np.array(frame["UnpackedSamples"], dtype=float).ravel() / wave.counts_per_unit
    )
    if any(status := frame.get("SampleStatus", ())):
        samples[is_bad(np.array(status, dtype=float))] = np.nan
    samples[samples < wave.least] = np.nan
    return samples


def _is_flagged(status: Any) -> Any:
    """A low flag on a single sample only marks a QRS complex or a breath."""
    flagged = np.pad(status != 0, 1)
    return (status >= _INVALID) | (flagged[1:-1] & (flagged[:-2] | flagged[2:]))


def _reading(trend: Any, key: str) -> float | None:
    data = trend.get(key, {}).get("TrendData", {})
    if data.get("DataState") != "valid":
        return None
    if key == "Etco2" and data["Val"].get("@UnitsVal", "mmHg") != "mmHg":
        return None  # the step of its other units is not known
    return number(data["Val"]["#text"])
