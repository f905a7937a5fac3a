"""A class list, as pasted from an e-mail, exported from a form or saved from a spreadsheet."""

import csv
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from aed.rescue.settings import Learner
from aed.words import Words, words
from devices.errors import InputError
from devices.files.textfile import decode_text, detect_encoding, printable, read_bytes

log = logging.getLogger(__name__)

MAX_LEARNERS = 500
MAX_NAME_LENGTH = 80
MAX_ROSTER_BYTES = 1_000_000
MAX_COLUMNS = 200
HEADING_WITHIN_LINES = 15

Table = list[list[str]]

# Headings are compared in lower case, without accents, and with single spaces between words.
_NAME = "names?|noms?|nombres?|이름|성명|성함|姓名|名字"
_LEARNER = (
    "(learner|student|participant|attendee|candidate|delegate|trainee|employee|stagiaire|apprenant"
    "|eleve|alumn[oa]|estudiante|participante|asistente)s?|teilnehmer( ?in(nen)?)?|teilnehmende"
    "|참가자|수강생|교육생|학생|学员|学生|参加者"
)
_FIRST = re.compile(
    r"(first|given|fore|vor|christian) ?names?|prenoms?|nombre de pila|^(first|名)$"
)
_LAST = re.compile(
    r"(last|family|sur|nach|familien) ?name|nom de famille|apellido|^(last|성|姓|姓氏)$"
)
_BOTH = re.compile(
    r"\b(vor|first) (und|and|&) "
    r"|nom (et )?prenom|prenom (et )?nom|nombres? y apel"
    r"|apellidos? (y )?nombre|name vorname|vorname (und )?(nach)?name"
)
_WHOLE = re.compile(
    rf"((what is )?your |full |votre |tu |su |ihr |dein |vollstandiger "
    rf"|({_LEARNER}) ?(s )?)*"
    rf"({_NAME})( complet| completo| (of|of the|du|de l|del|des) ({_LEARNER})s?)?"
)
_SOME_NAME = re.compile(rf"\b({_NAME})\b|name$|이름|성명|姓名")
_OTHERS = re.compile(
    r"compan|organi|course|class|user|instructor|trainer|teacher|emergency|manager|file|event|school"
    r"|depart|group|team|entreprise|societe|cours|format|urgence|empresa|curso|usuario|emergencia"
    r"|firm|kurs|benutzer|ausbilder|notfall|abteilung|회사|강사|과정|부서|公司|讲师|课程|部门"
)
_OTHER_HEADING = re.compile(
    r"e ?mail( address)?|correo( electronico)?|courriel|phone|tel\w*|date|fecha|datum|timestamp|id"
    r"|department|이메일|전화번호|번호|邮箱|电话|序号"
)
_TOTAL = re.compile(r"total(es)?|sum|summe|gesamt|합계|合计|总计")
_BULLET = re.compile(
    r"^(?:>+\s*)?(?:(?:to|cc|an|para|à)\s?:\s*|\d+[.)、]\s*|\d+ +|[-*•·–]\s+)?", re.I
)
_ADDRESS = re.compile(r"[<(\[](?:mailto:)?[^<>()\[\]\s@]{1,64}@[^<>()\[\]\s]{1,255}[>)\]]")
_EAST_ASIAN = re.compile(r"[\u4e00-\u9fff\uac00-\ud7a3]+")

# What spreadsheets save as "CSV" in the trainer's languages, on Windows, a Mac and for MS-DOS.
_CODE_PAGES = ("cp1252", "cp949", "gb18030", "mac-roman", "cp850")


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
        names: The learners, in order. Empty while there is a question.
        question: What to ask if it is unclear which column holds the names, else None.
        columns: The columns to choose from.
        warning: What to say if the letters of a file had to be guessed, else nothing.
        learners: The same learners, each with a staff number and a group if the roster has them.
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
    """Read the names in a class list.

    Args:
        path: A text or CSV file, in Unicode or in a spreadsheet's legacy encoding.
        column: The heading or the number (from 1) of the names' column, or several joined by `+`.
            None finds it.

    Returns:
        The names in order. Namesakes are numbered.

    Raises:
        InputError: The file cannot be read, holds no name, or it is unclear which column to take.
    """
    return _read(path, column).names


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
    preview = _read(path, column)
    for note in preview.notes:
        log.warning("%s: %s", path, note)
    return preview.learners


