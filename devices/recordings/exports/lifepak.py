"""LIFEPAK's XML export: a file of waveforms, a report of events, and a log of CPR.

Labels are in the user's language, so only each event's `Type` is read.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from devices.errors import InputError
from devices.recordings import limits, units
from devices.recordings.device_log import DeviceLog, LoggedCompression, LoggedReading, LoggedShock
from devices.recordings.exports.export import (
    SpooledSignal,
    Tracks,
    check_version,
    number,
    optional_number,
)
from devices.recordings.exports.packing import ExportFile
from devices.recordings.identifiers import Identifiers
from devices.recordings.source import log

_VERSION = "1.3"
_WAVEFORMS, _REPORT, _CPR_LOG = "Continuous_Waveform", "Continuous", "CprEventLog"
_FILE_NAME = re.compile(rf"(.*)_({_WAVEFORMS}|{_REPORT}|{_CPR_LOG})(\.xml(\.\w+)?)", re.IGNORECASE)
_SIGNATURE = re.compile(
    rf"""\s*(?=<).*?<(ECGRecord\b|!ENTITY|Report\s[^>]*\bType=["']({_REPORT}|{_CPR_LOG})["'])""",
    re.DOTALL,
)
_COLUMNS = {"Paddles": "Pads", "Impedance": "Impedance", "CO2": "CO2", "SpO2": "SpO2"}
_LEAD = re.compile("I{1,3}|aV[RLF]|V[1-6]")
_READINGS = {
    "etco2_mmhg": "VitalsCO2",
    "breathing_rate": "VitalsRespRate",
    "heart_rate": "VitalsHeartRate",
    "spo2": "VitalsSPO2Saturation",
}
_IDENTIFYING = re.compile(
    r"SerialNumber|\w*(Patient|Incident|Device)\w*ID|(First|Middle|Last|Patient|)Name",
    re.IGNORECASE,
)
_ELAPSED = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.,]+)S)?")
_SETTLING_S = 3.0  # the most that the impedance can lose at a shock, beyond the ECG's gap
_LONGEST_TEXT = 200
_MOST_FIELDS = 1000


def files_of_the_case(path: Path) -> list[Path]:
    """The file, and the two beside it if it is named as one of an export's three."""
    if not (path.is_file() and (named := _FILE_NAME.fullmatch(path.name))):
        return [path]
    beside = ((each, _FILE_NAME.fullmatch(each.name)) for each in path.parent.iterdir())
    return [each for each, other in beside if other and other.group(1, 3) == named.group(1, 3)]


@dataclass
class _Events:
    shocks: list[LoggedShock] = field(default_factory=list)
    compressions: list[LoggedCompression] = field(default_factory=list)
    readings: list[LoggedReading] = field(default_factory=list)
    cpr_edges: list[tuple[float, bool]] = field(default_factory=list)  # true for a start
    until_s: float = 0.0

    def take(self, kind: str, fields: dict[str, str]) -> None:
        values = {name: optional_number(fields.get(key)) for name, key in _READINGS.items()}
        t = _event_s(fields)
        if t < 0:
            return
        self.until_s = max(self.until_s, t)
        if kind == "ChestCompression":
            self.compressions.append(LoggedCompression(t))
        elif kind == "Defib":
            self.shocks.append(LoggedShock(t, optional_number(fields.get("DefibEnergy"))))
        elif kind in ("StartCPR", "StopCPR"):
            self.cpr_edges.append((t, kind == "StartCPR"))
        if any(value is not None for value in values.values()):
            self.readings.append(LoggedReading(t, **values))

    def delay(self, start_s: float, end_s: float, by_s: float) -> None:
        """Move the CPR of a stretch with the impedance, in which the maker's program found it."""

        def moved(t: float) -> float:
            return t + by_s if start_s < t <= end_s else t

        self.compressions = [replace(each, t=moved(each.t)) for each in self.compressions]
        self.cpr_edges = [(moved(t), starts) for t, starts in self.cpr_edges]

    def cpr_periods(self, end_s: float) -> tuple[tuple[float, float], ...]:
        edges = [*sorted(self.cpr_edges), (end_s, False)]
        return tuple((t, end) for (t, starts), (end, _) in pairwise(edges) if starts and t < end)


