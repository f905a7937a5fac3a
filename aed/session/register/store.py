"""The register of one folder of sessions: its learners, classes, turns and attempts."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

from filelock import FileLock, Timeout

from aed.rescue.settings import Learner
from aed.session.classbook import CLASS_FILE, TERMINAL_FILE, ClassBook
from aed.session.reader import HEADER
from aed.session.register.attempts import Attempt
from aed.session.register.classes import learner_of, load_class, make_current, take_in_book
from aed.session.register.cohort import ClassKind, Cohort
from aed.session.register.database import FILE, RegisterFile
from aed.session.register.index import Clerk
from aed.session.register.verdicts import keep_verdict, list_attempts
from aed.words import N_
from aed.words.names import name_key, number_key
from devices.errors import InputError

log = logging.getLogger(__name__)

BOOKS: dict[ClassKind, str] = {"classroom": CLASS_FILE, "lone": TERMINAL_FILE}
REBUILT = N_(
    "The register was missing or damaged, so its attempts were rebuilt from the saved runs. "
    "Unless a class was running, its options, its cards and its learners with no attempt are lost."
)
NOT_SAVED = N_("The register cannot be saved. Check that the disk has room.")
LOCK_FILE = "class.lock"
CLASSES = """
    SELECT class.*, MIN(started) AS first, MAX(started) AS last, COUNT(key) AS runs,
        (SELECT COUNT(*) FROM enrolment WHERE enrolment.class_id = id) AS learners
    FROM class LEFT JOIN run ON run.class_id = id GROUP BY id HAVING learners OR runs
