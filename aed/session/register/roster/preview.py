"""What a class list gives: its learners, and what the user should know about how it was read."""

import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from aed.rescue.settings import Learner
from aed.session.register.roster.columns import find_names, named_columns, wordy_columns
from aed.session.register.roster.headings import LEARNER, SOME_NAME, heads_names, plain, says
from aed.session.register.roster.learners import numbered, once_each, quoted, with_their_details
from aed.session.register.roster.limits import MAX_NAME_LENGTH, MAX_ROSTER_BYTES, require_room
from aed.session.register.roster.rows import SortedRows, sort_rows
from aed.session.register.roster.table import RosterTable, row_text
from aed.session.register.roster.text import decoded, is_guessed, text_table
from aed.session.register.roster.workbook import is_workbook, workbook_table
from aed.words import Words, words
from aed.words.names import TOO_LONG
from devices.errors import InputError
from devices.files.textfile import read_bytes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RosterColumn:
    """A column that might hold the names: its number from 1, its heading and its first cells."""

    column: str
    heading: str
    examples: list[str]


@dataclass(frozen=True)
class RosterPreview:
    """What a roster would give, to be shown before it is used.

    Attributes:
        names: The learners' names, in order, with namesakes numbered. Empty while there is a
            question.
        question: What to ask if it is unclear which column holds the names, else None.
        columns: The columns to choose from.
        warning: What to say if the letters of a file had to be guessed, else nothing.
        learners: The same learners, each with a staff number and a group if the roster has them.
            Only namesakes whom these do not tell apart are numbered.
        notes: Sentences to show under the names: what was taken, and what was left out.
    """

    names: list[str]
    question: str | None
    columns: list[RosterColumn]
    warning: str = ""
    learners: list[Learner] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Return the preview as a page needs it.

        Returns:
            Its fields as plain data.
        """
        return asdict(self)


def read_roster(path: Path | str, column: str | int | None = None) -> list[str]:
    """Read the names in a class list. What was left out is logged as a warning.

    Args:
        path: A workbook (xlsx, ods or xls), or a text or CSV file in Unicode or in a
            spreadsheet's legacy encoding.
        column: The heading or the number (from 1) of the names' column, or several joined by `+`.
            None finds it.

    Returns:
        The names in order. Namesakes are numbered.

    Raises:
        InputError: The file cannot be read, holds no name, or it is unclear which column to take.
    """
    return _read(path, column, with_details=False).names


def read_learners(path: Path | str, column: str | int | None = None) -> list[Learner]:
    """Read the learners in a class list. The preview's notes are logged as warnings.

    Args:
        path: A file, as for `read_roster`.
        column: The names' column, as for `read_roster`.

    Returns:
        The learners in order, each with a staff number and a group if the list has them.

    Raises:
        InputError: The file cannot be read, holds no name, or it is unclear which column to take.
    """
    return _read(path, column, with_details=True).learners


def parse_roster(text: str | bytes, column: str | int | None = None) -> tuple[str, ...]:
    """The names in a roster's text. Where `preview_roster` asks, this raises `InputError`."""
    return tuple(_settled(text, column, with_details=False).names)


def _read(path: Path | str, column: str | int | None, with_details: bool) -> RosterPreview:
    content = read_bytes(Path(path), MAX_ROSTER_BYTES)
    try:
        preview = _settled(content, column, with_details)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not preview.names:
        raise InputError(f"{path}: there is no name in it.")
    return preview


def _settled(text: str | bytes, column: str | int | None, with_details: bool) -> RosterPreview:
    """For a caller who shows no preview: a question is an error, and the notes are logged."""
    preview, on_details = _preview(text, column, "en")
    if preview.question:
        choices = "; ".join(
            f"{each.column}: {each.heading or ', '.join(each.examples)}" for each in preview.columns
        )
        raise InputError(f"{preview.question} ({choices}.) Put the heading Name above it.")
    for note in preview.notes:
        if with_details or note not in on_details:
            log.warning("%s", note)
    return preview


def preview_roster(
    text: str | bytes, column: str | int | None = None, language: str = "en"
) -> RosterPreview:
    """Find the learners in a class list, or the question to ask first.

    Args:
        text: What was pasted, or the bytes of a file.
        column: The heading or the number (from 1) of the names' column, or several joined by `+`.
            None finds it.
        language: The code of the language for the question, the notes and errors.

    Returns:
        The learners, or a question with the columns to choose from.

    Raises:
        InputError: It is no text and no workbook that can be read, there is no such column, or it
            is past the limits of 1 MB and of 500 names of 80 characters.
    """
    return _preview(text, column, language)[0]


def _preview(
    text: str | bytes, column: str | int | None, language: str
) -> tuple[RosterPreview, list[str]]:
    """The preview, and those of its notes that are only about staff numbers and groups."""
    _ = words(language)
    table, notes, warning = _table(text, _)
    wordy = wordy_columns(table)
    choices = [
        RosterColumn(
            str(n + 1), table.heading[n], [cell[:40] for cell in table.column(n) if cell][:3]
        )
        for n in wordy
    ]
    if column is None or column == "":
        chosen = find_names(table, wordy)
    else:
        chosen = named_columns(str(column), table, _)
    if chosen is None:
        question = _("Which column holds the learners' names?")
        return RosterPreview([], question, choices, notes=notes), []
    rows = sort_rows(table, chosen)
    _require_short(rows, _)
    listed, on_details = with_their_details(table, chosen, rows.names, _)
    learners, on_doubles = once_each(listed, _)
    require_room(len(learners), _)
    notes += on_details + _on_rows(table, rows, _) + on_doubles
    names = [each.name for each in numbered([Learner(each.name) for each in learners])]
    return RosterPreview(names, None, choices, warning, numbered(learners), notes), on_details


def _table(text: str | bytes, _: Words) -> tuple[RosterTable, list[str], str]:
    """The table, the notes on where it was found, and the warning about its letters."""
    if len(text) > MAX_ROSTER_BYTES:
        raise InputError(_("A roster may be 1 MB at most."))
    if isinstance(text, str):
        return text_table(text, _), [], ""
    if is_workbook(text):
        return *workbook_table(text, _), ""
    table, warning = text_table(decoded(text, _), _), ""
    if is_guessed(text):
        warning = _("Check the spelling. If a letter is wrong, save the file as CSV UTF-8.")
    return table, [], warning


def _require_short(rows: SortedRows, _: Words) -> None:
    for name in rows.names.values():
        if len(name) > MAX_NAME_LENGTH:
            too_long = _(
                "{text}... is too long for a name: put one on each line.", text=repr(name[:30])
            )
            raise InputError(f"{too_long} {_(TOO_LONG)}")


def _on_rows(table: RosterTable, rows: SortedRows, _: Words) -> list[str]:
    notes = []
    is_sure = any(heads_names(cell) or SOME_NAME.search(plain(cell)) for cell in table.heading)
    if any(table.heading) and not (is_sure or says(LEARNER, table.heading[0])):
        # A list with no headings may have such a word in its first row.
        notes.append(_("Taken as the headings: {rows}.", rows=quoted([row_text(table.heading)], _)))
    if rows.others:
        notes.append(_("Left out, as not a learner: {rows}.", rows=quoted(rows.others, _)))
    if rows.nameless:
        notes.append(_("Left out, as there is no name: {rows}.", rows=quoted(rows.nameless, _)))
    if rows.bare and any(table.heading):
        bare = _("Check that these are learners, as their rows hold nothing else: {rows}.")
        notes.append(bare.format(rows=quoted(rows.bare, _)))
    return notes