class LifepakReader:
    """Reads a LIFEPAK export's files, in any order. Its seconds count from switching on."""

    def __init__(self, tracks: Tracks, identifiers: Identifiers) -> None:
        self._identifiers = identifiers
        self._tracks = tracks
        self._files: dict[str, _Parser] = {}

    @staticmethod
    def knows(head: str) -> bool:
        return bool(_SIGNATURE.match(head))

    def read(self, document: ExportFile) -> bool:
        file = _Parser(self._tracks, self._identifiers)
        is_whole = file.parse(document)
        switched_on = {each.switched_on for each in (file, *self._files.values())} - {""}
        if self._files.setdefault(file.kind, file) is not file or len(switched_on) > 1:
            raise InputError("it holds more than one case. Name one file of the case to read.")
        return is_whole

    def finish(self, end_s: float) -> DeviceLog:
        files = self._files
        if unreadable := sum(file.unreadable for file in files.values()):
            log.warning("Events that cannot be read are left out: %d.", unreadable)
        logs = defaultdict(_Events, {kind: file.events for kind, file in files.items()})
        cpr = logs[_CPR_LOG]
        if {"Pads", "Impedance"} <= self._tracks.keys():
            impedance = self._tracks["Impedance"]
            for t, until_s, lost_s in _closed_gaps(self._tracks["Pads"], impedance):
                impedance.delay(t, lost_s)
                cpr.delay(t, until_s, lost_s)
        longest = max(cpr, logs[_REPORT], key=lambda events: events.until_s)
        if _CPR_LOG not in files:
            lacking = "compressions" if _REPORT in files else "shocks or compressions"
            log.warning("The file _%s.xml is missing: the device lists no %s.", _CPR_LOG, lacking)
        return DeviceLog(
            "LIFEPAK",
            tuple(sorted(longest.shocks, key=lambda event: event.t)),
            tuple(sorted(cpr.compressions, key=lambda event: event.t)),
            tuple(sorted(longest.readings, key=lambda event: event.t)),
            cpr.cpr_periods(min(cpr.until_s, end_s)),
            shocks_until_s=min(longest.until_s, end_s),
            compressions_until_s=min(cpr.until_s, end_s),
        )


def _closed_gaps(
    pads: SpooledSignal, impedance: SpooledSignal
) -> Iterator[tuple[float, float, float]]:
    """Each gap that the impedance lacks: its start, the end of its run, and its length.

    Both signals come through the pads, so they break off together. An export may join the
    impedance across a shock, and that run then ends too early by what it left out.
    """
    for start_s, end_s, next_s in _runs_s(impedance):
        sampled = [run for run in _runs_s(pads) if run[0] < end_s and run[1] > start_s]
        gaps = [run[1:] for run in sampled[:-1]]
        if not gaps or next_s < sampled[-1][1]:
            continue
        extra_s = (sampled[-1][1] - end_s - sum(b - a for a, b in gaps)) / len(gaps)
        if -0.1 < extra_s < _SETTLING_S:
            for a, b in gaps:
                yield a, end_s, b - a + extra_s
                end_s += b - a + extra_s


def _runs_s(track: SpooledSignal) -> list[tuple[float, float, float]]:
    """The start and the end of each run of samples, and the start of the next."""
    gaps_s = [(0.0, 0.0), *track.gaps_s(np.inf)]
    return [(start_s, *gap) for (_, start_s), gap in pairwise(gaps_s)]


