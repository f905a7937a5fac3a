"""Collects the strips on which a user's analyser and the built-in one differ, and draws some."""

import random
from collections import Counter, defaultdict
from itertools import zip_longest
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aed.analysis.evaluation.table import (
    NAMES_AND_GOALS_PCT,
    NON_SHOCKABLE,
    SHOCKABLE,
    markdown,
    title,
)
from aed.analysis.evaluation.trial import Condition, Strip
from aed.analysis.plot import BLUE, GREY, check_path, save_figure
from devices.files.textfile import printable

MOST_DRAWN = 24
COLUMNS = 2


class Differences:
    """Counts the strips that one analyser would shock and the other would not.

    It keeps a random few of each condition and of each side that was right, so that memory stays
    small and the picture shows every kind.
    """

    def __init__(self, plot_path: Path) -> None:
        check_path(plot_path)
        self._path = plot_path
        self._counts: Counter[tuple[Condition, bool]] = Counter()  # and whether yours was right
        self._kept: defaultdict[tuple[Condition, bool], list[tuple[str, Strip]]] = defaultdict(list)
        self._random = random.Random(0)

    def add(self, record_name: str, strip: Strip) -> None:
        own_shocks, kind = strip.own_advice == "shock", strip.segment.kind
        if own_shocks == (strip.advice == "shock") or kind not in SHOCKABLE + NON_SHOCKABLE:
            return
        group = strip.condition, own_shocks == (kind in SHOCKABLE)
        self._counts[group] += 1
        kept = self._kept[group]
        kept.insert(self._random.randrange(self._counts[group]), (record_name, strip))
        del kept[MOST_DRAWN:]

    def report(self, conditions: list[Condition]) -> str:
        """Draw the picture, and return the counts as Markdown."""
        if not self._counts:
            return "The two analysers would shock the same strips."
        rows = [
            [title(each), str(self._counts[each, True]), str(self._counts[each, False])]
            for each in conditions
        ]
        table = markdown(
            [["Condition", "Only yours is right", "Only the built-in is right"], *rows]
        )
        drawn = self._draw()
        return (
            f"Strips that only one of the two would shock\n\n{table}\n\n"
            f"{drawn} of these {self._counts.total()} are drawn in {printable(str(self._path))}."
        )

    def _draw(self) -> int:
        by_turns = [each for turn in zip_longest(*self._kept.values()) for each in turn if each]
        chosen = by_turns[:MOST_DRAWN]
        rows = -(-len(chosen) // COLUMNS)
        figure = Figure((14, 0.6 + 1.6 * rows), 110, layout="constrained")
        for number, (record_name, strip) in enumerate(chosen, start=1):
            _draw_strip(figure.add_subplot(rows, COLUMNS, number), record_name, strip)
        figure.suptitle("Where the advice differs. Grey: raw ECG. Blue: after PSAA. mV against s.")
        save_figure(figure, self._path)
        return len(chosen)


def _draw_strip(axes: Axes, record_name: str, strip: Strip) -> None:
    if window := strip.window:
        t = np.arange(len(window.ecg_mv)) / window.fs
        axes.plot(t, window.ecg_mv, color=GREY, linewidth=0.6 if window.cpr else 1.0)
        if window.cpr:  # otherwise nothing was cleaned
            axes.plot(t, window.cleaned_mv, color=BLUE, linewidth=0.9)
    segment = strip.segment
    place = f"{printable(record_name)}, {segment.start_s}-{segment.end_s} s"
    advice = f"Yours: {strip.own_advice}. Built-in: {strip.advice}.".replace("_", " ")
    heading = (
        f"{place}. {title(strip.condition)}.\n{NAMES_AND_GOALS_PCT[segment.kind][0]}. {advice}"
    )
    axes.set_title(heading, loc="left", fontsize=9, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
