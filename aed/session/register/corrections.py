"""What an instructor puts right afterwards: a double entry, a stray attempt, a wrong course.

Each is written into the sessions too, so that a rebuilt register has it again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from sqlite3 import Connection

from aed.rescue.settings import Learner
from aed.session import reader
from aed.session.classbook import Choices
from aed.session.register.attempts import Attempt, run_key
from aed.session.register.classes import drop_unused_learners, load_class, save_class, save_learners
from aed.session.register.cohort import Cohort
from aed.session.register.names import correct_saved_runs
from aed.session.register.roster_change import LONGEST_BREAK
from aed.session.register.store import Register
from aed.words import N_
from devices.errors import InputError

SAME_TEAM = N_("These two worked in one team, so they are two people.")


def merge_learners(register: Register, gone: Learner, kept: Learner) -> None:
    """Make one learner of two, with the attempts and the classes of both. It cannot be undone.

    Raises:
        InputError: They were in one team, or a saved run cannot be written.
    """
    kept = replace(
        kept, staff_number=kept.staff_number or gone.staff_number, group=kept.group or gone.group
    )

    def merge(db: Connection) -> None:
        runs = "SELECT run FROM attempt WHERE learner_id = ?"
        if db.execute(f"{runs} INTERSECT {runs}", [gone.id, kept.id]).fetchone():
            raise InputError(SAME_TEAM)
        db.execute("UPDATE attempt SET learner_id = ? WHERE learner_id = ?", [kept.id, gone.id])
        classes = db.execute("SELECT class_id FROM enrolment WHERE learner_id = ?", [gone.id])
        for [class_id] in classes.fetchall():
            if cohort := load_class(db, class_id):
                cohort.merge(gone.id, kept)
                save_class(db, cohort)
        save_learners(db, [kept])
        drop_unused_learners(db)

    register.catch_up()
    register.file.run(merge)
    correct_saved_runs(register, kept)


def strike_out(register: Register, attempt: Attempt, is_struck_out: bool = True) -> None:
    """Have an attempt count for nothing, or count again. It stays in every list.

    Raises:
        InputError: Its saved run cannot be written.
    """

    def struck(header: reader.Header) -> reader.Header:
        seats = set(header.struck_out) - {attempt.seat}
        if is_struck_out:
            seats.add(attempt.seat)
        return header.model_copy(update={"struck_out": tuple(sorted(seats))})

    _change_header(register, attempt, struck)
    update = "UPDATE attempt SET is_struck_out = ? WHERE (run, seat) = (?, ?)"
    values = is_struck_out, run_key(attempt.session, attempt.started_s), attempt.seat
    register.file.run(lambda db: db.execute(update, values))  # for a run on another computer


def signed_otherwise(cohort: Cohort, attempts: Sequence[Attempt]) -> list[Attempt]:
    """Find the last week's attempts that name another course or instructor than their class."""
    since = (date.today() - LONGEST_BREAK).isoformat()
    return [
        each
        for each in attempts
        if each.started >= since
        and any(getattr(each, key) not in ("", text) for key, text in cohort.signature.items())
    ]


def sign_anew(register: Register, attempts: Sequence[Attempt], signature: Choices) -> None:
    """Put another course and instructor on attempts. Another computer's stay as they are.

    Raises:
        InputError: A saved run cannot be written.
    """

    def signed(header: reader.Header) -> reader.Header:
        return header.model_copy(update={"settings": header.settings.model_copy(update=signature)})

    for attempt in attempts:
        _change_header(register, attempt, signed)


def _change_header(
    register: Register, attempt: Attempt, change: Callable[[reader.Header], reader.Header]
) -> None:
    """Change the header of an attempt's run, if that is saved on this computer."""
    is_here = "SELECT 1 FROM run WHERE key = ? AND stamp IS NOT NULL"
    key = run_key(attempt.session, attempt.started_s)
    if register.folder and register.file.run(lambda db: db.execute(is_here, [key]).fetchone()):
        path = register.folder / attempt.session
        try:
            reader.save_header(path, change(reader.open_session(path).header))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. The attempt is not changed.") from None