class _Parser:
    """Takes in one file. It builds no tree: one element may hold hours of samples."""

    def __init__(self, tracks: Tracks, identifiers: Identifiers) -> None:
        self.kind = ""
        self.switched_on = ""  # the date and the time, to the minute
        self.events = _Events()
        self.unreadable = 0
        self._tracks, self._identifiers = tracks, identifiers
        self._fields: dict[str, str] = {}  # the text of the latest element of each name
        self._name = self._text = self._event = ""
        self._stretch: _Stretch | None = None
        self._unused = 0  # characters since the parser last called

    def parse(self, document: ExportFile) -> bool:
        parser = DefusedXMLParser(target=self)
        try:
            for piece in document:
                self._unused += len(piece)
                parser.feed(piece)
                limits.check_record(self._unused)
                if self._stretch:
                    self._stretch.store()
            parser.close()
        except ParseError:
            return False
        except DefusedXmlException:
            raise InputError(
                "its XML declares entities, which no export does. It is not read."
            ) from None
        if self.kind != _WAVEFORMS:
            self.events.until_s = np.inf
        return True

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._name, self._text = tag.rpartition("}")[2], ""
        match self._name:
            case "Value":
                self._name = attributes.get("Type", "")
            case "Event":
                self._event, self._fields = attributes.get("Type", ""), {}
            case "RecordData":
                self._fields = {}
            case "YValues":
                self._fields["unit"] = attributes.get("unit", "")
            case "Data":
                self._stretch = _Stretch.of(self._fields, self._tracks)
            case "ECGRecord":
                self.kind = self.kind or _WAVEFORMS
            case "Record" if {"acquisitionDate", "acquisitionTime"} <= attributes.keys():
                self.switched_on = "{acquisitionDate}T{acquisitionTime}".format_map(attributes)[:16]
            case "Report" if not self.kind:
                self.kind = attributes.get("Type", "")
                check_version("LIFEPAK", attributes.get("Version", ""), _VERSION)
        if not self._event:
            for name, value in attributes.items():
                self._note(name, value)

    def data(self, text: str) -> None:
        self._unused = 0
        if self._stretch:
            self._stretch.text += text
        else:
            self._text = (self._text + text).lstrip()[:_LONGEST_TEXT]

    def end(self, tag: str) -> None:
        self._unused = 0
        if self._stretch:
            self._stretch.finish()
            self._stretch = None
        elif self._name and len(self._fields) < _MOST_FIELDS:
            self._fields[self._name] = self._text.strip()
            if not self._event:
                self._note(self._name, self._text.strip())
        elif tag.rpartition("}")[2] == "Event":
            self._end_event()
        self._name = ""

    def _end_event(self) -> None:
        if self._event == "PowerOn" and not self.switched_on:
            self.switched_on = self._fields.get("DeviceTime", self._fields.get("DateTime", ""))[:16]
        try:
            self.events.take(self._event, self._fields)
        except (ArithmeticError, KeyError, ValueError):
            self.unreadable += 1
        self._event = ""

    def _note(self, name: str, value: str) -> None:
        if _IDENTIFYING.fullmatch(name):
            self._identifiers.add(value)


class _Stretch:
    """One unbroken list of samples, stored as its text arrives. An empty cell is missing."""

    def __init__(self, track: SpooledSignal, fields: dict[str, str]) -> None:
        self.text = ""
        self._track = track
        hours, minutes, seconds = map(number, fields["XOffset"].split(":"))
        self._start_s = 3600 * hours + 60 * minutes + seconds
        self._scale = number(fields.get("Scale", 1))
        self._stated = optional_number(fields.get("NumberOfSamples"))
        self._count = 0

    @classmethod
    def of(cls, fields: dict[str, str], tracks: Tracks) -> "_Stretch | None":
        name = fields.get("Channel", "").partition(" (")[0]
        if not (column := name if _LEAD.fullmatch(name) else _COLUMNS.get(name)):
            return None
        unit = fields.get("unit", "")
        unit = unit if units.spelling(unit) in units.KNOWN else ""
        try:
            fs = number(fields["SampleRate"])
            return cls(tracks.of(column, unit, fs), fields)
        except InputError:
            raise
        except (KeyError, ValueError):
            raise InputError(f"its signal {column!r} has no readable start or rate.") from None

    def store(self) -> None:
        *cells, self.text = self.text.split(",")
        limits.check_record(len(self.text))
        try:
            samples = np.array([cell.strip() or "nan" for cell in cells], dtype=float)
        except ValueError:
            raise InputError("some of its samples are not numbers. Export it again.") from None
        self._track.add(self._start_s + self._count / self._track.fs, samples * self._scale)
        self._count += len(cells)

    def finish(self) -> None:
        self.text += ","
        self.store()
        if self._stated is not None and abs(self._count - self._stated) > 1:
            raise InputError(
                f"a waveform has {self._count} values where it states {self._stated:.0f}. If its "
                "samples have decimal commas, export it again with decimal points."
            )


def _event_s(fields: dict[str, str]) -> float:
    if elapsed := _ELAPSED.fullmatch(fields.get("ElapsedTime", "").removeprefix("-")):
        parts = zip(elapsed.groups("0"), (86400, 3600, 60, 1), strict=True)
        sign = -1 if fields["ElapsedTime"].startswith("-") else 1
        return sign * sum(number(count) * size_s for count, size_s in parts)
    return number(fields["SampleNumber"]) / number(fields["SampleRate"])
