"""Lists attempts with their verdicts. Each is kept, since judging a phone's run takes 0.1 s."""

import json
import logging
import math
import sqlite3
import time
import zlib
from collections.abc import Callable, Collection
from datetime import datetime
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from sys import intern
from typing import NamedTuple

from pydantic_core import from_json

from aed.session.reader import open_session
from aed.session.register.attempts import VERDICT_FIELDS, Attempt, judge, numbered, run_key
from aed.session.register.database import RegisterFile
from aed.session.register.index import warn_of_damage

log = logging.getLogger(__name__)

# All the code and not a list of modules, which would fall behind what the debrief imports.
RULES = ("aed/**/*.py", "aed/rescue/sheets/*.toml", "aed/words/locale/*/*/*.mo", "devices/*.py")
WORTH_A_NOTICE = 100  # runs to judge
RUNS_PER_SAVE = 200
NAME_REMOVED = "?"
GIST = ("passed", "performer", "watched", "sheet")  # of a verdict, alike in every release

# Another computer's verdict is kept in the one language in which it came.
SEATS = """
    SELECT started_s, key, attempt.seat, session, stamp, started, class_id, station,
        learner_id, saved_as, is_struck_out, COALESCE(:language, own_language),
        name, staff_number, group_name, seal, summary, details
    FROM run JOIN attempt ON attempt.run = key
    LEFT JOIN learner ON learner.id = learner_id
    LEFT JOIN verdict ON (verdict.run, verdict.seat) = (key, attempt.seat)
        AND (language = COALESCE(:language, own_language) OR stamp IS NULL OR :in_any_language)
    WHERE {condition}
"""


class SeatRow(NamedTuple):
    """One row of `SEATS`. They sort by time, and a team's by their seats."""

    started_s: float
    key: str
    seat: int
    session: str
    stamp: str | None
    started: str
    class_id: str
    station: str
    learner_id: str | None
    saved_as: str
    is_struck_out: bool
    language: str
    name: str | None
    staff_number: str | None
    group: str | None
    seal: int | None
    summary: bytes
    details: bytes

    @property
    def is_judged(self) -> bool:
        """False once the run or the judging code has changed, or if the verdict is damaged."""
        return self.seal is not None and self.seal == _seal(self.stamp, self.summary, self.details)


class KeptVerdict(NamedTuple):
    """A verdict as the register keeps it. An empty summary means that nothing was attempted."""

    seal: int
    summary: bytes
    details: bytes


class Latest(NamedTuple):
    """What `latest_attempts` found, by the learners' ids."""

    attempts: dict[str, Attempt]
    unchecked: set[str]  # there was no time to judge a run of theirs, so the answer may change


def list_attempts(
    file: RegisterFile,
    class_id: str | None,
    since: datetime | None,
    language: str | None,
    learner_id: str | None = None,
    session: str | None = None,
) -> list[Attempt]:
    """List attempts, the oldest first. A run whose verdict is missing or outdated is judged now."""
    conditions = ["TRUE"]
    values: dict[str, object] = {"language": language, "in_any_language": False}
    if class_id is not None:
        conditions.append("class_id = :class_id")
        values["class_id"] = class_id
    if learner_id is not None:  # with the rest of each team, since a run is judged whole
        conditions.append("key IN (SELECT run FROM attempt WHERE learner_id = :learner_id)")
        values["learner_id"] = learner_id
    if session is not None:
        conditions.append("session = :session")
        values["session"] = session
    if since and since.tzinfo:
        conditions.append("started_s >= :since")
        values["since"] = since.timestamp()
    elif since:  # by each run's own local time
        conditions.append("started >= :since")
        values["since"] = since.isoformat(timespec="seconds")
    query = SEATS.format(condition=" AND ".join(conditions))
    rows = file.run(lambda db: sorted(map(SeatRow._make, db.execute(query, values))))
    runs = [list(seats) for _key, seats in groupby(rows, key=lambda row: row.key)]
    attempts = _attempts(_judged(file, runs, language))
    return numbered([each for each in attempts if learner_id in (None, each.learner_id)])


def latest_attempts(
    file: RegisterFile,
    learner_ids: Collection[str],
    counts: Callable[[Attempt], bool],
    language: str,
    patience_s: float = math.inf,
) -> Latest:
    """Find each learner's latest attempt that counts, and judge no run of theirs before it.

    A verdict that is kept in any language will do, so the attempts' texts are not to be shown.
    Once it has judged for `patience_s`, it goes by the gist of outdated verdicts.
    """
    by_time = "SELECT learner_id, key FROM attempt JOIN run ON key = run ORDER BY started_s, key"
    unread: dict[str, list[str]] = {}
    for learner_id, key in file.run(lambda db: db.execute(by_time).fetchall()):
        if learner_id in learner_ids:
            unread.setdefault(learner_id, []).append(key)
    found, until_s = Latest({}, set()), time.monotonic() + patience_s
    while unread:
        wanted = {id: keys.pop() for id, keys in unread.items()}
        runs = file.run(partial(_kept_in_any_language, {*wanted.values()}, language))
        runs = _judged(file, runs, language, until_s)
        for seats in runs:
            for n, row in enumerate(seats):
                if not row.is_judged:
                    seats[n] = row._replace(summary=_gist(row.summary))
                    if row.stamp is not None and wanted.get(row.learner_id or "") == row.key:
                        found.unchecked.add(str(row.learner_id))
        for each in _attempts(runs):
            is_wanted = wanted.get(each.learner_id) == run_key(each.session, each.started_s)
            if is_wanted and counts(each):  # a team's run may be an older one for another member
                found.attempts[each.learner_id] = each
        unread = {id: keys for id, keys in unread.items() if keys and id not in found.attempts}
    return found