def parse_roster(text: str | bytes, column: str | int | None = None) -> tuple[str, ...]:
    """The names in a roster's text. Where `preview_roster` asks, this raises `InputError`."""
    return tuple(_settled(preview_roster(text, column)).names)


def _read(path: Path | str, column: str | int | None) -> RosterPreview:
    content = read_bytes(Path(path), MAX_ROSTER_BYTES)
    try:
        preview = _settled(preview_roster(content, column))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not preview.names:
        raise InputError(f"{path}: there is no name in it.")
    return preview


def _settled(preview: RosterPreview) -> RosterPreview:
    if preview.question:
        choices = "; ".join(
            f"{each.column}: {each.heading or ', '.join(each.examples)}" for each in preview.columns
        )
        raise InputError(f"{preview.question} ({choices}.) Put the heading Name above it.")
    return preview


def preview_roster(
    text: str | bytes, column: str | int | None = None, language: str = "en"
) -> RosterPreview:
    """Find the names in a class list, or the question to ask first.

    Args:
        text: What was pasted, or the bytes of a file.
        column: The heading or the number (from 1) of the names' column, or several joined by `+`.
            None finds it.
        language: The code of the language for the question and for errors.

    Returns:
        The names, or a question with the columns to choose from.

    Raises:
        InputError: It is no text, there is no such column, or it is past the limits of 1 MB and of
            500 names of 80 characters.
    """
    _ = words(language)
    if len(text) > MAX_ROSTER_BYTES:
        raise InputError(_("A roster may be 1 MB at most."))
    try:
        heading, rows = _table(_lines(_decoded(text, _) if isinstance(text, bytes) else text))
    except csv.Error:
        raise InputError(
            _("The roster cannot be read as a table. Paste the names alone.")
        ) from None
    if len(rows) > 10 * MAX_LEARNERS or any(len(row) > MAX_COLUMNS for row in (heading, *rows)):
        raise InputError(_("The roster is too large. Paste the names alone."))
    width = max(map(len, (heading, *rows)))
    heading, *rows = ([*row, *[""] * (width - len(row))] for row in (heading, *rows))
    wordy = [n for n in range(width) if _holds_names([row[n] for row in rows])]
    choices = [
        RosterColumn(str(n + 1), heading[n], [row[n][:40] for row in rows if row[n]][:3])
        for n in wordy
    ]
    if column is None or column == "":
        chosen = _by_heading(heading, wordy) or _by_content(heading, rows, wordy)
    else:
        chosen = [_column_named(part, heading, _) for part in str(column).split("+")]
    if chosen is None:
        return RosterPreview([], _("Which column holds the learners' names?"), choices)
    names = (_full_name([row[n] for n in chosen]) for row in rows)
    warning = ""
    if isinstance(text, bytes) and not detect_encoding(text, _CODE_PAGES).startswith("utf"):
        warning = _("Check the spelling. If a letter is wrong, save the file as CSV UTF-8.")
    numbered = _checked([name for name in names if name], _)
    return RosterPreview(numbered, None, choices, warning, [*map(Learner, numbered)])


def require_room(count: int, _: Words) -> None:
    """Raise `InputError` if a roster cannot hold this many names."""
    if count > MAX_LEARNERS:
        too_many = _(
            "A roster holds {most} names at most; this has {count}.", most=MAX_LEARNERS, count=count
        )
        raise InputError(too_many)


