import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.rescue.settings import Learner
from aed.session.register.roster import parse_roster, preview_roster, read_learners, read_roster
from aed.words import words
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
    assert read_learners(path) == [Learner("학습자", group="1")]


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
        "Head nurse\tSeat One\nStudent\tSeat Two",
        "Staff member\tSeat One\nStaff member\tSeat Two",
    ],
)
def test_an_ambiguous_column_is_asked_for_and_never_guessed(text):
    preview = preview_roster(text)
    assert (preview.names, [each.column for each in preview.columns]) == ([], ["1", "2"])
    assert preview_roster(text, column="2").names == list(CLASS)
    with pytest.raises(InputError, match="Which column"):
        parse_roster(text)


def details(text, **options):
    preview = preview_roster(text, **options)
    return [(each.name, each.staff_number, each.group) for each in preview.learners]


def said(text, **options):
    return " ".join(preview_roster(text, **options).notes)


@pytest.mark.parametrize(
    "text",
    [
        "name,first_name,last_name\nSeat One,Seat,One\nSeat Two,,",
        "Full name,First name,Surname\nSeat One,,One\nSeat Two,Seat,",
        "name,first_name,last_name\nSeat One,,One\nSeat Two,,Two",
        "No.,Name,,Ward\n,First,Last,\n1,Seat,One,3\n2,Seat,Two,3",
        '"Staff\nnumber","Full\nname"\n11,Seat One\n12,Seat Two',
        'Name,Remark\nSeat One,"late\nSeat Two,paid',
        'Name\tStaff number\tGroup\n"Seat\nOne"\t11\t\nSeat Two\t12\t',
        "First name,Name\nSeat,Seat One\nSeat Two,",
        "Ward name,Staff member\nNorth,Seat One\nSouth,Seat Two",
        "Name,ID,E-mail,Quiz\nSeat One,,,\nSeat Two,71,b@example.org,9",
    ],
)
def test_a_name_is_found_wherever_its_row_has_it(text):
    assert parse_roster(text) == CLASS


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (
            "Student,ID,Section,Quiz\n,,,Muted\n  Out of,,,10.00\nSeat One,11,A,9\nSeat Two,12,A,8",
            ["Muted", "Out of, 10.00"],
        ),
        ("Name,Quiz\nPoints Possible,10\nSeat One,9\nSeat Two,8\nAverage,8.5", ["Points", "8.5"]),
        ("Name;Note\nSeat One;1\nZwischensumme;1\nSeat Two;2\nGesamt: 2;", ["Zwischen", "Gesamt"]),
        ("姓名,部门\nName,Department\nSeat One,甲\nSeat Two,乙\n合计,2", ["Name, Dep", "合计, 2"]),
        ("Name,Paid\nSeat One,yes\nName,Paid\nSeat Two,no", ["Name, Paid"]),
        ("Name,Staff no.\nWard 3,\nSeat One,11\nNight shift,\nSeat Two,12", ["Ward 3", "Night"]),
        ("Name,Staff no.\nSeat One,11\n,4711\nSeat Two,12\n2,", ["4711", "“2”"]),
        (
            "Name,Paid\nSeat One,1\nSeat Two,1\nPrinted 3/1/2026,\n" + "word " * 30,
            ["Print", "word"],
        ),
        ("Name,Paid\n# from the office\nSeat One,1\n#REF!,1\nSeat Two,1", ["office", "#REF!"]),
        ("Date,3 May\nName:,X Y\nNo.,Name\n1,Seat One\n2,Seat Two", ["Date, 3 May", "X Y"]),
        ("Spring course\nName\nSeat One\n<x@example.org>\nSeat Two", ["Spring", "x@example"]),
        (
            "# Monday\nMorning:\nSeat One\nGroup B\nSeat Two\nTotal",
            ["Mond", "Morn", "p B", "Total"],
        ),
        ("Seat One; x@example.org; Seat Two", ["x@example.org"]),
        ("Seat One <a@example.org>, <x@example.org>, Seat Two <b@example.org>", ["x@example"]),
        ("Wer;E-Mail\nSeat One;a@example.org\nSeat Two;", ["Wer, E-Mail"]),
    ],
)
def test_a_row_that_gives_no_learner_is_quoted(text, left_out):
    assert parse_roster(text) == CLASS
    assert [each for each in left_out if each not in said(text)] == []


@pytest.mark.parametrize("name", ["Ward Smith", "Jo Ward", "Ward, J", "Sum", "A Surname", "조반"])
def test_a_name_like_a_label_is_a_learner_and_a_bare_row_is_pointed_out(name):
    text = f"Name;Staff no.\nSeat One;11\n{name};\nSeat Two;12"
    assert parse_roster(text) == ("Seat One", name, "Seat Two")
    assert f"hold nothing else: “{name}”" in said(text)


def test_a_list_may_be_of_teams_and_a_tidy_one_gets_no_note():
    assert parse_roster("Team 1\nTeam 2") == ("Team 1", "Team 2")
    assert said("Name,E-mail\nSeat One,a@example.org\n,\nSeat Two,b@example.org") == ""


def test_notes_are_in_the_users_language_and_are_logged_where_no_page_shows_them(tmp_path, caplog):
    path = tmp_path / "class.csv"
    path.write_text("Name,Staff no.\nSeat One,11\n,12", encoding="utf-8")
    assert "kein Name" in said(path.read_bytes(), language="de")
    assert read_roster(path) == ["Seat One"]
    assert caplog.messages == ["Left out, as there is no name: “12”."]
    assert read_learners(path) == [Learner("Seat One", "11")]
    assert "Staff numbers are from the column “Staff no.”." in caplog.messages


