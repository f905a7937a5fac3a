"""Enters the saved runs in the register: which class each belongs to, and who made it.

A session's folder says both, so the register can always be brought up to date from the folders.
"""

import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from sqlite3 import Connection

from aed.rescue.settings import ClassTurn, Learner
from aed.session import reader
from aed.session.register.attempts import Attempt, outside_a_class, run_key, seats_of
from aed.session.register.classes import (
    drop_unused_learners,
    learner_of,
    load_class,
    save_class,
    save_learners,
)
from aed.session.register.cohort import Cohort, Place
from devices.errors import InputError
from devices.events import State

log = logging.getLogger(__name__)

JUDGED_FILES = (reader.HEADER, reader.EVENTS, reader.FLAGS, reader.SAMPLES, reader.PHONE)


@dataclass(frozen=True, slots=True)
class RunEntry:
    """What the register needs of a run, without judging it."""

    session: str
    stamp: str | None  # None for a run on another computer
    started: str
    started_s: float
    seats: Mapping[int, tuple[str, Learner | None]]  # the name as it was saved, and the learner
    turn: ClassTurn | None = None
    predates_turns: bool = False
    language: str = ""
    struck_out: tuple[int, ...] = ()  # seats

    @property
    def key(self) -> str:
        return run_key(self.session, self.started_s)


class Clerk:
    """Enters runs within one transaction. Call `finish` after the last.

    Args:
        db: The open transaction.
        rebuilding: The register was lost, so the runs also stand in for the rosters.
    """

    def __init__(self, db: Connection, rebuilding: bool = False) -> None:
        self.classes: dict[str, Cohort] = {}  # those that were met, by id
        self.has_met_turns = False
        self._db = db
        self._rebuilding = rebuilding
        self._turns = 0

    def catch_up(self, folder: Path) -> None:
        """Enter the runs that are new or have changed, and strike those that have gone."""
        db = self._db
        known = dict(db.execute("SELECT session, stamp FROM run WHERE stamp IS NOT NULL"))
        found = dict(_stamps(folder))
        outdated = [[name] for name, stamp in known.items() if found.get(name) != stamp]
        db.executemany("DELETE FROM run WHERE session = ? AND stamp IS NOT NULL", outdated)
        news = (_read(folder / name, now) for name, now in found.items() if known.get(name) != now)
        for entry in sorted(filter(None, news), key=lambda each: each.started_s):
            db.execute("DELETE FROM run WHERE key = ?", [entry.key])  # a station may have sent it
            self._enter(entry, *self._home_of(entry))
        self.finish()
        if outdated:
            drop_unused_learners(db)

    def enter_from_afar(self, attempt: Attempt, class_id: str, station: str) -> bool:
        """Enter another computer's attempt if it belongs to this class. Returns whether it does."""
        cohort, learner = self._class(class_id), attempt.person
        if cohort is None:
            return False
        if attempt.class_id != class_id:
            is_claimed = self._claim_on(attempt.session)[0] is cohort
            is_stray = not attempt.class_id and cohort.may_own([learner.name], attempt.started_s)
            if not (is_claimed or is_stray):
                return False
            learner = replace(learner, id="")  # the station knew them only by name
        seats = {attempt.seat: (attempt.saved_as or learner.name, learner)}
        entry = RunEntry(attempt.session, None, attempt.started, attempt.started_s, seats)
        is_here = "SELECT 1 FROM run WHERE key = ? AND stamp IS NOT NULL"
        if self._db.execute(is_here, [entry.key]).fetchone():
            return False  # the station is a program on this computer, and shares the folder
        self._enter(entry, cohort, station)
        return True

    def finish(self) -> None:
        """Save the classes that have gained a learner."""
        for cohort in self.classes.values():
            if cohort != load_class(self._db, cohort.id):
                save_class(self._db, cohort)

    def _enter(self, entry: RunEntry, cohort: Cohort | None, station: str) -> None:
        """Enter one run as an attempt of each of its learners. A seat that is known stays."""
        self._db.execute(
            "INSERT OR IGNORE INTO run VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [
                entry.key,
                entry.session,
                entry.stamp,
                entry.started,
                entry.started_s,
                cohort.id if cohort else "",
                station,
                entry.language,
            ],
        )
        for seat, (saved_as, learner) in entry.seats.items():
            is_known, where = "SELECT 1 FROM attempt WHERE (run, seat) = (?, ?)", [entry.key, seat]
            if not self._db.execute(is_known, where).fetchone():
                id = self._id_of(learner, cohort, entry.turn) if learner else None
                row = [*where, id, saved_as, seat in entry.struck_out]
                self._db.execute("INSERT INTO attempt VALUES (?, ?, ?, ?, ?)", row)

    def _class(self, class_id: str) -> Cohort | None:
        """Return a class of the register. What is changed in it is saved by `finish`."""
        if class_id not in self.classes and (cohort := load_class(self._db, class_id)):
            self.classes[class_id] = cohort
        return self.classes.get(class_id)

    def _claim_on(self, session: str) -> tuple[Cohort | None, str]:
        """Return the class that has claimed a run, if any, and the station."""
        claim = self._db.execute("SELECT * FROM claim WHERE session = ?", [session]).fetchone()
        return (self._class(claim["class_id"]), claim["station"]) if claim else (None, "")

    def _home_of(self, entry: RunEntry) -> tuple[Cohort | None, str]:
        if (turn := entry.turn) and turn.class_id:
            self.has_met_turns = True
            if not self._class(turn.class_id):
                self.classes[turn.class_id] = Cohort.of_turn(turn)
            return self.classes[turn.class_id], turn.station
        cohort, station = self._claim_on(entry.session)
        if cohort is None and entry.predates_turns:
            names = [name for name, _learner in entry.seats.values()]
            for [class_id] in self._db.execute("SELECT class_id FROM book ORDER BY name"):
                booked = self._class(class_id)
                if booked and booked.may_own(names, entry.started_s):
                    return booked, ""
        return cohort, station

    def _id_of(self, learner: Learner, cohort: Cohort | None, turn: ClassTurn | None) -> str:
        if not learner.name:
            return ""
        if cohort is None:
            learner = outside_a_class(learner)
            save_learners(self._db, [learner])
            return learner.id
        if self._rebuilding and turn:
            return self._relist(learner, cohort, turn)
        # The register's spelling is the right one, if the two differ.
        known = self._db.execute("SELECT * FROM learner WHERE id = ?", [learner.id]).fetchone()
        return cohort.admit(learner_of(known) if known else learner).learner.id

    def _relist(self, learner: Learner, cohort: Cohort, turn: ClassTurn) -> str:
        """Put a learner back on the roster, as their latest run has them."""
        enrolment = cohort.admit(learner)
        enrolment.learner = replace(learner, id=enrolment.learner.id)
        enrolment.is_listed, enrolment.station = True, turn.station
        self._turns += 1
        enrolment.last_turn, enrolment.last_round = 2 + self._turns, turn.round  # after a book's
        cohort.round = max(cohort.round, turn.round)
        cohort.places.setdefault(turn.station, Place())
        return enrolment.learner.id