def keep_verdict(db: sqlite3.Connection, attempt: Attempt) -> None:
    """Keep a verdict that another computer gave, in place of its earlier one."""
    kept = _sealed(attempt, None)
    db.execute(
        "INSERT INTO verdict VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (run, seat, language) DO UPDATE"
        " SET seal = excluded.seal, summary = excluded.summary, details = excluded.details"
        " WHERE seal != excluded.seal",
        [run_key(attempt.session, attempt.started_s), attempt.seat, "", *kept],
    )


def _kept_in_any_language(
    keys: Collection[str], language: str, db: sqlite3.Connection
) -> list[list[SeatRow]]:
    query, runs = SEATS.format(condition="key = :key"), []
    for key in keys:
        seats: dict[int, SeatRow] = {}
        values = {"key": key, "language": language, "in_any_language": True}
        for row in map(SeatRow._make, db.execute(query, values)):
            if row.seat not in seats or row.is_judged:
                seats[row.seat] = row
        runs.append(sorted(seats.values()))
    return runs


def _gist(summary: bytes | None) -> bytes:
    """What is still of use in a verdict that is outdated, and may be damaged or missing."""
    try:
        verdict = json.loads(summary or "")
        return json.dumps({name: verdict[name] for name in GIST}).encode()
    except (ValueError, KeyError, TypeError):
        return b""


def _judged(
    file: RegisterFile, runs: list[list[SeatRow]], language: str | None, until_s: float = math.inf
) -> list[list[SeatRow]]:
    """Judge outside any transaction, and save as it goes, so that nobody waits for the file."""
    outdated = [n for n, seats in enumerate(runs) if not all(row.is_judged for row in seats)]
    if len(outdated) >= WORTH_A_NOTICE and until_s == math.inf:
        log.warning("Judging the saved runs for the first time. Later listings are quick.")
    for start in range(0, len(outdated), RUNS_PER_SAVE):
        batch = []
        for n in outdated[start : start + RUNS_PER_SAVE]:
            if file.path is None or runs[n][0].stamp is None:  # only its own station can judge it
                runs[n] = [row if row.is_judged else row._replace(summary=b"") for row in runs[n]]
            elif time.monotonic() < until_s:
                runs[n] = _judge_run(file.path.with_name(runs[n][0].session), runs[n], language)
                batch += runs[n]
        if batch:
            file.run(partial(_save, batch, language))
    return runs


def _judge_run(session: Path, seats: list[SeatRow], language: str | None) -> list[SeatRow]:
    try:
        attempts = judge(open_session(session), language)
    except (OSError, ValueError, ArithmeticError) as error:
        warn_of_damage(session, error)
        return []
    return [row._replace(**_sealed(attempts.get(row.seat), row.stamp)._asdict()) for row in seats]


def _save(rows: list[SeatRow], language: str | None, db: sqlite3.Connection) -> None:
    db.executemany(  # a run may have been removed meanwhile
        "REPLACE INTO verdict SELECT key, ?, COALESCE(?, own_language), ?, ?, ?"
        " FROM run WHERE key = ?",
        [(row.seat, language, row.seal, row.summary, row.details, row.key) for row in rows],
    )


def _attempts(runs: list[list[SeatRow]]) -> list[Attempt]:
    attempts = []
    for seats in runs:
        team = "; ".join(row.name or NAME_REMOVED for row in seats) if len(seats) > 1 else ""
        attempts += [
            _attempt(row, team) for row in seats if row.summary and row.learner_id is not None
        ]
    return attempts


def _attempt(row: SeatRow, team: str) -> Attempt:
    attempt = Attempt(
        learner=row.name or "",
        learner_id=row.learner_id or "",
        staff_number=row.staff_number or "",
        group=row.group or "",
        saved_as=row.saved_as,
        team=team,
        seat=row.seat,
        class_id=row.class_id,
        station=row.station,
        session=row.session,
        started=row.started,
        started_s=row.started_s,
        packed_details=row.details,
        # Python finds an interned keyword at once, and any other only by comparing it with each.
        **{intern(name): value for name, value in from_json(row.summary).items()},
    )
    if row.is_struck_out:
        attempt.strike_out(row.language)
    return attempt


def _sealed(attempt: Attempt | None, stamp: str | None) -> KeptVerdict:
    summary = details = b""
    if attempt:
        summary = json.dumps({name: getattr(attempt, name) for name in VERDICT_FIELDS}).encode()
        details = attempt.packed_details
    return KeptVerdict(_seal(stamp, summary, details), summary, details)


def _seal(stamp: str | None, summary: bytes, details: bytes) -> int:
    basis = 0 if stamp is None else zlib.crc32(stamp.encode(), _rules_stamp())
    return zlib.crc32(summary + details, basis)


@cache
def _rules_stamp() -> int:
    """Changes with the code that judges a run and with its translations, as after an upgrade."""
    root = Path(__file__).parents[3]
    sources = sorted(path for pattern in RULES for path in root.glob(pattern))
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))
