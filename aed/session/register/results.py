"""A class's results: a row for each learner and attempt, and where each learner stands."""

import csv
import io
import json
import logging
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from itertools import count
from pathlib import Path
from sys import intern
from typing import Any

from aed.session import reader
from aed.session.debrief import Debrief, debrief, figures, judge_text
from aed.session.debrief.summary import DECIDED
from aed.session.reader import Session, open_session
from devices.errors import InputError
from devices.files.textfile import printable

log = logging.getLogger(__name__)

Row = dict[str, Any]

COLUMNS = (
    "learner", "attempt", "performer", "scenario", "title", "started", "score", "passed", "failure",
    "first_compression_s", "first_shock_s", "shocks", "compression_fraction",
    "depth_mm", "depth_in_range", "rate", "rate_in_range", "longest_pause_s",
    "safety_errors", "to_do_better", "session",
    "outcome", "sheet", "not_done", "not_seen", "overruled", "team",
    "course", "instructor", "instructor_number",
)  # fmt: skip
DETAILS = ("steps", "figures")

# Judging a run takes some 10 ms, so its rows are kept beside it until one of these files changes.
KEPT_ROWS = "rows.json"
JUDGED_FILES = (reader.HEADER, reader.EVENTS, reader.FLAGS, reader.SAMPLES)
# All the code and not a list of modules, which would fall behind what the debrief imports.
RULES = ("aed/**/*.py", "aed/rescue/sheets/*.toml", "aed/words/locale/*/*/*.mo", "devices/*.py")
WORTH_A_NOTICE = 300  # runs to judge
CLOCK_SLACK_S = 2 * 86_400  # some file systems keep local times


def read_results(
    sessions_dir: Path | None = None,
    since: datetime | None = None,
    language: str | None = None,
    details: bool = False,
) -> list[Row]:
    """List the result of each attempt in a folder, however many it holds.

    A run in which nothing was done is left out, and so, with a warning, is one that cannot be read.

    Args:
        sessions_dir: The folder of sessions. None for the user's own.
        since: Only runs that started at this time or later. Without a time zone, it is compared
            with each run's own local time.
        language: The code of the language for all text. None for each run's own.
        details: Add the `steps` and `figures` that a printed record needs.

    Returns:
        A row for each learner and attempt, the oldest first. It holds `COLUMNS`, `outcome_text`,
        `care` and a `key` that no other row has.
    """
    rows: list[Row] = []
    steps: dict[object, Row] = {}
    judged = count(1)

    def judge(session: Session) -> list[Row] | None:
        if not _is_since(session.started, since):
            return None
        if next(judged) == WORTH_A_NOTICE:
            log.warning("Judging the saved runs for the first time. Later listings are quick.")
        return _rows(session, language)

    # The slack covers any time zone, and Windows has no local time for an early date.
    oldest_s = since.replace(tzinfo=UTC).timestamp() - CLOCK_SLACK_S if since else -math.inf
    for folder in reader.session_folders(sessions_dir):
        try:
            if (folder / reader.HEADER).stat().st_mtime >= oldest_s:
                rows += [
                    _compact(row, steps if details else None)
                    for row in _kept_rows(folder, f"rows {language}", judge)
                    if _is_since(datetime.fromisoformat(row["started"]), since)
                ]
        except InputError as error:
            log.warning("%s", error)
        except (OSError, ValueError, ArithmeticError) as error:
            log.warning("%s: damaged, and left out: %s", folder, error)
    return _numbered(sorted(rows, key=lambda row: row["started_s"]))


def result_rows(sessions: Iterable[Session], language: str | None = None) -> list[Row]:
    """List the result of each attempt in some sessions. For a whole folder, use `read_results`.

    Args:
        sessions: The saved runs, the oldest first.
        language: The code of the language for all text. None for each run's own.

    Returns:
        The rows, as `read_results` gives them with their details.
    """
    return _numbered([row for session in sessions for row in _rows(session, language)])


def standings(rows: Iterable[Row], roster: Sequence[str] = ()) -> list[Row]:
    """Find the attempt that stands for each learner, on each skills sheet that they took.

    It is their last one that passed or needs remediation, or else their last. A test counts before
    practice, a rescue before a drill, and a learner's own attempt before a demonstration. A run
    in which nothing was done or marked replaces no other: the station may have stood empty.

    Args:
        rows: From `read_results`, the oldest first.
        roster: The class. Its order is kept, and those with no attempt are listed too.

    Returns:
        The standing rows, each with the rows of all that learner's `attempts`. For a learner with
        no attempt, only `learner` and an empty `attempts`.
    """
    attempts: dict[str, list[Row]] = {name: [] for name in roster}
    for row in rows:
        if row["learner"] or row["performer"] != "virtual_rescuer":
            attempts.setdefault(row["learner"], []).append(row)
    result: list[Row] = []
    for learner, every in attempts.items():
        counted = [row for row in every if row["performer"] == "learner"] or every
        counted = [row for row in counted if row.get("care") != "compressions"] or counted
        by_sheet = defaultdict(list)
        for row in [row for row in counted if row.get("sheet")] or counted:
            by_sheet[row.get("sheet")].append(row)
        for runs in by_sheet.values():
            tries = [row for row in runs if not row.get("idle")] or runs
            standing = ([row for row in tries if row.get("outcome") in DECIDED] or tries)[-1]
            result.append({**standing, "attempts": every})
        if not every:
            result.append({"learner": learner, "attempts": []})
    return result


