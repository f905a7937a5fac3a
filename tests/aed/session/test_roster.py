import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.session.register.roster import parse_roster, preview_roster, read_learners, read_roster
from devices.errors import InputError

CLASS = ("Seat One", "Seat Two")


@pytest.mark.parametrize(
    "text",
    [
        "Seat One\nSeat Two",
        "\ufeff  Seat\u00a0One \r\n\r\nSeat  Two\r\n",
        "1. Seat One\n2) Seat Two",
        "- Seat One <one@example.org>\n• Seat Two",
        "Name\nSeat One\nSeat Two",
        "Evening class\n\nID;Full name;E-mail\n1;Seat One;a@example.org\n2;Seat Two;\n;;",
        'sep=,\n"Last name","First name"\nOne,Seat\nTwo,Seat',
        "Seat\tOne\tone@example.org\nSeat\tTwo\ttwo@example.org",
        "Seat One,one@example.org\nSeat Two,two@example.org",
        "Seat One; Seat Two; ",
        "```\nSeat One\nSeat Two\n```",
        'Name,Paid\n"Seat\nOne",1\nSeat Two,1\nTotal,2',
        "Name;Vorname\nOne;Seat\nTwo;Seat",
        "Nom;Prénom\nOne;Seat\nTwo;Seat",
        "Nombre;Apellidos\nSeat;One\nSeat;Two",
        "Seat One <one@example.org>; Seat Two <two@example.org>",
        'To: "Seat One" <one@example.org>, Seat\n Two <two@example.org>',
        "Seat One, Seat Two",
        "Nom de famille;Prénom\nOne;Seat\nTwo;Seat",
        "Nom et prénom;Nom de l'entreprise\nSeat One;Works\nSeat Two;Works",
        "Nombre completo,Correo,Curso\nSeat One,a@example.org,SVB\nSeat Two,b@example.org,SVB",
        "Teilnehmer/in;Firmenname\nSeat One;Werk\nSeat Two;Werk",
        "Timestamp,Your name,Department\n3/1/2026 10:00,Seat One,Sales\n3/1/2026 10:05,Seat Two,HR",
        "#,Name,Department\n1,Seat One,Sales\n2,Seat Two,HR",
        "Course name,Instructor name,Attendee name\nCPR,X Y,Seat One\nCPR,X Y,Seat Two",
        "Student,Name (as on the card) *\n1001,Seat One\n1002,Seat Two",
        "Wer;E-Mail\nSeat One;a@example.org\nSeat Two;b@example.org",
        "| Name | Paid |\n|---|---|\n| Seat One | yes |\n| Seat Two | no |",
        "序号,姓名,部门\n1,Seat One,甲\n2,Seat Two,乙",
        "번호,이름\n1,Seat One\n2,Seat Two",
    ],
)
def test_a_roster_reads_the_same_however_it_was_pasted(text):
    assert parse_roster(text) == CLASS


def test_a_comma_inside_a_name_stays():
    assert parse_roster("One, Seat\nTwo, Seat") == ("One, Seat", "Two, Seat")


def test_namesakes_are_told_apart_and_escape_codes_are_blanked():
    assert parse_roster("A\x1b[2J\nB\nB") == ("A [2J", "B", "B (2)")


def test_a_file_saved_as_unicode_text_reads(tmp_path):
    path = tmp_path / "class.txt"
    path.write_text("Name\tGroup\n학습자\t1\n", encoding="utf-16")
    assert read_roster(path) == ["학습자"]
    assert [each.name for each in read_learners(path)] == ["학습자"]


@pytest.mark.parametrize(("text", "cause"), [("x" * 81, "too long"), ("a\n" * 501, "500 names")])
def test_what_is_no_roster_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_roster(text)


@pytest.mark.parametrize("text", ["", "Name,E-mail,Group\n"])
def test_a_file_without_a_name_says_so(tmp_path, text):
    path = tmp_path / "class.csv"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="no name in it"):
        read_roster(path)


def test_the_recipients_of_a_mail_keep_the_commas_in_their_names():
    assert parse_roster("One, A <a@x.org>; Two, B <b@x.org>") == ("One, A", "Two, B")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", ["김민수", "박지훈"]),
        ("gbk", ["王小明", "李华"]),
        ("cp1252", ["José Muñoz", "Jörg Weiß"]),
        ("mac_roman", ["José Muñoz", "Jörg Müller"]),
        ("cp850", ["José Muñoz", "Jörg Müller"]),
        ("utf-8-sig", ["Łucja Żak", "Ёлка Б"]),
    ],
)
@pytest.mark.parametrize("heading", [[], ["Name"]])
def test_a_spreadsheets_legacy_encoding_gives_the_right_letters(tmp_path, encoding, names, heading):
    path = tmp_path / "class.csv"
    path.write_bytes("\r\n".join(heading + names).encode(encoding))
    assert read_roster(path) == names


def test_a_name_that_starts_like_a_binary_file_is_a_name():
    assert parse_roster("OTTO Müller\nSeat Two".encode()) == ("OTTO Müller", "Seat Two")


def test_a_list_may_end_as_it_did_under_ms_dos():
    assert parse_roster("Jörg Müller\r\n\x1a".encode("cp1252")) == ("Jörg Müller",)


def test_a_picture_is_refused():
    with pytest.raises(InputError, match="Save it as UTF-8"):
        parse_roster(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")


def test_korean_and_chinese_names_in_two_columns_put_the_family_first():
    assert parse_roster("성,이름\n김,민수") == ("김민수",)
    assert parse_roster("名,姓\n华,李") == ("李华",)


@pytest.mark.parametrize(
    "text",
    [
        "Parent name,Child name\nBig One,Seat One\nBig Two,Seat Two",
        "Big Works\tSeat One\nOld Works\tSeat Two",
    ],
)
def test_an_ambiguous_column_is_asked_for_and_never_guessed(text):
    preview = preview_roster(text)
    assert (preview.names, [each.column for each in preview.columns]) == ([], ["1", "2"])
    assert preview_roster(text, column="2").names == list(CLASS)
    with pytest.raises(InputError, match="Which column"):
        parse_roster(text)


def test_a_workbook_is_refused_with_what_to_do():
    with pytest.raises(InputError, match="Save it as CSV"):
        preview_roster(b"PK\x03\x04\x14\0")


PIECES = st.sampled_from(
    [*'\n\r\t,;|"<>@#- 1é김\0\ud800', "Name", "Vorname", "<a@b>", "A", "A (2)"]
)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(PIECES, max_size=25).map("".join) | st.binary(max_size=30), st.sampled_from([None, 2])
)
def test_any_text_gives_different_printable_names_or_a_clear_refusal(text, column):
    try:
        names = preview_roster(text, column).names
    except InputError:
        return
    assert len(set(names)) == len(names)
    assert all(name.strip() and name.encode() and "\n" not in name for name in names)