def _decoded(content: bytes, _: Words) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf")):
        raise InputError(
            _("This is a document, not plain text. Save it as CSV, or paste the names.")
        )
    try:
        return decode_text(content, "The roster", _CODE_PAGES)
    except UnicodeError:
        raise InputError(_("Some letters in it cannot be read. Save it as UTF-8 text.")) from None


def _lines(text: str) -> list[str]:
    text = re.sub(r"\x1b\[[\d;]{0,20}m", "", text)  # the colours of a terminal
    text = re.sub(
        "[\ufeff\u200b\u200e\u200f\u202a-\u202e\x1a]", "", unicodedata.normalize("NFC", text)
    )
    lines = (line.encode(errors="replace").decode() for line in text.splitlines())
    return [
        line
        for line in lines
        if re.search(r"[^\s,;|:-]", line) and not re.match(r'"?sep=|```', line)
    ]


def _table(lines: list[str]) -> tuple[list[str], Table]:
    """The row of headings, which may be empty, and the rows below it."""
    for number, line in enumerate(lines[:HEADING_WITHIN_LINES]):
        delimiter = max("\t;,|", key=line.count)
        heading = _cells([line], delimiter)[0]
        if _is_heading(heading):
            below = [each for each in lines[number + 1 :] if each != line and each[:2] != "# "]
            if len(heading) > 1:
                return heading, _cells(below, delimiter)
            return heading, [[_cells([_bare(each)], "\t")[0][0]] for each in below if _bare(each)]
    lines = [line for line in lines if not line.startswith("#")]
    is_wrapped = bool(lines and re.match("(?i)(to|cc) ?:", lines[0]) and _ADDRESS.search(lines[0]))
    if is_wrapped or any(len(_ADDRESS.findall(line)) > 1 for line in lines):  # a mail's recipients
        pieces = (part for each in _ADDRESS.split(" ".join(lines)) for part in each.split(";"))
        return [], [[name] for each in pieces if (name := _bare(each).strip(",\"' "))]
    lines = [bare for line in lines if (bare := _bare(line))]
    delimiter = next(
        (each for each in "\t;|、\uff0c\uff1b" if any(each in line for line in lines)), ","
    )
    rows = _cells(lines, delimiter)
    if len(rows) == 1 and (delimiter != "," or len(rows[0]) > 2 or all(" " in c for c in rows[0])):
        return [], [[cell] for cell in rows[0] if _is_wordy(cell)] or [rows[0][:1]]
    if delimiter == "," and all(line.count(",") == line.count(", ") <= 1 for line in lines):
        # A comma and a space part a surname from the rest, and not two columns.
        return [], [[", ".join(filter(_is_wordy, row)) or row[0]] for row in rows]
    return [], rows


def _bare(line: str) -> str:
    return _ADDRESS.sub("", _BULLET.sub("", line.strip())).strip(" ,;")


def _cells(lines: list[str], delimiter: str) -> Table:
    ended = (f"{line}\n" for line in lines)  # so that a break inside a cell still parts two words
    rows = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    return [[" ".join(printable(cell).split()) for cell in row] for row in rows]


def _plain(heading: str) -> str:
    bare = re.sub(r"\([^()]*\)|[\u0300-\u036f]", "", unicodedata.normalize("NFD", heading[:100]))
    return " ".join(re.findall(r"[^\W_]+|&", unicodedata.normalize("NFKC", bare).casefold()))


def _is_heading(cells: list[str]) -> bool:
    """True if a row holds the headings of the columns.

    A lone cell counts only if it is a heading for names, since a title may mention a name too.
    """
    plain = [_plain(cell) for cell in cells[:MAX_COLUMNS] if cell]
    if any(_WHOLE.fullmatch(each) or re.fullmatch(_LEARNER, each) for each in plain):
        return len(plain) > 1 or len(cells) == 1 or not re.fullmatch(_LEARNER, plain[0])
    if any("@" in cell for cell in cells):
        return False
    patterns = (_FIRST, _LAST, _BOTH, *([_SOME_NAME] if len(plain) > 1 else []))
    is_other = len(plain) > 1 and any(map(_OTHER_HEADING.fullmatch, plain))
    return is_other or any(pattern.search(each) for pattern in patterns for each in plain)


