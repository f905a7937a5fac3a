"""The table in a class list that is text: pasted lines, the recipients of an e-mail, or CSV."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from aed.session.register.roster.headings import HEADING_WITHIN_ROWS, find_heading
from aed.session.register.roster.limits import MAX_COLUMNS, MAX_ROWS, too_large
from aed.session.register.roster.table import (
    ADDRESS,
    RosterTable,
    bare,
    clean_cell,
    is_wordy,
    row_text,
    under_heading,
    visible,
)
from aed.words import LOCALE, Words, words
from devices.errors import InputError
from devices.files.textfile import decode_text, detect_encoding

# What spreadsheets save as "CSV" in the trainer's languages, on Windows, a Mac and for MS-DOS.
_CODE_PAGES = ("cp1252", "cp949", "gb18030", "mac-roman", "cp850")
_DOCUMENT = re.compile(rb"%PDF|\{\\rtf|(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)[\s>]", re.I)


def decoded(content: bytes, _: Words) -> str:
    """The text of a file. Raises `InputError`."""
    if _DOCUMENT.match(content):
        raise not_a_list(_)
    try:
        return decode_text(content, "The roster", _CODE_PAGES)
    except UnicodeError:
        raise InputError(_("Some letters in it cannot be read. Save it as UTF-8 text.")) from None


def not_a_list(_: Words) -> InputError:
    """The error for a document that is neither text nor a workbook."""
    return InputError(_("This is a document, not plain text. Save it as CSV, or paste the names."))


def is_guessed(content: bytes) -> bool:
    """True if the file is not in Unicode."""
    return not detect_encoding(content, _CODE_PAGES).startswith("utf")


def text_table(text: str, _: Words) -> RosterTable:
    """Find the rows and columns of a text. Raises `InputError`."""
    text = re.sub(r"\x1b\[[\d;]{0,20}m", "", text)  # the colours of a terminal
    text = visible(unicodedata.normalize("NFC", text)).encode(errors="replace").decode()
    lines = [line for line in text.splitlines() if line.strip()]
    if lines and _literal_cells(lines[0]) in _own_headings() and not _has_broken_cell(lines):
        heading, *rows = map(_literal_cells, lines)
        _require_fit(rows, _)
        return RosterTable(heading, rows, is_literal=True)
    lines = [
        line
        for line in lines
        if re.search(r"[^\s,;|:-]", line) and not re.match(r'"?sep=|```', line)
    ]
    if len(lines) > 2 * MAX_ROWS:  # a cell may run over several
        raise too_large(_)
    try:
        return _with_heading(lines, _) or _without_heading(lines, _)
    except csv.Error:
        raise InputError(
            _("The roster cannot be read as a table. Paste the names alone.")
        ) from None


@cache
def _own_headings() -> list[list[str]]:
    """The headings over a roster that the class's page wrote, in each language."""
    languages = ["en", *(folder.name for folder in LOCALE.iterdir() if folder.is_dir())]
    return [[_("Name"), _("Staff number"), _("Group")] for _ in map(words, languages)]


def _has_broken_cell(lines: list[str]) -> bool:
    """True if a spreadsheet quoted a cell for the line break or the tab in it."""
    rows = csv.reader((f"{line}\n" for line in lines), delimiter="\t", strict=True)
    try:
        return any("\n" in cell or "\t" in cell for row in list(rows) for cell in row)
    except csv.Error:
        return False


def _literal_cells(line: str) -> list[str]:
    return [clean_cell(cell) for cell in line.split("\t")]


def _require_fit(rows: list[list[str]], _: Words) -> None:
    if len(rows) > MAX_ROWS or any(len(row) > MAX_COLUMNS for row in rows):
        raise too_large(_)


def _with_heading(lines: list[str], _: Words) -> RosterTable | None:
    delimiters = [max("\t;,|", key=line.count) for line in lines[:HEADING_WITHIN_ROWS]]
    firsts = [_record(lines, n, delimiter) for n, delimiter in enumerate(delimiters)]
    number = find_heading([cells for cells, _end in firsts])
    if number is None:
        return None
    heading, end = firsts[number]
    left_out = [row_text(_record([line], 0, delimiters[number])[0]) for line in lines[:number]]
    left_out += [line for line in lines[end:] if line.startswith("# ")]
    below = [line for line in lines[end:] if not line.startswith("# ")]
    if len(heading) > 1:
        _require_fit([heading], _)
        return under_heading(left_out, heading, _cells(below, delimiters[number], _))
    rows = [_record([bare(line) + "\t"], 0, "\t")[0][:1] for line in below]
    _require_fit(rows, _)
    left_out += [line for line, row in zip(below, rows, strict=True) if not any(row)]
    return RosterTable(heading, rows, left_out)


def _without_heading(lines: list[str], _: Words) -> RosterTable:
    left_out = [line for line in lines if line.startswith("#")]
    lines = [line for line in lines if not line.startswith("#")]
    is_wrapped = bool(lines and re.match("(?i)(to|cc) ?:", lines[0]) and ADDRESS.search(lines[0]))
    if is_wrapped or any(len(ADDRESS.findall(line)) > 1 for line in lines):
        return _recipients(" ".join(lines), left_out)
    left_out += [line for line in lines if not bare(line)]
    lines = [bare(line) for line in lines if bare(line)]
    delimiter = next(
        (each for each in "\t;|、\uff0c\uff1b" if any(each in line for line in lines)), ","
    )
    rows = _cells(lines, delimiter, _)
    if len(rows) == 1 and (delimiter != "," or len(rows[0]) > 2 or all(" " in c for c in rows[0])):
        names = [cell for cell in rows[0] if is_wordy(cell)] or rows[0][:1]
        left_out += [cell for cell in rows[0] if cell not in names]
        rows = [[name] for name in names]
    elif delimiter == "," and all(line.count(",") == line.count(", ") <= 1 for line in lines):
        # A comma and a space part a surname from the rest, and not two columns.
        rows = [[", ".join(filter(is_wordy, row)) or row[0]] for row in rows]
    _require_fit(rows, _)
    return RosterTable([], rows, left_out)


def _recipients(text: str, left_out: list[str]) -> RosterTable:
    rows = []
    for before, address in zip(ADDRESS.split(text), [*ADDRESS.findall(text), ""], strict=True):
        names = [clean_cell(bare(part).strip(",\"' ")) for part in before.split(";")]
        rows += [[name] for name in names if name]
        if not names[-1]:
            left_out.append(address)
    return RosterTable([], rows, left_out)


def _cells(lines: list[str], delimiter: str, _: Words) -> list[list[str]]:
    rows: list[list[str]] = []
    start = 0
    while start < len(lines) and len(rows) <= MAX_ROWS:
        cells, start = _record(lines, start, delimiter)
        rows.append(cells)
    _require_fit(rows, _)
    return rows


def _record(lines: list[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts on this line, and the line on which the next starts."""

    def ended() -> Iterator[str]:  # so that a break inside a cell still parts two words
        return (f"{lines[n]}\n" for n in range(start, len(lines)))

    reader = csv.reader(ended(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:  # a stray quotation mark must not swallow the rows below it
        reader = csv.reader([lines[start]], delimiter=delimiter, skipinitialspace=True)
        cells = next(reader)
    return [clean_cell(cell) for cell in cells], start + reader.line_num
