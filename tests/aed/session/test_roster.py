import pytest

from aed.session.roster import parse_roster, read_roster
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
    assert read_roster(path) == ("학습자",)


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