def _is_wordy(cell: str) -> bool:
    """True unless a cell is an address, a number, a code or a date."""
    letters, digits = sum(map(str.isalpha, cell)), sum(map(str.isdigit, cell))
    return letters > digits and "@" not in cell and "://" not in cell


def _holds_names(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(_is_wordy, filled)) >= len(filled) > 0


def _by_heading(heading: list[str], wordy: list[int]) -> list[int]:
    """The columns that make up a name, in order. Empty if the headings leave it open."""
    plain = {n: _plain(heading[n]) for n in wordy if not _OTHERS.search(_plain(heading[n]))}
    both = [n for n, each in plain.items() if _BOTH.search(each)]
    first, last = (
        [n for n, each in plain.items() if pattern.search(each) and n not in both]
        for pattern in (_FIRST, _LAST)
    )
    rest = {n: each for n, each in plain.items() if n not in first + last}
    whole = (
        [n for n, each in rest.items() if n in both or _WHOLE.fullmatch(each)]
        or [n for n, each in rest.items() if re.fullmatch(_LEARNER, each)]
        or [n for n, each in rest.items() if _SOME_NAME.search(each) and not first + last]
    )
    if len(first) > 1 or (len(last) > 1 and not all("apellido" in plain[n] for n in last)):
        return []
    if first and last:
        return first + last
    if len(whole) != 1:
        return [] if whole else first + last
    # Beside a first name, a bare "Name" or "Nom" is the surname; beside a surname, it is the rest.
    return first + whole + last if re.fullmatch(_NAME, plain[whole[0]]) else whole


def _by_content(heading: list[str], rows: Table, wordy: list[int]) -> list[int] | None:
    """The columns that make up a name where no heading says so. None if it is anyone's guess."""
    if len(wordy) <= 1:
        is_others = bool(wordy and _OTHERS.search(_plain(heading[wordy[0]])))
        return None if is_others else wordy or ([0] if len(heading) == 1 else [])
    if len(wordy) == 2 and wordy[1] == wordy[0] + 1 and not any(heading):
        is_single = 2 * sum(" " in row[wordy[0]] for row in rows) < len(rows)
        is_varied = len(rows) < 3 or 2 * len({row[wordy[1]] for row in rows}) > len(rows)
        return wordy if is_single and is_varied else None
    return None


def _column_named(name: str, heading: list[str], _: Words) -> int:
    for number, each in enumerate(heading):
        if name.strip() == str(number + 1) or (each and _plain(name) == _plain(each)):
            return number
    raise InputError(_("The roster has no column {column}.", column=repr(name[:40])))


def _full_name(parts: list[str]) -> str:
    """Join a name's parts. Chinese and Korean names put the family first, with no space."""
    parts = [part for part in (_ADDRESS.sub("", each).strip() for each in parts) if part]
    if len(parts) == 2 and all(map(_EAST_ASIAN.fullmatch, parts)):
        given, family = parts
        return given + family if len(given) < len(family) else family + given
    return " ".join(printable(" ".join(parts)).split())


def _checked(names: list[str], _: Words) -> list[str]:
    if names and _TOTAL.fullmatch(_plain(names[-1])):
        names = names[:-1]
    require_room(len(names), _)
    seen, numbered = Counter[str](), []
    for name in names:
        if len(name) > MAX_NAME_LENGTH:
            too_long = _(
                "{text}... is too long for a name: put one on each line.", text=repr(name[:30])
            )
            raise InputError(too_long)
        unique = name
        while seen[unique]:
            seen[name] += 1
            unique = f"{name} ({seen[name]})"
        seen[unique] += 1
        numbered.append(unique)
    return numbered
