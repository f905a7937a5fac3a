"""The learners' names in saved runs: correcting one, and taking one out of a team's run."""

import json
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection, Row

from aed.rescue.settings import ClassTurn, Learner
from aed.session import reader
from aed.session.register.store import Register
from devices.errors import InputError

MADE_FROM_A_RUN = ("rows.json", "report.html")  # the first was the second release's cache


def rename_learner(session: Path, old: str, new: str) -> bool:
    """Correct a name on a saved run, which may still be under way.

    Args:
        session: The session's folder.
        old: The name as it stands: the learner's, or that of one member of the team.
        new: The right name.

    Returns:
        Whether the run had the old name.

    Raises:
        InputError: The session cannot be opened or written, or the new name is in its team.
    """
    header = reader.open_session(session).header
    if old not in (header.settings.names or ("",)):
        return False
    _rename(session, header, old, new, header.settings.turn, None)
    return True


def correct_saved_runs(register: Register, learner: Learner) -> None:
    """Write a learner's corrected name into each of their runs, where a rebuild would look.

    Raises:
        InputError: A run cannot be opened or written.
    """

    def runs(db: Connection) -> list[Row]:
        return db.execute(
            "SELECT session, saved_as, class_id, station, COALESCE(begun, started) AS begun"
            " FROM attempt JOIN run ON key = run LEFT JOIN class ON id = class_id"
            " WHERE learner_id = ? AND stamp IS NOT NULL",
            [learner.id],
        ).fetchall()

    if register.folder is None:
        return
    register.catch_up()
    saved = register.file.run(runs)
    labels = {id: _label_in(register, id, learner) for id in {run["class_id"] for run in saved}}
    for run in saved:
        path = register.folder / run["session"]
        header = reader.open_session(path).header
        turn = header.settings.turn or ClassTurn(  # from before there were turns, or in no class
            class_id=run["class_id"],
            class_begun=run["begun"],
            station=run["station"],
            round=1,
            number=0,
            learners={},
        )
        _rename(path, header, run["saved_as"], labels[run["class_id"]], turn, learner)


def _label_in(register: Register, class_id: str, learner: Learner) -> str:
    cohort = register.find_class(class_id)
    return cohort.labels().get(learner.id, learner.name) if cohort else learner.name


def take_out(path: Path, member: str) -> None:
    """Remove a member's name. The header goes last, so a cut-off removal can be run again."""
    header = reader.open_session(path).header
    stand_in = f"{reader.NO_NAME}{header.settings.team.index(member) + 1}"
    for name in MADE_FROM_A_RUN:
        (path / name).unlink(missing_ok=True)
    former = {member, *(was for was, now in header.renamed.items() if now == member)}
    events = (path / reader.EVENTS).read_text(encoding="utf-8", errors="replace")
    for name in former:
        events = events.replace(f'"learner": {json.dumps(name)}', f'"learner": "{stand_in}"')
    reader.replace_text(path / reader.EVENTS, events, sync=True)
    renamed = {was: now for was, now in header.renamed.items() if was not in former}
    turn = _with_learner(header.settings.turn, member, stand_in, None)
    _save_names(path, header, member, stand_in, renamed, turn)


def _rename(
    path: Path,
    header: reader.Header,
    old: str,
    new: str,
    turn: ClassTurn | None,
    learner: Learner | None,
) -> None:
    """Without a `learner`, the run goes to whoever in its class has the new name."""
    if new != old and new in header.settings.team:
        raise InputError(f"{new!r} is already in this team.")
    renamed = {was: new if now == old else now for was, now in header.renamed.items()} | {old: new}
    try:
        _save_names(path, header, old, new, renamed, _with_learner(turn, old, new, learner))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. The name is not changed.") from None


def _with_learner(
    turn: ClassTurn | None, old: str, new: str, learner: Learner | None
) -> ClassTurn | None:
    if turn is None:
        return None
    learners = {name: each for name, each in turn.learners.items() if name != old}
    if learner:
        learners[new] = learner
    return replace(turn, learners=learners)


def _save_names(
    path: Path,
    header: reader.Header,
    old: str,
    new: str,
    renamed: dict[str, str],
    turn: ClassTurn | None,
) -> None:
    team = tuple(new if name == old else name for name in header.settings.team)
    names = {"team": team, "learner": ", ".join(team) or new, "turn": turn}
    settings = header.settings.model_copy(update=names)
    # A run from before there were turns stays one, since a class book claims it by its names.
    version = reader.VERSION if turn else max(header.version, reader.LAST_VERSION_WITHOUT_TURNS)
    changes = {"version": version, "settings": settings, "renamed": renamed if team else {}}
    reader.save_header(path, header.model_copy(update=changes))
