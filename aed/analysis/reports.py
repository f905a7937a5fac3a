"""Reports an analysis: in a few lines for people, or whole as JSON."""

import json
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TextIO

import numpy as np

from aed.analysis.steps import Second, Step, analyse
from aed.monitor import MonitorSettings, Window
from aed.monitor.observation import rounded
from aed.reasons import Why, as_reason
from devices.channels import CPR_SENSORS, LIGHT
from devices.files.textfile import printable
from devices.ports import LEAST_FOR_DEPTH_HZ, Channel
from devices.recordings import Recording

_KEPT_IN_MEMORY_BYTES = 2**21
_ENTRIES_PER_WRITE = 200  # a spooled file measures itself at each write
_LISTED_SPANS = 8
_MEASURES = {
    "heart_rate": ("Heart rate", "a minute"),
    "compression_rate": ("CPR rate", "a minute"),
    "compression_depth_mm": ("CPR depth", "mm"),
    "pulse_rate": ("Pulse rate", "a minute"),
    "spo2": ("SpO2", "%"),
    "rmssd_ms": ("RMSSD", "ms"),
    "etco2_mmhg": ("EtCO2", "mmHg"),
    "resp_rate": ("Breaths", "a minute"),
}
_WARNINGS = {
    "pulse_irregular": "irregular pulse",
    "venous_pulsation": "venous pulsation",
    "sensor_maybe_off": "sensor may be off",
}


