"""Keeps classes in the register's tables, and takes in those of the class books."""

import json
from collections.abc import Iterable
from dataclasses import astuple
from functools import cache
from sqlite3 import Connection, Row

from pydantic import TypeAdapter

from aed.rescue.settings import MAX_COUNT, Learner
from aed.session.classbook import ClassBook
from aed.session.register.cohort import LONE_STATION, ClassKind, Cohort, Place, id_from
from aed.words.names import clean_name


def load_class(db: Connection, class_id: str) -> Cohort | None:
    """Read a class, or return None if the register has none with this id."""
    row = db.execute("SELECT * FROM class WHERE id = ?", [class_id]).fetchone()
    if row is None:
        return None
    places = db.execute("SELECT * FROM place WHERE class_id = ? ORDER BY rowid", [class_id])
    enrolments = db.execute(
        "SELECT * FROM enrolment JOIN learner ON learner.id = learner_id"
        " WHERE class_id = ? ORDER BY position",
        [class_id],
    )
    document = _decoded(row, "options", "signatures", "stations")
    document["places"] = {
        each["station"]: _decoded(each, "options") | {"on": json.loads(each["on_turn"])}
        for each in places
    }
    document["enrolments"] = {
        each["id"]: _decoded(each, "former_names") | {"learner": learner_of(each)}
        for each in enrolments
    }
    return _class_adapter().validate_python(document)


def save_class(db: Connection, cohort: Cohort) -> None:
    """Write a class, in place of what the register had of it."""
    id, dumps = cohort.id, json.dumps
    db.execute(
        "REPLACE INTO class VALUES (:id, :begun, :kind, :round, :teams, :options, :signatures,"
        " :cards_address, :roster_file, :stations, :revision)",
        vars(cohort)
        | {
            "begun": cohort.begun.isoformat(),
            "options": dumps(cohort.options),
            "signatures": dumps(cohort.signatures),
            "stations": dumps(cohort.stations),
        },
    )
    db.execute("DELETE FROM place WHERE class_id = ?", [id])
    db.executemany(
        "INSERT INTO place VALUES (?, ?, ?, ?, ?, ?, ?)",
        [
            (id, name, p.token, dumps(p.options), dumps(p.on), p.turn_number, p.stage)
            for name, p in cohort.places.items()
        ],
    )
    db.execute("DELETE FROM enrolment WHERE class_id = ?", [id])
    db.executemany(
        "INSERT INTO enrolment VALUES (:class_id, :id, :position, :station, :is_listed,"
        " :last_turn, :last_round, :last_test, :has_passed, :former_names)",
        [
            vars(e)
            | {"class_id": id, "id": who, "position": n, "former_names": dumps(e.former_names)}
            for n, (who, e) in enumerate(cohort.enrolments.items())
        ],
    )
    save_learners(db, (each.learner for each in cohort.enrolments.values()))
    drop_unused_learners(db)


def save_learners(db: Connection, learners: Iterable[Learner]) -> None:
    """Write these learners, in place of any with their ids."""
    db.executemany(
        "REPLACE INTO learner (name, staff_number, group_name, id) VALUES (?, ?, ?, ?)",
        map(astuple, learners),
    )


def drop_unused_learners(db: Connection) -> None:
    """Keep no name of someone who is in no class and has made no attempt."""
    db.execute(
        "DELETE FROM learner WHERE NOT EXISTS (SELECT 1 FROM enrolment WHERE learner_id = id)"
        " AND NOT EXISTS (SELECT 1 FROM attempt WHERE learner_id = id)"
    )


def learner_of(row: Row) -> Learner:
    """Make a learner of a row that has the columns of that table."""
    return Learner(row["name"], row["staff_number"], row["group_name"], row["id"])


def make_current(db: Connection, cohort: Cohort) -> None:
    """Make this the class that the next start goes on with."""
    db.execute("REPLACE INTO current VALUES (?, ?)", [cohort.kind, cohort.id])


def take_in_book(db: Connection, book: ClassBook, kind: ClassKind) -> Cohort:
    """Enter the class of a class book, with its runs, unless it is there already."""
    is_lone = kind == "lone"
    id = id_from(book.begun.timestamp(), is_lone)
    if cohort := load_class(db, id):
        return cohort
    cohort = Cohort(id, book.begun, kind, min(max(book.round, 1), MAX_COUNT), book.teams)
    cohort.options, cohort.cards_address = dict(book.options), book.cards_address
    roster = dict.fromkeys(book.roster, LONE_STATION) if is_lone else book.roster
    cohort.enrol([Learner(clean_name(name)) for name in roster])
    by_name = {each.learner.name: each for each in cohort.enrolments.values()}
    for old, new in book.corrections.items():
        cohort.admit(Learner(clean_name(new))).former_names.append(clean_name(old))
    seats = (at for at in roster.values() if at is not None)
    cohort.stations = list(dict.fromkeys([*book.places, *seats]))
    for station in cohort.stations:
        kept = book.places.get(station)
        cohort.places[station] = Place(kept.token, dict(kept.options)) if kept else Place()
        # The book went round each station's learners, so those before its turn come last.
        group = [name for name, at in roster.items() if at == station]
        first = group.index(kept.turn) if kept and kept.turn in group else 0
        for n, name in enumerate(group):
            enrolment = by_name[clean_name(name)]
            enrolment.station, enrolment.last_turn = station, 2 if n < first else 1
        cohort.move_on(station)
    save_class(db, cohort)
    claims = [(session, id, station) for session, station in book.runs.items()]
    db.executemany("REPLACE INTO claim VALUES (?, ?, ?)", claims)
    db.execute("UPDATE run SET stamp = '' WHERE stamp IS NOT NULL AND class_id = ''")  # look again
    return cohort


def _decoded(row: Row, *json_columns: str) -> dict[str, object]:
    return dict(row) | {column: json.loads(row[column]) for column in json_columns}


@cache
def _class_adapter() -> TypeAdapter[Cohort]:
    return TypeAdapter(Cohort)