def drill_ranking(rows: Iterable[Row]) -> list[Row]:
    """Rank a class by each learner's best whole compression drill.

    A pass ranks first, then the score, then the share of compressions at the right depth and rate.
    Drills that no sensor measured for both, and the virtual rescuer's nameless ones, are left out.
    So are a team's, whose members each did only a part.

    Args:
        rows: From `read_results`.

    Returns:
        Each learner's best row with its `rank`, the best first. Equal results share a rank.
    """

    def merit(row: Row) -> tuple[bool, int, float]:
        return row["passed"], row["score"], round(row["depth_in_range"] + row["rate_in_range"], 2)

    drills = [
        row
        for row in rows
        if row.get("care") == "compressions" and row["outcome"] in DECIDED and row["ran_to_its_end"]
        if None not in (row["depth_in_range"], row["rate_in_range"])
        if not row.get("team") and (row["learner"] or row["performer"] == "learner")
    ]
    best: dict[str, Row] = {}
    for row in sorted(drills, key=merit, reverse=True):
        best.setdefault(row["learner"], row)
    merits = [merit(row) for row in best.values()]
    return [{**row, "rank": merits.index(merit(row)) + 1} for row in best.values()]


def results_csv(rows: Iterable[Mapping[str, object]], columns: Sequence[str] = COLUMNS) -> str:
    """Write results as CSV, in which no text can run as a formula.

    Args:
        rows: From `read_results`.
        columns: The keys to write, in order.

    Returns:
        The text. Save it as `utf-8-sig`, or Excel will misread names that are not English.
    """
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


def _numbered(rows: list[Row]) -> list[Row]:
    """Number each learner's attempts. Demonstrations are counted apart."""
    attempts = Counter[tuple[str, str]]()
    for row in rows:
        who = row["learner"], row["performer"]
        attempts[who] += 1
        row["attempt"] = attempts[who]
    return rows


def _compact(row: Row, steps: dict[object, Row] | None) -> Row:
    """Save memory by sharing keys and equal steps between rows. Without `steps`, drop details."""
    if steps is not None:
        row["steps"] = [steps.setdefault(tuple(each.values()), each) for each in row["steps"]]
    return {intern(key): row[key] for key in row if steps is not None or key not in DETAILS}


def _is_since(started: datetime, since: datetime | None) -> bool:
    return since is None or since <= (started if since.tzinfo else started.replace(tzinfo=None))


def _kept_rows(folder: Path, key: str, judge: Callable[[Session], list[Row] | None]) -> list[Row]:
    stats = (path.stat() for name in JUDGED_FILES if (path := folder / name).exists())
    stamp = [_rules_stamp(), folder.name, *([each.st_size, each.st_mtime_ns] for each in stats)]
    kept: dict[str, Any] = {"stamp": stamp}  # and the rows in each language that was asked for
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        if (found := json.loads((folder / KEPT_ROWS).read_bytes()))["stamp"] == stamp:
            kept = found
    if key not in kept:
        if (rows := judge(open_session(folder))) is None:
            return []
        kept[key] = rows
        with suppress(OSError):  # a folder that cannot be written is judged anew each time
            reader.replace_text(folder / KEPT_ROWS, json.dumps(kept))
    return list(kept[key])


@cache
def _rules_stamp() -> int:
    """Changes with the code that judges a run and with its translations, as after an upgrade."""
    root = Path(__file__).parents[3]
    sources = sorted(path for pattern in RULES for path in root.glob(pattern))
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))


def _rows(session: Session, language: str | None) -> list[Row]:
    whole = debrief(session, language)
    named = (
        each for each in whole.members or [whole] if not each.learner.startswith(reader.NO_NAME)
    )
    return [_row(each) for each in named] if whole.was_attempted else []


def _row(result: Debrief) -> Row:
    facts, session = result.to_json(), result.session
    depth, rate = facts["depth_mm"] or {}, facts["rate"] or {}
    facts |= {
        "attempt": 1,
        "score": result.shown_score,
        "depth_mm": depth.get("median"),
        "depth_in_range": depth.get("share_in_range"),
        "rate": rate.get("median"),
        "rate_in_range": rate.get("share_in_range"),
        "longest_pause_s": max((pause["length_s"] for pause in facts["pauses"]), default=None),
        "safety_errors": len(result.safety_errors),
        "to_do_better": " ".join(result.to_do_better),
        "team": "; ".join(session.settings.team),
        **{key: " ".join(facts[key]) for key in ("not_done", "not_seen", "overruled")},
    }
    team = session.settings.team
    place = team.index(result.learner) if result.learner in team else 0
    return {key: facts[key] for key in (*COLUMNS, "outcome_text", "care")} | {
        "key": f"{session.path.name}@{session.started.timestamp()}/{place}",
        "started_s": session.started.timestamp(),
        "ran_to_its_end": result.ran_to_its_end,
        "idle": result.is_idle,
        "figures": [list(figure) for figure in figures(result)],
        "steps": [
            {
                key: getattr(skill, key)
                for key in ("section", "text", "done", "required", "overruled", "note")
            }
            | {"judged_by": judge_text(skill, result.words)}
            for skill in result.checklist
        ],
    }
