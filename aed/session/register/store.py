"""The register of one folder of sessions: its learners, classes, turns and attempts."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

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
from devices.errors import InputError

log = logging.getLogger(__name__)

BOOKS: dict[ClassKind, str] = {"classroom": CLASS_FILE, "lone": TERMINAL_FILE}
REBUILT = N_(
    "The register was missing or damaged, so its attempts were rebuilt from the saved runs. "
    "Unless a class was running, its options, its cards and its learners with no attempt are lost."
)
NOT_SAVED = N_("The register cannot be saved. Check that the disk has room.")


class LastRun(NamedTuple):
    """When a folder's latest run was, and in which language and class."""

    day: date
    language: str  # empty for a run on another computer
    cohort: Cohort | None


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
    ) -> list[Attempt]:
        """List the attempts as they stand now, the oldest first.

        Args:
            class_id: Only those of this class. None for all.
            since: Only runs that started then or later. Without a time zone, it is compared with
                each run's own local time.
            language: The code of the language for all text. None for each run's own.
        """
        if self.is_bare:
            return []
        self.catch_up()
        return list_attempts(self.file, class_id, since, language)

    def catch_up(self) -> None:
        """Bring the register up to date with the folders of the sessions."""
        if (folder := self.folder) and not self.is_bare:
            self.file.run(lambda db: Clerk(db).catch_up(folder))

    def create(self) -> None:
        """Make the file now, if there is none."""
        self.file.run(lambda db: None)

    def last_run(self) -> LastRun | None:
        """Describe the latest run that was entered, if there is one."""

        def find(db: Connection) -> LastRun | None:
            run = db.execute("SELECT * FROM run ORDER BY started_s DESC LIMIT 1").fetchone()
            if run is None:
                return None
            day = datetime.fromisoformat(run["started"]).date()
            return LastRun(day, run["own_language"], load_class(db, run["class_id"]))

        return None if self.is_bare else self.file.run(find)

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

        def known(db: Connection, given: Learner) -> Learner:
            if given.id or not given.staff_number:
                return given
            same = "SELECT * FROM learner WHERE (name, staff_number) = (?, ?)"
            row = db.execute(same, [given.name, given.staff_number]).fetchone()
            if row is None or row["id"] in cohort.enrolments:
                return given
            return replace(learner_of(row), group=given.group or row["group_name"])

        return self.file.run(lambda db: [known(db, each) for each in learners])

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