@pytest.mark.parametrize(
    "heading",
    [
        "No.,Name,Staff number,Ward",
        "#,Employee,Employee ID,Department name",
        "ID,Your name,Staff #,Ward/Unit",
        "Nr.,Name,Personalnummer,Abteilung",
        "Lfd. Nr.,Mitarbeiter/in,Pers.-Nr.,Station",
        "N.º,Nombre,N.º de empleado,Servicio",
        "N°,Nom,Matricule,Équipe",
        "번호,성명,사번,부서명",
        "연번,이름 Name,사원 번호,소속",
        "序号,姓名,工号,科室",
        "序号,姓名/Name,员工编号/Employee ID,所在部门",
    ],
)
def test_staff_numbers_and_groups_are_found_in_each_language(heading):
    text = f"{heading}\n1,Seat One,0041,ICU\n2,Seat Two,0042,3"
    assert details(text) == [("Seat One", "0041", "ICU"), ("Seat Two", "0042", "3")]
    assert all(f"“{each}”" in said(text) for each in heading.split(",")[2:])


@pytest.mark.parametrize(
    ("heading", "cells", "is_taken"),
    [
        *[(each, "1 2 3", False) for each in ("No.", "#", "序号", "번호", "ID", "Participant no.")],
        ("ID", "7 2 19", False),
        ("ID", "P01 P02 P03", False),
        ("ID", "1001 1002 1004", False),
        ("ID", "07700900123 07700900871 07700900456", False),
        ("ID", "5512 5512 5512", False),
        ("Staff phone number", "4711 5822 6933", False),
        ("Manager employee ID", "4711 5822 6933", False),
        ("Score", "4711 5822 6933", False),
        ("Staff no.", "+447700900123 010-1234-5678 2026-03-01", False),
        ("Staff no.", "n/a 0 1.23457E+11", False),
        ("Staff no.", "1 2 3", True),
        ("ID", "4711 E5822 6933", True),
        ("学号", "2024010001 2024010002 2024010003", True),
    ],
)
def test_only_a_persons_own_number_is_a_staff_number(heading, cells, is_taken):
    rows = [f"Seat {name},{cell}" for name, cell in zip("ABC", cells.split(), strict=True)]
    found = [number for _, number, _ in details("\n".join([f"Name,{heading}", *rows]))]
    assert found == (cells.split() if is_taken else ["", "", ""])


def test_a_staff_number_loses_what_an_export_wrapped_it_in():
    text = 'Name;Staff no.\nA;1234.0\nB;="0078"\nC;\'0079\nD;pending\nE;12.345\nF;\uff17\uff17'
    assert [number for _, number, _ in details(text)] == ["1234", "0078", "0079", "", "12345", "77"]
    assert "Not taken as a staff number: “D, pending”" in said(text)


def test_a_group_alone_is_enough_and_comes_before_a_department():
    assert details("Name,Group\nA,1\nB,") == [("A", "", "1"), ("B", "", "")]
    assert details("Name,Blood group,Department,Group\nA,0,HR,Red") == [("A", "", "Red")]


def test_a_detail_that_is_too_long_is_refused_and_its_learner_stays():
    text = f"Name,Department\nA,{'x' * 41}\nB,{'y' * 40}"
    assert details(text) == [("A", "", ""), ("B", "", "y" * 40)]
    assert "40 characters at most" in said(text)


def test_only_namesakes_with_nothing_to_tell_them_apart_are_numbered():
    text = "Name,Staff no.,Ward\nA,11,X\nA,12,X\nB,,X\nB,,Y\nB,,Y"
    assert [name for name, _, _ in details(text)] == ["A", "A", "B", "B", "B (2)"]
    assert parse_roster(text) == ("A", "A (2)", "B", "B (2)", "B (3)")


def test_a_learner_listed_twice_is_one_and_a_shared_number_is_said():
    text = "Name,Staff no.,Ward\nAl,11,\nAL,11,X\nBo,11,X"
    assert details(text) == [("Al", "11", "X"), ("Bo", "11", "X")]
    assert "taken once: “AL, 11, X”" in said(text)
    assert "11 is on more than one name: “Al”; “Bo”" in said(text)


@pytest.mark.parametrize("language", ["en", "de", "es", "fr", "ko", "zh"])
def test_the_roster_that_the_page_writes_reads_back_as_it_is(language):
    _ = words(language)
    rows = [
        ('"Al" One', "1", "1"),
        ("One, Al; Jr., MD, PhD", "2", 'a "b'),
        ("# 1. Bo <b@example.org>", "", ""),
        ("Team 1", "n/a", ""),
        ("Total", "", ""),
        ("Name", "", "Group"),
        ("1234", "+44 7700 900123", ""),
        ("Cy", "", "X"),
        ("Cy", "", ""),
        ("Cy (2)", "12.0", ""),
        ("Sum", "", ""),
    ]
    text = "\n".join(map("\t".join, [(_("Name"), _("Staff number"), _("Group")), *rows]))
    assert details(text.strip().encode()) == details(text, language=language) == rows
    assert said(text) == ""


PIECES = st.sampled_from(
    [*'\n\r\t,;|"<>@#- 1é김\0\ud800', "Name", "Vorname", "<a@b>", "A", "A (2)", "ID", "Ward"]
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
