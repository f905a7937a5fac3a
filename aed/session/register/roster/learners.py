"""The learners in a class list's rows: their staff numbers and groups, and who is there twice."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from aed.rescue.settings import Learner
from aed.session.register.roster.columns import NameColumns, find_groups, find_numbers, staff_number
from aed.session.register.roster.limits import MAX_DETAIL_LENGTH
from aed.session.register.roster.table import RosterTable, clean_cell, row_text
from aed.words import Words

MAX_QUOTED_LENGTH = 100


def quoted(texts: Iterable[str], _: Words) -> str:
    """Texts of the user's, to be listed in a note."""
    short = (
        text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "…"
        for text in map(clean_cell, texts)
    )
    # Translators: a row of a roster, in your quotation marks.
    return _.listed(_("“{text}”", text=text) for text in short)


def with_their_details(
    table: RosterTable, name_columns: NameColumns, names: dict[int, str], _: Words
) -> tuple[list[Learner], list[str]]:
    """Give the names of these rows their staff numbers and groups.

    Returns:
        The learners, and notes on which columns were taken and which cells were not.
    """
    columns = {
        n: [table.rows[row][n] for row in names]
        for n in range(len(table.heading))
        if n not in name_columns.parts
    }
    number_at, group_at, notes = (
        (1, 2, []) if table.is_literal else _detail_columns(columns, table.heading, _)
    )
    learners, unfit, too_long = [], [], []
    for n, name in names.items():
        row = table.rows[n]
        cell = "" if number_at is None else row[number_at]
        number = cell if table.is_literal else staff_number(cell)
        group = "" if group_at is None else row[group_at] or table.merged.get((n, group_at), "")
        if cell and not number:
            unfit.append(row_text([name, cell]))
        too_long += [each for each in (number, group) if len(each) > MAX_DETAIL_LENGTH]
        number, group = (each if len(each) <= MAX_DETAIL_LENGTH else "" for each in (number, group))
        learners.append(Learner(name, number, group))
    if unfit:
        notes.append(_("Not taken as a staff number: {rows}.", rows=quoted(unfit, _)))
    if too_long:
        refusal = _(
            "Not taken, as a staff number or a group has {most} characters at most: {rows}.",
            most=MAX_DETAIL_LENGTH,
            rows=quoted(dict.fromkeys(too_long), _),
        )
        notes.append(refusal)
    return learners, notes


def _detail_columns(
    columns: dict[int, list[str]], heading: list[str], _: Words
) -> tuple[int | None, int | None, list[str]]:
    number_at, doubtful = find_numbers(columns, heading)
    group_at, notes = find_groups(columns, heading), []
    if number_at is not None:
        notes.append(_("Staff numbers are from the column “{column}”.", column=heading[number_at]))
    for n in doubtful:
        doubt = _(
            "The column “{column}” does not look like staff numbers, and was not taken.",
            column=heading[n],
        )
        notes.append(doubt)
    if group_at is not None:
        notes.append(_("Groups are from the column “{column}”.", column=heading[group_at]))
    return number_at, group_at, notes


def once_each(listed: Sequence[Learner], _: Words) -> tuple[list[Learner], list[str]]:
    """Make one learner of the rows with the same name and staff number.

    Returns:
        The learners, and notes on those rows and on each number that two names share.
    """
    learners: list[Learner] = []
    bearers: dict[str, dict[str, int]] = {}  # by number, then by name: the place in `learners`
    again = []
    for each in listed:
        places = bearers.setdefault(each.staff_number, {}) if each.staff_number else {}
        place = places.setdefault(each.name.casefold(), len(learners))
        if place == len(learners):
            learners.append(each)
        else:
            learners[place] = replace(learners[place], group=learners[place].group or each.group)
            again.append(row_text([each.name, each.staff_number, each.group]))
    notes = [_("Listed again, and taken once: {rows}.", rows=quoted(again, _))] if again else []
    for number, places in bearers.items():
        if len(places) > 1:
            shared = _(
                "The staff number {number} is on more than one name: {rows}.",
                number=number,
                rows=quoted((learners[place].name for place in places.values()), _),
            )
            notes.append(shared)
    return learners, notes


def numbered(learners: Sequence[Learner]) -> list[Learner]:
    """Number the namesakes whom no staff number or group tells apart."""
    seen, found = Counter[Learner](), []
    for learner in learners:
        unique = learner
        while seen[unique]:
            seen[learner] += 1
            unique = replace(learner, name=f"{learner.name} ({seen[learner]})")
        seen[unique] += 1
        found.append(unique)
    return found
