"""A class's results: a row for each learner and attempt."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from aed.session.debrief.summary import debrief
from aed.session.reader import Session
from devices.events import State
from devices.textfile import printable

Row = dict[str, object]

COLUMNS = (
    "learner", "attempt", "performer", "scenario", "title", "started", "score", "passed", "failure",
    "first_compression_s", "first_shock_s", "shocks", "compression_fraction",
    "depth_mm", "depth_in_range", "rate", "rate_in_range", "longest_pause_s",
    "safety_errors", "to_do_better", "session",
)  # fmt: skip


def result_rows(sessions: Iterable[Session]) -> list[Row]:
    """A run in which nothing was done is left out; demonstrations are counted apart."""
    attempts: Counter[tuple[str, str]] = Counter()
    rows = []
    for session in sessions:
        result = debrief(session)
        if not (result.story.of(State) or result.story.compressions):
            continue
        who = session.settings.learner, result.story.performer
        attempts[who] += 1
        facts = result.to_json()
        depth, rate = facts["depth_mm"] or {}, facts["rate"] or {}
        facts |= {
            "attempt": attempts[who],
            "depth_mm": depth.get("median"),
            "depth_in_range": depth.get("share_in_range"),
            "rate": rate.get("median"),
            "rate_in_range": rate.get("share_in_range"),
            "longest_pause_s": max((pause["length_s"] for pause in facts["pauses"]), default=None),
            "safety_errors": len(result.safety_errors),
            "to_do_better": " ".join(result.to_do_better),
        }
        rows.append({column: facts[column] for column in COLUMNS})
    return rows


def results_csv(rows: Iterable[Mapping[str, object]], columns: Sequence[str] = COLUMNS) -> str:
    """Save it as `utf-8-sig`, or Excel will misread names that are not English."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _inert(value: object) -> object:
    """A spreadsheet would run text that looks like a formula; an apostrophe keeps it text."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
