"""Removes learners, or all that is older than a day, from the saved runs and the register."""

import logging
import shutil
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from sqlite3 import Connection

from aed.rescue.settings import Learner
from aed.session import reader
from aed.session.classbook import ClassBook
from aed.session.register.attempts import seats_of
from aed.session.register.classes import drop_unused_learners, learner_of, load_class, save_class
from aed.session.register.cohort import Cohort, Enrolment
from aed.session.register.database import DAMAGED_FILE, FILE
from aed.session.register.names import take_out
from aed.session.register.store import BOOKS, Register
from aed.words.names import clean_name, number_key
from devices.errors import InputError
from devices.files.folders import user_folder

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Removal:
    """One saved run that `find_removals` found.

    Attributes:
        path: The session's folder.
        learner: Who did the run.
        member: The one name to take out of a team's run, which stays for the others. None if the
            whole session goes.
    """

    path: Path
    learner: str
    member: str | None = None

    def carry_out(self) -> None:
        """Remove the session, or the member's name from it. This cannot be undone.

        The attempt leaves the register too. A roster keeps the name: `aed forget` removes both.

        Raises:
            InputError: A file cannot be removed or written.
        """
        _remove_files(self)
        if self.path.with_name(FILE).exists():
            Register(self.path.parent).catch_up()


def find_removals(
    sessions_dir: Path | None = None, *, learner: str | None = None, before: date | None = None
) -> list[Removal]:
    """Find the saved runs of one learner, or from before a day. This removes nothing.

    Args:
        sessions_dir: The folder of sessions. None for the user's own.
        learner: The whole name, in upper or lower case, or a staff number or a `learner_id`.
            None for anyone's.
        before: The first day to keep, by each run's own local date. None for any day.

    Returns:
        The runs that meet both conditions, the oldest first.

    Raises:
        InputError: Neither a learner nor a day is given.
    """
    return Forgetting(sessions_dir, learner, before).removals


