"""The learners' names in saved runs: correcting one, and removing what is no longer to be kept."""

import json
import logging
import shutil
import unicodedata
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from aed.session import reader
from aed.session.register.results import KEPT_ROWS
from devices.errors import InputError

log = logging.getLogger(__name__)

MADE_FROM_A_RUN = (KEPT_ROWS, "report.html")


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

        Raises:
            InputError: A file cannot be removed or written.
        """
        try:
            if self.member is None:
                shutil.rmtree(self.path)
            else:
                _take_out(self.path, self.member)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be removed: {error.strerror or error}."
            ) from None


def find_removals(
    sessions_dir: Path | None = None, *, learner: str | None = None, before: date | None = None
) -> list[Removal]:
    """Find the saved runs of one learner, or from before a day. This removes nothing.

    Args:
        sessions_dir: The folder of sessions. None for the user's own.
        learner: The whole name, in upper or lower case. None for anyone's.
        before: The first day to keep, by each run's own local date. None for any day.

    Returns:
        The runs that meet both conditions, the oldest first.

    Raises:
        InputError: Neither a learner nor a day is given.
    """
    if (learner is None and before is None) or (learner is not None and not learner.strip()):
        raise InputError("Say what to remove: a learner's name, a date, or both.")
    found, saved = [], dict[str, str]()
    for session in reader.each_session(sessions_dir):
        if before and session.started.date() >= before:
            continue
        settings = session.settings
        names = [name for name in settings.team if not name.startswith(reader.NO_NAME)] or [
            settings.learner
        ]
        saved |= {_folded(name): name for name in names}
        if learner is None:
            found.append(Removal(session.path, settings.learner))
        elif own := [name for name in names if _folded(name) == _folded(learner)]:
            found.append(Removal(session.path, settings.learner, own[0] if names[1:] else None))
    if learner and not found and (close := get_close_matches(_folded(learner), saved)):
        # Only a hint: a name that differs by an accent may be another person's.
        log.warning("Did you mean %s?", " or ".join(repr(saved[name]) for name in close))
    return sorted(found, key=lambda removal: removal.path.name)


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
    if old not in (header.settings.team or (header.settings.learner,)):
        return False
    if new != old and new in header.settings.team:
        raise InputError(f"{new!r} is already in this team.")
    renamed = {was: new if now == old else now for was, now in header.renamed.items()}
    try:
        _save_names(session, header, old, new, renamed | {old: new})
    except OSError as error:
        raise InputError(f"{session}: {error.strerror}. The name is not changed.") from None
    return True


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _take_out(path: Path, member: str) -> None:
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
    _save_names(
        path, header, member, stand_in, {k: v for k, v in header.renamed.items() if k not in former}
    )


def _save_names(
    path: Path, header: reader.Header, old: str, new: str, renamed: dict[str, str]
) -> None:
    team = tuple(new if name == old else name for name in header.settings.team)
    settings = header.settings.model_copy(update={"team": team, "learner": ", ".join(team) or new})
    changes = {"version": reader.VERSION, "settings": settings, "renamed": renamed if team else {}}
    text = header.model_copy(update=changes).model_dump_json(indent=2)
    reader.replace_text(path / reader.HEADER, text, sync=True)
