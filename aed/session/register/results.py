"""Attempts as scripts and spreadsheets get them: rows of plain data, and CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from aed.rescue.settings import Learner
from aed.session.reader import Session
from aed.session.register.attempts import (
    COLUMNS,
    Attempt,
    Row,
    find_standings,
    judge,
    numbered,
    outside_a_class,
    rank_drills,
)
from aed.session.register.cohort import id_from
from aed.session.register.store import Register
from devices.files.folders import user_folder
from devices.files.textfile import printable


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
        `care`, `station` and a `key` that no other row has.

    Raises:
        InputError: A later release saved the folder's register, or another program holds it.
    """
    register = Register(sessions_dir or user_folder("sessions"))
    return [each.to_row(details) for each in register.attempts(since=since, language=language)]


def result_rows(sessions: Iterable[Session], language: str | None = None) -> list[Row]:
    """List the result of each attempt in some sessions. For a whole folder, use `read_results`.

    Args:
        sessions: The saved runs, the oldest first.
        language: The code of the language for all text. None for each run's own.

    Returns:
        The rows, as `read_results` gives them with their details.
    """
    attempts = []
    for session in sessions:
        for seat, attempt in judge(session, language).items():
            if seat in session.header.struck_out:
                attempt.strike_out(language or session.settings.language)
            attempts.append(attempt)
    return [each.to_row(details=True) for each in numbered(attempts)]


def standings(rows: Iterable[Row], roster: Sequence[str] = ()) -> list[Row]:
    """Find the attempt that stands for each learner, on each skills sheet that they took.

    It is their last one that passed or needs remediation, or else their last. A test counts before
    practice, a rescue before a drill, and a learner's own attempt before a demonstration. A run
    in which nothing was done or marked replaces no other: the station may have stood empty.
    One that was struck out never stands.

    Args:
        rows: From `read_results`, the oldest first.
        roster: The class. Its order is kept, and those with no attempt are listed too.

    Returns:
        The standing rows, each with the rows of all that learner's `attempts`. For a learner with
        no attempt, only `learner` and an empty `attempts`.
    """
    rows = list(rows)
    attempts = attempts_in(rows)
    row_of = dict(zip(map(id, attempts), rows, strict=True))
    return [
        (row_of[id(each.attempt)] if each.attempt else {"learner": each.learner.name})
        | {"attempts": [row_of[id(attempt)] for attempt in each.attempts]}
        for each in find_standings(attempts, learners_named(roster, attempts))
    ]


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
    rows = list(rows)
    attempts = attempts_in(rows)
    row_of = dict(zip(map(id, attempts), rows, strict=True))
    return [row_of[id(each)] | {"rank": rank} for rank, each in rank_drills(attempts)]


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
    for row in rows:
        cells = map(row.get, columns)
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()


def attempts_in(rows: Iterable[Row]) -> list[Attempt]:
    """Turn a script's rows into attempts. It may have changed names, so those tell who is who."""
    attempts = [Attempt.from_row(row) for row in rows]
    ids: dict[tuple[str, ...], str] = {}
    taken = {""}
    for each in attempts:
        # As in the register, only a staff number makes one learner of namesakes in two classes.
        apart = (each.staff_number,) if each.staff_number else (each.class_id, each.group)
        if each.learner and (who := (each.learner, *apart)) not in ids:
            ids[who] = id_from(*who) if each.learner_id in taken else each.learner_id
            taken.add(ids[who])
        each.learner_id = ids.get((each.learner, *apart), "")
    return attempts


def learners_named(names: Sequence[str], attempts: Iterable[Attempt]) -> list[Learner]:
    """Turn names into a roster: all who made an attempt under each name, or else a stand-in."""
    bearers: dict[str, dict[str, Learner]] = {}
    for each in attempts:
        bearers.setdefault(each.learner, {})[each.learner_id] = each.person
    roster: list[Learner] = []
    for name in names:
        roster += bearers[name].values() if name in bearers else [outside_a_class(Learner(name))]
    return roster


@lru_cache(maxsize=1000)  # most cells recur in every row
def _inert(cell: str) -> str:
    """A spreadsheet would run text that looks like a formula; an apostrophe keeps it text."""
    text = cell if cell.isprintable() else printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
