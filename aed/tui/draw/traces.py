"""The waveforms, scrolling to the left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.segment import Segment
from rich.style import Style

from aed.station.status import TRACE_S
from aed.tui.desk import Frame
from aed.tui.draw.pixels import BRAILLE, HALVES, Bitmap, Cells
from aed.tui.draw.text import DIM, Line, pad, shorten, span
from aed.words import N_
from devices.ports import CORE_HZ, Channel, Samples

LABEL_COLUMNS = 10
SHORTEST_S = 3.5
WIDE_S = 7.0  # leaves room for the cleaned ECG, which is late
WARM = Style(color="#ff9d76")
CLEANED_DELAY = round(3.5 * CORE_HZ)
WIDE_COLUMNS = 90
SAMPLES_PER_COLUMN = 20  # at which a heartbeat keeps its shape
HEADROOM = 1.1


@dataclass(frozen=True)
class TraceStyle:
    """How one waveform is labelled, coloured and scaled."""

    label: tuple[str, ...]
    style: Style
    least_span: float  # so that the noise on a flat line is not blown up to look like a rhythm
    most_span: float = math.inf  # so that the swing after a shock does not flatten the rest
    unit: str = ""


RAW = TraceStyle((N_("ECG raw"),), Style(color="#c9d36a"), 1.0, 4.0, "mV")
CLEANED = TraceStyle((N_("Cleaned"), N_("3.5 s ago")), Style(color="#5fe08a"), 1.0, 4.0, "mV")
CHEST = TraceStyle((N_("Chest"),), Style(color="#e6edf3"), 40.0)
PLETH = TraceStyle((N_("Pleth"),), Style(color="#5cc8ff"), 0.0)
LEAST_PLETH_SHARE = 0.01  # of the light's level


def draw_raw(frame: Frame, width: int, height: int) -> list[Line]:
    return draw_trace(RAW, frame.traces.ecg_mv, frame, width, height)


def draw_cleaned(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw the cleaned ECG in step with the raw one. A narrow trace leaves out the delay."""
    samples = frame.traces.cleaned_mv
    shown = samples if width >= WIDE_COLUMNS else samples[:-CLEANED_DELAY]
    return draw_trace(CLEANED, shown, frame, width, height)


def draw_chest(frame: Frame, width: int, height: int) -> list[Line]:
    """Draw the chest's motion, with compressions pointing down."""
    samples = -frame.traces.displacement
    return draw_trace(
        CHEST, samples if frame.status.has_cpr_sensor else samples * np.nan, frame, width, height
    )


def draw_pleth(frame: Frame, width: int, height: int) -> list[Line]:
    samples = frame.traces.pleth
    level = float(np.fmax.reduce(np.abs(samples[-CORE_HZ:]), initial=0.0))
    trace = replace(PLETH, least_span=LEAST_PLETH_SHARE * level)
    return draw_trace(trace, samples, frame, width, height)


def draw_other(channel: Channel, frame: Frame, width: int, height: int) -> list[Line]:
    """Draw a waveform that decides nothing, such as an arterial pressure."""
    trace = TraceStyle((channel.label,), Style(color="#f0a6ca"), 1.0, unit=channel.unit)
    return draw_trace(trace, frame.traces.others.get(channel, np.zeros(0)), frame, width, height)


def draw_trace(
    trace: TraceStyle,
    samples: Samples,
    frame: Frame,
    width: int,
    height: int,
    least_s: float = SHORTEST_S,
) -> list[Line]:
    columns = width - LABEL_COLUMNS - 1
    if columns < 1 or height < 1:
        return []
    if trace.unit == "mV" and not frame.status.settings.layout.ecg_has_scale:
        trace = replace(trace, most_span=math.inf, unit="")
    lows, highs = extremes(samples, frame.traces.end, columns, cells_of(frame).across, least_s)
    bottom, full_scale = scale(lows, highs, trace)
    notes = [
        *map(frame.words, trace.label),
        f"{float(f'{full_scale:.2g}'):g} {trace.unit}" if trace.unit else "",
    ]
    shares = (np.array([lows, highs]) - bottom) / full_scale
    return labelled(notes, trace.style, shares, frame, height)


def cells_of(frame: Frame) -> Cells:
    return BRAILLE if frame.braille else HALVES


def labelled(
    notes: Sequence[str], style: Style, shares: Samples, frame: Frame, height: int
) -> list[Line]:
    """Draw the lows and the highs of a trace, from 0 to 1, with a note beside each line."""
    cells, (lows, highs) = cells_of(frame), shares
    labels = [
        pad(shorten(f" {note}", LABEL_COLUMNS), LABEL_COLUMNS) for note in (*notes, *[""] * height)
    ]
    return [
        [span(labels[n], DIM if n else style), Segment(" " + row, style)]
        for n, row in enumerate(cells.render(plot(lows, highs, height * cells.down)))
    ]


def extremes(
    samples: Samples, end: int, columns: int, across: int, least_s: float = SHORTEST_S
) -> tuple[Samples, Samples]:
    """The lowest and highest sample under each pixel, so that no R peak is lost.

    Pixels lie on the absolute sample count: a beat keeps its shape while it scrolls.
    """
    count, step = columns * across, samples_per_pixel(columns, across, least_s)
    whole = samples[: len(samples) - end % step][-count * step :]
    pixels = np.r_[np.full(count * step - len(whole), np.nan), whole].reshape(count, step)
    joined = np.c_[np.r_[np.nan, pixels[:-1, -1]], pixels]
    return np.fmin.reduce(joined, axis=1), np.fmax.reduce(joined, axis=1)


def samples_per_pixel(columns: int, across: int, least_s: float) -> int:
    count = columns * across
    wanted = max(SAMPLES_PER_COLUMN // across, math.ceil(least_s * CORE_HZ / count))
    return max(min(wanted, TRACE_S * CORE_HZ // (count + 1)), 1)


def scale(lows: Samples, highs: Samples, trace: TraceStyle) -> tuple[float, float]:
    """The value at the bottom edge and the span to the top, in steps so that both hold still."""
    known = np.isfinite(lows) & np.isfinite(highs)
    if not known.any():
        return 0.0, trace.least_span or 1.0
    outliers = int(known.sum()) // 100
    low, high = np.sort(lows[known])[outliers], np.sort(highs[known])[-1 - outliers]
    needed = max((high - low) * HEADROOM, trace.least_span) or 1.0
    centre = (low + high) / 2
    if needed > trace.most_span:
        needed, centre = trace.most_span, float(np.median((lows + highs)[known])) / 2
    full_scale = 2 ** (math.ceil(2 * math.log2(needed)) / 2)
    notch = full_scale / 16
    return round(centre / notch) * notch - full_scale / 2, full_scale


def plot(lows: Samples, highs: Samples, height: int) -> Bitmap:
    """Columns from low to high, on a scale of 0 to 1. A gap stays blank."""
    tops, bottoms = (np.clip(np.floor((1 - y) * height), 0, height - 1) for y in (highs, lows))
    rows = np.arange(height)[:, None]
    return np.asarray((rows >= tops) & (rows <= bottoms))
