"""The register's SQLite file. Each piece of work on it is one transaction, whole or not at all."""

import json
import logging
import os
import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from devices.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

FILE = "register.sqlite"
DAMAGED_FILE = "register.damaged"
VERSION = 1
PATIENCE_S = 60.0  # another program may be taking in a year of sessions

SCHEMA = (
    """CREATE TABLE learner (
        id TEXT PRIMARY KEY, name TEXT NOT NULL, staff_number TEXT NOT NULL,
        group_name TEXT NOT NULL)""",
    """CREATE TABLE class (
        id TEXT PRIMARY KEY, begun TEXT NOT NULL, kind TEXT NOT NULL,
        round INTEGER NOT NULL, teams INTEGER NOT NULL, options TEXT NOT NULL,
        signatures TEXT NOT NULL, cards_address TEXT NOT NULL, roster_file TEXT NOT NULL,
        stations TEXT NOT NULL, revision INTEGER NOT NULL)""",
    # The class of each kind that the next start goes on with.
    "CREATE TABLE current (kind TEXT PRIMARY KEY, class_id TEXT NOT NULL)",
    """CREATE TABLE enrolment (
        class_id TEXT NOT NULL, learner_id TEXT NOT NULL, position INTEGER NOT NULL, station TEXT,
        is_listed INTEGER NOT NULL, last_turn INTEGER NOT NULL, last_round INTEGER NOT NULL,
        last_test TEXT NOT NULL, has_passed INTEGER NOT NULL, former_names TEXT NOT NULL,
        PRIMARY KEY (class_id, learner_id))""",
    """CREATE TABLE place (
        class_id TEXT NOT NULL, station TEXT NOT NULL, token TEXT, options TEXT NOT NULL,
        on_turn TEXT NOT NULL, turn_number INTEGER NOT NULL, stage TEXT NOT NULL,
        PRIMARY KEY (class_id, station))""",
    # The class of a run whose own files do not say: one from a class book, or one that was
    # under way when its station joined.
    """CREATE TABLE claim (
        session TEXT PRIMARY KEY, class_id TEXT NOT NULL, station TEXT NOT NULL)""",
    # The class books that have been taken in.
    "CREATE TABLE book (name TEXT PRIMARY KEY, class_id TEXT NOT NULL)",
    # `stamp` changes with the session's files. It is NULL for a run on another computer.
    """CREATE TABLE run (
        key TEXT PRIMARY KEY, session TEXT NOT NULL, stamp TEXT, started TEXT NOT NULL,
        started_s REAL NOT NULL, class_id TEXT NOT NULL, station TEXT NOT NULL,
        own_language TEXT NOT NULL)""",
    # `seat` is the place in the team. `learner_id` is empty for a run with no name, and NULL for
    # a learner who was forgotten, so that another computer cannot bring them back.
    """CREATE TABLE attempt (
        run TEXT NOT NULL REFERENCES run ON DELETE CASCADE, seat INTEGER NOT NULL, learner_id TEXT,
        saved_as TEXT NOT NULL, is_struck_out INTEGER NOT NULL, PRIMARY KEY (run, seat))""",
    # A verdict in one language, which holds no name. `summary` is empty if nothing was attempted.
    # `seal` is a checksum of it, of the run's stamp and of the code that judged.
    """CREATE TABLE verdict (
        run TEXT NOT NULL REFERENCES run ON DELETE CASCADE, seat INTEGER NOT NULL,
        language TEXT NOT NULL, seal INTEGER NOT NULL, summary BLOB NOT NULL, details BLOB NOT NULL,
        PRIMARY KEY (run, seat, language))""",
    # What holds for the whole folder, such as the days from a pass to the next practice.
    "CREATE TABLE setting (name TEXT PRIMARY KEY, value NOT NULL)",
    "CREATE INDEX run_by_session ON run (session)",
    "CREATE INDEX run_by_class ON run (class_id)",
    "CREATE INDEX attempt_by_learner ON attempt (learner_id)",
    "CREATE INDEX enrolment_by_learner ON enrolment (learner_id)",
)
CANNOT_WRITE = (
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
)


