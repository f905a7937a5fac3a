"""The analysis in a few lines, for people."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from aed.analysis.steps import Second, Step
from devices.ports import Channel
from devices.recordings import Recording
from devices.textfile import printable

_LISTED_SPANS = 8
_OPTICAL = {Channel.RED, Channel.IR, Channel.PLETH}
_MEASURES = {
    "heart_rate": ("Heart rate", "a minute"),
    "compression_rate": ("CPR rate", "a minute"),
    "compression_depth_mm": ("CPR depth", "mm"),
    "pulse_rate": ("Pulse rate", "a minute"),
    "spo2": ("SpO2", "%"),
}


class Summary:
    def __init__(self, recording: Recording, start_s: float, end_s: float) -> None:
        self._recording = recording
        self._span = (start_s, end_s)
        self._seconds = self._cpr_seconds = self._compressions = 0
        self._tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._histograms: defaultdict[str, Counter[int]] = defaultdict(Counter)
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
        if second.cpr:
            self._cpr_seconds += 1
        if second.cpr and second.reference:  # none where the sensor has just gone
            self._tallies["reference"][second.reference] += 1
        if second.advice == "undecided":
            self._tallies["doubt"][_without_figures(second.reason)] += 1
        if second.pulse_reason:
            self._tallies["pulse_reason"][_without_figures(second.pulse_reason)] += 1
        if second.advice == "shock":
            if not self._shock_spans or self._shock_spans[-1][1] < second.t - 1:
                self._shock_spans.append([second.t, second.t])
            self._shock_spans[-1][1] = second.t

    def _lines(self) -> Iterator[tuple[str, str]]:
        recording, channels = self._recording, self._recording.layout.channels
        yield "Recording", f"{recording.path}, {self._span[0]:g} to {self._span[1]:g} s"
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
        yield from self._cpr_lines(has_reference=bool(channels - _OPTICAL - {Channel.ECG}))
        if channels & _OPTICAL:
            yield "Oximeter", self._shares("pulse_state")
            yield from self._commonest("pulse_reason")
            yield from self._measures("pulse_rate", "spo2")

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
        if not self._cpr_seconds:
            yield (
                "CPR",
                "no compressions" if has_reference else "no channel that shows compressions",
            )
            return
        references = " and ".join(self._tallies["reference"])
        share = self._cpr_seconds / self._seconds
        yield "CPR", f"{self._compressions} compressions by {references}, {share:.0%} of the time"
        yield from self._measures("compression_rate", "compression_depth_mm")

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


def _without_figures(reason: str) -> str:
    """So that reasons which differ only in what was measured count as one."""
    return re.split(r" ?[(:;,][^(:;,]*\d", reason)[0]
