"""The table in a class list that is a workbook: xlsx, ods or xls."""

import io
import zlib
from bisect import bisect_right
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from aed.session.register.roster.headings import LEARNER, find_heading, heads_names, says
from aed.session.register.roster.layout import (
    ODS_PART,
    XLSX_PART,
    Cell,
    SheetLayout,
    ods_layouts,
    xlsx_layouts,
)
from aed.session.register.roster.limits import MAX_COLUMNS, MAX_ROWS, too_large
from aed.session.register.roster.table import RosterTable, bare, clean_cell, row_text, under_heading
from aed.session.register.roster.text import not_a_list, text_table
from aed.words import Words
from devices.errors import InputError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_UNPACKED_BYTES = 20_000_000
MAX_CELLS = 500_000  # of all sheets, each counted from its first cell to its farthest

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# What the zip and XML readers raise for a file that is not as it should be.
_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ParseError, LookupError, ValueError),
)


@dataclass(frozen=True)
class _Sheet:
    name: str
    is_hidden: bool
    rows: dict[int, list[str]]  # those that hold anything, by their index in the sheet
    merged: list[tuple[Cell, Cell]]

    @property
    def has_named_column(self) -> bool:
        rows = list(self.rows.values())
        number = find_heading(rows)
        if number is None or number == len(rows) - 1:
            return False
        return any(heads_names(cell) or says(LEARNER, cell) for cell in rows[number])


def is_workbook(content: bytes) -> bool:
    """True if a file is packed as office programs pack theirs."""
    return content.startswith((_ZIP, _OLE))


def workbook_table(content: bytes, _: Words) -> tuple[RosterTable, list[str]]:
    """Read the first sheet that has a heading for names, or else the first that holds anything.

    Returns:
        Its table, and notes on which sheet was taken.

    Raises:
        InputError: It is no workbook, or is damaged, locked or too large.
    """
    sheets = _sheets(content, _)
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        return RosterTable([], []), []
    taken = min(filled, key=lambda sheet: (sheet.is_hidden, not sheet.has_named_column))
    notes = []
    if len(sheets) > 1:
        notes.append(_("The names are from the sheet “{sheet}”.", sheet=taken.name))
    if others := [sheet.name for sheet in filled if sheet is not taken]:
        left = _("Sheets that were not read: {sheets}. To add one, paste its rows.")
        notes.append(left.format(sheets=_.listed(others)))
    return _table(taken, _), notes


def _sheets(content: bytes, _: Words) -> list[_Sheet]:
    import python_calamine as calamine  # only those who open a workbook wait for it

    try:
        layouts = _layouts(content, _)
        _require_compact(layouts, _)
        sheets, is_ods = [], content.startswith(_ZIP) and not _has_part(content, XLSX_PART)
        with calamine.load_workbook(io.BytesIO(content)) as book:
            for each in book.sheets_metadata:
                if each.typ != calamine.SheetTypeEnum.WorkSheet:
                    continue
                sheet = book.get_sheet_by_name(each.name, load_merged_cells=not is_ods)
                layout = layouts.setdefault(each.name, SheetLayout())
                if sheet.end:  # an xls file tells only now
                    layout.reach(sheet.end[0] + 1, sheet.end[1] + 1)
                    _require_compact(layouts, _)
                merged = layout.merged if is_ods else sheet.merged_cell_ranges
                is_hidden = each.visible != calamine.SheetVisibleEnum.Visible
                sheets.append(
                    _Sheet(clean_cell(each.name), is_hidden, _rows(sheet, layout), merged)
                )
    except InputError:
        raise
    except (calamine.CalamineError, *_DAMAGE):
        raise InputError(
            _("The workbook is damaged or has a password. Save it anew, or paste the names.")
        ) from None
    return sheets


def _has_part(content: bytes, part: str) -> bool:
    with ZipFile(io.BytesIO(content)) as archive:
        return part in archive.namelist()


def _layouts(content: bytes, _: Words) -> dict[str, SheetLayout]:
    locked = InputError(_("The workbook has a password. Save it without one, or paste the names."))
    if content.startswith(_OLE):  # which names its parts in UTF-16
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise locked
        if "WordDocument".encode("utf-16-le") in content:
            raise not_a_list(_)
        return {}
    with ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(_)
        parts = archive.namelist()
        if XLSX_PART in parts:
            return xlsx_layouts(archive)
        if "mimetype" in parts and b"spreadsheet" in archive.read("mimetype"):
            if ODS_PART not in parts or b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise locked
            return ods_layouts(archive)
    raise not_a_list(_)


def _require_compact(layouts: dict[str, SheetLayout], _: Words) -> None:
    cells = {name: layout.height * layout.width for name, layout in layouts.items()}
    if sum(cells.values()) > MAX_CELLS:
        name = max(cells, key=lambda name: cells[name])
        too_far = _(
            "The sheet “{sheet}” reaches to row {row} and column {column}, which is too far."
            " Clear its stray cells, or paste the names.",
            sheet=clean_cell(name),
            row=layouts[name].height,
            column=layouts[name].width,
        )
        raise InputError(too_far)


def _rows(sheet: "CalamineSheet", layout: SheetLayout) -> dict[int, list[str]]:
    rows = {}
    grid = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for top, values in enumerate(cast(list[list[object]], grid)):
        if values.count("") < len(values):
            cells = [_text(each, layout.digits.get((top, n), 0)) for n, each in enumerate(values)]
            if any(cells):
                rows[top] = cells
    return rows


def _text(value: object, digits: int) -> str:
    if value == "":
        return ""
    if type(value) in (int, float):  # a spreadsheet keeps 15 digits
        return f"{value:.15g}".zfill(digits)
    return clean_cell(str(getattr(value, "value", value)))  # an error's value is as `#N/A`


def _table(sheet: _Sheet, _: Words) -> RosterTable:
    rows = list(sheet.rows.values())
    used = [n for n in range(len(rows[0])) if any(row[n] for row in rows)]
    if len(rows) > MAX_ROWS or len(used) > MAX_COLUMNS:
        raise too_large(_)
    if len(used) == 1:
        lines = [row[used[0]] for row in rows]
        # A CSV file that was opened with the wrong delimiter has each row in one cell.
        if len((parted := text_table("\n".join(lines), _)).heading) > 1 and any(parted.heading):
            return parted
        rows = [[bare(line) or line] for line in lines]
    number = find_heading(rows)
    if number is None:
        return RosterTable([], rows)
    table = under_heading(map(row_text, rows[:number]), rows[number], rows[number + 1 :])
    places = list(sheet.rows)[len(rows) - len(table.rows) :]
    for (top, left), (bottom, _right) in sheet.merged:
        if top in sheet.rows and left in used and top >= min(places, default=0):
            for n in range(bisect_right(places, top), bisect_right(places, bottom)):
                table.merged[n, left] = sheet.rows[top][left]
    return table
