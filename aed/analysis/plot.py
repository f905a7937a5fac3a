"""The analysis as a picture: raw, artifact, cleaned and advice over time."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aed.analysis.steps import Second, Step
from devices.channels import LIGHT, channels_of
from devices.errors import InputError
from devices.files.textfile import printable
from devices.ports import CORE_HZ, Channel, Samples
from devices.recordings import Recording

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, GREEN, ORANGE, RED, PURPLE = "#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
INK, GREY = "#333333", "#999999"

_CLEANED = (Channel.ECG, Channel.IR, *LIGHT)  # the first that a recording has is drawn
_TRACES = {"raw": INK, "artifact": ORANGE, "cleaned": BLUE}
_LANES = {"cpr": PURPLE, "no_shock": GREEN, "undecided": GREY, "shock": RED}
_RATES = {"heart_rate": BLUE, "pulse_rate": GREEN, "compression_rate": PURPLE}
_DEEPEST_MM = 90.0
_WIDTH_IN, _PANEL_IN, _DOTS_PER_IN = 14, 1.6, 120
_BINS = 8000


class Envelope:
    """Thins a long signal for drawing: keeps the lowest and highest sample of each bin."""

    def __init__(self, start_s: float, end_s: float, fs: float) -> None:
        length = math.ceil((end_s - start_s) * fs) + 1
        self._bin = math.ceil(length / _BINS)
        self._t = start_s + (np.arange(0, length, self._bin) + (self._bin - 1) / 2) / fs
        self._low = np.full(len(self._t), np.nan)
        self._high = self._low.copy()
        self._count = 0

    def extend(self, samples: Samples) -> None:
        bins = np.arange(self._count, self._count + len(samples)) // self._bin
        self._count += len(samples)
        inside = bins < len(self._t)
        np.fmin.at(self._low, bins[inside], samples[inside])
        np.fmax.at(self._high, bins[inside], samples[inside])

    @property
    def is_empty(self) -> bool:
        return not np.isfinite(self._low).any()

    @property
    def end_s(self) -> float:
        """How far it has been extended."""
        return float(self._t[min(self._count // self._bin, len(self._t) - 1)])

    def line(self) -> tuple[Samples, Samples]:
        """A line that visits both ends of every bin."""
        return np.repeat(self._t, 2), np.column_stack([self._low, self._high]).ravel()

    def limits(self) -> tuple[float, float]:
        """A range that shows the signal, though not a rare spike such as a shock."""
        if self.is_empty:
            return -1.0, 1.0
        low, high = np.nanpercentile(self._low, 1), np.nanpercentile(self._high, 99)
        spread = high - low
        low = max(low - spread, np.nanmin(self._low))
        high = min(high + spread, np.nanmax(self._high))
        margin = 0.05 * (high - low) or 1.0
        return float(low - margin), float(high + margin)


class Plot:
    """Draws an analysis: the ECG (or else the oximeter's light), the advice and the readings."""

    def __init__(self, path: Path, recording: Recording, start_s: float, end_s: float) -> None:
        check_path(path)
        self._path, self._recording, self._span = path, recording, (start_s, end_s)
        self._channel = next((c for c in _CLEANED if c in recording.layout.channels), None)
        self._others = [c for c in channels_of("waveform") if c in recording.layout.channels]
        self._waves = {
            name: Envelope(start_s - recording.delay_s, end_s, CORE_HZ)
            for name in (*_TRACES, "motion", *self._others)
        }
        self._trends = {name: Envelope(int(start_s) + 1, end_s, 1) for name in (*_RATES, "spo2")}
        self._lanes: dict[str, list[list[int]]] = {name: [] for name in _LANES}
        self._has_depth = False

    def add(self, step: Step) -> None:
        self._waves["motion"].extend(step.motion.displacement)
        if channel := self._channel:
            self._waves["raw"].extend(step.block.samples[channel])
            motion, is_ecg = step.motion, channel is Channel.ECG
            self._waves["artifact"].extend(
                motion.ecg.artifact if is_ecg else motion.artifact.get(channel, np.empty(0))
            )
            self._waves["cleaned"].extend(
                motion.ecg.cleaned if is_ecg else motion.cleaned.get(channel, np.empty(0))
            )
        for other in self._others:
            self._waves[other].extend(step.block.samples[other])
        if step.second:
            self._add_second(step.second)

    def save(self) -> None:
        panels = self._panels()
        height_in = 0.8 + _PANEL_IN * sum(size for size, _ in panels)
        figure = Figure((_WIDTH_IN, height_in), _DOTS_PER_IN, layout="constrained")
        grid = figure.add_gridspec(len(panels), height_ratios=[size for size, _ in panels])
        for index, (_, draw) in enumerate(panels):
            axes = figure.add_subplot(grid[index], xlim=self._span)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="x", color="#e5e5e5")
            axes.set_axisbelow(True)
            axes.ticklabel_format(useOffset=False)
            axes.tick_params(labelbottom=index == len(panels) - 1)
            draw(axes)
        axes.set_xlabel("Time (s)")
        figure.suptitle(printable(self._recording.shown_path.name), parse_math=False)
        figure.align_ylabels()
        save_figure(figure, self._path)

    def _add_second(self, second: Second) -> None:
        self._has_depth |= second.compression_depth_mm is not None
        for name, trend in self._trends.items():
            trend.extend(np.array([getattr(second, name)], dtype=np.float64))
        lanes: list[str] = [second.advice]
        if second.cpr:
            lanes.append("cpr")
        for name in lanes:
            bars = self._lanes[name]
            if not bars or sum(bars[-1]) < second.t - 1:
                bars.append([second.t - 1, 0])
            bars[-1][1] += 1

    def _panels(self) -> list[tuple[float, Callable[[Axes], None]]]:
        """The height and the painter of each panel that has something to show."""
        panels: list[tuple[float, Callable[[Axes], None]]] = []
        if channel := self._channel:
            traces = _TRACES if channel is Channel.ECG or self._lanes["cpr"] else ["raw"]
            panels += [(1.0, partial(self._draw_trace, channel, name)) for name in traces]
        if Channel.ECG in self._recording.layout.channels or not panels:
            panels.append((0.6, self._draw_advice))
        if self._lanes["cpr"]:
            panels.append((0.7, self._draw_motion))
        panels += [(0.7, partial(self._draw_other, other)) for other in self._others]
        if not all(self._trends[name].is_empty for name in _RATES):
            panels.append((0.9, self._draw_rates))
        if not self._trends["spo2"].is_empty:
            panels.append((0.7, self._draw_spo2))
        return panels

    def _draw_trace(self, channel: Channel, name: str, axes: Axes) -> None:
        low, high = self._waves["raw"].limits()
        if name == "artifact":
            low, high = (low - high) / 2, (high - low) / 2  # the same scale, about zero
        axes.plot(*self._waves[name].line(), color=_TRACES[name], linewidth=0.7)
        axes.set_ylim(low, high)
        if (cleaned_s := self._waves[name].end_s) < self._waves["raw"].end_s:
            axes.axvspan(cleaned_s, self._span[1], color=GREY, alpha=0.15, linewidth=0)
            note = "grey: the cleaner runs behind, as it would live"
            axes.text(1, 1, note, transform=axes.transAxes, ha="right", va="bottom", size="small")
        has_unit = channel.unit and self._recording.layout.ecg_has_scale
        axes.set_ylabel(f"{channel.label}, {name}\n({channel.unit if has_unit else 'no scale'})")

    def _draw_other(self, channel: Channel, axes: Axes) -> None:
        axes.plot(*self._waves[channel].line(), color=INK, linewidth=0.7)
        axes.set_ylabel(f"{channel.label}\n({channel.unit or 'no scale'})")

    def _draw_advice(self, axes: Axes) -> None:
        for lane, (name, colour) in enumerate(_LANES.items()):
            # The outline keeps a single second visible in a whole day.
            bars = [(float(start), float(length)) for start, length in self._lanes[name]]
            axes.broken_barh(bars, (lane - 0.35, 0.7), color=colour, linewidth=0.5)
        axes.set_yticks(range(len(_LANES)), ["CPR", "no shock", "undecided", "shock"])
        axes.set_ylim(-0.6, len(_LANES) - 0.4)
        axes.set_ylabel("Advice")

    def _draw_motion(self, axes: Axes) -> None:
        axes.plot(*self._waves["motion"].line(), color=PURPLE, linewidth=0.7)
        low, high = self._waves["motion"].limits()
        if self._has_depth:  # handling the sensor swings far wider than any chest
            low, high = max(low, -_DEEPEST_MM), min(high, _DEEPEST_MM)
        axes.set_ylim(high, low)
        axes.set_ylabel(f"Chest\n({'mm' if self._has_depth else 'no scale'})")

    def _draw_rates(self, axes: Axes) -> None:
        for name, colour in _RATES.items():
            if not self._trends[name].is_empty:
                label = name.removesuffix("_rate")
                axes.plot(*self._trends[name].line(), ".", color=colour, markersize=3, label=label)
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.9), ncols=3, frameon=False, markerscale=3
        )
        axes.set_ylabel("Rate\n(a minute)")

    def _draw_spo2(self, axes: Axes) -> None:
        axes.plot(*self._trends["spo2"].line(), ".", color=RED, markersize=3)
        axes.set_ylim(min(axes.get_ylim()[0], 85), 101)
        axes.set_ylabel("SpO2\n(%)")


def check_path(path: Path) -> None:
    """Refuse a picture's path before the analysis, which may take minutes."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"--plot {path}: end the name in .png, .svg, .pdf or .jpg.")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}.")


def save_figure(figure: Figure, path: Path) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