"""


class RunInBrief(NamedTuple):
    """When a run was, and in which language and class."""

    started: datetime
    language: str  # empty for a run on another computer
    class_id: str  # empty outside a class


class ClassInBrief(NamedTuple):
    """One line of the list of classes."""

    id: str
    kind: ClassKind
    course: str
    instructor: str
    begun: datetime  # at its first run, if it has had one
    last_day: date
    learners: int
    runs: int


class Register:
    """Knows who did what. The file is opened only when it is needed, and any thread may use it.

    Args:
        folder: The folder of sessions, which holds the file too. None keeps it in memory.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.file = RegisterFile(folder, self._fill)
        self._was_rebuilt = False

    @property
    def notices(self) -> list[str]:
        """What an instructor should know of the file, as messages to translate."""
        notices = [REBUILT] if self._was_rebuilt else []
        if self.folder and not self.file.is_saved:
            notices.append(NOT_SAVED)
        return notices

    @property
    def is_bare(self) -> bool:
        """Whether the folder has no register and nothing to make one from. Reading leaves it so."""
        if self.folder is None or not self.file.is_saved:
            return False
        return not any(
            any(self.folder.glob(each)) for each in (FILE, f"*/{HEADER}", *BOOKS.values())
        )

    def attempts(
        self,
        *,
        class_id: str | None = None,
        since: datetime | None = None,
        language: str | None = None,
        session: str | None = None,
        learner_id: str | None = None,
    ) -> list[Attempt]:
        """List the attempts as they stand now, the oldest first.

        Args:
            class_id: Only those of this class. None for all.
            since: Only runs that started then or later. Without a time zone, it is compared with
                each run's own local time.
            language: The code of the language for all text. None for each run's own.
            session: Only those of the run that was saved under this name.
            learner_id: Only this learner's.
        """
        if self.is_bare:
            return []
        self.catch_up()
        return list_attempts(self.file, class_id, since, language, learner_id, session)

    def catch_up(self) -> None:
        """Bring the register up to date with the folders of the sessions."""
        if (folder := self.folder) and not self.is_bare:
            self.file.run(lambda db: Clerk(db).catch_up(folder))

    def create(self) -> None:
        """Make the file now, if there is none."""
        self.file.run(lambda db: None)

    @contextmanager
    def held_alone(self) -> Iterator[None]:
        """Keep any other class out of the folder meanwhile. A killed program lets go by itself.

        Raises:
            InputError: Another class is being held in it.
        """
        with ExitStack() as held:
            try:
                if self.folder:
                    held.enter_context(FileLock(self.folder / LOCK_FILE, blocking=False))
            except Timeout:
                raise InputError(
                    f"{self.folder}: another class is being held in this folder. "
                    "Stop that one, or give this one its own with --session-dir."
                ) from None
            except OSError:
                pass  # nothing can be saved there either, and the class's page says so
            yield

    def runs(self) -> list[RunInBrief]:
        """List the runs that have been entered, the oldest first."""
        query = "SELECT started, own_language, class_id FROM run ORDER BY started_s"
        rows = [] if self.is_bare else self.file.run(lambda db: db.execute(query).fetchall())
        return [RunInBrief(datetime.fromisoformat(started), *rest) for started, *rest in rows]

    def classes(self) -> list[ClassInBrief]:
        """List the classes that have a learner or a run, the one that was held last first."""
        self.catch_up()
        rows = [] if self.is_bare else self.file.run(lambda db: db.execute(CLASSES).fetchall())
        classes = []
        for row in rows:
            options, begun = json.loads(row["options"]), datetime.fromisoformat(row["begun"])
            first, last = (
                datetime.fromisoformat(row[end]) if row[end] else begun.astimezone()
                for end in ("first", "last")
            )
            signature = options.get("course") or "", options.get("instructor") or ""
            counts = row["learners"], row["runs"]
            brief = ClassInBrief(row["id"], row["kind"], *signature, first, last.date(), *counts)
            classes.append((last, begun, brief))
        return [brief for *_times, brief in sorted(classes, reverse=True)]

    def last_day_of(self, class_id: str) -> date | None:
        """Return the day of a class's last run, or None if it has had none."""
        self.catch_up()
        query = "SELECT MAX(started) FROM run WHERE class_id = ?"
        [last] = self.file.run(lambda db: db.execute(query, [class_id]).fetchone())
        return datetime.fromisoformat(last).date() if last else None

    def find_class(self, class_id: str) -> Cohort | None:
        """Return the class with this id, if there is one."""
        return self.file.run(lambda db: load_class(db, class_id))

    def find_learner(self, learner_id: str) -> Learner | None:
        """Return the learner with this id, of whichever class."""
        query = "SELECT * FROM learner WHERE id = ?"
        row = self.file.run(lambda db: db.execute(query, [learner_id]).fetchone())
        return learner_of(row) if row else None

    def current_class(self, kind: ClassKind) -> Cohort | None:
        """Return the class of this kind that was last being held.

        Raises:
            InputError: It is in a class book that is damaged.
        """

        def find(db: Connection) -> Cohort | None:
            current = db.execute("SELECT class_id FROM current WHERE kind = ?", [kind])
            if row := current.fetchone():
                return load_class(db, row["class_id"])
            return self._take_in_file(db, kind)

        cohort = self.file.run(find)
        if cohort and cohort.places and not cohort.stations:  # rebuilt, and not held since
            self._tell_of_rebuild()
        return cohort

    def take_in(self, book: ClassBook) -> Cohort:
        """Return the class of a class book, which is entered if it is new."""
        return self.file.run(lambda db: take_in_book(db, book, "classroom"))

    def recognise(self, learners: Sequence[Learner], cohort: Cohort) -> list[Learner]:
        """Give their ids to those who were in another class with the same name and staff number."""
        numbered = self.numbered_learners() if any(e.staff_number for e in learners) else []
        # One of this class has the last word, and after them the one who was saved last.
        numbered.sort(key=lambda each: each.id not in cohort.enrolments)
        by_key = {_name_and_number(each): each for each in reversed(numbered)}

        def recognised(given: Learner) -> Learner:
            known = None if given.id else by_key.pop(_name_and_number(given), None)
            if known is None or known.id in cohort.enrolments:
                return given
            return replace(known, group=given.group or known.group)

        return [recognised(each) for each in learners]

    def numbered_learners(self) -> list[Learner]:
        """List all who have a staff number, the one who was saved last first."""
        query = "SELECT * FROM learner WHERE staff_number != '' ORDER BY rowid DESC"
        return self.file.run(lambda db: [learner_of(row) for row in db.execute(query)])

    def claim(self, session: str, class_id: str, station: str) -> None:
        """Count a run to a class that its station joined while it was under way."""

        def claim(db: Connection) -> None:
            db.execute("INSERT OR IGNORE INTO claim VALUES (?, ?, ?)", [session, class_id, station])
            db.execute("DELETE FROM run WHERE (session, class_id) = (?, '')", [session])

        self.file.run(claim)

    def receive(self, attempts: Sequence[Attempt], class_id: str, station: str) -> None:
        """Keep those of another computer's attempts that belong to a class."""

        def receive(db: Connection) -> None:
            clerk = Clerk(db)
            for attempt in attempts:
                if clerk.enter_from_afar(attempt, class_id, station):
                    keep_verdict(db, attempt)
            clerk.finish()

        if attempts:
            self.catch_up()  # a station on this computer may save its runs in this very folder
            self.file.run(receive)

    def _fill(self, db: Connection, was_damaged: bool) -> None:
        """Fill a new file from the class books and the sessions."""
        if self.folder is None:
            return
        for kind in BOOKS:
            try:
                self._take_in_file(db, kind)
            except InputError as error:
                log.warning("%s", error)
        clerk = Clerk(db, rebuilding=True)
        clerk.catch_up(self.folder)
        for cohort in sorted(clerk.classes.values(), key=lambda each: each.begun):
            make_current(db, cohort)
        if was_damaged or clerk.has_met_turns:
            self._tell_of_rebuild()

    def _tell_of_rebuild(self) -> None:
        if not self._was_rebuilt:
            log.warning("%s: %s", self.folder, REBUILT)
        self._was_rebuilt = True

    def _take_in_file(self, db: Connection, kind: ClassKind) -> Cohort | None:
        name = BOOKS.get(kind)
        if name is None or self.folder is None or not (self.folder / name).exists():
            return None
        cohort = take_in_book(db, ClassBook.open(self.folder, name), kind)
        db.execute("REPLACE INTO book VALUES (?, ?)", [name, cohort.id])
        make_current(db, cohort)
        return cohort


def _name_and_number(learner: Learner) -> tuple[str, str]:
    return name_key(learner.name), number_key(learner.staff_number)