def _stamps(folder: Path) -> Iterator[tuple[str, str]]:
    """Each session's name, and a text that changes when one of its files does."""
    # Plain strings, since this is done for every session of a year whenever results are listed.
    for name in os.listdir(folder) if folder.is_dir() else ():  # noqa: PTH208
        session = f"{folder}/{name}/"
        stamps = [_stamp(session + file) for file in JUDGED_FILES]
        if stamps[0]:  # it has a header
            yield name, " ".join(stamps)


def _stamp(path: str) -> str:
    try:
        found = os.stat(path)  # noqa: PTH116
    except OSError:
        return ""
    return f"{found.st_size}@{found.st_mtime_ns}"


def _read(path: Path, stamp: str) -> RunEntry | None:
    """None for a run that has not begun, and, with a warning, for one that cannot be read."""
    try:
        session = reader.open_session(path)
        if not (session.blocks or any(isinstance(each, State) for each in session.each_event())):
            return None
        return RunEntry(
            session=path.name.encode().decode(),  # refuses what SQLite could not keep as text
            stamp=stamp,
            started=session.started.isoformat(timespec="seconds"),
            started_s=session.started.timestamp(),
            seats=dict(enumerate(seats_of(session))),
            turn=session.settings.turn,
            language=session.settings.language.encode().decode(),
            struck_out=session.header.struck_out,
            predates_turns=session.header.version <= reader.LAST_VERSION_WITHOUT_TURNS,
        )
    except (OSError, ValueError, ArithmeticError) as error:
        warn_of_damage(path, error)
        return None


def warn_of_damage(session: Path, error: Exception) -> None:
    """Say that a run is left out, unless it was only being discarded or written just then."""
    if isinstance(error, FileNotFoundError) or not reader.is_session(session):
        return  # a file that is merely missing reads as empty, so this one has just been removed
    if not isinstance(error, InputError):
        log.warning("%s: damaged, and left out: %s", session, error)
        return
    try:
        reader.open_session(session)  # the next run may have taken a discarded one's name
    except InputError as again:
        if str(again) == str(error) and reader.is_session(session):
            log.warning("%s", error)
