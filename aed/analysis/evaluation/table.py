"""The AHA's accuracy table, as Markdown that also reads well in a terminal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import betaincinv

from aed.analysis.evaluation.annotations import RhythmClass
from aed.analysis.evaluation.trial import CLEAN, Condition, Outcome

CONFIDENCE = 0.9
SHOCKABLE = (RhythmClass.COARSE_VF, RhythmClass.RAPID_VT)
NON_SHOCKABLE = (RhythmClass.SINUS, RhythmClass.OTHER, RhythmClass.ASYSTOLE)
NAMES_AND_GOALS_PCT = {
    RhythmClass.COARSE_VF: ("Coarse VF", 90),
    RhythmClass.RAPID_VT: ("Rapid VT", 75),
    RhythmClass.SINUS: ("Normal sinus", 99),
    RhythmClass.OTHER: ("Other non-shockable", 95),
    RhythmClass.ASYSTOLE: ("Asystole", 95),
    RhythmClass.FINE_VF: ("Fine VF", None),
    RhythmClass.OTHER_VT: ("Slower VT", None),
    RhythmClass.NOISE: ("Noise", None),
    RhythmClass.TRANSITION: ("Transition", None),
}


@dataclass(frozen=True)
class AdviceCount:
    """The advice on some classes under one condition."""

    shock: int
    no_shock: int
    undecided: int

    @staticmethod
    def of(
        counts: Counter[Outcome], condition: Condition, kinds: Sequence[RhythmClass]
    ) -> "AdviceCount":
        return AdviceCount(
            shock=sum(counts[Outcome(condition, kind, "shock")] for kind in kinds),
            no_shock=sum(counts[Outcome(condition, kind, "no_shock")] for kind in kinds),
            undecided=sum(counts[Outcome(condition, kind, "undecided")] for kind in kinds),
        )

    @property
    def total(self) -> int:
        return self.shock + self.no_shock + self.undecided

    def right_of(self, shockable: bool, condition: Condition) -> tuple[int, int]:
        """Count the right advice and all that is scored.

        On clean ECG, undecided counts as no shock. During CPR, only decisions are scored.
        """
        scored = self.total if condition == CLEAN else self.shock + self.no_shock
        return self.shock if shockable else scored - self.shock, scored


def lower_limit(right: int, total: int) -> float:
    """The exact (Clopper-Pearson) one-sided lower confidence limit of a share."""
    return float(betaincinv(right, total - right + 1, 1 - CONFIDENCE)) if right else 0.0


def conditions(counts: Counter[Outcome]) -> list[Condition]:
    found = {outcome.condition for outcome in counts}
    return sorted(found, key=lambda c: (c != CLEAN, not c.psaa, -(c.snr_db or 0)))


def title(condition: Condition) -> str:
    if condition == CLEAN:
        return "Clean ECG"
    return f"CPR at {condition.snr_db:g} dB, {'with' if condition.psaa else 'without'} PSAA"


def class_table(counts: Counter[Outcome], condition: Condition) -> str:
    rows = [["Class", "Segments", "Shock", "Undecided", "Right", "90 % limit", "AHA goal"]]
    for kind, (name, goal_pct) in NAMES_AND_GOALS_PCT.items():
        count = AdviceCount.of(counts, condition, [kind])
        if not count.total:
            continue
        row = [name, str(count.total), str(count.shock), _percent(count.undecided, count.total)]
        right, scored = count.right_of(kind in SHOCKABLE, condition)
        if goal_pct is None or not scored:
            rows.append([*row, "", "", "none" if goal_pct is None else f"> {goal_pct} %"])
            continue
        goal = f"> {goal_pct} %: {'met' if 100 * right > goal_pct * scored else 'MISSED'}"
        rows.append([*row, _percent(right, scored), _percent(lower_limit(right, scored), 1), goal])
    return markdown(rows)


def summary_table(counts: Counter[Outcome], own: Counter[Outcome] | None = None) -> str:
    """Give sensitivity and specificity for each condition; with `own`, a row for each analyser."""
    rows = [["Condition", "Sensitivity", "90 % limit", "Specificity", "90 % limit", "Undecided"]]
    for condition in conditions(counts):
        if own is None:
            rows.append([title(condition), *_summary(counts, condition)])
        else:
            rows.append([f"{title(condition)}: yours", *_summary(own, condition)])
            rows.append([f"{title(condition)}: built-in", *_summary(counts, condition)])
    return markdown(rows)


def _summary(counts: Counter[Outcome], condition: Condition) -> list[str]:
    cells = []
    for kinds in (SHOCKABLE, NON_SHOCKABLE):
        count = AdviceCount.of(counts, condition, kinds)
        right, scored = count.right_of(kinds == SHOCKABLE, condition)
        limit = _percent(lower_limit(right, scored), 1) if scored else ""
        cells += [f"{_percent(right, scored)} ({right}/{scored})".strip(), limit]
    both = AdviceCount.of(counts, condition, SHOCKABLE + NON_SHOCKABLE)
    return [*cells, _percent(both.undecided, both.total)]


def markdown(rows: Sequence[Sequence[str]]) -> str:
    """Lay rows out as a Markdown table. The first is the header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in ruled)


def _percent(part: float, whole: int) -> str:
    return f"{100 * part / whole:.1f} %" if whole else ""
