"""Lists attempts with their verdicts. Judging takes some 10 ms a run, so each is kept."""

import json
import logging
import sqlite3
import zlib
from collections import defaultdict
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from aed.session.reader import open_session
from aed.session.register.attempts import VERDICT_FIELDS, Attempt, judge, numbered, run_key
from aed.session.register.database import RegisterFile
from aed.session.register.index import warn_of_damage

log = logging.getLogger(__name__)

# All the code and not a list of modules, which would fall behind what the debrief imports.
RULES = ("aed/**/*.py", "aed/rescue/sheets/*.toml", "aed/words/locale/*/*/*.mo", "devices/*.py")
WORTH_A_NOTICE = 300  # runs to judge
RUNS_PER_SAVE = 200
NAME_REMOVED = "?"

# Another computer's verdict is kept in the one language in which it came.
SEATS = """
    SELECT run.*, attempt.seat, learner_id, saved_as, name, staff_number, group_name,
        seal, summary, details
    FROM run JOIN attempt ON attempt.run = key
    LEFT JOIN learner ON learner.id = learner_id
    LEFT JOIN verdict ON (verdict.run, verdict.seat) = (key, attempt.seat)
        AND (language = COALESCE(:language, own_language) OR stamp IS NULL)
    WHERE {condition} ORDER BY started_s, key, attempt.seat
"""


class KeptVerdict(NamedTuple):
    """A verdict as the register keeps it. An empty summary means that nothing was attempted."""

    seal: int
    summary: bytes
    details: bytes


def list_attempts(
    file: RegisterFile, class_id: str | None, since: datetime | None, language: str | None
) -> list[Attempt]:
    """List attempts, the oldest first. A run whose verdict is missing or outdated is judged now."""
    conditions = ["TRUE"]
    values: dict[str, object] = {"language": language, "class_id": class_id}
    if class_id is not None:
        conditions.append("class_id = :class_id")
    if since and since.tzinfo:
        conditions.append("started_s >= :since")
        values["since"] = since.timestamp()
    elif since:  # by each run's own local time
        conditions.append("started >= :since")
        values["since"] = since.isoformat(timespec="seconds")
    query = SEATS.format(condition=" AND ".join(conditions))
    runs = defaultdict(list)
    for row in file.run(lambda db: db.execute(query, values).fetchall()):
        runs[row["key"]].append(row)
    outdated = [seats for seats in runs.values() if not all(map(_is_current, seats))]
    fresh = _judge_anew(file, outdated, language)
    attempts = []
    for key, seats in runs.items():
        team = "; ".join(row["name"] or NAME_REMOVED for row in seats) if seats[1:] else ""
        for row in seats:
            kept = fresh.get((key, row["seat"]))
            if kept is None and _is_current(row):
                kept = KeptVerdict(row["seal"], row["summary"], row["details"])
            if kept and kept.summary and row["learner_id"] is not None:
                attempts.append(_attempt(row, team, kept))
    return numbered(attempts)


def keep_verdict(db: sqlite3.Connection, attempt: Attempt) -> None:
    """Keep a verdict that another computer gave, in place of its earlier one."""
    kept = _sealed(attempt, None)
    db.execute(
        "INSERT INTO verdict VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (run, seat, language) DO UPDATE"
        " SET seal = excluded.seal, summary = excluded.summary, details = excluded.details"
        " WHERE seal != excluded.seal",
        [run_key(attempt.session, attempt.started_s), attempt.seat, "", *kept],
    )


def _judge_anew(
    file: RegisterFile, runs: list[list[sqlite3.Row]], language: str | None
) -> dict[tuple[str, int], KeptVerdict]:
    """Judge outside any transaction, and save as it goes, so that nobody waits for the file."""
    if len(runs) >= WORTH_A_NOTICE:
        log.warning("Judging the saved runs for the first time. Later listings are quick.")
    fresh: dict[tuple[str, int], KeptVerdict] = {}
    for start in range(0, len(runs), RUNS_PER_SAVE):
        batch = {}
        for seats in runs[start : start + RUNS_PER_SAVE]:
            run = seats[0]
            if file.path is None or run["stamp"] is None:
                continue  # only its own station can judge it
            folder = file.path.with_name(run["session"])
            try:
                attempts = judge(open_session(folder), language)
            except (OSError, ValueError, ArithmeticError) as error:
                warn_of_damage(folder, error)
                continue
            for row in seats:
                batch[run["key"], row["seat"]] = _sealed(attempts.get(row["seat"]), run["stamp"])
        file.run(partial(_save, batch, language))
        fresh |= batch
    return fresh


def _save(
    batch: dict[tuple[str, int], KeptVerdict], language: str | None, db: sqlite3.Connection
) -> None:
    db.executemany(  # a run may have been removed meanwhile
        "REPLACE INTO verdict SELECT key, ?, COALESCE(?, own_language), ?, ?, ?"
        " FROM run WHERE key = ?",
        [(seat, language, *kept, key) for (key, seat), kept in batch.items()],
    )


def _attempt(row: sqlite3.Row, team: str, kept: KeptVerdict) -> Attempt:
    return Attempt(
        seat=row["seat"],
        learner=row["name"] or "",
        learner_id=row["learner_id"],
        staff_number=row["staff_number"] or "",
        group=row["group_name"] or "",
        saved_as=row["saved_as"],
        team=team,
        class_id=row["class_id"],
        station=row["station"],
        session=row["session"],
        started=row["started"],
        started_s=row["started_s"],
        packed_details=kept.details,
        **json.loads(kept.summary),
    )


def _sealed(attempt: Attempt | None, stamp: str | None) -> KeptVerdict:
    summary = details = b""
    if attempt:
        summary = json.dumps({name: getattr(attempt, name) for name in VERDICT_FIELDS}).encode()
        details = attempt.packed_details
    return KeptVerdict(_seal(stamp, summary, details), summary, details)


def _is_current(row: sqlite3.Row) -> bool:
    """False once the run or the judging code has changed, or if the verdict is damaged."""
    if row["seal"] is None:
        return False
    return bool(row["seal"] == _seal(row["stamp"], row["summary"], row["details"]))


def _seal(stamp: str | None, summary: bytes, details: bytes) -> int:
    basis = 0 if stamp is None else zlib.crc32(stamp.encode(), _rules_stamp())
    return zlib.crc32(summary + details, basis)


@cache
def _rules_stamp() -> int:
    """Changes with the code that judges a run and with its translations, as after an upgrade."""
    root = Path(__file__).parents[3]
    sources = sorted(path for pattern in RULES for path in root.glob(pattern))
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))