class RegisterFile:
    """Does work on the register's file, and keeps going when the file or the disk fails.

    A damaged file is set aside, and a new one begun. While the disk takes nothing, the work goes
    on in memory, and is saved once it can be.

    Args:
        folder: The folder of sessions. None keeps the register in memory.
        fill: Puts into a new file what is known from elsewhere. It is told if one was damaged.
    """

    def __init__(self, folder: Path | None, fill: Callable[[sqlite3.Connection, bool], None]):
        self.path = folder / FILE if folder else None
        self._fill = fill
        self._memory = None if folder else _connect(":memory:")
        self._lock = threading.RLock()
        self._is_checked = False

    @property
    def is_saved(self) -> bool:
        """False while the register is only in memory."""
        return self._memory is None

    def stamp(self) -> object:
        """Return a value that changes whenever any program changes the file."""
        with suppress(OSError):
            if self.path:
                found = self.path.stat()
                return found.st_ino, found.st_size, found.st_mtime_ns
        return None

    def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Do some work as one transaction. After a failure of the file it is done again.

        Raises:
            InputError: Another program holds the file for too long, or a later release saved it.
        """
        with self._lock:
            try:
                return self._run(work)
            except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
                raise  # our mistake, and no reason to give the file up
            except (sqlite3.DatabaseError, json.JSONDecodeError, ValidationError) as error:
                was_damaged = self._recover(error)
            return self._run(work, was_damaged)

    def scrub(self) -> None:
        """Leave no trace of what was deleted, in the file or in a damaged one that was kept."""
        if self.path is None:
            return
        try:
            self.path.with_name(DAMAGED_FILE).unlink(missing_ok=True)
            with self._lock, closing(_connect(self.path)) as db:
                if self._memory:
                    self._memory.backup(db)
                db.execute("VACUUM")
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{self.path}: it may still hold the names: {error}.") from None

    def _run(self, work: Callable[[sqlite3.Connection], T], was_damaged: bool = False) -> T:
        if self._memory:
            result = self._transact(self._memory, work, was_damaged)
            self._try_to_save(self._memory)
            return result
        # Opened for each piece of work, so that a file that is deleted meanwhile is noticed.
        with closing(self._open()) as db:
            return self._transact(db, work, was_damaged)

    def _open(self) -> sqlite3.Connection:
        assert self.path
        with suppress(OSError):  # SQLite then names the cause
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # For its owner alone, since it holds names and the cards' tokens.
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
        return _connect(self.path)

    def _transact(
        self, db: sqlite3.Connection, work: Callable[[sqlite3.Connection], T], was_damaged: bool
    ) -> T:
        with db:
            db.execute("BEGIN IMMEDIATE")
            [version] = db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(
                    f"{self.path}: saved in format {version}; this release reads up to {VERSION}. "
                    "Upgrade the trainer."
                )
            if version == 0:
                for statement in (*SCHEMA, f"PRAGMA user_version = {VERSION}"):
                    db.execute(statement)
                self._fill(db, was_damaged)
            elif not self._is_checked:
                [finding] = db.execute("PRAGMA quick_check(1)").fetchone()
                if finding != "ok":
                    raise sqlite3.DatabaseError(finding)
            self._is_checked = True
            return work(db)

    def _recover(self, error: Exception) -> bool:
        """Make ready for a second try. Returns whether the file was damaged."""
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            raise InputError(f"{self.path}: another program holds it. Try again.") from None
        if self.path is None or self._memory:
            raise error
        if code not in CANNOT_WRITE:
            with suppress(OSError):
                self.path.replace(self.path.with_name(DAMAGED_FILE))
                log.warning("%s is damaged, and is now %s.", self.path, DAMAGED_FILE)
                return True
        log.warning("%s cannot be saved: %s. The work goes on without it.", self.path, error)
        self._memory = _connect(":memory:")
        with suppress(sqlite3.Error), closing(_connect(self.path)) as db:
            db.backup(self._memory)
        return False

    def _try_to_save(self, memory: sqlite3.Connection) -> None:
        if self.path:
            with suppress(sqlite3.Error), closing(self._open()) as db:
                memory.backup(db)
                self._memory = None


def _connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, PATIENCE_S, isolation_level=None, check_same_thread=False)
    db.row_factory = sqlite3.Row
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("PRAGMA secure_delete = ON")  # what is deleted is overwritten
    return db
