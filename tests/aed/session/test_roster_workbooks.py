import io
import random
from contextlib import suppress
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from aed.rescue.settings import Learner
from aed.session import preview_roster, read_learners
from devices.errors import InputError

OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


class Padded(int):
    """A number that is shown with five digits."""


class Day(int):
    """A day in March 2026."""


class Tall(str):
    """A cell that is merged with the one below it."""


def zipped(parts):
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()


def by_number(rows):
    return rows.items() if isinstance(rows, dict) else enumerate(rows, 1)


def xlsx_sheet(rows):
    data, merged = "", ""
    for top, row in by_number(rows):
        data += f'<row r="{top}">'
        for letter, value in zip("ABCDEFGH", row, strict=False):
            at = f"{letter}{top}"
            if isinstance(value, Tall):
                merged += f'<mergeCell ref="{at}:{letter}{top + 1}"/>'
            if isinstance(value, Day):
                data += f'<c r="{at}" s="2"><v>{46081 + value}</v></c>'
            elif not isinstance(value, str):
                data += f'<c r="{at}" s="{int(isinstance(value, Padded))}"><v>{value}</v></c>'
            elif value:
                data += f'<c r="{at}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        data += "</row>"
    return f"<worksheet><sheetData>{data}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"


def xlsx(sheets, hidden=()):
    space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed, links, parts = "", "", {}
    for n, (name, rows) in enumerate(sheets.items(), 1):
        state = "hidden" if name in hidden else "visible"
        listed += f'<sheet name="{name}" sheetId="{n}" state="{state}" r:id="r{n}"/>'
        links += f'<Relationship Id="r{n}" Type="{space}/worksheet" Target="worksheets/{n}.xml"/>'
        parts[f"xl/worksheets/{n}.xml"] = xlsx_sheet(rows)
    root = f'<Relationship Id="r" Type="{space}/officeDocument" Target="xl/workbook.xml"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.xml": f'<workbook xmlns:r="{space}"><sheets>{listed}</sheets></workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.xml": '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/>'
            '</numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/>'
            "</cellXfs></styleSheet>",
            **parts,
        }
    )


def ods_cell(value):
    if value == "":
        return "<table:table-cell/>"
    kind, shown = f'"float" office:value="{value}"', str(value)
    if isinstance(value, str):
        kind = f'"string" table:number-rows-spanned="{2 if isinstance(value, Tall) else 1}"'
    elif isinstance(value, Day):
        kind = f'"date" office:date-value="2026-03-{value:02}"'
    elif isinstance(value, Padded):
        shown = f"{value:05}"
    text = f"<text:p>{escape(shown)}</text:p>"
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"


def ods(sheets, manifest=""):
    gap = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/></table:table-row>'
    body = ""
    for name, rows in sheets.items():
        body, last = body + f'<table:table table:name="{name}">', 0
        for top, row in by_number(rows):
            if top > last + 1:
                body += gap.format(top - last - 1)
            body += f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>"
            last = top
        body += gap.format(1_048_576 - last) + "</table:table>"  # as LibreOffice ends a sheet
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": ODS_TYPE,
            "META-INF/manifest.xml": f"<manifest:manifest>{manifest}</manifest:manifest>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f"{body}</office:spreadsheet></office:body></office:document-content>",
        }
    )


WARD = {
    2: ["", "Spring course"],
    3: ["", "Date", Day(1)],
    5: ["", "No.", "Name", "Staff no.", "Ward"],
    6: ["", 1, "Seat One", 1234.0, Tall("A&E")],
    7: ["", 2, "Seat\nTwo", "0078"],
    9: ["", 3, "학습자", Padded(56)],
    10: ["", 4, "Seat Four", Day(2), 3.0],
    11: ["", 5, "", 100200300400],
    12: ["", "", "Total", 4],
}
EITHER = pytest.mark.parametrize("book", [xlsx, ods])


