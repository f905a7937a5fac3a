"""What an instructor puts right afterwards: one learner entered twice, an attempt nobody made.

Each is written into the sessions too, so that a rebuilt register has it again.
"""

from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection

from aed.rescue.settings import Learner
from aed.session import reader
from aed.session.register.attempts import Attempt, run_key
from aed.session.register.classes import drop_unused_learners, load_class, save_class, save_learners
from aed.session.register.names import correct_saved_runs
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
    key = run_key(attempt.session, attempt.started_s)

    def mark(db: Connection) -> None:
        is_here = db.execute("SELECT 1 FROM run WHERE key = ? AND stamp IS NOT NULL", [key])
        if register.folder and is_here.fetchone():
            _mark_session(register.folder / attempt.session, attempt.seat, is_struck_out)
        update = "UPDATE attempt SET is_struck_out = ? WHERE (run, seat) = (?, ?)"
        db.execute(update, [is_struck_out, key, attempt.seat])

    register.file.run(mark)


def _mark_session(path: Path, seat: int, is_struck_out: bool) -> None:
    header = reader.open_session(path).header
    seats = set(header.struck_out) - {seat}
    if is_struck_out:
        seats.add(seat)
    try:
        reader.save_header(path, header.model_copy(update={"struck_out": tuple(sorted(seats))}))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. The attempt is not changed.") from None