def write_analysis(
    recording: Recording,
    output: TextIO,
    *,
    as_json: bool = False,
    plot_path: Path | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    settings: MonitorSettings | None = None,
    analyser: Callable[[Window], object] | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> None:
    """Analyse a recording and report on it, as `aed analyze` does.

    Args:
        recording: An open recording.
        output: Where the report is written, once it is whole.
        as_json: Give every second, compression and pulse beat, in place of a summary.
        plot_path: A picture to draw as well: .png, .svg, .pdf or .jpg.
        start_s: The first second to analyse.
        end_s: The last one. None is the end of the recording.
        settings: The VT cut-off and the oximeter's method.
        analyser: Your own function from a `Window` to advice, in place of the built-in analyser.
        on_progress: Called with the share that is done, from 0 to 1.

    Raises:
        InputError: The span lies outside the recording, or the picture cannot be written.
    """
    start_s, end_s = recording.span(start_s, end_s)
    settings = settings or MonitorSettings()
    report = (
        JsonReport(settings.oximeter_restore) if as_json else TextReport(recording, start_s, end_s)
    )
    plot = None
    if plot_path:
        from aed.analysis.plot import Plot  # matplotlib is slow to import

        plot = Plot(plot_path, recording, start_s, end_s)
    for step in analyse(recording, start_s, end_s, settings, analyser):
        report.add(step)
        if plot:
            plot.add(step)
        on_progress((step.end_s - start_s) / (end_s - start_s))
    on_progress(1.0)
    try:
        if plot:
            plot.save()  # first, because a closed pipe ends the program at the report
    finally:
        report.write(output)


class TextReport:
    """Sums an analysis up in a few lines, for people."""

    def __init__(self, recording: Recording, start_s: float, end_s: float) -> None:
        self._recording = recording
        self._span = (start_s, end_s)
        self._seconds = self._cpr_seconds = self._unmeasured_seconds = self._compressions = 0
        self._tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._histograms: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._first_reasons: dict[Why, str] = {}
        self._shock_spans: list[list[int]] = []

    def add(self, step: Step) -> None:
        self._compressions += len(step.compressions)
        if step.second:
            self._add_second(step.second)

    def write(self, output: TextIO) -> None:
        for label, text in self._lines():
            print(printable(f"{label:<12}{text}".rstrip()), file=output)

    def _add_second(self, second: Second) -> None:
        self._seconds += 1
        for name in ("advice", "rhythm", "pulse_state"):
            self._tallies[name][getattr(second, name).replace("_", " ")] += 1
        for name in _MEASURES:
            if (value := getattr(second, name)) is not None:
                self._histograms[name][round(value)] += 1
        self._tallies["warning"].update(
            text for name, text in _WARNINGS.items() if getattr(second, name)
        )
        if second.cpr:
            self._cpr_seconds += 1
        self._unmeasured_seconds += not second.cpr_measured
        if second.cpr and second.reference:  # none where the sensor has just gone
            self._tallies["reference"][second.reference] += 1
        if second.advice == "undecided":
            self._tallies["doubt"][self._first_like(second.reason)] += 1
        if second.pulse_reason:
            self._tallies["pulse_reason"][self._first_like(second.pulse_reason)] += 1
        if second.advice == "shock":
            if not self._shock_spans or self._shock_spans[-1][1] < second.t - 1:
                self._shock_spans.append([second.t, second.t])
            self._shock_spans[-1][1] = second.t

    def _first_like(self, text: str) -> str:
        """Count reasons that differ only in their figures as one: the first that was given."""
        reason = as_reason(text)
        if reason is None:
            return text
        return self._first_reasons.setdefault(reason.code, reason)

    def _lines(self) -> Iterator[tuple[str, str]]:
        recording, channels = self._recording, self._recording.layout.channels
        yield "Recording", f"{recording.shown_path}, {self._span[0]:g} to {self._span[1]:g} s"
        for channel, origin in recording.origins.items():
            yield f"  {channel}", origin
        yield "", ""
        if not self._seconds:
            yield "Result", "none: that is less than a second"
            return
        if Channel.ECG in channels:
            yield from self._rhythm_lines()
        else:
            yield "Advice", "none: there is no ECG"
        yield from self._cpr_lines(has_reference=any(map(channels.intersection, CPR_SENSORS)))
        if channels.intersection(LIGHT):
            yield "Oximeter", self._shares("pulse_state")
            yield from self._commonest("pulse_reason")
            if self._tallies["warning"]:
                yield "  warnings", self._shares("warning")
            yield from self._measures("pulse_rate", "spo2", "rmssd_ms")
        if Channel.CO2 in channels and not self._histograms["etco2_mmhg"]:
            yield "EtCO2", "none: the capnogram shows no breath"
        yield from self._measures("etco2_mmhg", "resp_rate")

    def _rhythm_lines(self) -> Iterator[tuple[str, str]]:
        yield "Advice", self._shares("advice")
        if spans := self._shock_spans:
            listed = [f"{a}-{b}" if a < b else str(a) for a, b in spans[:_LISTED_SPANS]]
            more = f", and {len(spans) - len(listed)} more times" if spans[len(listed) :] else ""
            yield "  shock", f"at {', '.join(listed)} s{more}"
        for _, text in self._commonest("doubt"):
            yield "  undecided", text
        yield "Rhythm", self._shares("rhythm")
        yield from self._measures("heart_rate")

    def _cpr_lines(self, *, has_reference: bool) -> Iterator[tuple[str, str]]:
        unmeasured = (
            f"not measured for {self._unmeasured_seconds} s: "
            "the signal is missing, or shakes with no rhythm"
        )
        if not has_reference:
            yield "CPR", "no channel that shows compressions"
            return
        if not self._cpr_seconds:
            yield "CPR", unmeasured if self._unmeasured_seconds else "no compressions"
            return
        references = " and ".join(self._tallies["reference"])
        share = self._cpr_seconds / self._seconds
        yield "CPR", f"{self._compressions} compressions by {references}, {share:.0%} of the time"
        if self._unmeasured_seconds:
            yield "", unmeasured
        yield from self._measures("compression_rate", "compression_depth_mm")
        if self._recording.too_slow_for_depth:
            yield "CPR depth", f"not measured: it needs {LEAST_FOR_DEPTH_HZ:g} samples a second"
        elif "acc" in references and not self._histograms["compression_depth_mm"]:
            yield "CPR depth", "not measured: the sensor knocks, clips or loses samples"

    def _shares(self, name: str) -> str:
        counts = self._tallies[name].most_common()
        return ", ".join(
            f"{word} {count} s ({count / self._seconds:.0%})" for word, count in counts
        )

    def _commonest(self, name: str) -> Iterator[tuple[str, str]]:
        for reason, count in self._tallies[name].most_common(1):
            yield "", f"most often ({count} s): {reason}"

    def _measures(self, *names: str) -> Iterator[tuple[str, str]]:
        for name in names:
            if histogram := self._histograms[name]:
                low, median, high = np.percentile(
                    list(histogram),
                    [5, 50, 95],
                    weights=list(histogram.values()),
                    method="inverted_cdf",
                )
                label, unit = _MEASURES[name]
                yield label, f"median {median} {unit}; {low} to {high} for 90% of the time"


class JsonReport:
    """Writes an analysis as one JSON document, with one entry to a line.

    It waits in temporary files until it is whole, so that a failure prints no half document.
    """

    def __init__(self, restores: bool = False) -> None:
        names = ["seconds", "compressions", "beats"]
        if restores:
            names.append("restored")
        self._lists = {
            name: SpooledTemporaryFile(_KEPT_IN_MEMORY_BYTES, "w+", encoding="ascii")  # noqa: SIM115
            for name in names
        }
        self._waiting: dict[str, list[str]] = {name: [] for name in self._lists}
        self._begun: set[str] = set()
        self._encode = json.JSONEncoder(allow_nan=False).encode

    def add(self, step: Step) -> None:
        if step.second:
            self._append("seconds", vars(step.second))
        for push in step.compressions:
            depth_mm, rate = rounded(push.depth_mm, 1), rounded(push.rate, 1)
            self._append(
                "compressions", {"t": rounded(push.t, 3), "depth_mm": depth_mm, "rate": rate}
            )
        for beat_s in step.beats_s:
            self._append("beats", {"t": rounded(beat_s, 3)})
        for t, ir, red in step.restored:
            self._append(
                "restored", {"t": rounded(t, 3), "ir": rounded(ir, 4), "red": rounded(red, 4)}
            )

    def write(self, output: TextIO) -> None:
        opening = "{"
        for name, entries in self._lists.items():
            output.write(f'{opening}"{name}": [')
            with entries:
                self._spool(name)
                entries.seek(0)
                shutil.copyfileobj(entries, output)
            opening = "],\n "
        output.write("]}\n")

    def _append(self, name: str, entry: Mapping[str, object]) -> None:
        waiting = self._waiting[name]
        waiting.append((",\n  " if name in self._begun else "\n  ") + self._encode(entry))
        self._begun.add(name)
        if len(waiting) >= _ENTRIES_PER_WRITE:
            self._spool(name)

    def _spool(self, name: str) -> None:
        self._lists[name].write("".join(self._waiting[name]))
        self._waiting[name].clear()