@EITHER
def test_a_workbook_is_read_as_its_cells_are_shown(book, tmp_path):
    path = tmp_path / "class.any"
    path.write_bytes(book({"Ward": WARD}))
    assert read_learners(path) == [
        Learner("Seat One", "1234", "A&E"),
        Learner("Seat Two", "0078", "A&E"),
        Learner("학습자", "00056"),
        Learner("Seat Four", "", "3"),
    ]
    preview = preview_roster(path.read_bytes())
    assert preview.warning == ""
    assert preview.notes[2:] == [
        "Not taken as a staff number: “Seat Four, 2026-03-02”.",
        "Left out, as not a learner: “Spring course”; “Date, 2026-03-01”; “Total, 4”.",
        "Left out, as there is no name: “5, 100200300400”.",
    ]


@EITHER
def test_the_first_sheet_with_names_is_taken_and_the_others_are_named(book):
    sheets = {"Empty": [], "Help": [["Fill it in"]], "Blank form": [["Name", "Ward"]]}
    preview = preview_roster(book(sheets | {"May": [["Name"], ["A"]], "June": [["Name"], ["B"]]}))
    assert preview.names == ["A"]
    assert "“May”" in preview.notes[0]
    assert "Help; Blank form; June." in preview.notes[1]


def test_a_hidden_sheet_gives_way():
    sheets = {"Old": [["Name"], ["A"]], "New": [["B"]]}
    assert preview_roster(xlsx(sheets, hidden=["Old"])).names == ["B"]


@EITHER
@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([], []),
        ([["", "1. One, Al, Jr."], ["", "2. Two, Bo"]], ["One, Al, Jr.", "Two, Bo"]),
        ([["Name;Ward"], ["A;3"]], ["A"]),
        ([["", "Seat", "One"], ["", "Seat", "Two"]], ["Seat One", "Seat Two"]),
        ([[1, "Seat One"], [2, "Seat Two"]], ["Seat One", "Seat Two"]),
    ],
)
def test_a_sheet_needs_no_headings(book, rows, names):
    assert preview_roster(book({"Sheet": rows})).names == names


@EITHER
def test_an_ambiguous_sheet_is_asked_about(book):
    content = book({"Sheet": [["Parent name", "Child name"], ["Big One", "Seat One"]]})
    assert preview_roster(content).question
    assert preview_roster(content, "Child name").names == ["Seat One"]


REFUSED = {
    "far xlsx": (lambda: xlsx({"W": WARD | {1_000_000: ["x"]}}), "“W” reaches to row 1000000"),
    "far ods": (lambda: ods({"W": WARD | {1_000_000: ["x"]}}), "“W” reaches to row 1000000"),
    "bomb": (lambda: zipped({"xl/workbook.xml": " " * 21_000_000}), "too large"),
    "501 names": (lambda: xlsx({"W": [["A"]] * 501}), "500 names"),
    "truncated": (lambda: xlsx({"W": WARD})[:900], "damaged"),
    "bad XML": (lambda: zipped({"xl/workbook.xml": "<"}), "damaged"),
    "damaged xls": (lambda: OLE, "damaged"),
    "locked xlsx": (lambda: OLE + "EncryptedPackage".encode("utf-16-le"), "without one"),
    "locked ods": (lambda: ods({}, "<manifest:encryption-data/>"), "without one"),
    "doc": (lambda: OLE + "WordDocument".encode("utf-16-le"), "a document"),
    "docx": (lambda: zipped({"word/document.xml": "<document/>"}), "a document"),
    "odt": (lambda: zipped({"mimetype": ODS_TYPE.replace("spreadsheet", "text")}), "a document"),
    "a web page named xls": (lambda: b"<html><table><tr><td>A</td></tr></table>", "a document"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(case):
    make, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        preview_roster(make())


@EITHER
def test_a_spoiled_byte_gives_the_right_names_or_a_refusal(book):
    content, chance = book({"Ward": WARD}), random.Random(1)
    names = preview_roster(content).names
    for _ in range(150):
        spoiled = bytearray(content)
        spoiled[chance.randrange(4, len(content))] = chance.randrange(256)
        with suppress(InputError):
            assert preview_roster(bytes(spoiled)).names == names
