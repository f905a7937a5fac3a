"""Which rows of a class list are learners, and which are totals, sub-headings or comments."""

import re
from dataclasses import dataclass, field

from aed.session.register.roster import headings
from aed.session.register.roster.columns import NameColumns
from aed.session.register.roster.headings import plain
from aed.session.register.roster.limits import MAX_NAME_LENGTH
from aed.session.register.roster.table import RosterTable, row_text

MAX_WORDS_IN_A_NAME = 7

# These three are for `plain` text.
_TOTAL = re.compile(
    r"((sub ?|grand |sous )?total(s|es)?( general| \w+s)?|(zwischen|gesamt)?summe|(ins)?gesamt"
    r"|anzahl|합계|소계|총계|총원|合计|总计|小计)( ?\d+( \w+|명|人)?)?|(총|共) ?\d+ ?(명|人)"
)
_STATISTIC = re.compile(
    r"(class |overall |group )?(averages?|median)|points possible|possible points|due date"
    r"|max(imum)? (points|score|marks?)|durchschnitt|mittelwert|mogliche punkte|promedio"
    r"|puntos posibles|moyenne( generale)?|points possibles|평균|만점|배점|平均分?|满分"
)
# "Ward" and "Service" are surnames too, so a group's word needs a number or a letter.
_GROUP_LABEL = re.compile(
    rf"({headings.GROUP_WORD})( ?\d+\w?)|(group|team|gruppe|grupo|groupe|equip[eo]) \w"
    r"|\w+ (group|team|shift|department|session)|(page|seite|pagina) \d+.*"
    r"|第?[\da-z一二三四五六七八九十]+ ?(조|반|팀|병동|组|班|病区)"
)
_REMARK = re.compile(r"^(#|//|\*|※)|[:\uff1a]|\d[/.-]\d\d?[/.-]\d")


@dataclass
class SortedRows:
    """The rows of a table, by what they are.

    Attributes:
        names: Each learner's name, by the index of their row.
        nameless: The text of the rows that hold something, but no name.
        others: The text of the totals, sub-headings and comments.
        bare: The names that have nothing beside them, in a table where most have.
    """

    names: dict[int, str] = field(default_factory=dict)
    nameless: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    bare: list[str] = field(default_factory=list)


def sort_rows(table: RosterTable, columns: NameColumns) -> SortedRows:
    """Put every row that holds anything in its place."""
    rows = {n: row for n, row in enumerate(table.rows) if any(row)}
    names = {n: row[0] if table.is_literal else columns.name_in(row) for n, row in rows.items()}
    others = {n for n, row in rows.items() if row == table.heading or _is_total(table, n, names[n])}
    alone: set[int] = set()
    if not table.is_literal:
        named = {n: name for n, name in names.items() if name}
        alone = _alone(table, columns, named)
        others |= _labels(table, columns, named, alone) | _sub_headings(table, columns, named)
    found = SortedRows(others=[text for text in table.left_out if text.strip()])
    for n, row in rows.items():
        if n in others:
            found.others.append(row_text(row))
        elif not names[n]:
            found.nameless.append(row_text(row))
        else:
            found.names[n] = names[n]
            if n in alone:
                found.bare.append(names[n])
    return found


def _is_total(table: RosterTable, index: int, name: str) -> bool:
    row = table.rows[index]
    if table.is_literal:
        counts = ("", str(index))
        return (
            index == len(table.rows) - 1 and _says_total(name) and row[1] in counts and not row[2]
        )
    if plain(name) == "sum":  # which is a name too
        return index == len(table.rows) - 1
    return _says_total(name) or bool(_STATISTIC.fullmatch(plain(name)))


def _says_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(name)))


def _alone(table: RosterTable, columns: NameColumns, names: dict[int, str]) -> set[int]:
    """The rows with a single cell, in a table whose other rows hold more than a name."""
    alone = {n for n in names if sum(map(bool, table.rows[n])) == 1}
    beside = [n for n in range(len(table.heading)) if n not in (*columns.parts, columns.spare)]
    fuller = [n for n in names if any(table.rows[n][each] for each in beside)]
    return alone if 3 * len(fuller) >= len(names) else set()


def _labels(
    table: RosterTable, columns: NameColumns, names: dict[int, str], alone: set[int]
) -> set[int]:
    """The rows whose words show that they are no person's."""
    found = set()
    for n, name in names.items():
        is_prose = len(name) > MAX_NAME_LENGTH or len(name.split()) > MAX_WORDS_IN_A_NAME
        if (
            _is_heading_again(table, columns, n)
            or name.endswith((":", "\uff1a"))
            or name.startswith(("#", "{"))  # a spreadsheet's error, or a form's own key
            or (n in alone and (is_prose or _REMARK.search(name)))
        ):
            found.add(n)
    # A list may be of teams or of numbers, but not in part.
    unlike = {n for n, name in names.items() if _is_unlike_a_name(name, table.rows[n])}
    return found | unlike if len(found | unlike) < len(names) else found


def _is_heading_again(table: RosterTable, columns: NameColumns, index: int) -> bool:
    """True for the headings of another page, or for their wording in a second row."""
    row = table.rows[index]
    cells = {row[n]: table.heading[n] for n in columns.parts if row[n] and table.heading[n]}
    return bool(cells) and all(
        cell.casefold() == heading.casefold()
        or headings.says(headings.WHOLE, cell)
        or (index == 0 and headings.heads_names(cell) and not re.search(r"\d", cell))
        for cell, heading in cells.items()
    )


def _is_unlike_a_name(name: str, row: list[str]) -> bool:
    if len(row) > 1 and not any(map(str.isalpha, name)):
        return True
    return sum(map(bool, row)) == 1 and bool(_GROUP_LABEL.fullmatch(plain(name)))


def _sub_headings(table: RosterTable, columns: NameColumns, names: dict[int, str]) -> set[int]:
    """The rows just under the headings that say something about the columns of marks.

    Such a row has figures, but none of the two or more details that identify everyone below it.
    """
    details = [
        n
        for n, heading in enumerate(table.heading)
        if n not in columns.parts
        and (headings.heads_details(heading) or any("@" in cell for cell in table.column(n)))
    ]
    rows = {n: table.rows[n] for n in names}
    first = next((n for n, row in rows.items() if any(row[each] for each in details)), None)
    below = [row for n, row in rows.items() if first is not None and n >= first]
    shared = [
        each for each in details if 10 * sum(bool(row[each]) for row in below) > 7 * len(below)
    ]
    if first is None or len(shared) < 2:
        return set()
    # A learner's row may begin with its number, which is no mark.
    after = max(*shared, *columns.parts) + 1
    return {
        n
        for n, row in rows.items()
        if n < first and any(re.fullmatch(r"\d+([.,]\d+)? ?%?", cell) for cell in row[after:])
    }
