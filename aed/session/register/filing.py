"""Sorts a folder's attempts into sets of papers, one for each class, and names their files."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from aed.session.register.records import Papers, signed_by
from aed.session.register.results import learners_named
from aed.session.register.store import Register, RunInBrief
from aed.session.register.verdicts import list_attempts
from devices.errors import InputError

log = logging.getLogger(__name__)

LONGEST_NIGHT_BREAK = timedelta(hours=4)  # runs this close are one sitting, even across midnight


class Filing:
    """Writes the records and summaries of a folder. Each method gives the text of files, by name.

    Args:
        folder: The folder of sessions.
        language: The code of the language. None for each class's, or else that of its last run.
        signature: A course, an instructor or a number to print in place of the saved ones.

    Raises:
        InputError: The folder has no session.
    """

    def __init__(self, folder: Path, language: str | None, signature: Mapping[str, str]) -> None:
        self._register = Register(folder)
        self._language = language
        self._signature = {key: text for key, text in signature.items() if text}
        self._kinds = {each.id: each.kind for each in self._register.classes()}
        self._runs = self._register.runs()
        if not self._runs:
            raise InputError(f"{folder}: no session here yet. Run a scenario first.")
        # Nobody signs self-service practice, so it must not hide the last class.
        taught = [each for each in self._runs if self._kinds.get(each.class_id) != "self_service"]
        self._taught = taught or self._runs

    def last_day(self) -> dict[str, str]:
        """A set for each class of the last day, and one for that day's runs outside any class."""
        sitting = _last_sitting(self._taught)
        files: dict[str, str] = {}
        for class_id in dict.fromkeys(each.class_id for each in sitting):
            # The terminal's roster may last for months, so only a classroom's class is taken whole.
            since = None if self._kinds.get(class_id) == "classroom" else sitting[0].started
            files |= self._files(self._papers(class_id, since), class_id)
        later = (each for each in self._runs if each.started >= sitting[0].started)
        for ward in {each.class_id for each in later} - {each.class_id for each in sitting}:
            log.warning("Self-service practice is left out. For it, add --class %s.", ward[:8])
        return files

    def one_set(
        self, class_id: str, since: datetime | None, names: Sequence[str]
    ) -> dict[str, str]:
        """One set, of the attempts that meet all that is given.

        Args:
            class_id: A class's id, or its first letters. Empty for any class.
            since: Only runs from then on. None for the whole class or, without one, the last day.
            names: Only these learners, in this order. Empty for everyone.

        Raises:
            InputError: The id fits no class, or several.
        """
        if class_id:
            found = [id for id in self._kinds if id.startswith(class_id)]
            if len(found) != 1:
                raise InputError(f"No one class has the id {class_id!r}. `aed classes` lists them.")
            [class_id] = found
        elif since is None:
            since = _last_sitting(self._taught)[0].started
        papers = self._papers(class_id or None, since)
        if names:
            attempts = [each for each in papers.attempts if each.learner in names]
            papers = replace(papers, attempts=attempts, roster=learners_named(names, attempts))
        return self._files(papers, class_id) if class_id else papers.files()

    def _papers(self, class_id: str | None, since: datetime | None) -> Papers:
        """Those of one class, of no class if the id is empty, or of all if it is None."""
        cohort = self._register.find_class(class_id) if class_id else None
        language = self._language or self._language_of(class_id)
        attempts = list_attempts(self._register.file, class_id, since, language)
        papers = Papers(attempts, (), language)
        if cohort:
            papers = Papers.of_class(cohort, attempts, language)
        return replace(
            papers,
            attempts=signed_by(papers.attempts, self._signature),
            signature={**papers.signature, **self._signature},
        )

    def _language_of(self, class_id: str | None) -> str:
        last = next((e for e in reversed(self._runs) if e.class_id == class_id), self._runs[-1])
        cohort = self._register.find_class(last.class_id)
        if cohort and cohort.stations and not cohort.is_lone:  # it is held in this folder
            return cohort.language
        return last.language or "en"

    def _files(self, papers: Papers, class_id: str) -> dict[str, str]:
        """The classes of one day are numbered as they came, so that none overwrites another."""
        if not papers.attempts:
            return {}
        of_day = [e.class_id for e in self._taught if e.started.date().isoformat() == papers.day]
        return papers.files(list(dict.fromkeys([*of_day, class_id])).index(class_id) + 1)


def _last_sitting(runs: Sequence[RunInBrief]) -> Sequence[RunInBrief]:
    """The runs of the last day, with those of the evening before that led into them."""
    first, last_day = len(runs) - 1, runs[-1].started.date()
    while first and (
        runs[first - 1].started.date() == last_day
        or runs[first].started - runs[first - 1].started < LONGEST_NIGHT_BREAK
    ):
        first -= 1
    return runs[first:]