class Forgetting:
    """All that is kept of a learner, or from before a day. Nothing goes until `carry_out`.

    Attributes:
        removals: The saved runs.
        attempts_elsewhere: The session and the name of each attempt made on another computer.
        enrolments: The classes that are to lose a learner, each with that learner.
        other_files: The class books that are to lose a name, and a damaged register that was kept.
    """

    def __init__(self, sessions_dir: Path | None, learner: str | None, before: date | None) -> None:
        if (learner is None and before is None) or (learner is not None and not learner.strip()):
            raise InputError("Say what to remove: a learner's name, a date, or both.")
        self._folder = sessions_dir or user_folder("sessions")
        self._register = Register(self._folder)
        self._wanted = learner and _folded(learner)
        self._before = before
        self._ids: set[str] = set()  # of the learners who are meant
        self._saved_as: set[tuple[str, str]] = set()  # their sessions, and their name in each
        self._seats_elsewhere: list[tuple[str, int]] = []
        self._names_seen: dict[str, str] = {}
        self.attempts_elsewhere: list[tuple[str, str]] = []
        self.enrolments: list[tuple[Cohort, Enrolment]] = []
        if not self._register.is_bare:
            self._register.catch_up()
            self._register.file.run(self._search_register)
        self.removals = sorted(self._search_sessions(), key=lambda removal: removal.path.name)
        self._book_names = {name: self._search_book(name) for name in BOOKS.values()}
        self.other_files = [name for name, found in self._book_names.items() if found]
        if (self._folder / DAMAGED_FILE).exists():
            self.other_files.append(DAMAGED_FILE)
        if self._wanted:
            self._hint_at_others(self._wanted)

    @property
    def count(self) -> int:
        """How many things would be removed."""
        found = self.removals, self.attempts_elsewhere, self.enrolments, self.other_files
        return sum(len(each) for each in found)

    def describe(self) -> Iterator[str]:
        """Yield a line for each thing that would be removed."""
        for each in self.removals:
            kept = "  (only the name goes: the run stays for the team)" if each.member else ""
            yield f"{each.path.name}  {each.learner}{kept}"
        for session, name in self.attempts_elsewhere:
            yield f"{session}  {name}  (the run itself is on another computer: remove it there too)"
        classes = {cohort.id: cohort for cohort, _enrolment in self.enrolments}
        labels = {id: cohort.labels() for id, cohort in classes.items()}
        for cohort, enrolment in self.enrolments:
            id, begun = enrolment.learner.id, f"{cohort.begun.astimezone():%Y-%m-%d %H:%M}"
            course = cohort.options.get("course") or "the class"
            yield f"{FILE}  {labels[cohort.id][id]}  (in {course} of {begun}; learner_id {id})"
        for name in self.other_files:
            yield (
                f"{name}  (the whole file)" if name == DAMAGED_FILE else f"{name}  (only the names)"
            )

    def carry_out(self) -> None:
        """Remove it all, and leave no trace in the register's file or in a class book.

        Raises:
            InputError: A file cannot be removed or written.
        """
        for removal in self.removals:
            _remove_files(removal)
        for book, names in self._book_names.items():
            if names:
                ClassBook.open(self._folder, book).write_without(names, self._folder / book)
        self._register.catch_up()
        self._register.file.run(self._clear_register)
        self._register.file.scrub()

    def _search_register(self, db: Connection) -> None:
        classes = [load_class(db, id) for [id] in db.execute("SELECT id FROM class ORDER BY begun")]
        enrolments = [(c, each) for c in filter(None, classes) for each in c.enrolments.values()]
        learners = db.execute("SELECT * FROM learner")
        self._ids = {row["id"] for row in learners if self._is_meant(learner_of(row))}
        for _cohort, each in enrolments:
            if any(self._is_meant(Learner(name)) for name in each.former_names):
                self._ids.add(each.learner.id)
        staying = set()
        self._seats_elsewhere, self.attempts_elsewhere = [], []
        for row in db.execute("SELECT * FROM attempt JOIN run ON key = run WHERE learner_id != ''"):
            if row["learner_id"] not in self._ids or not self._is_old(row["started"]):
                staying.add((row["class_id"], row["learner_id"]))
            elif row["stamp"] is None:
                self._seats_elsewhere.append((row["key"], row["seat"]))
                self.attempts_elsewhere.append((row["session"], row["saved_as"]))
            else:
                self._saved_as.add((row["session"], row["saved_as"]))
        self.enrolments = [
            (cohort, each)
            for cohort, each in enrolments
            if each.learner.id in self._ids and (cohort.id, each.learner.id) not in staying
            if self._is_old(cohort.begun.astimezone().isoformat())
        ]

    def _search_sessions(self) -> Iterator[Removal]:
        for session in reader.each_session(self._folder):
            if not self._is_old(session.started.isoformat()):
                continue
            named = {name: learner for name, learner in seats_of(session) if learner}
            meant = [
                name
                for name, learner in named.items()
                if self._is_meant(learner)
                or self._is_meant(Learner(name))
                or learner.id in self._ids
                or (session.path.name, name) in self._saved_as
            ]
            if not self._wanted or (meant and len(meant) == len(named)):
                yield Removal(session.path, session.settings.learner)
            else:
                yield from (Removal(session.path, session.settings.learner, name) for name in meant)

    def _search_book(self, name: str) -> set[str]:
        """A class book is left in place, and would bring its names back in a rebuild."""
        try:
            book = ClassBook.open(self._folder, name)
        except InputError:
            log.warning("%s is damaged, and may hold names. Delete it.", self._folder / name)
            return set()
        if not self._is_old(book.begun.astimezone().isoformat()):
            return set()
        leaving = {
            spelling
            for cohort, each in self.enrolments
            if cohort.begun == book.begun
            for spelling in (each.learner.name, *each.former_names)
        }
        names = {*book.roster, *book.corrections, *book.corrections.values()}
        names |= {place.turn for place in book.places.values() if place.turn}
        return {n for n in names if self._is_meant(Learner(n)) or clean_name(n) in leaving}

    def _hint_at_others(self, wanted: str) -> None:
        """Only hints, since a name that differs by an accent or a number may be another's."""
        seen = self._names_seen
        if (bearers := len({each.learner.id for _cohort, each in self.enrolments})) > 1:
            log.warning(
                "%d learners have this name. To remove one, give their learner_id.", bearers
            )
        if numbered := [repr(name) for key, name in seen.items() if key.startswith(f"{wanted} (")]:
            log.warning("A numbered namesake stays: %s.", ", ".join(numbered))
        elif not self.count and wanted not in seen and (close := get_close_matches(wanted, seen)):
            log.warning("Did you mean %s?", " or ".join(repr(seen[key]) for key in close))

    def _is_meant(self, learner: Learner) -> bool:
        self._names_seen[_folded(learner.name)] = learner.name
        if not self._wanted or self._wanted in map(_folded, (learner.name, learner.id)):
            return True
        return number_key(learner.staff_number) == number_key(self._wanted)

    def _is_old(self, iso_time: str) -> bool:
        return self._before is None or iso_time[:10] < self._before.isoformat()

    def _clear_register(self, db: Connection) -> None:
        db.executemany(
            "UPDATE attempt SET learner_id = NULL, saved_as = '' WHERE (run, seat) = (?, ?)",
            self._seats_elsewhere,
        )
        leaving: dict[str, list[str]] = {}
        for found, each in self.enrolments:
            leaving.setdefault(found.id, []).append(each.learner.id)
        for class_id, learner_ids in leaving.items():
            if cohort := load_class(db, class_id):  # as it is now, since it may be going on
                cohort.forget(learner_ids)
                save_class(db, cohort)
        drop_unused_learners(db)


def _remove_files(removal: Removal) -> None:
    try:
        if removal.member is None:
            shutil.rmtree(removal.path)
        else:
            take_out(removal.path, removal.member)
    except OSError as error:
        raise InputError(f"{removal.path}: cannot be removed: {error.strerror or error}.") from None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
