"""What the workbook library does not tell about the sheets of an xlsx or ods file.

It fills memory for every cell up to the farthest, so how far a sheet reaches must be known first.
It also knows no number formats, which hold a staff number's leading zeros, and no merged cells in
an ods file.
"""

import re
from dataclasses import dataclass, field
from posixpath import join
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

Cell = tuple[int, int]  # the row and the column, from 0

XLSX_PART = "xl/workbook.xml"
ODS_PART = "content.xml"


@dataclass
class SheetLayout:
    """How one sheet is laid out.

    Attributes:
        height: The rows down to the last cell that holds anything.
        width: The columns, likewise.
        digits: How many digits a cell is filled up to with zeros.
        merged: The first and the last cell of each merged range.
    """

    height: int = 0
    width: int = 0
    digits: dict[Cell, int] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)

    def reach(self, height: int, width: int) -> None:
        """Take in a cell that holds something."""
        self.height, self.width = max(self.height, height), max(self.width, width)


def xlsx_layouts(archive: ZipFile) -> dict[str, SheetLayout]:
    """The layout of each sheet, by its name. Merged cells are left to the library."""
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {each.get("Id"): join("xl", each.get("Target", "")).lstrip("/") for each in links}
    padding = _xlsx_padding(archive)
    layouts = {}
    for sheet in fromstring(archive.read(XLSX_PART)).iterfind(".//{*}sheet"):
        layout = layouts[sheet.get("name", "")] = SheetLayout()
        if not (part := parts.get(_attribute(sheet, "id"))):
            continue
        height = 0
        for row in fromstring(archive.read(part)).iterfind(".//{*}row"):
            height, width = int(row.get("r", height + 1)), 0
            for cell in row:
                width = _column_number(cell.get("r", "")) or width + 1
                if len(cell):
                    layout.reach(height, width)
                    if digits := padding.get(cell.get("s", "0")):
                        layout.digits[height - 1, width - 1] = digits
    return layouts


def _xlsx_padding(archive: ZipFile) -> dict[str, int]:
    """The digits of each style whose format is only zeros, such as `00000`."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    zeros = {
        each.get("numFmtId"): len(code)
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("0+", code := each.get("formatCode", ""))
    }
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(n): zeros.get(each.get("numFmtId"), 0) for n, each in formats}


def _column_number(reference: str) -> int:
    number = 0
    for letter in filter(str.isalpha, reference.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def ods_layouts(archive: ZipFile) -> dict[str, SheetLayout]:
    """The layout of each sheet, by its name."""
    tables = fromstring(archive.read(ODS_PART)).iterfind(".//{*}spreadsheet/{*}table")
    return {_attribute(table, "name"): _ods_layout(table) for table in tables}


def _ods_layout(table: Element) -> SheetLayout:
    layout, height = SheetLayout(), 0
    for row in table.iterfind(".//{*}table-row"):
        top, height, width = height, height + _count(row, "number-rows-repeated"), 0
        for cell in row:
            left, width = width, width + _count(cell, "number-columns-repeated")
            if not _attribute(cell, "value-type"):
                continue
            layout.reach(height, width)
            if re.fullmatch(r"0\d+", shown := cell.findtext("{*}p", "")):
                layout.digits[top, left] = len(shown)
            if (rows := _count(cell, "number-rows-spanned")) > 1:
                layout.merged.append(((top, left), (top + rows - 1, left)))
    return layout


def _attribute(element: Element, name: str) -> str:
    """An attribute in any namespace."""
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "")


def _count(element: Element, name: str) -> int:
    return int(_attribute(element, name) or 1)
