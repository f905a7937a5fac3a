"""Which columns of a class list hold the names, the staff numbers and the groups."""

import re
import unicodedata
from dataclasses import dataclass

from aed.session.register.roster import headings
from aed.session.register.roster.headings import plain, says
from aed.session.register.roster.table import ADDRESS, RosterTable, is_wordy
from aed.words import Words
from devices.errors import InputError

LEAST_OWN_NUMBER = 1000  # under a vague heading, a smaller one may be a seat, an age or a score

_EAST_ASIAN = re.compile(r"[\u4e00-\u9fff\uac00-\ud7a3]+")
_PHONE = re.compile(r"\+[\d ().-]{7,}|\(?0\d{1,4}\)?([ /.-]+\d{2,}){2,}|\(\d{3}\) ?\d{3}-\d{4}")
_LIKE_A_PHONE = re.compile(r"\+?([ ()/.-]*\d){10,11}")
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([ ,.'’]\d{3})+")
_FRACTION_OR_DATE = re.compile(
    r"-?\d+[.,]\d{1,2} ?%?|\d+ ?%|\d([.,]\d+)?e\+\d+|\d{4}-\d\d-\d\d\b.*|\d\d?[/.]\d\d?[/.]\d{2,4}",
    re.I,
)


@dataclass(frozen=True)
class NameColumns:
    """The columns that make up a name, in order, and one for the rows where they hold less."""

    parts: list[int]
    spare: int | None = None

    def name_in(self, row: list[str]) -> str:
        """Join a name's parts. Chinese and Korean names put the family first, with no space."""
        parts = [part for n in self.parts if (part := _without_address(row[n]))]
        if self.spare is not None and not (row[self.parts[0]] and len(parts) > 1):
            spare = _without_address(row[self.spare])
            if spare and all(part.casefold() in spare.casefold() for part in parts):
                return spare
        if len(parts) == 2 and all(map(_EAST_ASIAN.fullmatch, parts)):
            given, family = parts
            return given + family if len(given) < len(family) else family + given
        return " ".join(parts)


def _without_address(cell: str) -> str:
    return " ".join(ADDRESS.sub("", cell).split())


def wordy_columns(table: RosterTable) -> list[int]:
    """The columns that hold mostly words, or that hold any under a heading for names."""
    found = []
    for n, heading in enumerate(table.heading):
        filled = [_without_address(cell) for cell in table.column(n) if cell]
        wordy = sum(map(is_wordy, filled))
        if wordy and (2 * wordy >= len(filled) or says(headings.WHOLE, heading)):
            found.append(n)
    return found


def find_names(table: RosterTable, wordy: list[int]) -> NameColumns | None:
    """The columns of the names. None if it is anyone's guess."""
    if table.is_literal:
        return NameColumns([0])
    possible = [n for n in wordy if not headings.heads_details(table.heading[n])]
    if by_heading := _by_heading(table, possible):
        return by_heading
    by_content = _by_content(table, possible)
    if by_content is None or (wordy and not by_content):
        return None
    return NameColumns(by_content)


def named_columns(column: str, table: RosterTable, _: Words) -> NameColumns:
    """The columns that the user chose, by heading or number. Raises `InputError`."""
    return NameColumns([_column_named(part, table.heading, _) for part in column.split("+")])


def _column_named(name: str, heading: list[str], _: Words) -> int:
    for number, each in enumerate(heading):
        if name.strip() == str(number + 1) or (each and plain(name) == plain(each)):
            return number
    raise InputError(_("The roster has no column {column}.", column=repr(name[:40])))


def _by_heading(table: RosterTable, wordy: list[int]) -> NameColumns | None:
    said = {n: plain(table.heading[n]) for n in wordy}
    said = {n: each for n, each in said.items() if not headings.OTHERS.search(each)}
    both = [n for n, each in said.items() if headings.BOTH.search(each)]
    first, last = (
        [n for n, each in said.items() if pattern.search(each) and n not in both]
        for pattern in (headings.FIRST, headings.LAST)
    )
    parts = first + last
    rest = {n: each for n, each in said.items() if n not in parts}
    whole = (
        [n for n in rest if n in both or says(headings.WHOLE, table.heading[n])]
        or [n for n, each in rest.items() if headings.LEARNER.fullmatch(each)]
        or [n for n, each in rest.items() if headings.SOME_NAME.search(each) and not parts]
    )
    if len(first) > 1 or (len(last) > 1 and not all("apellido" in said[n] for n in last)):
        return None
    if first and last:
        return NameColumns(parts, whole[0] if whole else None)
    if len(whole) != 1:
        return NameColumns(parts) if parts and not whole else None
    # Beside a first name, a bare "Name" or "Nom" is the surname; beside a surname, it is the rest.
    if re.fullmatch(headings.NAME, said[whole[0]]) and not _repeats(table, whole[0], parts):
        return NameColumns(first + whole + last)
    return NameColumns(whole, parts[0] if parts else None)


def _repeats(table: RosterTable, whole: int, parts: list[int]) -> bool:
    """True if one column holds what the others do, and more."""
    pairs = [(row[n], row[whole]) for row in table.rows for n in parts if row[n] and row[whole]]
    within = sum(set(part.split()) < set(name.replace(",", " ").split()) for part, name in pairs)
    return 2 * within > len(pairs)


def _by_content(table: RosterTable, wordy: list[int]) -> list[int] | None:
    heading, rows = table.heading, table.rows
    if len(wordy) <= 1:
        is_others = bool(wordy and headings.OTHERS.search(plain(heading[wordy[0]])))
        return None if is_others else wordy or ([0] if len(heading) == 1 else [])
    if len(wordy) == 2 and wordy[1] == wordy[0] + 1 and not any(heading):
        is_single = 2 * sum(" " in row[wordy[0]] for row in rows) < len(rows)
        is_varied = len(rows) < 3 or 2 * len({row[wordy[1]] for row in rows}) > len(rows)
        return wordy if is_single and is_varied else None
    return None


def find_groups(columns: dict[int, list[str]], heading: list[str]) -> int | None:
    """Of these columns, the one that is called a group, or else the first ward, team or such."""
    found = [n for n, cells in columns.items() if any(cells) and says(headings.GROUP, heading[n])]
    own = [n for n in found if re.fullmatch(headings.OWN_GROUP, plain(heading[n]))]
    return next(iter(own or found), None)


def find_numbers(columns: dict[int, list[str]], heading: list[str]) -> tuple[int | None, list[int]]:
    """Of these columns, the one with the staff numbers, and those that were too doubtful.

    A number joins a learner to a namesake of another class, so no number is better than a wrong
    one: the vaguer the heading, the more the cells must look like a person's own number.
    """
    doubtful = []
    for pattern in headings.STAFF_NUMBER, headings.STUDENT_NUMBER, headings.SOME_ID:
        for n, cells in columns.items():
            if not (any(cells) and says(pattern, heading[n])):
                continue
            numbers = [number for cell in cells if (number := staff_number(cell))]
            if pattern is headings.STAFF_NUMBER:
                if numbers:
                    return n, []
            elif _are_own_numbers(numbers, may_be_in_a_run=pattern is headings.STUDENT_NUMBER):
                return n, []
            doubtful.append(n)
    return None, doubtful


def _are_own_numbers(numbers: list[str], may_be_in_a_run: bool) -> bool:
    if not numbers or 2 * len(set(numbers)) <= len(numbers):
        return False
    if 2 * sum(bool(_LIKE_A_PHONE.fullmatch(each)) for each in numbers) > len(numbers):
        # Many universities give ten digits, which begin with the year.
        return may_be_in_a_run and all(each.startswith("20") for each in numbers)
    values = {int(re.findall("[0-9]{1,15}", each)[-1]) for each in numbers}
    is_small = max(values) < LEAST_OWN_NUMBER
    is_a_run = max(values) - min(values) < 2 * len(values)
    if is_small:
        return not is_a_run and not any(map(str.isdecimal, numbers))
    return may_be_in_a_run or not is_a_run


def staff_number(cell: str) -> str:
    """The staff number in a cell. Empty for `n/a`, `0`, a phone number, a date and the like."""
    number = unicodedata.normalize("NFKC", cell)
    # How a program keeps a spreadsheet from dropping zeros, and how one writes a whole number.
    number = re.sub(r'^="(.*)"$|^\'(.*)|^(\d+)[.,]0{1,2}$', lambda m: m[m.lastindex or 0], number)
    if _IN_THOUSANDS.fullmatch(number):
        number = re.sub(r"\D", "", number)
    is_other = "@" in number or _PHONE.fullmatch(number) or _FRACTION_OR_DATE.fullmatch(number)
    return number if re.search("[1-9]", number) and not is_other else ""
